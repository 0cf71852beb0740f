"""A recogniser applied to files, as if their samples were arriving live."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from myoflow.errors import MyoflowError
from myoflow.readers.reading import read
from myoflow.readers.source import Source
from myoflow.recordings.recording import UNLABELLED, Recording
from myoflow.runtime.checks import check_recording
from myoflow.runtime.decision import Decision
from myoflow.runtime.loaded_model import LoadedModel
from myoflow.runtime.recognizer import Recognizer

_CHUNK = 100_000


def play(
    model: LoadedModel, source: Source, user: str | None, reject_below: float, vote: int
) -> Iterator[tuple[float, Decision]]:
    """Each decision with its time in seconds. No window spans a dropout or two files."""
    recognizer = Recognizer(model)
    recognizer.stream(user, reject_below=reject_below, vote=vote)  # refuse before reading
    recordings = list(read(source, default_rate=recognizer.rate))
    check_recording(model.bundle, recordings, source.path)
    if all(len(recording.emg) < recognizer.window for recording in recordings):
        raise MyoflowError(
            f"{source.path}: too short for one window. "
            f"The model needs {recognizer.window} samples without a gap."
        )
    file, earlier, seen = None, 0, 0
    for recording in recordings:
        if recording.source != file:
            file, earlier = recording.source, seen
        stream = recognizer.stream(user, reject_below=reject_below, vote=vote)
        for start in range(0, len(recording.emg), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            acc = None if recording.acc is None else recording.acc[chunk]
            for decision in stream.push(recording.emg[chunk], acc):
                sample = earlier + recording.offset + decision.sample
                yield sample / recording.rate, replace(decision, sample=sample)
        seen = max(seen, earlier + recording.offset + len(recording.emg))


def wearer_recordings(recognizer: Recognizer, source: Source, user: str) -> list[Recording]:
    """One person's recordings, without the labels that their data set says are no classes."""
    recordings = list(read(source, default_rate=recognizer.rate))
    people = sorted({recording.user for recording in recordings})
    if len(people) > 1:
        if user not in people:
            raise MyoflowError(
                f"{source.path}: it holds several people ({', '.join(people)}). "
                f"Give one person's files, or add --read users={people[0]}."
            )
        recordings = [recording for recording in recordings if recording.user == user]

    def classes_only(recording: Recording) -> Recording:
        kept = [i for i, name in enumerate(recording.gestures) if source.is_class(name)]
        labels = np.where(np.isin(recording.labels, kept), recording.labels, UNLABELLED)
        return replace(recording, labels=labels)

    return [classes_only(recording) for recording in recordings]
