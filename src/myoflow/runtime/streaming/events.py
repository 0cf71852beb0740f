"""From decisions to commands: one event when a gesture is made, and one when it ends."""

from collections.abc import Sequence

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.runtime.decision import Decision
from myoflow.runtime.streaming.hold_detector import HoldDetector
from myoflow.runtime.streaming.movement_detector import MovementDetector
from myoflow.runtime.streaming.options import DecoderOptions
from myoflow.runtime.wearer import Wearer

_WAKE_STEP_SECONDS = 4.0
"""The longest from the end of one gesture of a wake sequence to the next."""
_AWAKE_SECONDS = 15.0
"""It locks again so long after the last gesture."""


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
        self._options, rate = options, wearer.bundle.front_end.signal.rate
        if still := [name for name in options.wake or () if wearer.is_still(name)]:
            raise MyoflowError(f"wake: {still[0]} gives no event. Leave it out of the sequence.")
        self._gate = WakeGate(options.wake, rate) if options.wake else None
        self._detector = self._detector_for(wearer)
        self._owed: list[Decision] = []

    def __call__(self, decision: Decision, window: Array, share: float) -> list[Decision]:
        """`share` is the probability that the model gave to the gestures that are allowed."""
        return self._passed(self._detector(decision, window, share))

    def use(self, wearer: Wearer) -> None:
        """After a calibration. Whatever was held is released."""
        self._owed += self._detector.close()
        self._detector = self._detector_for(wearer)

    def close(self) -> list[Decision]:
        return self._passed(self._detector.close())

    def _detector_for(self, wearer: Wearer) -> HoldDetector | MovementDetector:
        settings = self._options.allowed(wearer.profile.gestures), self._options.reject_below
        if movements := wearer.profile.movements or wearer.model.movements:
            return MovementDetector(wearer, movements, *settings)
        return HoldDetector(wearer, *settings)

    def _passed(self, events: list[Decision]) -> list[Decision]:
        events, self._owed = self._owed + events, []
        return [event for event in events if not self._gate or self._gate.passes(event)]
