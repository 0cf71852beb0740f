"""Delimited text."""

import io
import re

import numpy as np
import pandas as pd

from myoflow.recordings.entries import Entry, parsing
from myoflow.recordings.source import Source
from myoflow.recordings.table import Column, Table
from myoflow.recordings.take import Tags, Take


def read_table(entry: Entry, source: Source, as_text: tuple[str, ...] = ()) -> Table:
    data = entry.read()
    named = bool(re.search(rb"[a-df-z]", data[: data.find(b"\n")]))
    with parsing(entry.name, "text file"):
        frame = pd.read_csv(
            io.BytesIO(data),
            header=0 if named else None,
            dtype=dict.fromkeys(("label", *as_text), str),
            keep_default_na=False,
            on_bad_lines="warn",
        )
    columns: list[Column] = [
        Tags.coded(*pd.factorize(frame[name]))
        if name in ("label", *as_text)
        else pd.to_numeric(frame[name], errors="coerce").to_numpy(float)
        for name in frame
    ]
    return Table(list(map(str, frame)), columns, np.arange(len(frame)) + 1 + named)


def read(entry: Entry, source: Source) -> Take:
    table = read_table(entry, source)
    at = {name: i for i, name in enumerate(table.names)}
    acc = [i for name, i in at.items() if name.startswith("acc")]
    return Take(
        table.numbers(i for name, i in at.items() if name.startswith("emg")),
        times=table.numbers([at["time"]])[:, 0] if "time" in at else None,
        labels=table.tags(at["label"]) if "label" in at else None,
        repetitions=table.tags(at["repetition"]) if "repetition" in at else None,
        acc=table.numbers(acc) if acc else None,
        lines=table.lines,
    )
