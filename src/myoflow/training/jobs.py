"""Running independent folds or trials: in turn, side by side, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, TypeVar

from myoflow.errors import MyoflowError
from myoflow.run.params import Compute

Result = TypeVar("Result")
Advance = Callable[[float], None]
"""Reports that so much more of a job is done, where 1 is all of it."""
Job = Callable[[Advance], Result]

START_METHOD = "forkserver" if sys.platform == "linux" else "spawn"
"""Never a plain fork, whose child hangs once OpenMP or CUDA has started in the parent."""
_PRELOADED = ["myoflow.training.run_fold", "myoflow.training.trial"]
_MAX_PROCESSES = 8
_shares: Any = None  # in a worker: how much of each job is done


def worker_count(compute: Compute) -> int:
    if compute.scheduler or compute.devices > 1:
        return 1
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return compute.processes or max(min(cores // compute.threads, _MAX_PROCESSES), 1)


def start_fork_server(compute: Compute) -> None:
    """It imports torch once for all workers. Call this early, and that happens on another core."""
    if START_METHOD == "forkserver" and worker_count(compute) > 1:
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(_PRELOADED)
        forkserver.ensure_running()


def run_jobs(
    jobs: Sequence[Job[Result]], compute: Compute, root: Path, advance: Advance
) -> Iterator[Result]:
    """Each job's result, as it finishes. `root` is the folder that the jobs work in."""
    processes = min(worker_count(compute), len(jobs))
    if compute.scheduler:
        from myoflow.training.cluster import run_on_cluster

        for result in run_on_cluster(jobs, compute.scheduler, root):
            advance(1)
            yield result
    elif processes > 1:
        start_fork_server(compute)
        yield from _side_by_side(jobs, processes, advance)
    else:
        for job in jobs:
            yield _with_progress(job, advance)


def _with_progress(job: Job[Result], advance: Advance) -> Result:
    shares: list[float] = []

    def note(share: float) -> None:
        shares.append(share)
        advance(share)

    result = job(note)
    advance(1 - sum(shares))  # early stopping leaves a rest
    return result


def _side_by_side(
    jobs: Sequence[Job[Result]], processes: int, advance: Advance
) -> Iterator[Result]:
    context = multiprocessing.get_context(START_METHOD)
    shares, reported = context.RawArray("d", len(jobs)), 0.0
    others = set(context.active_children())
    with ProcessPoolExecutor(processes, context, _adopt, (shares,)) as pool:
        waiting = {pool.submit(_run_in_worker, job, number) for number, job in enumerate(jobs)}
        try:
            while waiting:
                finished, waiting = wait(waiting, 0.25, FIRST_COMPLETED)
                advance((now := sum(shares)) - reported)
                reported = now
                yield from (future.result() for future in finished)
        except BrokenProcessPool:
            raise MyoflowError(
                "a training process was killed, most likely for want of memory. "
                "Set compute.processes=1 and run again: finished work is kept."
            ) from None
        finally:
            for child in set(context.active_children()) - others:
                child.kill()


def _adopt(shares: Any) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    global _shares
    _shares = shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def _run_in_worker(job: Job[Result], number: int) -> Result:
    def advance(share: float) -> None:
        _shares[number] += share

    return _with_progress(job, advance)
