"""Time and memory of `dvc repro` in a new workspace.

python benchmarks/pipeline.py default   # all methods on handsigns, then with nothing changed
python benchmarks/pipeline.py size      # simulated data of DB5's size, and of ten times that
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent
# Ninapro DB5 has 10 people, each with about 50 minutes of 16 channels at 200 Hz.
PERSON = {"channels": 16, "rate": 200, "gestures": 52, "repetitions": 6, "seconds": 6.4}


def repro(workspace, *targets):
    """Seconds, and the most GB that all its processes held at once."""
    began, peak = time.perf_counter(), 0
    process = psutil.Popen([BIN / "dvc", "repro", *targets], cwd=workspace, stdout=sys.stderr)
    while True:
        with suppress(psutil.TimeoutExpired):
            assert process.wait(0.5) == 0
            return time.perf_counter() - began, peak / 1e9
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(
                peak, sum(member.memory_full_info().pss for member in family)
            )  # with mapped files


def configured(folder, *settings):
    subprocess.run([BIN / "myoflow", "init", folder], check=True, stdout=sys.stderr)
    subprocess.run([BIN / "myoflow", "configure", *settings], cwd=folder, check=True)
    return folder


def default(scratch):
    workspace = configured(scratch / "default")
    print("default dvc repro: {:.0f} s, {:.1f} GB".format(*repro(workspace)))
    print(f"with nothing changed: {repro(workspace)[0]:.1f} s (target 5)")


def size(scratch, method):
    for people in (10, 100):
        sizes = [f"dataset.simulation.{k}={v}" for k, v in (PERSON | {"users": people}).items()]
        settings = ["dataset=simulated", f"method=[{method}]", *sizes]
        seconds, peak = repro(configured(scratch / str(people), *settings))
        print(f"{method}, {people} simulated people: {seconds:.0f} s, {peak:.2f} GB (target 3)")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["default", "size"])
    parser.add_argument("--method", default="lda", help="for size")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        default(Path(scratch)) if given.what == "default" else size(Path(scratch), given.method)


if __name__ == "__main__":
    main()
