from dataclasses import replace

import numpy as np
import pytest

from myoflow.evaluation import duplicates
from myoflow.evaluation.protocols import Protocol
from myoflow.readers.reading import read
from myoflow.readers.resolving import resolve_source
from myoflow.recordings.dataset import Conventions, Dataset
from myoflow.recordings.simulated import simulate
from myoflow.recordings.writing import write_csv
from tests.support import real_recordings, train_on

FIRST, SECOND = simulate()


def notes(folder, recordings, protocol="within-user", conventions=None):
    dataset = Dataset.write(recordings, conventions or Conventions(), folder / "data")
    return duplicates.duplicate_notes(dataset, Protocol(name=protocol).split(dataset))


def shifted(recording, samples, **changes):
    arrays = {key: getattr(recording, key)[samples:] for key in ("emg", "labels", "repetitions")}
    return replace(recording, **arrays, **changes)


@pytest.mark.parametrize("shift", [0, 1, 37])
@pytest.mark.parametrize(
    ("protocol", "change"), [("cross-session", {"session": "2"}), ("new-user", {"user": "twin"})]
)
def test_a_copy_is_found_under_any_name_and_shift(protocol, change, shift, tmp_path):
    copy = shifted(FIRST, shift, source="copy.csv", **change)
    (note,) = notes(tmp_path, [FIRST, copy, SECOND], protocol)
    assert f"test score is too high: copy.csv and {FIRST.source}." in note


@pytest.mark.parametrize(("repetition", "partition"), [(2, "test"), (4, "validation"), (3, None)])
def test_a_copied_stretch_counts_only_across_sides(repetition, partition, tmp_path, monkeypatch):
    monkeypatch.setattr(duplicates, "_CHUNK", 50)  # so that every stretch straddles two chunks
    emg, to = FIRST.emg.copy(), np.argmax(FIRST.repetitions == repetition) + 13
    emg[to : to + 300] = emg[100:400]
    found = notes(tmp_path, [replace(FIRST, emg=emg)])
    assert [f"{partition} score is too high: two places in" in note for note in found] == (
        [True] if partition else []
    )


def test_one_person_under_two_names_is_noted_even_without_a_leak(tmp_path):
    (note,) = notes(tmp_path, [FIRST, replace(FIRST, user="twin", source="copy.csv")])
    assert "two people's names" in note


@pytest.mark.parametrize("channels", [1, 8])
@pytest.mark.parametrize("quiet", ["constant", "flicker", "blips", "hum"])
def test_quiet_signal_is_no_copy(quiet, channels, tmp_path):
    recording = next(simulate(channels=channels, seconds=20))
    rng, shape = np.random.default_rng(0), recording.emg.shape
    floor = {
        "constant": np.full(shape, 127),
        "flicker": rng.integers(0, 2, shape),
        "blips": rng.random(shape) < 0.004,
        "hum": np.rint(90 * np.sin(np.arange(shape[0]) * np.pi / 20))[:, None],
    }[quiet]
    emg = np.where(recording.labels[:, None] == 0, floor, recording.emg).astype(np.float32)
    assert notes(tmp_path, [replace(recording, emg=emg)]) == []


def test_the_leaky_protocol_is_not_blamed_on_a_copy(tmp_path):
    assert notes(tmp_path, [FIRST, SECOND], "shuffled") == []


def test_a_real_envelope_that_rests_on_its_floor_is_no_copy(tmp_path):
    source = resolve_source(str(real_recordings("ninapro-db1")), users=3)
    assert notes(tmp_path, read(source), "new-user", source.conventions) == []


def test_training_warns_of_a_copied_file(tmp_path, capsys):
    for session in ("monday", "tuesday"):
        (tmp_path / "data/ann" / session).mkdir(parents=True)
        write_csv(FIRST, tmp_path / "data/ann" / session / "take.csv")
    source = resolve_source(str(tmp_path / "data"), rate=200)
    train_on(source, "lda", tmp_path / "out", "cross-session")
    assert "high: ann/monday/take.csv and ann/tuesday/take.csv" in capsys.readouterr().err
