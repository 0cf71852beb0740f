"""The watch stage, for changes to the recordings that DVC misses.

DVC does not look behind a linked folder, and gives up where a downloaded set has been deleted.
For such recordings `conf/watch.yaml` adds a stage that always runs. Other workspaces go without,
so that DVC can call them up to date.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from myoflow.console import say, warn
from myoflow.files import write_atomically
from myoflow.readers.download import ensure_present, was_downloaded
from myoflow.readers.source import Source
from myoflow.run.context import RunContext

_SWITCH = Path("conf/watch.yaml")
_LISTING = "work/watched.txt"


def watch(context: RunContext) -> None:
    ensure_present(source := Source.from_config(context.params.dataset))
    root, lines = Path(source.path), []
    for file in sorted(file for link in _linked_folders(root) for file in _files(link, set())):
        status = file.stat()
        lines.append(f"{status.st_size} {status.st_mtime_ns} {str(file.relative_to(root))!a}\n")
    write_atomically(Path(_LISTING), "".join(lines))
    switch_watching(source)


def switch_watching(source: Source) -> None:
    """For the next run, as DVC has read its stages by now."""
    link = next(_linked_folders(Path(source.path)), None)
    if not _SWITCH.exists():  # an earlier release made this workspace, and its dvc.yaml
        if link:
            warn(
                f"{link}: it is a link, and DVC does not see changes behind one. After the "
                "recordings there change, run `dvc repro --force`."
            )
        return
    needed = bool(link) or was_downloaded(source)
    stages, listing = ("recordings", _LISTING) if needed else ("", _SWITCH.as_posix())
    old = _SWITCH.read_text("utf-8")
    header = old.partition("watch:\n")[0]
    if (new := f"{header}watch:\n  stages: [{stages}]\n  listing: {listing}\n") != old:
        write_atomically(_SWITCH, new)
        if needed:
            say(f"{link or source.path}: DVC can miss changes there, so each run will now check.")


def _linked_folders(root: Path) -> Iterator[Path]:
    for parent, folders, _ in os.walk(root):
        yield from filter(Path.is_symlink, (Path(parent, name) for name in folders))


def _files(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """`seen` ends a circle of links."""
    if folder.resolve() not in seen:
        seen.add(folder.resolve())
        for entry in sorted(folder.iterdir()):
            yield from _files(entry, seen) if entry.is_dir() else [entry] * entry.is_file()
