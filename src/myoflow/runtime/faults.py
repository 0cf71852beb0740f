"""What sound signal looks like for a wearer, and the faults that a decision lists."""

from dataclasses import dataclass

import numpy as np

from myoflow.arrays import Array
from myoflow.front_ends.base import FrontEnd
from myoflow.runtime.activity import Activity
from myoflow.signal.screening import KINDS, Expected

_LEAST_GAP = 4.0
_GAP_MARGIN = 1.4
"""Single windows are more lopsided than a gesture's mean."""
_COARSEST = 4.0
"""A converter's step is under twice the level at rest. This leaves room for a doubled gain."""
_MOST_STEPS = 6.0
"""The same limit in the converter's own steps, where training showed them."""
_ALL_LOUD = 5.0
_NEVER = 1e30
_SLOWEST_HZ = 12.0
_HUM_MS = 200


@dataclass(frozen=True)
class Fault:
    channel: int
    """Counted from 1."""
    kind: str
    """flat, saturated, hum, noise, pop, drift or units."""


def listed_faults(kinds: Array) -> tuple[Fault, ...]:
    return tuple(Fault(c + 1, KINDS[kind]) for c, kind in enumerate(kinds.tolist()) if kind)


def expected_signal(front_end: FrontEnd, activity: Activity, any_unit: bool) -> Expected:
    """From each gesture's mean levels, which every bundle and profile has.

    No figure but the profile and the background belongs to one channel, so they hold for a turned
    band too.
    """
    signal, floor = front_end.signal, float(activity.floor)
    patterns = activity.patterns[activity.patterns.any(axis=1)]
    live = patterns.max(axis=0) > 1e-6
    profile = np.exp(np.log(patterns + 1e-9).mean(axis=0)) * live
    ranked = -np.sort(-patterns[:, live], axis=1) + 1e-9
    maskable = min(signal.channels * 3 // 8, live.sum() - 1)
    gaps = (ranked[:, :maskable] / ranked[:, 1 : maskable + 1]).max(axis=0)
    beside = np.sqrt(np.roll(patterns, 1, axis=1) * np.roll(patterns, -1, axis=1))
    prominence = max(_GAP_MARGIN * float((patterns / (beside + 1e-9)).max()), _LEAST_GAP)
    quietest = patterns[patterns.mean(axis=1).argmin()]
    # Rest that follows a gesture holds its tail, so the floor sets the level.
    rest = floor * min(quietest.max() / quietest.mean(), 2)
    loud = patterns[patterns.mean(axis=1) > 2 * floor][:, live]
    evenly_loud = (np.log(loud + 1e-9).std(axis=1) < 0.08).any()
    known = 0.0 if any_unit else 1.0
    return Expected(
        rest=known * float(rest),
        floor=known * floor,
        top=known * float(patterns.max()),
        even=_NEVER if evenly_loud and not any_unit else known * _ALL_LOUD * float(rest),
        coarsest=known * min(_COARSEST * floor, _MOST_STEPS * float(activity.step or _NEVER)),
        slowest=(2 * np.pi * _SLOWEST_HZ / signal.rate) ** 2,
        rectified=signal.rectified,
        profile=np.ones(signal.channels) if any_unit else profile,
        background=known * patterns.min(axis=0),
        gaps=np.maximum(_GAP_MARGIN * gaps, _LEAST_GAP) * (6 if signal.rectified else 1),
        prominence=_NEVER if signal.rectified or any_unit else prominence,
        mains=_mains(
            signal.rate, min(signal.samples(_HUM_MS), front_end.warm_up + front_end.window)
        ),
    )


def for_new_gestures(expected: Expected) -> Expected:
    """A calibration may hold any pattern over the channels, so none counts as noise."""
    return expected._replace(
        even=_NEVER, prominence=_NEVER, gaps=np.full_like(expected.gaps, _NEVER)
    )


def _mains(rate: float, samples: int) -> Array:
    lines = [hz for hz in (50, 60) if hz < 0.45 * rate and samples >= 24]
    phases = 2 * np.pi * np.outer(lines, np.arange(samples)) / rate
    waves = np.stack([np.cos(phases), np.sin(phases)], axis=1).reshape(2 * len(lines), samples)
    return (waves * np.sqrt(2 / max(samples, 1))).astype(np.float32)
