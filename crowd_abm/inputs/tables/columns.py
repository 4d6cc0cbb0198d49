"""Tables of text, as spreadsheets, trackers and people write them."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spaces.errors import ScenarioError
from spaces.kernels.jit import Array

DELIMITERS = (";", "\t", ",", "|", " ")
MOST_TITLE_LINES = 200
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_HEADING = re.compile(r"(.*?)(?:\s*[(\[/]\s*(.*?)\s*[)\]]?|[ _](?:in )?([cm]?m|m?s))?")
_UNIT = re.compile(r"[(\[]?(?:[ckm]?m|ft|in|s|sec|ms|min)(?:/[sh])?[)\]]?")
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|NV\b|#+\s*[,;\t])")  # but no spreadsheet's error, such as #DIV/0!
_NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
Spellings = Mapping[str, Sequence[str]]
"""For each column, its other names: in lower case, with letters and digits only."""


@dataclass(frozen=True)
class Columns:
    cells: pd.DataFrame  # text, by line number and known column
    units: dict[str, str]  # as the header gives them
    unknown: list[str]  # the other headings
    title: str  # all that stands above the first row
    delimiter: str

    def numbers(self, *names: str, optional: Sequence[str] = ()) -> Array:
        """Give the numbers by column and row. An empty cell in an `optional` column gives NaN."""
        cells = pd.concat([self.cells[name] for name in names], keys=names).str.replace("\u2212", "-")
        wrong = ~cells.str.fullmatch(_NUMBER) & ~((cells == "") & cells.index.get_level_values(0).isin(optional))
        for (name, line), cell in cells[wrong].head(1).items():
            raise ScenarioError(f"line {line}: {name} must be a number, not {cell[:40]!r}.")
        self._refuse_doubtful_commas(cells)
        values = cells.str.replace(",", ".").replace("", "nan").to_numpy(object).astype(float)
        for (name, line), cell in cells[abs(values) > 1e15].head(1).items():
            raise ScenarioError(f"line {line}: {name} is too large: {cell[:40]!r}.")
        return np.reshape(values, (len(names), -1))

    def _refuse_doubtful_commas(self, cells: pd.Series) -> None:
        commas = cells[cells.str.contains(",", regex=False)]
        if commas.empty:
            return
        line, cell = commas.index[0][1], commas.iloc[0]
        if len(points := cells[cells.str.contains(".", regex=False)]):
            raise ScenarioError(
                f"line {line} has a decimal comma ({cell}) and line {points.index[0][1]} a point ({points.iloc[0]}), "
                "so one may separate thousands. Use one decimal mark, and no other."
            )
        if self.delimiter != ";" and commas.str.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}").all():
            raise ScenarioError(f"line {line}: the comma in {cell} may mark decimals or thousands. Use decimal points.")


def read_columns(
    text: str, spellings: Spellings, needed: Sequence[str], headless: Sequence[str] = (), perhaps: Sequence[str] = ()
) -> Columns:
    """Find the header, which has the `needed` columns.

    A table with no header at all starts with `headless`, and goes on with `perhaps` if it is wide enough.
    """
    lines = text.replace("\u00a0", " ").split("\n")
    start, headings, delimiter = _find_header(lines, spellings, needed)
    if not headings and not headless:
        raise ScenarioError(f"no line names the columns {' and '.join(needed)}. Put a header above the rows.")
    # A header in a comment need not be laid out like the rows, and need not name all their columns.
    strict = bool(headings) and not lines[start - 1].lstrip().startswith("#")
    if not strict:
        start = next((n for n in range(start, len(lines)) if _is_row(lines[n])), len(lines))
        delimiter = _delimiter_of("".join(lines[start : start + 1]))
    if not headings:
        _refuse_unknown_header(lines, start, delimiter, spellings, needed)
        first = split_cells("".join(lines[start : start + 1]), delimiter, start + 1)[len(headless) :]
        headless = [
            *headless,
            *(name for name, cell in zip(perhaps, first, strict=False) if re.fullmatch(_NUMBER, cell)),
        ]
    named = [column_named(heading, spellings) for heading in headings or headless]
    for name in (name for name in spellings if [name for name, _ in named].count(name) > 1):
        raise ScenarioError(f"two columns stand for {name}. Keep one.")
    rows = dict(_rows(lines, start, delimiter))
    if headings and rows and _is_units(next(iter(rows.values())), [name in spellings for name, _ in named]):
        units = [cell.strip("()[]-# ").lower() for cell in rows.pop(min(rows))] + [""] * len(named)
        named = [(name, below or unit) for (name, unit), below in zip(named, units, strict=False)]
    if not strict:  # a header in a comment may also name columns that the rows lack
        widest = max(map(len, rows.values()), default=0)
        named = [("", "") if k >= widest and name in perhaps else (name, unit) for k, (name, unit) in enumerate(named)]
    last_known = max(k for k, (name, _) in enumerate(named) if name in spellings)
    _check_widths(rows, len(named) if strict else last_known + 1, strict)
    columns = {name: [row[k] for row in rows.values()] for k, (name, _) in enumerate(named) if name in spellings}
    return Columns(
        pd.DataFrame(columns, list(rows), dtype=str),
        {name: unit for name, unit in named if unit and name in spellings},
        [heading for heading, (name, _) in zip(headings, named, strict=False) if name not in spellings],
        "\n".join(lines[:start]),
        delimiter,
    )


def _find_header(lines: list[str], spellings: Spellings, needed: Sequence[str]) -> tuple[int, list[str], str]:
    """Find the header's line number, its headings and their delimiter. Of several in the title, the last counts."""
    header: tuple[int, list[str], str] = 0, [], ""
    for number, line in enumerate(lines[:MOST_TITLE_LINES], 1):
        if header[1] and _is_row(line):
            break
        for delimiter in DELIMITERS:
            headings = split_cells(
                re.sub(r" +(?=[(\[])", "", line[:10_000].lstrip("# ")), delimiter, number, strict=False
            )
            if set(needed) <= {column_named(heading, spellings)[0] for heading in headings}:
                while not headings[-1]:
                    headings.pop()
                header = number, headings, delimiter
                break
    return header


def _refuse_unknown_header(
    lines: list[str], start: int, delimiter: str, spellings: Spellings, needed: Sequence[str]
) -> None:
    """Words above the columns may put them in another order, so they are never passed over."""
    width = len(split_cells("".join(lines[start : start + 1]), delimiter, start + 1))
    for number, line in [(number, line) for number, line in enumerate(lines[:start], 1) if line.strip()][-2:]:
        words = [word for word in split_cells(line[:10_000].lstrip("# "), delimiter, number, strict=False) if word]
        known = sum(column_named(word, spellings)[0] in spellings for word in words)
        is_title = _COMMENT.match(line) or (delimiter == " " and any(re.fullmatch(_NUMBER, word) for word in words))
        if len(words) == width and (known > 1 or not is_title):
            raise ScenarioError(
                f"line {number}: the headings {', '.join(words)[:200]} do not name {' and '.join(needed)}. "
                "Rename them, or delete the line if it is a title."
            )


def column_named(heading: str, spellings: Spellings) -> tuple[str, str]:
    """Find the column that a heading such as "Pos X (cm)" stands for, and its unit."""
    match = _HEADING.fullmatch(heading[:100].lower())
    word, unit = (re.sub(r"[\W_]", "", match[1]), match[2] or match[3] or "") if match else ("", "")
    return next((name for name, others in spellings.items() if word in others), word), unit


def _is_units(row: list[str], wanted: list[bool]) -> bool:
    cells = [cell for cell, is_wanted in zip(row, wanted, strict=False) if is_wanted]
    return any(map(_UNIT.fullmatch, cells)) and not any(re.search(r"\d", cell) for cell in cells)


def _is_row(line: str) -> bool:
    """Tell whether a line has more numbers than words. A title has not, and a row has even if a cell is damaged."""
    words = re.findall(r"""[^\s",;|]+""", line[:10_000])
    return 2 * sum(bool(re.fullmatch(_NUMBER, word)) for word in words) > max(2, len(words)) and not _COMMENT.match(
        line
    )


def _delimiter_of(row: str) -> str:
    words = row.split()
    spaced = len(words) > 1 and not words[0].endswith(",")
    return ";" if ";" in row else "|" if "|" in row else " " if spaced else ","


def split_cells(line: str, delimiter: str, number: int, strict: bool = True) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]
    line = " ".join(line.split()) if delimiter == " " else line.rstrip(" ")
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=strict))
        ]
    except csv.Error as error:
        raise ScenarioError(f"line {number}: its quotes do not pair up ({error}).") from None


def _rows(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines[start:], start + 1):
        if not _COMMENT.match(line):
            cells = split_cells(line.partition(" #")[0] if delimiter == " " else line, delimiter, number)
            if any(cells):
                yield number, cells


def _check_widths(rows: dict[int, list[str]], named: int, strict: bool) -> None:
    """Refuse a row of the wrong width. A cell too few or too many would silently shift the columns after it."""
    width, others = (named, "the header has") if strict else (max([named, *map(len, rows.values())]), "others have")
    for number, row in rows.items():
        if len(row) < width or any(row[width:]):
            cure = "Leave no cell out." if len(row) < width else "With decimal commas, separate cells by semicolons."
            raise ScenarioError(f"line {number}: it has {len(row)} values, but {others} {width}. {cure}")
