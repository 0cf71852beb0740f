"""Decisions on samples as they arrive."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.runtime.checks import check_units, checked_samples
from myoflow.runtime.decision import Decision
from myoflow.runtime.wearer import Wearer
from myoflow.signal.windows import batches

LONGEST_VOTE = 1000


class Due(NamedTuple):
    """The windows that a chunk has completed."""

    wearer: Wearer
    emg: Array
    acc: Array
    ends: range
    """Where each ends in `emg`."""
    samples: range
    """How many samples the stream had seen by each."""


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
        self._kept = slice(-self._front_end.context, None)

    def push(self, emg: Any, acc: Any = None) -> list[Decision]:
        """Add samples, shaped (samples, channels), and get the decisions that they complete."""
        due = self._take(emg, acc)
        return self._answer(due) if due else []

    def _take(self, emg: Any, acc: Any) -> Due | None:
        """Add samples, or refuse them and stay unchanged."""
        emg, acc = checked_samples(self._front_end, emg, acc, least=0)
        seen, due = self._seen + len(emg), None
        emg = np.concatenate((self._emg, emg))
        acc = np.concatenate((self._acc, acc)) if self._acc.shape[1] else self._acc
        if samples := range(self._next, seen + 1, self._stride):
            ends = range(len(emg) - (seen - self._next), len(emg) + 1, self._stride)
            due = Due(self._wearer(), emg, acc, ends, samples)
            if self._next == self._front_end.window:
                # Once only: a band that slips off later must not end the stream.
                first = due.wearer.live_windows(emg, acc, ends[:1])
                check_units(float(due.wearer.levels(first).mean()))
            self._next = samples[-1] + self._stride
        self._emg, self._acc, self._seen = emg[self._kept], acc[self._kept], seen
        if len(emg) > 2 * len(self._emg):  # or a view would hold on to all of a long chunk
            self._emg, self._acc = self._emg.copy(), self._acc.copy()
        return due

    def _answer(self, due: Due) -> list[Decision]:
        wearer, decisions = due.wearer, []
        for batch in batches(len(due.ends), self._front_end):
            windows = wearer.live_windows(due.emg, due.acc, due.ends[batch])
            probabilities, levels = wearer.classify(windows), wearer.levels(windows)
            decisions += self._decide(wearer, probabilities, levels, due.samples[batch])
        return decisions

    def _decide(
        self, wearer: Wearer, probabilities: Array, levels: Array, samples: range
    ) -> list[Decision]:
        decisions = wearer.decide(probabilities, levels, samples, self._version)
        if self._ballots.maxlen == 1 and not self._reject_below:
            return decisions
        return [self._smooth(own, wearer, levels[i]) for i, own in enumerate(decisions)]

    def _smooth(self, decision: Decision, wearer: Wearer, levels: Array) -> Decision:
        sure = decision.confidence >= self._reject_below
        self._ballots.append(decision.gesture if sure else None)
        # Counted newest first, so that a tie goes to the latest.
        winner = Counter(reversed(self._ballots)).most_common(1)[0][0]
        if winner == decision.gesture:
            return decision
        if winner is None or winner not in decision.probabilities:
            return replace(decision, gesture=None, strength=0.0)
        strength = wearer.strength(float(levels.mean()), wearer.profile.gestures.index(winner))
        confidence = decision.probabilities[winner]
        return replace(decision, gesture=winner, confidence=confidence, strength=strength)
