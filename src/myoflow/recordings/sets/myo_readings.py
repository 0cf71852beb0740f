"""aljazfrancic/myo-readings-dataset (MIT): one file per gesture, alternating with rest."""

import numpy as np

from myoflow.errors import MyoflowError
from myoflow.recordings.entries import Entry
from myoflow.recordings.formats.text import read_table
from myoflow.recordings.naming import Named
from myoflow.recordings.sets import matching
from myoflow.recordings.source import Source
from myoflow.recordings.take import Tags, Take, from_next, run_starts

GESTURES = (
    "rest",
    "flexion",
    "extension",
    "radial-deviation",
    "ulnar-deviation",
    "pronation",
    "supination",
    "fist",
)


def name_files(entries: list[Entry]) -> Named:
    return matching(entries, "myo-readings")


def read(entry: Entry, source: Source) -> Take:
    table = read_table(entry, source)
    if len(table.names) != 9:
        raise MyoflowError(
            f"{entry.name}: it has {len(table.names)} columns, not eight samples and a label. "
            "Download it again."
        )
    values = table.numbers(range(9), np.float32)
    emg, label = values[:, :8], values[:, 8]
    # Two broken rows can join up to the right length, so the values are checked as well.
    gesture = int(entry.name[-len("0.txt")])
    sound = np.isin(label, (0, gesture)) & (np.abs(emg) <= 128).all(axis=1)
    emg[~sound] = np.nan
    codes = from_next(label, sound).astype(np.int32) if sound.any() else np.zeros(len(emg), int)

    # As in Ninapro, a rest belongs to the repetition that follows it.
    onsets = np.zeros(len(codes), np.int32)
    onsets[run_starts(codes)] = 1
    moving = codes != 0
    repetitions = from_next(np.cumsum(onsets * moving), moving) if moving.any() else codes + 1
    return Take(
        emg,
        rate=200.0,
        labels=Tags(codes, GESTURES),
        repetitions=Tags.of(repetitions),
        lines=table.lines,
    )
