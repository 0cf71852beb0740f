"""Following each gesture's drift from the stream's own answers, and voting with the model.

A gesture's mean is the trained one, plus a shift that all gestures share, plus one of its own.
The shared shift moves freely where a change of gain would move it.
"""

from typing import NamedTuple

import numpy as np

from myoflow.arrays import Array
from myoflow.signal.kernel import helper

_MODEL_WEIGHT = 1.5
_TRUSTED = 30.0
"""After so many windows a gesture's own mean counts as much as the trained one."""
_MEMORY = 240.0
_SHARED_DOUBT = 2.0
"""The shared shift is shrunk as if so many gestures had shown none."""
_GAIN_DOUBT = 0.3
_SEEN_HANDICAP = 0.04
"""Against a gesture that has been followed, which would else draw in those that have not."""
_CHANGE, _CARRY_OVER = 0.25, 0.85
"""A window's prior is the last answer, with that chance of a change, to that power."""

# The columns of `Drift.tallies`, each by gesture.
COUNT, TRUST, POSTERIOR, _ANSWERS, _MISFIT, _DISSENT, _DISTANCE, TALLIES = range(8)


class Fusion(NamedTuple):
    weight: float
    """Of the followed means against the model, before any gesture has been seen."""
    learnt_weight: float
    """What is added once all have."""
    steady: float
    """An answer is learnt from once it has stood for so many windows."""
    heat: float
    heat_by_misfit: float
    heat_by_dissent: float
    heat_by_own_dissent: float
    """The log temperature: it rises as the signal strays from training, and as the two disagree,
    over all answers and over the present one."""


class Drift(NamedTuple):
    """One stream's state. Vectors are whitened, and of the band as the model knows it."""

    shifts: Array
    """(gestures, size) the mean departure of each gesture's windows from its trained mean."""
    means: Array
    shared: Array
    precision: Array
    """(size,) less than 1 where an unknown gain may still be at work."""
    tallies: Array


@helper
def forget(drift: Drift, trained: Array, gain_variance: Array) -> None:
    for g in range(len(trained)):
        for column in range(TALLIES):
            drift.tallies[column, g] = 1 / len(trained) if column == POSTERIOR else 0
        for k in range(len(gain_variance)):
            drift.shifts[g, k] = 0
    _update_means(drift, trained, gain_variance)


@helper
def fuse(
    probabilities: Array,
    point: Array,
    drift: Drift,
    trained: Array,
    known: Array,
    gain_variance: Array,
    last: int,
    age: int,
    fusion: Fusion,
    out: Array,
) -> tuple[int, int]:
    """Fills `out` with probabilities, and learns. Gives the answer, and how long it has stood."""
    gestures, size = trained.shape
    tallies, nearest, nearest_trained, seen = drift.tallies, 1e30, 1e30, 0.0
    for g in range(gestures):
        followed = untouched = np.float32(1e-6)
        for k in range(size):
            followed += drift.precision[k] * (point[k] - drift.means[g, k]) ** 2
            untouched += drift.precision[k] * (point[k] - trained[g, k]) ** 2
        tallies[_DISTANCE, g] = followed
        seen += tallies[TRUST, g] / gestures
        if known[g]:
            nearest, nearest_trained = (
                min(nearest, float(followed)),
                min(nearest_trained, float(untouched)),
            )
    answer = models_answer = closest = 0
    for g in range(gestures):
        distance = tallies[_DISTANCE, g] if known[g] else nearest
        misfit = np.log(distance) + _SEEN_HANDICAP * tallies[TRUST, g]
        prior = (1 - _CHANGE) * tallies[POSTERIOR, g] + _CHANGE / gestures
        out[g] = _MODEL_WEIGHT * np.log(probabilities[g] + 1e-9) + _CARRY_OVER * np.log(prior)
        out[g] -= (fusion.weight + fusion.learnt_weight * seen) * misfit
        answer = g if out[g] > out[answer] else answer
        models_answer = g if probabilities[g] > probabilities[models_answer] else models_answer
        closest = g if tallies[_DISTANCE, g] < tallies[_DISTANCE, closest] else closest

    tallies[_ANSWERS, answer] = min(tallies[_ANSWERS, answer] + 1, 100)
    step = 1 / tallies[_ANSWERS, answer]
    tallies[_MISFIT, answer] += step * (np.log(nearest_trained / size) - tallies[_MISFIT, answer])
    tallies[_DISSENT, answer] += step * ((models_answer != closest) - tallies[_DISSENT, answer])
    heat = weights = total = tempered = 0.0
    for g in range(gestures):
        weight = tallies[_ANSWERS, g] / (tallies[_ANSWERS, g] + 20)
        heat += weight * fusion.heat_by_misfit * tallies[_MISFIT, g]
        heat += weight * fusion.heat_by_dissent * tallies[_DISSENT, g]
        weights += weight
    heat = fusion.heat + heat / weights + fusion.heat_by_own_dissent * tallies[_DISSENT, answer]
    temperature, top = np.exp(min(max(heat, 0.5), 3.0)), out[answer]
    for g in range(gestures):
        tallies[POSTERIOR, g], out[g] = np.exp(out[g] - top), np.exp((out[g] - top) / temperature)
        total, tempered = total + tallies[POSTERIOR, g], tempered + out[g]
    for g in range(gestures):
        tallies[POSTERIOR, g], out[g] = tallies[POSTERIOR, g] / total, out[g] / tempered

    age = age + 1 if answer == last else 0
    if age >= fusion.steady and tallies[POSTERIOR, answer] > 0.5 and known[answer]:
        # Where training explains a window better, what was learnt is of something else: let it go.
        for g in range(gestures):
            tallies[COUNT, g] *= min(nearest_trained / nearest, 1)
        tallies[COUNT, answer] = min(tallies[COUNT, answer] + 1, _MEMORY)
        for k in range(size):
            departure = point[k] - trained[answer, k] - drift.shifts[answer, k]
            drift.shifts[answer, k] += departure / tallies[COUNT, answer]
        _update_means(drift, trained, gain_variance)
    return answer, age


@helper
def _update_means(drift: Drift, trained: Array, gain_variance: Array) -> None:
    gestures, size = trained.shape
    trust, total = drift.tallies[TRUST], 0.0
    for k in range(size):
        drift.shared[k] = 0
    for g in range(gestures):
        trust[g] = drift.tallies[COUNT, g] / (drift.tallies[COUNT, g] + _TRUSTED)
        total += trust[g]
        for k in range(size):
            drift.shared[k] += trust[g] * drift.shifts[g, k]
    for k in range(size):
        doubt = _SHARED_DOUBT / (1 + gain_variance[k])
        drift.shared[k] /= total + doubt
        drift.precision[k] = 1 / (1 + _GAIN_DOUBT * gain_variance[k] * doubt / (total + doubt))
    for g in range(gestures):
        for k in range(size):
            alone = trust[g] * (drift.shifts[g, k] - drift.shared[k])
            drift.means[g, k] = trained[g, k] + drift.shared[k] + alone
