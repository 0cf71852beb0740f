"""Results as short tables for the terminal."""

from collections.abc import Sequence
from typing import Any

from myoflow.recordings.task import CLASSIFICATION, REGRESSION, Task
from myoflow.run.results import Result


def percent(value: float | None, interval: tuple[float, float] | None = None) -> str:
    return _with_interval(CLASSIFICATION, value, interval)


def _with_interval(task: Task, value: float | None, interval: tuple[float, float] | None) -> str:
    spread = f" ({' to '.join(map(task.number, interval))})" if interval else ""
    return task.number(value) + spread


def results_table(results: Sequence[Result]) -> str:
    """Best validation score first."""
    first = results[0]
    if first.targets:
        return _regression_table(results)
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
    rest = f"rest is {'a' if first.rest_is_a_class else 'not a'} class"
    return _layout(f"Accuracy in % on {_origin(first)}, {rest}", rows)


def _regression_table(results: Sequence[Result]) -> str:
    rows = [["method", "validation R²", "test R² (95% CI)", "test RMSE", "context", "latency"]]
    for result in sorted(results, key=lambda result: -result.validation_score):
        scores = REGRESSION.number(result.validation_score), *_values_scores(result.metrics())
        costs = f"{result.context_ms:.0f} ms", f"{result.latency_ms:.2f} ms"
        rows.append([result.method, *scores, *costs])
    return _layout(f"Means over {len(results[0].targets)} targets on {_origin(results[0])}", rows)


def _values_scores(figures: dict[str, Any]) -> tuple[str, str]:
    r2 = _with_interval(REGRESSION, figures["r2"], figures.get("r2_interval"))
    return r2, "-" if figures["rmse"] is None else f"{figures['rmse']:.4g}"


def _origin(result: Result) -> str:
    origin = result.provenance
    return (
        f"{origin['dataset']}{' (simulated)' * origin['simulated']}: "
        f"{origin['protocol']}{' (LEAKY: not true of a live arm)' * origin['leaky']}, "
        f"budget {origin['budget']}, people tested: {len(result.scores)}"
    )


def evaluation_table(found: dict[str, Any]) -> str:
    """`found` is what `evaluate` returns."""
    people = _values_table if found["task"] == REGRESSION.name else _windows_table
    tables = {"people": people, "events": _events_table, "daily_life": _daily_life_table}
    return "\n\n".join(table(found) for key, table in tables.items() if found[key])


def _events_table(found: dict[str, Any]) -> str:
    rows = [["person", "gestures", "caught in %", "delay", "events at rest"]]
    for person, figures in found["events"].items():
        delay = "-" if figures["delay_ms"] is None else f"{figures['delay_ms']:.0f} ms"
        counts = str(figures["gestures"]), percent(figures["caught"]), delay
        rows.append([person, *counts, str(figures["events_at_rest"])])
    caught = [f["caught"] for f in found["events"].values() if f["caught"] is not None]
    if len(caught) > 1:
        rows.append(["mean", "", percent(sum(caught) / len(caught)), "", ""])
    return _layout("Events: a gesture is caught if it gives its own and no other", rows)


def _daily_life_table(found: dict[str, Any]) -> str:
    rows = [["person", "minutes", "false events", "an hour"]]
    for person, figures in found["daily_life"].items():
        counts = 60 * figures["hours"], figures["false_events"], figures["false_events_per_hour"]
        rows.append([person, *(f"{count:.0f}" for count in counts)])
    if len(rows) > 2:
        rows.append(["all", "", "", f"{found['false_events_per_hour']:.1f}"])
    return _layout(f"False events of {found['model']} on {found['dataset']}", rows)


def _windows_table(found: dict[str, Any]) -> str:
    names = ("balanced_accuracy", "accuracy", "macro_f1")
    rows = [["person", "model of", "windows", "balanced", "plain", "macro F1"]]
    for person, figures in found["people"].items():
        scores = [percent(figures[name]) for name in names]
        rows.append([person, figures["model_of"] or "everyone", str(figures["windows"]), *scores])
    if len(found["people"]) > 1:
        means = [percent(found[name], found[f"{name}_interval"]) for name in names]
        rows.append(["mean (95% CI)", "", "", *means])
    return _layout(f"Accuracy in % of {_subject(found)}{', adapting' * found['adapted']}", rows)


def _values_table(found: dict[str, Any]) -> str:
    rows = [["person", "model of", "windows", "R²", "RMSE"]]
    for person, figures in found["people"].items():
        owner = figures["model_of"] or "everyone"
        rows.append([person, owner, str(figures["windows"]), *_values_scores(figures)])
    if len(found["people"]) > 1:
        rows.append(["mean (95% CI)", "", "", *_values_scores(found)])
    return _layout(f"Means over the targets of {_subject(found)}", rows)


def _subject(found: dict[str, Any]) -> str:
    return (
        f"{found['model']}{' (trained on a leaky split)' * found['leaky']} "
        f"on {found['dataset']}{' (simulated)' * found['simulated']}"
        f"{', its own training data' * found['is_training_data']}"
    )


def _layout(title: str, rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([title, *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)])
