"""The report's extra tests: the same decisions for every method, within a cap on their number."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoflow.evaluation.continuous import (
    Clip,
    answer_clips,
    onset_clips,
    spread_clips,
    timeline_clips,
)
from myoflow.evaluation.control import Answered
from myoflow.evaluation.exams import scored_windows
from myoflow.evaluation.robustness import Disturbance, disturbances, disturbed_score
from myoflow.evaluation.sides import Exam, Fold
from myoflow.recordings.dataset import Dataset
from myoflow.runtime.wearer import Wearer
from myoflow.signal.windows import Windows

# How the cap is shared out. Robustness takes the remainder.
_CONTINUOUS, _ONSETS, _TIMELINE = 0.35, 0.13, 0.05
_LEAST_PER_PERSON = 2000


@dataclass(frozen=True, eq=False)
class Probe:
    """The decisions to make on one person's test signal."""

    fold: Fold
    exam: Exam
    clips: list[Clip]
    onsets: list[Clip]
    timeline: list[Clip]
    """Empty for all but the first person."""
    timeline_step: float
    windows: Windows
    disturbances: list[Disturbance]


@dataclass(frozen=True, eq=False)
class Findings:
    """One method's answers to one probe."""

    clips: Answered
    onsets: Answered
    timeline: Answered
    robustness: list[float]
    """Balanced accuracy under each disturbance."""


def plan_probes(dataset: Dataset, folds: Sequence[Fold], most: int) -> list[Probe]:
    """About `most` decisions in all, on as many of the tested people as that can do justice to."""
    first: dict[str, tuple[Fold, Exam]] = {}
    for fold in folds:
        for exam in fold.exams:
            first.setdefault(exam.user, (fold, exam))
    tested = [first[user] for user in dataset.users if user in first]
    count = min(len(tested), max(most // _LEAST_PER_PERSON, 1))
    tried = disturbances(bool(dataset.conventions.rings))
    probes = []
    for i in range(count):
        fold, exam = tested[i * len(tested) // count]
        side, own = exam.scored, most / count
        timeline, step = ([], 0.0) if i else timeline_clips(side, dataset, round(_TIMELINE * most))
        clips = spread_clips(side, dataset, round(_CONTINUOUS * own))
        onsets = onset_clips(side, dataset, round(_ONSETS * own))
        each = round((1 - _CONTINUOUS - _ONSETS - _TIMELINE) * own / len(tried))
        windows = scored_windows(side, dataset, each)
        probes.append(Probe(fold, exam, clips, onsets, timeline, step, windows, tried))
    return probes


def run_probe(wearer: Wearer, dataset: Dataset, probe: Probe) -> Findings:
    def answered(clips: list[Clip]) -> Answered:
        return list(zip(clips, answer_clips(wearer, dataset, clips), strict=True))

    seed = dataset.users.index(probe.exam.user)
    scores = [disturbed_score(wearer, dataset, probe.windows, d, seed) for d in probe.disturbances]
    return Findings(answered(probe.clips), answered(probe.onsets), answered(probe.timeline), scores)


def mean_robustness(findings: Sequence[Findings]) -> list[float]:
    return np.mean([own.robustness for own in findings], axis=0).tolist()
