"""What the sets with one trial of a Myo in each file have in common."""

from collections.abc import Sequence

import numpy as np

from myoflow.errors import MyoflowError
from myoflow.readers.datasets.layouts import matching
from myoflow.readers.formats.text.reader import read_table
from myoflow.readers.input_files import InputFile
from myoflow.readers.naming import NamedFiles
from myoflow.readers.raw_recording import RawRecording
from myoflow.readers.source import Source

RATE = 200.0


def named_trials(
    input_files: list[InputFile], layout: str, gestures: Sequence[str], first: int
) -> NamedFiles:
    """`first` is the number from which the files count gestures and repetitions."""
    files = matching(input_files, layout)
    for _, path_fields in files:
        number = int(path_fields["label"])
        known = 0 <= number - first < len(gestures)
        path_fields["label"] = gestures[number - first] if known else f"combined-{number}"
        path_fields["repetition"] = str(int(path_fields["repetition"]) - first + 1)
    return files


def read_trial(
    input_file: InputFile, source: Source, skipped: int = 0, counts: float = 1
) -> RawRecording:
    """Eight channels after `skipped` columns, times `counts` to give the Myo's own unit."""
    table = read_table(input_file, source)
    if len(table.names) != skipped + 8:
        raise MyoflowError(
            f"{input_file.name}: it has {len(table.names)} columns, not {skipped + 8}. "
            "Download it again or, if it is your own, pass --read format=text."
        )
    emg = counts * table.numbers(range(skipped, skipped + 8), np.float32)
    return RawRecording(emg, rate=RATE, lines=table.lines)
