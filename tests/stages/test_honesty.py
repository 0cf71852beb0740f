"""Test labels reach no choice, and no decision sees the future."""

from dataclasses import replace

import numpy as np
import pytest

from myoflow import Recognizer
from myoflow.evaluation.protocols import Split
from myoflow.front_ends.windowing import cut
from myoflow.methods.base import Method
from myoflow.recordings.simulated import simulate
from myoflow.run.params import choices
from myoflow.run.results import Result
from myoflow.signal.description import Signal
from tests.stages.selecting import ingested, selected, trained
from tests.support import params_for, simulated_source

METHODS = ("lda", "efm-eca")


def first_fold(root, recordings, protocol):
    """Under new-user, one fold trains on another's test people: each is guarded from its own."""
    overrides = [f"protocol={protocol}", "++protocol.rotations=1", "budget.trials=2"]
    context = ingested(root, recordings, METHODS, overrides)
    vars(context)["split"] = Split([[replace(context.split.folds[0], shipped=True)]], [])
    return trained(context)


def scrambled(recordings, context):
    """Each scored sample takes the next gesture's label."""
    labels = np.concatenate([recording.labels for recording in recordings])
    for test_set in context.split.folds[0].test_sets:
        for start, stop in test_set.scored.spans():
            labels[start:stop] = (labels[start:stop] + 1) % len(recordings[0].gestures)
    parts = np.split(labels, len(recordings))
    return [
        replace(recording, labels=part) for recording, part in zip(recordings, parts, strict=True)
    ]


@pytest.mark.parametrize(
    ("protocol", "users", "sessions"),
    [("within-user", 1, 1), ("cross-session", 1, 2), ("new-user", 4, 1)],
)
def test_scrambled_test_labels_change_no_choice(protocol, users, sessions, tmp_path):
    recordings = list(simulate(users, sessions, gestures=3, repetitions=4, channels=3))
    honest = first_fold(tmp_path / "honest", recordings, protocol)
    false = first_fold(tmp_path / "false", scrambled(recordings, honest), protocol)
    for method in METHODS:
        assert honest.tuned(method).read_text() == false.tuned(method).read_text()
        before, after = (Result.read(context.trained(method)) for context in (honest, false))
        assert before.version == after.version  # a hash of the weights and the front end
        assert before.validation_score == after.validation_score
        assert after.metrics()["accuracy"] < 0.4 < before.metrics()["accuracy"]
    if protocol == "within-user":
        # The test scores rank the methods in opposite orders, whichever validation prefers.
        for context, favourite in zip((honest, false), METHODS, strict=True):
            path = context.trained(favourite) / "result.json"
            result = Result.read(path.parent)
            result.folds[0].scores["u1"] = dict.fromkeys(result.scores["u1"], 1.0)
            path.write_text(result.model_dump_json())
        before, after = (selected(context, tmp_path) for context in (honest, false))
        assert before.method == after.method
        assert before.reason == after.reason


@pytest.mark.parametrize("name", choices("method"))
def test_later_samples_change_no_features(name):
    recording = next(simulate(acc=True))
    method = Method.load(params_for(simulated_source(), name).settings(name))
    front_end = method.front_end(Signal(rate=200, channels=8, acc_channels=3))
    # The first has less history than the context. The last shares a batch with the others.
    ends = np.array([front_end.window, 590, 600, 610])

    def features(emg, acc):
        return front_end(cut(front_end, emg, acc, 0 * ends, ends, 10.0))

    before = features(recording.emg, recording.acc)
    for i, end in enumerate(ends[:-1]):
        emg, acc = recording.emg.copy(), recording.acc.copy()
        emg[end:], acc[end:] = -50 * emg[end:], 9
        after = features(emg, acc)
        np.testing.assert_array_equal(after[: i + 1], before[: i + 1])
        assert (after[-1] != before[-1]).any()


def test_later_samples_change_no_decision_of_a_stream(bundle):
    emg, model = next(simulate()).emg, Recognizer.load(bundle)
    changed = np.r_[emg[:600], 5 * emg[:599:-1]]
    before, after = (model.stream("u1", reject_below=0.7, vote=5).push(x) for x in (emg, changed))
    earlier = sum(decision.sample <= 600 for decision in before)
    assert before[:earlier] == after[:earlier]
    assert before[earlier] != after[earlier]
