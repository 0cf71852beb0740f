"""From cues and markers to a label for each sample, and the options that change labels."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from myoflow.arrays import Array
from myoflow.readers.raw_recording import Categorical, RawRecording, label_text, run_starts
from myoflow.readers.source import Source
from myoflow.recordings.recording import UNLABELLED

_LONGEST_MARKER = 10  # samples
_ARTEFACT = re.compile(r"(bad|edge)(?![a-z]).*|.*art[ei]fact.*|boundary", re.I)
_HOUSEKEEPING = re.compile(
    r"(recording|acquisition)[ _](start|end|stop|begin)\w*|(start|end|stop)([ _]of)?[ _]recording"
    r"|new segment.*",
    re.I,
)


@dataclass(frozen=True)
class Event:
    onset: float
    """In seconds from the first sample."""
    duration: float | None
    text: str


def with_events(
    raw: RawRecording, events: Iterable[Event], rate: float, origin: str
) -> RawRecording:
    """An event holds for its duration or, without one, until the next such event.

    A shorter event lies over a longer one, whose two halves stay one repetition.
    """
    events = [event for event in events if np.isfinite(event.onset) and label_text(event.text)]
    events.sort(key=lambda event: event.onset)
    artefacts = [event for event in events if _ARTEFACT.fullmatch(event.text.strip())]
    cues = [
        event
        for event in events
        if not _ARTEFACT.fullmatch(text := event.text.strip()) and not _HOUSEKEEPING.fullmatch(text)
    ]
    spans = _joined([event for event in cues if event.duration], 0.5 / rate)
    instants = [event for event in cues if not event.duration]
    if instants and len(instants) < len(spans):
        names = ", ".join(list(dict.fromkeys(event.text for event in instants))[:5])
        raw, instants = (
            raw.noting(f"beside events with durations, these are no labels: {names}."),
            [],
        )
    previous = [None, *(event.text for event in instants)]
    instants = [
        event for event, text in zip(instants, previous, strict=False) if event.text != text
    ]
    spans.sort(key=lambda event: -(event.duration or 0))
    painted = [*instants, *spans, *(event for event in artefacts if event.duration)]
    if not (labelled := len(instants) + len(spans)):
        return raw

    onsets = np.array([event.onset for event in painted])
    ends = onsets + [event.duration or 0 for event in painted]
    ends[: len(instants)] = [*onsets[1 : len(instants)], np.inf][: len(instants)]
    with np.errstate(over="ignore"):
        bounds = np.clip(np.round(np.c_[onsets, ends] * rate), 0, len(raw.emg)).astype(int)
    edges = np.unique(np.r_[0, bounds.ravel(), len(raw.emg)])
    owners = np.full(len(edges) - 1, UNLABELLED, np.int32)
    for number, (start, stop) in enumerate(np.searchsorted(edges, bounds)):
        owners[start:stop] = number if number < labelled else UNLABELLED
    if (owners == UNLABELLED).all():
        return raw.noting(f"none of {origin} falls within its signal, so it has no labels.")
    if len(painted) > labelled:
        raw = raw.noting(f"signal that is marked {painted[-1].text} gets no label.")
    holds = np.repeat(owners, np.diff(edges))
    labels = Categorical.coded(holds, (event.text for event in painted[:labelled])).used()
    return replace(raw, labels=labels, holds=holds, label_origin=origin, sparsely_labelled=True)


def _joined(spans: list[Event], slack: float) -> list[Event]:
    """One hold may be written as several events end to end."""
    joined: list[Event] = []
    for event in spans:
        last = joined[-1] if joined else None
        if last and last.text == event.text and event.onset <= _end(last) + slack:
            joined[-1] = replace(last, duration=max(_end(last), _end(event)) - last.onset)
        else:
            joined.append(event)
    return joined


def _end(event: Event) -> float:
    return event.onset + (event.duration or 0)


def are_markers(labels: Categorical) -> bool:
    """Whether the labels are brief pulses on a background of one value."""
    starts = run_starts(labels.codes)
    if len(starts) < 3:
        return False
    lengths = np.diff(starts, append=len(labels))
    pulses = lengths[labels.codes[starts] != _commonest(labels)]
    return bool(pulses.sum() < 0.1 * len(labels) and np.quantile(pulses, 0.9) <= _LONGEST_MARKER)


def held(labels: Categorical) -> Categorical:
    """Each marker until the next. Between markers there is a blank, a 0 or one steady value."""
    background = _commonest(labels)
    steady = np.mean(labels.codes == background) > 0.9 and len(labels.names) > 1
    if background != UNLABELLED and not steady:
        background = labels.names.index("0") if "0" in labels.names else UNLABELLED
    marked = (labels.codes != background) & (labels.codes != UNLABELLED)
    codes = np.r_[UNLABELLED, labels.codes[marked]][np.cumsum(marked)]
    return Categorical(codes.astype(np.int32), labels.names).used()


def _commonest(labels: Categorical) -> int:
    return int(np.bincount(labels.codes + 1).argmax()) - 1


def cycled(name: str, source: Source) -> str:
    """A label under `label_cycle`, which counts from 0."""
    if source.label_cycle and re.fullmatch(r"[0-9]{1,9}", name):
        return str(int(name) % source.label_cycle)
    return name


def renamed(labels: Categorical, source: Source) -> Categorical:
    if not (source.label_cycle or source.rename):
        return labels
    names = (cycled(name, source) for name in labels.names)
    return Categorical.coded(labels.codes, [(source.rename or {}).get(n, n) for n in names])


def split_runs(labels: Categorical, parts: int) -> Array:
    """For each sample, the number of its part, with each run of a label cut into `parts`."""
    starts = run_starts(labels.codes)
    lengths = np.diff(starts, append=len(labels))
    run = np.repeat(np.arange(len(starts)), lengths)
    return run * parts + (np.arange(len(labels)) - starts[run]) * parts // lengths[run]
