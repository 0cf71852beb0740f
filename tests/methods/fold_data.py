"""A method's view of one fold, without training."""

from myoflow.methods.base import Method
from myoflow.methods.examples import FoldData
from myoflow.pipeline.featurize import write_features
from myoflow.pipeline.fit import open_features
from myoflow.pipeline.ingest import ingest
from myoflow.pipeline.tune import describe_signal, make_recipe
from myoflow.pipeline.work import Work
from myoflow.signal.front_end import FrontEnd
from tests.support import params_for, simulated_source


def method_and_data(name, folder, sizes=None, **settings):
    """For one simulated person."""
    params = params_for(simulated_source(users=1, **sizes or {}), name, **settings)
    work = Work(params, folder)
    ingest(work)
    dataset, (fold,) = work.dataset, work.split.folds
    recipe = make_recipe(params.settings(name), describe_signal(dataset, [fold]), [fold])
    write_features(folder / "features", dataset, fold, recipe, None)
    parts = open_features(folder / "features", dataset, FrontEnd.load(recipe.front_end))
    data = FoldData(parts["train"], parts["validation"], len(dataset.gestures))
    return Method.load(recipe.settings), data
