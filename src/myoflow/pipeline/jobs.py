"""Running independent folds or trials: in turn, side by side, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, TypeVar

from myoflow.errors import MyoflowError
from myoflow.pipeline.params import Compute

Result = TypeVar("Result")
Advance = Callable[[float], None]
"""Reports that so much more of a job is done, where 1 is all of it."""
Job = Callable[[Advance], Result]

_MOST_PROCESSES = 8
_shares: Any = None  # in a forked process: how much of each job is done


def run_jobs(
    jobs: Sequence[Job[Result]], compute: Compute, root: Path, advance: Advance
) -> Iterator[Result]:
    """Each job's result, as it finishes. `root` is the folder that the jobs work in."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    processes = compute.processes or min(cores // compute.threads, _MOST_PROCESSES)
    if compute.scheduler:
        from myoflow.pipeline.cluster import run_on_cluster

        for result in run_on_cluster(jobs, compute.scheduler, root):
            advance(1)
            yield result
    elif min(processes, len(jobs)) > 1 and sys.platform == "linux" and compute.devices == 1:
        yield from _side_by_side(jobs, min(processes, len(jobs)), advance)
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
    """Forked, as a fresh process would spend longer importing torch than on a small fold."""
    context = multiprocessing.get_context("fork")
    shares, shown = context.RawArray("d", len(jobs)), 0.0
    others = set(context.active_children())
    with ProcessPoolExecutor(processes, context, _adopt, (os.getpid(), shares)) as pool:
        waiting = {pool.submit(_run_forked, job, number) for number, job in enumerate(jobs)}
        try:
            while waiting:
                finished, waiting = wait(waiting, 0.25, FIRST_COMPLETED)
                advance((now := sum(shares)) - shown)
                shown = now
                yield from (future.result() for future in finished)
        except BrokenProcessPool:
            raise MyoflowError(
                "a training process was killed, most likely for want of memory. "
                "Set compute.processes=1 and run again: finished work is kept."
            ) from None
        finally:
            for child in set(context.active_children()) - others:
                child.kill()


def _adopt(parent: int, shares: Any) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    global _shares
    _shares = shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run_forked(job: Job[Result], number: int) -> Result:
    def advance(share: float) -> None:
        _shares[number] += share

    return _with_progress(job, advance)
