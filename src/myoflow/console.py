"""Progress and warnings. They go to stderr, so that stdout holds results alone."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Iterate behind a progress bar."""
    from rich.console import Console
    from rich.progress import track

    return track(items, description, total=total, console=Console(stderr=True))
