"""Named arrays, as MATLAB and NumPy files hold them."""

from dataclasses import replace

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.readers import limits
from myoflow.readers.columns import to_raw_recording
from myoflow.readers.raw_recording import NoSamples, RawRecording
from myoflow.readers.roles import TEXT_ROLES, role, words
from myoflow.readers.source import Source
from myoflow.readers.table import Table

MAX_LIKELY_CHANNELS = 256
TURNED = "it was saved as channels × samples, and is read the other way round."
_RATES = {"fs", "rate", "srate", "sfreq", "sr", "freq", "frequency", "samplerate"}
_RATES |= {"samplingrate", "samplingfrequency", "samplingfreq"}


def from_variables(name: str, variables: dict[str, Array], source: Source) -> RawRecording:
    """A struct's fields are named `struct.field`."""
    arrays = {key: np.squeeze(v) if v.ndim > 2 else v for key, v in variables.items() if v.size}
    key = _signal(name, arrays, source)
    names, columns, turned = [], [], False
    if key is None:
        samples = max(v.size for k, v in arrays.items() if _role(k) in ("emg", "channel"))
    else:
        lengths = {v.size for k, v in arrays.items() if _role(k) in ("label", "time")}
        signal, turned = oriented(name, arrays.pop(key), source.channels, lengths)
        samples, channels = signal.shape
        names = [f"emg{i + 1}" if _role(key) == "emg" else "" for i in range(channels)]
        columns = list(signal.T)

    rate = None
    asked = {getattr(source, f"{kind}_column") for kind in ("time", *TEXT_ROLES)}
    for full, values in arrays.items():
        field, kind = full.rpartition(".")[2], _role(full)
        if field == "y":
            field = kind = "label"
        if values.size == 1 and words(field).replace(" ", "") in _RATES and _is_real(values):
            rate = float(values.flat[0])
        elif kind == "acc" and values.ndim == 2 and min(values.shape) > 1:
            if samples in values.shape:
                axes = values.T if len(values) == samples else values
                names += [f"acc{i + 1}" for i in range(len(axes))]
                columns += list(axes)
        elif values.size == 1 and kind in TEXT_ROLES:
            names.append(field)
            columns.append(np.repeat(values.ravel(), samples))
        elif field in asked or kind in ("time", "acc", *TEXT_ROLES) or (key is None and kind):
            if values.size == max(values.shape, default=1) and abs(values.size - samples) <= 1:
                names.append(field)
                columns.append(values.ravel()[np.minimum(np.arange(samples), values.size - 1)])
            elif kind in ("label", "emg", "channel") and "none" not in asked:
                raise MyoflowError(
                    f"{name}: {full} has {values.size} values for {samples} samples. "
                    "Save one for each sample, or pass --read label_column=none."
                )
    raw = to_raw_recording(name, Table(names, columns, rate=rate), source)
    return replace(raw, notes=(*raw.notes, TURNED)) if turned else raw


def oriented(
    name: str, signal: Array, channels: int | None, lengths: set[int]
) -> tuple[Array, bool]:
    """(samples, channels), and whether it lay the other way round.

    `lengths` are those of arrays with one value per sample.
    """
    if signal.ndim > 2 or not _is_real(signal):
        raise MyoflowError(
            f"{name}: its signal is a {signal.dtype} array of shape {signal.shape}. Save real "
            "numbers as samples × channels, with one file for each trial."
        )
    if signal.ndim < 2:
        return signal.reshape(-1, 1), False
    rows, columns = signal.shape
    if channels in (rows, columns):
        turned = columns != channels
    elif (rows in lengths) != (columns in lengths):
        turned = columns in lengths
    elif columns <= rows or columns > MAX_LIKELY_CHANNELS or 1 < rows <= columns / 4:
        turned = columns > rows
    else:
        raise MyoflowError(
            f"{name}: an array of {rows} × {columns} could have either number of channels. "
            f"Pass --read channels={rows} or channels={columns}."
        )
    limits.check_channels(name, rows if turned else columns)
    return (signal.T if turned else signal), turned and rows > 1


def _role(key: str) -> str | None:
    return role(key.rpartition(".")[2])


def _is_real(values: Array) -> bool:
    return values.dtype.kind in "iuf"


def _signal(name: str, arrays: dict[str, Array], source: Source) -> str | None:
    """The variable that holds the EMG, or None where each channel has its own."""
    if source.variable is not None:
        found = [key for key in arrays if source.variable in (key, key.rpartition(".")[2])]
        if len(found) != 1:
            raise MyoflowError(
                f"{name}: it has no one variable {source.variable}. "
                f"Choose from {', '.join(arrays)}."
            )
        return found[0]
    signals = [key for key, values in arrays.items() if _is_real(values) and values.size > 1]
    matrices = [key for key in signals if arrays[key].size > max(arrays[key].shape)]
    named = [key for key in signals if _role(key) in ("emg", "channel")]
    if len(named) > 1 and not set(named) & set(matrices):
        return None
    unknown = [key for key in signals if _role(key) is None or key.lower() == "x"]
    found = (
        [key for key in named if key.lower() == "emg"]
        or named
        or [key for key in unknown if key in matrices]
        or unknown
    )
    if not found:
        raise NoSamples(
            f"{name}: it holds no array of samples. Save one called emg, as plain numbers "
            "and not as a table or cell array."
        )
    if len(found) > 1:
        raise MyoflowError(
            f"{name}: any of {', '.join(found[:20])} could be the EMG. "
            f"Pass --read variable={found[0]} or another."
        )
    return found[0]
