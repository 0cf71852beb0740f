"""Rejection and majority vote, for streams and for scores alike."""

from collections import Counter, deque
from statistics import fmean
from typing import Generic, TypeVar

from myoflow.errors import MyoflowError

LONGEST_VOTE = 1000

Label = TypeVar("Label")


class Smoother(Generic[Label]):
    """Rejects unsure answers, then takes the majority of the last `vote`."""

    def __init__(self, reject_below: float, vote: int) -> None:
        if not 0 <= reject_below <= 1:
            raise MyoflowError(f"reject_below: {reject_below} is no confidence. Give 0 to 1.")
        if not (isinstance(vote, int) and 1 <= vote <= LONGEST_VOTE):
            raise MyoflowError(f"vote: give the number of decisions, from 1 to {LONGEST_VOTE}.")
        self._reject_below = reject_below
        self._votes: deque[Label | None] = deque(maxlen=vote)

    def __call__(self, label: Label, confidence: float) -> Label | None:
        """The winner after this answer. None is a rejection."""
        self._votes.append(label if confidence >= self._reject_below else None)
        if len(self._votes) == 1:
            return self._votes[0]
        # Counted newest first, so that a tie goes to the latest.
        return Counter(reversed(self._votes)).most_common(1)[0][0]


class MovingAverage:
    """What `vote` means for values. It starts afresh after unusable signal."""

    def __init__(self, vote: int) -> None:
        self._recent: deque[dict[str, float]] = deque(maxlen=vote)

    def __call__(self, values: dict[str, float], usable: bool) -> dict[str, float]:
        if not usable:
            self._recent.clear()
            return values
        self._recent.append(values)
        return {name: fmean(earlier[name] for earlier in self._recent) for name in values}
