import re
import sys

import numpy as np
import pytest
from sklearn.base import clone

import myoflow
from myoflow import Features, MyoflowError, Recording
from tests.support import ROOT, run


def test_the_worked_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/notebooks.md").read_text(), re.S)
    names = {}
    exec(example[1], names)
    assert names["accuracy"] > 0.8
    assert names["metrics"]["balanced_accuracy"] > 0.8
    assert myoflow.Recognizer.load(tmp_path / "out/model").method == "classic"


@pytest.fixture
def path(tmp_path):
    emg = np.random.default_rng(0).normal(100, 5, (400, 3)).round(2)
    Recording.from_arrays(emg, 200, np.repeat(["a", "b", "a", "c"], 100)).to_csv(tmp_path / "r.csv")
    return tmp_path / "r.csv"


def test_windows_stay_within_a_repetition_of_a_chosen_gesture(path):
    data = myoflow.read(path, rate=200, gestures=["a", "b"])
    (recording,) = data.recordings
    assert isinstance(recording, Recording)
    windows = data.windows(200, 150, centre=False)
    expected = [recording.emg[run + i : run + i + 40] for run in (0, 100, 200) for i in (0, 30, 60)]
    np.testing.assert_array_equal(windows.emg, expected)
    assert "".join(windows.labels) == "aaabbbaaa"
    assert windows.repetitions.tolist() == [1] * 6 + [2] * 3
    centred = windows.emg - windows.emg.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(data.windows(200, 150).emg, centred, atol=1e-4)


def test_mistakes_are_named(path, tmp_path):
    data = myoflow.read(path, rate=200)
    windows = data.windows()
    for mistake, message in [
        (lambda: myoflow.read(np.zeros((9, 2))), "from_arrays"),
        (lambda: data.windows(0.2), "Give milliseconds"),
        (lambda: data.windows(900), "no labelled gesture lasts 900 ms"),
        (lambda: data.train("clasic", tmp_path), "Choose from classic"),
        (lambda: Features().fit(windows), "windows.emg"),
        (lambda: Features().fit(windows.emg[0]), "its shape is"),
        (lambda: Features().fit(windows.emg * np.nan), "window 0 holds NaN"),
        (lambda: Features("MSWT").fit(windows.emg), "rate: WENG"),
        (lambda: Features().fit(windows.emg).transform(windows.emg[:, :20]), "Cut them alike"),
    ]:
        with pytest.raises(MyoflowError, match=message):
            mistake()
    with pytest.warns(UserWarning, match="swapaxes"):
        Features().fit(np.ones((2, 8, 40)))


def test_the_transformer_can_be_searched_and_names_its_columns():
    windows = np.random.default_rng(0).standard_normal((5, 40, 2))
    features = clone(Features()).set_params(features=["RMS", "WL"]).set_output(transform="pandas")
    table = features.fit_transform(windows)
    assert list(table) == ["RMS_ch1", "RMS_ch2", "WL_ch1", "WL_ch2"]
    np.testing.assert_allclose(table["WL_ch2"], np.abs(np.diff(windows[..., 1])).sum(1), 1e-5)


def test_importing_stays_light():
    script = (
        "import sys, myoflow; assert 'numpy' not in sys.modules; "
        "myoflow.read; assert not {'torch', 'sklearn'} & set(sys.modules)"
    )
    run(sys.executable, "-c", script)
