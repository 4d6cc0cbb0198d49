"""The layouts in which operators keep trips: a list, a list with a column for each period, and matrices."""

import re
from collections.abc import Iterator

import pandas as pd

from crowd_abm.inputs.notes import note
from crowd_abm.inputs.tables.clock import by_the_clock, ends_of, period_in
from crowd_abm.inputs.tables.columns import DELIMITERS, MOST_TITLE_LINES, column_named, read_columns, split_cells
from spaces.errors import ScenarioError

SPELLINGS = {
    "from": ("origin", "orig", "o", "source", "fromplace", "entrance", "entry", "von"),
    "to": ("destination", "dest", "d", "target", "toplace", "exit", "nach"),
    "start": ("starttime", "timestart", "timefrom", "fromtime", "begin", "begins", "periodstart", "beginn"),
    "end": ("endtime", "timeend", "timeto", "totime", "until", "ends", "finish", "stop", "periodend", "ende"),
    "period": ("time", "interval", "timeperiod", "timeband", "timeslot", "slot", "zeit"),
    "count": ("people", "persons", "trips", "passengers", "pax", "number", "n", "volume", "demand", "flow", "anzahl"),
    "via": ("way",),
}
TIMES = ("start", "end", "period")
NOTHING = re.compile(r"[-\u2013\u2014.x]*|n/?a|nan", re.IGNORECASE)
_COUNT = re.compile(r"[+-]?\d[\d.,' \u202f]*(?:[eE][+-]?\d+)?")
_TOTAL = re.compile(r"(?:grand |row |column |sub)?(?:totals?|sum|summe|gesamt|all)\b:?|.+ total", re.IGNORECASE)
Cells = tuple[pd.DataFrame, dict[str, str], str]
"""Text by line number and column, the units by column, and the delimiter."""


def read_cells(text: str) -> Cells:
    """Give a row for each count in a table, but for its totals."""
    lines = [line.rstrip("\r") for line in text.replace("\u00a0", " ").split("\n")]
    cells, units, delimiter = _as_a_list(lines) or _as_matrices(lines)
    is_total = cells["from"].str.fullmatch(_TOTAL) | cells["to"].str.fullmatch(_TOTAL)
    for column in (own for own in TIMES if own in cells):
        is_total |= cells[column].str.fullmatch(_TOTAL)
    is_blank = (cells["from"] == "") & (cells["to"] == "") & (cells.drop(columns="count") == "").all(axis=1)
    return cells[~(is_total | is_blank | cells["count"].str.fullmatch(NOTHING))], units, delimiter


def _as_a_list(lines: list[str]) -> Cells | None:
    if (found := _header_of_a_list(lines)) is None:
        return None
    start, delimiter, headings = found
    body = [_kept(line, number, delimiter, headings) for number, line in enumerate(lines[start + 1 :], start + 2)]
    names = [column_named(heading, SPELLINGS)[0] for heading in headings]
    periods = {} if "count" in names else {f"c{n}": own for n, own in enumerate(headings) if _is_a_time(own)}
    renamed = [f"c{n}" if f"c{n}" in periods else own or "_" for n, own in enumerate(headings)]
    header = delimiter.join(f'"{own}"' if delimiter in own else own for own in renamed)
    table = read_columns(
        "\n".join([*[""] * start, header, *body]), SPELLINGS | dict.fromkeys(periods, ()), ("from", "to")
    )
    for heading in (own for own in table.unknown if own != "_" and not _TOTAL.fullmatch(own)):
        note(f"the column {heading!r} is not used. The columns are {', '.join(SPELLINGS)}.")
    cells = table.cells
    if (is_ditto := (cells["from"] == "") & (cells["to"] != "")).any():
        note(f"line {cells.index[is_ditto][0]} has no origin, so it has that of the line above.")
        cells["from"] = cells["from"].mask(is_ditto).ffill().fillna("")
    if periods:
        places = cells.drop(columns=list(periods))
        cells = pd.concat([places.assign(period=own, count=cells[key]) for key, own in periods.items()])
    elif not set(TIMES) & set(cells):
        cells["period"] = period_in("\n".join(lines[:start]))
    return cells, table.units, delimiter


def _header_of_a_list(lines: list[str]) -> tuple[int, str, list[str]] | None:
    """Find its line, its delimiter and its headings. The words of a title may look like a header with spaces."""
    for delimiter in DELIMITERS:
        found = []
        for number, line in enumerate(lines[:MOST_TITLE_LINES]):
            headings = split_cells(re.sub(r" +(?=[(\[])", "", line.lstrip("# ")), delimiter, number + 1, strict=False)
            names = [column_named(heading, SPELLINGS)[0] for heading in headings]
            has_counts = "count" in names or any(map(_is_a_time, headings))
            is_prose = delimiter == " " and not all(
                n in SPELLINGS or _is_a_time(h) for n, h in zip(names, headings, strict=True)
            )
            if {"from", "to"} <= set(names) and has_counts and not is_prose:
                found.append((number, delimiter, headings))
        if found:
            return found[0]
    return None


