"""From a file's RawRecording to Recordings: cut at every gap, with repetitions numbered."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from myoflow.arrays import Array
from myoflow.console import warn
from myoflow.errors import MyoflowError
from myoflow.readers import limits
from myoflow.readers.raw_recording import (
    Categorical,
    NoSamples,
    RawRecording,
    from_next,
    listed,
    run_starts,
)
from myoflow.readers.source import Source
from myoflow.readers.timing import Clock, counter_breaks, read_clock, same_rate
from myoflow.recordings.recording import IGNORED, UNLABELLED, Recording

_MAX_DAMAGED = 0.5
_POLLED_SHARE = 0.15


@dataclass
class Cutter:
    """Cuts one source's files in turn, and carries the count of repetitions between them."""

    source: Source
    default_rate: float | None = None
    _runs: Counter[tuple[str, ...]] = field(default_factory=Counter)
    _named: dict[tuple[str, str], dict[str, int]] = field(default_factory=dict)
    _told: set[str] = field(default_factory=set)

    def cut(self, name: str, raw: RawRecording, path_fields: dict[str, str]) -> Iterator[Recording]:
        """`path_fields` come from the file's path. Its columns win over them, unless by pattern."""
        limits.check_channels(name, raw.emg.shape[1])
        for note in raw.notes:
            self._tell(name, note)
        with np.errstate(over="ignore", invalid="ignore"):
            raw = replace(raw, emg=np.ascontiguousarray(raw.emg, np.float32))
        if raw.rate is not None and not limits.LOWEST_RATE <= raw.rate <= limits.RATE:
            raw = replace(raw, rate=None)
        raw = self._without_repeats(name, raw)
        rate, breaks = self._timing(name, raw)
        rows = _sound_rows(name, raw)
        acc = _finite_acc(name, raw.acc)
        if len(still := _constant_channels(raw.emg, rows)):
            self._tell(name, f"constant, so of no use in training: channel {listed(still + 1)}.")

        def tags(stated: Categorical | None, key: str, default: str = "") -> Categorical:
            by_pattern = f"{{{key}}}" in (self.source.pattern or "")
            if stated is None or by_pattern or (stated.codes[rows] == UNLABELLED).all():
                return Categorical.constant(path_fields.get(key, default), len(rows))
            return stated if len(rows) == len(stated) else stated[rows].used()

        labels, stated = tags(raw.labels, "label"), tags(raw.repetitions, "repetition")
        if any(PurePosixPath(name).match(glob) for glob in self.source.ignore or ()):
            labels = Categorical.constant(IGNORED, len(rows))
        users = _filled_down(tags(raw.users, "user", "user"))
        sessions = _filled_down(tags(raw.sessions, "session", "1"))
        if len(labels.names) > limits.LABELS:
            raise MyoflowError(
                f"{name}: it has {len(labels.names):,} different labels, and the limit is "
                f"{limits.LABELS:,}. Name the right column with --read label_column=…, or none."
            )
        blank = np.count_nonzero(labels.codes == UNLABELLED)
        if labels.names and blank and not raw.sparsely_labelled:
            warn(f"{name}: {blank:,} samples have no label, and serve only as context.")

        sittings = run_starts(users.codes.astype(np.int64) * len(sessions.names) + sessions.codes)
        repetitions = np.empty(len(rows), np.int32)
        for start, stop in zip(sittings, [*sittings[1:], len(rows)], strict=True):
            who = users.names[users.codes[start]], sessions.names[sessions.codes[start]]
            repetitions[start:stop] = self._number(who, labels[start:stop], stated[start:stop])

        after_gaps = np.r_[np.flatnonzero(np.diff(rows) > 1) + 1, np.searchsorted(rows, breaks)]
        edges = np.unique(np.r_[sittings, after_gaps, len(rows)]).astype(int)
        for start, stop in pairwise(edges):
            span = slice(rows[start], rows[stop - 1] + 1)
            yield Recording(
                emg=raw.emg[span],
                rate=rate,
                labels=labels.codes[start:stop],
                gestures=labels.names,
                repetitions=repetitions[start:stop],
                acc=None if acc is None else acc[span],
                user=users.names[users.codes[start]],
                session=sessions.names[sessions.codes[start]],
                source=name,
                offset=int(rows[start]),
            )

    def _tell(self, name: str, note: str) -> None:
        if note not in self._told:
            self._told.add(note)
            warn(f"{name}: {note}")

    def _clock(self, name: str, raw: RawRecording) -> Clock | None:
        if raw.times is None:
            return None
        unit = self.source.time_unit or raw.time_unit
        expected = self.source.rate or raw.rate or self.default_rate
        try:
            clock = read_clock(name, raw.times, unit, expected)
        except MyoflowError:
            if raw.unsure_clock:
                return None
            raise
        if clock and raw.unsure_clock and not (unit or expected):
            raise MyoflowError(
                f"{name}: it does not say its sampling rate. Pass --rate HZ. If column "
                f"{raw.unsure_clock} is a clock, the rate is {clock.rate:g} Hz."
            )
        if clock and clock.note:
            self._tell(name, clock.note)
        return clock

    def _timing(self, name: str, raw: RawRecording) -> tuple[float, Array]:
        given, stated = self.source.rate, raw.rate
        gaps = np.empty(0, int) if raw.counter is None else counter_breaks(raw.counter)
        if clock := self._clock(name, raw):
            if stated and not given and not same_rate(stated, clock.rate):
                warn(
                    f"{name}: it states {stated:g} Hz, but its times show {clock.rate:g} Hz. "
                    "If they are right, pass that as --rate."
                )
            stated, gaps = stated or clock.rate, np.union1d(gaps, clock.breaks)
        if len(gaps):
            warn(f"{name}: there is a gap before {_places(raw, gaps)}. No window spans a gap.")
        breaks = np.r_[gaps, raw.breaks].astype(int)
        if given and stated and not same_rate(given, stated):
            warn(f"{name}: it is read at {given:g} Hz as asked, but shows {stated:g} Hz itself.")
        rate = given or stated or self.default_rate
        if rate is None:
            raise MyoflowError(
                f"{name}: it does not say its sampling rate. "
                "Pass --rate HZ, or set dataset.rate in the config."
            )
        if not limits.LOWEST_RATE <= rate <= limits.RATE:
            raise MyoflowError(f"{name}: {rate:g} Hz cannot be its rate. Pass --rate HZ.")
        return float(rate), breaks

    def _without_repeats(self, name: str, raw: RawRecording) -> RawRecording:
        """A logger that polls faster than the device writes each sample several times."""
        choice = self.source.repeated_rows
        if choice == "keep" or (choice is None and raw.rate is not None and raw.times is None):
            return raw
        repeats = np.r_[False, (raw.emg[1:] == raw.emg[:-1]).all(axis=1)][: len(raw.emg)]
        if choice is None:
            if not _polled(raw.emg, repeats):
                return raw
            found = f"{name}: {repeats.mean():.0%} of its rows repeat the row before"
            if raw.times is None:
                raise MyoflowError(
                    f"{found}, as when a logger polls faster than the device. Pass --read "
                    "repeated_rows=drop with the device's --rate, or --read repeated_rows=keep."
                )
            warn(f"{found}, and are left out. To keep them, pass --read repeated_rows=keep.")
        columns = {part.name: getattr(raw, part.name) for part in fields(raw)}
        kept: dict[str, Any] = {
            k: v[~repeats] for k, v in columns.items() if isinstance(v, np.ndarray | Categorical)
        }
        breaks = tuple(np.searchsorted(np.flatnonzero(~repeats), raw.breaks))
        return replace(raw, breaks=breaks, **kept)

    def _number(self, who: tuple[str, str], labels: Categorical, stated: Categorical) -> Array:
        if (known := stated.codes != UNLABELLED).any():
            starts = run_starts(stated.codes)
            texts = (stated.names[code] if code >= 0 else "0" for code in stated.codes[starts])
            numbers = np.repeat(
                [self._as_number(who, text) for text in texts], np.diff(starts, append=len(stated))
            )
            # Ninapro's exports give 0 to the rests, which is no repetition of their own.
            zero = known & (numbers == 0)
            counted = known & ~zero
            if zero.any() and counted.any():
                between = np.unique(labels.codes[zero])
                if len(between) == 1 and between[0] not in labels.codes[counted]:
                    known = counted
            return from_next(numbers, known)
        if not (labelled := labels.codes != UNLABELLED).any():
            return np.ones(len(labels), np.int32)
        starts = run_starts(labels.codes)
        counts = []
        for code in labels.codes[starts].tolist():
            key = (*who, labels.names[code] if code != UNLABELLED else "")
            self._runs[key] += 1
            counts.append(self._runs[key])
        return from_next(np.repeat(counts, np.diff(starts, append=len(labels))), labelled)

    def _as_number(self, who: tuple[str, str], text: str) -> int:
        if text.isascii() and text.isdigit() and len(text) < 10:
            return int(text)
        seen = self._named.setdefault(who, {})
        return seen.setdefault(text, len(seen) + 1)


