"""What every live source is: chunks of samples, with its dropouts marked."""

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from myoflow.arrays import Array
from myoflow.console import warn
from myoflow.errors import MyoflowError
from myoflow.runtime.checks import RATE_TOLERANCE

POLL_SECONDS = 0.01
SILENCE_SECONDS = 10
_GAP_SECONDS = 0.5
"""Radios deliver in bursts, so a shorter jump in the timestamps does not prove a loss."""
_CLOCK_SECONDS = 10


@dataclass(frozen=True, eq=False)
class Chunk:
    emg: Array
    """(samples, channels), finite and not empty."""
    acc: Array | None
    stretch: int
    """It changes at each dropout. No window may span two stretches."""

    def __getitem__(self, rows: slice) -> "Chunk":
        return Chunk(self.emg[rows], None if self.acc is None else self.acc[rows], self.stretch)


@dataclass(frozen=True, eq=False)
class Feed:
    name: str
    rate: float
    channels: int
    chunks: Iterator[Chunk]

    def only(self, channels: str) -> "Feed":
        """Keep the channels that text such as `1-4,7` names, counted from 1."""
        kept: list[int] = []
        for part in channels.split(","):
            span = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part)
            first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
            if not 1 <= first <= last <= self.channels:
                raise MyoflowError(
                    f"--channels {channels}: {self.name} has channels 1-{self.channels}. "
                    "Give numbers and ranges among them, such as 1-4,7."
                )
            kept += range(first - 1, last)
        chunks = (replace(chunk, emg=chunk.emg[:, kept]) for chunk in self.chunks)
        return replace(self, channels=len(kept), chunks=chunks)

    def lasting(self, seconds: float) -> "Feed":
        def chunks(left: int) -> Iterator[Chunk]:
            while left > 0 and (chunk := next(self.chunks, None)):
                yield chunk[:left]
                left -= len(chunk.emg)

        return replace(self, chunks=chunks(round(seconds * self.rate)))


def polled(
    name: str, rate: float, pull: Callable[[], tuple[Array, Array | None, Array]]
) -> Iterator[Chunk]:
    """Chunks from a device whose `pull` gives the EMG, acceleration and times that are new."""
    stretch, latest, broken = 0, None, False
    heard, began, counted, timed = time.monotonic(), 0.0, 0, False
    while True:
        emg, acc, times = pull()
        finite = np.asarray(np.isfinite(emg).all(axis=1) if len(times) else np.zeros(0, bool))
        if not finite.any():
            broken |= len(times) > 0
            if time.monotonic() - heard > SILENCE_SECONDS:
                raise MyoflowError(
                    f"{name}: no usable sample for {SILENCE_SECONDS} s. Check that it is on."
                )
            time.sleep(POLL_SECONDS)
            continue
        heard = time.monotonic()
        jumps = np.abs(np.diff(times, prepend=times[0] if latest is None else latest))
        after_loss = (jumps > _GAP_SECONDS) | np.r_[broken, ~finite[:-1]]
        edges = np.flatnonzero(after_loss | ~finite)
        whole = Chunk(emg.astype(np.float32), None if acc is None else acc.astype(np.float32), 0)
        for start, stop in zip(np.r_[0, edges], np.r_[edges, len(times)], strict=True):
            if start == stop or not finite[start]:
                continue
            if after_loss[start]:
                warn(f"{name}: samples were lost. Going on from after the gap.")
                stretch, counted = stretch + 1, 0
            began, counted = began if counted else times[start], counted + stop - start
            yield replace(whole[start:stop], stretch=stretch)
        latest, broken = times[-1], not finite[-1]
        if not timed and latest - began > _CLOCK_SECONDS:
            timed, measured = True, (counted - 1) / (latest - began)
            if abs(measured / rate - 1) > 2 * RATE_TOLERANCE:
                warn(f"{name}: {measured:.0f} samples a second arrive, not {rate:g}. Pass --rate.")
        time.sleep(POLL_SECONDS)
