"""The champion in MLflow's model registry."""

import os
import tempfile
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient, artifacts
from mlflow.entities import Run
from mlflow.entities.model_registry import ModelVersion
from mlflow.exceptions import MlflowException
from pydantic import TypeAdapter, ValidationError

from myoflow.console import warn
from myoflow.errors import MyoflowError
from myoflow.tracking.champion import Candidate
from myoflow.tracking.outcome import note_promotion
from myoflow.tracking.runs import model_uri
from myoflow.tracking.store import open_store, store_folder

NAME = "myoflow"
ALIAS = "champion"
CHAMPION = f"models:/{NAME}@{ALIAS}"

_ROLLED_BACK = "rolled_back"
_MAX_LISTED = 10


def champion(client: MlflowClient) -> ModelVersion | None:
    for model in client.search_registered_models(f"name = '{NAME}'"):
        if ALIAS in model.aliases:
            return client.get_model_version(NAME, model.aliases[ALIAS])
    return None


def fetch_bundle(uri: str, folder: Path) -> Path:
    """Copy the model at an MLflow URI into `folder`, and return its bundle's path."""
    client = open_store()
    if uri == CHAMPION and champion(client) is None:
        raise MyoflowError(
            "there is no champion yet. Run `dvc repro` (or, after `dvc pull`, "
            "`dvc repro -sf select`), or name a bundle's folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    try:
        return Path(artifacts.download_artifacts(uri, dst_path=str(folder))) / "data" / "model"
    except MlflowException as error:
        raise MyoflowError(
            f"{uri}: MLflow cannot give it ({error.message}). Check the URI."
        ) from None


def exclusively() -> AbstractContextManager[Any]:
    """Keeps a workspace's parallel experiments from both taking the title."""
    return FileLock(store_folder() / "registry.lock") if store_folder().is_dir() else nullcontext()


def register(client: MlflowClient, run: Run, entrant: Candidate) -> Candidate:
    """The run's version, made now unless the registry has it."""
    if not client.search_registered_models(f"name = '{NAME}'"):
        client.create_registered_model(NAME, description="Hand gestures from forearm EMG.")
    run_id = run.info.run_id
    for found in client.search_model_versions(f"name = '{NAME}' and run_id = '{run_id}'"):
        if "split" in found.tags:
            return candidate(found)
    unsaid = ("version", "leaky", _ROLLED_BACK)
    tags = {key: str(value) for key, value in asdict(entrant).items() if key not in unsaid}
    score = f"{entrant.score()} validation"
    about = f"{entrant.method} on {entrant.dataset}, {entrant.protocol}: {score}"
    uri = model_uri(run)
    made = client.create_model_version(
        NAME, uri, run_id, tags, description=about, model_id=uri.removeprefix("models:/")
    )
    return candidate(made)


def candidate(version: ModelVersion) -> Candidate:
    number = str(version.version)
    try:
        return TypeAdapter(Candidate).validate_python(version.tags | {"version": number})
    except ValidationError:  # registered by hand, so that nothing compares with it
        return Candidate("a model", 0, 0, 0, "", "", "", "", version=number)


def promote(version: str) -> str:
    """Make a version the champion whatever its score, and say what changed."""
    from myoflow.runtime.loaded_model import LoadedModel

    client = open_store()
    versions = {str(v.version): v for v in client.search_model_versions(f"name = '{NAME}'")}
    if version not in versions:
        raise MyoflowError(f"version {version}: {_choices(versions)}")
    with tempfile.TemporaryDirectory() as scratch:
        model = LoadedModel(
            fetch_bundle(f"models:/{NAME}/{version}", Path(scratch)),
            os.environ.get("MYOFLOW_PROFILES") or store_folder() / "profiles",
        )
    if model.bundle.provenance.get("leaky"):
        raise MyoflowError(
            f"version {version}: its split is leaky, so it is never champion. "
            "Train under another protocol."
        )
    title = f"{model.bundle.method} (version {version})"
    with exclusively():
        old = champion(client)
        if old is not None and str(old.version) == version:
            return f"{title} is already the champion."
        if old is not None:
            # Else the next select would undo a rollback.
            client.set_model_version_tag(NAME, old.version, _ROLLED_BACK, "true")
        client.delete_model_version_tag(NAME, version, _ROLLED_BACK)
        client.set_registered_model_alias(NAME, ALIAS, version)
        verdict = f"{title} is the champion, by `myoflow promote`."
        note_promotion(verdict)
    if stale := model.stale:
        warn(
            f"the profiles of {', '.join(stale)} cannot be refitted for this model, as their "
            "signal was not kept or is of another device. They must calibrate again."
        )
    return verdict + (f" To undo that: `myoflow promote {old.version}`" if old else "")


def _choices(versions: dict[str, ModelVersion]) -> str:
    if not versions:
        return "no model is registered yet. Run `dvc repro`."
    newest = [candidate(versions[number]) for number in sorted(versions, key=int)[-_MAX_LISTED:]]
    listed = ", ".join(
        f"{entrant.version} ({entrant.method} on {entrant.dataset or '?'})" for entrant in newest
    )
    return f"there is none of that number. The newest are {listed}."
