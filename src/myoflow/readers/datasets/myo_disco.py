"""Eddy and others, LibEMG/MyoDisCo: one quick movement in each file, on two days."""

from myoflow.readers.datasets.myo_trials import named_trials, read_trial
from myoflow.readers.input_files import InputFile
from myoflow.readers.naming import NamedFiles
from myoflow.readers.raw_recording import RawRecording
from myoflow.readers.source import Source

GESTURES = (
    "double-tap",
    "extension",
    "finger-gun",
    "flexion",
    "fist",
    "open",
    "point",
    "snap",
    "thumbs-up",
    "rest",
)


def name_files(input_files: list[InputFile]) -> NamedFiles:
    return named_trials(input_files, "myo-disco", GESTURES, first=0)


def read(input_file: InputFile, source: Source) -> RawRecording:
    return read_trial(input_file, source)
