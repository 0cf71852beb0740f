"""Amplitude at several time scales, spectrum, and how the channels move together."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numba import prange
from numpy.polynomial import Chebyshev, Polynomial

from myoflow.arrays import Array
from myoflow.front_ends.base import FrontEnd, View
from myoflow.signal.kernel import helper, kernel

FLOOR = 0.01
"""Amplitudes below this share of the training RMS are noise. It keeps logarithms finite."""
BANDS = 4
SHAPES = 4
RIDGE = 0.05
_GROUP = 16
_RECENT_MS = 250
_SHORT = 128
"""Up to this many samples, a matrix product gives the spectrum sooner than a call to an FFT."""
_NO_SPECTRA = np.empty((0, 0, 0))
# 2 atanh(z) / z in powers of z², good to 1e-4 for all eigenvalues that a group's matrix can have.
LOG_FIT = Chebyshev.interpolate(lambda w: 2 * np.arctanh(w**0.5) / w**0.5, 10, (0, 0.82))
_SERIES = np.append(LOG_FIT.convert(kind=Polynomial).coef, 0).reshape(-1, 3)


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

    @property
    def acc_channels(self) -> int:
        """Not among its features: windows carry them for the model that finds movements."""
        return self.signal.acc_channels if self.signal.movements and not self.any_unit else 0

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
    def bands(self) -> Array:
        """Edges in a spectrum's bins, finer where EMG has its power."""
        bins = self.window // 2
        stretch = 1 if self.signal.rate < 500 else 1.6
        return 1 + np.round(bins * np.linspace(0, 1, BANDS + 1) ** stretch).astype(np.int64)

    @cached_property
    def size(self) -> int:
        return self.rows * self.signal.channels + 3 * len(self.pairs)

    @cached_property
    def _waves(self) -> Array:
        """(samples, 2 × bins): a cosine and a sine for each bin. Empty for a long window."""
        bins = np.arange(self.window // 2 + 1 if self.window <= _SHORT else 0)
        phases = np.outer(np.arange(self.window), bins) / self.window
        return np.exp(-2j * np.pi * phases).view(float)

    def __call__(self, windows: Array) -> Array:
        spectra = _NO_SPECTRA
        if self.acc_channels:
            windows = np.ascontiguousarray(windows[..., : self.signal.channels])
        if not self._waves.size:
            by_channel = np.ascontiguousarray(windows.transpose(0, 2, 1), float)
            spectra = np.fft.rfft(by_channel).view(float)
        out = np.empty((len(windows), self.size), np.float32)
        _features(windows, spectra, self._waves, self.bands, self.segments, self.groups, out)
        return out

    def rearranged(self, orders: Array) -> tuple[Array, Array]:
        """`features[sources] * signs` are those of `emg[:, order]`. One row for each order."""
        place = {pair: i for i, pair in enumerate(self.pairs)}
        sources, signs = [], np.ones((len(orders), self.size), np.float32)
        for order, row_signs in zip(orders, signs, strict=True):
            moved = [(order[a], order[b]) for a, b in self.pairs]
            pairs = np.array([place.get((min(pair), max(pair)), i) for i, pair in enumerate(moved)])
            rows = np.arange(self.rows)[:, None] * self.signal.channels + order
            blocks = rows.size + np.arange(3)[:, None] * len(moved) + pairs
            sources.append(np.r_[rows.ravel(), blocks.ravel()])
            row_signs[-len(moved) :] = [1 if a <= b else -1 for a, b in moved]  # who leads whom
        return np.array(sources), signs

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
    windows: Array,
    spectra: Array,
    waves: Array,
    bands: Array,
    segments: Array,
    groups: Array,
    out: Array,
) -> None:
    _, samples, channels = windows.shape
    for i in prange(len(windows)):
        signal = np.empty((channels, samples))
        for c in range(channels):
            for t in range(samples):
                signal[c, t] = windows[i, t, c]
        spectrum = signal @ waves if waves.size else spectra[i]
        _window_features(signal, spectrum, bands, segments, groups, out[i])


