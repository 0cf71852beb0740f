"""Telling the public data sets by the names of their files."""

import re

from myoflow.readers.input_files import InputFile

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


def matching(input_files: list[InputFile], layout: str) -> list[tuple[InputFile, dict[str, str]]]:
    """The files of a layout, each with what its path says."""
    matches = (
        (input_file, LAYOUTS[layout].search(input_file.location)) for input_file in input_files
    )
    return [
        (input_file, {field: text for field, text in match.groupdict().items() if text})
        for input_file, match in matches
        if match
    ]


def format_of(input_files: list[InputFile]) -> str | None:
    """The public set that these files belong to, if any."""
    for name, layout in LAYOUTS.items():
        if any(layout.search(input_file.location) for input_file in input_files):
            return name
    if len(input_files) == 1 and input_files[0].read(len(HANDSIGNS_HEADER)) == HANDSIGNS_HEADER:
        return "handsigns"
    return None
