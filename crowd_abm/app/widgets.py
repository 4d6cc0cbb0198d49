"""The widgets that connect a session to the scripts in the browser."""

import logging
from typing import Any

import anywidget
import solara
import traitlets

from crowd_abm.app.scripts import program, stylesheet
from crowd_abm.app.session import Session
from crowd_abm.app.viewer import Viewer
from crowd_abm.app.wire import pack
from crowd_abm.model import CrowdModel
from spaces.errors import CrowdError

MOST_KEPT_REPLIES = 8
_log = logging.getLogger(__name__)


class _Widget(anywidget.AnyWidget):
    """Answers each request from the browser in the kernel's own thread.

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
        name = request.get("id")
        if request.get("do") == "ping":
            self.send({"id": name, "reply": {}}, [])
            return
        if name not in self._replies:
            recent = dict(list(self._replies.items())[1 - MOST_KEPT_REPLIES :])
            self._replies = recent | {name: pack(self._reply(request, buffers))}
        content, arrays = self._replies[name]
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
    def __init__(self, session: Session) -> None:
        super().__init__(session, "studio")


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
