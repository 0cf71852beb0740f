"""One MLflow run for each trained method, with its folds and trials nested beneath.

A run is written in one go from the train stage's files, so workers need no access to the store,
and a pulled result can be logged on another machine.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import mlflow
from mlflow.entities import Metric, Param

from myoflow.evaluation.confusion_figure import confusion_figure
from myoflow.evaluation.metrics import over_people
from myoflow.pipeline.recipe import Recipe, read_recipes
from myoflow.pipeline.results import Result
from myoflow.pipeline.store import open_store, store_folder
from myoflow.pipeline.work import Work, digest

_RESULT_TAG = "myoflow.result"
_MODEL_TAG = "myoflow.model_uri"


def log_result(work: Work, method: str) -> mlflow.entities.Run:
    """The method's run, logged now unless the store has it."""
    client, result = open_store(), Result.read(work.trained(method))
    origin = result.provenance
    experiment = _experiment(client, origin["dataset"])
    identity = digest(result.version, origin["split"], origin["budget"])
    earlier = client.search_runs([experiment], f"tags.`{_RESULT_TAG}` = '{identity}'")
    for run in earlier:
        if run.info.status == "FINISHED" and _MODEL_TAG in run.data.tags:
            return run
    for run in earlier:  # left by a process that died while logging
        client.set_terminated(run.info.run_id, "KILLED")
        client.delete_run(run.info.run_id)

    recipes = read_recipes(work.tuned(method))
    protocol = work.params.protocol
    shared = {key: origin[key] for key in ("dataset", "protocol", "budget", "seed", "data_hash")}
    tags = {_RESULT_TAG: identity, "leaky": str(origin["leaky"]), "split": origin["split"]}
    if origin["git_commit"]:
        tags["mlflow.source.git.commit"] = origin["git_commit"]
    title = f"{method} · {protocol.title} · {origin['budget']}"
    settings = {"method": method} | {k: v for k, v in origin["settings"].items() if k != "name"}
    with _run(
        client, experiment, title, tags, shared | settings, result.metrics(), result.folds[0].epochs
    ) as parent:
        nested = tags | {"mlflow.parentRunId": parent}
        _log_children(client, experiment, nested, result, recipes)
        if result.scores:
            table = {"gestures": result.gestures, "counts": result.confusion}
            client.log_dict(parent, table, "confusion.json")
            client.log_figure(
                parent, confusion_figure(result.gestures, result.confusion, title), "confusion.png"
            )
        client.set_tag(parent, _MODEL_TAG, _log_model(work, method, parent))
    return client.get_run(parent)


def model_uri(run: mlflow.entities.Run) -> str:
    return run.data.tags[_MODEL_TAG]


def _log_children(
    client: mlflow.MlflowClient,
    experiment: str,
    tags: dict[str, str],
    result: Result,
    recipes: list[Recipe],
) -> None:
    leaky = " (leaky)" * result.provenance["leaky"]
    for fold in result.folds:
        figures = {
            "validation_balanced_accuracy": fold.validation_score,
            "training_seconds": fold.seconds,
        }
        figures |= over_people(fold.scores)
        name = f"{result.method} · {fold.owner or fold.name}{leaky}"
        with _run(client, experiment, name, tags, {"method": result.method}, figures, fold.epochs):
            pass
    for recipe in recipes:
        study = f"{recipe.folds[0]} · " * (len(recipes) > 1)
        for trial in recipe.trials:
            name = f"{result.method} · {study}trial {trial.number + 1}{leaky}"
            curve = [{"validation_balanced_accuracy": value} for value in trial.curve]
            settings = {"method": result.method, **trial.settings}
            score = {"validation_balanced_accuracy": trial.score}
            with _run(
                client, experiment, name, tags | {"trial": trial.state}, settings, score, curve
            ):
                pass


@contextmanager
def _run(
    client: mlflow.MlflowClient,
    experiment: str,
    name: str,
    tags: dict[str, str],
    settings: Mapping[str, Any],
    figures: Mapping[str, Any],
    epochs: Sequence[Mapping[str, float]],
) -> Iterator[str]:
    run_id = client.create_run(experiment, tags=tags, run_name=name).info.run_id
    now = int(1000 * time.time())
    metrics = [
        Metric(key, value, now, 0)
        for key, value in figures.items()
        if type(value) in (int, float) and key != "format_version"
    ]
    metrics += [
        Metric(f"epoch/{key}", value, now, step + 1)
        for step, epoch in enumerate(epochs)
        for key, value in epoch.items()
    ]
    try:
        client.log_batch(
            run_id, metrics, [Param(key, str(value)) for key, value in settings.items()]
        )
        yield run_id
    except BaseException:
        client.set_terminated(run_id, "FAILED")
        raise
    client.set_terminated(run_id)


def _experiment(client: mlflow.MlflowClient, name: str) -> str:
    found = client.get_experiment_by_name(name)
    if found is None:
        # A server chooses where artifacts go. A bare database would put them under the cwd.
        served = client.tracking_uri.startswith(("http", "databricks"))
        return client.create_experiment(
            name, None if served else (store_folder() / "artifacts").as_uri()
        )
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    return found.experiment_id


def _log_model(work: Work, method: str, run_id: str) -> str:
    with mlflow.start_run(run_id):
        logged = mlflow.pyfunc.log_model(
            name=method,
            loader_module="myoflow.runtime.mlflow_model",
            data_path=str(work.trained(method) / "model"),
            pip_requirements=["myoflow"],
        )
    return logged.model_uri