@helper
def _window_features(
    signal: Array, spectrum: Array, bands: Array, segments: Array, groups: Array, out: Array
) -> None:
    channels, samples = signal.shape
    split = (len(segments) + 1 + BANDS + SHAPES) * channels
    rows, pairs = out[:split].reshape(-1, channels), out[split:].reshape(3, -1)
    slope = np.empty((channels, samples - 1))
    for c in range(channels):
        _channel_features(signal[c], slope[c], spectrum[c], bands, segments, rows[:, c])
    pair = 0
    for g in range(len(groups) - 1):
        unit, rising = signal[groups[g] : groups[g + 1]], slope[groups[g] : groups[g + 1]]
        of_signal, of_slope = _log_correlation(unit), _log_correlation(rising)
        for a in range(len(unit)):
            for b in range(a, len(unit)):
                lead = 0.0
                for t in range(samples - 1):
                    lead += unit[a, t + 1] * unit[b, t] - unit[b, t + 1] * unit[a, t]
                pairs[0, pair], pairs[1, pair] = of_signal[a, b], of_slope[a, b]
                pairs[2, pair] = lead if a != b else 0
                pair += 1


@helper
def _channel_features(
    x: Array, slope: Array, spectrum: Array, bands: Array, segments: Array, rows: Array
) -> None:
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
        energy = 0.0
        for k in range(2 * bands[band], 2 * bands[band + 1]):  # real and imaginary by turns
            energy += spectrum[k] ** 2
        rows[whole + 2 + band] = np.log(energy / samples**2 + fine**2) / 2
    rows[-4] = np.log((speed + fine**2) / (power + fine**2)) / 2
    rows[-3] = np.log((bend + fine**2) / (speed + fine**2)) / 2
    rows[-2] = np.log(power + mean**2 + FLOOR**2) / 2 - rows[whole]
    rows[-1] = cube / np.sqrt(power + FLOOR**2) ** 3
    x *= 1 / np.sqrt(samples * (power + FLOOR**2))
    slope *= 1 / np.sqrt((samples - 1) * (speed + FLOOR**2))


@helper
def _log_correlation(unit: Array) -> Array:
    """From signals of unit length, (channels, samples).

    log C = 2 atanh((C − I) / (C + I)), as a polynomial: several times quicker than an eigensolver.
    """
    size = len(unit)
    ratio = unit @ unit.T
    for a in range(size):
        ratio[a, a] += 1 + RIDGE
    _invert(ratio)
    for a in range(size):
        for b in range(size):
            ratio[a, b] = (a == b) - 2 * ratio[a, b]
    # Horner's rule, three terms a step (Paterson and Stockmeyer), halves the matrix products.
    square = ratio @ ratio
    fourth = square @ square
    sixth, series = fourth @ square, np.zeros((size, size))
    for step in range(len(_SERIES) - 1, -1, -1):
        constant, linear, quadratic = _SERIES[step]
        for a in range(size):
            for b in range(size):
                series[a, b] += linear * square[a, b] + quadratic * fourth[a, b]
            series[a, a] += constant
        series = series @ (sixth if step else ratio)
    return series


@helper
def _invert(matrix: Array) -> None:
    """In place, by Gauss-Jordan. It is positive definite, so no pivot needs choosing.

    At this size LAPACK spends most of its time getting ready.
    """
    size = len(matrix)
    row = np.empty(size)
    for k in range(size):
        gain, matrix[k, k] = 1 / matrix[k, k], 1.0
        for b in range(size):
            row[b] = matrix[k, b] * gain
        for a in range(size):
            factor, matrix[a, k] = matrix[a, k], 0.0
            for b in range(size):
                matrix[a, b] -= factor * row[b]
        for b in range(size):
            matrix[k, b] = row[b]
