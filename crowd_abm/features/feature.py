"""All the ways in which a feature can take part. docs/development.md shows how to add one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import shapely

from agents.choice.routes import Timetabled
from agents.fuzzy_logic.rulebook import Rulebook, Signatures
from agents.journeys.conditions import Conditions
from agents.journeys.journeys import Journeys
from agents.journeys.parts import JourneyPart
from agents.own_columns import States
from agents.pedestrian import Pedestrian
from crowd_abm.features.kinds import Implied, Part, ResultTable, Section, Shelter, SmokeFilm, TableKind
from crowd_abm.findings import Finding, Kind
from crowd_abm.schema.drafting import Data, Drafting, Points, area_of, written
from crowd_abm.schema.forms import Control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import CrowdTable, StoreyTable, Table
from spaces.building.building import Building
from spaces.building.gate_line import GateLineShape
from spaces.building.needs import Needs
from spaces.kernels.jit import Array
from spaces.space import Space
from spaces.surfaces.atlas import Atlas
from spaces.surfaces.connectors import Shaft


@dataclass(frozen=True)
class Run:
    """What a feature is built from. Its `setup` has the repeated floors written out, and shapes in the atlas."""

    setup: CoreTables
    space: Space
    journeys: Journeys
    conditions: Conditions
    needs: list[Needs]  # the column "own_needs" has indices into this
    rng: np.random.Generator
    classes: Sequence[type[Pedestrian]]  # by crowd
    agents: Mapping[int, Pedestrian]  # by row: those on the floor
    rulebooks: list[Rulebook]  # of the walking models and exit choices in use; a feature adds its own
    profiles: Sequence[str]  # the column "profile" has indices into this
    features: dict[str, Any] = field(default_factory=dict)  # by name: those that have been built so far
    timetabled: list[Timetabled] = field(default_factory=list)  # for the route choice; a feature may add its own


class Feature(JourneyPart):
    """Override what you need. Class methods work on a scenario or a stored result, and an instance serves one run.

    Every run builds every feature, so that its results always have the same keys. A step calls the methods of
    `JourneyPart`, and only if `is_in_use` is true.
    """

    name: ClassVar[str]
    kind: ClassVar[TableKind | None] = None
    section: ClassVar[Section | None] = None
    crowd_keys: ClassVar[type[Table] | None] = None
    """Keys that it adds to [[crowds]]."""
    exit_lists: ClassVar[tuple[str, ...]] = ()
    """Those of them that list exits by name."""
    shelter: ClassVar[Shelter | None] = None
    """Set this if those who have no way out end their journey at its places."""
    model_attributes: ClassVar[tuple[str, ...]] = ()
    """Its properties, and methods without arguments, that `CrowdModel` offers as its own."""
    result_names: ClassVar[tuple[str, ...]] = ()
    """The names of its results that have no colon. No `Column` of a user's may take one."""
    result_tables: ClassVar[tuple[ResultTable, ...]] = ()
    result_files: ClassVar[tuple[str, ...]] = ()
    """The other files that it may write to a results folder."""
    words: ClassVar[Mapping[str, tuple[str, str]]] = {}
    """A name and a unit for each of its dotted keys and figures. For "lift:NAME", the key is "lift"."""
    headline_figures: ClassVar[tuple[str, ...]] = ()
    """Those of its `figures` whose spread over seeds the report shows."""
    rule_signatures: ClassVar[Signatures] = {}
    """How it calls its fuzzy rule bases, which a scenario can then change like any other."""
    report_after: ClassVar[Literal["times", "crowding"] | None] = None
    """The section of the report that the report.html.jinja of its folder follows."""
    results_version = 1
    """The first format version that has all of a run's results, if that is later than its tables'."""

    def __init__(self, run: Run) -> None:
        self.space, self.journeys = run.space, run.journeys
        self.is_in_use = bool(self.tables_in(run.setup))

    # The scenario.

    @classmethod
    def tables_in(cls, setup: CoreTables) -> list[Any]:
        return getattr(setup, cls.kind.key) if cls.kind else []

    @classmethod
    def least_version(cls, setup: CoreTables) -> int:
        """Give the first format version that has all that a scenario uses of it."""
        return cls.kind.version if cls.kind and cls.tables_in(setup) else 1

    @classmethod
    def spelt_out(cls, setup: CoreTables) -> list[Any]:
        """Give its tables with the values of the run's preset written in, as a result stores them."""
        return cls.tables_in(setup)

    @classmethod
    def implied(cls, setup: CoreTables) -> Iterable[Implied]:
        """Give the exits and crowds that its tables stand for. The names in those have not been checked yet."""
        return ()

    @classmethod
    def completed(cls, setup: CoreTables) -> dict[int, dict[str, Any]]:
        """Give by crowd the values that follow from its `start_key`."""
        return {}

    @classmethod
    def files_read(cls, setup: CoreTables) -> list[Path]:
        """List the files that a run reads as it goes, since they are too large to be part of the scenario."""
        return []

    @classmethod
    def stored_in(cls, data: Data, folder: Path) -> Data:
        """Make a result's scenario read its `result_files` in place of those."""
        return data

    @classmethod
    def declared_names(cls, setup: CoreTables) -> dict[str, str]:
        """Give the columns that a scenario's own words name, each with its key. None may hide one of ours."""
        return {}

    @classmethod
    def chains(cls, setup: CoreTables) -> dict[str, States]:
        """Give by name the chains of states that it gives everyone."""
        return {}

    @classmethod
    def rulebook_in(cls, setup: CoreTables) -> Rulebook | None:
        """Give its fuzzy rule bases, if anyone in a scenario decides by them."""
        return None

    @classmethod
    def carries(cls, setup: CoreTables, crowd: CrowdTable, profile: str) -> bool:
        """Tell whether it takes a crowd's people of some profile down stairs, even if they cannot walk."""
        return False

    @classmethod
    def landmarks(cls, setup: CoreTables, atlas: Atlas, radius: float) -> dict[str, shapely.Geometry]:
        """Give by name the places that routes must lead to, besides those of its tables."""
        return {}

    @classmethod
    def fixes_route(cls, setup: CoreTables, crowd: CrowdTable) -> bool:
        """Tell whether it keeps a crowd to the shortest way, whatever the queues."""
        return False

    @classmethod
    def place_names(cls, table: Any) -> list[str]:
        """Name the places at which the walk to one of its tables can end."""
        return [table.name]

    @classmethod
    def barriers(cls, setup: CoreTables, floor: str | None = None) -> list[GateLineShape]:
        """Give what it stands on a floor, or on all, that only those whom it serves can pass."""
        return []

    @classmethod
    def furniture(cls, setup: CoreTables, floor: str) -> list[shapely.Geometry]:
        """Give the parts of a floor's plan that routes go round, and in which it moves people itself."""
        return []

    @classmethod
    def paths_in_furniture(cls, setup: CoreTables, floor: str) -> list[shapely.LineString]:
        """Give the lines along which people walk in its `furniture`, out to the open floor."""
        return []

    @classmethod
    def shafts(cls, setup: CoreTables) -> list[Shaft]:
        """Give the shafts by which it connects floors."""
        return []

    def starting_spots(self) -> dict[int, Array]:
        """Give by crowd the points at which its people start, if it places them itself."""
        return {}

    # The checks, in the order in which they are made.

    @classmethod
    def check_tables(cls, setup: CoreTables) -> Iterable[Finding]:
        """Check its keys against the other tables."""
        return ()

    @classmethod
    def check_floor(cls, setup: CoreTables, floor: str, area: shapely.Geometry) -> Iterable[Finding]:
        """Check that its barriers fit on a floor."""
        return ()

    @classmethod
    def check_spaces(cls, setup: CoreTables, models: Sequence[str], spaces: Sequence[type[Space]]) -> Iterable[Finding]:
        """Check that it works in each crowd's kind of space."""
        if cls.kind and cls.kind.is_furniture and cls.tables_in(setup) and not spaces[0].takes_furniture:
            problem = f"{spaces[0].description} cannot have {cls.kind.key}. Choose a continuous walking model."
            yield Finding(Kind.INVALID, cls.kind.key, problem)

    @classmethod
    def check_building(cls, setup: CoreTables, building: Building, people: Array) -> Iterable[Finding]:
        """Check it against the building and the bodies, before anyone is placed."""
        return ()

    def check_parts(self) -> Iterable[Finding]:
        """Check what it has built."""
        return ()

    def check_start(self) -> Iterable[Finding]:
        """Warn of what shows once those who are there at the start have set off."""
        return ()

    @classmethod
    def drawn_by_check(cls, setup: CoreTables, floor: StoreyTable) -> dict[str, shapely.Geometry]:
        """Give by name the outlines that `check` adds to a floor's plan."""
        return {}

    # The results.

    def series(self) -> dict[str, Callable[[], Any]]:
        """Give a picklable function for each of its time series."""
        return {}

    def summary(self) -> dict[str, Any]:
        return {}

    def cautions(self) -> Iterable[str]:
        """Say what the evacuation time does not do justice to."""
        return ()

    def people_columns(self) -> dict[str, dict[str, Any]]:
        """Give its columns for the table of people, under the name of the column that they come before, or ""."""
        return {}

    def write_files(self, folder: Path) -> None:
        """Write its `result_files`."""

    def shelter_times(self) -> Array:
        """Give by row the time at which someone came to its `shelter`, or NaN."""
        raise NotImplementedError

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        """Pick from a run's summary its columns for a sweep's table of runs."""
        return {}

    @classmethod
    def text_columns(cls, summary: Mapping[str, Any]) -> list[str]:
        """Name those of its columns in a stored table of people that hold names."""
        return []

    @classmethod
    def charts(cls, summary: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
        """Give the title and unit of the report's chart for a series, or for all that begin with a key like "lift:"."""
        return {}

    @classmethod
    def verdict(cls, summary: Mapping[str, Any]) -> str:
        """Give its main finding in a sentence, for the command line."""
        return ""

    @classmethod
    def pictures(cls, results: Any, plans: Sequence[Any]) -> Iterable[tuple[str, Any]]:
        """Draw figures, each with its name, from `Results` and each floor's `PlanDrawing`. Its section shows them."""
        return ()

    @classmethod
    def smoke_in(cls, setup: CoreTables, atlas: Callable[[], Atlas]) -> SmokeFilm | None:
        """Give the smoke that it puts in a building, for pictures that are made without a model."""
        return None

    @classmethod
    def parts(cls, setup: CoreTables) -> Iterable[Part]:
        """Describe its tables for the report's assumptions."""
        return ()

    @classmethod
    def doubts(cls, setup: CoreTables) -> Iterable[str]:
        """Say what it assumes or guesses that could make a scenario's result look too good."""
        return ()

    @classmethod
    def traits(cls, crowd: CrowdTable) -> Iterable[str]:
        """Describe its keys of a crowd there."""
        return ()

    # The app. A panel.js in its folder can show what `for_inspector` gives.

    def explain(self, row: int) -> dict[str, Any]:
        """Give what it adds to someone's `explain()`."""
        return {}

    def for_inspector(self, row: int) -> dict[str, Any]:
        return {}

    def for_stage(self) -> dict[str, Any]:
        """Give the browser what stays the same throughout a run. `names` has the values of each of its colourings."""
        return {}

    def for_frame(self, rows: Array) -> dict[str, Any]:
        """Give the browser what changes. An array has an item for each of the people in the frame."""
        return {}

    def for_moment(self, time: float) -> dict[str, Any]:
        """Give the browser what depends on the time alone, and so shows in a replay too."""
        return {}

    @classmethod
    def outline(cls, table: Any) -> tuple[shapely.Geometry, dict[str, Any]]:
        """Give the shape that the app draws for one of its tables, and any more that the drawing needs."""
        assert cls.kind
        return getattr(table, cls.kind.shapes[0]).geometry, {}

    @classmethod
    def shape_on(cls, setup: CoreTables, table: Any, floor: StoreyTable) -> shapely.Geometry | None:
        """Give what a floor's plan shows of one of its tables, if anything."""
        assert cls.kind
        if cls.kind.is_placed:
            return getattr(table, cls.kind.shapes[0]).geometry if table.floor == floor.name else None
        return cls.outline(table)[0] if any(name == floor.name for _, name in table.floors_named()) else None

    @classmethod
    def terraces(cls, setup: CoreTables, floor: StoreyTable) -> Iterable[tuple[shapely.Geometry, float]]:
        """Give the areas that the 3D view shows above a floor, each with its height over it."""
        return ()

    @classmethod
    def settings(cls, setup: CoreTables) -> Iterable[tuple[str, list[Control]]]:
        """Give its controls for the settings panel, by the title of the group that they join or make."""
        return ()

    @classmethod
    def form(cls, data: Data, kind: str, table: Data) -> Iterable[Control]:
        """Give the editor's controls for a selected table of any kind, besides the numbers in its own kind's `form`."""
        return ()

    @classmethod
    def draw(cls, draft: Drafting, points: Points) -> None:
        """Add the table that its tool has drawn."""
        assert cls.kind
        draft.place(cls.kind.key, cls.kind.noun, **{cls.kind.shapes[0]: written(area_of(points))})

    @classmethod
    def welcome(cls, draft: Drafting, kind: str, table: Data) -> None:
        """Fit in a crowd or floor that the editor has just added."""

    @classmethod
    def note_renaming(cls, data: Data, kind: str, names: Mapping[str, str]) -> None:
        """Follow the editor's new names for tables of some kind, in what `refers_to` cannot describe."""
