"""The tune stage: Optuna picks a method's settings on validation data."""

import itertools
import random
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState

from myoflow.console import progress, say, warn
from myoflow.errors import MyoflowError
from myoflow.evaluation.duplicates import duplicate_notes
from myoflow.evaluation.sides import Fold
from myoflow.methods.base import Method
from myoflow.methods.examples import FoldData
from myoflow.methods.module import SCORE
from myoflow.pipeline.featurize import write_features
from myoflow.pipeline.fit import DivergedError, Epoch, fit, open_features
from myoflow.pipeline.learn import selection_score
from myoflow.pipeline.recipe import Recipe, Trial, write_recipes
from myoflow.pipeline.work import Work
from myoflow.recordings.dataset import Dataset
from myoflow.signal.front_end import FrontEnd, Signal
from myoflow.signal.levels import excerpts, looks_rectified

optuna.logging.set_verbosity(optuna.logging.ERROR)

_SPREAD_TRIALS = 6
"""So many trials are spread over the search space before Optuna's sampler has enough to go on."""


def tune(work: Work, method: str) -> None:
    for note in work.split.notes + duplicate_notes(work.dataset, work.split):
        warn(note)
    settings, space = work.params.settings(method), work.params.search_space(method)
    for key, options in space.items():
        for option in options:
            Method.load(settings | {key: option})  # a slip should not wait for its trial
    recipes = []
    for folds in work.split.studies:
        signal = describe_signal(work.dataset, folds)
        trials, best = [], {}
        if space and work.params.budget.trials > 1:
            trials = _search(work, folds, signal, settings, space)
            best = _best(method, trials).settings
            say(f"{method}: chose {', '.join(f'{key} {value}' for key, value in best.items())}")
        recipe = make_recipe(settings | best, signal, folds)
        recipes.append(recipe.model_copy(update={"trials": trials}))
    _warn_of_short_trials(work, recipes[-1])
    write_recipes(work.tuned(method), recipes)


def describe_signal(dataset: Dataset, folds: list[Fold]) -> Signal:
    blocks = excerpts(dataset.emg[a:b] for fold in folds for a, b in fold.train.spans())
    return Signal(
        rate=dataset.rate,
        channels=dataset.index.channels,
        acc_channels=dataset.index.acc_channels,
        rectified=looks_rectified(blocks),
        rings=dataset.conventions.rings,
    )


def make_recipe(settings: dict[str, Any], signal: Signal, folds: list[Fold]) -> Recipe:
    method = Method.load(settings)
    return Recipe(
        folds=[fold.name for fold in folds],
        settings=method.describe(),
        front_end=method.front_end(signal).describe(),
        train_stride_ms=method.train_stride_ms,
        max_windows=method.max_windows,
        refit=method.refit,
    )


