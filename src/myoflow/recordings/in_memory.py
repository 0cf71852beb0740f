"""A Recording from arrays, under the rules that hold for files."""

import numpy as np
from numpy.typing import ArrayLike

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.recordings.cutting import Cutter
from myoflow.recordings.recording import Recording
from myoflow.recordings.source import Source
from myoflow.recordings.take import Tags, Take

_SURELY_NOT_CHANNELS = 256


def from_arrays(
    emg: ArrayLike,
    rate: float,
    labels: ArrayLike | None,
    repetitions: ArrayLike | None,
    acc: ArrayLike | None,
    user: str,
    session: str,
) -> Recording:
    signal = _matrix("emg", emg)
    samples, channels = signal.shape
    if channels > max(samples, _SURELY_NOT_CHANNELS):
        raise MyoflowError(f"emg: its shape {signal.shape} is channels × samples. Pass emg.T.")
    take = Take(
        signal,
        labels=_tags("labels", labels, samples),
        repetitions=_tags("repetitions", repetitions, samples),
        acc=None if acc is None else _per_sample("acc", _matrix("acc", acc), samples),
    )
    if rate is None:
        raise MyoflowError("rate: it is missing. Give the sampling rate in Hz.")
    source = Source.from_config({"path": "array", "rate": rate, "repeated_rows": "keep"})
    (recording,) = Cutter(source).cut("array", take, {"user": user, "session": session})
    return recording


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


def _tags(name: str, values: ArrayLike | None, samples: int) -> Tags | None:
    if values is None:
        return None
    array = np.asarray(values)
    flat = np.repeat(array, samples) if array.ndim == 0 else array.ravel()
    return Tags.of(_per_sample(name, flat, samples))


def _per_sample(name: str, array: Array, samples: int) -> Array:
    if len(array) != samples:
        raise MyoflowError(
            f"{name}: it has {len(array)} values, and emg has {samples} rows. "
            "Give one for each sample, with emg shaped (samples, channels)."
        )
    return array
