"""Amplitude at several time scales, spectrum, and how the channels move together."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numba import prange
from numpy.polynomial import Chebyshev, Polynomial

from myoflow.arrays import Array
from myoflow.signal.front_end import FrontEnd, View
from myoflow.signal.kernel import helper, kernel

FLOOR = 0.01
"""Amplitudes below this share of the training RMS are noise. It keeps logarithms finite."""
BANDS = 4
SHAPES = 4
_RIDGE = 0.05
_GROUP = 16
_RECENT_MS = 250
# 2 atanh(z) / z in powers of z², good to 1e-4 for all eigenvalues that a group's matrix can have.
_SERIES = (
    Chebyshev.interpolate(lambda w: 2 * np.arctanh(w**0.5) / w**0.5, 10, (0, 0.82))
    .convert(kind=Polynomial)
    .coef
)


class Multiscale(FrontEnd):
    """(windows, samples, channels) -> (windows, rows × channels + 3 × pairs).

    Rows, with one value per channel:
    - log mean absolute value over each of `segments`, then over the whole window;
    - log waveform length, and log amplitude in BANDS frequency bands;
    - SHAPES numbers that no gain changes: two spectral moment ratios, peakedness and skew.

    Then for each of `pairs`: the matrix logarithm of the correlation of the signal, the same of
    its slope, and which of the two channels leads.
    """

    name = "multiscale"

    @cached_property
    def segments(self) -> Array:
        """Edges in samples: thirds of the last 250 ms, and ever longer stretches before them."""
        recent = min(self.window, max(self.signal.samples(_RECENT_MS), 3))
        ages = [0, recent // 3, 2 * recent // 3, recent]
        while ages[-1] < self.window:
            ages.append(min(2 * ages[-1], self.window))
        return self.window - np.array(ages[::-1])

    @property
    def level_rows(self) -> int:
        return len(self.segments) + 1

    @property
    def amplitude_rows(self) -> int:
        return self.level_rows + BANDS

    @property
    def rows(self) -> int:
        return self.amplitude_rows + SHAPES

    @cached_property
    def groups(self) -> Array:
        """Edges of the channel groups within which pairs form, so that dense grids stay cheap."""
        channels = self.signal.channels
        return np.linspace(0, channels, -(-channels // _GROUP) + 1).round().astype(np.int64)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        return [
            (a, b)
            for first, stop in pairwise(self.groups.tolist())
            for a in range(first, stop)
            for b in range(a, stop)
        ]

    @cached_property
    def _bands(self) -> Array:
        """(BANDS, frequencies): sums a spectrum into bands, finer where EMG has its power."""
        bins = self.window // 2
        stretch = 1 if self.signal.rate < 500 else 1.6
        edges = 1 + np.round(bins * np.linspace(0, 1, BANDS + 1) ** stretch)
        frequency = np.arange(bins + 1)
        inside = (edges[:-1, None] <= frequency) & (frequency < edges[1:, None])
        return inside.astype(np.float32) / self.window**2

    def __call__(self, windows: Array) -> Array:
        spectrum = np.fft.rfft(windows, axis=1)
        bands = self._bands @ (spectrum.real**2 + spectrum.imag**2)
        rows = np.empty((len(windows), self.rows, windows.shape[2]), np.float32)
        pairs = np.empty((len(windows), 3, len(self.pairs)), np.float32)
        _features(windows, bands, self.segments, self.groups, rows, pairs)
        return np.concatenate([part.reshape(len(windows), -1) for part in (rows, pairs)], axis=1)

    def views(self, windows: Array) -> list[View]:
        channels, features = self.signal.channels, self(windows)[0]
        rows = features[: self.rows * channels].reshape(self.rows, channels)
        together = np.zeros((channels, channels))
        for (a, b), value in zip(self.pairs, features[rows.size :], strict=False):
            together[a, b] = together[b, a] = value * (a != b)
        return [
            View("log amplitude by scale and channel", "image", rows[: self.amplitude_rows]),
            View("matrix logarithm of the correlation", "image", together),
        ]


@kernel
def _features(
    windows: Array, bands: Array, segments: Array, groups: Array, rows: Array, pairs: Array
) -> None:
    for i in prange(len(windows)):
        _window_features(windows[i], bands[i], segments, groups, rows[i], pairs[i])


@helper
def _window_features(
    window: Array, bands: Array, segments: Array, groups: Array, rows: Array, pairs: Array
) -> None:
    samples, channels = window.shape
    centred, slope = np.empty((channels, samples)), np.empty((channels, samples - 1))
    for c in range(channels):
        for t in range(samples):
            centred[c, t] = window[t, c]
        _channel_features(centred[c], slope[c], bands[:, c], segments, rows[:, c])
    pair = 0
    for g in range(len(groups) - 1):
        unit = centred[groups[g] : groups[g + 1]]
        of_signal = _log_correlation(unit)
        of_slope = _log_correlation(slope[groups[g] : groups[g + 1]])
        lagged = np.ascontiguousarray(unit[:, 1:]) @ np.ascontiguousarray(unit[:, :-1]).T
        for a in range(len(unit)):
            for b in range(a, len(unit)):
                pairs[0, pair], pairs[1, pair] = of_signal[a, b], of_slope[a, b]
                pairs[2, pair] = lagged[a, b] - lagged[b, a]
                pair += 1


@helper
def _channel_features(x: Array, slope: Array, bands: Array, segments: Array, rows: Array) -> None:
    """Also leaves `x` centred and `slope` filled, both of unit length."""
    samples, whole, fine = len(x), len(segments) - 1, FLOOR / 3
    size = 0.0
    for s in range(whole):
        part = 0.0
        for t in range(segments[s], segments[s + 1]):
            part += abs(x[t])
        rows[s] = np.log(part / (segments[s + 1] - segments[s]) + FLOOR)
        size += part
    mean = x.mean()
    length = speed = bend = power = cube = 0.0
    for t in range(samples - 1):
        slope[t] = x[t + 1] - x[t]
        length += abs(slope[t]) / (samples - 1)
        speed += slope[t] ** 2 / (samples - 1)
    for t in range(samples - 2):
        bend += (slope[t + 1] - slope[t]) ** 2 / (samples - 2)
    for t in range(samples):
        x[t] -= mean
        power += x[t] ** 2 / samples
        cube += x[t] ** 3 / samples
    rows[whole] = np.log(size / samples + FLOOR)
    rows[whole + 1] = np.log(length + fine)
    for band in range(BANDS):
        rows[whole + 2 + band] = np.log(bands[band] + fine**2) / 2
    rows[-4] = np.log((speed + fine**2) / (power + fine**2)) / 2
    rows[-3] = np.log((bend + fine**2) / (speed + fine**2)) / 2
    rows[-2] = np.log(power + mean**2 + FLOOR**2) / 2 - rows[whole]
    rows[-1] = cube / (power + FLOOR**2) ** 1.5
    x *= 1 / np.sqrt(samples * (power + FLOOR**2))
    slope *= 1 / np.sqrt((samples - 1) * (speed + FLOOR**2))


@helper
def _log_correlation(unit: Array) -> Array:
    """From signals of unit length, (channels, samples).

    log C = 2 atanh((C − I) / (C + I)), as a polynomial: a third of the time of an eigensolver.
    """
    identity = np.eye(len(unit))
    ratio = identity - 2 * np.linalg.inv(unit @ unit.T + (1 + _RIDGE) * identity)
    square, series = ratio @ ratio, _SERIES[-1] * identity
    for coefficient in _SERIES[-2::-1]:
        series = series @ square
        for a in range(len(unit)):
            series[a, a] += coefficient
    return ratio @ series
