"""Per-window scores, for one person and over people."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from myoflow.arrays import Array

NAMES = ("balanced_accuracy", "accuracy", "macro_f1", "calibration_error")


def confusion(truth: Array, answers: Array, gestures: int) -> Array:
    """Counts: one row per true gesture, one column per answer."""
    return np.bincount(truth * gestures + answers, minlength=gestures**2).reshape(gestures, -1)


def score(truth: Array, probabilities: Array) -> dict[str, float]:
    """Each of NAMES. Averages run over the gestures that occur in `truth`."""
    counts = confusion(truth, probabilities.argmax(axis=1), probabilities.shape[1])
    present = counts.sum(axis=1) > 0
    right, true, said = (x[present] for x in (counts.diagonal(), counts.sum(1), counts.sum(0)))
    return {
        "balanced_accuracy": float(np.mean(right / true)),
        "accuracy": float(right.sum() / true.sum()),
        "macro_f1": float(np.mean(2 * right / (true + said))),
        "calibration_error": calibration_error(truth, probabilities),
    }


def calibration_error(truth: Array, probabilities: Array, bins: int = 15) -> float:
    """The expected gap between confidence and accuracy, over bins of equal width."""
    confidence = probabilities.max(axis=1)
    gap = confidence - (probabilities.argmax(axis=1) == truth)
    place = np.minimum((confidence * bins).astype(int), bins - 1)
    return float(np.abs(np.bincount(place, gap)).sum() / len(truth))


def interval(values: Sequence[float]) -> tuple[float, float] | None:
    """Student's 95% interval for the mean of scores in [0, 1]. One person gives none."""
    if len(values) < 2:
        return None
    mean = float(np.mean(values))
    margin = float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / len(values) ** 0.5)
    return max(mean - margin, 0.0), min(mean + margin, 1.0)


def over_people(scores: Mapping[str, Mapping[str, float]]) -> dict[str, Any]:
    """Each score's mean and interval. All are None where nobody was tested."""
    summary: dict[str, Any] = {}
    for name in NAMES:
        values = [person[name] for person in scores.values()]
        summary[name] = float(np.mean(values)) if values else None
        summary[f"{name}_interval"] = interval(values)
    return summary
