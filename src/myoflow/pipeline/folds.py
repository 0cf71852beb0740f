"""One fold from start to end: train, export, then read the test side once."""

import time
from pathlib import Path

import numpy as np

from myoflow.evaluation.exams import STRIDE_MS, answer, prepare_wearer, scored_windows
from myoflow.evaluation.metrics import confusion, score
from myoflow.evaluation.sides import Fold
from myoflow.files import new_folder, write_json
from myoflow.methods.base import Method
from myoflow.pipeline.controls import control_scores
from myoflow.pipeline.fit import open_features
from myoflow.pipeline.jobs import Advance
from myoflow.pipeline.learn import learn
from myoflow.pipeline.recipe import Recipe
from myoflow.pipeline.results import FoldResult
from myoflow.pipeline.work import Work
from myoflow.runtime.bundle import Bundle
from myoflow.signal.front_end import FrontEnd


def run_fold(work: Work, fold: Fold, recipe: Recipe, out: Path, advance: Advance) -> None:
    """Write the fold's own bundle and `result.json` to `out`, whole or not at all."""
    dataset, most = work.dataset, work.params.budget.scored_windows
    method, front_end = Method.load(recipe.settings), FrontEnd.load(recipe.front_end)
    started = time.perf_counter()
    parts = open_features(work.features(method.name) / fold.name, dataset, front_end)
    epochs = method.epochs * (1 + ("held_back" in parts))
    learnt = learn(method, parts, fold.owner, work.params, lambda _: advance(1 / epochs))
    seconds = time.perf_counter() - started
    stride = max(front_end.signal.samples(STRIDE_MS), 1)
    bundle = Bundle(
        method.name,
        dataset.gestures,
        dataset.conventions.rest,
        stride,
        front_end,
        method.calibrator(front_end),
        [learnt.model],
    )
    result = FoldResult(
        name=fold.name,
        owner=fold.owner,
        validation_score=learnt.validation_score,
        epochs=learnt.epochs,
        seconds=seconds,
    )
    with new_folder(out) as folder:
        bundle.save(folder / "model")
        bundle = Bundle.load(folder / "model")
        for user in dict.fromkeys(exam.user for exam in fold.exams):
            truth, answers, controls = [], [], []
            for exam in (exam for exam in fold.exams if exam.user == user):
                windows = scored_windows(exam.scored, dataset, most)
                truth.append(windows.labels)
                answers.append(answer(prepare_wearer(bundle, dataset, exam), dataset, windows))
                if exam.calibration:
                    controls.append(control_scores(work, recipe, exam))
            labels, probabilities = np.concatenate(truth), np.concatenate(answers)
            result.scores[user] = score(labels, probabilities)
            counts = confusion(labels, probabilities.argmax(axis=1), len(bundle.gestures))
            result.confusions[user] = counts.tolist()
            if controls:
                result.controls[user] = {
                    k: float(np.mean([c[k] for c in controls])) for k in controls[0]
                }
        write_json(folder / "result.json", result.model_dump())
