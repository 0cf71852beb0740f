"""A bundle as it applies to one person: the one path from samples to probabilities."""

from dataclasses import dataclass

import numpy as np

from myoflow.arrays import Array
from myoflow.runtime.bundle import Bundle, Model
from myoflow.runtime.decision import Decision
from myoflow.runtime.profiles import Profile
from myoflow.signal.levels import channel_levels
from myoflow.signal.windows import batches, cut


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

    def levels(self, windows: Array) -> Array:
        """RMS as a multiple of the training data's: (windows, channels)."""
        front_end = self.bundle.front_end
        return channel_levels(windows[:, -front_end.window :, : front_end.signal.channels])

    def classify(self, windows: Array) -> Array:
        """Probabilities: (windows, the profile's gestures)."""
        probabilities, embeddings = self.model(self.bundle.front_end(windows))
        if not self.profile.head:
            return probabilities
        logits = self.bundle.calibrator.logits(self.profile.head, embeddings)
        return softmax(logits / self.model.prior["temperature"])

    def probabilities(self, emg: Array, acc: Array, starts: Array, ends: Array) -> Array:
        """For any number of windows, a batch at a time."""
        return np.concatenate(
            [
                self.classify(self.windows(emg, acc, starts[batch], ends[batch]))
                for batch in batches(len(ends), self.bundle.front_end)
            ]
        )

    def decide(
        self, windows: Array, samples: Array, version: str, probabilities: Array | None = None
    ) -> list[Decision]:
        """One decision for each window, made when `samples` had been seen."""
        if probabilities is None:
            probabilities = self.classify(windows)
        gestures = self.profile.gestures
        loudness = self.levels(windows).sum(axis=1) / self.bundle.front_end.signal.channels
        decisions = []
        for row, level, sample in zip(
            probabilities.tolist(), loudness.tolist(), samples.tolist(), strict=True
        ):
            best = row.index(max(row))
            decisions.append(
                Decision(
                    gestures[best],
                    row[best],
                    dict(zip(gestures, row, strict=True)),
                    self.strength(level, best),
                    sample,
                    version,
                )
            )
        return decisions

    def strength(self, loudness: float, gesture: int) -> float:
        resting = self.profile.gestures[gesture] == self.bundle.rest
        return 0.0 if resting else self.profile.activity.strength(loudness, gesture)


def softmax(logits: Array) -> Array:
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
