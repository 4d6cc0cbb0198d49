"""The requests for watching: frames, explanations and overlays, for one pane or two."""

import itertools
import time
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

from agents.pedestrian import Pedestrian
from crowd_abm.app import drawing
from crowd_abm.app.sources import Live
from crowd_abm.model import CrowdModel
from spaces.errors import CrowdError

BUDGET = 0.05  # s of work in one reply, so that other requests never wait long
MOST_FRAMES = 24  # in one reply
MOST_ROUTES = 30
FACTS = (
    *("unique_id", "crowd", "profile", "destination", "exit", "held"),
    *("speed", "desired_speed", "radius", "floor", "height", "connector"),
)


class Viewer:
    requests: ClassVar[tuple[str, ...]] = ("hello", "advance", "latest", "explain", "overlay", "routes")

    def __init__(self) -> None:
        self.panes: list[Live] = []

    @classmethod
    def of(cls, model: CrowdModel) -> "Viewer":
        viewer = cls()
        viewer.panes = [Live(model)]
        return viewer

    def handle(self, request: str, arguments: dict[str, Any], files: list[bytes]) -> dict[str, Any]:
        if request not in self.requests:
            raise CrowdError(f"There is no request {request!r}.")
        return getattr(self, request)(*files, **arguments)

    def turn(self) -> AbstractContextManager:
        """Wait until this tab may step."""
        return nullcontext()

    def hello(self) -> dict[str, Any]:
        return {"plans": [drawing.plan(self.panes[0].model.setup.to_dict())], "panes": self._openings()}

    def advance(self, until: float | None, one_step: bool = False, watched: list[int] | None = None) -> dict[str, Any]:
        """Step the panes towards a time, or flat out, the one that lags first. `watched` is a pane and a person."""
        frames, deadline = [], time.perf_counter() + BUDGET
        if one_step:
            until = min((pane.time for pane in self.panes if not pane.ended), default=0.0) + 1e-6
        while behind := [pane for pane in self.panes if not pane.ended and (until is None or pane.time < until)]:
            pane = min(behind, key=lambda source: source.time)
            with self.turn():
                pane.step(one_step)
                frames.append(self._frame(self.panes.index(pane), watched))
            if not one_step and (time.perf_counter() > deadline or len(frames) >= MOST_FRAMES):
                break
        return {"frames": frames}

    def latest(self, watched: list[int] | None = None) -> dict[str, Any]:
        return {"frames": [self._frame(0, watched)]}

    def explain(self, pane: int, person: int, time: float) -> dict[str, Any]:
        """None for someone who is not on the floor then."""
        agent = self.panes[pane].model_at(time).crowd_agents.agents.get(person - 1)
        if agent is None:
            return {"mind": None}
        mind = {name: getattr(agent, name) for name in FACTS}
        mind |= {"pos": agent.pos.tolist(), "goal": agent.goal.tolist(), "route": _route_here(agent)}
        mind |= {"thought": agent.explain(), "exits": agent.exit_scores()}
        mind["exit_unit"] = getattr(agent.model.journeys.choice_of(person - 1), "unit", "")
        for feature in agent.model.features.values():
            mind |= feature.for_inspector(person - 1)
        return {"mind": mind}

    def overlay(self, pane: int, name: str, floor: int = 0) -> dict[str, Any]:
        return {"field": drawing.floor_field, "graph": drawing.route_graph}[name](self.panes[pane].model, floor)

    def routes(self, pane: int, time: float | None, floor: int = 0) -> dict[str, Any]:
        """Of some of the people on a floor, at a time or now."""
        source = self.panes[pane]
        model = source.model_at(source.time if time is None else time)
        rows = model.space.present[model.space.floors_of(model.space.present) == floor]
        return {
            "routes": [_route_here(model.pedestrian(row + 1)) for row in rows[:: len(rows) // MOST_ROUTES + 1].tolist()]
        }

    def close(self) -> None:
        for pane in self.panes:
            pane.close()
        self.panes = []

    def _openings(self) -> list[dict[str, Any]]:
        return [{"info": pane.info(), "frame": pane.frame()} for pane in self.panes]

    def _frame(self, index: int, watched: list[int] | None) -> dict[str, Any]:
        pane = self.panes[index]
        frame = pane.frame() | {"pane": index}
        if watched and watched[0] == index and pane.time == pane.model.elapsed:
            frame["minds"] = {watched[1]: self.explain(index, watched[1], pane.time)["mind"]}
        return frame


def _route_here(agent: Pedestrian) -> list[list[float]]:
    """As far as it stays on their floor and its stairs."""
    space, floor = agent.model.space, agent.floor
    points = agent.model.journeys.route_of(agent.unique_id - 1)
    here = itertools.takewhile(lambda point: space.atlas.floor_at(point[0]) == floor, points[1:])
    return space.atlas.in_plan([points[0], *here]).tolist()
