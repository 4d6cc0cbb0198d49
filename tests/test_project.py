import re
from collections import Counter
from pathlib import Path

import pytest

import crowd_abm
from crowd_abm.cli.parameter_tables import with_current_tables

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_docs_have_current_parameter_tables_and_no_broken_links(page):
    text = page.read_text(encoding="utf-8")
    assert with_current_tables(text) == text, "run `make docs`"
    assert [link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(("package", "above"), [("spaces", "agents|crowd_abm"), ("agents", "crowd_abm")])
def test_imports_point_down(package, above):
    upward = re.compile(rf"^\s*(from|import) ({above})\b", re.MULTILINE)
    assert [path for path in (ROOT / package).rglob("*.py") if upward.search(path.read_text(encoding="utf-8"))] == []


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in crowd_abm.__all__ if not getattr(crowd_abm, name) or name not in manual] == []


def test_the_commands_in_the_manual_work_in_cmd_exe():
    """It knows neither single quotes nor a backslash at the end of a line."""
    root = Path(__file__).parents[1]
    text = "".join(page.read_text() for page in [root / "README.md", *root.glob("docs/*.md")])
    commands = re.findall(r"(?:^    |`)((?:crowd-abm|pip|dask) [^`#\n]*)", text, re.MULTILINE)
    assert len(commands) > 20
    assert [command for command in commands if re.search(r"[ =]'|\\$", command)] == []


def sources(*suffixes):
    paths = (path for package in ("agents", "crowd_abm", "spaces") for path in (ROOT / package).rglob("*"))
    return [path for path in paths if path.suffix in suffixes]


def test_no_folder_has_over_14_python_files():
    counts = Counter(path.parent for path in [*sources(".py"), *(ROOT / "tests").rglob("*.py")])
    assert [folder for folder, count in counts.items() if count > 14] == []


def test_outside_their_folder_refuges_are_named_only_where_they_are_registered_or_used():
    """Teams take people to them, and the built-in ward has one."""
    everything = sources(".py", ".pyi", ".js", ".jinja", ".css")
    outside = [path for path in everything if not {"refuges", "teams"} & set(path.parts)]
    naming = {path.name for path in outside if "refuge" in path.read_text(encoding="utf-8").lower()}
    assert naming == {"registry.py", "emergencies.py", "models.py"}
