"""Finding how the band sits, from evidence that comes one window at a time."""

from typing import NamedTuple

import numpy as np

from myoflow.arrays import Array
from myoflow.signal.kernel import helper


class Search(NamedTuple):
    """In units of the evidence: the logarithm of how much better one placement fits."""

    handicap: float
    """Against any move from where the band was in training."""
    memory: float
    """The most windows that one gesture counts for, so that minutes of it outvote no other."""
    clip: float
    """The most that one window can tell."""
    slack: float
    alarm: float
    """The band was moved once another placement has led by `slack` a window, to this sum."""
    sharpness: float
    """From evidence to log probability."""


@helper
def gaussian_evidence(
    features: Array, spread: Array, patterns: Array, together: Array, out: Array
) -> None:
    """Minus the log distance to the nearest gesture, under each placement.

    `patterns` is (placements, gestures, size), over `spread` as each placement arranges it.
    Most of any distance along `together`, a mere change of effort or gain, is forgiven.
    """
    size = len(features)
    for p in range(len(patterns)):
        nearest = np.float32(1e30)
        for g in range(patterns.shape[1]):
            distance = along = np.float32(0)
            for k in range(size):
                gap = features[k] * spread[p, k] - patterns[p, g, k]
                distance += gap * gap
                along += gap * together[p, k]
            nearest = min(nearest, distance - np.float32(0.8) * along * along)
        out[p] = -np.log(nearest + 1e-9)


@helper
def follow_placement(
    evidence: Array,
    by_gesture: Array,
    alarms: Array,
    prior: Array,
    beliefs: Array,
    current: int,
    gesture: int,
    loyalty: float,
    search: Search,
) -> tuple[int, bool]:
    """The placement after this window, and whether the band has just been moved.

    `by_gesture` sums the evidence under each gesture, and `alarms` is a CUSUM test against the
    current placement. Another must lead by `loyalty` to take over. `beliefs` gets probabilities.
    """
    count, best, rival = len(evidence), evidence[0], 0
    for p in range(count):
        best = max(best, evidence[p])
    held = max(evidence[current] - best, -search.clip)
    for p in range(count):
        gain = max(evidence[p] - best, -search.clip)
        by_gesture[gesture, p] = by_gesture[gesture, p] * (1 - 1 / search.memory) + gain
        alarms[p] = max(alarms[p] + gain - held - search.slack, 0)
        rival = p if alarms[p] > alarms[rival] else rival
        beliefs[p] = prior[p]
        for g in range(len(by_gesture)):
            beliefs[p] += by_gesture[g, p]
    moved = alarms[rival] > search.alarm and beliefs[rival] < beliefs[current]
    leader = 0
    for p in range(count):
        if moved:
            for g in range(len(by_gesture)):
                by_gesture[g, p] = alarms[p] * (g == gesture)
            beliefs[p] = prior[p] + alarms[p]
        leader = p if beliefs[p] > beliefs[leader] else leader
    top, total = beliefs[leader], 0.0
    chosen = leader if moved or top > beliefs[current] + loyalty else current
    for p in range(count):
        beliefs[p] = np.exp(search.sharpness * (beliefs[p] - top))
        total += beliefs[p]
        alarms[p] *= chosen == current and not moved
    for p in range(count):
        beliefs[p] /= total
    return chosen, moved
