"""`myoflow serve`: starts the workers, and does for them whatever needs MLflow or a file reader."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, Any

from myoflow.console import say, warn
from myoflow.errors import MyoflowError
from myoflow.files import write_atomically
from myoflow.runtime.starter import bundle_folder
from myoflow.tracking.model_watcher import ModelWatcher, is_uri, profiles_for

if TYPE_CHECKING:
    from myoflow.readers.source import Source

_STOP_SECONDS = 30
_SHIPPED_DATA = ("handsigns", "simulated")
"""Data sets that come with myoflow. Anyone's own recordings reach the page only when asked."""


def serve(model: str | None, replay: "Source | None", settings: Mapping[str, Any]) -> None:
    """Serve until SIGTERM or Ctrl-C. `settings` are those of server/settings.py."""
    signal.signal(signal.SIGTERM, _interrupt)
    signal.signal(signal.SIGINT, _interrupt)
    with tempfile.TemporaryDirectory(prefix="myoflow-serve-", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        workers = Workers(scratch)
        try:
            follower = ModelWatcher(model, scratch) if model is None or is_uri(model) else None
            bundle = follower.bundle if follower else bundle_folder(model or "")
            profiles = settings.get("profiles") or profiles_for(model)
            excerpt = scratch / "replay.json"
            _write_replay(replay, bundle, excerpt)
            ready = workers.start(
                {**settings, "model": bundle, "profiles": profiles, "replay": excerpt}
            )
            say(
                f"Serving {ready['model']}. Ctrl-C stops it.\n"
                f"  live page  {ready['http']}\n"
                f"  HTTP API   {ready['http']}/docs\n"
                f"  gRPC       {ready['grpc']}"
            )
            if follower:
                threading.Thread(target=follower.follow, daemon=True).start()
            workers.keep_running()
        except KeyboardInterrupt:
            pass
        finally:
            workers.stop()


class Workers:
    def __init__(self, scratch: Path) -> None:
        self._metrics = scratch / "metrics"
        self._metrics.mkdir()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._environment: dict[str, str] = {}

    def start(self, settings: Mapping[str, Any]) -> dict[str, str]:
        """Returns once all are warm, with the model's version and the addresses."""
        # A decision is too small to share out, and idle pools spin.
        threads = dict.fromkeys(
            ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
        )
        self._environment = {
            **threads,
            **os.environ,
            **{f"MYOFLOW_{k.upper()}": str(v) for k, v in settings.items() if v is not None},
            "PROMETHEUS_MULTIPROC_DIR": str(self._metrics),
        }
        # The first goes alone: it makes sure that the ports are free, which the others then share.
        ready = _outcome(self._spawn("--first"))
        for process in [self._spawn() for _ in range(settings["workers"] - 1)]:
            _outcome(process)
        return ready

    def keep_running(self) -> None:
        from prometheus_client.multiprocess import mark_process_dead

        while True:
            time.sleep(0.2)
            for ended in [process for process in self._processes if process.poll() is not None]:
                warn(f"a worker ended with status {ended.returncode}. Starting another.")
                self._processes.remove(ended)
                mark_process_dead(ended.pid, str(self._metrics))
                _outcome(self._spawn())

    def stop(self) -> None:
        for name in (signal.SIGTERM, signal.SIGINT):
            signal.signal(name, signal.SIG_IGN)
        for process in self._processes:
            process.terminate()
        deadline = time.monotonic() + _STOP_SECONDS
        for process in self._processes:
            try:
                process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                process.kill()

    def _spawn(self, *arguments: str) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-m", "myoflow.server.worker", *arguments]
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=self._environment)
        self._processes.append(process)
        return process


def _outcome(process: "subprocess.Popen[bytes]") -> dict[str, str]:
    for line in process.stdout or ():
        if line.startswith(b'{"'):
            outcome = json.loads(line)
            if "error" in outcome:
                raise MyoflowError(outcome["error"])
            return outcome
    raise MyoflowError("the server could not start. Its reason is above.")


def _write_replay(source: "Source | None", bundle: Path, path: Path) -> None:
    from myoflow.live.excerpt import excerpt
    from myoflow.readers.resolving import resolve_source
    from myoflow.runtime.bundle import read_manifest

    manifest = read_manifest(bundle)
    if source is not None:
        write_atomically(path, json.dumps(excerpt(source, bundle)))
    elif (name := manifest.provenance.get("dataset")) in _SHIPPED_DATA:
        try:
            write_atomically(path, json.dumps(excerpt(resolve_source(name), bundle)))
        except (MyoflowError, ImportError):
            return  # not in a serving install, or not what it was trained on: the page simulates


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt
