"""The answer for one window."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Decision:
    gesture: str | None
    """None only where a stream rejected the window for low confidence."""
    confidence: float
    """The probability of `gesture`, or of the likeliest gesture in a rejected window."""
    probabilities: dict[str, float]
    strength: float
    """How hard the muscles contract, from 0 to 1. It is 0 at rest and when rejected."""
    sample: int
    """How many samples had been seen."""
    model: str
    """The version of the model that answered."""
