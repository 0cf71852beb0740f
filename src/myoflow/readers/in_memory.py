"""The public Recording, which can be made from arrays under the rules that hold for files."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.readers.cutting import Cutter
from myoflow.readers.raw_recording import Categorical, RawRecording
from myoflow.readers.source import Source
from myoflow.recordings import recording
from myoflow.recordings.writing import write_csv

_SURELY_NOT_CHANNELS = 256


class Recording(recording.Recording):
    """Evenly sampled, finite signal with no gap in it. A dropout starts a new Recording."""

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
        signal = _matrix("emg", emg)
        samples, channels = signal.shape
        if channels > max(samples, _SURELY_NOT_CHANNELS):
            raise MyoflowError(f"emg: its shape {signal.shape} is channels × samples. Pass emg.T.")
        raw = RawRecording(
            signal,
            labels=_tags("labels", labels, samples),
            repetitions=_tags("repetitions", repetitions, samples),
            acc=None if acc is None else _per_sample("acc", _matrix("acc", acc), samples),
        )
        if rate is None:
            raise MyoflowError("rate: it is missing. Give the sampling rate in Hz.")
        source = Source.from_config({"path": "array", "rate": rate, "repeated_rows": "keep"})
        (cut,) = Cutter(source).cut("array", raw, {"user": user, "session": session})
        return cls(**vars(cut))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Save it as `myoflow train` and `myoflow calibrate` read it."""
        write_csv(self, Path(path))


def _matrix(name: str, values: ArrayLike) -> Array:
    try:
        with np.errstate(over="ignore"):
            array = np.array(values, np.float32)
    except (TypeError, ValueError):
        raise MyoflowError(f"{name}: it is not an array of numbers. Pass one.") from None
    if array.ndim not in (1, 2) or not array.size:
        raise MyoflowError(f"{name}: its shape is {array.shape}. Pass (samples, channels).")
    if not (finite := np.isfinite(array)).all():
        raise MyoflowError(
            f"{name}: row {np.argwhere(~finite)[0, 0]} is NaN or infinite. "
            "Make one Recording of each unbroken stretch."
        )
    return array.reshape(len(array), -1)


def _tags(name: str, values: ArrayLike | None, samples: int) -> Categorical | None:
    if values is None:
        return None
    array = np.asarray(values)
    flat = np.repeat(array, samples) if array.ndim == 0 else array.ravel()
    return Categorical.of(_per_sample(name, flat, samples))


def _per_sample(name: str, array: Array, samples: int) -> Array:
    if len(array) != samples:
        raise MyoflowError(
            f"{name}: it has {len(array)} values, and emg has {samples} rows. "
            "Give one for each sample, with emg shaped (samples, channels)."
        )
    return array
