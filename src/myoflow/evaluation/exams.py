"""Scoring an exported bundle, through the code that serves it."""

from dataclasses import replace

from myoflow.arrays import Array
from myoflow.evaluation.sides import Exam, Side
from myoflow.recordings.dataset import Dataset
from myoflow.runtime.bundle import Bundle
from myoflow.runtime.calibration import Demonstration, find_turn, fit_profile
from myoflow.runtime.wearer import Wearer
from myoflow.signal.windows import Windows

STRIDE_MS = 50.0
"""The time between two decisions, in scores and in streams."""


def prepare_wearer(bundle: Bundle, dataset: Dataset, exam: Exam) -> Wearer:
    """A fold's one-model bundle, calibrated or realigned as the exam allows."""

    def shown(side: Side) -> Demonstration:
        stretches = [
            (dataset.emg[a:b], dataset.acc[a:b], dataset.classes(dataset.labels[a:b]))
            for a, b in side.spans()
        ]
        return Demonstration.join(bundle, stretches, bundle.gestures)

    wearer = Wearer.uncalibrated(bundle, 0)
    if exam.calibration:
        wearer = replace(wearer, profile=fit_profile(bundle, exam.user, shown(exam.calibration)))
    if exam.realignment:
        wearer = replace(wearer, profile=find_turn(wearer, shown(exam.realignment))[0])
    return wearer


def scored_windows(side: Side, dataset: Dataset, most: int | None) -> Windows:
    return side.windows(dataset, STRIDE_MS).thinned(most)


def answer(wearer: Wearer, dataset: Dataset, windows: Windows) -> Array:
    """Probabilities: (windows, gestures)."""
    return wearer.probabilities(dataset.emg, dataset.acc, windows.starts, windows.ends)
