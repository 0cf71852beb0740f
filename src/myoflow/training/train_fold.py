"""From one fold's features to a model for a bundle."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from myoflow.arrays import Array
from myoflow.front_ends.band import band_features
from myoflow.front_ends.windowing import batches, channel_levels
from myoflow.methods.base import Method
from myoflow.methods.examples import Examples, FoldData
from myoflow.methods.module import SCORE, GestureModule
from myoflow.run.params import Params
from myoflow.runtime.activity import Activity
from myoflow.runtime.bundle import Model
from myoflow.runtime.reference import Reference, align, rearrange
from myoflow.signal.rings import suggest_rings
from myoflow.training.export import to_onnx
from myoflow.training.fit import Epoch, fit
from myoflow.training.validation import first_repetition, summarise, validate, validate_calibration

_TIE = 0.01
_REFERENCE_WINDOWS = 10_000
"""For each person, up to six."""


@dataclass(frozen=True, eq=False)
class TrainedFold:
    module: GestureModule
    model: Model
    validation_score: float
    epochs: list[Epoch]


def train_fold(
    method: Method,
    parts: dict[str, Examples],
    owner: str | None,
    params: Params,
    on_epoch: Callable[[Epoch], None] = lambda epoch: None,
) -> TrainedFold:
    """Train, take the score and temperatures from validation data, then refit if asked."""
    train, validation = parts["train"], parts["validation"]
    gestures = len(train.dataset.gestures)
    module, epochs = fit(
        method, FoldData(train, validation, gestures), params.seed, params.compute, on_epoch
    )
    new_wearer = len(parts.get("calibration", ())) > 0
    if not new_wearer:  # before `settle`, which fits to the same data
        validation_score = selection_score(method, module, parts)
    settled = module.settle(validation)
    module.load_state_dict(settled, strict=False)
    calibrator = method.calibrator(train.front_end)
    prior = summarise(module, calibrator, train)
    plain = validate(module, validation)
    if new_wearer:
        calibrated = validate_calibration(
            module, calibrator, prior, parts["calibration"], parts["calibrated"]
        )
        validation_score = calibrated.score
    else:
        user = validation.users[0]
        of_user = validation.subset(validation.users == user)
        calibrated = validate_calibration(
            module, calibrator, prior, first_repetition(train, user), of_user
        )

    if "held_back" in parts:
        train = replace(train, rows=np.r_[train.rows, parts["held_back"].rows])
        method = method.model_copy(update={"epochs": refit_epochs(epochs)})
        module, _ = fit(
            method, FoldData(train, None, gestures), params.seed, params.compute, on_epoch
        )
        module.load_state_dict(settled, strict=False)
        prior = summarise(module, calibrator, train)
    module.temperature.fill_(plain.temperature)
    prior["temperature"] = np.asarray(calibrated.temperature)
    network = to_onnx(module, train.features(slice(2)))
    model = Model(owner, train.scale, network, _activity(train, gestures), prior, _reference(train))
    return TrainedFold(module, model, validation_score, epochs)


def refit_epochs(epochs: list[Epoch]) -> int:
    """Up to the best epoch. Scores within `_TIE` of the best differ by chance, so the last wins."""
    scores = np.array([epoch[SCORE] for epoch in epochs])
    return int(np.flatnonzero(scores >= scores.max() - _TIE)[-1]) + 1


def selection_score(method: Method, module: GestureModule, parts: dict[str, Examples]) -> float:
    """What tuning and the choice of champion go by: validation data, used as test data will be."""
    if not len(parts.get("calibration", ())):
        return validate(module, parts.get("calibrated", parts["validation"])).score
    calibrator = method.calibrator(parts["train"].front_end)
    prior = summarise(module, calibrator, parts["train"])
    return validate_calibration(
        module, calibrator, prior, parts["calibration"], parts["calibrated"]
    ).score


def _activity(train: Examples, gestures: int) -> Activity:
    sample = train.sample(2000)
    windows = sample.windows()
    levels = channel_levels(train.front_end, windows)
    labels, sessions = sample.labels, sample.sessions
    # Patterns are of the band as last worn. A mean over two placements would match neither.
    last = np.zeros(gestures, int)
    np.maximum.at(last, labels, sessions)
    latest = sessions == last[labels]
    patterns = Activity.fit(levels[latest], labels[latest], gestures).patterns
    step = 0.0 if train.front_end.any_unit else _converter_step(windows[::10, :, : levels.shape[1]])
    return replace(Activity.fit(levels, labels, gestures), patterns=patterns, step=np.asarray(step))


def _converter_step(windows: Array) -> float:
    """Zero unless the signal is coarse, and all of it lies on whole steps."""
    changes = np.abs(np.diff(windows, axis=1))
    step = float(changes[changes > 0].min(initial=np.inf))
    counts = changes / step
    return step if 0.01 < step < np.inf and np.abs(counts - np.rint(counts)).max() < 0.05 else 0.0


def _reference(train: Examples) -> Reference:
    sample, front_end = (
        train.sample(_REFERENCE_WINDOWS * min(len(np.unique(train.users)), 6)),
        train.front_end,
    )
    signal, labels, users = front_end.signal, sample.labels, sample.users
    rings = signal.rings
    if not rings and not front_end.any_unit:
        # A stream only moves to a placement that fits far better, so a wrong guess is harmless.
        rings = suggest_rings(sample.sample(2000).windows()[..., : signal.channels])
    band = band_features(signal, front_end.window, rings)
    features = np.concatenate([band(sample.windows(b)) for b in batches(len(sample), front_end)])
    found = align(band, features, labels, sample.sittings, pooled=len(np.unique(users)) > 1)
    features = rearrange(features, band.sources, band.signs, found)
    gestures = len(train.dataset.gestures)
    return Reference.fit(band, rings, features, labels, users, gestures, front_end.any_unit)
