"""One unbroken stretch of signal."""

import os
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from myoflow.arrays import Array

UNLABELLED = -1


@dataclass(frozen=True, eq=False)
class Recording:
    """Evenly sampled, finite signal with no gap in it. A dropout starts a new Recording."""

    emg: Array
    """(samples, channels), float32, in the device's own units."""
    rate: float
    labels: Array
    """(samples,), an index into `gestures`, or UNLABELLED."""
    gestures: tuple[str, ...]
    repetitions: Array
    """(samples,), counted from 1 within a person's session."""
    acc: Array | None = None
    """(samples, axes), float32: the latest reading at each EMG sample."""
    user: str = "user"
    session: str = "1"
    source: str = "array"
    """The file that it came from, relative to the data set's root."""
    offset: int = 0
    """How many of that file's samples come before it."""

    @classmethod
    def from_arrays(
        cls,
        emg: ArrayLike,
        rate: float,
        labels: ArrayLike | None = None,
        *,
        repetitions: ArrayLike | None = None,
        acc: ArrayLike | None = None,
        user: str = "user",
        session: str = "1",
    ) -> "Recording":
        """Check and convert `emg`, shaped (samples, channels), and what goes with it.

        `labels` and `repetitions` hold one value per sample, or one for all. Without
        `repetitions`, each unbroken run of a label is one.
        """
        from myoflow.recordings.in_memory import from_arrays

        return from_arrays(emg, rate, labels, repetitions, acc, user, session)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Save it as `myoflow train` and `myoflow calibrate` read it."""
        from myoflow.recordings.writing import write_csv

        write_csv(self, Path(path))
