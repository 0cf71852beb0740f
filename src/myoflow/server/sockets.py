"""Streams over WebSocket, and passing one of them on to open live pages."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

from pydantic import ValidationError
from pydantic_core import to_json
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from myoflow.errors import MyoflowError
from myoflow.runtime.streaming.options import DecoderOptions
from myoflow.server.access import check_size
from myoflow.server.api_errors import ApiError, TooMany
from myoflow.server.endpoint import Answer, Endpoint
from myoflow.server.schemas import Chunk, StreamOptions
from myoflow.server.session import Session

_BEHIND_BYTES = 2**20
"""A page that falls this far behind the feed misses what comes until it has caught up."""


class Watcher:
    def __init__(self) -> None:
        self._messages: asyncio.Queue[str] = asyncio.Queue()
        self._behind = 0

    def offer(self, text: str) -> None:
        if self._behind < _BEHIND_BYTES:
            self._behind += len(text)
            self._messages.put_nowait(text)

    async def relay(self, socket: WebSocket) -> None:
        with suppress(WebSocketDisconnect, RuntimeError):
            while True:
                text = await self._messages.get()
                await socket.send_text(text)
                self._behind -= len(text)


class Sockets:
    """A middleware that answers every WebSocket itself.

    Each message would pass through all the layers behind it, and BentoML's would trace it.
    """

    def __init__(self, app: ASGIApp, endpoint: Endpoint) -> None:
        self._app, self._endpoint = app, endpoint
        self._routes = {"/stream": self._stream, "/page/feed": self._watch}
        self._watchers: set[Watcher] = set()
        self._fed = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "websocket":
            return await self._app(scope, receive, send)
        socket = WebSocket(scope, receive, send)
        talk = self._routes.get(scope["path"].removeprefix(scope.get("root_path", "")))
        return await (self._converse(socket, talk) if talk else socket.close())

    async def _converse(
        self, socket: WebSocket, talk: Callable[[WebSocket], Awaitable[None]]
    ) -> None:
        # Accept first: a page cannot read why a handshake was refused.
        await socket.accept("bearer" if "bearer" in socket.scope.get("subprotocols", ()) else None)
        with suppress(WebSocketDisconnect, RuntimeError):  # either says that the caller has left
            try:
                with self._endpoint.stream_slot():
                    await talk(socket)
            except WebSocketDisconnect:
                return
            except Exception as error:
                api_error = self._endpoint.metrics.refused("websocket", error)
                await _send(socket, {"error": str(api_error)})
                await socket.close(api_error.websocket)
            else:
                await socket.close()

    async def _stream(self, socket: WebSocket) -> None:
        try:
            options = StreamOptions.model_validate(dict(socket.query_params))
        except ValidationError as error:
            raise MyoflowError.invalid("query", error) from None
        decoding = DecoderOptions(**options.model_dump(exclude={"rate", "strength", "show"}))
        session = Session(self._endpoint, "websocket", decoding, options.strength)
        async with session.opened(options.rate):
            with self._feeding() if options.show else nullcontext():
                while True:
                    chunk = await self._endpoint.parse(Chunk, await self._receive(socket))
                    async for decision in session.push(chunk.emg, chunk.acc, chunk.gap):
                        await _send(socket, decision)
                        if options.show:
                            self._show(decision)
                    if options.show and chunk.emg:
                        self._show({"emg": chunk.emg, "acc": chunk.acc, "user": options.user})
                    if chunk.end:
                        break
                for decision in await session.finish():
                    await _send(socket, decision)

    async def _watch(self, socket: WebSocket) -> None:
        watcher = Watcher()
        self._watchers.add(watcher)
        relay = asyncio.create_task(watcher.relay(socket))
        try:
            await self._receive(socket)
        finally:
            self._watchers.discard(watcher)
            relay.cancel()

    async def _receive(self, socket: WebSocket) -> bytes:
        message = await socket.receive()
        if message["type"] == "websocket.disconnect":
            raise WebSocketDisconnect
        content = (message.get("text") or "").encode() or message.get("bytes") or b""
        check_size(self._endpoint.settings, len(content))
        return content

    @contextmanager
    def _feeding(self) -> Iterator[None]:
        if self._endpoint.settings.workers > 1:
            raise ApiError("show: the page may be on another worker. Serve with --workers 1.")
        if self._fed:
            raise TooMany("show: another stream is feeding the page. End that one first.")
        self._fed = True
        try:
            yield
        finally:
            self._fed = False
            self._show({"end": True})

    def _show(self, message: Answer) -> None:
        text = to_json(message).decode()
        for watcher in self._watchers:
            watcher.offer(text)


async def _send(socket: WebSocket, message: Answer) -> None:
    try:
        await socket.send_text(to_json(message).decode())
    except RuntimeError:  # the server has closed it
        raise WebSocketDisconnect from None
