"""Results as short tables for the terminal."""

from collections.abc import Sequence
from typing import Any

from myoflow.run.results import Result


def percent(value: float | None, interval: tuple[float, float] | None = None) -> str:
    if value is None:
        return "-"
    spread = f" ({100 * interval[0]:.1f} to {100 * interval[1]:.1f})" if interval else ""
    return f"{100 * value:.1f}{spread}"


def results_table(results: Sequence[Result]) -> str:
    """Best validation score first."""
    first = results[0]
    origin = first.provenance
    rows = [["method", "validation", "test balanced (95% CI)", "test plain", "context", "latency"]]
    extras = {
        "control": "control_balanced_accuracy",
        "as a stream": "stream_balanced_accuracy",
        "adapting": "adapted_balanced_accuracy",
        "events caught": "events_caught",
    }
    extras = {title: key for title, key in extras.items() if first.metrics()[key] is not None}
    rows[0] += extras
    for result in sorted(results, key=lambda result: -result.validation_score):
        figures = result.metrics()
        row = [
            result.method,
            percent(result.validation_score),
            percent(figures["balanced_accuracy"], figures["balanced_accuracy_interval"]),
            percent(figures["accuracy"]),
            f"{result.context_ms:.0f} ms",
            f"{result.latency_ms:.2f} ms",
            *(percent(figures[key]) for key in extras.values()),
        ]
        rows.append(row)
    title = (
        f"Accuracy in % on {origin['dataset']}{' (simulated)' * origin['simulated']}: "
        f"{origin['protocol']}{' (LEAKY: not true of a live arm)' * origin['leaky']}, "
        f"budget {origin['budget']}, people tested: {len(first.scores)}, "
        f"rest is {'a' if first.rest_is_a_class else 'not a'} class"
    )
    return _layout(title, rows)


def evaluation_table(found: dict[str, Any]) -> str:
    """`found` is what `evaluate` returns."""
    names = ("balanced_accuracy", "accuracy", "macro_f1")
    rows = [["person", "model of", "windows", "balanced", "plain", "macro F1"]]
    for person, figures in found["people"].items():
        scores = [percent(figures[name]) for name in names]
        rows.append([person, figures["model_of"] or "everyone", str(figures["windows"]), *scores])
    if len(found["people"]) > 1:
        means = [percent(found[name], found[f"{name}_interval"]) for name in names]
        rows.append(["mean (95% CI)", "", "", *means])
    title = (
        f"Accuracy in % of {found['model']}{' (trained on a leaky split)' * found['leaky']} "
        f"on {found['dataset']}{' (simulated)' * found['simulated']}"
        f"{', its own training data' * found['is_training_data']}"
    )
    return _layout(title, rows)


def _layout(title: str, rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([title, *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)])
