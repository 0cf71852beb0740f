"""Decisions on samples as they arrive."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.runtime.checks import check_units, checked_samples
from myoflow.runtime.decision import Decision
from myoflow.runtime.wearer import Wearer
from myoflow.signal.windows import batches

LONGEST_VOTE = 1000


class Stream:
    """Made by `Recognizer.stream`. Its decisions do not depend on how the samples are chunked.

    The first comes once a window has arrived, and the others one stride apart.
    """

    def __init__(
        self, wearer: Callable[[], Wearer], version: str, reject_below: float, vote: int
    ) -> None:
        if not 0 <= reject_below <= 1:
            raise MyoflowError(f"reject_below: {reject_below} is no confidence. Give 0 to 1.")
        if not (isinstance(vote, int) and 1 <= vote <= LONGEST_VOTE):
            raise MyoflowError(f"vote: give the number of decisions, from 1 to {LONGEST_VOTE}.")
        self._wearer = wearer
        self._version = version
        self._reject_below = reject_below
        self._ballots: deque[str | None] = deque(maxlen=vote)
        bundle = wearer().bundle
        self._front_end, self._stride = bundle.front_end, bundle.stride
        self._emg, self._acc = checked_samples(self._front_end, [], None, least=0)
        self._seen = 0
        self._next = self._front_end.window

    def push(self, emg: Any, acc: Any = None) -> list[Decision]:
        """Add samples, shaped (samples, channels), and get the decisions that they complete."""
        return [
            decision
            for wearer, windows, due in self._take(emg, acc)
            for decision in self._decide(wearer, windows, due, wearer.classify(windows))
        ]

    def _take(self, emg: Any, acc: Any) -> Iterator[tuple[Wearer, Array, Array]]:
        """The windows that these samples complete, and when each was due, a batch at a time."""
        emg, acc = checked_samples(self._front_end, emg, acc, least=0)
        seen = self._seen + len(emg)
        emg, acc = np.concatenate([self._emg, emg]), np.concatenate([self._acc, acc])
        due = np.arange(self._next, seen + 1, self._stride)
        if len(due):
            wearer = self._wearer()
        for batch in batches(len(due), self._front_end):
            ends = due[batch] - (seen - len(emg))
            windows = wearer.windows(emg, acc, ends - ends, ends)
            if batch.start == 0 and self._next == self._front_end.window:
                # Once only: a band that slips off later must not end the stream.
                check_units(float(wearer.levels(windows[:1]).mean()))
            yield wearer, windows, due[batch]
        kept = slice(-self._front_end.context, None)
        self._emg, self._acc = emg[kept].copy(), acc[kept].copy()
        self._seen = seen
        self._next += len(due) * self._stride

    def _decide(
        self, wearer: Wearer, windows: Array, due: Array, probabilities: Array
    ) -> list[Decision]:
        decisions = wearer.decide(windows, due, self._version, probabilities)
        return [self._smooth(own, wearer, windows[i : i + 1]) for i, own in enumerate(decisions)]

    def _smooth(self, decision: Decision, wearer: Wearer, window: Array) -> Decision:
        if self._ballots.maxlen == 1 and decision.confidence >= self._reject_below:
            return decision
        sure = decision.confidence >= self._reject_below
        self._ballots.append(decision.gesture if sure else None)
        # Counted newest first, so that a tie goes to the latest.
        winner = Counter(reversed(self._ballots)).most_common(1)[0][0]
        if winner == decision.gesture:
            return decision
        if winner is None or winner not in decision.probabilities:
            return replace(decision, gesture=None, strength=0.0)
        loudness = float(wearer.levels(window).mean())
        strength = wearer.strength(loudness, wearer.profile.gestures.index(winner))
        confidence = decision.probabilities[winner]
        return replace(decision, gesture=winner, confidence=confidence, strength=strength)
