"""The widgets that connect a session to the scripts in the browser."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import anywidget
import solara
import traitlets

from crowd_abm.app.scripts import program, stylesheet
from crowd_abm.app.session import Session
from crowd_abm.app.sharing.classroom import CLASSROOM
from crowd_abm.app.viewer import Viewer
from crowd_abm.app.wire import pack
from crowd_abm.model import CrowdModel
from spaces.errors import CrowdError

MOST_KEPT_REPLIES = 8
_log = logging.getLogger(__name__)


class _Widget(anywidget.AnyWidget):
    """Answers each request from the browser, in the order in which they come.

    The browser asks for frames only when it is ready for them. So a slow one is never flooded, pausing
    is immediate, and a tab that is gone costs nothing.
    """

    _esm, _css = program(), stylesheet()
    mode = traitlets.Unicode().tag(sync=True)
    tick = traitlets.Int().tag(sync=True)

    def __init__(self, viewer: Viewer, mode: str) -> None:
        super().__init__(mode=mode)
        self.viewer = viewer
        self._replies: dict[Any, tuple[Any, list[bytes]]] = {}
        self.on_msg(self._answer)

    def close(self) -> None:
        if viewer := getattr(self, "viewer", None):
            viewer.close()
        super().close()

    def _answer(self, _widget: object, request: dict[str, Any], buffers: list) -> None:
        """A request that comes again, since its reply was lost, gets that reply and is not carried out twice."""
        if (name := request.get("id")) not in self._replies and request.get("do") != "ping":
            recent = dict(list(self._replies.items())[1 - MOST_KEPT_REPLIES :])
            self._replies = recent | {name: pack(self._reply(request, buffers))}
        content, arrays = self._replies.get(name, ({}, []))
        self.send({"id": name, "reply": content}, arrays)

    def _reply(self, request: dict[str, Any], buffers: list) -> dict[str, Any]:
        try:
            return self.viewer.handle(request["do"], request["with"], [bytes(buffer) for buffer in buffers])
        except CrowdError as error:
            return {"error": str(error)}
        except Exception as error:  # the browser is waiting, and must not wait for ever
            _log.exception("crowd-abm could not answer %r", request.get("do"))
            return {"error": f"Something went wrong in crowd-abm: {error!r}. Your scenario is unchanged."}


class Studio(_Widget):
    """Works in a thread of its own. While the socket's thread is busy, the server takes the tab for dead."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "studio")
        self.is_heard, self._is_open = False, True
        self._desk = ThreadPoolExecutor(1, "crowd-abm tab")
        session.seat = CLASSROOM.seat(on_idle=lambda: self._later(session.rest))

    def close(self) -> None:
        """The garbage collector calls this again, perhaps while all executors' lock is held. So it acts only once."""
        if getattr(self, "_is_open", False):
            self._is_open = False
            self._later(self.viewer.close)
            self._desk.shutdown(wait=False)
        anywidget.AnyWidget.close(self)

    def _answer(self, widget: object, request: dict[str, Any], buffers: list) -> None:
        # A page whose script came too late still asks, but gets no replies. One that asks on has had them.
        self.is_heard |= request.get("id") == "answered" or request.get("do") not in ("ping", "hello")
        self._later(partial(super()._answer, widget, request, buffers))

    def _later(self, task: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # the tab has been closed
            self._desk.submit(task)


class CrowdView(_Widget):
    """A live view of a model, for Jupyter. Playing it steps the model.

    With `controls=False` it only shows the model; call `refresh()` after stepping it yourself.
    """

    def __init__(self, model: CrowdModel, *, controls: bool = True) -> None:
        super().__init__(Viewer.of(model), "view" if controls else "mirror")

    def refresh(self) -> None:
        self.tick += 1


@solara.component
def crowd_component(model: CrowdModel) -> None:
    """The view as a component of Mesa's `SolaraViz`, which does the stepping."""
    from mesa.visualization.utils import update_counter

    update_counter.get()
    view = solara.use_memo(lambda: CrowdView(model, controls=False), [model])
    solara.use_effect(lambda: view.close, [view])
    solara.use_effect(view.refresh, [model.steps])
    solara.Column(children=[view], style={"width": "100%"})
