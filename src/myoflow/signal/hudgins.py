"""Hudgins' four time-domain features."""

import numpy as np
from numba import prange

from myoflow.arrays import Array
from myoflow.signal.front_end import FrontEnd, View
from myoflow.signal.kernel import kernel


class Hudgins(FrontEnd):
    """Mean absolute value, zero crossings, slope sign changes and waveform length.

    (windows, samples, channels) -> (windows, 4 × channels), feature by feature.
    """

    name = "hudgins"

    def __call__(self, windows: Array) -> Array:
        out = np.zeros((len(windows), 4, windows.shape[2]), np.float32)
        _features(windows, out)
        return out.reshape(len(windows), -1)

    def views(self, windows: Array) -> list[View]:
        features = self(windows).reshape(4, -1)
        shares = features / np.maximum(features.max(axis=1, keepdims=True), 1e-9)
        return [View("MAV, ZC, SSC and WL by channel", "image", shares)]


@kernel
def _features(windows: Array, out: Array) -> None:
    _, samples, channels = windows.shape
    size = samples * channels
    for i in prange(len(windows)):
        # One long loop over samples and channels together vectorises; a loop over 8 does not.
        x = windows[i].ravel()
        terms = np.zeros((4, size), np.float32)
        before, now, after = x[: size - 2 * channels], x[channels:], x[2 * channels :]
        for k in range(size):
            terms[0, k] = abs(x[k]) / np.float32(samples)
        for k in range(size - channels):
            terms[1, k] = x[k] * now[k] < 0
            terms[3, k] = abs(now[k] - x[k])
        for k in range(size - 2 * channels):
            terms[2, k] = (now[k] - before[k]) * (now[k] - after[k]) > 0
        for feature in range(4):
            rows = samples
            while rows > 1:
                half = rows // 2
                kept, folded = terms[feature], terms[feature, (rows - half) * channels :]
                for k in range(half * channels):
                    kept[k] += folded[k]
                rows -= half
            out[i, feature] = terms[feature, :channels]
