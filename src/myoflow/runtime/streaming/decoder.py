"""Decisions on samples as they arrive."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from myoflow.arrays import Array
from myoflow.front_ends.windowing import batches
from myoflow.runtime.checks import checked_samples
from myoflow.runtime.decision import Adaptation, Decision
from myoflow.runtime.loaded_model import LoadedModel
from myoflow.runtime.network import Output
from myoflow.runtime.streaming.adapter import Adapter, adapter_for, adapter_key
from myoflow.runtime.streaming.events import EventDetector
from myoflow.runtime.streaming.options import DecoderOptions
from myoflow.runtime.streaming.saved_state import SavedState
from myoflow.runtime.streaming.smoothing import MovingAverage, Smoother
from myoflow.runtime.wearer import CALM_DOUBT, Screened, Wearer, doubted, live_bounds


class PendingWindows(NamedTuple):
    """Windows that a chunk has completed. They are to be answered in turn."""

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
        self,
        wearer: Callable[[], Wearer],
        version: str,
        options: DecoderOptions,
        saved: SavedState | None = None,
    ) -> None:
        self._wearer, self._version, self._options, self._saved = wearer, version, options, saved
        self.on_screened: Callable[[range, Screened], None] | None = None
        """Hears of every window, since a faulty band gives a stream of events nothing to say."""
        self._smoother: Smoother[str] = Smoother(options.reject_below, options.vote)
        self._average = MovingAverage(options.vote)
        self._smooths = options.vote > 1 or options.reject_below > 0
        self._adapter: Adapter | None = None
        self._events: EventDetector | None = None
        first = wearer()
        self._front_end, self._stride = first.bundle.front_end, first.bundle.stride
        self._use(first)
        if saved and self._adapter:
            saved.load(self._adapter)
        self._next = self._front_end.window
        self._seen = 0
        self._emg, self._acc = checked_samples(self._front_end, [], None, least=0)
        self._suspicion = np.zeros(self._front_end.signal.channels + 1)
        self._kept = slice(-self._front_end.context, None)

    @classmethod
    def open(cls, model: LoadedModel, options: DecoderOptions) -> "Decoder":
        saved = None if options.resume is None else SavedState(model.root, options.resume)
        return cls(partial(model.wearer, options.user), model.version, options, saved)

    @property
    def recent_emg(self) -> Array:
        return self._emg

    @property
    def adaptation(self) -> Adaptation | None:
        return self._adapter.found if self._adapter else None

    def output(self, pending: PendingWindows) -> Output:
        """The network's output that `decide` takes."""
        return self._adapter.output if self._adapter else pending.wearer.output

    def buffer(self, emg: Any, acc: Any) -> list[PendingWindows]:
        """Add samples, or refuse them and stay unchanged."""
        emg, acc = checked_samples(self._front_end, emg, acc, least=0)
        seen, pending = self._seen + len(emg), []
        emg = np.concatenate((self._emg, emg))
        acc = np.concatenate((self._acc, acc)) if self._acc.shape[1] else self._acc
        if samples := range(self._next, seen + 1, self._stride):
            ends = range(len(emg) - (seen - self._next), len(emg) + 1, self._stride)
            wearer = self._wearer()
            if self._next == self._front_end.window:
                # Once only: a band that slips off later must not end the stream.
                first = wearer.windows(emg, acc, *live_bounds(ends[:1]))
                wearer.check_units(wearer.levels(first)[0])
            if wearer.profile is not self._profile:
                self._use(wearer)
            # What an adapting stream makes of a window depends on its answer to the last.
            singly = self._adapter or len(ends) == 1
            parts = [slice(i, i + 1) for i in range(len(ends))] if singly else None
            for part in parts or batches(len(ends), self._front_end):
                pending.append(PendingWindows(wearer, emg, acc, ends[part], samples[part]))
            self._next = samples[-1] + self._stride
        self._emg, self._acc, self._seen = emg[self._kept], acc[self._kept], seen
        if len(emg) > 2 * len(self._emg):  # or a view would hold on to all of a long chunk
            self._emg, self._acc = self._emg.copy(), self._acc.copy()
        return pending

    def skip_gap(self) -> None:
        """Samples were lost: no window may span the gap, but what was learnt still holds."""
        self._emg, self._acc = self._emg[:0], self._acc[:0]
        self._next = self._seen + self._front_end.window

    def answer(self, pending: PendingWindows) -> list[Decision]:
        wearer, screened = pending.wearer, self.prepare(pending)
        features = self._front_end(screened.windows)
        self.summarise(features, screened)
        outputs = wearer.model.run(features, self.output(pending))
        return self.decide(pending, screened, outputs, wearer.levels(screened.windows))

    def prepare(self, pending: PendingWindows) -> Screened:
        """The front end's input."""
        wearer, adapter, expected = pending.wearer, self._adapter, None
        if adapter:  # a changed gain is for it to undo, and is no fault
            expected, gain = wearer.expected, max(adapter.gain, 1.0)
            expected = expected._replace(
                rest=expected.rest * gain,
                even=expected.even * gain,
                coarsest=2 * expected.coarsest * gain,
            )
        bounds = live_bounds(pending.ends)
        screened = wearer.screened(pending.emg, pending.acc, *bounds, self._suspicion, expected)
        if self.on_screened:
            self.on_screened(pending.samples, screened)
        if adapter and screened.usable[0]:
            return Screened(adapter.correct(screened.windows), *screened[1:])
        return screened

    def summarise(self, features: Array, screened: Screened) -> None:
        """Add to the front end's features, in place, what the network takes from the past."""
        if self._adapter and screened.usable[0]:
            self._adapter.summarise(features)

    def decide(
        self, pending: PendingWindows, screened: Screened, outputs: Array, levels: Array
    ) -> list[Decision]:
        wearer, adapter, found = pending.wearer, self._adapter, None
        if adapter:
            probabilities, share = np.zeros((1, len(self._gestures))), 0.0
            if screened.usable[0]:
                probabilities, share = adapter.refine(outputs)
                if screened.kinds.any() and adapter.is_calm:
                    probabilities = doubted(probabilities, CALM_DOUBT)
            shares, found = [share], adapter.found
            levels = levels / adapter.gain if wearer.any_unit else levels
        else:
            probabilities = wearer.interpret(outputs)
            shares = [1.0] * len(probabilities)
            if self._options.gestures is not None:
                probabilities = probabilities[:, self._columns].astype(float) + 1e-300
                shares = probabilities.sum(axis=1).tolist()
                probabilities /= np.array(shares)[:, None]
        decisions = wearer.decide(
            probabilities, screened, levels, pending.samples, self._version, self._gestures, found
        )
        if self._smooths:
            decisions = [self._smooth(made, wearer, levels[i]) for i, made in enumerate(decisions)]
        if self._events is None:
            return decisions
        steps = zip(decisions, screened.windows, shares, strict=True)
        return [event for step in steps for event in self._events(*step)]

    def save(self) -> None:
        """Store the adaptation, if it has a name."""
        if self._saved and self._adapter:
            self._saved.save(self._adapter)

    def close(self) -> list[Decision]:
        """Saves, and gives the events that the end completes."""
        self.save()
        return self._events.close() if self._events else []

    def _use(self, wearer: Wearer) -> None:
        """At the start, and whenever the wearer has calibrated since."""
        options, known = self._options, wearer.profile.gestures
        gestures = options.allowed(known)
        if options.adapt and (
            not self._adapter or self._adapter.key != adapter_key(wearer, gestures)
        ):
            self._adapter = adapter_for(wearer, gestures)
        if self._events:
            self._events.use(wearer)
        elif options.events:
            self._events = EventDetector(wearer, options)
        self._profile, self._gestures = wearer.profile, gestures
        self._columns = [known.index(name) for name in gestures]

    def _smooth(self, decision: Decision, wearer: Wearer, levels: Array) -> Decision:
        if decision.values:
            return replace(decision, values=self._average(decision.values, decision.confidence > 0))
        winner = self._smoother(decision.gesture or "", decision.confidence)
        if not decision.confidence:  # no vote may act on unusable signal
            return replace(decision, gesture=None) if self._options.reject_below else decision
        if winner == decision.gesture:
            return decision
        if winner is None or winner not in decision.probabilities:
            return replace(decision, gesture=None, strength=0.0)
        strength = wearer.strength(float(levels.mean()), winner)
        confidence = decision.probabilities[winner]
        return replace(decision, gesture=winner, confidence=confidence, strength=strength)