def _kept(line: str, number: int, delimiter: str, headings: list[str]) -> str:
    """Blank out a rule, a repeated header or a remark. A name may begin with #, so a full row is no comment."""
    cells = split_cells(line, delimiter, number, strict=False)
    if cells == headings or re.fullmatch(r"[-=+:|\s]*", line):
        return ""
    if line.lstrip().startswith("#"):
        is_a_row = re.match(r"\s*#\d", line) and len(cells) == len(headings)
        return delimiter.join([f'"{cells[0]}"', line.partition(delimiter)[2]]) if is_a_row else ""
    if len(list(filter(None, cells))) == 1 and len(cells) < len(headings):
        note(f"line {number} is taken for a remark: {line[:60]!r}.")
        return ""
    return line


def _is_a_time(heading: str) -> bool:
    return by_the_clock(heading) is not None or bool(ends_of(heading)[1])


def _as_matrices(lines: list[str]) -> Cells:
    """Read matrices with a row for each origin. Each has its period in a title, or in columns before the origin."""
    delimiter = max(
        DELIMITERS, key=lambda own: sum(_is_of_counts(split_cells(one, own, 0, False)) for one in lines[:2000])
    )
    rows = {
        n: split_cells(line, delimiter, n, strict=False)
        for n, line in enumerate(lines, 1)
        if not re.fullmatch(r"[-=+:|\s]*", line)
    }
    rows = {n: cells[1:-1] if delimiter == "|" and lines[n - 1].startswith("|") else cells for n, cells in rows.items()}
    trips = list(_trips_in({n: cells for n, cells in rows.items() if any(cells)}, lines))
    if not trips:
        raise ScenarioError(
            "no line names the columns from, to and count, and it is no matrix of origins and destinations. "
            "Put a header above the rows."
        )
    units = {name: unit for name, unit in trips[0][2] if unit and name in TIMES}
    return pd.DataFrame([own[1] for own in trips], [own[0] for own in trips], dtype=str).fillna(""), units, delimiter


def _is_of_counts(cells: list[str]) -> bool:
    return (
        len(cells) > 1
        and any(map(_COUNT.fullmatch, cells[1:]))
        and bool(_COUNT.fullmatch(cells[-1]) or NOTHING.fullmatch(cells[-1]))
    )


def _trips_in(
    rows: dict[int, list[str]], lines: list[str]
) -> Iterator[tuple[int, dict[str, str], list[tuple[str, str]]]]:
    header: list[str] = []
    title, width = "", max((len(cells) for cells in rows.values() if _is_of_counts(cells)), default=0)
    for number, cells in rows.items():
        named = [column_named(cell, SPELLINGS) for cell in header]
        times = [name for name, _ in named if name in TIMES]
        counts = cells[len(times) + 1 :]
        if _is_a_header(cells, width, is_first=not header):
            header, title = [""] * (width - len(cells)) + cells, f"{title}\n{cells[0]}"
        elif (
            header and counts and all(_COUNT.fullmatch(own) or NOTHING.fullmatch(own) for own in counts) and any(counts)
        ):
            if len(cells) != len(header):
                raise ScenarioError(f"line {number}: it has {len(cells)} values, but the header has {len(header)}.")
            keys = [name if name in TIMES else "from" for name, _ in named[: len(times) + 1]]
            given = {"period": period_in(title)} if not times else {}
            given |= dict(zip(keys, cells, strict=False))
            is_turned = re.match(r"(?:to|dest\w*)\b", header[keys.index("from")].lower())
            for place, count in zip(header[len(keys) :], counts, strict=True):
                ends = {"from": place, "to": given["from"]} if is_turned else {"to": place}
                yield number, given | ends | {"count": count}, named
        elif header and len(cells) == len(header) and any(map(_COUNT.fullmatch, counts)):
            raise ScenarioError(f"line {number}: a count must be a number, in {lines[number - 1][:60]!r}.")
        else:
            title += "\n" + " ".join(cells)


def _is_a_header(cells: list[str], width: int, is_first: bool) -> bool:
    """Tell whether a row names the destinations. If they are numbers, its corner must be empty or say what it is."""
    if len(cells) not in (width, width - 1) or not all(cells[max(1, len(cells) - 2) :]) or len(cells) < 2:
        return False
    has_a_corner = re.fullmatch(r"(?:from|to|orig|dest|o\W*d\b).*", cells[0].lower()) or (is_first and not cells[0])
    return bool(has_a_corner) or not any(
        _COUNT.fullmatch(cell) or NOTHING.fullmatch(cell) for cell in cells[1:] if cell
    )
