"""Multiscale features in any unit, and what a stream has learnt of the arm so far."""

import numpy as np

from myoflow.arrays import Array
from myoflow.front_ends.multiscale import Multiscale
from myoflow.signal.kernel import helper

_SMOOTHING = 0.4
_LEAK = 1 / 2400
"""How fast the extremes give way, for each decision: in about two minutes."""
_MAX_WEIGHT = 1200.0


class Ring(Multiscale):
    """(windows, samples, channels) -> (windows, `size` + `summary_size`).

    The features are those of each window at an RMS of 1, with its log RMS added to the
    amplitudes. So another unit shifts them all alike, and a network can take that shift off.

    The summary is zero until a stream fills it in. It holds the mean features of the
    contractions so far, each channel's highest and lowest amplitude, and how much has been seen.
    """

    name = "ring"
    any_unit = True

    @property
    def summary_size(self) -> int:
        return self.size + 2 * self.signal.channels + 1

    @property
    def whole(self) -> slice:
        """Among the features, each channel's amplitude over the whole window."""
        channels = self.signal.channels
        return slice((self.level_rows - 2) * channels, (self.level_rows - 1) * channels)

    def features(self, windows: Array) -> Array:
        """Without the summary."""
        unit, log_rms = np.empty_like(windows), np.empty((len(windows), 1), np.float32)
        _normalise(windows, unit, log_rms)
        features = super().__call__(unit)
        features[:, : self.amplitude_rows * self.signal.channels] += log_rms
        return features

    def __call__(self, windows: Array) -> Array:
        out = np.zeros((len(windows), self.size + self.summary_size), np.float32)
        out[:, : self.size] = self.features(windows)
        return out

    def new_memory(self) -> Array:
        """For `summarise`: the summary, the smoothed features, and four running figures."""
        return np.zeros(self.summary_size + self.size + 4, np.float32)

    def summarise(self, features: Array, memory: Array) -> None:
        """Fills in the summary of successive windows, from themselves and those before."""
        _summarise(features, memory, self.size, self.whole.start, self.signal.channels)

    def lift(self, memory: Array) -> float:
        """How far the channels' log levels now stand above their lowest, on average."""
        lowest = memory[self.size + self.signal.channels : self.summary_size - 1]
        return float((memory[self.summary_size :][self.whole] - lowest).mean())


@helper
def _normalise(windows: Array, unit: Array, log_rms: Array) -> None:
    count, samples, channels = windows.shape
    for i in range(count):
        power = 1e-40
        for t in range(samples):
            for c in range(channels):
                power += np.float64(windows[i, t, c]) ** 2 / (samples * channels)
        for t in range(samples):
            for c in range(channels):
                unit[i, t, c] = windows[i, t, c] / power**0.5
        log_rms[i, 0] = np.log(power) / 2


@helper
def _summarise(features: Array, memory: Array, size: int, whole: int, channels: int) -> None:
    length = size + 2 * channels + 1
    mean, highest = memory[:size], memory[size : size + channels]
    lowest, smooth = memory[size + channels : length - 1], memory[length : length + size]
    for row in features:
        low, high, weight, fresh = memory[-4], memory[-3], memory[-2], memory[-1] == 0
        for k in range(size):
            smooth[k] += (row[k] - smooth[k]) * (1 if fresh else _SMOOTHING)
        level = 0.0
        for c in range(channels):
            now = smooth[whole + c]
            level += now / channels
            highest[c] = now if fresh else max(now, highest[c] + _LEAK * (now - highest[c]))
            lowest[c] = now if fresh else min(now, lowest[c] + _LEAK * (now - lowest[c]))
        low = level if fresh else min(level, low + _LEAK * (level - low))
        high = level if fresh else max(level, high + _LEAK * (level - high))
        effort = (level - low) / (high - low + 0.3) + 1e-3
        weight = min(weight + effort, _MAX_WEIGHT)
        for k in range(size):
            mean[k] += (smooth[k] - mean[k]) * effort / weight
        memory[length - 1] = 0.01 + np.log1p(weight / 25) / 3
        memory[-4], memory[-3], memory[-2], memory[-1] = low, high, weight, 1
        for k in range(length):
            row[size + k] = memory[k]
