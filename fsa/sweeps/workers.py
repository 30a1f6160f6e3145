"""Computing a sweep's rows in this process or in local workers, with one BLAS thread each."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from itertools import chain, islice
from typing import Any

from threadpoolctl import threadpool_limits

from fsa.sweeps.jobs import RowSource
from fsa.sweeps.results import SweepRow

Rows = Generator[SweepRow, None, None]

_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}
_MOST_DEATHS_IN_A_ROW = 10
_BATCH_SECONDS = 0.25  # quick rows travel together, since each message costs the parent a millisecond
_ROWS_TO_JUDGE = 10  # finished for each row of a batch, before the pace so far is trusted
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
    deaths, finished, started = 0, 0, time.monotonic()
    while waiting or suspects:
        queue, workers, most = (
            (suspects, 1, 1) if suspects else (waiting, min(count, len(waiting)), 3 * count)
        )
        pool = ProcessPoolExecutor(workers, initializer=_adopt, initargs=(job, os.getpid()), env=_ONE_THREAD)
        running: dict[Any, list[str]] = {}
        try:
            while queue or running:
                while queue and len(running) < most:
                    size = 1 if queue is suspects else _batch_size(finished, started, count, len(queue))
                    batch = list(islice(queue, size))
                    running[pool.submit(_rows, batch)] = batch
                    for _ in batch:
                        queue.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield from future.result()
                    deaths, finished = 0, finished + len(running.pop(future))
        except BrokenExecutor:
            deaths += 1
            if deaths >= _MOST_DEATHS_IN_A_ROW:
                raise
            if queue is suspects:
                yield from map(lost, chain(*running.values()))
            else:
                suspects.extend(chain(*running.values()))
        finally:
            pool.shutdown(wait=True, kill_workers=bool(running))


def _batch_size(finished: int, started: float, workers: int, waiting: int) -> int:
    """Batches are small at first, and again towards the end, so that the workers finish together."""
    in_time = _BATCH_SECONDS * finished / (workers * (time.monotonic() - started) or 1.0)
    return max(int(min(in_time, finished / _ROWS_TO_JUDGE, waiting / (4 * workers))), 1)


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


def _rows(labels: Sequence[str]) -> list[SweepRow]:
    return [_job.row(label) for label in labels]
