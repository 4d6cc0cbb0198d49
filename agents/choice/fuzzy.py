"""Liu's exit choice: fuzzy rules on distance and density, then width and herding (section II B)."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from agents.choice.base import ExitChoice
from agents.fuzzy_logic.bases import RuleBase, table
from agents.fuzzy_logic.inference import Rules, infer, reading_of
from agents.fuzzy_logic.rulebook import Rulebook, Signature, taken_over
from agents.fuzzy_logic.terms import Bell, Variable
from agents.parameters import Parameters, parameter, switch, unless
from spaces.crowd.neighbours import blank_finds, find_neighbours, offset
from spaces.crowd.snapshot import Snapshot, in_sight
from spaces.kernels.geometry import norm, parts
from spaces.kernels.jit import Array, Record, kernel
from spaces.kernels.threads import in_parallel
from spaces.space import Space

if TYPE_CHECKING:  # scikit-fuzzy is slow to import, so it waits until a rule is edited
    from skfuzzy import control

PAPER_DIAGONAL = 50 * math.sqrt(2)  # m; eq. 2 is written for this room


class FuzzyChoiceParameters(Parameters):
    interval: int = parameter(10, 1, 10_000, "steps", "Steps after which everyone chooses again.")
    density_radius: float = parameter(6.0, 1.0, 50.0, "m", "An exit's density is taken within this distance.")
    view_distance: float = parameter(4.0, 0.5, 15.0, "m", "How far a person sees others' choices (*R*).")
    view_angle: float = parameter(124.0, 10.0, 360.0, "degrees", "The angle within which they do (*phi*).")
    herding: float = parameter(1.0, 0.0, 5.0, "", "Multiplies the head counts in eq. 7; 0 switches herding off.")
    width_exponent: float = parameter(0.12, 0.0, 5.0, "", "An exit's width counts to this power.")
    exponential_width: bool = switch(False, "Use e to the width instead, as eq. 6 is printed.")

    def without_effect(self) -> set[str]:
        return unless(self.herding, "view_distance", "view_angle") | unless(
            not self.exponential_width, "width_exponent"
        )


PRESETS: dict[str, dict[str, Any]] = {"paper": {"width_exponent": 0.146}}


def _bells(name: str, terms: dict[str, tuple[float, float]], unit: float = 1.0, is_output: bool = False) -> Variable:
    bells = {term: Bell(round(centre / unit, 6), round(spread / unit, 6)) for term, (centre, spread) in terms.items()}
    return Variable(name, tuple(bells.items()), is_output)


# Eqs. 2 to 4 and Table 1. `distance` is a share of the floor's diagonal.
RULE_BASE = RuleBase.of(
    [
        _bells(
            "distance", {"short": (0, 20), "middle": (20 * 2**0.5, 10), "long": (PAPER_DIAGONAL, 20)}, PAPER_DIAGONAL
        ),
        _bells("density", {"small": (0, 1.3), "middle": (2.25, 0.6), "big": (4.5, 1.3)}),
        _bells("appeal", {"low": (0, 0.3), "middle": (0.5, 0.35), "high": (1, 0.3)}, is_output=True),
    ],
    table(
        {"distance": ("short", "middle", "long"), "density": ("big", "middle", "small")},
        "appeal",
        """
        middle  high    high
        low     middle  middle
        low     low     middle
        """,
    ),
)
SIGNATURES = {"appeal": Signature("exit_choice", ("distance", "density"), "appeal", least=0.001, summed=True)}


class FuzzyExitChoice(ExitChoice):
    """Fuzzy rules on distance and density, weighted by exit width and by what others choose (Liu 2020)."""

    parameters_class = FuzzyChoiceParameters
    presets = PRESETS
    unit = ""

    signatures = SIGNATURES
    rulebook: Rulebook

    def __init__(self, parameters: Any, space: Space) -> None:
        super().__init__(parameters, space)
        self.rulebook = self.rulebook_of()
        self.rulebook.compile()
        self.settings = parameters.as_record()
        west, south, east, north = space.atlas.bounds
        self._diagonal = math.hypot(east - west, north - south)
        self._forecourts = [self._forecourt(exit_.shape) for exit_ in space.exits]

    @classmethod
    def rule_base(cls) -> "control.ControlSystem":
        """Build the scikit-fuzzy system. Override this to edit a rule in Python."""
        from agents.fuzzy_logic.systems import as_system

        return as_system(RULE_BASE)

    @classmethod
    def rulebook_of(cls) -> Rulebook:
        bases = {"exit_choice": RULE_BASE}
        if cls.rule_base.__module__ != __name__:
            bases = taken_over({"exit_choice": cls.rule_base()}, bases, cls.__name__)
        return Rulebook(SIGNATURES, bases, trusted=[RULE_BASE], lasting=[RULE_BASE])

    def due(self, step: int) -> Array:
        return super().due(step) if step % self.parameters.interval else self.space.present

    def scores(self, rows: Array, distances: Array) -> Array:
        """Eq. 6, scaled to add up to 1."""
        space, widths = self.space, np.array([exit_.width for exit_ in self.space.exits])
        appeal, followers = np.empty_like(distances), np.zeros_like(distances)
        shared = (
            rows,
            space.snapshot,
            distances / self._diagonal,
            self._densities(),
            self.rulebook.book,
            self.rulebook.readings(rows),
            self.settings,
            appeal,
            followers,
        )
        in_parallel(space.threads, _appraise, np.arange(len(rows)), *shared)
        by_width = widths if self.parameters.exponential_width else self.parameters.width_exponent * np.log(widths)
        logarithms = np.where(
            np.isfinite(distances), np.log(appeal) + by_width + self.parameters.herding * followers, -1e9
        )
        weights = np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def explain(self, row: int) -> dict[str, Any]:
        if not 0 <= (exit_ := self.space.people["target"][row]) < len(self.space.exits):
            return {}
        distance = min(self.distances(np.array([row]))[0, exit_] / self._diagonal, 1e9)
        return self.rulebook.explain({"exit_choice": {"distance": distance, "density": self._densities()[exit_]}}, row)

    def _densities(self) -> Array:
        x, y = self.space.positions(self.space.present).T
        return np.array([shapely.contains_xy(area, x, y).sum() / area.area for area in self._forecourts])

    def _forecourt(self, exit_shape: shapely.Geometry) -> shapely.Geometry:
        """The floor near an exit's middle, without what walls cut off from it."""
        middle = shapely.shortest_line(exit_shape.centroid, exit_shape).interpolate(1, normalized=True)
        near = parts(middle.buffer(self.parameters.density_radius) & self.space.floor.area, shapely.Polygon)
        forecourt = min(near, key=middle.distance, default=self.space.floor.area)  # a periodic floor's ends are far off
        shapely.prepare(forecourt)
        return forecourt


