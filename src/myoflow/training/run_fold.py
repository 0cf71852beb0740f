"""One fold from start to end: train, export, then read the test set once."""

import time
from pathlib import Path

import numpy as np

from myoflow.evaluation.metrics import confusion, score
from myoflow.evaluation.scoring import STRIDE_MS, answer, prepare_wearer, scored_windows
from myoflow.evaluation.splits import Fold
from myoflow.files import new_folder, write_json
from myoflow.front_ends.base import FrontEnd
from myoflow.methods.base import Method
from myoflow.run.context import RunContext
from myoflow.run.results import FoldResult
from myoflow.run.tuned_config import TunedConfig
from myoflow.runtime.bundle import Bundle
from myoflow.training.calibration_baselines import control_scores
from myoflow.training.feature_store import open_features
from myoflow.training.jobs import Advance
from myoflow.training.train_fold import train_fold


def run_fold(
    context: RunContext, fold: Fold, config: TunedConfig, out: Path, advance: Advance
) -> None:
    """Write the fold's own bundle and `result.json` to `out`, whole or not at all."""
    dataset, max_scored = context.dataset, context.params.budget.scored_windows
    method, front_end = Method.load(config.settings), FrontEnd.load(config.front_end)
    started = time.perf_counter()
    parts = open_features(context.features(method.name) / fold.name, dataset, front_end)
    epochs = method.epochs * (1 + ("held_back" in parts))
    trained = train_fold(method, parts, fold.owner, context.params, lambda _: advance(1 / epochs))
    seconds = time.perf_counter() - started
    stride = max(front_end.signal.samples(STRIDE_MS), 1)
    bundle = Bundle(
        method.name,
        dataset.gestures,
        dataset.rest,
        stride,
        front_end,
        method.calibrator(front_end),
        [trained.model],
    )
    result = FoldResult(
        name=fold.name,
        owner=fold.owner,
        validation_score=trained.validation_score,
        epochs=trained.epochs,
        seconds=seconds,
    )
    with new_folder(out) as folder:
        bundle.save(folder / "model")
        bundle = Bundle.load(folder / "model")
        for user in dict.fromkeys(test_set.user for test_set in fold.test_sets):
            truth, answers, controls = [], [], []
            for test_set in (test_set for test_set in fold.test_sets if test_set.user == user):
                windows = scored_windows(test_set.scored, dataset, max_scored)
                truth.append(windows.labels)
                answers.append(answer(prepare_wearer(bundle, dataset, test_set), dataset, windows))
                if test_set.calibration:
                    controls.append(control_scores(context, config, test_set))
            labels, probabilities = np.concatenate(truth), np.concatenate(answers)
            result.scores[user] = score(labels, probabilities)
            counts = confusion(labels, probabilities.argmax(axis=1), len(bundle.gestures))
            result.confusions[user] = counts.tolist()
            if controls:
                result.controls[user] = {
                    k: float(np.mean([c[k] for c in controls])) for k in controls[0]
                }
        write_json(folder / "result.json", result.model_dump())
