"""Where the labelled windows of a signal lie."""

from dataclasses import dataclass, fields

import numpy as np

from myoflow.arrays import Array

SETTLE_MS = 200.0
"""A window takes a label once that label has lasted this long, whatever the window's length."""


@dataclass(frozen=True, eq=False)
class Windows:
    """Decisions to make on a signal, and their right answers. Each field is (windows,)."""

    starts: Array
    """The earliest sample that each may read."""
    ends: Array
    """One past each window's last sample."""
    labels: Array
    users: Array
    repetitions: Array

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, chosen: Array | slice) -> "Windows":
        return Windows(*self.table()[:, chosen])

    def table(self) -> Array:
        return np.stack([getattr(self, field.name) for field in fields(self)])

    def thinned(self, max_windows: int | None) -> "Windows":
        """About `max_windows` of them, evenly spaced within each gesture, so that none is lost."""
        if max_windows is None or len(self) <= max_windows:
            return self
        kept = []
        for label in np.unique(self.labels):
            rows = np.flatnonzero(self.labels == label)
            count = max(1, len(rows) * max_windows // len(self))
            kept.append(rows[((np.arange(count) + 0.5) * len(rows) / count).astype(int)])
        return self[np.sort(np.concatenate(kept))]


def run_bounds(*columns: Array) -> tuple[Array, Array]:
    """The starts and stops of the stretches over which no column changes."""
    changed = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    edges = np.flatnonzero(changed) + 1
    return np.r_[0, edges], np.r_[edges, len(columns[0])]


def settled_ends(
    starts: Array, stops: Array, labels: Array, settle: int, stride: int
) -> tuple[Array, Array]:
    """Where the windows of labelled runs end, and the run that each belongs to.

    A gesture whose runs are all shorter than `settle` keeps one window at the end of each.
    """
    first = starts + settle
    brief = ~np.isin(labels, labels[first <= stops])
    first = np.where(brief, stops, first)
    counts = np.where(labels >= 0, np.maximum((stops - first) // stride + 1, 0), 0)
    runs = np.repeat(np.arange(len(starts)), counts)
    steps = np.arange(len(runs)) - np.repeat(np.cumsum(counts) - counts, counts)
    return first[runs] + steps * stride, runs
