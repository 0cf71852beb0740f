"""A bundle as it applies to one person: the one path from samples to answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from myoflow.arrays import Array
from myoflow.front_ends.windowing import batches, channel_levels, cut
from myoflow.recordings.recording import IGNORED
from myoflow.runtime.activity import Activity
from myoflow.runtime.bundle import Bundle, Model
from myoflow.runtime.checks import check_units
from myoflow.runtime.decision import Adaptation, Decision, ProfileUse
from myoflow.runtime.faults import expected_signal, listed_faults
from myoflow.runtime.network import Output
from myoflow.runtime.profiles import Profile
from myoflow.runtime.reference import Reference
from myoflow.signal.kernel import helper
from myoflow.signal.screening import Expected, screen

_CAUTION = 0.75
_BLIND_DOUBT, CALM_DOUBT = 0.3, 0.65
"""A model of any unit knows no level at rest, so a fault spreads this share of its answer evenly:
for a lone window, and where an adapting stream is about as quiet as it has ever been."""
_expected: WeakKeyDictionary[Activity, Expected] = WeakKeyDictionary()


class Screened(NamedTuple):
    windows: Array
    """The front end's input, mended: (windows, context, channels + axes)."""
    kinds: Array
    """(windows, channels): the fault of each, or 0."""
    usable: list[bool]


