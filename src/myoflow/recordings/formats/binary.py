"""Samples with no header: all channels of one sample, then all of the next."""

from dataclasses import replace

import numpy as np

from myoflow.errors import MyoflowError
from myoflow.recordings.columns import asked_for, to_take
from myoflow.recordings.entries import Entry
from myoflow.recordings.source import Source
from myoflow.recordings.table import Table
from myoflow.recordings.take import Take


def read(entry: Entry, source: Source) -> Take:
    if source.dtype is None or source.channels is None:
        raise MyoflowError(
            f"{entry.name}: a binary file does not say what it holds. Pass its type and channel "
            "count, as in --read dtype=int16 --read channels=8, and --rate."
        )
    dtype = np.dtype(source.dtype.lstrip("<>")).newbyteorder(">" if ">" in source.dtype else "<")
    data = entry.read()
    samples, spare = divmod(len(data), dtype.itemsize * source.channels)
    values = np.frombuffer(data, dtype, samples * source.channels).reshape(samples, source.channels)

    names = [f"emg{i + 1}" for i in range(source.channels)]
    for columns in asked_for(entry.name, names, source).values():
        for column in columns:
            names[column] = ""
    take = to_take(entry.name, Table(names, list(values.T)), source)
    if not spare:
        return take
    note = (
        f"its last {spare} bytes are not a whole sample, and are left out. "
        "Unless the file was cut short, dtype or channels is wrong."
    )
    return replace(take, notes=(*take.notes, note))
