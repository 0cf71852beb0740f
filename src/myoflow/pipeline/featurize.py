"""The featurize stage: features of each fold's training and validation windows.

The test side has no stored features. Only the exported bundle reads it.
"""

from functools import partial
from pathlib import Path

import numpy as np

from myoflow.console import bar
from myoflow.errors import MyoflowError
from myoflow.evaluation.exams import scored_windows
from myoflow.evaluation.sides import Fold, Side
from myoflow.files import new_folder, write_json
from myoflow.pipeline.jobs import Advance, run_jobs
from myoflow.pipeline.recipe import Recipe, read_recipes, recipe_for
from myoflow.pipeline.work import Work
from myoflow.recordings.dataset import Dataset
from myoflow.signal.front_end import FrontEnd
from myoflow.signal.levels import excerpts, level
from myoflow.signal.windows import Windows, batches, cut

FORMAT_VERSION = 1


def featurize(work: Work, method: str) -> None:
    recipes = read_recipes(work.tuned(method))
    folds = work.split.folds
    compute = work.params.compute.model_copy(update={"processes": 1})  # kernels use every core
    with new_folder(work.features(method)) as out, bar(f"featurize {method}", len(folds)) as show:
        jobs = [partial(_job, work, fold, recipe_for(fold.name, recipes), out) for fold in folds]
        list(run_jobs(jobs, compute, work.root, lambda x: show(advance=x)))


def _job(work: Work, fold: Fold, recipe: Recipe, out: Path, advance: Advance) -> None:
    write_features(out / fold.name, work.dataset, fold, recipe, work.params.budget.scored_windows)


def write_features(
    folder: Path, dataset: Dataset, fold: Fold, recipe: Recipe, most_scored: int | None
) -> None:
    """`windows.npy` and `features.npy` hold the parts end to end; `parts.json` says where."""
    front_end = FrontEnd.load(recipe.front_end)
    parts = _choose_windows(dataset, fold, recipe, most_scored)
    blocks = excerpts(dataset.emg[start:stop] for start, stop in fold.train.spans())
    scale = level(blocks, front_end.signal.rectified)
    if not scale:
        raise MyoflowError(
            f"{fold.owner or fold.name}: every channel is constant, so there is nothing to learn. "
            "Check the electrodes, and the columns that `myoflow inspect` takes as EMG."
        )
    windows = Windows(*np.concatenate([part.table() for part in parts.values()], axis=1))
    stops = np.cumsum([len(part) for part in parts.values()]).tolist()
    places = {
        name: [stop - len(parts[name]), stop] for name, stop in zip(parts, stops, strict=True)
    }
    write_json(
        folder / "parts.json", {"format_version": FORMAT_VERSION, "scale": scale, "parts": places}
    )
    np.save(folder / "windows.npy", windows.table())
    if not front_end.stored:
        return
    # Written through a file, not a memory map, on which a full disk would kill the process.
    with (folder / "features.npy").open("wb") as file:
        for batch in batches(len(windows), front_end):
            starts, ends = windows.starts[batch], windows.ends[batch]
            features = front_end(cut(front_end, dataset.emg, dataset.acc, starts, ends, scale))
            if batch.start == 0:
                shape = (len(windows), *features.shape[1:])
                header = {"descr": "<f4", "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(file, header)
            file.write(np.ascontiguousarray(features, "<f4").data)


def _choose_windows(
    dataset: Dataset, fold: Fold, recipe: Recipe, most_scored: int | None
) -> dict[str, Windows]:
    def dense(side: Side) -> Windows:
        return side.windows(dataset, recipe.train_stride_ms)

    train = dense(fold.train)
    parts = {
        "train": train.thinned(recipe.max_windows),
        "validation": scored_windows(fold.validation, dataset, most_scored),
    }
    if len(parts["train"]) < 2 or not len(parts["validation"]):
        raise MyoflowError(
            f"{fold.owner or fold.name}: too little labelled signal to learn from and validate on. "
            "Record more repetitions, and check the rate that `myoflow inspect` finds."
        )
    if fold.rehearsal:
        parts["shown"] = dense(fold.rehearsal.calibration).thinned(most_scored)
        parts["rehearsed"] = scored_windows(fold.rehearsal.scored, dataset, most_scored)
    if recipe.refit or fold.refit:
        held_back = dense(fold.held_back)
        parts["held_back"] = held_back.thinned(len(held_back) * len(parts["train"]) // len(train))
    return parts
