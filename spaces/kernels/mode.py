"""The switch that says how kernels are run."""

import os
from importlib import import_module

import numba

from spaces.errors import CrowdError

VARIABLE = "CROWD_ABM_KERNELS"
MODES = {
    "fast": "compiled with the help of Numba's private classes",
    "public": "compiled through Numba's public interface alone",
    "checked": "the same, with bounds checks",
    "python": "not compiled, so that a debugger can step through them",
}
FITTING_NUMBA = ("0.68.",)  # the versions on which the private layer has been tested


def chosen_mode() -> str:
    """Give the mode that was asked for, or else the quickest that fits the installed Numba."""
    if mode := os.environ.get(VARIABLE):
        if mode not in MODES:
            raise CrowdError(f"{VARIABLE}: there is no mode {mode!r}. Choose from: {', '.join(MODES)}.")
        return mode
    if not numba.__version__.startswith(FITTING_NUMBA):
        return "public"
    try:
        for name in ("addresses", "disk_cache", "linking"):
            import_module(f"spaces.kernels.private.{name}")
    except (ImportError, AttributeError):
        return "public"
    return "fast"


MODE = chosen_mode()
