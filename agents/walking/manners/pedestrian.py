"""What the continuous walking models share: rule bases that are compiled for the kernels, and shown by `explain`."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from agents.brain import Brain
from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.rulebook import Rulebook, Signatures, taken_over
from agents.parameters import FollowingParameters
from agents.pedestrian import Pedestrian
from agents.walking.manners.anticipation import FARTHEST
from agents.walking.manners.conduct import SPEED_SOURCES, TURNS, Outlook
from agents.walking.manners.rulebook import SIGNATURES, SWITCHES
from agents.walking.manners.rules import rule_bases
from spaces.building.walls import reindexed
from spaces.errors import RuleError
from spaces.kernels.jit import Array, Record
from spaces.space import Space

if TYPE_CHECKING:  # scikit-fuzzy loads Matplotlib, which a run with stored rules can do without
    from skfuzzy import control


class ManneredBrain(Brain):
    """Holds the compiled rules, and the walls as far as its members see and look ahead."""

    signatures: ClassVar[Signatures] = SIGNATURES
    built_in_rules: ClassVar[Any] = staticmethod(rule_bases)
    rulebook: Rulebook

    def __init__(self, agent_class: type, parameters: FollowingParameters, space: Space, view_distance: float) -> None:
        super().__init__(agent_class, parameters, space)
        self.rulebook, self.settings = self.rulebook_of(agent_class, parameters), parameters.as_record()
        self.rulebook.compile()
        in_view = reindexed(space.walls, view_distance)
        looks_ahead = parameters.passing_room or parameters.bear_right or parameters.detour
        self._outlook = Outlook(in_view, reindexed(space.walls, FARTHEST) if looks_ahead else in_view)

    @classmethod
    def rulebook_of(cls, agent_class: Any, parameters: Any) -> Rulebook:
        usual = bases = _usual_bases(cls.built_in_rules, parameters)
        if not getattr(agent_class.rule_bases, "__module__", "").startswith("agents.walking."):
            own = taken_over(agent_class.rule_bases(parameters), usual, f"{agent_class.__name__}.rule_bases()")
            # A class need not have rules of its own for the manners, or for groups.
            for name in sorted(usual.keys() - own.keys() - {"together", *(s.base for s in SIGNATURES.values())}):
                raise RuleError(f"The rule base {name!r} is missing. Start from super().rule_bases(parameters).")
            bases = usual | own
        idle = {base: switch for base, switch in SWITCHES.items() if not getattr(parameters, switch)}
        built_in = next(base for base in agent_class.__mro__ if base.__module__.startswith("agents.walking."))
        return Rulebook(cls.signatures, bases, usual.values(), _bases_of_presets(built_in), idle)

    def legend(self) -> dict[str, Any]:
        return super().legend() | {"curves": self.rulebook.curves()}

    def _givens(self, rows: Array) -> tuple[Outlook, Array, Array, Record]:
        """Collect what the kernel needs, besides a snapshot, to decide for some people."""
        return self._outlook, self.rulebook.book, self.rulebook.readings(rows), self.settings

    def _explained(self, row: int, conduct: Record, inputs: dict[str, dict[str, float]]) -> dict[str, Any]:
        """Tell what the manners did, and which rules fire in them and for a model's own `inputs`. Turns are degrees."""
        leader = int(conduct["leader"])
        ahead = self.space.snapshot.neighbours.bodies["row"][leader]
        is_inside = leader >= 0 and math.isnan(self.space.people["exit_time"][ahead])
        return {
            "rules": self.rulebook.explain(inputs | self._inputs_of_manners(conduct), row),
            **{name: math.degrees(conduct[name]) for name in (*TURNS, "twist")},
            **{name: float(conduct[name]) for name in ("keenness", "comfort_distance", "gap_share", "following_speed")},
            "speed_from": SPEED_SOURCES[int(conduct["speed_from"])],
            "leader": int(ahead) + 1 if is_inside else None,
        }

    def _inputs_of_manners(self, conduct: Record) -> dict[str, dict[str, float]]:
        """Collect what the kernel gave to each rule base that had a say."""
        has_a_say = {
            "comfort": self.settings["time_gap"],
            "following": conduct["room"] < math.inf,
            "passing": conduct["lack"],
            "detour": conduct["knot"],
            "keeping_right": conduct["oncoming"],
        }
        return {
            base: {name: float(conduct[name]) for name in inputs}
            for base, inputs, *_ in SIGNATURES.values()
            if has_a_say[base]
        }


class ManneredPedestrian(Pedestrian):
    """Keeps a comfort distance, follows and looks ahead by fuzzy rules, whichever model steers it."""

    @classmethod
    def rule_bases(cls, parameters: Any) -> dict[str, "control.ControlSystem"]:
        """Build the scikit-fuzzy systems, by name. Override this to edit a rule in Python.

        An override is called whenever a model is made, and what it gives is compiled.
        """
        from agents.fuzzy_logic.systems import as_system

        assert issubclass(cls.brain_class, ManneredBrain)
        return {name: as_system(base) for name, base in cls.brain_class.built_in_rules(parameters).items()}


@lru_cache(maxsize=16)
def _usual_bases(make: Callable[[Any], dict[str, RuleBase]], parameters: FollowingParameters) -> dict[str, RuleBase]:
    return make(parameters)


@cache
def _bases_of_presets(agent_class: Any) -> frozenset[RuleBase]:
    presets = map(agent_class.parameters_class.model_validate, agent_class.presets.values())
    make = agent_class.brain_class.built_in_rules
    return frozenset(base for preset in presets for base in _usual_bases(make, preset).values())
