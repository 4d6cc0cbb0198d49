"""What a feature declares about its tables, its results and its tool."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol, Self

from pydantic import PrivateAttr

from crowd_abm.schema.tables import Name, PlacedTable, Table
from spaces.kernels.jit import Array

UNKNOWN_SMOKE = 255


class OnAnyFloors(Table):
    """A mark that is on the `floor` that it names, or without one on all of them. Its shapes stay in the plan."""

    name: Name
    floor: Name | None = None
    _storeys: list[str] | None = PrivateAttr(None)

    def floors_named(self) -> list[tuple[str, str]]:
        return [("floor", self.floor)] if self.floor else []

    def unfolded(self, names: Mapping[str, list[str]]) -> Self:
        copy = self.model_copy()
        copy._storeys = names[self.floor] if self.floor else None
        return copy

    def is_on(self, floor: str) -> bool:
        return self._storeys is None or floor in self._storeys


class Tool(NamedTuple):
    """A button of the editor."""

    name: str
    label: str
    draws: Literal["line", "area", "box"]
    advice: str = ""  # for an area, how to draw one is added


@dataclass(frozen=True, eq=False)
class TableKind:
    """A list of tables in a scenario, such as [[waypoints]].

    A table that is no `PlacedTable` spans several floors. It has the methods `unfolded` and `floors_named`.
    Unless it is a mark, it connects them.
    """

    key: str
    noun: str
    schema: type[Table]
    tool: Tool
    shapes: tuple[str, ...] = ("shape",)  # its keys that hold one
    colour: str = ""  # on plans
    most: int | None = None
    version: int = 1  # the first format that has it, of scenarios and of their results
    is_place: bool = False  # routes lead to its shape
    is_task: bool = False  # a crowd's `via` can name it
    is_exit: bool = False  # a crowd's `exit` can name it
    start_key: str = ""  # the key by which a crowd names it in place of an area
    is_furniture: bool = False  # all pictures show it, in full lines
    is_mark: bool = False  # it is drawn over the plan, and stops nobody. Without a colour, only the editor shows it
    refers_to: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by another list's key: its keys that name one
    floor_keys: tuple[str, ...] = ("floor",)  # its keys that name floors
    form: dict[str, tuple[str, str]] = field(default_factory=dict)  # the editor's numbers: by key, a label and a unit

    @property
    def is_placed(self) -> bool:
        return issubclass(self.schema, PlacedTable)

    @property
    def is_connector(self) -> bool:
        return not (self.is_placed or self.is_mark)


class Section(NamedTuple):
    """A single table in a scenario, such as [fire]."""

    key: str
    schema: type[Table]
    version: int
    has_people: bool = False  # with it, a scenario needs no crowds


class Implied(NamedTuple):
    """An exit or a crowd that one of a feature's tables stands for."""

    key: Literal["exits", "crowds"]
    values: Mapping[str, Any]
    origin: str  # the dotted key that findings about it name


class Shelter(NamedTuple):
    """The names by which results tell of those whose journey has ended at one of a feature's places."""

    headcount: str  # how many they are, in the summary and the series
    time: str  # when each came there, in the table of people

    @property
    def where(self) -> str:
        return self.headcount.replace("_", " ")


class ResultTable(NamedTuple):
    """A CSV file of a results folder. The feature, the model and `Results` each have a method of its name."""

    name: str
    columns: list[str]
    text_columns: tuple[str, ...]
    counted_in: str  # the key of the summary that is empty if there is no such file

    @property
    def file(self) -> str:
        return f"{self.name}.csv"


class Part(NamedTuple):
    """A row in the report's table of the building."""

    name: str
    kind: str
    floor: str | None  # or other words for where it is
    width: float | None
    notes: tuple[str | None, ...]


class SmokeFilm(Protocol):
    """Coarse pictures of the smoke, for the app, the report's animation and films."""

    extent: tuple[float, float, float, float]  # west, east, south and north in the plan

    def at(self, time: float) -> Array:
        """Give by floor, row and column how thick it looks, from 0 to 254, or UNKNOWN_SMOKE."""
