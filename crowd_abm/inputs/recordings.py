"""Tell a recording of trajectories from a floor plan."""

import re
from contextlib import suppress
from pathlib import Path

from crowd_abm.inputs.compressed import unpacked
from crowd_abm.inputs.plans.reading import MODELS
from spaces.errors import ScenarioError

PLANS = (".dxf", ".dwg", ".geojson", ".wkt", *MODELS)
SQLITE, HDF5 = b"SQLite format 3", b"\x89HDF"
HEAD = 100_000  # bytes
_PLAN = re.compile(rb'^(?![#*]).*(?:(?:POLYGON|LINESTRING)[ ZM]*\(|ISO-10303|"coordinates"|^SECTION)', re.I | re.M)
_ROW = re.compile(rb"^(?:[^\d\n]*\d[\d.]*(?![\d.])){4}", re.M)  # a row has four numbers or more


def is_a_recording(path: Path) -> bool:
    if path.is_dir():
        return (path / "summary.json").is_file()
    with suppress(OSError, ScenarioError):  # reading it as a plan will say what is wrong
        if path.suffix.lower() not in PLANS:
            with unpacked(path) as plain, plain.open("rb") as file:
                head = file.read(HEAD).replace(b"\0", b"")  # which UTF-16 has between the letters
            has_positions = b'"position"' in head if b"{" in head[:10] else _ROW.search(head)
            return head.startswith((SQLITE, HDF5)) or bool(has_positions and not _PLAN.search(head))
    return False
