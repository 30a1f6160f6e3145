"""Computing a sweep's rows in this process or in local workers, with one BLAS thread each."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from typing import Any

from threadpoolctl import threadpool_limits

from fsa.sweeps.jobs import RowSource
from fsa.sweeps.results import SweepRow

Rows = Generator[SweepRow, None, None]

_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}
_MOST_DEATHS_IN_A_ROW = 10
_job: RowSource  # a worker's own copy


def in_this_process(job: RowSource, labels: Sequence[str]) -> Rows:
    # One thread here too, so that the table's last digits do not depend on the number of jobs.
    with threadpool_limits(1):
        for label in labels:
            yield job.row(label)


def in_workers(job: RowSource, labels: Sequence[str], count: int) -> Rows:
    """Rows as they finish. The cases in hand when a worker dies are tried again, each alone."""
    from joblib.externals.loky import ProcessPoolExecutor

    waiting: deque[str] = deque(labels)
    suspects: deque[str] = deque()
    deaths = 0
    while waiting or suspects:
        queue, workers, most = (
            (suspects, 1, 1) if suspects else (waiting, min(count, len(waiting)), 3 * count)
        )
        pool = ProcessPoolExecutor(workers, initializer=_adopt, initargs=(job, os.getpid()), env=_ONE_THREAD)
        running: dict[Any, str] = {}
        try:
            while queue or running:
                while queue and len(running) < most:
                    running[pool.submit(_row, queue[0])] = queue[0]
                    queue.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
                    deaths = 0
        except BrokenExecutor:
            deaths += 1
            if deaths >= _MOST_DEATHS_IN_A_ROW:
                raise
            if queue is suspects:
                yield from map(lost, running.values())
            else:
                suspects.extend(running.values())
        finally:
            pool.shutdown(wait=True, kill_workers=bool(running))


def lost(label: str) -> SweepRow:
    message = "The worker died each time that it took this case, perhaps for lack of memory."
    return SweepRow(outage=label, status="failed", message=message)


def _adopt(job: RowSource, parent: int) -> None:
    global _job
    _job = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the workers
    if os.name == "posix":  # elsewhere, the parent's id says nothing of whether it lives
        threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()


def _leave_with(parent: int) -> None:
    """A parent that is killed cannot end its workers, so they watch for that."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


def _row(label: str) -> SweepRow:
    return _job.row(label)
