"""Telling the public data sets by the names of their files."""

import re

from myoflow.readers.input_files import InputFile

MODULES = {
    "handsigns": "handsigns",
    "ninapro": "ninapro",
    "myo-readings": "myo_readings",
    "myo-signs": "myo_signs",
    "3dc": "three_dc",
    "kanoga-25": "kanoga_25",
    "kanoga-days": "kanoga_days",
    "electrode-shift": "electrode_shift",
    "daily-life": "daily_life",
    "myo-disco": "myo_disco",
}
HANDSIGNS_HEADER = b"time,c0,c1,c2,c3,c4,c5,c6,c7,label,exp"
LAYOUTS = {
    "ninapro": re.compile(
        r"/S(?P<user>\d+)_(A\d_E(?P<db1_exercise>[123])|E(?P<exercise>[123])_A(?P<acquisition>\d))"
        r"\.mat$",
        re.I,
    ),
    "myo-readings": re.compile(
        r"/_readings_(?:right|left)_hand/(?P<user>[^/]+)-(?P<session>\d+)/[0-7]\.txt$"
    ),
    "myo-signs": re.compile(
        r"/((?P<user>[^/]+)/)?\[\d+\](?P<time>\d{4}-\d\d-\d\d[^/]+)_(?P<label>\d+)\.csv$"
    ),
    "3dc": re.compile(
        r"/(Participant(?P<user>\d+)/)?((?P<session>train|test)/)?(EMG/)?"
        r"3dc_EMG_gesture_(?P<repetition>\d+)_(?P<label>\d+)\.txt$"
    ),
    "kanoga-25": re.compile(r"/(?P<user>sub\d+)/M(?P<label>\d+)T(?P<repetition>\d)\.csv$"),
    "kanoga-days": re.compile(
        r"/(?P<user>sub\d+)/(?P<session>day\d+)/D\d+M(?P<label>[1-8])T(?P<repetition>\d)\.csv$"
    ),
    "electrode-shift": re.compile(
        r"/ElectrodeShift/(?P<user>subject\d+)/(?P<session>training|trial_[1-9])/"
        r"R_(?P<repetition>\d+)_C_(?P<label>[0-4])\.csv$"
    ),
    "daily-life": re.compile(r"/(?P<user>S\d+)/ADL/(?P<session>\w+)_EMG\.csv$"),
    "myo-disco": re.compile(
        r"/(?P<user>S\d+)/(?P<session>day\d)/R_(?P<repetition>\d+)_C_(?P<label>\d)_EMG\.csv$"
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
