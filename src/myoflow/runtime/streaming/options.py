"""What a caller may ask of a stream."""

from collections.abc import Sequence
from dataclasses import dataclass

from myoflow.errors import MyoflowError
from myoflow.runtime.profiles import check_name


@dataclass(frozen=True)
class DecoderOptions:
    """`Recognizer.stream` explains them. Lists of names may be written `a,b`."""

    user: str | None = None
    reject_below: float = 0.0
    vote: int = 1
    adapt: bool = False
    resume: str | None = None
    gestures: Sequence[str] | None = None
    events: bool = False
    wake: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for option in ("gestures", "wake"):
            if isinstance(text := getattr(self, option), str):
                object.__setattr__(self, option, [name.strip() for name in text.split(",")])
        if self.resume is not None and check_name(self.resume, "resume") and not self.adapt:
            raise MyoflowError("resume: it carries on from a stream that adapted. Add `adapt`.")
        if self.wake is not None and not self.events:
            raise MyoflowError("wake: it holds events back. Add `events`.")
        if self.wake is not None and not self.wake:
            raise MyoflowError("wake: name at least one gesture, or leave it out.")

    def allowed(self, known: Sequence[str]) -> tuple[str, ...]:
        """The gestures to answer with, in the model's order. A model of targets knows none."""
        if not known:
            for option in ("reject_below", "adapt", "gestures", "events"):
                if getattr(self, option):
                    raise MyoflowError(
                        f"{option}: it is for a model of gestures, and this one gives the values "
                        "of targets. Leave it out."
                    )
            return ()
        allowed = tuple(name for name in known if self.gestures is None or name in self.gestures)
        _check_among("gestures", self.gestures or (), known)
        if len(allowed) < 2:
            raise MyoflowError("gestures: give at least two. Most apps want rest among them.")
        _check_among("wake", self.wake or (), allowed)
        return allowed


def _check_among(option: str, names: Sequence[str], known: Sequence[str]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise MyoflowError(f"{option}: there is no {unknown[0]!r}. Choose from {', '.join(known)}.")
