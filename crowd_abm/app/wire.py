"""Replies as JSON plus binary buffers."""

import math
from typing import Any

import numpy as np


def pack(reply: Any) -> tuple[Any, list[bytes]]:
    """Arrays and bytes become {"$buffer": index, "type": dtype}, and numbers that JSON lacks become null."""
    buffers: list[bytes] = []

    def convert(value: Any) -> Any:
        if isinstance(value, bytes):
            value = np.frombuffer(value, np.uint8)
        if isinstance(value, np.ndarray):
            buffers.append(value.tobytes())
            return {"$buffer": len(buffers) - 1, "type": value.dtype.name}
        if isinstance(value, dict):
            return {key: convert(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [convert(item) for item in value]
        if isinstance(value, np.generic):
            value = value.item()
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return convert(reply), buffers
