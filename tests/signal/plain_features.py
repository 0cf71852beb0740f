"""Every classic feature in plain vectorised NumPy: the tests' reference and the benchmark's rival.

A method's name is its feature's. Work that features share is done once, in the type of `x`.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoflow.signal.features.measures import SYMLET_8


def log(values):
    return np.log(np.abs(values) + 1e-10)


class Plain:
    def __init__(self, x, rate, threshold=0.002):
        """`x` is (windows, channels, samples), which suits NumPy's sums."""
        self.x, self.n, self.rate, self.threshold = x, x.shape[-1], rate, threshold

    def table(self, names):
        found = [getattr(self, name.lower()) for name in names]
        return np.hstack([np.hstack(f) if isinstance(f, list) else f for f in found])

    size = cached_property(lambda s: np.abs(s.x))
    d = cached_property(lambda s: np.diff(s.x))
    dd = cached_property(lambda s: np.diff(s.d))
    step = cached_property(lambda s: np.abs(s.d))
    e1 = cached_property(lambda s: (s.d**2).sum(-1))
    e2 = cached_property(lambda s: (s.dd**2).sum(-1))

    iav = cached_property(lambda s: s.size.sum(-1))
    isd = cached_property(lambda s: (s.x**2).sum(-1))
    wl = cached_property(lambda s: s.step.sum(-1))
    mav = property(lambda s: s.iav / s.n)
    act = property(lambda s: s.isd / s.n)
    rms = property(lambda s: np.sqrt(s.act))
    var = property(lambda s: s.x.var(-1))
    mean = property(lambda s: s.x.mean(-1))
    mpk = property(lambda s: s.x.max(-1))
    ld = property(lambda s: np.exp(np.log(s.size + 1).mean(-1)))
    mlk = property(lambda s: log(s.iav) / s.n)
    tm = property(lambda s: (s.size**3).mean(-1))
    skew = property(lambda s: ((s.x - s.mean[..., None]) ** 3).mean(-1) / s.var**1.5)
    kurt = property(lambda s: ((s.x - s.mean[..., None]) ** 4).mean(-1) / s.var**2)
    zc = property(lambda s: (s.x[..., 1:] * s.x[..., :-1] < 0).sum(-1))
    ssc = property(lambda s: (s.d[..., 1:] * s.d[..., :-1] <= 0).sum(-1))
    wamp = property(lambda s: (s.step > s.threshold).sum(-1))
    mfl = property(lambda s: np.log10(s.wl + 1e-10))
    mavfd = property(lambda s: s.wl / (s.n - 1))
    dasdv = property(lambda s: np.sqrt(s.e1 / (s.n - 1)))
    mdiff = property(lambda s: s.e1 / s.n)
    mzp = property(lambda s: np.sqrt(s.mdiff))
    pap = property(lambda s: np.sqrt(s.isd * s.e1 / s.e2))
    cor = property(lambda s: s.e1 / s.e2 / s.isd)
    mob = property(lambda s: np.sqrt(s.e1 / s.isd))
    comp = property(lambda s: np.sqrt(s.e2 * s.isd) / s.e1)

    @property
    def ls(self):
        weights = (2 * np.arange(self.n) / (self.n - 1) - 1).astype(self.x.dtype)
        return np.sort(self.x) @ weights / self.n

    @property
    def msr(self):
        roots = np.sqrt(self.size)  # in real numbers, which is many times quicker
        imaginary = (roots * (self.x < 0)).mean(-1)
        return np.hypot(roots.mean(-1) - imaginary, imaginary)

    @property
    def mavslp(self):
        half = round(self.n / 2)
        return self.size[..., half : 2 * half].mean(-1) - self.size[..., :half].mean(-1)

    def descriptors(self):
        roots = np.sqrt(self.isd) / (self.n - 1), self.dasdv, np.sqrt(self.e2 / (self.n - 1))
        m0, m2, m4 = (root**0.1 / 0.1 for root in roots)
        sparseness = np.sqrt(np.abs((m0 - m2) * (m0 - m4))) / m0
        factor = np.sqrt(self.wl / np.abs(self.dd).sum(-1))
        return log([m0, m0 - m2, m0 - m4, sparseness, m2 / np.sqrt(m0 * m4), factor])

    @cached_property
    def tdpsd(self):
        a, b = self.descriptors(), Plain(np.log(self.x**2 + 2.0**-52), self.rate).descriptors()
        return -2 * a * b / (a**2 + b**2)

    m0, m2, m4, sparsi, irf, wlf = (property(lambda s, i=i: s.tdpsd[i]) for i in range(6))

    def burg(self, order):
        forward = backward = self.x
        polynomial = np.zeros((*self.x.shape[:2], order + 1), self.x.dtype)
        polynomial[..., 0] = 1
        for i in range(order):
            f, b = forward[..., 1:], backward[..., :-1]
            k = -2 * (f * b).sum(-1, keepdims=True) / (f * f + b * b).sum(-1, keepdims=True)
            polynomial[..., : i + 2] += k * polynomial[..., i + 1 :: -1]
            if i + 1 < order:
                forward, backward = f + k * b, b + k * f
        return polynomial

    ar = property(lambda s: list(np.moveaxis(s.burg(4), -1, 0)[1:]))
    ar9 = property(lambda s: list(np.moveaxis(s.burg(9), -1, 0)[1:]))

    @property
    def cc(self):
        """The cepstrum of an all-pole model is the sum of its poles' powers."""
        poles = np.apply_along_axis(lambda a: np.roots(a).astype(complex), -1, self.burg(4))
        return [(poles**p).sum(-1).real / p for p in range(1, 5)]

    @property
    def sampen(self):
        tolerance, twos, threes = 0.3 * self.x.std(-1, keepdims=True), 0, 0
        for lag in range(1, self.n - 2):
            close = np.abs(self.x[..., lag:] - self.x[..., :-lag]) <= tolerance
            two = close[..., :-2] & close[..., 1:-1]
            twos, threes = twos + two.sum(-1), threes + (two & close[..., 2:]).sum(-1)
        pairs = (self.n - 2) * (self.n - 3) / 2
        return np.log(np.where(threes, twos / np.maximum(threes, 1), pairs))

    @property
    def fuzzyen(self):
        def likeness(size):
            patterns = sliding_window_view(self.x, size, -1)[:, :, : self.n - 2]
            patterns = patterns - patterns.mean(-1, keepdims=True)
            i, j = np.triu_indices(self.n - 2, 1)
            distances = np.abs(patterns[:, :, i] - patterns[:, :, j]).max(-1)
            return np.exp(-(distances**2) / (0.3 * self.x.std(-1, keepdims=True))).sum(-1)

        return log(likeness(2)) - log(likeness(3))

    padded = property(lambda s: int(2 ** np.ceil(np.log2(s.n))))
    hz = property(lambda s: np.fft.rfftfreq(s.padded, 1 / s.rate)[:-1])
    spectrum = cached_property(lambda s: np.abs(np.fft.rfft(s.x, s.padded)[..., :-1]) / s.n)
    power = cached_property(lambda s: s.spectrum**2)
    mnp = property(lambda s: s.power.mean(-1))
    mnf = property(lambda s: s.power @ s.hz / s.power.sum(-1))
    sm = property(lambda s: s.power @ s.hz**2)
    mdf = property(lambda s: s.hz[(s.power.cumsum(-1) <= s.power.sum(-1)[..., None] / 2).sum(-1)])

    @property
    def dftr(self):
        return [
            self.spectrum[..., (low < self.hz) & (self.hz < high)].mean(-1) ** (2 / 3)
            for low, high in pairwise([20, 92, 163, 235, 307, 378, 450])
            if high < self.rate / 2
        ]

    @cached_property
    def bands(self):
        filters = np.c_[SYMLET_8[::-1], SYMLET_8 * (-1) ** np.arange(16)].astype(self.x.dtype)
        smooth, energies = self.x, []
        for _ in range(int(np.log2(self.rate / 2) - 1)):
            padded = np.pad(smooth, [(0, 0), (0, 0), (14, 15)], "symmetric")
            both = sliding_window_view(padded, 16, -1)[:, :, ::2] @ filters
            smooth = both[..., 0]
            energies.insert(0, both[..., 1] ** 2)
        return [smooth**2, *energies]

    weng = property(lambda s: [log(band.sum(-1)) for band in s.bands])
    wv = property(lambda s: [log(band.var(-1)) for band in s.bands])
    wwl = property(lambda s: [log(np.abs(np.diff(band)).sum(-1)) for band in s.bands])

    @property
    def went(self):
        shares = [band / band.sum(-1, keepdims=True) for band in self.bands]
        return [-(p * np.log(p + 1e-30)).sum(-1) for p in shares]

    def phasors(self, *sizes):
        """By the law of cosines."""
        i, j = np.triu_indices(self.x.shape[1], 1)
        cosine = np.cos(2 * np.pi * (i - j) / self.x.shape[1])
        a, b = (
            np.sqrt(r[:, i] ** 2 + r[:, j] ** 2 - 2 * r[:, i] * r[:, j] * cosine) for r in sizes
        )
        return [np.log(a), np.log(a / b)]

    rmsphasor = property(lambda s: s.phasors(s.rms, s.dasdv))
    wlphasor = property(lambda s: s.phasors(s.wl, np.abs(s.dd).sum(-1)))
