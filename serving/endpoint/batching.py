"""Classifying together the windows that several streams complete at about the same time."""

import asyncio

import numpy as np

from myoflow.arrays import Array
from myoflow.runtime.wearer import Wearer
from myoflow.signal.kernel import BATCH

Waiting = list[tuple[Array, "asyncio.Future[Array]"]]


class Batcher:
    """Nothing waits for a timer: a batch is what one turn of the event loop has gathered.

    So a lone stream loses no time, and a busy server pays a third as much for each window.
    """

    def __init__(self) -> None:
        self._waiting: dict[int, Waiting] = {}

    async def classify(self, wearer: Wearer, windows: Array) -> Array:
        loop, key = asyncio.get_running_loop(), id(wearer.profile)
        if key not in self._waiting:
            loop.call_soon(self._answer, wearer)
        answer: asyncio.Future[Array] = loop.create_future()
        self._waiting.setdefault(key, []).append((windows, answer))
        return await answer

    def _answer(self, wearer: Wearer) -> None:
        waiting = [own for own in self._waiting.pop(id(wearer.profile)) if not own[1].done()]
        if not waiting:
            return
        try:
            windows, size = np.concatenate([own for own, _ in waiting]), BATCH - 1  # on one core
            parts = [
                wearer.classify(windows[at : at + size]) for at in range(0, len(windows), size)
            ]
        except Exception as error:  # each caller must hear of it
            for _, answer in waiting:
                answer.set_exception(error)
            return
        rest = np.concatenate(parts)
        for own, answer in waiting:
            answer.set_result(rest[: len(own)])
            rest = rest[len(own) :]
