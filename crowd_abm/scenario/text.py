"""The one place in which users' text files are read."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from spaces.errors import ScenarioError

LARGEST_FILE = 200_000_000  # bytes
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_text(path: Path) -> str:
    try:
        if not path.is_file():
            raise ScenarioError(f"there is no file {str(path)!r}. Check the path.")
        if path.stat().st_size > LARGEST_FILE:
            raise ScenarioError(f"{path.name} is larger than {LARGEST_FILE // 10**6} MB. Simplify it.")
        content = path.read_bytes()
    except OSError as error:
        raise ScenarioError(f"cannot read {str(path)[:200]!r}: {error.strerror}.") from None
    return decode(content, path.name)


def decode(content: bytes, name: str) -> str:
    """Text in UTF-8 or whatever its byte-order mark says, with plain line ends."""
    encoding = next((name for name, marks in MARKS.items() if content.startswith(marks)), "utf-8-sig")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ScenarioError(f"line {line} of {name} is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise ScenarioError(f"{name} is not text, or is UTF-16 with no byte-order mark. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise ScenarioError(f"this is not valid TOML: {error}. `crowd-abm new` writes an example.") from None
    except RecursionError:
        raise ScenarioError("its lists or tables are nested too deeply. `crowd-abm new` writes an example.") from None
