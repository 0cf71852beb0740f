"""The 3DC data set (Côté-Allard and others, 2019): one trial a file, labelled by its name."""

import numpy as np

from myoflow.recordings.entries import Entry
from myoflow.recordings.formats.text import read_table
from myoflow.recordings.naming import Named
from myoflow.recordings.sets import matching
from myoflow.recordings.source import Source
from myoflow.recordings.take import Take


def name_files(entries: list[Entry]) -> Named:
    files = matching(entries, "3dc")
    for _, said in files:
        said["repetition"] = str(int(said["repetition"]) + 1)
        if "user" in said:
            said["user"] = f"Participant{said['user']}"
    return files


def read(entry: Entry, source: Source) -> Take:
    table = read_table(entry, source)
    emg = table.numbers(range(len(table.names)), np.float32)
    return Take(emg, rate=1000.0, lines=table.lines)
