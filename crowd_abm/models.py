"""The built-in scenarios as models with plain keyword arguments, as `mesa.batch_run` wants them.

Further keywords go to `CrowdModel`. As is usual in Mesa, no seed means a new one each time.
"""

import inspect
import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from crowd_abm.model import CrowdModel
from crowd_abm.scenario import buildings, builtin, emergencies, stations, venues
from crowd_abm.scenario.scenario import Scenario


def _defaults(scenario: Callable[..., Scenario]) -> dict[str, Any]:
    return {name: argument.default for name, argument in inspect.signature(scenario).parameters.items()}


_ROOM, _CORRIDOR, _COUNTERFLOW = _defaults(builtin.room), _defaults(builtin.corridor), _defaults(builtin.counterflow)
_THREE_EXITS = _defaults(builtin.three_exits)
_GATES, _STATION = _defaults(stations.gates_symmetric), _defaults(stations.station)
_TOWER, _METRO = _defaults(buildings.tower), _defaults(buildings.metro)
_HOTEL, _WARD = _defaults(emergencies.hotel), _defaults(emergencies.ward)
_OFFICE_FIRE = _defaults(emergencies.office_fire)


class BuiltInModel(CrowdModel):
    def __init__(self, scenario: Scenario, seed: int | None, duration: float | None = None, **options: Any) -> None:
        if duration is not None:
            scenario = scenario.with_settings({"run.duration": duration})
        if seed is None and options.get("rng") is None and "run.seed" not in (options.get("settings") or {}):
            seed = secrets.randbits(32)
        super().__init__(scenario, seed=seed, **options)


class RoomModel(BuiltInModel):
    """A square room with one door in the middle of its east wall."""

    def __init__(
        self,
        *,
        people: int = _ROOM["people"],
        size: float = _ROOM["size"],
        door_width: float = _ROOM["door_width"],
        speed: float = _ROOM["speed"],
        speed_sd: float = _ROOM["speed_sd"],
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(builtin.room(people, size, door_width, speed, speed_sd), seed, **options)


class CorridorModel(BuiltInModel):
    """A periodic corridor, in which the density stays as it is."""

    def __init__(
        self,
        *,
        people: int = _CORRIDOR["people"],
        length: float = _CORRIDOR["length"],
        width: float = _CORRIDOR["width"],
        speed: float = _CORRIDOR["speed"],
        speed_sd: float = _CORRIDOR["speed_sd"],
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(builtin.corridor(people, length, width, speed, speed_sd), seed, **options)


class CounterflowModel(BuiltInModel):
    """A hallway that half of the people enter at each end, `rate` a second."""

    def __init__(
        self,
        *,
        people: int = _COUNTERFLOW["people"],
        rate: float = _COUNTERFLOW["rate"],
        length: float = _COUNTERFLOW["length"],
        width: float = _COUNTERFLOW["width"],
        speed: float = _COUNTERFLOW["speed"],
        speed_sd: float = _COUNTERFLOW["speed_sd"],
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
        people: int = _THREE_EXITS["people"],
        size: float = _THREE_EXITS["size"],
        exit_positions: Sequence[Sequence[float]] | None = _THREE_EXITS["exit_positions"],
        exit_widths: Sequence[float] | float = _THREE_EXITS["exit_widths"],
        start: str = _THREE_EXITS["start"],
        obstacle_length: float = _THREE_EXITS["obstacle_length"],
        obstacle_gap: float = _THREE_EXITS["obstacle_gap"],
        obstacle_offset: float = _THREE_EXITS["obstacle_offset"],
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
        people: int = _GATES["people"],
        rate: float = _GATES["rate"],
        local_choice: bool = _GATES["local_choice"],
        temperaments: Mapping[str, float] | None = _GATES["temperaments"],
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
        minutes: float = _STATION["minutes"],
        entering: float = _STATION["entering"],
        alighting: int = _STATION["alighting"],
        local_choice: bool = _STATION["local_choice"],
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(stations.station(minutes, entering, alighting, local_choice), seed, **options)


class TowerModel(BuiltInModel):
    """`storeys` floors above the ground, with `people` on each. It has up to four `stairs` and six `lifts`."""

    def __init__(
        self,
        *,
        storeys: int = _TOWER["storeys"],
        people: int = _TOWER["people"],
        stairs: int = _TOWER["stairs"],
        stair_width: float = _TOWER["stair_width"],
        lifts: int = _TOWER["lifts"],
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(buildings.tower(storeys, people, stairs, stair_width, lifts), seed, **options)


class MetroModel(BuiltInModel):
    """A platform below its concourse. For `minutes`, `entering` people a minute come from the street, and each
    train brings `alighting` people."""

    def __init__(
        self,
        *,
        minutes: float = _METRO["minutes"],
        entering: float = _METRO["entering"],
        alighting: int = _METRO["alighting"],
        escalators_run: bool = _METRO["escalators_run"],
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(buildings.metro(minutes, entering, alighting, escalators_run), seed, **options)


class HotelModel(BuiltInModel):
    """A hotel with `guests` on each storey, who look for the stairs. `signs` are "static", "flashing" or "none"."""

    def __init__(
        self,
        *,
        storeys: int = _HOTEL["storeys"],
        guests: int = _HOTEL["guests"],
        signs: str = _HOTEL["signs"],
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(emergencies.hotel(storeys, guests, signs), seed, **options)


class WardModel(BuiltInModel):
    """A hospital ward, whose `staff` take the `patients` down the stair in pairs, or else `to_the_refuge`."""

    def __init__(
        self,
        *,
        patients: int = _WARD["patients"],
        staff: int = _WARD["staff"],
        to_the_refuge: bool = _WARD["to_the_refuge"],
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(emergencies.ward(patients, staff, to_the_refuge), seed, **options)


class OfficeFireModel(BuiltInModel):
    """An office whose corridor fills with smoke. Its `alarm` sounds so many seconds after the fire begins."""

    def __init__(
        self,
        *,
        workers: int = _OFFICE_FIRE["workers"],
        alarm: float = _OFFICE_FIRE["alarm"],
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(emergencies.office_fire(workers, alarm), seed, **options)


class TheatreModel(BuiltInModel):
    """A full house leaves a theatre with stalls and a balcony."""

    def __init__(self, *, seed: int | None = None, **options: Any) -> None:
        super().__init__(venues.theatre(), seed, **options)


class InterchangeModel(BuiltInModel):
    """An hour at a station with two lines. `scale` multiplies its table of trips."""

    def __init__(self, *, scale: float = 1.0, seed: int | None = None, **options: Any) -> None:
        super().__init__(venues.interchange(scale), seed, **options)
