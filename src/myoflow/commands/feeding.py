"""`myoflow serve --source`: reading a device for the live page, beside the server's workers."""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from myoflow.console import warn
from myoflow.errors import MyoflowError
from myoflow.front_ends.base import FrontEnd
from myoflow.live.feed import Feed
from myoflow.runtime.checks import check_rate, checked_samples

_RETRY_SECONDS = 2
_RELEASE_SECONDS = 3

PageSource = Callable[[float], AbstractContextManager[tuple[Feed, bool]]]
"""Takes the model's rate, for files that state none. Gives the feed, and whether it is a replay."""


@contextmanager
def feeding(
    source: PageSource, front_end: FrontEnd, send: Callable[[dict[str, Any]], None]
) -> Iterator[None]:
    """Send the page's messages until the block ends. A source that ends is opened again.

    The first opening must give samples that the model takes, or the block is never entered.
    """
    first: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()
    stopping, started = threading.Event(), threading.Event()

    def pass_on(feed: Feed, replayed: bool) -> None:
        check_rate(front_end.signal, feed.rate, feed.name)
        if feed.channels != (channels := front_end.signal.channels):
            fix = "Choose them with --channels." if feed.channels > channels else "Train a model."
            raise MyoflowError(
                f"{feed.name}: it has {feed.channels} channels, but the model takes {channels}. "
                + fix
            )
        stretch = None
        for chunk in feed.chunks:
            if stopping.is_set():
                return
            if stretch is None:
                checked_samples(front_end, chunk.emg, chunk.acc, 0, feed.name)
                send({"feed": {"name": feed.name, "replayed": replayed}})
                started.set()
                first.put(None)
            acc = chunk.acc.tolist() if front_end.acc_channels and chunk.acc is not None else None
            send({"emg": chunk.emg.tolist(), "acc": acc, "gap": chunk.stretch != stretch})
            stretch = chunk.stretch

    def keep_reading() -> None:
        complaint = None
        while not stopping.is_set():
            try:
                with source(front_end.signal.rate) as (feed, replayed):
                    pass_on(feed, replayed)
                if not started.is_set():
                    raise MyoflowError(f"{feed.name}: it gave no samples. Check the source.")
                complaint = None
            except Exception as error:  # whatever is wrong with the device, serving must go on
                if not started.is_set():
                    return first.put(error)
                if complaint != str(error):
                    warn(f"{error} Trying again.")
                complaint = str(error)
                stopping.wait(_RETRY_SECONDS)

    reader = threading.Thread(target=keep_reading, daemon=True)
    reader.start()
    try:
        if error := first.get():
            raise error
        yield
    finally:
        stopping.set()
        reader.join(_RELEASE_SECONDS)