@dataclass(frozen=True, eq=False)
class Wearer:
    bundle: Bundle
    profile: Profile
    profile_use: ProfileUse = "none"

    @staticmethod
    def uncalibrated(bundle: Bundle, index: int) -> "Wearer":
        model, kind = bundle.models[index], TargetWearer if bundle.targets else Wearer
        return kind(bundle, Profile(model.user or "", index, bundle.gestures, model.activity))

    @property
    def model(self) -> Model:
        return self.bundle.models[self.profile.model]

    @property
    def scale(self) -> float:
        return self.profile.scale or self.model.scale

    @property
    def any_unit(self) -> bool:
        return self.bundle.front_end.any_unit and self.profile.scale is None

    @property
    def reference(self) -> Reference | None:
        return self.profile.reference if self.profile.head else self.model.reference

    @property
    def expected(self) -> Expected:
        activity = self.profile.activity
        if (expected := _expected.get(activity)) is None:
            # A calibration may leave gestures out, and rest among them.
            trained, rest = self.model.activity, self.bundle.rest
            has_rest = rest in self.profile.gestures and (
                activity.patterns[self.profile.gestures.index(rest)].any()
            )
            floor = activity.floor if has_rest else np.minimum(activity.floor, trained.floor)
            patterns = np.vstack([activity.patterns, trained.patterns])
            both = Activity(floor, activity.peaks, patterns, trained.step)
            expected = expected_signal(self.bundle.front_end, both, self.any_unit)
            _expected[activity] = expected
        return expected

    def screened(
        self,
        emg: Array,
        acc: Array,
        starts: Array,
        ends: Array,
        suspicion: Array | None = None,
        expected: Expected | None = None,
    ) -> Screened:
        windows = cut(self.bundle.front_end, emg, acc, starts, ends, self.scale)
        kinds, usable = screen(windows, expected or self.expected, suspicion)
        if (mixing := self.profile.mixing) is not None:
            windows[..., : len(mixing)] = windows[..., : len(mixing)] @ mixing
        return Screened(windows, kinds, usable)

    def windows(self, emg: Array, acc: Array, starts: Array, ends: Array) -> Array:
        return self.screened(emg, acc, starts, ends).windows

    def levels(self, windows: Array) -> Array:
        """RMS as a multiple of the training data's: (windows, channels)."""
        return channel_levels(self.bundle.front_end, windows)

    def check_units(self, levels: Array) -> None:
        """Refuse a window that is a thousandfold off. Lesser mismatches are listed as faults."""
        if not self.any_unit:
            check_units(sorted(levels.tolist())[len(levels) // 2])

    @property
    def output(self) -> Output:
        """The network's output that this wearer's answers come from."""
        return "embedding" if self.profile.head else "probabilities"

    def classify(self, windows: Array) -> Array:
        """Probabilities: (windows, the profile's gestures)."""
        return self.interpret(self.model.run(self.bundle.front_end(windows), self.output))

    def interpret(self, outputs: Array) -> Array:
        if not self.profile.head:
            return outputs
        logits = self.bundle.calibrator.logits(self.profile.head, outputs)
        return softmax(logits, float(self.model.prior["temperature"]))

    def answers(self, emg: Array, acc: Array, starts: Array, ends: Array) -> Array:
        """For any number of windows. Unusable signal has no confidence, and so all zeros."""
        return self.checked_answers(emg, acc, starts, ends)[0]

    def checked_answers(
        self, emg: Array, acc: Array, starts: Array, ends: Array
    ) -> tuple[Array, Array]:
        """With whether each window's signal was usable."""
        parts, usable = [], []
        for batch in batches(len(ends), self.bundle.front_end):
            screened = self.screened(emg, acc, starts[batch], ends[batch])
            parts.append(self._guarded(self.classify(screened.windows), screened))
            usable += screened.usable
        return np.concatenate(parts), np.array(usable)

    def _guarded(self, answers: Array, screened: Screened) -> Array:
        windows, kinds, usable = screened
        if kinds.any():
            answers = self._cautious(answers, kinds, self.levels(windows), self.profile.gestures)
        return answers * np.array(usable)[:, None]

    def _cautious(
        self, probabilities: Array, kinds: Array, levels: Array, gestures: Sequence[str]
    ) -> Array:
        """A mended channel can pass for a gesture. If the others look like rest, rest wins."""
        if self.any_unit:
            doubt = np.where(kinds.any(axis=1, keepdims=True), np.float32(_BLIND_DOUBT), 0)
            return doubted(probabilities, doubt)
        rest = self.bundle.rest
        if rest is None or rest not in gestures:
            return probabilities
        rows = [self.profile.gestures.index(name) for name in gestures]
        patterns, column = self.profile.activity.patterns[rows], gestures.index(rest)
        probabilities, faulty = probabilities.copy(), np.count_nonzero(kinds, axis=1)
        for i in np.flatnonzero(faulty * (probabilities.argmax(axis=1) != column)):
            misfits = np.square(np.log((levels[i] + 1e-6) / (patterns + 1e-6)))
            # The worst are left out by number, as a turn may have moved the faulty ones.
            if np.sort(misfits)[:, : -faulty[i]].sum(axis=1).argmin() == column:
                probabilities[i] *= 1 - _CAUTION
                probabilities[i, column] += _CAUTION
        return probabilities

    def decide(
        self,
        probabilities: Array,
        /,
        screened: Screened,
        levels: Array,
        samples: Sequence[int],
        version: str,
        gestures: Sequence[str] | None = None,
        adaptation: Adaptation | None = None,
    ) -> list[Decision]:
        """One decision for each window. `gestures` name the probabilities, if not the profile's."""
        gestures, decisions = gestures or self.profile.gestures, []
        faulty, rest = screened.kinds.any(), self.bundle.rest
        if faulty and not (self.any_unit and adaptation):  # that stream goes by its own levels
            probabilities = self._cautious(probabilities, screened.kinds, levels, gestures)
        for i, (row, rms) in enumerate(zip(probabilities.tolist(), levels.tolist(), strict=True)):
            if screened.usable[i]:
                gesture = gestures[row.index(confidence := max(row))]
                strength = self.strength(sum(rms) / len(rms), gesture)
            else:
                gesture = rest if rest is not None and rest in gestures else gestures[0]
                row, confidence, strength = [1 / len(row)] * len(row), 0.0, 0.0
            answer = gesture, confidence, dict(zip(gestures, row, strict=True)), strength
            faults = listed_faults(screened.kinds[i]) if faulty else ()
            decisions.append(
                Decision(*answer, samples[i], version, faults, self.profile_use, adaptation)
            )
        return decisions

    def is_still(self, gesture: str | None) -> bool:
        """Whether it asks for no action."""
        return gesture is None or gesture in (self.bundle.rest, IGNORED)

    def strength(self, loudness: float, gesture: str) -> float:
        if self.is_still(gesture):
            return 0.0
        return self.profile.activity.strength(loudness, self.profile.gestures.index(gesture))


class TargetWearer(Wearer):
    """Its network gives the values of targets. Unusable signal gives those of a resting arm."""

    def _guarded(self, answers: Array, screened: Screened) -> Array:
        return np.where(np.array(screened.usable)[:, None], answers, self.model.prior["resting"])

    def decide(
        self,
        values: Array,
        /,
        screened: Screened,
        levels: Array,
        samples: Sequence[int],
        version: str,
        gestures: Sequence[str] | None = None,
        adaptation: Adaptation | None = None,
    ) -> list[Decision]:
        activity, rows = self.profile.activity, self._guarded(values, screened).tolist()
        strongest = int(activity.peaks.argmax())
        return [
            Decision(
                gesture=None,
                confidence=float(usable),
                probabilities={},
                strength=usable * activity.strength(float(levels[i].mean()), strongest),
                sample=samples[i],
                model=version,
                faults=listed_faults(screened.kinds[i]),
                profile=self.profile_use,
                values=dict(zip(self.bundle.targets, rows[i], strict=True)),
            )
            for i, usable in enumerate(screened.usable)
        ]


@lru_cache
def live_bounds(ends: range) -> tuple[Array, Array]:
    """Starts and ends in one unbroken stretch. A live caller asks for the same few each time."""
    return np.zeros(len(ends), np.int64), np.array(ends, np.int64)


def doubted(probabilities: Array, doubt: Array | float) -> Array:
    """Drawn towards no answer at all, with the likeliest gesture kept."""
    return (1 - doubt) * probabilities + doubt / probabilities.shape[1]


def softmax(logits: Array, temperature: float = 1.0) -> Array:
    return _softmax(np.ascontiguousarray(logits, float), temperature)


@helper
def _softmax(logits: Array, temperature: float) -> Array:
    odds = np.empty_like(logits)
    for i in range(len(logits)):
        powers = np.exp((logits[i] - logits[i].max()) / temperature)
        total = powers.sum()
        for g in range(len(powers)):
            odds[i, g] = powers[g] / total
    return odds
