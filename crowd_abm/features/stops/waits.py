"""The figures of a queue."""

from typing import Any

import numpy as np

from spaces.kernels.jit import Array


class QueueRecord:
    """Follows the length of a queue from step to step."""

    def __init__(self) -> None:
        self.length = self._longest = self._total = self._steps = 0

    def note(self, length: int) -> None:
        self.length, self._longest = length, max(self._longest, length)
        self._total, self._steps = self._total + length, self._steps + 1

    def figures(self, waits: Array) -> dict[str, Any]:
        """Sum it up. The `waits` of those who are still in it count so far, or a long queue would seem short."""
        values = (waits.mean(), np.percentile(waits, 95), waits.max()) if len(waits) else (None,) * 3
        keys = "mean_wait", "p95_wait", "longest_wait"
        return {key: own if own is None else float(own) for key, own in zip(keys, values, strict=True)} | {
            "mean_queue": self._total / max(1, self._steps),
            "longest_queue": self._longest,
            "still_waiting": self.length,
        }
