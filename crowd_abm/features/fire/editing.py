"""A fire in the app's forms and in the report's words."""

from collections.abc import Iterator
from pathlib import PurePath

from crowd_abm.features.fire.laws import QUANTITIES, SPEED_LAWS
from crowd_abm.features.fire.table import fire_of, has_a_fire
from crowd_abm.features.kinds import Part
from crowd_abm.schema.drafting import Data, Drafting, Points, area_of, written
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables

HELP = "One number, or one for each of the times, with spaces between them."


def draw(draft: Drafting, points: Points) -> None:
    draft.place("hazards", "hazard", area=written(area_of(points)), times=[0.0, 60.0], extinction=[0.0, 3.0])


def form(data: Data, kind: str, table: Data) -> Iterator[Control]:
    labels = {"times": ("at the times", "s")} | {name: (own.words, own.unit) for name, own in QUANTITIES.items()}
    for key, (label, unit) in labels.items() if kind == "hazards" else ():
        yield control(
            key, label, " ".join(f"{own:.12g}" for own in table.get(key, ())), unit=unit, text=True, help=HELP
        )


def settings(setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
    if has_a_fire(setup):
        fire, units = fire_of(setup), {"visibility": "m", "dose": "", "temperature": "°C"}
        limits = [control(f"fire.limits.{key}", f"limit of {key}", own, unit=units[key]) for key, own in fire.limits]
        yield "Fire", [control("fire.speed_law", "speed in smoke", fire.speed_law, options=list(SPEED_LAWS)), *limits]


def parts(setup: CoreTables) -> Iterator[Part]:
    fire = fire_of(setup)
    for program, path in {"FDS": fire.fds, "CFAST": fire.cfast}.items():
        if path:
            offset = "moved by ({:g}, {:g}, {:g}) m".format(*fire.offset) if any(fire.offset) else None
            yield Part(PurePath(path).name, "fire", None, None, (f"from {program}", offset))
    for hazard in setup.hazards:
        worst = {name: (min if name == "o2" else max)(values) for name, values in hazard.courses.items()}
        air = [f"{QUANTITIES[name].words} {value:,g} {QUANTITIES[name].unit}" for name, value in worst.items()]
        times = hazard.times or [0]
        when = f"at worst, changing from {times[0]:g} to {times[-1]:g} s" if len(times) > 1 else None
        where = hazard.floor or ("every floor" if len(setup.floors) > 1 else None)
        yield Part(
            hazard.name, "hazard", where, None, (f"over {hazard.area.geometry.area:,.0f} m²", ", ".join(air), when)
        )
