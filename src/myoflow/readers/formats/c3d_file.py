"""C3D, as motion capture saves it: the analogue channels, with events as labels."""

import io
import warnings
from functools import partial
from typing import Any

import c3d
import numpy as np

from myoflow.readers.formats.signals import Channel, from_channels
from myoflow.readers.input_files import InputFile, parsing
from myoflow.readers.labelling import Event, with_events
from myoflow.readers.raw_recording import NoSamples, RawRecording
from myoflow.readers.source import Source


def read(input_file: InputFile, source: Source) -> RawRecording:
    name = input_file.name
    with parsing(name, "C3D file"), warnings.catch_warnings(action="ignore"):
        file = c3d.Reader(io.BytesIO(input_file.read()))
        count = int(file.analog_used)
        frames = (
            [analog for _, _, analog in file.read_frames()]
            if count and file.analog_per_frame
            else []
        )
        if not frames:
            raise NoSamples(f"{name}: it has no analogue signals. Export it with the EMG.")
        described = (
            _texts(file, f"ANALOG:{key}", count) for key in ("LABELS", "UNITS", "DESCRIPTIONS")
        )
        channels = [
            Channel(label, unit, float(file.analog_rate), partial(np.asarray, signal), description)
            for label, unit, description, signal in zip(*described, np.hstack(frames), strict=True)
        ]
        events, cut_short = _events(file), len(frames) < file.frame_count
    raw = from_channels(name, channels, source)
    if cut_short:
        raw = raw.noting("it is shorter than its header says.")
    if raw.labels is None and source.label_column is None and raw.rate:
        return with_events(raw, events, raw.rate, "its events")
    return raw


def _texts(file: Any, key: str, count: int) -> list[str]:
    parameter = file.get(key)
    texts: Any = (
        [] if parameter is None or not parameter.num_elements else np.ravel(parameter.string_array)
    )
    return [*(str(text).strip("\0 ") for text in texts), *[""] * count][:count]


def _events(file: Any) -> list[Event]:
    if (times := file.get("EVENT:TIMES")) is None or not times.num_elements:
        return []
    # Minutes and seconds since the capture's first frame, which a cropped file no longer holds.
    seconds = np.reshape(times.float_array, (-1, 2)) @ [60, 1]
    seconds -= (int(file.first_frame) - 1) / float(file.point_rate)
    labels = _texts(file, "EVENT:LABELS", len(seconds))
    return [Event(onset, None, label) for onset, label in zip(seconds, labels, strict=True)]
