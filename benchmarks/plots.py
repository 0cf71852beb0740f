"""The pictures of docs/results.md, from what accuracy.py and new_wearer.py have kept.

python benchmarks/plots.py
"""

from pathlib import Path

import numpy as np
from accuracy import CONTEXTS, DB1, DB5, SMALL_SETS, context_row, metrics
from matplotlib.figure import Figure

from myoflow.evaluation.metrics import interval
from myoflow.files import read_json

IMAGES = Path("docs/images")


def chart(x_label, y_label):
    figure = Figure((6, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)
    return figure, axes


def context():
    figure, axes = chart("context (ms)", "balanced accuracy (%)")
    for data in SMALL_SETS:
        scores = [100 * metrics(context_row(data, ms))["balanced_accuracy"] for ms in CONTEXTS]
        axes.plot(CONTEXTS, scores, "o-", label=data.split()[0])
    axes.set_xticks(CONTEXTS)
    axes.legend(frameon=False)
    figure.savefig(IMAGES / "context.png", dpi=110)


def repetitions():
    figure, axes = chart("repetitions of each gesture", "balanced accuracy (%), 95% CI")
    for shift, name in ((-0.02, DB1), (0.02, DB5)):
        kept = read_json(Path(f"build/new-wearer/{name}.json"))
        people = [list(by_person.values()) for by_person in kept["curve"]]
        means = 100 * np.mean(people, axis=1)
        margins = np.abs(100 * np.transpose([interval(by_person) for by_person in people]) - means)
        line, *_ = axes.errorbar(np.arange(4) + shift, means, margins, fmt="o-", label=name)
        best = (
            100
            * np.mean(
                [list(by_person.values()) for by_person in kept["controls"].values()], 0
            ).max()
        )
        axes.plot(1.1, best, "x", color=line.get_color(), label="its best control")
    axes.set_xticks(range(4))
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(IMAGES / "repetitions.png", dpi=110)


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    context()
    repetitions()
