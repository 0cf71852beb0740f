"""Directions spread over a sphere, along which multivariate EMD looks for extrema."""

from functools import lru_cache
from itertools import count, islice
from math import isqrt, sqrt

import numpy as np

from myoflow.arrays import Array

_LARGEST_PLAIN_BASE = 47
"""The base of the 16th channel, where Rehman and Mandic's construction ends."""


@lru_cache
def hammersley_directions(channels: int, directions: int) -> Array:
    """Unit vectors (directions, channels), from Hammersley's points as in Rehman and Mandic (2010).

    A single channel has a single direction.
    """
    if channels == 1:
        return np.ones((1, 1))
    numbers = np.arange(1, directions + 1)
    even = (numbers + 0.5) / directions
    if channels == 2:
        return np.stack([np.cos(np.pi * even), np.sin(np.pi * even)], axis=1)
    if channels == 3:
        height, turn = np.minimum(2 * even - 1, 1), 2 * np.pi * _radical_inverse(numbers, 2)
        radius = np.sqrt(1 - height**2)
        return np.stack([radius * np.cos(turn), radius * np.sin(turn), height], axis=1)
    primes = (n for n in count(2) if all(n % factor for factor in range(2, isqrt(n) + 1)))
    others = [_radical_inverse(numbers, base) for base in islice(primes, channels - 1)]
    points = 2 * np.stack([even, *others], axis=1) - 1
    # Half the sphere will do, as a direction's minima are its opposite's maxima.
    points[:, -1] = np.abs(points[:, -1])
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _radical_inverse(numbers: Array, base: int) -> Array:
    """Each number's digits, mirrored about the point."""
    # In large bases all first digits are small and rise together, so they are shuffled.
    shuffle = 1 if base <= _LARGEST_PLAIN_BASE else max(int(base * (sqrt(base) % 1)), 1)
    result, weight = np.zeros(len(numbers)), 1.0
    while numbers.any():
        numbers, digits = np.divmod(numbers, base)
        weight /= base
        result += digits * shuffle % base * weight
    return result
