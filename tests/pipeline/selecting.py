"""Running the stages up to select in this process, on recordings that a test has made."""

from contextlib import chdir

from myoflow.pipeline.featurize import featurize
from myoflow.pipeline.params import Params, compose
from myoflow.pipeline.select import select
from myoflow.pipeline.train import train
from myoflow.pipeline.tune import tune
from myoflow.pipeline.work import Work
from myoflow.recordings.dataset import Conventions, Dataset
from tests.support import small_settings


def ingested(root, recordings, methods=("lda",), overrides=(), **conventions):
    values = compose([f"method=[{','.join(methods)}]", "budget.trials=0", *overrides])
    for method in methods:
        values["methods"][method]["quick"] |= small_settings(method)
    values["select"]["report_windows"]["quick"] = 4000
    work = Work(Params.of(values, "test"), root)
    stated = Conventions(**{"name": "arms", "simulated": True, "rest": "rest"} | conventions)
    Dataset.write(recordings, stated, work.ingested)
    return work


def trained(work):
    for method in work.params.methods:
        for stage in (tune, featurize, train):
            stage(work, method)
    return work


def selected(work, workspace, **changes):
    """Select with the MLflow store of `workspace`, and with `changes` to the params."""
    params = Params.of(work.params.model_dump() | changes, "test")
    with chdir(workspace):
        return select(Work(params, work.root))
