"""Myo Data Capture, which saves each sensor of one recording in a file of its own."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoflow.errors import MyoflowError
from myoflow.recordings.entries import Entry
from myoflow.recordings.source import Source
from myoflow.recordings.take import Take, latest

_NAME = re.compile(r"(?<=/)(emg|accelerometer|gyro|orientation|orientationEuler)(?=-\d{6,}\.csv$)")


def emg_file(entry: Entry) -> Entry:
    """The EMG that belongs with a lone file of motion, or else the file itself."""
    path = Path(_NAME.sub("emg", entry.location))
    if not is_motion(entry):
        return entry
    if not path.is_file():
        raise MyoflowError(f"{entry.name}: it holds motion and no EMG. Put {path.name} beside it.")
    return Entry.of(path)


def is_motion(entry: Entry) -> bool:
    match = _NAME.search(entry.location)
    return match is not None and match[0] != "emg"


def with_acceleration(take: Take, entry: Entry, others: dict[str, Entry], source: Source) -> Take:
    """`others` are the source's files, by location."""
    location = _NAME.sub("accelerometer", entry.location)
    if location == entry.location or take.times is None or source.acc_columns is not None:
        return take
    if location not in others and not Path(location).is_file():
        return take
    from myoflow.recordings.formats.text import read_table

    beside = others.get(location) or Entry.of(Path(location))
    table = read_table(beside, Source(path=source.path))
    rows = table.numbers(range(len(table.names)))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if rows.shape[1] != 4 or not len(rows):
        raise MyoflowError(
            f"{beside.name}: its rows are not timestamp,x,y,z. "
            "Mend it, or pass --read acc_columns=none."
        )
    notes = take.notes
    if len(rows) < len(table):
        notes += (f"{len(table) - len(rows)} damaged rows of {beside.name} are left out.",)
    return replace(take, acc=latest(rows[:, 1:], rows[:, 0], take.times), notes=notes)
