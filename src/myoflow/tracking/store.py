"""Where MLflow keeps its runs."""

import logging
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from myoflow.errors import MyoflowError
from myoflow.tracking.relocation import follow_move

if TYPE_CHECKING:
    import mlflow

_VARIABLE = "MLFLOW_TRACKING_URI"


def store_folder() -> Path:
    """`mlflow/` in the workspace, also from the copy that `dvc exp run --temp` runs in."""
    here = Path.cwd()
    for folder in here.parents:
        if folder.name == ".dvc":
            return folder.parent / "mlflow"
    return next((f for f in (here, *here.parents) if (f / "dvc.yaml").exists()), here) / "mlflow"


def tracking_uri() -> str:
    return os.environ.get(_VARIABLE) or f"sqlite:///{store_folder() / 'mlflow.db'}"


def open_store() -> "mlflow.MlflowClient":
    import mlflow

    logging.getLogger("mlflow").setLevel(logging.ERROR)
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    stated = os.environ.get(_VARIABLE)
    mlflow.set_tracking_uri(tracking_uri())
    if not stated:  # MLflow has just set it, which would tie this process to one workspace
        os.environ.pop(_VARIABLE, None)
    try:
        client = mlflow.MlflowClient()
        client.search_experiments(max_results=1)
        if not stated:
            follow_move(store_folder())
    except Exception as error:  # each backend has its own errors
        cause = str(error).splitlines()[0][:200]
        raise MyoflowError(
            f"MLflow: its store cannot be opened ({cause}). Check MLFLOW_TRACKING_URI, "
            "or unset it to use the workspace's own store."
        ) from None
    return client


def open_ui(port: int) -> None:
    """Become MLflow's own server, on loopback."""
    uri = tracking_uri()
    if uri.startswith("http"):
        print(f"MLFLOW_TRACKING_URI names a server. Its UI is at {uri}")
        return
    if not os.environ.get(_VARIABLE):
        follow_move(store_folder())
    print(f"The MLflow UI will be at http://127.0.0.1:{port}", flush=True)
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    command = ["-m", "mlflow", "server", "--backend-store-uri", uri, "--no-serve-artifacts"]
    os.execv(sys.executable, [sys.executable, *command, "--port", str(port), "--workers", "1"])
