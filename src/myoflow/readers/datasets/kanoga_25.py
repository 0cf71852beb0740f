"""Kanoga and others, Suguru55/SS-STM_for_MyoDatasets (Apache-2.0): 25 people, 5 s a trial."""

from dataclasses import replace

import numpy as np

from myoflow.readers.datasets.myo_readings import GESTURES
from myoflow.readers.datasets.myo_trials import RATE, named_trials, read_trial
from myoflow.readers.input_files import InputFile
from myoflow.readers.naming import NamedFiles
from myoflow.readers.raw_recording import Categorical, RawRecording
from myoflow.readers.source import Source
from myoflow.recordings.recording import UNLABELLED

_RESTING_UNTIL, _HELD = 1.0, (1.8, 3.4)
"""In seconds. The onset is not marked, so the signal around it gets no label."""


def name_files(input_files: list[InputFile]) -> NamedFiles:
    return named_trials(input_files, "kanoga-25", GESTURES, first=1)


def read(input_file: InputFile, source: Source) -> RawRecording:
    raw, label = read_trial(input_file, source, counts=128), name_files([input_file])[0][1]["label"]
    if label == GESTURES[0]:
        return raw
    seconds = np.arange(len(raw.emg)) / RATE
    held = (_HELD[0] <= seconds) & (seconds < _HELD[1])
    codes = np.select([held, seconds < _RESTING_UNTIL], [1, 0], UNLABELLED).astype(np.int32)
    return replace(raw, labels=Categorical(codes, (GESTURES[0], label)), sparsely_labelled=True)
