import numpy as np
import pytest

from myoflow import MyoflowError
from myoflow.methods.module import SCORE
from myoflow.pipeline import trial, tune
from myoflow.pipeline.params import Params
from myoflow.pipeline.recipe import Trial, read_recipes
from myoflow.pipeline.work import Work
from myoflow.recordings.simulated import simulate
from tests.pipeline.selecting import ingested


def searching(root, method, trials, **space):
    # Two electrodes and eight gestures are hard enough that settings matter.
    work = ingested(root, simulate(users=1, channels=2, gestures=8), [method])
    values = work.params.model_dump()
    values["methods"][method]["quick"]["search"] = space
    values["budget"] |= {"trials": trials, "tuning_effort": 1}
    values["compute"]["processes"] = 1
    return Work(Params.of(values, "test"), root)


def tuned(work):
    (method,) = work.params.methods
    tune.tune(work, method)
    return read_recipes(work.tuned(method))[0]


def test_the_best_validation_score_wins(tmp_path):
    recipe = tuned(searching(tmp_path, "lda", 3, window_ms=[20, 200, 40]))
    scores = {own.settings["window_ms"]: own.score for own in recipe.trials}
    assert scores[200] > scores[40] > scores[20]
    assert recipe.front_end["window"] == 40


def test_a_resumed_study_repeats_no_trial_and_ends_the_same(tmp_path, monkeypatch):
    space = {"window_ms": [20, 40, 100, 200], "shrinkage": [0.01, 0.1, 1.0]}
    unbroken = tuned(searching(tmp_path / "unbroken", "lda", 9, **space))
    assert len({tuple(own.settings.values()) for own in unbroken.trials}) == 9
    work, calls = searching(tmp_path / "broken", "lda", 9, **space), []

    def run_trial(*arguments):
        calls.append(arguments)
        if len(calls) == 8:
            raise KeyboardInterrupt
        return trial.run_trial(*arguments)

    monkeypatch.setattr(tune, "run_trial", run_trial)
    with pytest.raises(KeyboardInterrupt):
        tuned(work)
    assert tuned(work) == unbroken
    assert len(calls) == 10


def test_a_diverging_trial_is_survived(tmp_path):
    recipe = tuned(searching(tmp_path / "one", "multiscale", 2, learning_rate=[1e30, 0.01]))
    assert [own.state for own in recipe.trials] == ["complete", "diverged"]
    with pytest.raises(MyoflowError, match="every trial diverged"):
        tuned(searching(tmp_path / "all", "multiscale", 2, learning_rate=[1e30]))


def test_a_hopeless_trial_is_pruned(tmp_path):
    work = searching(tmp_path, "multiscale", 2, learning_rate=[1e-9])
    space, folds = work.params.search_space("multiscale"), work.split.folds
    settings = work.params.settings("multiscale") | {"learning_rate": 1e-9, "epochs": 5}
    recipe = tune.make_recipe(settings, tune.describe_signal(work.dataset, folds), folds)
    good = Trial(
        number=0, settings={"learning_rate": 1e-9}, state="complete", score=0.9, curve=[0.9] * 5
    )
    ended = trial.run_trial(work, folds, recipe, space, [good, good], 2, {}, lambda share: None)
    assert (ended.state, len(ended.curve)) == ("pruned", 2)


def test_training_stops_early_and_keeps_its_best_epoch(tmp_path):
    from myoflow.pipeline.featurize import featurize
    from myoflow.pipeline.train import train

    work = searching(tmp_path, "multiscale", 0)
    work.params.methods["multiscale"]["quick"] |= {"epochs": 60, "patience": 2, "min_steps": 1}
    tuned(work)
    featurize(work, "multiscale")
    (fold,) = train(work, "multiscale").folds
    curve = [epoch[SCORE] for epoch in fold.epochs]
    assert len(curve) == np.argmax(curve) + 3 < 60
    assert fold.validation_score == pytest.approx(max(curve))
    assert max(curve) > curve[-1]
