"""Results as a short table for the terminal."""

from collections.abc import Sequence

from myoflow.pipeline.model_card import percent
from myoflow.pipeline.results import Result


def results_table(results: Sequence[Result]) -> str:
    """Best validation score first."""
    first = results[0]
    origin = first.provenance
    rows = [["method", "validation", "test balanced (95% CI)", "test plain", "context", "latency"]]
    rows[0] += ["control"] * (first.control is not None)
    for result in sorted(results, key=lambda result: -result.validation_score):
        figures = result.metrics()
        row = [
            result.method,
            percent(result.validation_score),
            percent(figures["balanced_accuracy"], figures["balanced_accuracy_interval"]),
            percent(figures["accuracy"]),
            f"{result.context_ms:.0f} ms",
            f"{result.latency_ms:.2f} ms",
            percent(result.control),
        ]
        rows.append(row[: len(rows[0])])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    title = (
        f"Accuracy in % on {origin['dataset']}{' (simulated)' * origin['simulated']}: "
        f"{origin['protocol']}{' (LEAKY: not true of a live arm)' * origin['leaky']}, "
        f"budget {origin['budget']}, people tested: {len(first.scores)}, "
        f"rest is {'a' if first.rest_is_a_class else 'not a'} class"
    )
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([title, *lines])
