"""How loud a signal is, and whether it is raw or rectified."""

from collections.abc import Iterable

import numpy as np

from myoflow.arrays import Array, release

_BLOCK = 64


def excerpts(stretches: Iterable[Array], max_blocks: int = 2048) -> Array:
    """Short blocks spread evenly over stretches of signal: (blocks, samples, channels)."""
    stretches = list(stretches)
    size = min(_BLOCK, max(map(len, stretches)))
    places = [(s, at) for s in stretches for at in range(0, len(s) - size + 1, size)]
    step = -(-len(places) // max_blocks)
    blocks = []
    for stretch, at in places[::step]:
        blocks.append(stretch[at : at + size].astype(float))
        release(stretch)
    return np.stack(blocks)


def looks_rectified(blocks: Array) -> bool:
    """An envelope is never negative and leans on its floor. Offset raw EMG is symmetric."""
    samples = blocks.reshape(-1, blocks.shape[-1])
    low, middle, high = np.percentile(samples, [1, 50, 99], axis=0)
    moving = high > low
    if not moving.any() or low.min() < 0:
        return False
    below = (middle - low)[moving] / (high - low)[moving]
    floor = low[moving] / high[moving]
    return bool(np.median(below) < 0.35 or (np.median(floor) < 0.1 and np.median(below) < 0.42))


def level(blocks: Array, rectified: bool) -> float:
    """The RMS, less any offset where the signal is raw."""
    centred = blocks if rectified else blocks - blocks.mean(axis=-2, keepdims=True)
    return float(np.sqrt(np.mean(np.square(centred, dtype=float))))
