"""Runs on a Dask cluster."""

import importlib.metadata
import logging
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from crowd_abm.experiments.sweeps.cases import Row, Task, perform
from crowd_abm.experiments.sweeps.own_code import parcel
from spaces.errors import CrowdError

CONNECT_TIMEOUT = 15  # s
PATIENCE = 2.0  # s between looks at whether there are workers


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise CrowdError('--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CrowdError(
            f"No Dask scheduler answers at {address!r}: {error}. Start one, or check the address."
        ) from None
    over = threading.Event()
    with client:
        threading.Thread(target=_tell_if_idle, args=[client, address, over], daemon=True).start()
        try:
            yield client
        finally:
            over.set()


def on_cluster(client: Any, tasks: Sequence[Task]) -> Iterator[Row]:
    """The scheduler gives a dead worker's runs to the others."""
    from distributed import as_completed

    ours = importlib.metadata.version("crowd-abm")
    parcels = [parcel((perform, task)) for task in tasks]
    pending = dict(zip(client.map(_only_on_version(ours), parcels, pure=False), tasks, strict=True))
    for future in as_completed(pending, loop=client.loop):
        task = pending.pop(future)
        try:
            row = future.result()
        except Exception as error:
            if client.status != "running" or future.cancelled():
                raise CrowdError("The Dask scheduler has gone. Start it again, and repeat the command.") from None
            row = task.failure(repr(error))
        if isinstance(row, str):
            raise CrowdError(
                f"A Dask worker has {row}, and this machine has {ours}. Their results would differ. "
                "Install the same version on every worker, and repeat the command."
            )
        future.release()  # else a worker's death would have its finished runs made again
        yield row


def _only_on_version(ours: str) -> Callable[[bytes], Row | str]:
    """Workers can join at any time, so each run checks. Dask sends an inner function's code, which any version runs."""

    def run(packed: bytes) -> Row | str:
        from importlib.metadata import PackageNotFoundError, version

        try:
            if (theirs := version("crowd-abm")) != ours:
                return f"crowd-abm {theirs}"
        except PackageNotFoundError:
            return "no crowd-abm"
        function, task = pickle.loads(packed)
        return function(task)

    return run


def _tell_if_idle(client: Any, address: str, over: threading.Event) -> None:
    had_workers = True
    with suppress(Exception):  # if the scheduler goes, the sweep itself says so
        while not over.wait(PATIENCE):
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                logging.getLogger(__name__).warning("Waiting for workers. Start one with: dask worker %s", address)
            had_workers = has_workers
