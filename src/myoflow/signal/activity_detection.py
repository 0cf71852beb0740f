"""Finding the contractions in a recording, by the moving-average rule of Zheng and others (2021).

It looks ahead, so it serves to label recordings and is no part of any model.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from myoflow.arrays import Array
from myoflow.signal.levels import excerpts, looks_rectified
from myoflow.signal.windows import run_bounds

_ENVELOPE_MS = 150
_RESTING_PERCENTILE = 20
_CONTRAST = 1.5
"""A recording whose loudest stretch is not so many times its resting level has no contraction."""


@dataclass(frozen=True)
class ActivityDetector:
    """The defaults are the paper's 128 and 200 samples, at 200 Hz."""

    threshold: float = 0.0085
    """As a share of the peak energy."""
    hold_ms: float = 640
    """Energy is averaged over this long, and must stay across the threshold as long."""
    shortest_ms: float = 1000

    def __call__(self, emg: Array, rate: float) -> tuple[Array, Array]:
        """Contractions as rows of (start, stop), and whether each sample is quiet.

        A sample that is neither belongs to a burst too brief to be a gesture.
        """
        hold = max(round(min(self.hold_ms * rate / 1000, len(emg))), 1)
        amplitude = _amplitude(emg, rate)
        steady = uniform_filter1d(amplitude, hold)
        resting = np.percentile(steady, _RESTING_PERCENTILE)
        if steady.max() <= _CONTRAST * resting:
            return np.empty((0, 2), int), np.ones(len(emg), bool)
        # Measured from the resting level, as an armband's noise alone can pass the threshold.
        energy = np.square(np.maximum(amplitude - resting, 0))
        limit = self.threshold * energy.max()
        loud = energy > limit
        segments = []
        for start, stop in _lasting(uniform_filter1d(energy, hold) > limit, hold):
            # Averaging smears each edge outwards, so go back in to the signal's own.
            active = start + np.flatnonzero(loud[start:stop])
            if len(active) and active[-1] + 1 - active[0] >= self.shortest_ms * rate / 1000:
                segments.append((active[0], active[-1] + 1))
        return np.array(segments, int).reshape(-1, 2), ~loud


def _amplitude(emg: Array, rate: float) -> Array:
    """The envelope's mean over channels."""
    if not looks_rectified(excerpts([emg])):
        emg = np.abs(emg - np.median(emg, axis=0))
    return uniform_filter1d(
        emg.mean(axis=1, dtype=float), max(round(_ENVELOPE_MS * rate / 1000), 1)
    )


def _lasting(above: Array, hold: int) -> list[tuple[int, int]]:
    """Stretches that start once `above` lasts `hold` samples, and end once its opposite does."""
    found, opened = [], None
    for start, stop in zip(*run_bounds(above), strict=True):
        if above[start] and opened is None and stop - start >= hold:
            opened = start
        elif not above[start] and opened is not None and stop - start >= hold:
            found.append((opened, start))
            opened = None
    return found if opened is None else [*found, (opened, len(above))]
