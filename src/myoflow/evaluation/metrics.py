"""Per-window scores, for one person and over people."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from myoflow.arrays import Array

NAMES = ("balanced_accuracy", "accuracy", "macro_f1", "calibration_error")


def confusion(truth: Array, answers: Array, gestures: int) -> Array:
    """Counts: one row per true gesture, one column per answer."""
    from sklearn.metrics import confusion_matrix

    return confusion_matrix(truth, answers, labels=np.arange(gestures))


def score(truth: Array, probabilities: Array) -> dict[str, float]:
    """Each of NAMES, and the share of rows with no answer. Averages are over `truth`'s gestures."""
    # Imported here, as stages that only read results should not wait a second for it.
    from sklearn.metrics import accuracy_score, precision_recall_fscore_support

    predicted = probabilities.argmax(axis=1)
    _, recall, f1, _ = precision_recall_fscore_support(
        truth, predicted, labels=np.unique(truth), average="macro", zero_division=0
    )
    return {
        "balanced_accuracy": float(recall),
        "accuracy": float(accuracy_score(truth, predicted)),
        "macro_f1": float(f1),
        "calibration_error": calibration_error(truth, probabilities),
        "unusable_share": float(np.mean(~probabilities.any(axis=1))),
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
