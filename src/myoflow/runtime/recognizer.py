"""The Python face of a bundle."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myoflow.errors import MyoflowError
from myoflow.recordings.recording import UNLABELLED, Recording
from myoflow.runtime.bundle import Bundle
from myoflow.runtime.calibration import Demonstration, base_model, find_turn, fit_profile
from myoflow.runtime.checks import check_kind, check_rate, check_units, checked_samples
from myoflow.runtime.decision import Decision
from myoflow.runtime.profiles import ProfileStore, check_name
from myoflow.runtime.stream import Stream
from myoflow.runtime.wearer import Wearer, softmax

Examples = Mapping[str, Any] | Iterable[Recording]
"""Labelled recordings, or each gesture's samples shaped (samples, channels)."""


class Recognizer:
    """A trained model and its wearers' profiles. Safe to share between threads."""

    def __init__(self, bundle: Bundle, profiles: Path) -> None:
        self._bundle = bundle
        self._front_end = bundle.front_end
        self._profiles = ProfileStore(profiles, bundle.manifest.id)
        self._trained = {
            m.user: Wearer.uncalibrated(bundle, i) for i, m in enumerate(bundle.models)
        }
        self.method = bundle.method
        self.version = f"{bundle.method}-{bundle.manifest.id}"
        self.gestures = bundle.gestures
        self.rest = bundle.rest
        self.rate = self._front_end.signal.rate
        self.channels = self._front_end.signal.channels
        self.acc_channels = self._front_end.acc_channels
        self.window = self._front_end.window
        self.context = self._front_end.context
        self.stride = bundle.stride

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, profiles: str | os.PathLike[str] | None = None
    ) -> "Recognizer":
        """Open a bundle and warm it up. Profiles are kept inside it, or in `profiles`."""
        folder = Path(path).absolute()
        recognizer = cls(Bundle.load(folder), Path(profiles or folder / "profiles").absolute())
        recognizer._warm_up(folder)
        return recognizer

    @property
    def users(self) -> list[str]:
        """Everyone with a model or a profile of their own."""
        return sorted({*filter(None, self._trained), *self.profiles})

    @property
    def profiles(self) -> list[str]:
        """Everyone who has calibrated."""
        return self._profiles.users()

    def predict(
        self, emg: Any, user: str | None = None, *, acc: Any = None, rate: float | None = None
    ) -> Decision:
        """Decide on the end of `emg`, shaped (samples, channels) and at least a window long."""
        check_rate(self._front_end.signal, rate)
        wearer = self._wearer(user)
        emg, acc = checked_samples(self._front_end, emg, acc, self.window)
        ends = range(len(emg), len(emg) + 1)
        windows = wearer.live_windows(emg, acc, ends)
        levels = wearer.levels(windows)
        check_units(max(levels.tolist()[0]))
        return wearer.decide(wearer.classify(windows), levels, ends, self.version)[0]

    def stream(
        self,
        user: str | None = None,
        *,
        reject_below: float = 0.0,
        vote: int = 1,
        rate: float | None = None,
    ) -> Stream:
        """Start a stream that rejects unsure decisions, then votes over the last `vote`."""
        check_rate(self._front_end.signal, rate)
        return Stream(lambda: self._wearer(user), self.version, reject_below, vote)

    def calibrate(
        self, examples: Examples, user: str, *, acc: Mapping[str, Any] | None = None
    ) -> tuple[str, ...]:
        """Fit and store `user`'s profile from a repetition of each gesture; new ones are welcome.

        Returns the user's gestures. One that is not shown keeps its trained description.
        """
        check_name(user, "user")
        shown = self._demonstration(examples, acc, self.gestures)
        profile = fit_profile(self._bundle, user, shown)
        self._profiles.save(profile)
        return profile.gestures

    def realign(
        self, examples: Examples, user: str, *, acc: Mapping[str, Any] | None = None
    ) -> float:
        """Correct for a band put back turned, from one held gesture.

        Returns the turn in electrodes, which is stored in `user`'s profile.
        """
        profile = self._profiles.get(user)
        shown = self._demonstration(examples, acc, profile.gestures if profile else self.gestures)
        if profile is None:
            index = base_model(self._bundle, user, shown)
            profile = replace(Wearer.uncalibrated(self._bundle, index).profile, user=user)
        profile, turn = find_turn(Wearer(self._bundle, profile), shown)
        self._profiles.save(profile)
        return turn

    def delete_profile(self, user: str) -> None:
        """Forget what was calibrated for `user`, for this model and for earlier ones."""
        paths = self._profiles.paths(user)
        if not paths:
            raise UnknownUserError(f"user: {user!r} has no profile, so there is none to delete.")
        for path in paths:
            path.unlink(missing_ok=True)

    def _wearer(self, user: str | None) -> Wearer:
        if user is not None and (profile := self._profiles.get(user)):
            return Wearer(self._bundle, profile)
        if user in self._trained:
            return self._trained[user]
        if user is None and len(self._trained) == 1:
            return next(iter(self._trained.values()))
        names = ", ".join(self.users)
        if user is None:
            raise UnknownUserError(f"user: each person has their own model. Name one of {names}.")
        if self._profiles.paths(user):
            raise UnknownUserError(
                f"user: the profile of {user!r} was fitted for another model. Calibrate again."
            )
        fixes = [f"name one of {names}"] if names else []
        if None in self._trained or len(self._trained) == 1:
            fixes.append("leave it out")
        raise UnknownUserError(
            f"user: {user!r} is unknown. Calibrate that user, or {' or '.join(fixes)}."
        )

    def _demonstration(
        self, examples: Examples, acc: Mapping[str, Any] | None, known: Sequence[str]
    ) -> Demonstration:
        gestures, stretches = list(known), []

        def code(name: object) -> int:
            gesture = check_name(str(name), "gesture")
            if gesture not in gestures:
                gestures.append(gesture)
            return gestures.index(gesture)

        if isinstance(examples, Mapping):
            for name, values in examples.items():
                motion = (acc or {}).get(name)
                pair = checked_samples(
                    self._front_end, values, motion, self.window, f"emg of {name}"
                )
                stretches.append((*pair, np.full(len(pair[0]), code(name))))
        else:
            for recording in examples:
                if not isinstance(recording, Recording):
                    raise MyoflowError("examples: give {gesture: samples}, or a list of Recording.")
                source = recording.source
                check_rate(self._front_end.signal, recording.rate, source)
                pair = checked_samples(self._front_end, recording.emg, recording.acc, 1, source)
                table = np.full(len(recording.gestures) + 1, UNLABELLED)
                for used in np.unique(recording.labels[recording.labels != UNLABELLED]):
                    table[used] = code(recording.gestures[used])
                stretches.append((*pair, table[recording.labels]))
        if not any((labels != UNLABELLED).any() for *_, labels in stretches):
            raise MyoflowError("calibration: no sample has a label. Show each gesture once.")
        check_kind(self._bundle, [emg for emg, *_ in stretches], "calibration")
        return Demonstration.join(self._bundle, stretches, gestures)

    def _warm_up(self, folder: Path) -> None:
        """Load the compiled kernels now, and find out now if the parts do not fit together."""
        self._bundle.calibrator.warm_up()
        softmax(np.zeros((1, 2)))
        noise = np.random.default_rng(0).random((self.context, self.channels + self.acc_channels))
        emg, acc = np.hsplit(noise, [self.channels])
        ends = range(self.context, self.context + 1)
        for wearer in self._trained.values():
            samples = checked_samples(self._front_end, emg * wearer.model.scale, acc, 0)
            try:
                windows = wearer.live_windows(*samples, ends)
                features = self._front_end(windows)
                probabilities = wearer.model.run(features, "probabilities")
                (decision,) = wearer.decide(probabilities, wearer.levels(windows), ends, "")
                wearer.model.run(features, "embedding")
                if not 0 <= decision.confidence <= 1.001:
                    raise ValueError("it answers NaN")
            except Exception as error:  # ONNX Runtime's errors share no narrower base
                raise MyoflowError(
                    f"{folder}: its network does not fit its manifest ({error}). Train it again."
                ) from None


class UnknownUserError(MyoflowError):
    """The `user` of a request picks no model."""
