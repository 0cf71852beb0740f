"""Deciding together on the windows that several streams complete at about the same time."""

import asyncio
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from myoflow.runtime.bundle import Model
from myoflow.runtime.decision import Decision
from myoflow.runtime.streaming.decoder import Decoder, PendingWindows
from myoflow.signal.kernel import BATCH

_PACE_SECONDS = 30e-6
"""For each open stream, the least time between two batches: 3 ms with 100 streams."""


class Request(NamedTuple):
    decoder: Decoder
    pending: PendingWindows
    answer: "asyncio.Future[list[Decision]]"


class Batcher:
    """A window in a batch costs a third as much as one alone. A few streams never wait.

    Wearers who share a network share a batch, whatever their profiles.
    """

    def __init__(self) -> None:
        self._waiting: dict[tuple[Model, str], list[Request]] = {}
        self._began = 0.0

    def decide(
        self, decoder: Decoder, pending: PendingWindows, streams: int
    ) -> "asyncio.Future[list[Decision]]":
        """`streams` is the number that are open."""
        loop = asyncio.get_running_loop()
        if not self._waiting:
            loop.call_at(self._began + streams * _PACE_SECONDS, self._answer_all)
        answer = loop.create_future()
        network = pending.wearer.model, decoder.output(pending)
        self._waiting.setdefault(network, []).append(Request(decoder, pending, answer))
        return answer

    def _answer_all(self) -> None:
        waiting, self._waiting = self._waiting, {}
        self._began = asyncio.get_running_loop().time()
        for requests in waiting.values():
            for batch in _batches(requests):
                _answer(batch)


def _batches(requests: list[Request]) -> Iterator[list[Request]]:
    """Of those whose callers still wait, and small enough to stay on one core."""
    batch: list[Request] = []
    size = 0
    for request in requests:
        if not request.answer.done():
            size += len(request.pending.ends)
            if batch and size >= BATCH:
                yield batch
                batch, size = [], len(request.pending.ends)
            batch.append(request)
    if batch:
        yield batch


def _answer(batch: list[Request]) -> None:
    anyone, prepared, stop = batch[0].pending.wearer, [], 0
    output = batch[0].decoder.output(batch[0].pending)
    try:
        for decoder, pending, _ in batch:
            prepared.append(
                (decoder.prepare(pending), slice(stop, stop := stop + len(pending.ends)))
            )
        windows = np.concatenate([screened.windows for screened, _ in prepared])
        features, levels = anyone.bundle.front_end(windows), anyone.levels(windows)
        for request, (screened, rows) in zip(batch, prepared, strict=True):
            request.decoder.summarise(features[rows], screened)
        outputs = anyone.model.run(features, output)
    except Exception as error:  # each caller must hear of it
        for request in batch:
            request.answer.set_exception(error)
        return
    for (decoder, pending, answer), (screened, rows) in zip(batch, prepared, strict=True):
        try:
            answer.set_result(decoder.decide(pending, screened, outputs[rows], levels[rows]))
        except Exception as error:  # a faulty profile ends its wearer's stream alone
            answer.set_exception(error)
