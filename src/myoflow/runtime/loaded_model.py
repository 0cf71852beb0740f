"""A warm bundle with its wearers' profiles: what a Recognizer, a server and a command share."""

import os
from pathlib import Path

import numpy as np

from myoflow.errors import MyoflowError
from myoflow.runtime.bundle import Bundle
from myoflow.runtime.checks import checked_samples
from myoflow.runtime.profiles import ProfileStore
from myoflow.runtime.wearer import Wearer, softmax

Folder = str | os.PathLike[str]


class LoadedModel:
    """Safe to share between threads."""

    def __init__(self, path: Folder, profiles: Folder | None = None) -> None:
        """Profiles are kept inside the bundle, or in `profiles`."""
        folder = Path(path).absolute()
        self.bundle = bundle = Bundle.load(folder)
        self.front_end = bundle.front_end
        self.version = f"{bundle.method}-{bundle.manifest.id}"
        root = Path(profiles or folder / "profiles").absolute()
        self.profiles = ProfileStore(root, bundle.manifest.id)
        self._trained = {
            m.user: Wearer.uncalibrated(bundle, i) for i, m in enumerate(bundle.models)
        }
        self._warm_up(folder)

    @property
    def users(self) -> list[str]:
        """Everyone with a model or a profile of their own."""
        return sorted({*filter(None, self._trained), *self.profiles.users()})

    def wearer(self, user: str | None) -> Wearer:
        if user is not None and (profile := self.profiles.get(user)):
            return Wearer(self.bundle, profile)
        if user in self._trained:
            return self._trained[user]
        if user is None and len(self._trained) == 1:
            return next(iter(self._trained.values()))
        names = ", ".join(self.users)
        if user is None:
            raise UnknownUserError(f"user: each person has their own model. Name one of {names}.")
        if self.profiles.paths(user):
            raise UnknownUserError(
                f"user: the profile of {user!r} was fitted for another model. Calibrate again."
            )
        fixes = [f"name one of {names}"] if names else []
        if None in self._trained or len(self._trained) == 1:
            fixes.append("leave it out")
        raise UnknownUserError(
            f"user: {user!r} is unknown. Calibrate that user, or {' or '.join(fixes)}."
        )

    def _warm_up(self, folder: Path) -> None:
        """Load the compiled kernels now, and find out now if the parts do not fit together."""
        self.bundle.calibrator.warm_up()
        softmax(np.zeros((1, 2)))
        context, channels = self.front_end.context, self.front_end.signal.channels
        noise = np.random.default_rng(0).random((context, channels + self.front_end.acc_channels))
        emg, acc = np.hsplit(noise, [channels])
        ends = range(context, context + 1)
        for wearer in self._trained.values():
            samples = checked_samples(self.front_end, emg * wearer.model.scale, acc, 0)
            try:
                windows = wearer.live_windows(*samples, ends)
                features = self.front_end(windows)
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
