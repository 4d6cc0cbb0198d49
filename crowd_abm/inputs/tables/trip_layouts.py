"""The layouts in which operators keep trips: a list, a list with a column for each period, and matrices."""

import re
from collections.abc import Iterator

import pandas as pd

from crowd_abm.inputs.notes import Doubt, note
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
_CORNER = re.compile(r"(?:from|to|origins?|destinations?)(?:\s*[^\w\s].*| to| from)?|o\W*d", re.IGNORECASE)
_RULE = re.compile(r"[-=+:|\s]*")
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
    if "count" in cells and (is_lacking := cells["count"].str.fullmatch(NOTHING) & (cells["to"] != "")).any():
        note(Doubt(f"line {cells.index[is_lacking][0]} has no count, so nobody makes that trip."))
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
    if cells == headings or _RULE.fullmatch(line):
        return ""
    if line.lstrip().startswith("#"):
        is_a_row = re.match(r"\s*#\d", line) and len(cells) == len(headings)
        return delimiter.join([f'"{cells[0]}"', line.partition(delimiter)[2]]) if is_a_row else ""
    if len(list(filter(None, cells))) == 1 and len(cells) < len(headings) and line.count('"') % 2 == 0:
        note(f"line {number} is taken for a remark: {line[:60]!r}.")
        return ""
    return line


def _is_a_time(heading: str) -> bool:
    return by_the_clock(heading) is not None or bool(ends_of(heading)[1])


def _as_matrices(lines: list[str]) -> Cells:
    """Read matrices with a row for each origin. Each has its period in a title, or in columns of its own."""
    delimiter = max(
        DELIMITERS, key=lambda own: sum(_has_counts(split_cells(one, own, 0, False)) for one in lines[:2000])
    )
    rows = {
        n: split_cells(line, delimiter, n, strict=False) for n, line in enumerate(lines, 1) if not _RULE.fullmatch(line)
    }
    rows = {
        n: own[1:] if delimiter == "|" and lines[n - 1].startswith("|") else own for n, own in rows.items() if any(own)
    }
    matrices = [_trips_in(*own) for own in _matrices_among(rows)]
    if not matrices:
        raise ScenarioError(
            "no line names the columns from, to and count, and it is no matrix of origins and destinations. "
            "Put a header above the rows."
        )
    return pd.concat([trips for trips, _ in matrices]).fillna(""), matrices[0][1], delimiter


def _has_counts(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(_COUNT.fullmatch, cells)) and 2 * sum(map(_is_a_count, cells)) >= len(cells)


def _is_a_count(cell: str) -> bool:
    return bool(_COUNT.fullmatch(cell) or NOTHING.fullmatch(cell))


def _matrices_among(rows: dict[int, list[str]]) -> Iterator[tuple[str, list[str], dict[int, list[str]]]]:
    """Give each matrix's title, its header and its rows by line number."""
    title, header, body = "", list[str](), dict[int, list[str]]()
    for number, cells in rows.items():
        named = [cell for cell in cells[1:] if cell]
        has_a_corner = any(map(_CORNER.fullmatch, cells)) or not (cells[0] or header)
        if named and (has_a_corner or not any(map(_is_a_count, named))):
            yield from [(title, header, body)] * bool(body)
            title, header, body = f"{title}\n{' '.join(header)}" if not body else "", cells, {}
        elif header and named:
            body[number] = cells
        elif len(cells) > 1 and body and not period_in(cells[0]):
            continue  # an origin with no trips
        else:
            yield from [(title, header, body)] * bool(body)
            title, header, body = f"{title * (not body)}\n{' '.join(cells)}", [], {}
    yield from [(title, header, body)] * bool(body)


def _trips_in(title: str, header: list[str], rows: dict[int, list[str]]) -> tuple[pd.DataFrame, dict[str, str]]:
    """Give a matrix's trips, and the units of its times. Its header may lack the corner."""
    width = max(map(len, rows.values()))
    header = [""] * (len(header) == width - 1 and not _CORNER.fullmatch(header[0])) + header
    for number, cells in rows.items():
        if any(cells[len(header) :]) or any(header[len(cells) :]):
            raise ScenarioError(f"line {number}: it has {len(cells)} values, but the header has {len(header)}.")
    table = pd.DataFrame(list(rows.values()), list(rows), dtype=str).reindex(columns=range(len(header))).fillna("")
    named = [column_named(heading, SPELLINGS) for heading in header]
    if "count" in dict(named):
        raise ScenarioError("it has a column of counts, but none for where people go from, or to. Name both.")
    times = {name: column for column, (name, _) in enumerate(named) if name in TIMES}
    others = [column for column in table if column not in times.values()]
    origin = next((column for column in others if _CORNER.fullmatch(header[column])), others[0])
    given = table[list(times.values())].set_axis(list(times), axis=1)
    given = given if times else given.assign(period=period_in(f"{title}\n{header[origin]}"))
    ends, trips = ("to", "from") if re.match(r"to|dest", header[origin].lower()) else ("from", "to"), []
    for column in (own for own in others if own != origin):
        if table[column].map(_is_a_count).any():
            trips.append(given.assign(**{ends[0]: table[origin], ends[1]: header[column], "count": table[column]}))
        else:
            note(f"the column {header[column]!r} has no counts, and is not used.")
    if not trips:
        raise ScenarioError("it has no trips.")
    return pd.concat(trips), {name: unit for name, unit in named if unit and name in TIMES}
