"""Times as timetables have them: by the clock, perhaps with a date, or as plain numbers."""

import re
from datetime import date

from spaces.errors import ScenarioError

DAY = 86_400.0  # s
_CLOCK = r"(\d{1,2})[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\.?)?|(\d{1,2})\s*([ap])\.?m\b\.?"
_DATE = r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)|\d\d?[./-]\d\d?[./-]\d{2,4}),?[ t]+"
_MOMENT = re.compile(rf"(?:{_DATE})?(?:{_CLOCK})(?:z|\+\d\d:?\d\d|\s*(?:h|hrs|uhr))?")
_ANY_TIME = rf"(?:{_DATE})?(?:{_CLOCK}|\d+(?:[.,]\d+)?)"
_UNTIL = r"\s*(?:-|\u2013|\u2014|to|until|bis)\s*"
_PERIOD = re.compile(rf"(?P<start>{_ANY_TIME}){_UNTIL}(?P<end>{_ANY_TIME})\s*s?")
_PERIOD_IN_A_TITLE = re.compile(rf"(?<![\d:])(?:{_CLOCK}){_UNTIL}(?:{_CLOCK})|\b\d+{_UNTIL}\d+\s*s\b")


def by_the_clock(text: str) -> float | None:
    """Read a time such as 07:30, 7:30:15 pm or 0730 as seconds from midnight. A date with its year first adds days."""
    text = text.strip().lower()
    if not (match := _MOMENT.fullmatch(f"{text[:2]}:{text[2:]}" if re.fullmatch(r"0\d[0-5]\d", text) else text)):
        return None
    year, month, day, hours, minutes, seconds, half, whole_hours, its_half = match.groups()
    hours, minutes, seconds = int(hours or whole_hours), int(minutes or 0), float((seconds or "0").replace(",", "."))
    if (half := half or its_half) and hours <= 12:
        hours = hours % 12 + 12 * (half == "p")
    try:
        days = date(int(year), int(month), int(day)).toordinal() if year else 0
    except ValueError:
        raise ScenarioError(f"{text!r} is no date.") from None
    if minutes >= 60 or seconds >= 60 or hours >= 48:
        raise ScenarioError(f"{text!r} is no time of day. Write hours:minutes, or hours:minutes:seconds.")
    return DAY * days + 3600 * hours + 60 * minutes + seconds


def as_clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{rest:02}" * bool(rest)


def ends_of(period: str) -> tuple[str, str]:
    """Split a period such as 07:30-07:45. Anything else is a start alone. In 7:30-7:45 pm, both are after noon."""
    if not (match := _PERIOD.fullmatch(period.strip().lower())):
        return period, ""
    start, end = match["start"], match["end"]
    if (half := re.search(r"[ap]\.?m", end)) and "m" not in start:
        with_half = by_the_clock(f"{start} {half[0]}")
        start = f"{start} {half[0]}" if with_half is not None and with_half < (by_the_clock(end) or 0.0) else start
    return start, end


def period_in(title: str) -> str:
    """Find the last period that a title names, if any."""
    return ["", *(match[0] for match in _PERIOD_IN_A_TITLE.finditer(title.lower()))][-1]
