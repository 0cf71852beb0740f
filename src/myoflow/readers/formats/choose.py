"""Choosing the files that hold recordings, and the reader for each."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from myoflow.console import say, warn
from myoflow.errors import MyoflowError
from myoflow.readers.formats import myo_capture
from myoflow.readers.input_files import InputFile
from myoflow.readers.raw_recording import RawRecording
from myoflow.readers.source import Source

Reader = Callable[[InputFile, Source], RawRecording]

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
_MODULES = {"numpy": "npy", "text": "text.reader"}
_REFUSED = {
    **dict.fromkeys((".pkl", ".pickle", ".pt", ".joblib"), "a pickle could run code when read"),
    **dict.fromkeys((".xls", ".ods"), "of spreadsheets, only .xlsx is read"),
    **dict.fromkeys((".zip", ".gz", ".tar", ".7z", ".rar"), "it has to be unpacked first"),
}
_PAPERWORK = re.compile(r"(^|/)(readme|licen[cs]e|copying|changelog|requirements)[^/]*$", re.I)


def choose(input_files: list[InputFile], source: Source) -> tuple[list[InputFile], Reader]:
    """The files that hold recordings, and a function that reads any of them."""
    by_location = {input_file.location: input_file for input_file in input_files}

    def read(input_file: InputFile, source: Source) -> RawRecording:
        kind = _format(input_file, source)
        raw = import_module(f"{__package__}.{_MODULES.get(kind, kind)}").read(input_file, source)
        return myo_capture.with_acceleration(raw, input_file, by_location, source)

    path = Path(source.path)
    if path.is_file() and path.suffix.lower() != ".zip":
        input_file = myo_capture.emg_file(input_files[0])
        if input_file is not input_files[0]:
            say(f"{input_files[0].name} holds motion alone, so it is read with {input_file.name}.")
        return [input_file], read

    input_files = [
        e for e in input_files if not _PAPERWORK.search(e.name) and not myo_capture.is_motion(e)
    ]
    found = [input_file for input_file in input_files if input_file.suffix in SUFFIXES]
    if source.pattern is not None:
        found = input_files
    elif source.format != "auto":
        found = [
            input_file for input_file in found if SUFFIXES[input_file.suffix] == source.format
        ] or input_files
    elif source.dtype is None:
        found = [
            input_file for input_file in found if SUFFIXES[input_file.suffix] != "binary"
        ] or found
    if not found:
        raise MyoflowError(
            f"{source.path}: it holds no recordings. Files ending in {', '.join(SUFFIXES)} are "
            "read; for others, pass --read format=text or the like."
        )
    chosen = {input_file.name for input_file in found}
    left = [e.name for e in input_files if e.name not in chosen and e.suffix in SUFFIXES | _REFUSED]
    if left:
        warn(f"files of another format are left out: {len(left)}, such as {left[0]}.")
    return found, read


def _format(input_file: InputFile, source: Source) -> str:
    if source.format != "auto":
        return source.format
    if input_file.suffix in _REFUSED:
        raise MyoflowError(
            f"{input_file.name}: {_REFUSED[input_file.suffix]}. "
            "Save the samples as CSV, Parquet or .npz."
        )
    kind = SUFFIXES.get(input_file.suffix, "binary" if source.dtype else "text")
    if kind == "binary" and source.dtype is None:
        printable = re.fullmatch(rb"[\t\r\n -~]+", input_file.read(1000))
        return "text" if printable else kind
    return kind
