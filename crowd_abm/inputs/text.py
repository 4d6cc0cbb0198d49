"""From users' files to text, however they were saved."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from crowd_abm.inputs.limits import DEEPEST_NESTING, LARGEST_FILE, MOST_VERTICES, within
from crowd_abm.inputs.notes import note
from spaces.errors import ScenarioError

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
NO_TEXT = {
    "a picture": (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*", b"RIFF", b"<svg"),
    "a PDF document": (b"%PDF-",),
}
MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
LATIN = ("cp1252", "cp1250")
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
# In the East Asian code pages, a letter's second byte can be any from @ on.
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*(?:[\x80-\xff][@-~]?[A-Za-z]*)+")
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){{{DEEPEST_NESTING}}}""")
_SHAPE = re.compile(r"""\(\s*+-?\d[^"'#]*+""")
_TOML_HINTS = {
    "\u00a0": "Replace its no-break space by a plain one.",
    r"=\s*-?\d+,\d": "Write decimals with a point.",
    r"[“”‘’„]": "Use straight quotes.",  # noqa: RUF001
    r'".*\\': "Write a path with / in place of \\.",
    r"^[^=\[]+$": "Start a title or remark with #.",
}


def in_any_case(path: Path) -> Path:
    """Find a file or folder whose path differs only in letter case, if there is none at the path itself."""
    with suppress(OSError, ValueError):
        if not path.exists() and path.parent != path:
            folder = in_any_case(path.parent)
            return folder / name_in_any_case(path.name, (own.name for own in folder.iterdir()))
    return path


def name_in_any_case(wanted: str, names: Iterable[str]) -> str:
    """Pick the name that is meant; the wanted one itself if there is none like it."""
    alike = sorted(name for name in names if _folded(name) == _folded(wanted))
    if len(alike) > 1 and wanted not in alike:
        raise ScenarioError(f"{wanted!r} may mean {' or '.join(map(repr, alike))}. Spell it exactly as one of them.")
    return alike[0] if len(alike) == 1 else wanted


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()  # macOS stores an accent apart from its letter


def read_bytes(path: Path) -> bytes:
    try:
        if not (path := in_any_case(path)).is_file():
            raise ScenarioError(f"there is no file {str(path)[:200]!r}. Check the path.")
        if path.stat().st_size > LARGEST_FILE:
            raise ScenarioError(f"{path.name} is larger than the limit of {LARGEST_FILE // 10**6} MB. Simplify it.")
        return path.read_bytes()
    except OSError as error:
        raise ScenarioError(f"cannot read {str(path)[:200]!r}: {error.strerror}.") from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path.name)


def decode(content: bytes, name: str) -> str:
    """Text with plain line ends."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ScenarioError(f"{name} is a spreadsheet, document or archive, not text. Save it as CSV or plain text.")
    for kind in (kind for kind, marks in NO_TEXT.items() if content.startswith(marks)):
        raise ScenarioError(f"{name} is {kind}, not text. A picture of a plan can be traced in the app's editor.")
    encoding = unicode_form(content) or _code_page(content, name)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        raise ScenarioError(f"{name} is not {encoding} text at byte {error.start}. Save it as UTF-8.") from None
    if "\0" in text:
        raise ScenarioError(f"{name} is not a text file. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS ends a file with Ctrl-Z


def unicode_form(content: bytes) -> str | None:
    """The encoding, if it is one of Unicode's."""
    if marked := next((name for name, marks in MARKS.items() if content.startswith(marks)), None):
        return marked
    start = content[:4096]
    for encoding, high_bytes in [("utf-16-le", start[1::2]), ("utf-16-be", start[::2])]:
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(content: bytes, name: str) -> str:
    """A file does not say which Windows code page it is in, so any doubt is noted."""
    words = _FOREIGN_WORD.findall(content[:1_000_000]) or [b""]
    page = _guess_page(words)
    if page in LATIN and any(word and unicode_form(word) == "utf-8" for word in words):
        raise ScenarioError(f"{name} is partly UTF-8 and partly in a Windows code page. Save it as UTF-8.")
    for word in words:
        if page != "cp1252" or word.decode("cp1252", "replace") != word.decode("cp1250", "replace"):
            read = word.decode(page, "replace")[:40]
            note(f"{name} is not UTF-8, and was read as {page}. If {read!r} is wrong, save it as UTF-8.")
            break
    return page


def _guess_page(words: list[bytes]) -> str:
    """Latin scripts have few special letters in a word. A few words are too little for a library to tell the rest."""
    text = b" ".join(words)
    if re.search(rb"([\x81-\x9f][\x40-\xfc]){2}", text) and "\ufffd" not in text.decode("cp932", "replace"):
        return "cp932"
    if not re.search(rb"[\x80-\xff]{4}", text):
        return "cp1250" if re.search(rb"[\x8d\x8f\x9d]", text) else "cp1252"
    if all(re.fullmatch(rb"[\xa8\xc0-\xdf]*[\xb8\xe0-\xff]*", word) for word in words):  # capitals, then small letters
        return "cp1251"
    from charset_normalizer import from_bytes

    guess = from_bytes(text, cp_isolation=OTHER_SCRIPTS).best()
    return guess.encoding if guess else OTHER_SCRIPTS[0]


def parse_toml(text: str) -> dict[str, Any]:
    # These two would take the parser minutes.
    for shape in _SHAPE.finditer(text):
        within(MOST_VERTICES, text.count(",", *shape.span()), "vertices in one shape", "Simplify it.")
    if _DEEP_KEY.search(text):
        raise ScenarioError(f"a key has over {DEEPEST_NESTING} levels of tables. `crowd-abm new` writes an example.")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1][:1000] if place else ""
        hints = (hint for pattern, hint in _TOML_HINTS.items() if re.search(pattern, line))
        hint = next(hints, "`crowd-abm new` writes an example.")
        raise ScenarioError(f"this is not valid TOML: {error}. {hint}") from None
    except RecursionError:
        raise ScenarioError("its lists or tables are nested too deeply. `crowd-abm new` writes an example.") from None
