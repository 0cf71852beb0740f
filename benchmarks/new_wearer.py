"""A new wearer's accuracy after 0 to 3 repetitions, beside the controls, and the time it takes.

python benchmarks/new_wearer.py ninapro-db1 [--set KEY=VALUE...]

People are held out in three groups. Each is scored with three choices of the calibrating
repetitions, the first repetition among them. The figures are kept in build/new-wearer.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import ttest_1samp

from myoflow.evaluation.exams import answer, prepare_wearer, scored_windows
from myoflow.evaluation.metrics import score
from myoflow.files import write_json
from myoflow.pipeline.featurize import featurize
from myoflow.pipeline.ingest import ingest
from myoflow.pipeline.single import single_params
from myoflow.pipeline.train import train
from myoflow.pipeline.tune import tune
from myoflow.pipeline.work import Work
from myoflow.recordings.source import Source
from myoflow.runtime.bundle import Bundle

METHOD = "multiscale"
KEPT = Path("build/new-wearer")


def after(work, repetitions):
    """Each person's balanced accuracy, and each calibration's seconds. Nothing is retrained."""
    protocol = work.params.protocol.model_copy(update={"repetitions": repetitions})
    dataset, scores, seconds = work.dataset, {}, []
    for fold in protocol.split(dataset).folds:
        bundle = Bundle.load(work.trained(METHOD) / "folds" / fold.name / "model")
        for exam in fold.exams:
            began = time.perf_counter()
            wearer = prepare_wearer(bundle, dataset, exam)
            seconds.append(time.perf_counter() - began)
            windows = scored_windows(exam.scored, dataset, work.params.budget.scored_windows)
            own = score(windows.labels, answer(wearer, dataset, windows))
            scores.setdefault(exam.user, []).append(own["balanced_accuracy"])
    return {user: float(np.mean(own)) for user, own in scores.items()}, seconds


def shown(values):
    values = 100 * np.array(list(values))
    low, high = ttest_1samp(values, 0).confidence_interval()
    return f"{values.mean():.1f} ({low:.1f} to {high:.1f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", help="a data set's name, or a path")
    parser.add_argument("--set", nargs="+", default=[], metavar="KEY=VALUE")
    given = parser.parse_args()
    params = single_params(Source.resolve(given.data), METHOD, "new-user", given.set, False)
    with tempfile.TemporaryDirectory() as scratch:
        work = Work(params, Path(scratch))
        ingest(work)
        tune(work, METHOD)
        featurize(work, METHOD)
        result = train(work, METHOD)
        curve, seconds = zip(*(after(work, count) for count in range(4)), strict=True)
    controls = {user: own for fold in result.folds for user, own in fold.controls.items()}
    name = "-".join([Path(given.data).name, *given.set])
    write_json(KEPT / f"{name}.json", {"curve": curve, "controls": controls})

    print(f"{name}: balanced accuracy (95% CI)")
    for count, (people, taken) in enumerate(zip(curve, seconds, strict=True)):
        print(f"{count} repetitions: {shown(people.values())}, fitted in {np.median(taken):.2f} s")
    for kind in next(iter(controls.values())):
        lead = shown(curve[1][user] - own[kind] for user, own in controls.items())
        print(f"control {kind}: {shown(own[kind] for own in controls.values())}; our lead {lead}")
    print(f"calibration error: {100 * result.metrics()['calibration_error']:.1f}")


if __name__ == "__main__":
    main()
