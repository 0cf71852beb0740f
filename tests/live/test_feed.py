from itertools import islice

import numpy as np
import pytest

from myoflow import MyoflowError, Recognizer
from myoflow.live import deciding, feed, prompting
from myoflow.live.excerpt import excerpt
from myoflow.live.feed import Chunk, Feed, polled
from myoflow.readers.reading import read
from myoflow.readers.resolving import resolve_source
from myoflow.recordings.simulated import simulate
from tests.support import simulated_source


def counting(samples, stretches=1, size=7):
    """A feed at 100 Hz whose every value is its sample's number."""
    emg = np.repeat(np.arange(samples, dtype=np.float32)[:, None], 4, axis=1)
    starts = range(0, samples, size)
    chunks = (Chunk(emg[at : at + size], None, at * stretches // samples) for at in starts)
    return Feed("counter", 100, 4, chunks)


def test_lost_samples_and_nan_start_a_new_stretch(capsys):
    times = np.r_[0:10, 200:210] / 100
    emg = np.arange(20.0)[:, None]
    emg[[4, 15, 16]] = np.nan
    pulls = iter((emg[at : at + 4], None, times[at : at + 4]) for at in range(0, 20, 4))
    stretches = {}
    for chunk in islice(polled("band", 100, lambda: next(pulls)), 6):
        stretches.setdefault(chunk.stretch, []).extend(chunk.emg[:, 0])
    assert list(stretches.values()) == [
        [0, 1, 2, 3],
        [5, 6, 7, 8, 9],
        [*range(10, 15)],
        [17, 18, 19],
    ]
    assert "samples were lost" in capsys.readouterr().err


def test_a_silent_device_is_an_error(monkeypatch):
    monkeypatch.setattr(feed, "SILENCE_SECONDS", 0.05)
    with pytest.raises(MyoflowError, match="band: no usable sample"):
        next(polled("band", 100, lambda: (np.zeros(0), None, np.zeros(0))))


def test_a_device_off_its_stated_rate_is_reported(capsys):
    starts = iter(range(0, 10_000, 3000))

    def pull():
        return np.ones((3000, 1)), None, (next(starts) + np.arange(3000)) / 250

    list(islice(polled("band", 200, pull), 2))
    assert "250 samples a second arrive, not 200" in capsys.readouterr().err


def test_channels_are_chosen_by_number():
    whole = Feed("band", 100, 4, iter([Chunk(np.array([[1, 2, 3, 4]]), None, 0)]))
    for wrong in ("0", "2-5", "3-1", "a", ""):
        with pytest.raises(MyoflowError, match="has channels 1-4"):
            whole.only(wrong)
    assert next(whole.only("4,1-2").chunks).emg.tolist() == [[4, 1, 2]]


def test_no_window_spans_a_dropout(bundle):
    emg = next(simulate()).emg
    broken = Feed("band", 200, 8, iter([Chunk(emg[:55], None, 0), Chunk(emg[:55], None, 1)]))
    decide = deciding.here(Recognizer.load(bundle), deciding.Options("u1", 200, 0, 1))
    assert [made.sample for made in deciding.decisions(broken, decide)] == [40, 50, 95, 105]


def test_labels_follow_the_prompts_to_the_sample(tmp_path, capsys):
    routine = prompting.Routine(("rest", "=fist"), repetitions=2, hold=0.5, pause=0.2)
    list(prompting.record(counting(1000), routine, prompting.session_folder(tmp_path, "ada", None)))
    assert capsys.readouterr().err.count("HOLD =fist") == 2
    _, second = read(resolve_source(str(tmp_path)))
    assert (second.user, second.session, second.rate) == ("ada", "1", 100)
    fist = second.labels == second.gestures.index("=fist")
    assert second.emg[fist, 0].tolist() == list(range(230, 280))
    assert set(second.repetitions[fist]) == {2}
    assert (second.labels < 0).sum() == 40


def test_an_interruption_keeps_the_finished_gestures(tmp_path):
    routine = prompting.Routine(("a", "b"), repetitions=1, hold=0.5, pause=0)
    with pytest.raises(MyoflowError, match="ended early"):
        list(prompting.record(counting(80), routine, tmp_path))
    (kept,) = read(resolve_source(str(tmp_path)))
    assert (kept.gestures, len(kept.emg)) == (("a",), 50)


def test_a_dropout_starts_a_new_file(tmp_path):
    routine = prompting.Routine(("a",), repetitions=1, hold=1, pause=0)
    assert len(list(prompting.record(counting(100, stretches=2), routine, tmp_path))) == 2


def test_no_recording_is_overwritten_or_put_outside(tmp_path):
    (tmp_path / "ada/1").mkdir(parents=True)
    (tmp_path / "ada/1/take-001.csv").touch()
    assert prompting.session_folder(tmp_path, "ada", None) == tmp_path / "ada/2"
    for user, session in (("ada", "1"), ("..", None), ("ada", "a/b"), ("", None)):
        with pytest.raises(MyoflowError):
            prompting.session_folder(tmp_path, user, session)


def test_the_pages_excerpt_holds_each_gesture_as_recorded(bundle):
    arm, tour = next(simulate()), excerpt(simulated_source(), bundle)
    assert [part["label"] for part in tour["parts"]] == list(arm.gestures)
    assert np.array_equal(np.float32(tour["parts"][2]["emg"]), arm.emg[arm.labels == 2][-200:])
    with pytest.raises(MyoflowError, match="4 channels"):
        excerpt(simulated_source(channels=4), bundle)