def _polled(emg: Array, repeats: Array) -> bool:
    """A quiet or slow signal repeats rows too, but not just after its largest steps."""
    if len(emg) < 50 or repeats.mean() < _POLLED_SHARE:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.abs(np.diff(emg[:-1], axis=0))
        sizes = np.median(steps, axis=1)
    moves = sizes[sizes > 0]
    if len(moves) < 20:
        return False
    after_largest = repeats[2:][sizes >= np.sort(moves)[len(moves) * 3 // 4]].mean()
    least = _POLLED_SHARE if emg.shape[1] > 2 else 0.5
    return bool(after_largest > max(least, 0.75 * repeats.mean()))


def _sound_rows(name: str, raw: RawRecording) -> Array:
    finite = np.isfinite(raw.emg)
    if not finite.size:
        raise NoSamples(f"{name}: it holds no samples. Record or export it again.")
    if finite.all():
        return np.arange(len(finite))
    sound = np.asarray(finite.all(axis=1))
    damaged = np.flatnonzero(~sound)
    found = f"{len(damaged):,} of {len(sound):,} rows are damaged or lack a value"
    if len(damaged) > _MAX_DAMAGED * len(sound):
        worst = int(finite.sum(axis=0).argmin())
        channel = raw.channel_names[worst] if raw.channel_names else worst + 1
        raise MyoflowError(
            f"{name}: {found} ({_places(raw, damaged)}), most often in channel {channel}. "
            "Mend the file, or choose the channels with --read emg_columns=1-8."
        )
    warn(f"{name}: {found} ({_places(raw, damaged)}). They are left out; no window spans them.")
    return np.flatnonzero(sound)


def _constant_channels(emg: Array, rows: Array) -> Array:
    if len(rows) < 100:
        return rows[:0]
    first = emg[rows[0]]
    suspects = np.flatnonzero((emg[rows[:: len(rows) // 100]] == first).all(axis=0))
    return np.array([i for i in suspects if (emg[rows, i] == first[i]).all()], int)


def _finite_acc(name: str, acc: Array | None) -> Array | None:
    """A slower accelerometer leaves blanks between its readings. Each holds until the next."""
    if acc is None:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        acc = acc.astype(np.float32).reshape(len(acc), -1)
    known = np.asarray(np.isfinite(acc).all(axis=1))
    if not known.any():
        warn(f"{name}: its acceleration holds no numbers, and is left out.")
        return None
    return acc if known.all() else from_next(acc[::-1], known[::-1])[::-1].copy()


def _filled_down(tags: Categorical) -> Categorical:
    known = tags.codes != UNLABELLED
    if not known.any():
        return Categorical.constant("unnamed", len(tags))
    return (
        tags
        if known.all()
        else Categorical(from_next(tags.codes[::-1], known[::-1])[::-1], tags.names)
    )


def _places(raw: RawRecording, rows: Array) -> str:
    word = "sample" if raw.lines is None else "line"
    numbers = rows + 1 if raw.lines is None else raw.lines[rows]
    return f"{word}{'s' if len(rows) > 1 else ''} {listed(numbers)}"
