"""Per-window scores, for one person and over people."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from myoflow.arrays import Array
from myoflow.recordings.task import CLASSIFICATION, REGRESSION

NAMES = CLASSIFICATION.metrics + REGRESSION.metrics
_BOUNDS = {"r2": (-np.inf, 1.0), "rmse": (0.0, np.inf)}


def confusion(truth: Array, answers: Array, gestures: int) -> Array:
    """Counts: one row per true gesture, one column per answer."""
    from sklearn.metrics import confusion_matrix

    return confusion_matrix(truth, answers, labels=np.arange(gestures))


def score(truth: Array, answers: Array) -> dict[str, float]:
    """The task's metrics. `truth` is (windows,) of gestures, or (windows, targets) of values."""
    return (_score_gestures if truth.ndim == 1 else _score_values)(truth, answers)


def target_scores(truth: Array, values: Array) -> tuple[Array, Array]:
    """Each target's R² and RMSE. One that never changes has no R², and gets NaN."""
    errors = np.square(values - truth, dtype=float).mean(axis=0)
    spread = np.where(np.ptp(truth, axis=0) > 0, truth.var(axis=0, dtype=float), np.nan)
    return 1 - errors / spread, np.sqrt(errors)


def _score_values(truth: Array, values: Array) -> dict[str, float]:
    r2, rmse = target_scores(truth, values)
    moving = r2[~np.isnan(r2)]
    return {"r2": float(moving.mean()) if len(moving) else 0.0, "rmse": float(rmse.mean())}


def _score_gestures(truth: Array, probabilities: Array) -> dict[str, float]:
    """With the share of rows that have no answer. Averages are over `truth`'s gestures."""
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


def interval(
    values: Sequence[float], low: float = 0, high: float = 1
) -> tuple[float, float] | None:
    """Student's 95% interval for the mean of bounded scores. One person gives none."""
    if len(values) < 2:
        return None
    mean = float(np.mean(values))
    margin = float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / len(values) ** 0.5)
    return max(mean - margin, float(low)), min(mean + margin, float(high))


def over_people(scores: Mapping[str, Mapping[str, float]]) -> dict[str, Any]:
    """Each score's mean and interval. None where nobody was tested, or for another task."""
    summary: dict[str, Any] = {}
    for name in NAMES:
        values = [person[name] for person in scores.values() if name in person]
        summary[name] = float(np.mean(values)) if values else None
        summary[f"{name}_interval"] = interval(values, *_BOUNDS.get(name, ()))
    return summary
