"""The Python face of a stream."""

from typing import Any

from myoflow.runtime.decision import Decision
from myoflow.runtime.streaming.decoder import Decoder


class Stream:
    """Made by `Recognizer.stream`. Its decisions do not depend on how the samples are chunked.

    The first comes once a window has arrived, and the others one stride apart.
    """

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder

    def push(self, emg: Any, acc: Any = None) -> list[Decision]:
        """Add samples, shaped (samples, channels), and get the decisions that they complete."""
        decoder = self._decoder
        return [made for pending in decoder.buffer(emg, acc) for made in decoder.answer(pending)]

    def close(self) -> list[Decision]:
        """End it: get any event still under way, and store what it adapted to under `resume`."""
        return self._decoder.close()
