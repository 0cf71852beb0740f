"""The `feature-set` front end in ONNX, for the features that sums and products can give."""

from collections.abc import Callable

import numpy as np

from myoflow.errors import MyoflowError
from myoflow.front_ends.feature_set import FeatureSet
from myoflow.onnx_export.graph import Tensor, concatenate
from myoflow.signal.features.extraction import GROUPS
from myoflow.signal.features.formulas import FLOOR


def feature_set(front_end: FeatureSet, windows: Tensor) -> Tensor:
    formulas = _formulas(windows, front_end.window, front_end.wamp_threshold)
    if missing := [name for name in front_end.features if name not in formulas]:
        groups = [group for group, names in GROUPS.items() if set(names) <= set(formulas)]
        raise MyoflowError(
            f"there is no ONNX form of its features {', '.join(missing)}. Serve this model, or "
            f"train it with --set features= and one of {', '.join(groups)}."
        )
    return concatenate([formulas[name]() for name in front_end.features], 1).flatten()


def _formulas(x: Tensor, samples: int, threshold: float) -> dict[str, Callable[[], Tensor]]:
    """Each gives (windows, parts, channels), and adds to the graph only when it is called."""

    def differences(order: int) -> Tensor:
        values = x
        for _ in range(order):
            values = values.slice(1, 1) - values.slice(1, 0, -1)
        return values

    def length(order: int) -> Tensor:
        return abs(differences(order)).sum(1)

    def energy(order: int) -> Tensor:
        return differences(order).square().sum(1)

    def mobility(order: int) -> Tensor:
        return _ratio(energy(order + 1), energy(order)).sqrt()

    def root_sum(values: Tensor) -> Tensor:
        return values.apply("Relu").sqrt().sum(1)

    return {
        "MAV": lambda: length(0) / samples,
        "IAV": lambda: length(0),
        "RMS": lambda: (energy(0) / samples).sqrt(),
        "VAR": lambda: (x - x.mean(1)).square().mean(1),
        "ISD": lambda: energy(0),
        "ACT": lambda: energy(0) / samples,
        "LS": lambda: _l_scale(x, samples),
        "MSR": lambda: (root_sum(x).square() + root_sum(x * -1).square()).sqrt() / samples,
        "LD": lambda: (abs(x) + 1).log().mean(1).exp(),
        "MLK": lambda: (length(0) + FLOOR).log() / samples,
        "ZC": lambda: (_neighbours_product(x) * -1).is_positive().sum(1),
        "SSC": lambda: (1 - _neighbours_product(differences(1)).is_positive()).sum(1),
        "WAMP": lambda: (abs(differences(1)) - threshold).is_positive().sum(1),
        "WL": lambda: length(1),
        "MFL": lambda: (length(1) + FLOOR).log() / np.log(10),
        "MAVFD": lambda: length(1) / (samples - 1),
        "DASDV": lambda: (energy(1) / (samples - 1)).sqrt(),
        "MDIFF": lambda: energy(1) / samples,
        "MZP": lambda: (energy(1) / samples).sqrt(),
        "PAP": lambda: _ratio(energy(0).sqrt(), mobility(1)),
        "COR": lambda: _ratio(_ratio(energy(1), energy(2)), energy(0)),
        "MOB": lambda: mobility(0),
        "COMP": lambda: _ratio(mobility(1), mobility(0)),
        "AR": lambda: _autoregression(x, 4),
        "AR9": lambda: _autoregression(x, 9),
    }


def _ratio(top: Tensor, bottom: Tensor) -> Tensor:
    defined = bottom.is_positive()
    return top * defined / (bottom + (1 - defined))


def _neighbours_product(values: Tensor) -> Tensor:
    return values.slice(1, 1) * values.slice(1, 0, -1)


def _l_scale(x: Tensor, samples: int) -> Tensor:
    rows = x.transpose()
    ordered = rows.apply("GatherElements", x.graph.smallest(rows, samples), axis=2)
    weights = (2 * np.arange(samples) - samples + 1) / (samples * (samples - 1))
    return (ordered @ weights[:, None]).transpose()


def _autoregression(x: Tensor, order: int) -> Tensor:
    """Burg's method."""
    forward = backward = x
    model: list[Tensor] = []
    for _ in range(order):
        ahead, behind = forward.slice(1, 1), backward.slice(1, 0, -1)
        reflection = _ratio((ahead * behind).sum(1) * -2, (ahead.square() + behind.square()).sum(1))
        forward, backward = ahead + reflection * behind, behind + reflection * ahead
        model = [a + reflection * b for a, b in zip(model, model[::-1], strict=True)] + [reflection]
    return concatenate(model, 1)
