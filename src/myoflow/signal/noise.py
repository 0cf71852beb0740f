"""Noise added to a signal, to train against it or to measure its harm."""

import numpy as np

from myoflow.arrays import Array


def add_white_noise(windows: Array, snr_db: float, rng: np.random.Generator) -> Array:
    """White Gaussian noise `snr_db` below each window's own power, equal on all its channels.

    (..., samples, channels) -> the same, float32. Power is the mean square, so pass raw EMG
    centred, and without its acceleration.
    """
    power = np.mean(np.square(windows, dtype=np.float32), axis=(-2, -1), keepdims=True)
    deviation = np.sqrt(power) * np.float32(10 ** (-snr_db / 20))
    noise = rng.standard_normal(windows.shape, np.float32)
    return (windows + deviation * noise).astype(np.float32, copy=False)
