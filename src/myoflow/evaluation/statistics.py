"""Whether methods differ by more than people do."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from myoflow.arrays import Array

LEVEL = 0.05
FEWEST_PEOPLE = 6
"""With n people no p-value is under 2 / 2ⁿ, which first falls below LEVEL at six."""
_MAX_FLIPS = 2**14

Scores = Mapping[str, Sequence[float]]
"""Each method's score for each person, with people in the same order."""


@dataclass(frozen=True)
class Difference:
    mean: float
    wins: int
    """The people for whom the first method is ahead."""
    p: float | None
    """Corrected for all pairs. None where there are too few people to tell."""

    @property
    def significant(self) -> bool:
        return self.p is not None and self.p < LEVEL


@dataclass(frozen=True)
class Anova:
    f: float
    between: int
    within: int
    """Degrees of freedom, as is `between`."""
    p: float


def paired_tests(scores: Scores) -> dict[tuple[str, str], Difference]:
    """A two-sided paired permutation test of every ordered pair of methods.

    Each pair is held against the largest statistic of any pair under the same flips of sign
    (max-T). Holm's correction could find nothing among seven methods with under ten people.
    """
    pairs = list(itertools.permutations(scores, 2))
    if not pairs:
        return {}
    gaps = np.array([np.subtract(scores[a], scores[b]) for a, b in pairs])
    people = gaps.shape[1]
    # Over the root sum of squares, which no flip changes, a sum ranks as Student's t does.
    scaled = gaps / np.maximum(np.linalg.norm(gaps, axis=1, keepdims=True), 1e-12)
    largest = np.abs(_flips(people) @ scaled.T).max(axis=1)
    p = (largest[:, None] >= np.abs(scaled.sum(axis=1)) - 1e-9).mean(axis=0)
    return {
        pair: Difference(
            float(gap.mean()),
            int((gap > 0).sum()),
            float(p_value) if people >= FEWEST_PEOPLE else None,
        )
        for pair, gap, p_value in zip(pairs, gaps, p, strict=True)
    }


def anova(scores: Scores) -> Anova | None:
    """One-way, as in the synergy paper. None for one method, or where no score varies."""
    from scipy.stats import f_oneway

    table = np.array(list(scores.values()))
    if len(table) < 2 or not np.ptp(table, axis=1).any():
        return None
    found = f_oneway(*table)
    return Anova(
        float(found.statistic), len(table) - 1, table.size - len(table), float(found.pvalue)
    )


def _flips(people: int) -> Array:
    """(flips, people) signs: all there are, or else a fixed sample that includes no flip."""
    if 2**people <= _MAX_FLIPS:
        return np.array(list(itertools.product((1, -1), repeat=people)))
    signs = np.random.default_rng(0).choice((1, -1), (_MAX_FLIPS, people))
    signs[0] = 1
    return signs
