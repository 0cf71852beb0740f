"""Cutting windows out of a signal. Training, files, requests and streams all cut them here."""

from dataclasses import dataclass, fields

import numpy as np
from numba import prange

from myoflow.arrays import Array, release
from myoflow.signal.front_end import FrontEnd
from myoflow.signal.kernel import helper, kernel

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

    def thinned(self, most: int | None) -> "Windows":
        """About `most` of them, evenly spaced within each gesture, so that none is lost."""
        if most is None or len(self) <= most:
            return self
        kept = []
        for label in np.unique(self.labels):
            own = np.flatnonzero(self.labels == label)
            count = max(1, len(own) * most // len(self))
            kept.append(own[((np.arange(count) + 0.5) * len(own) / count).astype(int)])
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


def cut(
    front_end: FrontEnd, emg: Array, acc: Array, starts: Array, ends: Array, scale: float
) -> Array:
    """The input of `front_end` for each end: (windows, context, channels + axes).

    Raw EMG is centred on each context's own mean, which removes a device's offset and drift.
    Where less history than the context exists, what there is gets mirrored into the past.
    """
    channels = emg.shape[1]
    out = np.empty((len(ends), front_end.context, channels + front_end.acc_channels), np.float32)
    _cut(out, emg, acc, starts, ends, 1 / scale, not front_end.signal.rectified)
    if len(ends) > 1:
        release(emg, acc)
    return out


def channel_levels(front_end: FrontEnd, windows: Array) -> Array:
    """The EMG's RMS in cut windows, less their warm-up: (windows, channels)."""
    return _levels(windows, front_end.warm_up, front_end.signal.channels)


def batches(count: int, front_end: FrontEnd) -> list[slice]:
    """Slices over `count` windows that keep the cut windows near 16 MB."""
    size = min(max(4_000_000 // (front_end.context * front_end.signal.channels), 64), 1024)
    return [slice(start, start + size) for start in range(0, count, size)]


@kernel
def _cut(
    out: Array, emg: Array, acc: Array, starts: Array, ends: Array, gain: float, centre: bool
) -> None:
    context, channels = out.shape[1], emg.shape[1]
    for i in prange(len(out)):
        history = min(ends[i] - starts[i], context)
        mean = np.zeros(channels)
        if centre:
            for row in range(ends[i] - history, ends[i]):
                for c in range(channels):
                    mean[c] += emg[row, c]
            for c in range(channels):
                mean[c] /= history
        for t in range(context):
            age = context - 1 - t
            if age >= history:
                age %= 2 * history
                age = min(age, 2 * history - 1 - age)
            row = ends[i] - 1 - age
            for c in range(channels):
                out[i, t, c] = (emg[row, c] - mean[c]) * gain
            for axis in range(out.shape[2] - channels):
                out[i, t, channels + axis] = acc[row, axis]


@helper
def _levels(windows: Array, first: int, channels: int) -> Array:
    count, samples, _ = windows.shape
    out = np.empty((count, channels), np.float32)
    for i in range(count):
        for c in range(channels):
            power = 0.0
            for t in range(first, samples):
                power += np.float64(windows[i, t, c]) ** 2
            out[i, c] = np.sqrt(power / (samples - first))
    return out
