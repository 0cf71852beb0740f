import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from myoflow import MyoflowError, Recognizer
from myoflow.commands.evaluate import evaluate
from myoflow.readers.resolving import resolve_source
from myoflow.recordings.simulated import simulate
from myoflow.recordings.writing import write_csv
from myoflow.run.tables import evaluation_table
from myoflow.runtime.streaming.options import DecoderOptions
from tests.support import run, simulated_source

LATER = [recording for recording in simulate(sessions=2) if recording.session == "2"]


def folder(root, recordings):
    for recording in recordings:
        (root / "new" / recording.user / "1").mkdir(parents=True)
        write_csv(recording, root / "new" / recording.user / "1/take.csv")
    return resolve_source(str(root / "new"), rate=recordings[0].rate)


def test_each_person_is_scored_as_their_own_stream_answers(bundle, tmp_path):
    # Louder than in training, so that some answers are wrong.
    recordings = [replace(later, emg=np.rint(3 * later.emg)) for later in LATER]
    source = folder(tmp_path, recordings)
    found = json.loads(
        run("myoflow", "evaluate", bundle, source.path, "--rate=200", "--json").stdout
    )
    assert not found["is_training_data"]
    for recording in recordings:
        right = [
            decision.gesture == recording.gestures[held[0]]
            for decision in Recognizer.load(bundle).stream(recording.user).push(recording.emg)
            if len(set(held := recording.labels[decision.sample - 40 : decision.sample])) == 1
        ]
        figures = found["people"][recording.user]
        assert (figures["windows"], figures["accuracy"]) == (
            len(right),
            pytest.approx(np.mean(right)),
        )
    assert found["accuracy"] < 1
    assert "mean (95% CI)" in evaluation_table(found)


def test_it_says_when_the_data_was_trained_on(bundle):
    found = evaluate(str(bundle), simulated_source())
    assert found["is_training_data"]
    assert "was trained on" in found["warnings"][0]
    assert "its own training data" in evaluation_table(found)


def test_a_stranger_needs_a_pooled_model_a_lender_or_a_profile(bundle, pooled_bundle, tmp_path):
    source = folder(tmp_path, [replace(LATER[0], user="ann")])
    with pytest.raises(MyoflowError, match=r"no model for ann.*--user \(u1, u2\)"):
        evaluate(str(bundle), source)
    assert evaluate(str(pooled_bundle), source)["people"]["ann"]["model_of"] is None
    assert evaluate(str(bundle), source, DecoderOptions("u1"))["people"]["ann"]["model_of"] == "u1"
    copy = shutil.copytree(bundle, tmp_path / "model")
    Recognizer.load(copy).calibrate([LATER[0]], "ann")
    assert evaluate(str(copy), source)["people"]["ann"]["model_of"] == "ann"


def test_what_is_not_scored_is_named(bundle, tmp_path):
    renamed = replace(LATER[0], gestures=("rest", "wave", "g2", "g3", "g4"))
    found = evaluate(str(bundle), folder(tmp_path, [renamed, replace(LATER[1], user="ann")]))
    assert list(found["people"]) == ["u1"]
    assert found["balanced_accuracy"] > 0.9
    assert "does not know them: wave" in " ".join(found["warnings"])
    assert "no model or profile: ann" in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rate": 1000.0}, "1000 Hz"),
        ({"emg": LATER[0].emg[:, :5]}, "5 channels"),
        ({"emg": LATER[0].emg * 1e4}, "units differ"),
        ({"gestures": tuple("abcde")}, "none of the model's gestures"),
    ],
)
def test_mismatched_recordings_are_refused(changes, words, bundle, tmp_path):
    with pytest.raises(MyoflowError, match=words):
        evaluate(str(bundle), folder(tmp_path, [replace(LATER[0], **changes)]))


def test_in_a_recording_without_labels_every_event_is_false(bundle, tmp_path):
    (life,) = simulate(users=1, repetitions=1, seconds=3)
    found = evaluate(str(bundle), folder(tmp_path, [replace(life, labels=0 * life.labels - 1)]))
    assert found["daily_life"]["u1"]["false_events"] == 4
    assert found["false_events_per_hour"] == pytest.approx(4 * 3600 / 18)
    assert "taken for daily life" in " ".join(found["warnings"])
    assert "an hour" in evaluation_table(found)
