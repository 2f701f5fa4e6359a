"""Clock times and dates in a table's cells."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from ...errors import InputError

DATE_ORDERS = ("day-first", "month-first")
DAY = 86400
_CLOCK = re.compile(
    r"(?:^|,?\s+|T)(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*([ap]\.?m\.?)?"
    r"\s*(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_EITHER_ORDER = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)", re.ASCII)
_PLAIN_DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
)


class Stamp(NamedTuple):
    day: str  # as written, or empty
    seconds: float | None  # since midnight; in UTC if `zoned`
    zoned: bool


def split_stamp(cell: str) -> Stamp:
    """The date and the clock time in a cell. "10:05" is hours and minutes."""
    match = _CLOCK.search(cell)
    if match is None:
        return Stamp(cell, None, False)
    hour, minute, second, half, zone = match.groups()
    hours = int(hour) % 12 + 12 * (half[0] in "pP") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
    if seconds > DAY or (half and int(hour) > 12):
        raise InputError(f"{cell!r} is not a time of day")
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "")
        seconds -= int(zone[0] + "1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))
    return Stamp(cell[: match.start()], seconds, bool(zone))


def date_order(days: list[str]) -> str | None:
    """The order that these dates prove, if any. Dates with dots are day-first everywhere."""
    for match in filter(None, map(_EITHER_ORDER.fullmatch, days)):
        if int(match[1]) > 12 or match[2] == ".":
            return "day-first"
        if int(match[3]) > 12:
            return "month-first"
    return None


def read_date(text: str, order: str | None) -> date:
    formats: tuple[str, ...] = _PLAIN_DATES
    if match := _EITHER_ORDER.fullmatch(text):
        if order is None and int(match[1]) != int(match[3]):
            raise InputError(f"{text!r} could be day-first or month-first; say which with --dates")
        parts = ("%m", "%d") if order == "month-first" else ("%d", "%m")
        formats = (match[2].join([*parts, "%Y" if len(match[4]) == 4 else "%y"]),)
    for pattern in formats:
        with suppress(ValueError):
            return datetime.strptime(text, pattern).date()
    kind = f"{order} date" if match and order else "date (2024-05-17) or clock time (16:05)"
    raise InputError(f"{text!r:.40} is not a {kind}")
