"""From decisions to commands: one event when a gesture is made, and one when it ends."""

from collections.abc import Sequence
from dataclasses import replace

from myoflow.arrays import Array
from myoflow.runtime.decision import Decision
from myoflow.runtime.streaming.options import DecoderOptions
from myoflow.runtime.wearer import Wearer

_WAKE_STEP_SECONDS = 4.0
"""The longest from the end of one gesture of a wake sequence to the next."""
_AWAKE_SECONDS = 15.0
"""It locks again so long after the last gesture."""


class HoldDetector:
    """A gesture is made once it has been sure for a while, soon after the hand was at rest."""

    def __init__(self, wearer: Wearer) -> None:
        self._wearer = wearer
        self._held: str | None = None
        self._candidate: str | None = None
        self._count = 0

    def __call__(self, decision: Decision, window: Array, share: float) -> list[Decision]:
        sure = (
            None
            if self._wearer.is_still(decision.gesture) or decision.confidence < 0.7
            else decision.gesture
        )
        self._count = self._count + 1 if sure == self._candidate else 1
        self._candidate = sure
        if self._held and sure != self._held and self._count >= 4:
            released, self._held = self._held, None
            return [replace(decision, gesture=None, strength=0.0, released=released)]
        if sure and not self._held and self._count >= 10:
            self._held = sure
            return [decision]
        return []


class WakeGate:
    """Lets events through only after a sequence of gestures, which itself gives none."""

    def __init__(self, sequence: Sequence[str], rate: float) -> None:
        self._sequence, self._rate = list(sequence), rate
        self._recent: list[str] = []
        self._awake = self._passing = False
        self._last = 0

    def passes(self, event: Decision) -> bool:
        waited, self._last = (event.sample - self._last) / self._rate, event.sample
        if event.gesture is None:
            passing, self._passing = self._passing, False
            return passing
        self._passing = self._awake = self._awake and waited <= _AWAKE_SECONDS
        if not self._awake:
            recent = self._recent if waited <= _WAKE_STEP_SECONDS else []
            self._recent = [*recent, event.gesture][-len(self._sequence) :]
            if self._recent == self._sequence:
                self._awake, self._recent = True, []
        return self._passing


class EventDetector:
    def __init__(self, wearer: Wearer, options: DecoderOptions) -> None:
        self._detector = HoldDetector(wearer)
        rate = wearer.bundle.front_end.signal.rate
        self._gate = WakeGate(options.wake, rate) if options.wake else None

    def __call__(self, decision: Decision, window: Array, share: float) -> list[Decision]:
        """`share` is the probability that the model gave to the gestures that are allowed."""
        events = self._detector(decision, window, share)
        return [event for event in events if not self._gate or self._gate.passes(event)]

    def close(self) -> list[Decision]:
        return []
