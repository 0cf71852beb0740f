"""The time that a request has to arrive in full."""

import asyncio
from collections.abc import Awaitable
from typing import TypeVar

from myoflow.server.api_errors import TooSlow

Result = TypeVar("Result")


class Deadline:
    """One timer serves all requests. A timer for each would add a tenth to a round trip."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._dues: dict[asyncio.Timeout, float] = {}
        self._timing = False

    async def wait_for(self, arrival: Awaitable[Result]) -> Result:
        loop, timeout = asyncio.get_running_loop(), asyncio.timeout(None)
        self._dues[timeout] = due = loop.time() + self._seconds
        if not self._timing:
            self._timing = True
            loop.call_at(due, self._expire)
        try:
            async with timeout:
                return await arrival
        except TimeoutError:
            raise TooSlow(
                f"request: it did not arrive within {self._seconds:g} s. Send it again."
            ) from None
        finally:
            self._dues.pop(timeout, None)

    def _expire(self) -> None:
        loop = asyncio.get_running_loop()
        for timeout, due in list(self._dues.items()):  # the earliest comes first
            if due > loop.time():
                loop.call_at(due, self._expire)
                return
            del self._dues[timeout]
            timeout.reschedule(due)
        self._timing = False
