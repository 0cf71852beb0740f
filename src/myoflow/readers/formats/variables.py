"""Named arrays, as MATLAB, NumPy, HDF5 and JSON files hold them."""

import re
from dataclasses import replace

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.readers import limits
from myoflow.readers.formats import trials
from myoflow.readers.raw_recording import NoSamples, RawRecording
from myoflow.readers.roles import TEXT_ROLES, in_series, role, words
from myoflow.readers.source import Source
from myoflow.readers.tables.columns import to_raw_recording
from myoflow.readers.tables.table import Table
from myoflow.recordings.dataset import natural_order

MAX_LIKELY_CHANNELS = 256
TURNED = "it was saved as channels × samples, and is read the other way round."
_RATES = {"fs", "rate", "srate", "sfreq", "sr", "freq", "frequency", "samplerate"}
_RATES |= {"samplingrate", "samplingfrequency", "samplingfreq", "sampleratehz", "fsamp"}
_TRIAL = re.compile(r"(^| )(trials?|reps?|repetitions?|takes?) [0-9]+$")
UNREAD = np.empty(0, object)
"""Stands for a variable of a type that cannot be read."""


def from_variables(name: str, variables: dict[str, Array], source: Source) -> RawRecording:
    """A struct's fields are named `struct.field`."""
    arrays = {key: np.squeeze(v) if v.ndim > 2 else v for key, v in variables.items() if v.size}
    if groups := _trial_groups(arrays, source):
        return trials.joined(name, [_from_arrays(name, group, source) for group in groups])
    return _from_arrays(name, arrays, source)


def _from_arrays(name: str, arrays: dict[str, Array], source: Source) -> RawRecording:
    rates = (
        float(values.flat[0])
        for key, values in arrays.items()
        if values.size == 1 and _is_real(values) and words(_field(key)).replace(" ", "") in _RATES
    )
    rate = next(rates, None)
    targets = {key: values for key, values in arrays.items() if _is_target(key, source)}
    arrays = {key: values for key, values in arrays.items() if key not in targets}
    tags = {_field(key): v for key, v in arrays.items() if _is_tag(key, source)}
    table = trials.table_of_rows(name, arrays, tags, source)
    if table is None:
        key = _signal(name, arrays, source)
        signal = None if key is None else arrays[key]
        if signal is not None and (stacked := trials.stacked(name, signal, tags, source.channels)):
            table = stacked
        else:
            table = _table(name, arrays, key, source)
        if signal is not None and source.channels in signal.shape:
            source = source.model_copy(update={"channels": None})
    titles, columns = numbered_columns(name, targets, len(table))
    table = replace(table, names=table.names + titles, columns=table.columns + columns, rate=rate)
    return to_raw_recording(name, table, source)


def numbered_columns(
    name: str, variables: dict[str, Array], samples: int
) -> tuple[list[str], list[Array]]:
    """Each vector under its own name, and the columns of a matrix `glove` as glove1, glove2…"""
    titles: list[str] = []
    columns: list[Array] = []
    for key, values in variables.items():
        field, values = key.rpartition(".")[2], np.atleast_2d(values)
        values = values.T if abs(len(values) - samples) > 1 else values
        if values.ndim > 2 or not _is_real(values) or abs(len(values) - samples) > 1:
            raise MyoflowError(
                f"{name}: the target {key} is a {values.dtype} array of {values.size} values, "
                f"beside {samples} samples of EMG. Save a row of numbers for each sample."
            )
        count = values.shape[1]
        titles += [f"{field}{i + 1}" for i in range(count)] if count > 1 else [field]
        columns += list(values[np.minimum(np.arange(samples), len(values) - 1)].T)
    return titles, columns


def _is_target(key: str, source: Source) -> bool:
    field = key.rpartition(".")[2]
    return any(
        words(field) == words(item) or in_series(field, item) or in_series(item, field)
        for item in source.targets or ()
    )


