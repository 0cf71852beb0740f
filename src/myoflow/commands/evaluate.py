"""`myoflow evaluate`: score a bundle on labelled recordings, person by person."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myoflow.console import progress
from myoflow.errors import MyoflowError
from myoflow.evaluation.metrics import confusion, over_people, score
from myoflow.evaluation.scoring import answer, scored_windows
from myoflow.evaluation.splits import Partition, find_runs
from myoflow.readers.reading import read
from myoflow.readers.source import Source
from myoflow.recordings.dataset import Dataset
from myoflow.recordings.recording import Recording
from myoflow.runtime.checks import check_recording
from myoflow.runtime.loaded_model import LoadedModel, UnknownUserError
from myoflow.runtime.wearer import Wearer

FORMAT_VERSION = 1


def evaluate(name: str, source: Source, user: str | None = None) -> dict[str, Any]:
    """What `--json` prints. `name` is a bundle's folder or an MLflow URI."""
    with tempfile.TemporaryDirectory() as scratch:
        model = LoadedModel(_bundle_folder(name, Path(scratch) / "model"))
        recordings = read(source, default_rate=model.front_end.signal.rate)
        dataset = Dataset.write(recordings, source.conventions, Path(scratch) / "dataset")
        check_recording(model.bundle, _recordings(dataset), source.path)
        return _score(model, dataset, user, source.path)


def _bundle_folder(model: str, scratch: Path) -> Path:
    if ":/" not in model or Path(model).exists():
        return Path(model)
    from myoflow.tracking.registry import fetch_bundle

    return fetch_bundle(model, scratch)


def _recordings(dataset: Dataset) -> list[Recording]:
    """Views of the mapped samples, so that no more than one file is ever in memory."""
    return [
        Recording(
            dataset.emg[rows],
            dataset.rate,
            dataset.labels[rows],
            dataset.index.labels,
            dataset.repetitions[rows],
            dataset.acc[rows] if dataset.index.acc_channels else None,
        )
        for rows in (slice(piece.start, piece.stop) for piece in dataset.index.pieces)
    ]


def _score(model: LoadedModel, dataset: Dataset, user: str | None, path: str) -> dict[str, Any]:
    if not dataset.gestures:
        raise MyoflowError(
            f"{path}: it has no labels to score against. Check that `myoflow inspect` finds them, "
            "or use `myoflow predict`."
        )
    wearers = _wearers(model, dataset.users, user, path)
    runs, people = find_runs(dataset), {}
    unknown: set[str] = set()
    for person, wearer in progress(wearers.items(), "evaluate"):
        gestures = wearer.profile.gestures
        windows = scored_windows(
            Partition(runs[runs["user"] == dataset.users.index(person)]), dataset, None
        )
        codes = np.array([gestures.index(g) if g in gestures else -1 for g in dataset.gestures])
        unknown |= {dataset.gestures[i] for i in np.unique(windows.labels) if codes[i] < 0}
        windows = replace(windows, labels=codes[windows.labels])[codes[windows.labels] >= 0]
        if len(windows):
            probabilities = answer(wearer, dataset, windows)
            counts = confusion(windows.labels, probabilities.argmax(axis=1), len(gestures))
            people[person] = {
                "model_of": wearer.profile.user or None,
                "windows": len(windows),
                **score(windows.labels, probabilities),
                "gestures": gestures,
                "confusion": counts.tolist(),
            }
    if not people:
        raise MyoflowError(
            f"{path}: its labels ({', '.join(dataset.gestures)}) are none of the model's gestures "
            f"({', '.join(model.bundle.gestures)}). Rename them, or train on these recordings."
        )
    origin = model.bundle.provenance
    same = origin.get("data_hash") == dataset.index.hash
    warnings = _overlap(origin, dataset, same, model.users)
    if unknown:
        warnings.append(
            f"not scored, as the model does not know them: {', '.join(sorted(unknown))}."
        )
    if left_out := [person for person in dataset.users if person not in wearers]:
        warnings.append(
            f"not scored, having no model or profile: {', '.join(left_out)}. "
            "Calibrate them, or lend them someone's with --user."
        )
    if unlabelled := [person for person in wearers if person not in people]:
        warnings.append(f"not scored, showing none of its gestures: {', '.join(unlabelled)}.")
    return {
        "format_version": FORMAT_VERSION,
        "model": model.version,
        "dataset": dataset.conventions.name,
        "simulated": dataset.conventions.simulated,
        "leaky": bool(origin.get("leaky")),
        "is_training_data": same,
        **over_people(people),
        "people": people,
        "warnings": warnings,
    }


def _wearers(
    model: LoadedModel, people: list[str], user: str | None, path: str
) -> dict[str, Wearer]:
    """`user`'s for all; or else each person's own, or the one that needs no name."""
    if user is not None:
        return dict.fromkeys(people, model.wearer(user))
    known = model.users
    try:
        anyone = dict.fromkeys(people, model.wearer(None))
    except UnknownUserError:
        anyone = {}
    wearers = anyone | {person: model.wearer(person) for person in people if person in known}
    if not wearers:
        raise MyoflowError(
            f"{path}: the bundle has no model for {', '.join(people)}. "
            f"Choose whose to use with --user ({', '.join(known)}), or calibrate first."
        )
    return wearers


def _overlap(origin: dict[str, Any], dataset: Dataset, same: bool, known: list[str]) -> list[str]:
    """A bundle keeps a hash of its whole data set, which cannot show that a file was part of it."""
    if same:
        return ["this is the data that the model was trained on, so these scores are too high."]
    if origin.get("dataset") == dataset.conventions.name or set(known) & set(dataset.users):
        return [
            "these recordings share a name with those that the model learnt from. "
            "If it has seen some of them, these scores are too high."
        ]
    return []
