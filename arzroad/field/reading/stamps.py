"""Clock times and dates in a table's cells."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

from arzlib.errors import InputError

from ...io.arguments import argument
from ...io.clock import DAY

DATE_ORDERS = ("day-first", "month-first", "year-first")
_CLOCK = re.compile(
    r"(?:^|,?\s+|T)(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*([ap]\.?m\.?)?"
    r"\s*(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
# As in 07.00-07.15 and 7h00, but not in a date or a number; and as in 0700-0715
_OTHER_MARK = re.compile(r"(?<![\d.:/])(\d\d?)[.h]([0-5]\d)(?![\d.:])")
_NO_MARK = re.compile(r"(^|\s)(\d\d)([0-5]\d)(\s*[-–]\s*\d\d)([0-5]\d)$")
_START = r"\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?(?:Z|[-+]\d\d:?\d\d(?=[/\s]))?"
_RANGE = re.compile(
    rf"(.{{0,40}}?{_START})\s*(?:[-‐‑‒–—−~/]+|\.\.+|…|to|until|bis|à)\s*(.{{0,40}}\d:\d\d.{{0,20}})",
    re.IGNORECASE,
)
# Either the end of a range, or a zone west of Greenwich
_END_OR_ZONE = re.compile(r"(.*?)(\d\d?:\d\d)(:[\d.,]+)?(?i: ?[ap]m)? ?-((?:0\d|1[0-2]):[03]0)")
_EITHER_ORDER = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)", re.ASCII)
# A spreadsheet counts days from this one. These numbers lie between 1982 and 2064.
SPREADSHEET_EPOCH = date(1899, 12, 30)
_DAY_NUMBER = re.compile(r"[345]\d{4}(?:[.,]\d*)?", re.ASCII)
_PLAIN_DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
)


class Timestamp(NamedTuple):
    day: str  # as written, or empty
    seconds: float | None  # since midnight, by the local clock
    zone: float | None  # seconds ahead of UTC


def with_colons(cell: str) -> str:
    """A clock time or range as 07:00-07:15, from its other spellings."""
    if cell.replace(".", "").isdigit():
        return cell
    cell = re.sub(r"(?i)(?<=\d)\s*(?:Uhr|hrs?|h)\b", "", cell)
    return _NO_MARK.sub(r"\1\2:\3\4:\5", _OTHER_MARK.sub(r"\1:\2", cell))


def ends_are_zones(cells: Collection[str]) -> bool | None:
    """Whether cells such as 07:00-08:00 end in a zone, and are no ranges. None if that is open."""
    ranges = list(filter(None, map(_RANGE.fullmatch, cells)))
    matches = [m for each in ranges if len(each[2]) == 5 and (m := _END_OR_ZONE.fullmatch(each[0]))]
    starts, ends = ({match[k].zfill(5) for match in matches} for k in (2, 4))
    if len(matches) < len(ranges):
        return False
    # The end of a range moves with its start, while a zone changes only with the seasons.
    if all(match[3] for match in matches) or len(ends) < min(len(starts), 3):
        return True
    if len(ends) > 2 or not any(match[1] for match in matches):  # a zone would come with a date
        return False
    return True if all(match[2].zfill(5) >= match[4] for match in matches) else None


def start_of(cell: str, zones: bool | None) -> Timestamp:
    """The time in a cell, or the start of its range. `zones` is from `ends_are_zones`."""
    if zones or not (match := _RANGE.fullmatch(cell)):
        return split_stamp(cell)
    if zones is None:
        raise InputError(
            f"{cell!r} could end in a time zone or be a range; write a range with spaces around "
            "its dash, or the seconds before a zone"
        )
    start, end = split_stamp(match[1]), split_stamp(match[2])
    if start.seconds is None or end.seconds is None:
        raise InputError(f"{cell!r} is not a range of clock times")
    seconds = start.seconds
    if re.search(r"(?i)[ap]\.?m", match[2]) and not re.search(r"(?i)[ap]\.?m\b", match[1]):
        seconds = (end.seconds - (end.seconds - seconds) % (DAY / 2)) % DAY  # as in 11:45-12:00 PM
    return Timestamp(start.day, seconds, end.zone if start.zone is None else start.zone)


def split_stamp(cell: str) -> Timestamp:
    """The date and the clock time in a cell. "10:05" is hours and minutes."""
    match = _CLOCK.search(cell)
    if match is None:
        return Timestamp(cell, None, None)
    hour, minute, second, half, zone = match.groups()
    hours = int(hour)
    if half:
        hours = hours % 12 + (12 if half[0] in "pP" else 0)
    seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
    if seconds >= 2 * DAY or (half and int(hour) > 12):
        raise InputError(f"{cell!r} is not a time of day")
    ahead = 0 if zone else None
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "").ljust(4, "0")
        if digits > "1400" or digits[2:] not in ("00", "30", "45"):
            raise InputError(f"in {cell!r}, {zone} is not a time zone")
        ahead = int(f"{zone[0]}1") * (3600 * int(digits[:2]) + 60 * int(digits[2:]))
    return Timestamp(cell[: match.start()], seconds, ahead)


def _date_or_none(text: str, order: str) -> date | None:
    if _DAY_NUMBER.fullmatch(text):
        return SPREADSHEET_EPOCH + timedelta(int(text[:5]))
    formats: tuple[str, ...] = _PLAIN_DATES if len(text) >= 8 else ()  # 240517 is not 2405-1-7
    if match := _EITHER_ORDER.fullmatch(text):
        year = "%Y" if len(match[4]) == 4 else "%y"
        parts = {"month-first": ("%m", "%d", year), "year-first": ("%y", "%m", "%d")}
        formats = (match[2].join(parts.get(order, ("%d", "%m", year))),)
    for pattern in formats:
        with suppress(ValueError):
            return datetime.strptime(text, pattern).date()
    return None


def day_number(text: str, order: str) -> int:
    """Of a date, counted from the start of the calendar."""
    if day := _date_or_none(text, order):
        return day.toordinal()
    usual = "date (2024-05-17) or clock time (16:05)"
    kind = f"{order} date" if _EITHER_ORDER.fullmatch(text) else usual
    raise InputError(f"{text!r:.40} is not a {kind}")


def year_may_lead(days: Collection[str]) -> bool:
    """Whether all of these, like 24-05-17, are also dates if the year is read first."""
    matches = [_EITHER_ORDER.fullmatch(day) for day in days]
    return all(m and len(m[1]) == 2 and int(m[3]) <= 12 and 0 < int(m[4]) <= 31 for m in matches)


def date_order(days: Collection[str]) -> str:
    """The order that these dates prove. If they leave it open, and it matters, they are refused."""
    matches = list(filter(None, map(_EITHER_ORDER.fullmatch, days)))
    # Dates with dots are day-first everywhere.
    if any(int(match[1]) > 12 or match[2] == "." for match in matches):
        orders = ["day-first"]
    elif any(int(match[3]) > 12 for match in matches):
        orders = ["month-first"]
    else:
        orders = ["day-first", "month-first"]
    # Dashes are usual with the year at either end. With other marks, only years that outnumber
    # the days cast doubt on the year being last.
    firsts, lasts = ({match[k] for match in matches} for k in (1, 4))
    if matches and year_may_lead(days) and (matches[0][2] == "-" or len(lasts) > len(firsts)):
        orders.append("year-first")
    for day in days:
        if len({_date_or_none(day, order) for order in orders}) > 1:
            either = " or ".join(orders)
            raise InputError(f"{day!r} could be {either}; say which with {argument('dates')}")
    return orders[0]
