"""The Python face of a stream."""

from typing import Any

from myoflow.runtime.decision import Decision
from myoflow.runtime.decoder import Decoder


class Stream:
    """Made by `Recognizer.stream`. Its decisions do not depend on how the samples are chunked.

    The first comes once a window has arrived, and the others one stride apart.
    """

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder

    def push(self, emg: Any, acc: Any = None) -> list[Decision]:
        """Add samples, shaped (samples, channels), and get the decisions that they complete."""
        pending = self._decoder.buffer(emg, acc)
        return self._decoder.answer(pending) if pending else []
