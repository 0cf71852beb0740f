"""Eddy and others, LibEMG/CIILData: a training session, then four with the band turned by 45°."""

from myoflow.readers.datasets.myo_trials import named_trials, read_trial
from myoflow.readers.input_files import InputFile
from myoflow.readers.naming import NamedFiles
from myoflow.readers.raw_recording import RawRecording
from myoflow.readers.source import Source

GESTURES = ("fist", "open", "rest", "extension", "flexion")


def name_files(input_files: list[InputFile]) -> NamedFiles:
    return named_trials(input_files, "electrode-shift", GESTURES, first=0)


def read(input_file: InputFile, source: Source) -> RawRecording:
    return read_trial(input_file, source)
