"""Fitting a wearer's profile from a few seconds of their signal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.front_ends.windowing import batches
from myoflow.runtime.activity import Activity
from myoflow.runtime.bundle import Bundle
from myoflow.runtime.profiles import Profile
from myoflow.runtime.wearer import Wearer
from myoflow.signal.rings import rotation
from myoflow.signal.windows import SETTLE_MS, Windows, run_bounds, settled_ends

_MAX_WINDOWS = 2000
_STRIDE_MS = 25
_PROOF = 2
"""A turn must fit so many times better than none. A wrong one costs more than a missed one."""


@dataclass(frozen=True, eq=False)
class CalibrationData:
    """A wearer's labelled signal. The windows' labels index `gestures`."""

    emg: Array
    acc: Array
    windows: Windows
    gestures: tuple[str, ...]

    @classmethod
    def join(
        cls,
        bundle: Bundle,
        stretches: Sequence[tuple[Array, Array, Array]],
        gestures: Sequence[str],
    ) -> "CalibrationData":
        """From unbroken stretches of (emg, acc, labels)."""
        emg, acc, labels = (np.concatenate(column) for column in zip(*stretches, strict=True))
        lengths = [len(stretch[0]) for stretch in stretches]
        origins = np.repeat(np.cumsum(lengths) - lengths, lengths)
        starts, stops = run_bounds(labels, origins)
        signal = bundle.front_end.signal
        settle, stride = signal.samples(SETTLE_MS), max(signal.samples(_STRIDE_MS), 1)
        ends, _ = settled_ends(starts, stops, labels[starts], settle, stride)
        one = np.zeros_like(ends)
        windows = Windows(origins[ends - 1], ends, labels[ends - 1].astype(int), one, one)
        return cls(emg, acc, windows.thinned(_MAX_WINDOWS), tuple(gestures))

    def cut_for(self, wearer: Wearer) -> Iterator[Array]:
        """The front end's input, a batch at a time."""
        starts, ends = self.windows.starts, self.windows.ends
        for batch in batches(len(ends), wearer.bundle.front_end):
            yield wearer.windows(self.emg, self.acc, starts[batch], ends[batch])


def fit_profile(bundle: Bundle, user: str, calibration: CalibrationData) -> Profile:
    wearer = Wearer.uncalibrated(bundle, base_model(bundle, user, calibration))
    parts = [
        (wearer.model.run(bundle.front_end(windows), "embedding"), wearer.levels(windows))
        for windows in calibration.cut_for(wearer)
    ]
    embeddings, levels = map(np.concatenate, zip(*parts, strict=True))
    labels, count = calibration.windows.labels, len(calibration.gestures)
    head = bundle.calibrator.fit(wearer.model.prior, embeddings, labels, count)
    activity = Activity.fit(levels, labels, count)
    return Profile(user, wearer.profile.model, calibration.gestures, activity, head)


def base_model(bundle: Bundle, user: str, calibration: CalibrationData) -> int:
    """The user's own network, else the pooled one, else the one that reads them best."""
    owners = [model.user for model in bundle.models]
    for owner in (user, None):
        if owner in owners:
            return owners.index(owner)
    few = calibration.windows.thinned(max(600 // len(owners), 24))
    truth = few.labels[:, None] == np.arange(len(bundle.gestures))

    def belief(index: int) -> float:
        wearer = Wearer.uncalibrated(bundle, index)
        probabilities = wearer.probabilities(calibration.emg, calibration.acc, few.starts, few.ends)
        return float(probabilities[truth].sum())

    return max(range(len(owners)), key=belief) if len(owners) > 1 else 0


def find_turn(wearer: Wearer, calibration: CalibrationData) -> tuple[Profile, float]:
    """The profile that undoes a turn of the band, and that turn in electrodes."""
    signal = wearer.bundle.front_end.signal
    if not signal.rings:
        raise MyoflowError(
            "realign: the model was not told that its electrodes form a ring. "
            "Train with `dataset.rings`, such as [8], or calibrate with every gesture."
        )
    plain = replace(wearer, profile=replace(wearer.profile, mixing=None))
    labels = calibration.windows.labels
    levels = np.concatenate([plain.levels(windows) for windows in calibration.cut_for(plain)])
    held = Activity.fit(levels, labels, len(calibration.gestures)).patterns
    known = wearer.profile.activity.patterns
    telling = [
        label
        for label in np.unique(labels)
        if label < len(known)
        and known[label].any()
        and calibration.gestures[label] != wearer.bundle.rest
    ]
    if not telling:
        raise MyoflowError("realign: hold a gesture that the model knows, other than rest.")

    size = signal.rings[0]

    def mismatch(turn: int) -> float:
        ratio = np.log(held[telling] @ rotation(signal, -turn) + 1e-6)
        spread = float((ratio - np.log(known[telling] + 1e-6)).var(axis=1).sum())
        return spread * (_PROOF if turn else 1)

    # Whole electrodes only: blending raw neighbours would invent a correlation between them.
    turn = min(sorted(range(-(size // 2), size - size // 2), key=abs), key=mismatch)
    return replace(wearer.profile, mixing=rotation(signal, -turn)), float(turn)