def _table(name: str, arrays: dict[str, Array], key: str | None, source: Source) -> Table:
    names: list[str] = []
    columns, turned = [], False
    channels = _channel_variables(arrays) if key is None else []
    if key is None:
        samples = max(arrays[channel].size for channel in channels)
    else:
        lengths = {v.size for k, v in arrays.items() if _role(k) in ("label", "time")}
        signal, turned = oriented(name, arrays[key], source.channels, lengths)
        samples, count = signal.shape
        # `emg` may pack several samples in a row, which `channels` then says.
        named = _role(key) == "emg" and source.channels in (None, count)
        names = [f"emg{i + 1}" if named else "" for i in range(count)]
        columns = list(signal.T)

    for full, values in arrays.items():
        field, kind = _field(full), _role(full)
        if full == key:
            continue
        if kind == "acc" and values.ndim == 2 and min(values.shape) > 1:
            if samples in values.shape:
                axes = values.T if len(values) == samples else values
                names += [f"acc{i + 1}" for i in range(len(axes))]
                columns += list(axes)
        elif values.size == 1 and _is_tag(full, source):
            names.append(field)
            columns.append(np.repeat(values.ravel(), samples))
        elif values.size == max(values.shape, default=1) > 1 and abs(values.size - samples) <= 1:
            # Beside a matrix of channels, another vector is read only if its role is known.
            if (
                key is None
                or _is_tag(full, source)
                or kind in ("time", "acc")
                or field == source.time_column
            ):
                names.append(field)
                columns.append(values.ravel()[np.minimum(np.arange(samples), values.size - 1)])
        elif full in channels or (kind == "label" and source.label_column is None):
            fix = "" if full in channels else ", or pass --read label_column=none"
            raise MyoflowError(
                f"{name}: {full} has {values.size} values for {samples} samples. "
                f"Save one for each sample{fix}."
            )
    return Table(names, columns, notes=(TURNED,) if turned else ())


def _trial_groups(arrays: dict[str, Array], source: Source) -> list[dict[str, Array]]:
    """Structs or groups that each hold one trial, with the file's single values added to each."""
    groups: dict[str, dict[str, Array]] = {}
    for key, values in arrays.items():
        groups.setdefault(key.rpartition(".")[0], {})[key] = values
    found = {
        place: group
        for place, group in groups.items()
        if any(_is_real(values) and values.size > 1 for values in group.values())
        and ("label" in map(_role, group) or _TRIAL.search(words(place)))
    }
    if len(found) < 2 or "." in (source.variable or ""):
        return []
    shared = {
        key: values
        for place, group in groups.items()
        for key, values in group.items()
        if place not in found and values.size == 1
    }
    return [found[place] | shared for place in sorted(found, key=natural_order)]


def oriented(
    name: str, signal: Array, channels: int | None, lengths: set[int]
) -> tuple[Array, bool]:
    """(samples, channels), and whether it lay the other way round.

    `lengths` are those of arrays with one value per sample.
    """
    if signal.ndim > 2 or not _is_real(signal):
        raise MyoflowError(
            f"{name}: its signal is a {signal.dtype} array of shape {signal.shape}. Save real "
            "numbers as samples × channels, or as trials × samples × channels."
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


def _field(key: str) -> str:
    """The name of its column. `acc.x` and `emg.left` need their group's name to be understood."""
    *groups, field = key.split(".")
    kind = role(groups[-1]) if groups else None
    if kind == "acc" and role(field) not in ("time", "acc"):
        return f"acc {field}"
    if kind == "emg" and field.isdigit():
        return f"emg {field}"
    return "label" if field.lower() == "y" and kind is None else field


def _role(key: str) -> str | None:
    return role(_field(key))


def _is_tag(key: str, source: Source) -> bool:
    asked = (getattr(source, f"{kind}_column") for kind in TEXT_ROLES)
    return _role(key) in TEXT_ROLES or _field(key) in asked


def _channel_variables(arrays: dict[str, Array]) -> list[str]:
    signals = [key for key, values in arrays.items() if _is_real(values) and values.size > 1]
    named = [key for key in signals if _role(key) in ("emg", "channel")]
    unknown = [key for key in signals if _role(key) is None]
    longest = max((arrays[key].size for key in unknown), default=0)
    return named or [key for key in unknown if arrays[key].size == longest]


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
    unknown = [key for key in unknown if not _is_tag(key, source)]
    if not named and not set(unknown) & set(matrices) and len(_channel_variables(arrays)) > 1:
        return None
    found = (
        [key for key in named if _field(key).lower() == "emg"]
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
