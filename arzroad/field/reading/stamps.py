"""Clock times and dates in a table's cells."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from arzlib.errors import InputError

from ...io.arguments import argument

DATE_ORDERS = ("day-first", "month-first", "year-first")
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


class Timestamp(NamedTuple):
    day: str  # as written, or empty
    seconds: float | None  # since midnight; in UTC if `zoned`
    zoned: bool


def split_stamp(cell: str) -> Timestamp:
    """The date and the clock time in a cell. "10:05" is hours and minutes."""
    match = _CLOCK.search(cell)
    if match is None:
        return Timestamp(cell, None, False)
    hour, minute, second, half, zone = match.groups()
    hours = int(hour)
    if half:
        hours = hours % 12 + (12 if half[0] in "pP" else 0)
    seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
    if seconds > DAY or (half and int(hour) > 12):
        raise InputError(f"{cell!r} is not a time of day")
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "")
        sign = 1 if zone[0] == "+" else -1
        seconds -= sign * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))
    return Timestamp(cell[: match.start()], seconds, bool(zone))


def year_may_lead(days: list[str]) -> bool:
    """Whether all of these, like 24-05-17, are also dates if the year is read first."""
    matches = [_EITHER_ORDER.fullmatch(day) for day in days]
    return all(m and len(m[1]) == 2 and int(m[3]) <= 12 and 0 < int(m[4]) <= 31 for m in matches)


def date_order(days: list[str]) -> str | None:
    """The order that these dates prove, if any. Dates with dots are day-first everywhere."""
    matches = list(filter(None, map(_EITHER_ORDER.fullmatch, days)))
    if matches and year_may_lead(days):
        # Dashes are usual in either order. With other marks, only years that outnumber the days
        # cast doubt on the year being last.
        firsts, lasts = ({match[k] for match in matches} for k in (1, 4))
        if matches[0][2] == "-" or len(lasts) > len(firsts):
            return None
    for match in matches:
        if int(match[1]) > 12 or match[2] == ".":
            return "day-first"
        if int(match[3]) > 12:
            return "month-first"
    return None


def _open_orders(match: re.Match[str]) -> list[str]:
    """The orders between which the user must choose for this date, if there are several."""
    orders = ["day-first"]
    if int(match[1]) != int(match[3]) and int(match[1]) <= 12:
        orders.append("month-first")
    unsettled = match[2] == "-" or int(match[1]) != int(match[3])
    if unsettled and match[1] != match[4] and year_may_lead([match[0]]):
        orders.append("year-first")
    return orders if len(orders) > 1 else []


def read_date(text: str, order: str | None) -> date:
    formats: tuple[str, ...] = _PLAIN_DATES
    if match := _EITHER_ORDER.fullmatch(text):
        if order is None and (orders := _open_orders(match)):
            either = " or ".join(orders)
            raise InputError(f"{text!r} could be {either}; say which with {argument('dates')}")
        year = "%Y" if len(match[4]) == 4 else "%y"
        parts = {"month-first": ("%m", "%d", year), "year-first": ("%y", "%m", "%d")}
        formats = (match[2].join(parts.get(order or "", ("%d", "%m", year))),)
    for pattern in formats:
        with suppress(ValueError):
            return datetime.strptime(text, pattern).date()
    kind = f"{order} date" if match and order else "date (2024-05-17) or clock time (16:05)"
    raise InputError(f"{text!r:.40} is not a {kind}")
