"""Draws the pictures of the tutorial and of the models' pages. Run it in the project's folder."""

import io
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Rectangle, Wedge
from PIL import Image

import crowd_abm
from agents.walking.fuzzy.perception import EDGES
from crowd_abm import CrowdModel, Pedestrian
from crowd_abm.experiments.sweep_report import plot_means
from crowd_abm.report.pictures import legend
from crowd_abm.report.plan_drawing import PlanDrawing, colour
from crowd_abm.report.rendering import STYLE, save_picture
from crowd_abm.report.rule_bases import bases_of, rule_figure
from spaces.crowd.shape import orientations

DOCS, STUDY = Path("docs"), Path("examples/study")
GREY = "#aab2bb"


def save(picture: Figure | Path, name: str) -> None:
    if isinstance(picture, Figure):
        save_picture(picture, file := io.BytesIO(), "png", dpi=90)
    image = Image.open(picture if isinstance(picture, Path) else file).convert("RGB")
    image.thumbnail((760, 520))
    image.quantize(96).save(DOCS / f"{name}.png", optimize=True)


def body(agent: Pedestrian, **style: object) -> Ellipse:
    (angle,) = orientations(agent.model.space.people, np.array([agent.unique_id - 1]))
    return Ellipse(agent.pos, 2 * agent.radius, agent.shoulder_width, angle=np.degrees(angle), **style)


def scene(name: str, seconds: float, by: str | None = None, **options: object) -> tuple[CrowdModel, Axes]:
    """A moment of a run, with people grey or coloured `by` an attribute."""
    model = CrowdModel(name, **options)
    model.run_for(seconds / model.time_step)
    _, axes, _ = PlanDrawing.of_each_floor(model.setup)[0].draw()
    kinds = sorted(set(map(str, model.agents.get(by)))) if by else []
    for agent in model.agents:
        ink = colour(kinds.index(str(getattr(agent, by)))) if by else GREY
        axes.add_patch(body(agent, color=ink, zorder=4))
    legend(axes, kinds)
    return model, axes


def close_up(model: CrowdModel, axes: Axes, near: tuple[float, float], reach: float) -> Pedestrian:
    agent = min(model.agents, key=lambda other: np.hypot(*(other.pos - near)))
    axes.add_patch(body(agent, color=colour(0), zorder=5))
    x, y = agent.pos
    axes.set(xlim=(x - 1.5 * reach, x + 1.5 * reach), ylim=(y - reach, y + reach))
    for text in list(axes.texts):
        text.remove()
    return agent


def arrow(axes: Axes, start: np.ndarray, way: np.ndarray, ink: str) -> None:
    axes.annotate(
        "", start + way, start, arrowprops={"arrowstyle": "-|>", "color": ink, "lw": 2, "shrinkA": 0}, zorder=6
    )


def fuzzy() -> Axes:
    model, axes = scene("counterflow", 14, preset="paper")
    agent = close_up(model, axes, (10, 4), 3.0)
    mind = agent.explain()
    edges = np.degrees(mind["facing"] + EDGES)
    for sector, left, right in zip(mind["sectors"].values(), edges, edges[1:], strict=False):
        reach = min(sector["gap"], agent.parameters.view_distance) + agent.radius
        axes.add_patch(Wedge(agent.pos, reach, right, left, facecolor=colour(5), edgecolor="white", alpha=0.45))
    arrow(axes, agent.pos, mind["speed"] * np.array([np.cos(mind["heading"]), np.sin(mind["heading"])]), colour(1))
    return axes


def cellular() -> Axes:
    model, axes = scene("room", 4, model="cellular", settings={"crowds.0.count": 120})
    agent = close_up(model, axes, (8, 5), 1.6)
    size = agent.parameters.cell_size
    for cell in agent.explain()["cells"]:
        corner, chance = (cell["x"] - size / 2, cell["y"] - size / 2), cell["probability"]
        axes.add_patch(Rectangle(corner, size, size, facecolor=(0.84, 0.37, 0, chance**0.5), edgecolor=GREY))
        axes.text(cell["x"], cell["y"], f"{chance:.0%}", ha="center", va="center", zorder=6)
    return axes


