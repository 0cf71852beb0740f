"""XDF, as Lab Streaming Layer's recorder writes it, with markers as labels."""

import io
import logging
from dataclasses import replace
from logging.handlers import BufferingHandler
from typing import Any

import numpy as np
import pyxdf

from myoflow.errors import MyoflowError
from myoflow.readers import limits
from myoflow.readers.columns import to_raw_recording
from myoflow.readers.input_files import InputFile, parsing
from myoflow.readers.raw_recording import Categorical, NoSamples, RawRecording, latest
from myoflow.readers.roles import role
from myoflow.readers.source import Source
from myoflow.readers.table import Table

Stream = dict[str, Any]


def read(input_file: InputFile, source: Source) -> RawRecording:
    with parsing(input_file.name, "XDF file"):
        streams, notes = _load(input_file.read())
        regular = [s for s in streams if _rate(s) and _info(s, "channel_format") != "string"]
        if not regular:
            raise NoSamples(f"{input_file.name}: it has no stream of samples. Record it again.")
        named = [s for s in regular if "emg" in _roles(s)]
        signal = _one(input_file.name, named or regular, regular, source.variable, "variable")
        values, times = signal["time_series"], signal["time_stamps"]
        limits.check_channels(input_file.name, values.shape[1])
        others = [stream for stream in streams if stream is not signal]

        names = _channel_names(signal, values.shape[1])
        markers = [s for s in others if not _rate(s) or _info(s, "channel_format") == "string"]
        labels, wanted = None, source.label_column
        if wanted in [_info(stream, "name") for stream in markers] or (markers and not wanted):
            cues = _one(input_file.name, markers, markers, wanted, "label_column")
            # Half a sample's grace, or rounding would decide about a cue that falls on one.
            cued = np.searchsorted(cues["time_stamps"], times + 0.5 / _rate(signal)) - 1
            labels = Categorical.coded(cued, (row[0] for row in cues["time_series"]))
            source = source.model_copy(update={"label_column": None})
        motion = [s for s in regular if s is not signal and "acc" in _roles(s)]
        axes = [latest(s["time_series"], s["time_stamps"], times) for s in motion]

    table = Table(names, list(values.T), rate=_rate(signal), notes=notes)
    raw = to_raw_recording(input_file.name, table, source)
    raw = replace(raw, times=times, time_unit="s", unsure_clock=None)
    if axes and source.acc_columns is None:
        raw = replace(raw, acc=np.hstack(axes))
    return raw if labels is None else replace(raw, labels=labels)


def _load(data: bytes) -> tuple[list[Stream], tuple[str, ...]]:
    # pyxdf reads on past damage, and tells of it only in its log.
    log, findings = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**9)
    findings.setLevel(logging.ERROR)
    log.addHandler(findings)
    try:
        # Smoothing the stamps would hide short dropouts.
        streams, _ = pyxdf.load_xdf(io.BytesIO(data), dejitter_timestamps=False)
    finally:
        log.removeHandler(findings)
    notes = ("part of it is damaged, and is left out.",) if findings.buffer else ()
    return [stream for stream in streams if len(stream["time_stamps"])], notes


def _info(stream: Stream, key: str) -> str:
    return (stream["info"].get(key) or [""])[0] or ""


def _rate(stream: Stream) -> float:
    return float(_info(stream, "nominal_srate") or 0)


def _roles(stream: Stream) -> set[str | None]:
    return {role(_info(stream, "type")) or role(_info(stream, "name"))}


def _one(
    name: str, likely: list[Stream], possible: list[Stream], wanted: str | None, option: str
) -> Stream:
    found = [s for s in possible if _info(s, "name") == wanted] if wanted else likely
    if len(found) != 1:
        titles = [_info(stream, "name") for stream in possible]
        raise MyoflowError(
            f"{name}: it has the streams {', '.join(titles)}. "
            f"Choose one, as in --read {option}={titles[0]}."
        )
    return found[0]


def _channel_names(stream: Stream, count: int) -> list[str]:
    try:
        channels = stream["info"]["desc"][0]["channels"][0]["channel"]
        names = [channel["label"][0] or "" for channel in channels]
    except (TypeError, KeyError, IndexError):
        names = []
    if len(names) == count:
        return names
    return [f"emg{i + 1}" if "emg" in _roles(stream) else "" for i in range(count)]
