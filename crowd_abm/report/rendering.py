"""Turn figures into pictures. It imports only Matplotlib, so that a second process is soon ready to help."""

import base64
import io
import warnings
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

STYLE: Any = {
    "text.parse_math": False,  # a name with dollar signs is no formula
    "svg.fonttype": "none",  # the browser has glyphs for more scripts than Matplotlib
    "svg.hashsalt": "crowd-abm",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    "legend.frameon": False,
}
BACKLOG = 2  # figures; with fewer, the other process would wait for the next


class Renderer:
    """Gives each figure to an executor, or renders it here while that is busy."""

    def __init__(self, executor: Executor | None) -> None:
        self._executor, self._handed_on = executor, list[Future]()

    def data_url(self, figure: Figure) -> object:
        """It becomes the address when it is made a string."""
        if self._executor and sum(not future.done() for future in self._handed_on) < BACKLOG:
            with suppress(BrokenExecutor):
                self._handed_on.append(self._executor.submit(as_data_url, figure))
                return _Pending(self._handed_on[-1], figure)
        return as_data_url(figure)


class _Pending:
    def __init__(self, future: Future, figure: Figure) -> None:
        self._future, self._figure = future, figure

    def __str__(self) -> str:
        return as_data_url(self._figure) if self._future.exception() else self._future.result()


def get_ready() -> None:
    """The first picture of a process also loads fonts and Matplotlib's back ends."""
    figure = Figure(layout="constrained")
    figure.add_subplot()
    as_data_url(figure)


def as_data_url(figure: Figure) -> str:
    save_picture(figure, picture := io.BytesIO(), "svg", dpi=160)
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


def save_picture(figure: Figure, file: Path | io.BytesIO, kind: str, dpi: int) -> None:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        undated = {"Date": None, "Creator": None} if kind == "svg" else None
        figure.savefig(file, format=kind, dpi=dpi, bbox_inches=_laid_out(figure), metadata=undated)


def _laid_out(figure: Figure) -> Bbox:
    """The inches that it covers. Left to itself, Matplotlib would draw it all once more to find them."""
    layout = figure.get_layout_engine()
    if layout and len(figure.axes) > 1:
        layout.execute(figure)
    elif layout:  # whatever sticks out is taken in anyway
        width, height = figure.get_size_inches()
        left, bottom = 0.65 / width, min(0.3, 0.5 / height)
        figure.axes[0].set_position((left, bottom, 0.99 - left, 0.99 - bottom))
        figure.axes[0].set_in_layout(True)
    figure.set_layout_engine(None)
    return figure.get_tightbbox().padded(0.1)