def social_force() -> Axes:
    model, axes = scene("room", 12, model="social-force", preset="paper", settings={"crowds.0.count": 60})
    agent = close_up(model, axes, (11.0, 9.5), 2.2)
    forces = agent.explain()["forces"]
    for index, force in enumerate(forces.values()):
        if np.hypot(*force) > 5:
            arrow(axes, agent.pos, np.divide(force, max(np.hypot(*other) for other in forces.values())), colour(index))
    legend(axes, list(forces))
    return axes


def movement() -> Axes:
    model, axes = scene("room", 12, settings={"crowds.0.count": 60})
    close_up(model, axes, (13.4, 7.5), 2.2)
    for agent in model.agents:
        if axes.viewLim.contains(*agent.pos):
            arrow(axes, agent.pos, agent.wish / 2, colour(1))
    return axes


def paths(name: str, floor: str, ids: range) -> Axes:
    """Some people's whole paths on one floor, over the lookouts if there are any."""
    model = CrowdModel(name, keep_trajectories=True)
    model.run_model()
    _, axes, _ = next(plan for plan in PlanDrawing.of_each_floor(model.setup) if plan.name == floor).draw()
    graph, rows = model.search_graph, model.trajectories()
    here = graph.subgraph(node for node, own in graph.nodes.data("floor") if own == floor)
    for ends in here.edges:
        axes.plot(*np.transpose([here.nodes[end]["pos"] for end in ends]), "o-", color=GREY, markersize=4, linewidth=1)
    for number, (_, own) in enumerate(rows[rows["id"].isin(ids) & (rows["floor"] == floor)].groupby("id")):
        axes.plot(own["x"], own["y"], color=colour(number), linewidth=1, zorder=4)
    return axes


def study(folder: Path) -> None:
    crowd_abm.save_pictures(crowd_abm.run(STUDY / "hall.toml", folder / "hall", report=False), folder)
    save(folder / "density.png", "study-density")
    found = crowd_abm.check(STUDY / "hall.toml")
    figure, axes, _ = PlanDrawing.of_each_floor(found.scenario)[0].draw()
    axes.plot(*found.model.people()[["x", "y"]].T.to_numpy(), "o", color=colour(0), markersize=5)
    save(figure, "study-plan")
    designs = [STUDY / f"{name}.toml" for name in ("hall", "wider-door", "second-door")]
    axes = Figure(figsize=(6, 3.4), layout="constrained").add_subplot(ylabel="evacuation time (s)")
    plot_means(axes, crowd_abm.sweep(designs, seeds=10, out=folder / "designs").runs, "design", "evacuation_time")
    save(axes.figure, "study-designs")


def venue(name: str, floor: str, seconds: float) -> Axes:
    """A moment on one floor. Those who walk are blue."""
    model = CrowdModel(name, seed=1)
    model.run_for(round(seconds / model.time_step))
    _, axes, _ = next(plan for plan in PlanDrawing.of_each_floor(model.setup) if plan.name == floor).draw()
    for agent in (own for own in model.agents if own.floor == floor and not own.connector):
        axes.add_patch(body(agent, color=colour(agent.explain()["activity"] != "walking"), linewidth=0, zorder=6))
    return axes


def fire(folder: Path) -> None:
    late = crowd_abm.OfficeFireModel(alarm=120, seed=1)
    crowd_abm.save_pictures(crowd_abm.run(late, folder / "run", report=False), folder)
    save(folder / "margin-ground.png", "fire")


if __name__ == "__main__":
    with matplotlib.rc_context(STYLE), tempfile.TemporaryDirectory() as scratch:
        drawn = {"fuzzy": fuzzy(), "cellular": cellular(), "social-force": social_force(), "movement": movement()}
        drawn["markov"] = scene("room", 8, "state", model="markov", preset="paper")[1]
        drawn["exit-choice"] = scene("three-exits", 5, "exit")[1]
        drawn["stations"] = scene("gates-asymmetric", 30, "temperament", settings={"crowds.0.arrivals.rate": 2})[1]
        drawn |= {"hotel": paths("hotel", "floor 3", range(61, 91, 4)), "ward": paths("ward", "ward", range(1, 5))}
        drawn["theatre"] = venue("theatre", "ground", 30)
        drawn["platform"] = venue("interchange", "south platform", 1315)
        for name, axes in drawn.items():
            save(axes.figure, name)
        study(Path(scratch))
        fire(Path(scratch) / "fire")
        (shown,) = bases_of("fuzzy", {"run.preset": "paper"}, ["avoid_speed"])
        save(rule_figure(shown.name, shown.base), "rules")
