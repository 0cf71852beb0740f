"""Telling a gesture that is meant from daily life: it rises out of calm, and is held still.

Times are in decisions, 50 ms apart. The weights in `_intent` are a logistic regression's, of the
starter's gestures in kanoga-days and myo-readings against people 1 to 4 of daily-life.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from math import inf, log

import numpy as np

from myoflow.arrays import Array
from myoflow.runtime.decision import Decision
from myoflow.runtime.wearer import Wearer

_HOLD = 10
_LEAST_PROBABILITY = 0.5
_LEAST_SHARE = 0.15
"""With less, it is one of the gestures that the stream has left out."""
_CALM, _RAMP = 14, 12
_RISE = 0.6
"""A contraction lifts the log level by this within _RAMP, over the loudest of _CALM before."""
_FULL_RISE = 2.0
_PATIENCE = 30
"""A contraction that has given no event by then gives none."""
_MOST_WOBBLE = 0.3
_NEW_PATTERN = 0.4
"""Spreads of the channels' log levels: within a hold, and from one gesture to the next."""
_RELEASE = 4
_SWITCH = 20
"""For so long after a release, another gesture may follow with no rest at all."""


class HoldDetector:
    def __init__(self, wearer: Wearer, gestures: Sequence[str], reject_below: float) -> None:
        self._wearer, self._sure = wearer, max(reject_below, _LEAST_PROBABILITY)
        activity = wearer.profile.activity
        floor = log(float(activity.floor) + 1e-9)
        usual = [
            float(activity.patterns[wearer.profile.gestures.index(gesture)].mean())
            for gesture in gestures
            if not wearer.is_still(gesture)
        ]
        gentlest = min((log(level) - floor for level in usual if level), default=inf)
        self._reach = float(np.clip(gentlest / 1.5, 0.3, 1))
        """A gentle gesture, or a noisy band, can rise only this share of the usual way."""
        self._levels: deque[float] = deque(maxlen=_CALM + _RAMP + 1)
        self._recent: deque[tuple[Decision, Array, float, float]] = deque(maxlen=_HOLD)
        self._held: Decision | None = None
        self._pattern, self._doubts, self._relaxed = np.zeros(1), 0, True
        # Where the unit is known, so is the level at rest, and a stream may begin with a gesture.
        self._calm, self._unrest = floor, 0.05
        self._since_onset, self._since_release = inf, inf if wearer.any_unit else 0

    def __call__(self, decision: Decision, window: Array, share: float) -> list[Decision]:
        if not decision.confidence:
            self._levels.clear()
            self._recent.clear()
            events = self._release(decision)
            self._since_onset = self._since_release = inf
            return events
        channels = self._wearer.levels(window[None])[0]
        loudness = float(channels.sum()) / len(channels) + 1e-30
        self._levels.append(level := log(loudness))
        self._recent.append((decision, channels + 0.001 * loudness, level, share))
        if self._held:
            likeliest = max(decision.probabilities, key=decision.probabilities.__getitem__)
            doubted = likeliest != self._held.gesture or self._lift(level) < 0.3 * _RISE
            self._doubts = (self._doubts + 1) * doubted
            return self._release(decision) if self._doubts >= _RELEASE else []
        self._follow(level)
        fresh = _HOLD <= self._since_onset <= _PATIENCE
        if fresh or (self._since_release <= _SWITCH and not self._relaxed):
            self._held = self._made(decision, fresh)
        return [self._held] if self._held else []

    def close(self) -> list[Decision]:
        return self._release(self._recent[-1][0]) if self._recent else []

    def _lift(self, level: float) -> float:
        return (level - self._calm) / self._reach

    def _follow(self, level: float) -> None:
        """Notes when a contraction begins."""
        self._since_onset += 1
        self._since_release += 1
        if self._lift(level) < 0.6 * _RISE:
            self._since_onset, self._relaxed = inf, True
        if self._since_onset <= _PATIENCE:
            return
        if self._since_release <= _CALM + 2 * _RAMP:  # too soon for a new calm, so the last stands
            if self._relaxed and self._lift(level) >= _RISE:
                self._since_onset, self._since_release = 1, inf
        elif len(self._levels) == self._levels.maxlen:
            calm = list(self._levels)[:_CALM]
            if level - max(calm) >= _RISE * self._reach:
                self._calm, self._unrest, self._since_onset = max(calm), float(np.std(calm)), 1

    def _made(self, decision: Decision, fresh: bool) -> Decision | None:
        decisions, channels, levels, shares = zip(*self._recent, strict=True)
        probabilities = {
            name: sum(made.probabilities[name] for made in decisions) / len(decisions)
            for name in decision.probabilities
        }
        gesture = max(probabilities, key=probabilities.__getitem__)
        probability, share = probabilities[gesture], sum(shares) / len(shares)
        if self._wearer.is_still(gesture) or probability < self._sure or share < _LEAST_SHARE:
            return None
        logs = np.log(channels)
        pattern = logs.mean(axis=0)
        changes = logs - pattern
        # A change of effort counts for half.
        wobble = float((changes - changes.mean(axis=1, keepdims=True) / 2).std())
        lift = self._lift(sum(levels) / len(levels))
        waited = self._since_onset if fresh else _SWITCH
        if (
            wobble > _MOST_WOBBLE
            or _intent(probability, share, lift, wobble, waited, self._unrest) < 0
            or not (fresh or (pattern - self._pattern).std() > _NEW_PATTERN)
        ):
            return None
        self._pattern, self._since_onset, self._doubts, self._relaxed = pattern, inf, 0, False
        return replace(
            decision,
            gesture=gesture,
            confidence=probability,
            probabilities=probabilities,
            strength=max(
                (made.strength for made in decisions if made.gesture == gesture), default=0
            ),
        )

    def _release(self, decision: Decision) -> list[Decision]:
        held, self._held = self._held, None
        if held is None:
            return []
        self._since_release = 0
        return [replace(decision, gesture=None, strength=0.0, released=held.gesture)]


def _intent(
    probability: float, share: float, lift: float, wobble: float, waited: float, unrest: float
) -> float:
    """The log odds that a contraction is meant as a gesture."""
    return (
        -1.6 * log(1.02 - probability)
        + 2.0 * share
        + 2.0 * min(lift, _FULL_RISE)
        - 0.8 * log(wobble + 0.001)
        - 0.065 * waited
        - 1.6 * log(unrest + 0.03)
        - 10.7
    )
