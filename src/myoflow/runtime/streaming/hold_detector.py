"""Telling a gesture that is meant from daily life: it rises out of calm, and is held still.

Times are in decisions, 50 ms apart. The constants were chosen on people 1 to 4 of daily-life,
against the gestures of kanoga-days and myo-readings-more.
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
_SURE = 0.8
"""The mean probability over the hold, unless the stream has its own `reject_below`."""
_ALLOWED_SHARE = 0.3
"""With less, it is one of the gestures that the stream has left out."""
_CALM, _RAMP = 14, 12
_RISE = 0.8
"""The log level must rise by this within _RAMP, over the loudest of _CALM before that."""
_PATIENCE = 28
"""A contraction that has given no event by then gives none."""
_WOBBLE = 0.22
_NEW_PATTERN = 0.4
"""Spreads of the channels' log levels: within a hold, and from one gesture to the next."""
_RELEASE = 4
_SWITCH = 20
"""For so long after a release, another gesture needs no calm before it."""


class HoldDetector:
    def __init__(self, wearer: Wearer, gestures: Sequence[str], reject_below: float) -> None:
        self._wearer, self._sure = wearer, reject_below or _SURE
        activity = wearer.profile.activity
        floor = log(float(np.mean(activity.floor)) + 1e-9)
        levels = [
            float(activity.patterns[wearer.profile.gestures.index(gesture)].mean())
            for gesture in gestures
            if not wearer.is_still(gesture)
        ]
        # A gentle gesture, or a noisy band, cannot rise as far.
        gentlest = min((log(level) - floor for level in levels if level), default=inf)
        self._rise = float(np.clip(0.6 * gentlest, 0.25, _RISE))
        self._levels: deque[float] = deque(maxlen=_CALM + _RAMP + 1)
        self._recent: deque[tuple[Decision, Array, float]] = deque(maxlen=_HOLD)
        # A stream may begin within a gesture.
        self._calm, self._since_onset = -inf if wearer.any_unit else floor, 0.0
        self._held: Decision | None = None
        self._pattern, self._since_release, self._doubts = np.zeros(1), inf, 0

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
        self._recent.append((decision, channels + 0.001 * loudness, share))
        self._since_onset += 1
        self._since_release += 1
        relaxed = level - self._calm < 0.6 * self._rise
        if self._held:
            likeliest = max(decision.probabilities, key=decision.probabilities.__getitem__)
            doubted = likeliest != self._held.gesture or level - self._calm < 0.3 * self._rise
            self._doubts = (self._doubts + 1) * doubted
            return self._release(decision) if self._doubts >= _RELEASE else []
        if relaxed:
            self._since_onset = self._since_release = inf
        if self._since_onset > _PATIENCE and len(self._levels) == self._levels.maxlen:
            calm = max(list(self._levels)[:_CALM])
            if level - calm >= self._rise:
                self._calm, self._since_onset = calm, 1
        fresh = _HOLD <= self._since_onset <= _PATIENCE
        if fresh or self._since_release <= _SWITCH:
            self._held = self._made(decision, fresh)
        return [self._held] if self._held else []

    def close(self) -> list[Decision]:
        return self._release(self._recent[-1][0]) if self._recent else []

    def _made(self, decision: Decision, fresh: bool) -> Decision | None:
        decisions, channels, shares = zip(*self._recent, strict=True)
        probabilities = {
            name: sum(made.probabilities.get(name, 0) for made in decisions) / len(decisions)
            for name in decision.probabilities
        }
        gesture = max(probabilities, key=probabilities.__getitem__)
        if (
            self._wearer.is_still(gesture)
            or probabilities[gesture] < self._sure
            or sum(shares) < _ALLOWED_SHARE * len(shares)
        ):
            return None
        logs = np.log(channels)
        pattern = logs.mean(axis=0)
        wobble = logs - pattern
        wobble -= wobble.mean(axis=1, keepdims=True) / 2  # a change of effort counts for half
        if wobble.std() > _WOBBLE or not (fresh or (pattern - self._pattern).std() > _NEW_PATTERN):
            return None
        self._pattern, self._since_onset, self._doubts = pattern, inf, 0
        return replace(
            decision,
            gesture=gesture,
            confidence=probabilities[gesture],
            probabilities=probabilities,
            strength=decision.strength if decision.gesture == gesture else 0.0,
        )

    def _release(self, decision: Decision) -> list[Decision]:
        held, self._held = self._held, None
        if held is None:
            return []
        self._since_release = 0
        return [replace(decision, gesture=None, strength=0.0, released=held.gesture)]
