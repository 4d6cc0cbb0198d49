"""People who are due, but find no room to enter."""

from typing import Any

import numpy as np

from spaces.kernels.jit import Array

NOTABLE_SHARE = 0.05  # of the mean time inside
NOTABLE_WAIT = 30.0  # s, for any one person


def waiting_to_enter(
    crowds: Array, due: Array, entered: Array, left: Array, now: float, time_step: float
) -> dict[str, Any]:
    """The arrays are by person, with NaN for what has not happened yet. A wait that is not over counts up to now."""
    is_due = due <= now + 1e-9
    waits = np.where(is_due, np.fmin(entered, now) - due, 0.0)
    waits[waits < time_step - 1e-9] = 0.0  # people enter between steps only
    waited = waits > 0
    return {
        "people": int(waited.sum()),
        "still_outside": int((is_due & np.isnan(entered)).sum()),
        "mean_wait": float(waits.sum() / max(1, is_due.sum())),
        "longest_wait": float(waits.max(initial=0.0)),
        "mean_time_from_due": None if np.isnan(left).any() else float((left - due).mean()),
        "crowds": {
            name: {"people": len(own), "longest_wait": float(own.max())}
            for name in dict.fromkeys(crowds[waited])
            for own in [waits[waited & (crowds == name)]]
        },
    }


def waiting_warning(waiting: dict[str, Any], mean_time_inside: float) -> str | None:
    if waiting["mean_wait"] <= NOTABLE_SHARE * mean_time_inside and waiting["longest_wait"] <= NOTABLE_WAIT:
        return None
    from_due = waiting["mean_time_from_due"]
    return (
        f"{waiting['people']:,} of the people found no room to enter, and waited outside for up to "
        f"{waiting['longest_wait']:.0f} s. Travel times and densities leave that out"
        + ("." if from_due is None else f": from when they were due, people took {from_due:.0f} s on average.")
    )
