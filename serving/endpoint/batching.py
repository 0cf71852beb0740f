"""Deciding together on the windows that several streams complete at about the same time."""

import asyncio
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from myoflow.runtime.bundle import Model
from myoflow.runtime.decision import Decision
from myoflow.runtime.stream import Due, Stream
from myoflow.signal.kernel import BATCH

_PACE_SECONDS = 30e-6
"""For each open stream, the least time between two batches: 3 ms with 100 streams."""


class Question(NamedTuple):
    stream: Stream
    due: Due
    answer: "asyncio.Future[list[Decision]]"


class Batcher:
    """A window in a batch costs a third as much as one alone. A few streams never wait.

    Wearers who share a network share a batch, whatever their profiles.
    """

    def __init__(self) -> None:
        self._waiting: dict[tuple[Model, str], list[Question]] = {}
        self._began = 0.0

    def decide(self, stream: Stream, due: Due, streams: int) -> "asyncio.Future[list[Decision]]":
        """`streams` is the number that are open."""
        loop = asyncio.get_running_loop()
        if not self._waiting:
            loop.call_at(self._began + streams * _PACE_SECONDS, self._answer_all)
        answer = loop.create_future()
        network = due.wearer.model, due.wearer.output
        self._waiting.setdefault(network, []).append(Question(stream, due, answer))
        return answer

    def _answer_all(self) -> None:
        waiting, self._waiting = self._waiting, {}
        self._began = asyncio.get_running_loop().time()
        for questions in waiting.values():
            for batch in _batches(questions):
                _answer(batch)


def _batches(questions: list[Question]) -> Iterator[list[Question]]:
    """Of those whose callers still wait, and small enough to stay on one core."""
    batch: list[Question] = []
    size = 0
    for question in questions:
        if not question.answer.done():
            size += len(question.due.ends)
            if batch and size >= BATCH:
                yield batch
                batch, size = [], len(question.due.ends)
            batch.append(question)
    if batch:
        yield batch


def _answer(batch: list[Question]) -> None:
    anyone, stop = batch[0].due.wearer, 0
    try:
        windows = np.concatenate(
            [due.wearer.live_windows(due.emg, due.acc, due.ends) for _, due, _ in batch]
        )
        levels = anyone.levels(windows)
        outputs = anyone.model.run(anyone.bundle.front_end(windows), anyone.output)
    except Exception as error:  # each caller must hear of it
        for question in batch:
            question.answer.set_exception(error)
        return
    for stream, due, answer in batch:
        own = slice(stop, stop := stop + len(due.ends))
        try:
            theirs = due.wearer.interpret(outputs[own])
            answer.set_result(stream._decide(due.wearer, theirs, levels[own], due.samples))
        except Exception as error:  # a faulty profile ends its wearer's stream alone
            answer.set_exception(error)
