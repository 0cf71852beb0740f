"""Jobs on Dask distributed. Workers read and write the run's folder, so all must share it."""

import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from myoflow.errors import MyoflowError

Result = TypeVar("Result")

_PATIENCE_SECONDS = 60
# torch has one random generator for a whole process, so two jobs at once would not be repeatable.
_one_at_a_time = threading.Lock()


def run_on_cluster(
    jobs: Sequence[Callable[[Any], Result]], scheduler: str, root: Path
) -> Iterator[Result]:
    """The scheduler gives a lost worker's job to another."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise MyoflowError(
            "compute.scheduler: Dask is not installed. Run `pip install 'myoflow[cluster]'`."
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise MyoflowError(
            f"compute.scheduler: no Dask scheduler answers at {scheduler}. "
            "Start one with `dask scheduler`, or set it to null."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, _PATIENCE_SECONDS)
            futures = [client.submit(_run, job, root, pure=False) for job in jobs]
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
        except TimeoutError:
            raise MyoflowError(
                f"compute.scheduler: it has no workers. Start some: `dask worker {scheduler}`."
            ) from None
        except KilledWorker:
            raise MyoflowError(
                "compute.scheduler: one job has killed several workers, most likely for want of "
                "memory. Raise their --memory-limit and run again: finished work is kept."
            ) from None


def _run(job: Callable[[Any], Result], root: Path) -> Result:
    if not root.exists():
        raise MyoflowError(f"{root}: a Dask worker cannot see it. Mount it there at the same path.")
    with _one_at_a_time:
        return job(lambda share: None)
