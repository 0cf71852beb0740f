"""EDF and BDF, with annotations as labels."""

import warnings
from dataclasses import replace
from typing import Any

import edfio
import numpy as np

from myoflow.errors import MyoflowError
from myoflow.readers import limits
from myoflow.readers.columns import asked_for, to_raw_recording
from myoflow.readers.input_files import InputFile, parsing
from myoflow.readers.raw_recording import Categorical, RawRecording
from myoflow.readers.roles import TEXT_ROLES, role
from myoflow.readers.source import Source
from myoflow.readers.table import Table


def read(input_file: InputFile, source: Source) -> RawRecording:
    data = input_file.read()
    with (
        parsing(input_file.name, "EDF or BDF file"),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        load = edfio.read_bdf if data.startswith(b"\xff") else edfio.read_edf
        file = load(data, header_encoding="latin-1")
        if not file.is_continuous:
            raise MyoflowError(
                f"{input_file.name}: it is an interrupted recording (EDF+D). "
                "Export each unbroken part as a file of its own."
            )
        signals = file.signals
        names = [signal.label for signal in signals]
        asked = asked_for(input_file.name, names, source)
        taken = {index for columns in asked.values() for index in columns}
        kinds = ["asked" if i in taken else _kind(signal) for i, signal in enumerate(signals)]
        emg = asked.get("emg") or _emg(input_file.name, kinds)
        moving = [i for i, kind in enumerate(kinds) if kind == "acc" and signals[i].digital.any()]
        acc = asked.get("acc", moving)
        limits.check_channels(input_file.name, len(emg))
        rate = _one_rate(input_file.name, [signals[i] for i in emg])

        samples = len(signals[emg[0]].digital)
        columns = [np.broadcast_to(np.nan, samples)] * len(signals)
        for index in {*emg, *acc, *taken, *(i for i, k in enumerate(kinds) if k in TEXT_ROLES)}:
            values = signals[index].data
            if index not in emg and index not in acc:
                values = np.round(values)  # scaling leaves a label a little off its whole number
            columns[index] = values[np.arange(samples) * len(values) // max(1, samples)]
        annotations = file.annotations

    notes = tuple(" ".join(str(warning.message).split()) for warning in caught)
    numbers = {"emg_columns": emg, "acc_columns": acc}
    chosen = {option: tuple(str(i + 1) for i in found) for option, found in numbers.items()}
    table = Table(names, columns, rate=rate, notes=notes)
    raw = to_raw_recording(input_file.name, table, source.model_copy(update=chosen))
    if "emg" not in asked and len({names[i] for i in emg}) == len(emg):
        raw = replace(raw, channel_names=tuple(names[i].lower() for i in emg))
    if annotations and raw.labels is None and source.label_column is None:
        raw = replace(raw, labels=_labels(annotations, samples, rate))
    return raw


def _kind(signal: Any) -> str | None:
    """Labels are cut at 16 letters, so the transducer and the unit may be all that tells."""
    kinds = [role(signal.label), role(signal.transducer_type)]
    if signal.physical_dimension.lower() in ("g", "m/s2", "m/s^2"):
        kinds.append("acc")
    return next((kind for kind in kinds if kind not in (None, "channel")), None)


def _emg(name: str, kinds: list[str | None]) -> list[int]:
    for wanted in ("emg", None):
        if found := [i for i, kind in enumerate(kinds) if kind == wanted]:
            return found
    raise MyoflowError(f"{name}: none of its signals is EMG. Choose with --read emg_columns=1-8.")


def _one_rate(name: str, signals: list[Any]) -> float:
    rates = {signal.sampling_frequency: signal.label for signal in signals}
    if len(rates) > 1:
        found = ", ".join(f"{label} at {rate:g} Hz" for rate, label in rates.items())
        raise MyoflowError(
            f"{name}: its signals differ in rate ({found}). "
            "Choose those of one rate with --read emg_columns=…"
        )
    return float(next(iter(rates)))


def _labels(annotations: Any, samples: int, rate: float) -> Categorical:
    """An annotation holds for its duration, or without one until the next."""
    codes = np.full(samples, -1, np.int32)
    # Marks such as "Recording starts" stand beside gestures that have durations.
    events = [event for event in annotations if event.duration] or list(annotations)
    ends = [event.onset for event in events[1:]] + [np.inf]
    for code, (event, following) in enumerate(zip(events, ends, strict=True)):
        end = event.onset + event.duration if event.duration else following
        start, stop = np.clip(np.round(np.array([event.onset, end]) * rate), 0, samples)
        codes[int(start) : int(stop)] = code
    return Categorical.coded(codes, (event.text for event in events))
