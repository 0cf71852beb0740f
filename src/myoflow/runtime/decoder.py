"""Decisions on samples as they arrive."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from myoflow.arrays import Array
from myoflow.front_ends.windowing import batches
from myoflow.runtime.checks import check_units, checked_samples
from myoflow.runtime.decision import Decision
from myoflow.runtime.loaded_model import LoadedModel
from myoflow.runtime.smoothing import Smoother
from myoflow.runtime.wearer import Wearer


class PendingWindows(NamedTuple):
    """The windows that a chunk has completed."""

    wearer: Wearer
    emg: Array
    acc: Array
    ends: range
    """Where each ends in `emg`."""
    samples: range
    """How many samples the stream had seen by each."""


class Decoder:
    """One stream's state. Its steps are apart, so that a server can batch those of many."""

    def __init__(
        self, model: LoadedModel, user: str | None, reject_below: float, vote: int
    ) -> None:
        self._smoother: Smoother[str] = Smoother(reject_below, vote)
        self._wearer = partial(model.wearer, user)
        self._version = model.version
        bundle = self._wearer().bundle
        self._front_end, self._stride = bundle.front_end, bundle.stride
        self._emg, self._acc = checked_samples(self._front_end, [], None, least=0)
        self._seen = 0
        self._next = self._front_end.window
        self._kept = slice(-self._front_end.context, None)

    @property
    def recent_emg(self) -> Array:
        return self._emg

    def buffer(self, emg: Any, acc: Any) -> PendingWindows | None:
        """Add samples, or refuse them and stay unchanged."""
        emg, acc = checked_samples(self._front_end, emg, acc, least=0)
        seen, pending = self._seen + len(emg), None
        emg = np.concatenate((self._emg, emg))
        acc = np.concatenate((self._acc, acc)) if self._acc.shape[1] else self._acc
        if samples := range(self._next, seen + 1, self._stride):
            ends = range(len(emg) - (seen - self._next), len(emg) + 1, self._stride)
            pending = PendingWindows(self._wearer(), emg, acc, ends, samples)
            if self._next == self._front_end.window:
                # Once only: a band that slips off later must not end the stream.
                first = pending.wearer.live_windows(emg, acc, ends[:1])
                check_units(float(pending.wearer.levels(first).mean()))
            self._next = samples[-1] + self._stride
        self._emg, self._acc, self._seen = emg[self._kept], acc[self._kept], seen
        if len(emg) > 2 * len(self._emg):  # or a view would hold on to all of a long chunk
            self._emg, self._acc = self._emg.copy(), self._acc.copy()
        return pending

    def answer(self, pending: PendingWindows) -> list[Decision]:
        wearer, decisions = pending.wearer, []
        for batch in batches(len(pending.ends), self._front_end):
            windows = wearer.live_windows(pending.emg, pending.acc, pending.ends[batch])
            probabilities, levels = wearer.classify(windows), wearer.levels(windows)
            decisions += self.decide(wearer, probabilities, levels, pending.samples[batch])
        return decisions

    def decide(
        self, wearer: Wearer, probabilities: Array, levels: Array, samples: range
    ) -> list[Decision]:
        decisions = wearer.decide(probabilities, levels, samples, self._version)
        return [self._smooth(decision, wearer, levels[i]) for i, decision in enumerate(decisions)]

    def _smooth(self, decision: Decision, wearer: Wearer, levels: Array) -> Decision:
        winner = self._smoother(decision.gesture or "", decision.confidence)
        if winner == decision.gesture:
            return decision
        if winner is None or winner not in decision.probabilities:
            return replace(decision, gesture=None, strength=0.0)
        strength = wearer.strength(float(levels.mean()), wearer.profile.gestures.index(winner))
        confidence = decision.probabilities[winner]
        return replace(decision, gesture=winner, confidence=confidence, strength=strength)
