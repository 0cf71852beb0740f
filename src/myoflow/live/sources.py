"""Opening whatever a command's SOURCE names."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from myoflow.console import say
from myoflow.errors import MyoflowError
from myoflow.live.board import open_board
from myoflow.live.feed import Feed
from myoflow.live.lsl import open_lsl


@contextmanager
def open_feed(
    source: str,
    rate: float | None,
    device: Sequence[str],
    channels: str | None,
    replay: Callable[[], Feed],
) -> Iterator[Feed]:
    """`lsl`, `lsl:NAME` or `brainflow:BOARD`. Anything else is left to `replay`."""
    kind, _, name = source.partition(":")
    if rate is not None and not 0 < rate < float("inf"):
        raise MyoflowError(f"--rate {rate:g}: give the samples per second, above 0.")
    if device and kind != "brainflow":
        raise MyoflowError("--device: it is for a brainflow:BOARD source. Leave it out.")
    opening: AbstractContextManager[Feed]
    if kind == "lsl":
        opening = open_lsl(name, rate)
    elif kind == "brainflow":
        opening = open_board(name, device, rate)
    else:
        opening = nullcontext(replay())
    with opening as whole:
        feed = whole.only(channels) if channels else whole
        say(f"Reading {feed.name}: {feed.channels} channels at {feed.rate:g} Hz. Ctrl-C stops it.")
        yield feed