def _search(
    work: Work,
    folds: list[Fold],
    signal: Signal,
    settings: dict[str, Any],
    space: dict[str, list[Any]],
) -> list[Trial]:
    params, stage = work.params, f"tune-{settings['name']}"
    work.unfinished(stage).mkdir(parents=True, exist_ok=True)
    study = optuna.create_study(
        storage=f"sqlite:///{work.unfinished(stage) / 'optuna.db'}",
        study_name=f"{stage}-{work.identity(stage, settings, space, folds[0].name)}",
        direction="maximize",
        pruner=optuna.pruners.MedianPruner(n_startup_trials=2, n_warmup_steps=1),
        load_if_exists=True,
    )
    for interrupted in study.get_trials(states=[TrialState.RUNNING]):
        study.tell(interrupted.number, state=TrialState.FAIL)
    grid = _spread(space, settings, params.seed)
    chosen = folds[:: -(-len(folds) // params.budget.tuning_folds)]
    wanted = min(params.budget.trials, len(grid))
    for number in progress(range(len(_finished(study)), wanted), f"tune {settings['name']}"):
        # Seeded by trial, so that a resumed study goes on exactly as an unbroken one.
        study.sampler = optuna.samplers.TPESampler(n_startup_trials=0, seed=params.seed + number)
        if number < _SPREAD_TRIALS and not study.get_trials(states=[TrialState.WAITING]):
            study.enqueue_trial(grid[number])
        trial = study.ask()
        tried = {key: trial.suggest_categorical(key, options) for key, options in space.items()}
        try:
            study.tell(
                trial, _try(work, trial, chosen, make_recipe(settings | tried, signal, folds))
            )
        except optuna.TrialPruned:
            study.tell(trial, state=TrialState.PRUNED)
        except DivergedError:
            trial.set_user_attr("diverged", True)
            study.tell(trial, state=TrialState.FAIL)
    return _finished(study)


def _try(work: Work, trial: optuna.Trial, folds: list[Fold], recipe: Recipe) -> float:
    """The mean validation score of a shortened training on each fold."""
    params, dataset = work.params, work.dataset
    effort, most = params.budget.tuning_effort, params.budget.scored_windows
    method, front_end = Method.load(recipe.settings), FrontEnd.load(recipe.front_end)
    # Effort is shared between fewer windows and fewer epochs.
    method = method.model_copy(update={"epochs": max(round(method.epochs * effort**0.5), 1)})
    windows = recipe.max_windows and max(round(recipe.max_windows * effort**0.5), 2)
    recipe = recipe.model_copy(update={"refit": False, "max_windows": windows})
    scores = []
    for number, fold in enumerate(folds):
        steps = itertools.count(number * method.epochs)

        def report(epoch: Epoch, steps: "itertools.count[int]" = steps) -> None:
            trial.report(epoch[SCORE], next(steps))
            if trial.should_prune():
                raise optuna.TrialPruned

        with tempfile.TemporaryDirectory() as scratch:
            write_features(Path(scratch), dataset, fold, recipe, most and round(most * effort**0.5))
            parts = open_features(Path(scratch), dataset, front_end)
            data = FoldData(parts["train"], parts["validation"], len(dataset.gestures))
            module, _ = fit(method, data, params.seed, params.compute, report)
            scores.append(selection_score(method, module, parts))
    return float(np.mean(scores))


def _spread(
    space: dict[str, list[Any]], settings: dict[str, Any], seed: int
) -> list[dict[str, Any]]:
    """Every combination: the configured one first, and next whichever has the most untried values."""
    left = [dict(zip(space, values, strict=True)) for values in itertools.product(*space.values())]
    random.Random(seed).shuffle(left)
    left.sort(key=lambda point: sum(settings.get(key) != point[key] for key in space))
    order = [left.pop(0)]
    while left and len(order) < _SPREAD_TRIALS:
        left.sort(key=lambda point: sum(p[key] == point[key] for p in order for key in space))
        order.append(left.pop(0))
    return order + left


def _finished(study: optuna.Study) -> list[Trial]:
    """Trials that ran to an end of their own, numbered without those that were interrupted."""
    ended = [
        t
        for t in study.trials
        if t.state in (TrialState.COMPLETE, TrialState.PRUNED) or t.user_attrs
    ]
    return [
        Trial(
            number=number,
            settings=trial.params,
            state="diverged" if trial.user_attrs else trial.state.name.lower(),
            score=trial.value,
            curve=[trial.intermediate_values[step] for step in sorted(trial.intermediate_values)],
        )
        for number, trial in enumerate(ended)
    ]


def _best(method: str, trials: list[Trial]) -> Trial:
    complete = [trial for trial in trials if trial.state == "complete"]
    if not complete:
        raise MyoflowError(f"{method}: every trial diverged. Lower its learning_rate.")
    return max(complete, key=lambda trial: trial.score or 0)


def _warn_of_short_trials(work: Work, recipe: Recipe) -> None:
    dataset, window = work.dataset, recipe.front_end["window"]
    runs = np.concatenate([fold.train.runs for fold in work.split.folds])
    classes, lengths = dataset.classes(runs["label"]), runs["stop"] - runs["start"]
    longest = {
        dataset.gestures[c]: lengths[classes == c].max() for c in np.unique(classes) if c >= 0
    }
    if short := [gesture for gesture, samples in longest.items() if samples < window]:
        warn(
            f"every trial of {', '.join(short)} is shorter than the window of "
            f"{recipe.settings['window_ms']:g} ms, so its windows hold padding or other signal. "
            "Lower window_ms."
        )
