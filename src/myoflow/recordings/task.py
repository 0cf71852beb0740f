"""What a model is asked for: a gesture's name, or the values of continuous targets."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Task:
    """How its models are scored. Tuning and the choice of champion go by `metric`."""

    name: str
    metric: str
    title: str
    metrics: tuple[str, ...]
    """Every score that a tested person gets."""
    scale: int
    digits: int
    unit: str

    @staticmethod
    def of(targets: Sequence[str]) -> "Task":
        return REGRESSION if targets else CLASSIFICATION

    @property
    def validation_metric(self) -> str:
        return f"validation_{self.metric}"

    def number(self, score: float | None, more_digits: int = 0) -> str:
        return "-" if score is None else f"{self.scale * score:.{self.digits + more_digits}f}"

    def text(self, score: float, more_digits: int = 0) -> str:
        """`91.2%` or `R² 0.783`"""
        return self.unit.format(self.number(score, more_digits))


CLASSIFICATION = Task(
    name="classification",
    metric="balanced_accuracy",
    title="balanced accuracy",
    metrics=("balanced_accuracy", "accuracy", "macro_f1", "calibration_error"),
    scale=100,
    digits=1,
    unit="{}%",
)
REGRESSION = Task(
    name="regression",
    metric="r2",
    title="R²",
    metrics=("r2", "rmse"),
    scale=1,
    digits=3,
    unit="R² {}",
)
TASKS = {task.name: task for task in (CLASSIFICATION, REGRESSION)}
