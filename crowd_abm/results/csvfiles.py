"""CSV files in which users' names stay text, also in a spreadsheet."""

import re
from pathlib import Path

import pandas as pd

from crowd_abm.saving import replacing

# A leading apostrophe keeps a spreadsheet from running a cell as a formula. Text that starts with
# an apostrophe gets one too, so that reading can always take the first one off.
_RISKY_START = re.compile(r"^(?=\s*[=+\-@]|['\t\r])")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    table = table.rename(columns=_guard)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(_guard)
    with replacing(path) as draft:
        table.to_csv(draft, index=False, float_format="%.12g", encoding="utf-8", lineterminator="\r\n")


def read_csv(path: Path, text_columns: tuple[str, ...] = ()) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=dict.fromkeys(text_columns, str), keep_default_na=False, na_values=[""])
    for column in set(text_columns) & set(table):
        table[column] = table[column].str.removeprefix("'")
    return table.rename(columns=lambda name: name.removeprefix("'"))


def _guard(cell: object) -> object:
    return _RISKY_START.sub("'", cell) if isinstance(cell, str) else cell
