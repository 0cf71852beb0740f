"""One armband's stream, whichever protocol carries it."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Any

from myoflow.runtime.checks import check_rate, checked_samples
from myoflow.runtime.decision import Decision
from myoflow.runtime.streaming.decoder import Decoder
from myoflow.runtime.streaming.options import DecoderOptions
from myoflow.server.endpoint import INLINE_SECONDS, Answer, Endpoint, prediction

_DECISIONS_AT_ONCE = 32


class Session:
    """It keeps the model that it began with."""

    def __init__(
        self,
        endpoint: Endpoint,
        protocol: str,
        user: str | None,
        rate: float | None,
        reject_below: float,
        vote: int,
        strength: bool,
    ) -> None:
        self._endpoint, self._user, self._strength = endpoint, user, strength
        self._served = endpoint.served
        check_rate(self._served.model.front_end.signal, rate)
        self._decoder = Decoder.open(self._served.model, DecoderOptions(user, reject_below, vote))
        self._protocol = protocol

    async def push(self, emg: Any, acc: Any) -> AsyncIterator[Answer]:
        """The decisions that a chunk completes. None is made before the last ones were taken."""
        recognizer = self._served.recognizer
        step = _DECISIONS_AT_ONCE * recognizer.stride
        parts = [(emg, acc)]
        if len(emg) > step:
            emg, acc = checked_samples(self._served.model.front_end, emg, acc, least=0)
            parts = [(emg[at : at + step], acc[at : at + step]) for at in range(0, len(emg), step)]
        for part in parts:
            for decision in await self._decide(*part):
                answer = prediction(decision)
                answer["sample"] = decision.sample
                if self._strength:
                    answer["strength"] = decision.strength
                yield answer

    async def _decide(self, emg: Any, acc: Any) -> list[Decision]:
        endpoint, served, decoder = self._endpoint, self._served, self._decoder
        start = time.perf_counter()
        decisions: list[Decision] = []
        if not (parts := decoder.buffer(emg, acc)):
            await asyncio.sleep(0)  # a backlog of chunks must not starve the other callers
        elif (cost := served.cost * sum(len(part.ends) for part in parts)) < INLINE_SECONDS:
            for pending in parts:
                decisions += await endpoint.batcher.decide(decoder, pending, endpoint.streams)
        else:
            decisions = await endpoint.decide(
                cost, lambda: [made for pending in parts for made in decoder.answer(pending)]
            )
        for decision in decisions:
            endpoint.count(served, decision, decoder.recent_emg, self._user)
        endpoint.metrics.answered(self._protocol, "stream", time.perf_counter() - start)
        return decisions
