"""The model that comes with the package."""

import numpy as np
import pytest

from myoflow import Recognizer
from myoflow.readers.reading import read
from myoflow.readers.resolving import resolve_source
from myoflow.runtime.starter import FOLDER
from tests.support import real_recordings


@pytest.fixture
def starter(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    return Recognizer.load("starter")


def test_it_is_small_and_credits_its_recordings(starter):
    assert sum(path.stat().st_size for path in FOLDER.rglob("*")) < 2_000_000
    card = (FOLDER / "MODEL_CARD.md").read_text()
    assert all(word in card for word in (starter.version, "MIT", "Apache"))
    assert (starter.rate, starter.channels, len(starter.gestures)) == (200, 8, 8)


@pytest.mark.parametrize("adapt", [False, True])
def test_turn_arm_and_unit_make_no_difference(starter, people, adapt):
    emg = people["u1"].emg[:900]

    def answers(signal):
        made = starter.stream(adapt=adapt).push(signal)
        return np.array([list(decision.probabilities.values()) for decision in made])

    # An adapting stream starts from a guess at the unit, so only the plain one is exact.
    for changed in (np.roll(emg, 3, axis=1), emg[:, ::-1], emg / 128, emg * 1e4):
        gaps = np.abs(answers(changed) - answers(emg))
        assert gaps.mean() < 0.03 if adapt else gaps.max() < 1e-3


def test_a_wearer_adds_gestures_and_the_install_stays_as_it_was(starter, people, held, tmp_path):
    starter.calibrate(held(people["u1"]), "ada")
    for gesture, emg in held(people["u1"], 3).items():
        assert starter.predict(emg, "ada").gesture == gesture
    assert list(tmp_path.rglob("*.npz"))
    assert not (FOLDER / "profiles").exists()


def test_it_reads_a_stranger_from_another_lab(starter):
    real_recordings("electrode-shift.zip")
    gestures = ["rest", "flexion", "extension", "fist"]
    trials = [
        r for r in read(resolve_source("electrode-shift", users=1)) if r.session == "training"
    ]
    stream, right = starter.stream(adapt=True, gestures=gestures), []
    for i in np.random.default_rng(0).permutation(len(trials)):
        if (name := trials[i].gestures[trials[i].labels[0]]) in gestures:
            right += [decision.gesture == name for decision in stream.push(trials[i].emg)[4:]]
    assert np.mean(right) > 0.8
