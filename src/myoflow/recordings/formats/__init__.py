"""File formats. Every reader has `read(entry, source)`, and is imported when it is first needed."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from myoflow.console import say, warn
from myoflow.errors import MyoflowError
from myoflow.recordings.entries import Entry
from myoflow.recordings.formats import myo_capture
from myoflow.recordings.source import Source
from myoflow.recordings.take import Take

Reader = Callable[[Entry, Source], Take]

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
_REFUSED = {
    **dict.fromkeys((".pkl", ".pickle", ".pt", ".joblib"), "a pickle could run code when read"),
    **dict.fromkeys((".xls", ".ods"), "of spreadsheets, only .xlsx is read"),
    **dict.fromkeys((".zip", ".gz", ".tar", ".7z", ".rar"), "it has to be unpacked first"),
}
_PAPERWORK = re.compile(r"(^|/)(readme|licen[cs]e|copying|changelog|requirements)[^/]*$", re.I)


def choose(entries: list[Entry], source: Source) -> tuple[list[Entry], Reader]:
    """The files that hold recordings, and a function that reads any of them."""
    by_location = {entry.location: entry for entry in entries}

    def read(entry: Entry, source: Source) -> Take:
        kind = _format(entry, source)
        take = import_module(f"{__name__}.{_MODULES.get(kind, kind)}").read(entry, source)
        return myo_capture.with_acceleration(take, entry, by_location, source)

    path = Path(source.path)
    if path.is_file() and path.suffix.lower() != ".zip":
        entry = myo_capture.emg_file(entries[0])
        if entry is not entries[0]:
            say(f"{entries[0].name} holds motion alone, so it is read with {entry.name}.")
        return [entry], read

    entries = [e for e in entries if not _PAPERWORK.search(e.name) and not myo_capture.is_motion(e)]
    found = [entry for entry in entries if entry.suffix in SUFFIXES]
    if source.pattern is not None:
        found = entries
    elif source.format != "auto":
        found = [entry for entry in found if SUFFIXES[entry.suffix] == source.format] or entries
    elif source.dtype is None:
        found = [entry for entry in found if SUFFIXES[entry.suffix] != "binary"] or found
    if not found:
        raise MyoflowError(
            f"{source.path}: it holds no recordings. Files ending in {', '.join(SUFFIXES)} are "
            "read; for others, pass --read format=text or the like."
        )
    chosen = {entry.name for entry in found}
    left = [e.name for e in entries if e.name not in chosen and e.suffix in SUFFIXES | _REFUSED]
    if left:
        warn(f"files of another format are left out: {len(left)}, such as {left[0]}.")
    return found, read


def _format(entry: Entry, source: Source) -> str:
    if source.format != "auto":
        return source.format
    if entry.suffix in _REFUSED:
        raise MyoflowError(
            f"{entry.name}: {_REFUSED[entry.suffix]}. Save the samples as CSV, Parquet or .npz."
        )
    kind = SUFFIXES.get(entry.suffix, "binary" if source.dtype else "text")
    if kind == "binary" and source.dtype is None:
        printable = re.fullmatch(rb"[\t\r\n -~]+", entry.read(1000))
        return "text" if printable else kind
    return kind
