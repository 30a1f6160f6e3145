"""Computing a sweep's rows on Dask distributed. This needs the `cluster` extra."""

import time
import uuid
from collections import deque
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker, wait
from threadpoolctl import threadpool_limits

from fsa.errors import InputError
from fsa.sweeps.jobs import RowSource
from fsa.sweeps.results import SweepRow
from fsa.sweeps.workers import Rows, lost
from fsa.version import __version__

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_RESUME = "The rows so far are saved, and the same command resumes."


class Delivery(WorkerPlugin):
    """Hands the job to each worker once, including workers that join or restart later."""

    def __init__(self, job: RowSource) -> None:
        self.job, self.version = job, __version__

    def setup(self, worker: Any) -> None:
        self.limits = threadpool_limits(1)

    def teardown(self, worker: Any) -> None:
        self.limits.restore_original_limits()


def on_cluster(job: RowSource, labels: Sequence[str], address: str, key: str) -> Rows:
    """Rows as they finish. Dask gives a dead worker's cases to the others.

    Args:
        key: names the job, so that a resumed sweep replaces what a killed one left on the workers.
    """
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Start one, or use jobs instead."
        ) from None
    name = f"fsa-{key}"
    with client:
        try:
            client.register_plugin(Delivery(job), name=name)
            yield from _gather(client, labels, name)
        except ImportError as error:
            raise InputError(
                f"The cluster lacks a package ({error}). Install fsa on every machine."
            ) from None
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(f"The Dask scheduler at {address} is gone. {_RESUME}") from None
        finally:
            if client.status == "running":
                with suppress(Exception):  # tidying up must not hide why the sweep stopped
                    client.unregister_worker_plugin(name)


def _gather(client: Client, labels: Sequence[str], name: str) -> Rows:
    waiting = deque(labels)
    running: dict[Any, str] = {}
    threads, counted, staffed = 0, 0.0, time.monotonic()
    while waiting or running:
        if time.monotonic() - counted > 1:
            threads, counted = sum(client.nthreads().values()), time.monotonic()
            staffed = counted if threads else staffed
            if counted - staffed > NO_WORKER_SECONDS:
                raise InputError(f"The Dask cluster has no workers. Start some. {_RESUME}")
        while waiting and len(running) < 4 * max(threads, 1):
            label = waiting.popleft()
            running[client.submit(_row, name, label, key=f"fsa-{uuid.uuid4().hex}")] = label
        with suppress(TimeoutError):
            wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            label = running.pop(future)
            try:
                yield future.result(timeout=NO_WORKER_SECONDS)
            except KilledWorker:
                yield lost(label)
            except TimeoutError:  # its worker died between finishing and delivering
                waiting.append(label)


def _row(name: str, label: str) -> SweepRow:
    delivery = get_worker().plugins[name]
    if delivery.version != __version__:
        raise InputError(f"A worker has fsa {__version__}, not {delivery.version}. Install the same on all.")
    return delivery.job.row(label)
