"""The Python face of a bundle."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from myoflow.errors import MyoflowError
from myoflow.recordings.recording import UNLABELLED, Recording
from myoflow.runtime.calibration import CalibrationData, base_model, find_turn, fit_profile
from myoflow.runtime.checks import check_kind, check_rate, check_units, checked_samples
from myoflow.runtime.decision import Decision
from myoflow.runtime.decoder import Decoder
from myoflow.runtime.loaded_model import LoadedModel, UnknownUserError
from myoflow.runtime.profiles import check_name
from myoflow.runtime.stream import Stream
from myoflow.runtime.wearer import Wearer

Examples = Mapping[str, Any] | Iterable[Recording]
"""Labelled recordings, or each gesture's samples shaped (samples, channels)."""


class Recognizer:
    """A trained model and its wearers' profiles. Safe to share between threads."""

    def __init__(self, model: LoadedModel) -> None:
        self._model = model
        self._bundle = bundle = model.bundle
        self._front_end = bundle.front_end
        self._profiles = model.profiles
        self.method = bundle.method
        self.version = model.version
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
        return cls(LoadedModel(path, profiles))

    @property
    def users(self) -> list[str]:
        """Everyone with a model or a profile of their own."""
        return self._model.users

    @property
    def profiles(self) -> list[str]:
        """Everyone who has calibrated."""
        return self._profiles.users()

    def predict(
        self, emg: Any, user: str | None = None, *, acc: Any = None, rate: float | None = None
    ) -> Decision:
        """Decide on the end of `emg`, shaped (samples, channels) and at least a window long."""
        check_rate(self._front_end.signal, rate)
        wearer = self._model.wearer(user)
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
        return Stream(Decoder(self._model, user, reject_below, vote))

    def calibrate(
        self, examples: Examples, user: str, *, acc: Mapping[str, Any] | None = None
    ) -> tuple[str, ...]:
        """Fit and store `user`'s profile from a repetition of each gesture; new ones are welcome.

        Returns the user's gestures. One that is not shown keeps its trained description.
        """
        check_name(user, "user")
        calibration = self._calibration_data(examples, acc, self.gestures)
        profile = fit_profile(self._bundle, user, calibration)
        self._profiles.save(profile)
        return profile.gestures

    def realign(
        self, examples: Examples, user: str, *, acc: Mapping[str, Any] | None = None
    ) -> float:
        """Correct for a band put back turned, from one held gesture.

        Returns the turn in electrodes, which is stored in `user`'s profile.
        """
        profile = self._profiles.get(user)
        calibration = self._calibration_data(
            examples, acc, profile.gestures if profile else self.gestures
        )
        if profile is None:
            index = base_model(self._bundle, user, calibration)
            profile = replace(Wearer.uncalibrated(self._bundle, index).profile, user=user)
        profile, turn = find_turn(Wearer(self._bundle, profile), calibration)
        self._profiles.save(profile)
        return turn

    def delete_profile(self, user: str) -> None:
        """Forget what was calibrated for `user`, for this model and for earlier ones."""
        paths = self._profiles.paths(user)
        if not paths:
            raise UnknownUserError(f"user: {user!r} has no profile, so there is none to delete.")
        for path in paths:
            path.unlink(missing_ok=True)

    def _calibration_data(
        self, examples: Examples, acc: Mapping[str, Any] | None, known: Sequence[str]
    ) -> CalibrationData:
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
        return CalibrationData.join(self._bundle, stretches, gestures)
