"""Kanoga and others, Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset (Apache-2.0)."""

from myoflow.readers.datasets.myo_readings import GESTURES
from myoflow.readers.datasets.myo_trials import named_trials, read_trial
from myoflow.readers.input_files import InputFile
from myoflow.readers.naming import NamedFiles
from myoflow.readers.raw_recording import RawRecording
from myoflow.readers.source import Source


def name_files(input_files: list[InputFile]) -> NamedFiles:
    return named_trials(input_files, "kanoga-days", GESTURES, first=1)


def read(input_file: InputFile, source: Source) -> RawRecording:
    return read_trial(input_file, source, counts=128)
