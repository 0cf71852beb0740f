"""The one live signal that a server passes on to its open pages."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pydantic_core import to_json
from starlette.websockets import WebSocket, WebSocketDisconnect

from myoflow.server.api_errors import TooMany

_BEHIND_BYTES = 2**20
"""A page that falls this far behind the feed misses what comes until it has caught up."""
_MAX_ROWS = 4096


class Watcher:
    def __init__(self) -> None:
        self._messages: asyncio.Queue[str] = asyncio.Queue()
        self._behind = 0
        self._missed = False

    def offer(self, text: str, always: bool) -> None:
        if self._behind >= _BEHIND_BYTES * (1 + always):
            self._missed = True
            return
        for message in ('{"gap":true}', text) if self._missed else (text,):
            self._behind += len(message)
            self._messages.put_nowait(message)
        self._missed = False

    async def relay(self, socket: WebSocket) -> None:
        with suppress(WebSocketDisconnect, RuntimeError):
            while True:
                text = await self._messages.get()
                await socket.send_text(text)
                self._behind -= len(text)


class PageFeed:
    """A page hears `{feed}` first and at each change, then samples and any decisions.

    `feed` is null, or has `replayed`, and either the `name` of the server's own source or the
    `options` of the stream that decides.
    """

    def __init__(self) -> None:
        self._watchers: set[Watcher] = set()
        self._about: dict[str, Any] | None = None

    @contextmanager
    def watched(self, socket: WebSocket) -> Iterator[None]:
        watcher = Watcher()
        watcher.offer(to_json({"feed": self._about}).decode(), always=True)
        self._watchers.add(watcher)
        relay = asyncio.create_task(watcher.relay(socket))
        try:
            yield
        finally:
            self._watchers.discard(watcher)
            relay.cancel()

    @contextmanager
    def fed(self, about: dict[str, Any]) -> Iterator[None]:
        if self._about is not None:
            if "name" in self._about:
                raise TooMany("show: the page has the server's --source. Serve without that.")
            raise TooMany("show: another stream is feeding the page. End that one first.")
        self.show({"feed": about})
        try:
            yield
        finally:
            self.show({"feed": None})

    def show(self, message: dict[str, Any]) -> None:
        self._about = message.get("feed", self._about)
        if len(message.get("emg", ())) > _MAX_ROWS:  # no live arm, and too much for a page
            message = {"gap": True}
        if self._watchers:
            text = to_json(message, fallback=lambda table: table.tolist()).decode()
            for watcher in self._watchers:
                watcher.offer(text, always="feed" in message)
