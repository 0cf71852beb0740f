"""Gathering what the report shows from the stages' files and each fold's own bundle."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from myoflow.console import progress
from myoflow.evaluation.exams import prepare_wearer, scored_windows
from myoflow.evaluation.probes import Findings, Probe, plan_probes, run_probe
from myoflow.evaluation.report.content import Attempt, Entry, Report, Sample
from myoflow.evaluation.sides import Fold
from myoflow.pipeline.recipe import read_recipes
from myoflow.pipeline.results import Result
from myoflow.pipeline.work import Work
from myoflow.runtime.bundle import Bundle
from myoflow.runtime.wearer import Wearer
from myoflow.signal.front_end import View
from myoflow.signal.windows import SETTLE_MS, Windows

_MOST_THREADS = 4


def gather(
    work: Work, results: Sequence[Result], winner: str | None, reason: str, warnings: list[str]
) -> Report:
    """`results` come in the leaderboard's order."""
    most = getattr(work.params.select.report_windows, work.params.budget.name)
    probes = plan_probes(work.dataset, work.split.folds, most)
    findings = _run_probes(work, results, probes)
    fold = work.split.folds[0]
    window = _typical_window(work, fold)
    bundles = {result.method: _bundle(work, result.method, fold) for result in results}
    entries = [
        Entry(
            name=result.method,
            figures=result.metrics(),
            scores={user: own["balanced_accuracy"] for user, own in result.scores.items()},
            confusion=result.confusion,
            studies=_studies(work, result.method),
            views=_views(work, bundles[result.method], window),
            reads_motion=bundles[result.method].front_end.acc_channels > 0,
            findings=[findings[result.method, probe] for probe in probes],
        )
        for result in results
    ]
    return Report(
        dataset=work.dataset,
        provenance=results[0].provenance,
        entries=entries,
        winner=winner,
        reason=reason,
        latency_limit_ms=work.params.select.latency_ms,
        notes=warnings + work.split.notes,
        probes=probes,
        sample=_sample(work, window),
    )


def _run_probes(
    work: Work, results: Sequence[Result], probes: Sequence[Probe]
) -> dict[tuple[str, Probe], Findings]:
    def run(job: tuple[str, Probe]) -> Findings:
        method, probe = job
        wearer = prepare_wearer(_bundle(work, method, probe.fold), work.dataset, probe.exam)
        return run_probe(wearer, work.dataset, probe)

    slowest_first = sorted(results, key=lambda result: -result.latency_ms)
    jobs = [(result.method, probe) for result in slowest_first for probe in probes]
    if not jobs:
        return {}
    # ONNX Runtime and the kernels release the interpreter's lock, so threads do run side by side.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        found = list(progress(pool.map(run, jobs), "report", len(jobs)))
    return dict(zip(jobs, found, strict=True))


def _bundle(work: Work, method: str, fold: Fold) -> Bundle:
    return Bundle.load(work.trained(method) / "folds" / fold.name / "model")


def _studies(work: Work, method: str) -> list[list[Attempt]]:
    return [
        [Attempt(trial.settings, trial.score, trial.state == "complete") for trial in recipe.trials]
        for recipe in read_recipes(work.tuned(method))
        if recipe.trials
    ]


def _typical_window(work: Work, fold: Fold) -> Windows:
    """From the middle of a held gesture, on the validation side, which every protocol has."""
    dataset = work.dataset
    windows = scored_windows(fold.validation, dataset, None)
    moving = np.array(dataset.gestures)[windows.labels] != dataset.conventions.rest
    first = int(moving.argmax())
    held = np.logical_and.reduce([row == row[first] for row in windows.table()[[0, 2, 4]]])
    rows = np.flatnonzero(held)
    return windows[rows[[len(rows) // 2]]]


def _views(work: Work, bundle: Bundle, window: Windows) -> list[View]:
    wearer, dataset = Wearer.uncalibrated(bundle, 0), work.dataset
    cut = wearer.windows(dataset.emg, dataset.acc, window.starts, window.ends)
    return bundle.front_end.views(cut)


def _sample(work: Work, window: Windows) -> Sample:
    dataset, end = work.dataset, int(window.ends[0])
    start = max(end - max(round(SETTLE_MS * dataset.rate / 1000), 2), int(window.starts[0]))
    title = f"the last {1000 * (end - start) / dataset.rate:.0f} ms, as recorded"
    view = View(title, "traces", dataset.emg[start:end])
    return Sample(dataset.users[window.users[0]], dataset.gestures[window.labels[0]], view)
