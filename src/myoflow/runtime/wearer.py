"""A bundle as it applies to one person: the one path from samples to probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from myoflow.arrays import Array
from myoflow.front_ends.windowing import batches, channel_levels, cut
from myoflow.runtime.bundle import Bundle, Model
from myoflow.runtime.decision import Decision
from myoflow.runtime.network import Output
from myoflow.runtime.profiles import Profile
from myoflow.signal.kernel import helper


@dataclass(frozen=True, eq=False)
class Wearer:
    bundle: Bundle
    profile: Profile

    @classmethod
    def uncalibrated(cls, bundle: Bundle, index: int) -> "Wearer":
        model = bundle.models[index]
        return cls(bundle, Profile(model.user or "", index, bundle.gestures, model.activity))

    @property
    def model(self) -> Model:
        return self.bundle.models[self.profile.model]

    def windows(self, emg: Array, acc: Array, starts: Array, ends: Array) -> Array:
        """The front end's input: (windows, context, channels + axes)."""
        windows = cut(self.bundle.front_end, emg, acc, starts, ends, self.model.scale)
        if (mixing := self.profile.mixing) is not None:
            windows[..., : len(mixing)] = windows[..., : len(mixing)] @ mixing
        return windows

    def live_windows(self, emg: Array, acc: Array, ends: range) -> Array:
        """The same, where all the samples are one unbroken stretch."""
        return self.windows(emg, acc, *_bounds(ends))

    def levels(self, windows: Array) -> Array:
        """RMS as a multiple of the training data's: (windows, channels)."""
        return channel_levels(self.bundle.front_end, windows)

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

    def probabilities(self, emg: Array, acc: Array, starts: Array, ends: Array) -> Array:
        """For any number of windows, a batch at a time."""
        return np.concatenate(
            [
                self.classify(self.windows(emg, acc, starts[batch], ends[batch]))
                for batch in batches(len(ends), self.bundle.front_end)
            ]
        )

    def decide(
        self, probabilities: Array, levels: Array, samples: Sequence[int], version: str
    ) -> list[Decision]:
        """One decision for each window, made when `samples` had been seen."""
        gestures, decisions = self.profile.gestures, []
        for row, channel_rms, sample in zip(
            probabilities.tolist(), levels.tolist(), samples, strict=True
        ):
            best = row.index(confidence := max(row))
            named = dict(zip(gestures, row, strict=True))
            strength = self.strength(sum(channel_rms) / len(channel_rms), best)
            decisions.append(Decision(gestures[best], confidence, named, strength, sample, version))
        return decisions

    def strength(self, loudness: float, gesture: int) -> float:
        resting = self.profile.gestures[gesture] == self.bundle.rest
        return 0.0 if resting else self.profile.activity.strength(loudness, gesture)


@lru_cache
def _bounds(ends: range) -> tuple[Array, Array]:
    """A live caller asks for the same few again and again."""
    return np.zeros(len(ends), np.int64), np.array(ends, np.int64)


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
