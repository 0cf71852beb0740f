"""Electrodes in a ring, and what a turn of the band does to their signals."""

from collections.abc import Sequence

import numpy as np

from myoflow.arrays import Array
from myoflow.signal.description import Signal


def rotation(signal: Signal, turns: float | Sequence[float]) -> Array:
    """A (channels, channels) matrix: `emg @ matrix` is the band turned by `turns` electrodes.

    `turns` is one number or one per ring. Channels outside every ring stay as they are.
    """
    matrix = np.eye(signal.channels, dtype=np.float32)
    first = 0
    for size, turn in zip(signal.rings, np.broadcast_to(turns, len(signal.rings)), strict=True):
        whole, part = divmod(float(turn), 1)
        # Envelopes mix by amplitude. Raw neighbours are nearly independent, so they mix by power.
        near, far = np.array([1 - part, part]) ** (1 if signal.rectified else 0.5)
        shifted = np.roll(np.eye(size), int(whole), axis=1)
        ring = slice(first, first + size)
        matrix[ring, ring] = near * shifted + far * np.roll(shifted, 1, axis=1)
        first += size
    return matrix