@kernel
def _appraise(
    slots: Array,
    rows: Array,
    snapshot: Snapshot,
    distances: Array,
    densities: Array,
    books: Array,
    readings: Array,
    settings: Record,
    appeal: Array,
    followers: Array,
) -> None:
    """Eq. 5's p* for each exit, and eq. 7's u: the people in view who are heading for it."""
    neighbours = snapshot.neighbours
    found = blank_finds(neighbours, settings.view_distance)
    narrowest = math.cos(math.radians(settings.view_angle / 2))
    for slot in slots:
        person, rules = snapshot.people[rows[slot]], Rules(books[0], readings[reading_of(readings, rows[slot])])
        for target in range(len(densities)):
            appeal[slot, target] = infer(rules.book.appeal, (distances[slot, target], densities[target]), rules.own)
        if person.target < 0:  # a newcomer faces no way yet
            continue
        cos, sin = math.cos(person.heading), math.sin(person.heading)
        for other in found[: find_neighbours(neighbours, person.body, settings.view_distance, 0.0, found)]:
            body = neighbours.bodies[other]
            dx, dy = offset(neighbours, neighbours.bodies[person.body], body)
            in_view = dx * cos + dy * sin >= narrowest * norm(dx, dy)
            if in_view and 0 <= body.target < len(densities) and in_sight(snapshot.walls, person, dx, dy, norm(dx, dy)):
                followers[slot, body.target] += 1
