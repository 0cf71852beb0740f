"""Public data sets, each with a layout and quirks of its own.

Every module here has `name_files(entries)`, which picks its files and says whose they are, and
`read(entry, source)`, which gives a Take.
"""

import re
from pathlib import Path

from myoflow.recordings.entries import Entry, entries_under

MODULES = {
    "handsigns": "handsigns",
    "ninapro": "ninapro",
    "myo-readings": "myo_readings",
    "myo-signs": "myo_signs",
    "3dc": "three_dc",
}
HANDSIGNS_HEADER = b"time,c0,c1,c2,c3,c4,c5,c6,c7,label,exp"
LAYOUTS = {
    "ninapro": re.compile(
        r"/S(?P<user>\d+)_(A\d_E(?P<db1_exercise>[123])|E(?P<exercise>[123])_A\d)\.mat$", re.I
    ),
    "myo-readings": re.compile(
        r"/_readings_right_hand/(?P<user>[^/]+)-(?P<session>\d+)/[0-7]\.txt$"
    ),
    "myo-signs": re.compile(
        r"/((?P<user>[^/]+)/)?\[\d+\](?P<time>\d{4}-\d\d-\d\d[^/]+)_(?P<label>\d+)\.csv$"
    ),
    "3dc": re.compile(
        r"/(Participant(?P<user>\d+)/)?((?P<session>train|test)/)?(EMG/)?"
        r"3dc_EMG_gesture_(?P<repetition>\d+)_(?P<label>\d+)\.txt$"
    ),
}


def matching(entries: list[Entry], layout: str) -> list[tuple[Entry, dict[str, str]]]:
    """The files of a layout, each with what its path says."""
    matches = ((entry, LAYOUTS[layout].search(entry.location)) for entry in entries)
    return [
        (entry, {field: text for field, text in match.groupdict().items() if text})
        for entry, match in matches
        if match
    ]


def format_of(entries: list[Entry]) -> str | None:
    """The public set that these files belong to, if any."""
    for name, layout in LAYOUTS.items():
        if any(layout.search(entry.location) for entry in entries):
            return name
    if len(entries) == 1 and entries[0].read(len(HANDSIGNS_HEADER)) == HANDSIGNS_HEADER:
        return "handsigns"
    return None


def recognise(path: Path) -> str | None:
    """The name of the config in conf/dataset that fits the files at `path`, if any."""
    with entries_under(path) as entries:
        found = format_of(entries)
        if found == "ninapro":
            from myoflow.recordings.sets.ninapro import database

            return database(entries)
        return found
