"""What version 1 wrote must open, and answer the same, for ever. Never rewrite tests/stored/v1.

Its bundles were trained on `simulate(users=1, gestures=2, repetitions=3, channels=3, acc=True)`.
`ada` is a calibrated wearer. The data set is a few seconds of that simulated signal.
"""

import json
import shutil

import numpy as np
import pytest

from myoflow import MyoflowError, Recognizer
from myoflow.recordings.dataset import Dataset
from myoflow.runtime import profiles
from tests.support import STORED

ANSWERS = json.loads((STORED / "answers.json").read_text())


@pytest.mark.parametrize("method", ANSWERS)
def test_a_bundle_and_its_profile_give_their_answers(method):
    dataset, recognizer = Dataset.open(STORED / "dataset"), Recognizer.load(STORED / method)
    assert recognizer.profiles == ["ada"]
    for user, by_end in ANSWERS[method].items():
        for end, expected in by_end.items():
            emg, acc = dataset.emg[: int(end)], dataset.acc[: int(end)]
            found = recognizer.predict(emg, user, acc=acc).probabilities
            assert found == pytest.approx(expected, abs=1e-3)


def test_the_data_set_opens_whole():
    dataset = Dataset.open(STORED / "dataset")
    assert (dataset.rate, dataset.emg.shape, dataset.acc.shape) == (200, (600, 3), (600, 3))
    assert dataset.conventions.simulated
    named = np.array(dataset.gestures)[dataset.classes(dataset.labels)]
    assert named[[50, 200, 350, 500]].tolist() == ["rest", "g1", "rest", "g2"]


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    copy = shutil.copytree(STORED, tmp_path / "v1")
    recognizer = Recognizer.load(copy / "lda")
    with monkeypatch.context() as newer:
        newer.setattr(profiles, "FORMAT_VERSION", 99)
        recognizer.calibrate({"g1": Dataset.open(copy / "dataset").emg[100:300]}, "ada")
    attempts = [lambda: Recognizer.load(copy / "lda").stream("ada")]
    attempts += [lambda: Recognizer.load(copy / "synergy"), lambda: Dataset.open(copy / "dataset")]
    for path in (copy / "synergy/manifest.json", *copy.glob("dataset/*.json")):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    for attempt in attempts:
        with pytest.raises(MyoflowError, match=r"format version 99 is newer.*Upgrade myoflow"):
            attempt()
