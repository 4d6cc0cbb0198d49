"""CSV files in which users' names stay text, also in a spreadsheet."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd

from crowd_abm.saving import replacing

CHUNK = 100_000  # rows
# A leading apostrophe keeps a spreadsheet from running a cell as a formula. Text that starts with
# an apostrophe gets one too, so that reading can always take the first one off.
_RISKY_START = re.compile(r"^(?=\s*[=+\-@]|['\t\r])")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_written, table.columns))
        for start in range(0, len(table), CHUNK):
            writer.writerows(zip(*(_cells(column) for _, column in table[start : start + CHUNK].items()), strict=True))


def read_csv(path: Path, text_columns: tuple[str, ...] = ()) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=dict.fromkeys(text_columns, str), keep_default_na=False, na_values=[""])
    for column in set(text_columns) & set(table):
        table[column] = table[column].str.removeprefix("'")
    return table.rename(columns=lambda name: name.removeprefix("'"))


def _cells(column: pd.Series) -> list[object]:
    """A column of one type has each value formatted only once, which is several times as fast as pandas' writer."""
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        return ["" if missing else _written(cell) for cell, missing in zip(column, column.isna(), strict=True)]
    codes, values = column.factorize()
    return np.array([*map(_written, values.tolist()), ""], object)[codes].tolist()


def _written(cell: object) -> object:
    return f"{cell:.12g}" if isinstance(cell, float) else _RISKY_START.sub("'", cell) if isinstance(cell, str) else cell
