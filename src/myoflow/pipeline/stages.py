"""The DVC stages by name. Each imports only what it needs: torch and MLflow take seconds."""

import shutil
from pathlib import Path

from myoflow.errors import MyoflowError
from myoflow.pipeline.jobs import start_fork_server
from myoflow.pipeline.params import Params
from myoflow.pipeline.work import Work


def run_stage(stage: str, method: str | None) -> None:
    work = Work(Params.read(Path("params.yaml")), Path("work").absolute())
    if method is not None and method not in work.params.methods:
        raise MyoflowError(f"params.yaml: it has no method {method}. Run `myoflow configure`.")
    if stage in ("tune", "train"):
        start_fork_server(work.params.compute)
    match stage, method:
        case "prepare", None:
            from myoflow.pipeline.prepare import prepare

            prepare(work)
        case "ingest", None:
            from myoflow.pipeline.ingest import ingest

            ingest(work)
        case "tune", str(method):
            from myoflow.pipeline.tune import tune

            tune(work, method)
        case "featurize", str(method):
            from myoflow.pipeline.featurize import featurize

            featurize(work, method)
        case "train", str(method):
            from myoflow.pipeline.tracking import log_result
            from myoflow.pipeline.train import train

            train(work, method)
            log_result(work, method)
        case "select", None:
            from myoflow.pipeline.select import select

            select(work)
        case _:
            raise MyoflowError(f"stage {stage}: see dvc.yaml for the stages and their arguments.")
    shutil.rmtree(work.unfinished(f"{stage}-{method}"), ignore_errors=True)
