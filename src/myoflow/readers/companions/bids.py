"""BIDS: people and sessions in a file's name, and channels and events in tables beside it."""

import csv
import re
from dataclasses import replace

from myoflow.errors import MyoflowError
from myoflow.readers.input_files import InputFile, parsing
from myoflow.readers.labelling import Event, with_events
from myoflow.readers.raw_recording import RawRecording
from myoflow.readers.source import Source

_NAME = re.compile(r"sub-[^_]+(_[a-zA-Z]+-[^_]+)*_(emg|eeg|ieeg)\.(edf|bdf)")
_ROLES = {"EMG": "emg", "ACCEL": "acc"}
_LABEL_COLUMNS = ("trial_type", "value", "label", "gesture")
_DEEPEST = 4  # root/sub/ses/emg
Rows = list[dict[str, str]]


def is_recording(input_file: InputFile) -> bool:
    return bool(_NAME.fullmatch(input_file.basename))


def entities(input_file: InputFile) -> dict[str, str]:
    """`sub-01_task-grip_emg.edf` -> {sub: 01, task: grip}"""
    return dict(part.split("-", 1) for part in input_file.stem.split("_") if "-" in part)


def path_fields(input_file: InputFile) -> dict[str, str]:
    found = entities(input_file)
    session = f"ses-{found['ses']}" if "ses" in found else "1"
    return {"user": f"sub-{found['sub']}", "session": session}


def read(input_file: InputFile, source: Source) -> RawRecording:
    from myoflow.readers.formats import edf

    channels = _table(input_file, "channels")
    roles = {
        row["name"]: _ROLES.get(row.get("type", "").upper(), "other")
        for row in (_rows(channels) if channels else [])
        if "name" in row
    }
    events = _table(input_file, "events")
    rows = _rows(events) if events else []
    usual = (key for key in _LABEL_COLUMNS if any(row.get(key) for row in rows))
    column = source.label_column or next(usual, None)
    if not (events and rows and column in rows[0]):
        raw = edf.read(input_file, source, roles)
        others = [
            key for key in (rows[0] if rows else ()) if key not in ("onset", "duration", "sample")
        ]
        if raw.columns and others and source.label_column is None:
            advice = tuple(f"label_column={key}" for key in others)
            return replace(raw, columns=replace(raw.columns, label_advice=advice))
        return raw
    raw = edf.read(input_file, source.model_copy(update={"label_column": "none"}), roles)
    with parsing(events.name, "table of events"):
        if "onset" not in rows[0]:
            raise MyoflowError(f"{events.name}: it has no column onset. Add one, in seconds.")
        cues = [
            Event(float(row["onset"]), float(row.get("duration") or 0), row[column])
            for row in rows
            if row["onset"]
        ]
    return with_events(raw, cues, raw.rate or 1, f"the {column} events of its events.tsv")


def _table(input_file: InputFile, kind: str) -> InputFile | None:
    """The nearest that applies. One in a folder above serves every file that it names."""
    folder, named = input_file.folder, entities(input_file).items()
    for _ in range(_DEEPEST):
        found = [
            file
            for name, file in input_file.files_in(folder).items()
            if name.rpartition("_")[2] == f"{kind}.tsv" and entities(file).items() <= named
        ]
        if found:
            return max(found, key=lambda file: len(file.basename))
        folder, _, left = folder.rpartition("/")
        if not re.fullmatch(r"emg|i?eeg|(sub|ses)-.+", left):
            break
    return None


def _rows(table: InputFile) -> Rows:
    with parsing(table.name, "table"):
        lines = table.read().decode("utf-8-sig", "replace").splitlines()
        return [
            {key.strip(): "" if cell == "n/a" else cell for key, cell in row.items() if key}
            for row in csv.DictReader(lines, delimiter="\t", restval="")
        ]
