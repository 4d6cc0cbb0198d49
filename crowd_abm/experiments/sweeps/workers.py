"""Where runs are made: here, in processes of this machine, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from crowd_abm.experiments.sweeps.cases import Row, Task, perform, perform_parcel
from crowd_abm.experiments.sweeps.cluster import dask_client, on_cluster
from crowd_abm.experiments.sweeps.own_code import parcel
from crowd_abm.processes import end_process, new_process
from spaces.errors import CrowdError
from spaces.kernels.threads import DEFAULT_THREADS

Workers = Callable[[Sequence[Task]], Iterator[Row]]
"""Yields each task's row as soon as it is there."""

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
PRELOADED = ("mesa", perform_parcel.__module__)
DIED = (
    'Its process died twice. It may have run out of memory, or your script may lack `if __name__ == "__main__":` '
    "around the sweep."
)


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    if jobs is not None and jobs < 1:
        raise CrowdError(f"jobs: must be 1 or more, not {jobs}.")
    if scheduler:
        with dask_client(scheduler) as client:
            yield lambda tasks: on_cluster(client, tasks)
    elif (jobs or DEFAULT_THREADS) == 1:
        yield lambda tasks: map(perform, tasks)
    else:
        pool = _Processes(jobs or DEFAULT_THREADS)
        try:
            yield pool.perform
        finally:
            pool.close()


class _Processes:
    """A pool of one process each, so that a process which dies takes only its own run with it.

    `mesa.batch_run` gives no result until all are done, so a crash would lose them all.
    """

    def __init__(self, count: int) -> None:
        self._pools = [new_process(*PRELOADED) for _ in range(count)]

    def perform(self, tasks: Sequence[Task]) -> Iterator[Row]:
        queue, free = deque((task, 0) for task in tasks), list(range(len(self._pools)))
        running: dict[Future, tuple[int, Task, int]] = {}
        rows: list[Row] = []
        while queue or running:
            while queue and free:
                slot, (task, deaths) = free.pop(), queue.popleft()
                running[self._submit(slot, task)] = slot, task, deaths
            yield from rows  # only now, so that no process waits while a row is being stored
            rows = []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, task, deaths = running.pop(future)
                free.append(slot)
                if not isinstance(error := future.exception(), BrokenProcessPool):
                    rows.append(task.failure(repr(error)) if error else future.result())
                elif deaths:
                    rows.append(task.failure(DIED))
                else:  # the cause may have been outside the run
                    queue.appendleft((task, 1))
        yield from rows

    def close(self) -> None:
        for pool in self._pools:
            end_process(pool)

    def _submit(self, slot: int, task: Task) -> Future:
        packed, unset = parcel(task), [name for name in THREAD_VARIABLES if name not in os.environ]
        os.environ.update(dict.fromkeys(unset, "1"))  # a process starts at its first task, and inherits these
        try:
            return self._pools[slot].submit(perform_parcel, packed)
        except BrokenProcessPool:
            self._pools[slot] = new_process(*PRELOADED)
            return self._pools[slot].submit(perform_parcel, packed)
        finally:
            for name in unset:
                del os.environ[name]
