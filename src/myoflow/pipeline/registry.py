"""The champion in MLflow's model registry."""

from pathlib import Path

from mlflow.entities.model_registry import ModelVersion
from mlflow.exceptions import MlflowException

from mlflow import MlflowClient, artifacts
from myoflow.errors import MyoflowError
from myoflow.pipeline.store import open_store

NAME = "myoflow"
ALIAS = "champion"
CHAMPION = f"models:/{NAME}@{ALIAS}"


def champion(client: MlflowClient) -> ModelVersion | None:
    for model in client.search_registered_models(f"name = '{NAME}'"):
        if ALIAS in model.aliases:
            return client.get_model_version(NAME, model.aliases[ALIAS])
    return None


def fetch_bundle(uri: str, folder: Path) -> Path:
    """Copy the model at an MLflow URI into `folder`, and return its bundle's path."""
    client = open_store()
    if uri == CHAMPION and champion(client) is None:
        raise MyoflowError("there is no champion yet. Run `dvc repro`, or name a bundle's folder.")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        return Path(artifacts.download_artifacts(uri, dst_path=str(folder))) / "data" / "model"
    except MlflowException as error:
        raise MyoflowError(
            f"{uri}: MLflow cannot give it ({error.message}). Check the URI."
        ) from None
