"""Finding movements in a stream: Viterbi decoding, one decision at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoflow.arrays import Array
from myoflow.runtime.decision import Decision
from myoflow.runtime.movements import MovementModel, movement_features
from myoflow.runtime.wearer import Wearer, softmax
from myoflow.signal.kernel import helper

_ENTRY_COST = 10.0
_LAG = 5
"""A movement is named so many decisions after its last state began, if it still leads."""
_TEMPERATURE = 10.0
_NEVER = -1e30


class MovementDetector:
    """Keeps the best path into each state, and the last unreported movement along it."""

    def __init__(
        self, wearer: Wearer, model: MovementModel, gestures: Sequence[str], reject_below: float
    ) -> None:
        self._wearer, self._model, self._reject_below = wearer, model, reject_below
        self._names, self._allowed = wearer.profile.gestures, gestures
        self._unknown = np.where(model.known, 0, _NEVER)[:, None]
        self._last: Decision | None = None
        self._peak = 0.0
        self._reset()

    def __call__(self, decision: Decision, window: Array, share: float) -> list[Decision]:
        if not decision.confidence:
            self._reset()
            return []
        front_end, batch = self._wearer.bundle.front_end, window[None]
        (states,), (idle,) = self._model.scores(movement_features(front_end, batch))
        states += self._unknown
        self._last, self._peak = decision, max(self._peak, float(self._wearer.levels(batch).mean()))
        leader = _step(states, idle, self._paths, self._made, self._ages, self._finishes)
        if self._made[leader] >= 0 and self._ages[leader] >= _LAG:
            return self._report(self._made[leader])
        if leader == len(self._paths) - 1 and self._made[leader] < 0:
            self._peak, self._finishes[:] = 0.0, _NEVER
        return []

    def close(self) -> list[Decision]:
        """A movement that is half made by the stream's end counts."""
        leader, count = int(self._paths.argmax()), self._model.states.shape[1]
        gesture, state = divmod(leader, count)
        if gesture < len(self._names) and count // 2 <= state < count - 1:
            self._finishes = self._paths[:-1].reshape(-1, count)[:, count // 2 :].max(axis=1)
        else:
            gesture = self._made[leader]
        events = self._report(gesture) if gesture >= 0 else []
        self._reset()
        return events

    def _report(self, gesture: int) -> list[Decision]:
        """The event and its release. A movement that is not allowed is found, but not told."""
        assert self._last is not None
        self._finishes[gesture] = self._finishes.max()
        beliefs = dict(
            zip(self._names, softmax(self._finishes[None], _TEMPERATURE)[0], strict=True)
        )
        name, peak = self._names[gesture], self._peak
        self._paths[self._made != gesture] = _NEVER
        self._made[:], self._finishes[:], self._peak = -1, _NEVER, 0.0
        if name not in self._allowed or beliefs[name] < self._reject_below:
            return []
        total = sum(beliefs[other] for other in self._allowed)
        probabilities = {other: float(beliefs[other] / total) for other in self._allowed}
        event = replace(
            self._last,
            gesture=name,
            confidence=probabilities[name],
            probabilities=probabilities,
            strength=self._wearer.strength(peak, name),
        )
        return [event, replace(event, gesture=None, strength=0.0, released=name)]

    def _reset(self) -> None:
        gestures, count, _ = self._model.states.shape
        self._paths = np.r_[np.full(gestures * count, _NEVER), 0]  # the last is idle
        self._made, self._ages = np.full((2, len(self._paths)), -1)
        self._finishes, self._peak = np.full(gestures, _NEVER), 0.0


@helper
def _step(
    states: Array, idle: float, paths: Array, made: Array, ages: Array, finishes: Array
) -> int:
    """Extends every path by a window, and gives the best. Scores are kept relative to that one.

    `finishes` gets how near each gesture has come to the best path, on reaching its last state.
    """
    gestures, count = states.shape
    for last in range(count - 1, gestures * count, count):
        if paths[last] > paths[-1]:
            paths[-1], made[-1], ages[-1] = paths[last], made[last], ages[last]
    leader = len(paths) - 1
    for g in range(gestures):
        for s in range(count - 1, -1, -1):
            here = g * count + s
            before = here - 1 if s else len(paths) - 1
            entering = paths[before] - (0 if s else _ENTRY_COST)
            if entering > paths[here]:
                paths[here], made[here], ages[here] = entering, made[before], ages[before]
                if s == count - 1:
                    made[here], ages[here] = g, -1
            paths[here] += states[g, s]
    paths[-1] += idle
    for i in range(len(paths)):
        leader = i if paths[i] > paths[leader] else leader
    top = paths[leader]
    for i in range(len(paths)):
        paths[i], ages[i] = max(paths[i] - top, _NEVER), ages[i] + 1
    for g in range(gestures):
        finishes[g] = max(finishes[g], paths[g * count + count - 1])
    return leader
