"""Any bytes give recordings or a MyoflowError. MYOFLOW_FUZZ sets how many files are tried."""

import io
import os
import random

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from myoflow.errors import MyoflowError
from myoflow.inspection.summary import describe, summarise
from myoflow.recordings.dataset import Conventions
from tests.readers.samples import EMG, LABELS, TIMES, frame, load, save, save_zip, text, xdf

ROUNDS = int(os.environ.get("MYOFLOW_FUZZ", "80"))
SMALL = frame()[::4].assign(acc_x=1.0, repetition=1, subject="ann")
BARE = pd.DataFrame(np.c_[EMG, EMG, LABELS == "fist"][::4]).astype(int)
PIECES = [
    *(bytes([byte]) for byte in b",;\t \"'\n\r\0\xff#%-.:"),
    *(b"nan", b"inf", b"1e308", b"-1e308", b"1e-320", b"9" * 400, b"\xff\xfe", b"12:30:01"),
    *(b"time", b"label", b"emg1", b"\nfs=0\n", b"\nrate: 1e999\n", b",,,,,,,,\n"),
]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


SEEDS = {
    "a.csv": lambda: text(SMALL, index=True),
    "dates.csv": lambda: text(SMALL.assign(time=pd.to_datetime(SMALL.time, unit="s")), sep=";"),
    "bare.txt": lambda: text(BARE.assign(t=TIMES[::4]), header=False, sep=" "),
    "turned.csv": lambda: text(pd.DataFrame(EMG.T), header=False),
    "delsys.csv": lambda: (
        "Sampling frequency: 50\nX[s],EMG 1,X[s],ACC.X 1\n"
        + text(SMALL[["time", "emg1", "time", "acc_x"]], header=False)
    ),
    "bitalino.txt": lambda: (
        '# OpenSignals\n# {"a": {"sensor": ["EMG"], "label": ["A1"], '
        '"column": ["nSeq", "A1"], "sampling rate": 100}}\n'
        + text(BARE[[0]], header=False, index=True, sep="\t")
    ),
    "emg.csv": lambda: (
        "time,c0,c1,c2,c3,c4,c5,c6,c7,label,exp\n"
        + text(BARE.assign(exp="mg_s1"), header=False, index=True)
    ),
    "_readings_right_hand/1-1/1.txt": lambda: text(BARE, header=False),
    "[1]2018-07-04 17_5.csv": lambda: '"t","emg",1,2,3,4,5,6,7,8,"t"\n"t","acc",1,2,3,"gyro"\n' * 9,
    "3dc_EMG_gesture_0_0.txt": lambda: text(BARE, header=False),
    "a.npy": lambda: written(lambda file: np.save(file, BARE.to_numpy(np.float32))),
    "a.edf": lambda: written(
        edfio.Edf(
            [edfio.EdfSignal(TIMES, 200, label="EMG")],
            annotations=[edfio.EdfAnnotation(0, 1, "fist")],
        ).write
    ),
    "a.xdf": lambda: xdf(("a", "EMG", 200, TIMES[:40], EMG[:40]), ("b", "", 0, [0], ["fist"])),
}


def mutated(data, rng):
    data = bytearray(data.encode() if isinstance(data, str) else data)
    for _ in range(rng.choice([1, 2, 5, 30])):
        at = rng.randrange(min(len(data), rng.choice([80, 600, 10**6])) + 1)
        match rng.randrange(7):
            case 0:
                del data[at : at + rng.choice([1, 10, 10**6])]
            case 1:
                data[at : at + 4] = rng.randbytes(4)
            case 2:
                data[at:at] = data[rng.randrange(len(data) + 1) :][:200]
            case 3:
                data = data.replace(data[at : at + 2] or b",", rng.choice(PIECES)[:12], 300)
            case _:
                data[at : at + rng.randrange(6)] = rng.choice(PIECES)
    return bytes(data)


def check(path, **options):
    try:
        recordings = load(path, **options)
    except MyoflowError:
        return
    for recording in recordings:
        assert recording.emg.size and np.isfinite(recording.emg).all()
        assert 0 < recording.rate < np.inf
        assert len(recording.emg) == len(recording.labels) == len(recording.repetitions)
        assert recording.labels.max() < len(recording.gestures)
        assert recording.acc is None or np.isfinite(recording.acc).all()
    assert describe(summarise(recordings, Conventions()))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(name, tmp_path):
    rng, seed = random.Random(name), SEEDS[name]()
    for _ in range(ROUNDS):
        check(save(tmp_path / name, mutated(seed, rng)), rate=rng.choice([None, 200]))


def test_damaged_zips(tmp_path):
    rng, seed = random.Random(0), save_zip(tmp_path / "a.zip", {"a/b.csv": text(SMALL[:5])})
    content = seed.read_bytes()
    for _ in range(ROUNDS):
        check(save(seed, mutated(content, rng)))


@pytest.mark.parametrize("suffix", ["csv", "mat", "npz", "parquet", "xlsx", "bdf", "xdf", "bin"])
def test_random_bytes(suffix, tmp_path):
    rng = random.Random(suffix)
    for size in (0, 1, 7, 300, 5000):
        path = save(tmp_path / f"a.{suffix}", rng.randbytes(size))
        check(path, rate=200, **({"dtype": "float32", "channels": 2} if suffix == "bin" else {}))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["a.mat", "S1_E3_A1.mat", "a.npz"])
def test_variables_of_any_shape(name, tmp_path):
    rng = random.Random(name)
    keys = ["emg", "data", "ch1", "ch2", "restimulus", "rerepetition", "acc", "time", "frequency"]
    values = [EMG[:30], EMG[:30].T, EMG[:30, 0], LABELS[:30], np.arange(29), np.zeros((0, 3)), 200]
    values += ["a", np.nan, np.full(30, np.inf), np.ones((30, 2, 2)), np.ones(30, complex)]
    for _ in range(ROUNDS):
        variables = {key: rng.choice(values) for key in rng.sample(keys, rng.randrange(5))}
        variables = {"emg": EMG[:30]} | variables if rng.random() < 0.6 else variables
        if name.endswith("npz"):
            np.savez(tmp_path / name, **variables)
        else:
            savemat(tmp_path / name, variables)
        check(tmp_path / name, rate=rng.choice([None, 200]))
