"""The 3DC data set (Côté-Allard and others, 2019): one trial a file, labelled by its name."""

import numpy as np

from myoflow.readers.datasets.layouts import matching
from myoflow.readers.formats.text.reader import read_table
from myoflow.readers.input_files import InputFile
from myoflow.readers.naming import NamedFiles
from myoflow.readers.raw_recording import RawRecording
from myoflow.readers.source import Source


def name_files(input_files: list[InputFile]) -> NamedFiles:
    files = matching(input_files, "3dc")
    for _, path_fields in files:
        path_fields["repetition"] = str(int(path_fields["repetition"]) + 1)
        if "user" in path_fields:
            path_fields["user"] = f"Participant{path_fields['user']}"
    return files


def read(input_file: InputFile, source: Source) -> RawRecording:
    table = read_table(input_file, source)
    emg = table.numbers(range(len(table.names)), np.float32)
    return RawRecording(emg, rate=1000.0, lines=table.lines)
