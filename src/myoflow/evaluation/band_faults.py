"""Simulated faults of a band, and what a model does under them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from myoflow.arrays import Array
from myoflow.evaluation.robustness import Disturbance, Scene, gain, mains_hum

_RAIL = 8.0
"""In training RMS. A Myo's converter ends about here."""


def lifted_electrode(emg: Array, scene: Scene) -> Array:
    """It swings from rail to rail."""
    angle = 2 * np.pi * 7 * np.arange(emg.shape[1])[:, None] / scene.signal.rate
    swing = np.sign(np.sin(angle + scene.rng.uniform(0, 2 * np.pi, (len(emg), 1, 1))))
    return _on_one_channel(emg, scene, _RAIL * scene.level * swing)


def noisy_cable(emg: Array, scene: Scene) -> Array:
    return _on_one_channel(emg, scene, emg + scene.rng.normal(0, 2 * scene.level, emg.shape))


def pops(emg: Array, scene: Scene) -> Array:
    """About four a second, each of one sample."""
    struck = scene.rng.random((*emg.shape[:2], 1)) < 4 / scene.signal.rate
    return _on_one_channel(emg, scene, np.where(struck, _RAIL * scene.level, emg))


def _on_one_channel(emg: Array, scene: Scene, faulty: Array) -> Array:
    chosen = scene.rng.integers(emg.shape[2], size=(len(emg), 1, 1)) == np.arange(emg.shape[2])
    return np.where(chosen, np.abs(faulty) if scene.signal.rectified else faulty, emg)


FAULTS = [
    Disturbance("lifted electrode", "", lifted_electrode),
    Disturbance("noisy cable", "", noisy_cable),
    Disturbance("pops", "", pops),
    Disturbance("strong hum", "", partial(mains_hum, share=2)),
    Disturbance("unplugged", "", partial(gain, factor=0)),
    Disturbance("unit ×0.01", "", partial(gain, factor=0.01), same_converter=False),
    Disturbance("unit ×16", "", partial(gain, factor=16), same_converter=False),
]


class FaultScore(NamedTuple):
    """Shares of all decisions."""

    wrong: float
    """Those that name a gesture which is not being made."""
    unusable: float

    @classmethod
    def of(cls, labels: Array, probabilities: Array, rest: int | None) -> "FaultScore":
        usable, named = probabilities.any(axis=1), probabilities.argmax(axis=1)
        wrong = usable & (named != labels) & (named != rest)
        return cls(float(wrong.mean()), float(1 - usable.mean()))
