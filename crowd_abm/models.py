"""The built-in scenarios as models with plain keyword arguments, as `mesa.batch_run` wants them.

Further keywords go to `CrowdModel`. As is usual in Mesa, no seed means a new one each time.
"""

import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from crowd_abm.model import CrowdModel
from crowd_abm.scenario import builtin, stations
from crowd_abm.scenario.schema import Scenario


class BuiltInModel(CrowdModel):
    def __init__(self, scenario: Scenario, seed: int | None, duration: float | None = None, **options: Any) -> None:
        if duration is not None:
            scenario = scenario.with_settings({"run.duration": duration})
        if seed is None and "run.seed" not in (options.get("settings") or {}):
            seed = secrets.randbits(32)
        super().__init__(scenario, seed=seed, **options)


class RoomModel(BuiltInModel):
    """A square room with one door in the middle of its east wall."""

    def __init__(
        self,
        *,
        people: int = 200,
        size: float = 15.0,
        door_width: float = 1.0,
        speed: float = 1.34,
        speed_sd: float = 0.26,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(builtin.room(people, size, door_width, speed, speed_sd), seed, **options)


class CorridorModel(BuiltInModel):
    """A periodic corridor, in which the density stays as it is."""

    def __init__(
        self,
        *,
        people: int = 60,
        length: float = 15.0,
        width: float = 3.0,
        speed: float = 1.34,
        speed_sd: float = 0.26,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(builtin.corridor(people, length, width, speed, speed_sd), seed, **options)


class CounterflowModel(BuiltInModel):
    """A hallway that half of the people enter at each end, `rate` a second."""

    def __init__(
        self,
        *,
        people: int = 240,
        rate: float = 2.0,
        length: float = 20.0,
        width: float = 8.0,
        speed: float = 1.34,
        speed_sd: float = 0.26,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(builtin.counterflow(people, rate, length, width, speed, speed_sd), seed, **options)


class ThreeExitsModel(BuiltInModel):
    """Liu's square room, with any number of exits and, if `obstacle_length` is not 0, an obstacle before each.

    `exit_positions` are the exits' middles, on the walls. The obstacle's length, gap to the exit and
    sideways offset are the paper's L, G and P.
    """

    def __init__(
        self,
        *,
        people: int = 300,
        size: float = 50.0,
        exit_positions: Sequence[Sequence[float]] | None = None,
        exit_widths: Sequence[float] | float = (1.0, 1.5, 2.0),
        start: str = "all",
        obstacle_length: float = 0.0,
        obstacle_gap: float = 5.0,
        obstacle_offset: float = 0.0,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        obstacle = obstacle_length, obstacle_gap, obstacle_offset
        super().__init__(
            builtin.three_exits(people, size, exit_positions, exit_widths, start, *obstacle), seed, **options
        )


class _FiveGatesModel(BuiltInModel):
    _layout: ClassVar[Callable[..., Scenario]]

    def __init__(
        self,
        *,
        people: int = 200,
        rate: float = 40 / 60,
        local_choice: bool = True,
        temperaments: Mapping[str, float] | None = None,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(type(self)._layout(people, rate, local_choice, temperaments), seed, **options)


class SymmetricGatesModel(_FiveGatesModel):
    """Five gates straight ahead of `rate` passengers a second."""

    _layout = stations.gates_symmetric


class AsymmetricGatesModel(_FiveGatesModel):
    """Five gates off to one side of `rate` passengers a second. The fifth is the nearest."""

    _layout = stations.gates_asymmetric


class StationModel(BuiltInModel):
    """A concourse. For `minutes`, `entering` people a minute come by each of two entrances, and
    each train brings `alighting` people for each of two exits."""

    def __init__(
        self,
        *,
        minutes: float = 6.0,
        entering: float = 50.0,
        alighting: int = 60,
        local_choice: bool = True,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(stations.station(minutes, entering, alighting, local_choice), seed, **options)
