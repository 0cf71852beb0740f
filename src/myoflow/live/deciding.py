"""Decisions on a live feed, made here or by a server."""

import json
import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import groupby
from typing import Any
from urllib.parse import urlencode, urlsplit

from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from myoflow.errors import MyoflowError
from myoflow.live.feed import Chunk, Feed
from myoflow.runtime.decision import Decision
from myoflow.runtime.recognizer import Recognizer

Decider = Callable[[Iterable[Chunk]], Iterator[Decision]]
"""Decisions on one unbroken stretch."""
_CLOSED = {"error": "the server closed the stream. Check that it is running."}


@dataclass(frozen=True)
class Options:
    user: str | None
    rate: float
    reject_below: float
    vote: int


def decisions(feed: Feed, decide: Decider) -> Iterator[Decision]:
    """A new stream begins after each dropout, and `sample` counts on across them."""
    seen = 0

    def counted(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        nonlocal seen
        for chunk in chunks:
            seen += len(chunk.emg)
            yield chunk

    for _, chunks in groupby(feed.chunks, lambda chunk: chunk.stretch):
        earlier = seen
        for decision in decide(counted(chunks)):
            yield replace(decision, sample=earlier + decision.sample)


def here(recognizer: Recognizer, options: Options) -> Decider:
    def decide(chunks: Iterable[Chunk]) -> Iterator[Decision]:
        stream = recognizer.stream(**vars(options))
        for chunk in chunks:
            yield from stream.push(chunk.emg, chunk.acc)

    return decide


def on_server(url: str, options: Options) -> Decider:
    """The server also shows the stream on its live page."""
    if urlsplit(url).scheme not in ("http", "https"):
        raise MyoflowError(f"--server {url}: give its URL, such as http://127.0.0.1:3000.")
    query = {key: value for key, value in vars(options).items() if value is not None}
    address = f"ws{url[4:].rstrip('/')}/stream?{urlencode(query)}&strength=true&show=true"

    def decide(chunks: Iterable[Chunk]) -> Iterator[Decision]:
        with _connect(url, address) as socket:
            # Read apart from sending, or each side could wait for the other to make room.
            answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
            threading.Thread(target=_listen, args=(socket, answers), daemon=True).start()
            try:
                for chunk in chunks:
                    acc = None if chunk.acc is None else chunk.acc.tolist()
                    socket.send(json.dumps({"emg": chunk.emg.tolist(), "acc": acc}))
                    while not answers.empty():
                        yield _decision(answers.get() or _CLOSED)
                socket.send('{"end": true}')
            except ConnectionClosed:
                pass  # the answers say why
            while answer := answers.get():
                yield _decision(answer)

    return decide


def _connect(url: str, address: str) -> ClientConnection:
    token = os.environ.get("MYOFLOW_TOKEN")
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        return connect(address, additional_headers=headers, compression=None, proxy=None)
    except InvalidStatus as error:
        status = error.response.status_code
        fix = "Set MYOFLOW_TOKEN to its token." if status == 401 else "Check the URL."
        raise MyoflowError(f"{url}: it refused the stream with status {status}. {fix}") from None
    except (OSError, ValueError, WebSocketException) as error:
        raise MyoflowError(f"{url}: cannot connect ({error}). Start `myoflow serve`.") from None


def _listen(socket: ClientConnection, answers: "queue.SimpleQueue[Any]") -> None:
    """Ends with None after a whole stream, and with an error after a broken one."""
    try:
        for message in socket:
            answers.put(json.loads(message))
        answers.put(None)
    except ConnectionClosed:
        answers.put(_CLOSED)


def _decision(answer: dict[str, Any]) -> Decision:
    if "error" in answer:
        raise MyoflowError(answer["error"])
    return Decision(
        **{field.name: answer[field.name] for field in fields(Decision) if field.name in answer}
    )
