"""Eddy and others, eeddy/DiscreteMCI: walking, typing and the like, with no gesture meant."""

from myoflow.readers.datasets.layouts import matching
from myoflow.readers.datasets.myo_trials import read_trial
from myoflow.readers.input_files import InputFile
from myoflow.readers.naming import NamedFiles
from myoflow.readers.raw_recording import RawRecording
from myoflow.readers.source import Source
from myoflow.recordings.recording import IGNORED


def name_files(input_files: list[InputFile]) -> NamedFiles:
    return [
        (file, fields | {"label": IGNORED}) for file, fields in matching(input_files, "daily-life")
    ]


def read(input_file: InputFile, source: Source) -> RawRecording:
    return read_trial(input_file, source, skipped=1)
