"""File formats. Every reader has `read(entry, source)`, and is imported when it is first needed."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from myoflow.errors import MyoflowError
from myoflow.recordings.entries import Entry
from myoflow.recordings.take import Take

if TYPE_CHECKING:
    from myoflow.recordings.source import Source

SUFFIXES = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), "text"),
    **dict.fromkeys((".edf", ".bdf"), "edf"),
    **dict.fromkeys((".npy", ".npz"), "numpy"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    **dict.fromkeys((".xlsx", ".xlsm"), "excel"),
    **dict.fromkeys((".bin", ".dat", ".raw"), "binary"),
    ".mat": "matlab",
    ".xdf": "xdf",
}
_MODULES = {"numpy": "npy"}
_PAPERWORK = re.compile(r"(^|/)(readme|licen[cs]e|copying|changelog|requirements)[^/]*$", re.I)


def choose(
    entries: list[Entry], source: "Source"
) -> tuple[list[Entry], Callable[[Entry, "Source"], Take]]:
    """The files that hold recordings, and a function that reads any of them."""
    return [entry for entry in entries if entry.suffix in SUFFIXES], _read


def _read(entry: Entry, source: "Source") -> Take:
    kind = SUFFIXES.get(entry.suffix, "text") if source.format == "auto" else source.format
    return import_module(f"{__name__}.{_MODULES.get(kind, kind)}").read(entry, source)
