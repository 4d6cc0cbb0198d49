"""Work as the part of an address after its #, such as scenario=room&seed=3&set=crowds.0.count=50."""

import json
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl, quote

from crowd_abm.app.editing.draft import blank
from crowd_abm.app.files.uploads import checked_data
from crowd_abm.app.files.work import Work, settings_between, with_settings
from crowd_abm.app.teaching.catalogue import Catalogue
from spaces.errors import ScenarioError

LONGEST = 30_000  # characters
SOURCES = ("scenario", "lesson", "file")


def link_of(work: Work, catalogue: Catalogue) -> str:
    """Give nothing for work that is too large for an address."""
    source = work.source if work.source in catalogue else ""
    try:
        start = catalogue.work(source) if source else Work(blank())
    except ScenarioError:
        source, start = "", Work(blank())
    settings = {key: own for key, own in settings_between(start.data, work.data).items() if key != "run.seed"}
    pairs = [source.partition("=")[::2]] * bool(source) + [("seed", str(work.data.get("run", {}).get("seed", 1)))]
    pairs += [("set", _as_text(*setting)) for setting in settings.items() if setting[1] not in ([], {}, "") or source]
    if work.other != start.other:
        pairs += [("compare", "off" if work.other is None else "on")]
        pairs += [("b", _as_text(*setting)) for setting in (work.other or {}).items()]
    link = "&".join(f"{name}={quote(text, safe='=:,')}" for name, text in pairs)
    return link if len(link) <= LONGEST else ""


def work_of(link: str, catalogue: Catalogue) -> Work:
    if len(link) > LONGEST:
        raise ScenarioError(f"it has over {LONGEST:,} characters.")
    pairs = parse_qsl(link, keep_blank_values=True)
    for name in (name for name, _ in pairs if name not in (*SOURCES, "seed", "set", "compare", "b")):
        raise ScenarioError(f"it has a part {name[:100]!r}, which means nothing here.")
    given, sources = dict(pairs), [f"{name}={value}" for name, value in pairs if name in SOURCES]
    settings, other = (dict(_setting(text) for name, text in pairs if name == own) for own in ("set", "b"))
    is_drawn = not sources and any(key.startswith("floor") for key in settings)
    start = Work.opening(blank()) if is_drawn else catalogue.work(sources[0] if sources else catalogue.first)
    settings |= {"run.seed": _value(given["seed"])} if "seed" in given else {}
    data = checked_data(with_settings(start.data, settings))
    if given.get("compare") == "off":
        return replace(start, data=data, other=None)
    return replace(start, data=data, other=other if other or "compare" in given else start.other)


def _as_text(key: str, value: Any) -> str:
    return f"{key}={value if _value(str(value)) == value and isinstance(value, str) else json.dumps(value)}"


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise ScenarioError(f"{text[:100]!r} should be KEY=VALUE.")
    return key, _value(value)


def _value(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text
