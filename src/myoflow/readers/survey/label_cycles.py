"""Noticing file numbers that go round the gestures, and were taken for gestures themselves."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from myoflow.arrays import Array
from myoflow.recordings.recording import Recording

_FEWEST_LABELS = 6


@dataclass
class CycleFinder:
    """Compares how loud each channel is under each number, in the first session."""

    _session: tuple[str, str] | None = None
    _files: dict[int, set[str]] = field(default_factory=lambda: defaultdict(set))
    _loudness: dict[int, Array] = field(default_factory=dict)

    def add(self, recording: Recording) -> None:
        self._session = self._session or (recording.user, recording.session)
        if self._session != (recording.user, recording.session) or len(recording.gestures) != 1:
            return
        if (label := recording.gestures[0]).isascii() and label.isdigit() and len(label) < 10:
            self._files[int(label)].add(recording.source)
            spread = recording.emg[:100_000].std(axis=0, dtype=float)
            self._loudness.setdefault(int(label), np.log(spread + 1e-3 * spread.mean() + 1e-30))

    def period(self) -> int | None:
        numbers = sorted(self._loudness)
        count, repeated = len(numbers), any(len(files) > 1 for files in self._files.values())
        if count < _FEWEST_LABELS or repeated or numbers[-1] - numbers[0] != count - 1:
            return None
        loudness = np.stack([self._loudness[number] for number in numbers])
        for period in (period for period in range(2, count // 2 + 1) if count % period == 0):
            rounds = loudness.reshape(-1, period, loudness.shape[1])
            if rounds.var(axis=0, ddof=1).mean() < 0.3 * loudness.var(axis=0, ddof=1).mean():
                return period
        return None
