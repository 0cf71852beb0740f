"""Checking labels in file names against the signal: one gesture's files are loud alike."""

from dataclasses import dataclass, field

import numpy as np

from myoflow.arrays import Array
from myoflow.readers.naming import compile_pattern
from myoflow.recordings.recording import Recording

_FEWEST_LABELS = 6
_MAX_FILES = 2000


@dataclass
class FileLoudness:
    """How loud each channel is in each file of the first session."""

    _session: tuple[str, str] | None = None
    _loudness: dict[str, Array] = field(default_factory=dict)
    _labels: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def add(self, recording: Recording) -> None:
        self._session = self._session or (recording.user, recording.session)
        new = recording.source not in self._loudness and len(self._loudness) < _MAX_FILES
        if new and self._session == (recording.user, recording.session):
            spread = recording.emg[:100_000].std(axis=0, dtype=float)
            self._loudness[recording.source] = np.log(spread + 1e-3 * spread.mean() + 1e-30)
            self._labels[recording.source] = recording.gestures

    def cycle(self) -> int | None:
        """The period, if each file has a number of its own and the numbers go round."""
        labels = ["".join(names) for names in self._labels.values()]
        if len(labels) < _FEWEST_LABELS or not all(x.isdecimal() and len(x) < 10 for x in labels):
            return None
        numbers, count = np.array(list(map(int, labels))), len(labels)
        if len(set(numbers)) < count or np.ptp(numbers) != count - 1:
            return None
        periods = (period for period in range(2, count // 2 + 1) if count % period == 0)
        return next((p for p in periods if self._unexplained(list(numbers % p)) < 0.3), None)

    def misfit(self, pattern: str) -> float:
        """Near 0 if the pattern's labels account for the loudness, and near 1 if they do not."""
        expression = compile_pattern(pattern)
        matches = map(expression.search, self._loudness)
        return self._unexplained([match["label"] if match else "" for match in matches])

    def _unexplained(self, labels: list[object]) -> float:
        loudness = np.stack(list(self._loudness.values()))
        names, groups = np.unique(np.array(labels, str), return_inverse=True)
        if len(names) == len(loudness) or not (total := loudness.var(axis=0, ddof=1).sum()):
            return 1.0
        means = np.stack([loudness[groups == group].mean(axis=0) for group in range(len(names))])
        within = np.square(loudness - means[groups]).sum() / (len(loudness) - len(names))
        return float(within / total)
