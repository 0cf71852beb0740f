"""The commands, on a file, on BrainFlow's own boards and on an LSL outlet. No hardware."""

import csv
import os
import subprocess
import sys
import uuid
from importlib.util import find_spec

import numpy as np
import pytest

from myoflow import MyoflowError, Recognizer
from myoflow.live.sources import open_feed
from myoflow.readers.reading import read
from myoflow.readers.resolving import resolve_source
from myoflow.recordings.simulated import simulate
from myoflow.recordings.writing import write_csv
from tests.support import run

# Discovery then goes to 127.0.0.1 alone: no broadcast and no multicast.
LOOPBACK_LSL = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -2
"""
OUTLET = """
import sys, time, numpy, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("band", "EMG", 8, 200, "float32", "test"))
print(flush=True)
outlet.wait_for_consumers(120)
for chunk in numpy.split(numpy.load(sys.argv[1]), 40):
    outlet.push_chunk(chunk)
    time.sleep(0.01)
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def arm():
    return next(simulate())


def check_decisions(done, bundle, emg):
    rows = list(csv.DictReader(done.stdout.splitlines()))
    expected = Recognizer.load(bundle).stream("u1").push(emg)
    assert [(int(r["sample"]), r["gesture"]) for r in rows] == [
        (decision.sample, decision.gesture) for decision in expected
    ]
    assert [float(r["confidence"]) for r in rows] == pytest.approx(
        [decision.confidence for decision in expected], abs=1e-3
    )
    assert {"rest", "g1"} <= {row["gesture"] for row in rows}


def test_a_replayed_file(bundle, arm, tmp_path):
    write_csv(arm, tmp_path / "arm.csv")
    flags = "--model", bundle, "--user", "u1", "--seconds", 1
    check_decisions(run("myoflow", "live", tmp_path / "arm.csv", *flags), bundle, arm.emg[:200])


def test_an_lsl_outlet_on_loopback(bundle, arm, tmp_path):
    if find_spec("pylsl") is None:  # not imported here, where no config confines it
        pytest.skip("needs pylsl")
    (tmp_path / "lsl_api.cfg").write_text(LOOPBACK_LSL.format(session=uuid.uuid4().hex))
    confined = {"LSLAPICFG": str(tmp_path / "lsl_api.cfg")}
    np.save(tmp_path / "emg.npy", arm.emg[:400])
    command, pipe = [sys.executable, "-c", OUTLET, tmp_path / "emg.npy"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=os.environ | confined) as outlet:
        try:
            outlet.stdout.readline()
            flags = "--model", bundle, "--user", "u1", "--seconds", 2
            done = run("myoflow", "live", "lsl", *flags, env=confined)
        finally:
            outlet.kill()
    assert "lsl:band: 8 channels at 200 Hz" in done.stderr
    check_decisions(done, bundle, arm.emg[:400])


def test_brainflows_playback_board(bundle, arm, tmp_path):
    pytest.importorskip("brainflow")
    data = np.zeros((400, 24))  # a Cyton's columns: EMG in 1 to 8, and the time in 22
    data[:, 1:9], data[:, 22] = arm.emg[:400], 1e9 + np.arange(400) / 200
    np.savetxt(tmp_path / "board.tsv", data, "%.6f", delimiter="\t")
    device = f"--device=file={tmp_path / 'board.tsv'}", "--device=master_board=cyton"
    command = "myoflow", "live", "brainflow:playback-file", *device, "--model", bundle, "--user=u1"
    assert "at 250 Hz, but the model was trained at 200" in run(*command, check=False).stderr
    check_decisions(run(*command, "--rate", 200, "--seconds", 1), bundle, arm.emg[:200])


def test_recording_brainflows_synthetic_board(tmp_path):
    pytest.importorskip("brainflow")
    routine = "--gestures", "rest, fist", "--repetitions", 2, "--hold", 0.2, "--pause", 0.1
    where = "--out", tmp_path, "--user", "ada", "--channels", "1-8"
    done = run("myoflow", "record", "brainflow:synthetic", *routine, *where)
    assert done.stdout.split()[0] == str(tmp_path / "ada/1/take-001.csv")
    recordings = list(read(resolve_source(str(tmp_path))))
    first = recordings[0]
    assert (first.rate, first.emg.shape[1], first.acc.shape[1]) == (250, 8, 3)
    assert sum((recording.labels >= 0).sum() for recording in recordings) == 200


@pytest.mark.parametrize(
    ("source", "device", "cause"),
    [
        ("brainflow:cytn", [], "Try cyton"),
        ("brainflow:synthetic", ["port=3"], "a key among serial_port"),
        ("brainflow:synthetic", ["timeout=soon"], "whole number"),
        ("brainflow:playback-file", [], "cannot start"),
        ("file.csv", ["timeout=1"], "for a brainflow:BOARD source"),
    ],
)
def test_a_wrong_board_or_setting_is_named(source, device, cause):
    pytest.importorskip("brainflow")
    with pytest.raises(MyoflowError, match=cause), open_feed(source, None, device, None, None):
        pass
