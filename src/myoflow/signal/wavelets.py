"""The stationary wavelet transform with a cubic B-spline, whose parts add up to the signal."""

from functools import lru_cache

import numpy as np

from myoflow.arrays import Array

_TAPS = np.array([1, 4, 6, 4, 1]) / 16


def wavelet_parts(windows: Array, parts: int) -> Array:
    """(windows, samples, channels) -> (windows, parts, samples, channels).

    Details from the finest octave down, and last what remains. The ends are mirrored.
    """
    return (_operators(windows.shape[1], parts) @ windows[:, None]).astype(np.float32)


@lru_cache
def _operators(samples: int, parts: int) -> Array:
    """The transform is linear, so it is worked out once, on the identity."""
    smooth, details = np.eye(samples), []
    for level in range(parts - 1):
        rows = (np.arange(samples) + 2**level * np.arange(-2, 3)[:, None]) % (2 * samples)
        smoother = np.tensordot(_TAPS, smooth[np.minimum(rows, 2 * samples - 1 - rows)], 1)
        details.append(smooth - smoother)
        smooth = smoother
    return np.stack([*details, smooth])
