"""The features. This is the only module that names them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crowd_abm.features.behaviours.feature import Behaviours
from crowd_abm.features.counters.feature import Counters
from crowd_abm.features.demand.feature import Demand
from crowd_abm.features.detours.feature import Detours
from crowd_abm.features.feature import Feature
from crowd_abm.features.fire.feature import Fire
from crowd_abm.features.gates.feature import Gates
from crowd_abm.features.gathering.feature import Gathering
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.knowledge.feature import Knowledge
from crowd_abm.features.lifts.feature import Lifts
from crowd_abm.features.orders.feature import Orders
from crowd_abm.features.refuges.feature import Refuges
from crowd_abm.features.response.feature import Response
from crowd_abm.features.rules.feature import Rules
from crowd_abm.features.searching.feature import Searching
from crowd_abm.features.seating.feature import Seating
from crowd_abm.features.signs.feature import Signs
from crowd_abm.features.stops.feature import Stops
from crowd_abm.features.teams.feature import Teams
from crowd_abm.features.timekeeping.feature import Timekeeping
from crowd_abm.features.trains.feature import Trains
from crowd_abm.schema.scenario import CoreTables

FEATURES: tuple[type[Feature], ...] = (
    Groups,
    Knowledge,
    Lifts,
    Stops,
    Gates,
    Trains,
    Demand,
    Counters,
    Seating,
    Detours,
    Refuges,
    Behaviours,
    Response,
    Signs,
    Searching,
    Fire,
    Rules,
    Orders,
    Teams,
    Gathering,
    Timekeeping,
)
"""They are built, and called in each step, in this order. So one that uses another comes after it."""

BY_KEY = {feature.kind.key: feature for feature in FEATURES if feature.kind}
KINDS = {feature.kind.key: feature.kind for feature in FEATURES if feature.kind}
"""These two are by the key of the features' tables in a scenario."""
SECTIONS = {feature.section.key: feature.section for feature in FEATURES if feature.section}
SHELTERS = {feature.kind: feature.shelter for feature in FEATURES if feature.kind and feature.shelter}
START_KEYS = {key: kind.start_key for key, kind in KINDS.items() if kind.start_key}
EXIT_KINDS = ["exits", *(key for key, kind in KINDS.items() if kind.is_exit)]
EXIT_LISTS = [key for feature in FEATURES for key in feature.exit_lists]
RESULT_TABLES = [table for feature in FEATURES for table in feature.result_tables]
RESULT_FILES = [name for feature in FEATURES for name in feature.result_files]


def files_read(setup: CoreTables) -> list[Path]:
    """List the files that a run of a scenario reads as it goes."""
    return [path for feature in FEATURES for path in feature.files_read(setup)]


def verdicts(summary: Mapping[str, Any]) -> list[str]:
    """List the features' main findings about a run."""
    return [text for feature in FEATURES if (text := feature.verdict(summary))]
