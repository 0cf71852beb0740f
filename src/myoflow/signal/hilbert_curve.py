"""The Hilbert curve: a path through a square on which neighbours stay close."""

from functools import lru_cache

import numpy as np

from myoflow.arrays import Array


@lru_cache
def hilbert_curve(side: int) -> Array:
    """The (row, column) of each step, (side², 2), for a side that is a power of two."""
    if side == 1:
        return np.zeros((1, 2), int)
    half = side // 2
    small = hilbert_curve(half)
    # Four copies, of which the first and last are turned so that the ends meet.
    quarters = small[:, ::-1], small, small, half - 1 - small[:, ::-1]
    corners = half * np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    return np.concatenate([path + corner for path, corner in zip(quarters, corners, strict=True)])


def hilbert_layout(count: int) -> Array:
    """Which of `count` values each cell shows, in the smallest square that holds them.

    (side, side). The cells after the last value say `count`.
    """
    side = 1
    while side * side < count:
        side *= 2
    layout = np.empty((side, side), np.int64)
    layout[*hilbert_curve(side).T] = np.minimum(np.arange(side * side), count)
    return layout
