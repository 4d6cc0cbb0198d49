"""Spread a kernel's work over threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

import numba

from spaces.kernels.jit import Array

T = TypeVar("T")

DEFAULT_THREADS: int = numba.config.NUMBA_NUM_THREADS
SMALLEST_SHARE = 256  # people; a thread costs more than it saves on fewer
LIGHT_SHARE = 2000  # the same, for a kernel that does little for each
COPYING_SHARE = 4000  # and for one that only reads or copies them
SHARES_A_THREAD = 6  # so that a thread with easy shares takes more of them


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """One pool a process: threads do not survive a fork."""
    return ThreadPoolExecutor(thread_name_prefix="crowd-abm")


def in_parallel(
    threads: int, work: Callable[..., T], members: Array, *shared: Any, smallest_share: int = SMALLEST_SHARE
) -> list[T]:
    """Call the kernel `work(share, *shared)` on shares of `members`, and return its results in order.

    Kernels release the GIL. Numba's own threading layers are not used, as each either dies in a
    forked child (`mesa.batch_run`) or aborts when two Python threads step models at once.
    """
    most = len(members) // smallest_share
    if most <= 1 or threads == 1:
        return [work(members, *shared)]
    count = min(most, threads * min(max(1, most // (8 * threads)), SHARES_A_THREAD))
    cuts = [len(members) * share // count for share in range(count + 1)]
    results: list[Any] = [None] * count
    waiting: SimpleQueue[int | None] = SimpleQueue()
    for share in [*range(count), *[None] * threads]:
        waiting.put(share)

    def take_shares() -> None:
        while (share := waiting.get()) is not None:
            results[share] = work(members[cuts[share] : cuts[share + 1]], *shared)

    helpers = [_pool(os.getpid()).submit(take_shares) for _ in range(min(threads, count) - 1)]
    take_shares()
    for future in helpers:
        future.result()
    return results
