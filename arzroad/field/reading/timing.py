"""A table's times in seconds, from numbers, clock times and dates."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from arzlib.errors import InputError, located

from ...io.arguments import argument
from ...io.numbers import MARKS, grouped_number
from .columns import RawTable
from .stamps import DAY, date_order, read_date, split_stamp, year_may_lead

# A spreadsheet keeps 24:00 as the start of its calendar's day 1.
_DAY_ONE = ["1900-01-01", "1904-01-02", "01/01/1900", "1/1/1900", "01.01.1900"]


class Times(NamedTuple):
    seconds: np.ndarray
    form: str  # "numbers", "clock times", "dates" or "dates with a time zone"
    assumed: str = ""


def read_times(table: RawTable) -> Times:
    """Numbers as they are; clock times from midnight; dates from the start of the calendar."""
    numeric = any(grouped_number(table.cells["time"][0], mark) is not None for mark in MARKS)
    times = _from_numbers(table) if numeric else _from_stamps(table)
    if (day := table.options.day) is None:
        return times
    with located(f"{argument('days')}: "):
        if times.form.startswith("dates"):
            raise InputError("the table has dates of its own")
        start = read_date(day, table.options.dates or date_order([day])).toordinal()
    return Times(times.seconds + DAY * start, "dates")


def _from_numbers(table: RawTable) -> Times:
    seconds = table.axis("time")
    if "date" not in table.index or table.index["date"] == table.index["time"]:
        return Times(seconds, "numbers")
    if len(set(table.cells["date"])) > 1:
        return _beside_dates(table, seconds)
    with suppress(InputError):  # the times of one day are clear without their date
        return _beside_dates(table, seconds)
    return Times(seconds, "numbers")


def _beside_dates(table: RawTable, seconds: np.ndarray) -> Times:
    outside = (seconds < 0) | (seconds > DAY)
    table.refuse_any(outside, "time", "beside dates it must be a time of day, from 0 to 24 h")
    days = _parsed(table, "date", table.cells["date"], split_stamp)[:, 0]
    table.refuse_any(days == "", "date", "has no date")
    return _dated(table, days, seconds, "dates")


def _from_stamps(table: RawTable) -> Times:
    cells = table.cells["time"]
    if "" in cells:
        raise table.error_at(cells.index(""), "time", "is empty")
    days, seconds, zoned = _parsed(table, "time", cells, split_stamp).T
    seconds, zoned = seconds.astype(float), zoned.astype(bool)
    if (days == "").any():
        past_midnight = pd.Series(days, dtype=object).isin(_DAY_ONE).to_numpy()
        seconds[past_midnight] = DAY + np.nan_to_num(seconds[past_midnight])
        days[past_midnight] = ""
    clocked = np.isfinite(seconds)
    if "date" in table.index:
        dates = _parsed(table, "date", table.cells["date"], split_stamp)[:, 0]
        days = np.where(days == "", dates, days)
    has_day = days != ""
    unlike = clocked & ((has_day != has_day[0]) | (zoned != zoned[0]))
    table.refuse_any(unlike, "time", "{cell!r:.40} is not of the form of the first row")
    if not has_day.any():
        return Times(seconds, "clock times")
    form = "dates with a time zone" if zoned[0] else "dates"
    times = _dated(table, days, np.nan_to_num(seconds), form)
    if not (has_day[0] and clocked.any()):
        raise table.error_at(0, "time", "needs both a date and a clock time in every row")
    return times


def _dated(table: RawTable, days: np.ndarray, seconds: np.ndarray, form: str) -> Times:
    distinct = list(pd.unique(days))
    order, assumed = table.options.dates or date_order(distinct), ""
    if order and not table.options.dates and "/" in distinct[0] and year_may_lead(distinct):
        other = argument("dates", "year-first")
        assumed = f"{distinct[0]} is read {order}; if the year comes first, give {other}"
    numbers = _parsed(
        table,
        "date" if "date" in table.index else "time",
        list(days),
        lambda day: read_date(day, order).toordinal() if day else 0,
    )
    return Times(seconds + DAY * numbers.astype(float), form, assumed)


def _parsed(
    table: RawTable, role: str, cells: list[str], read: Callable[[str], object]
) -> np.ndarray:
    """What `read` makes of each cell. Equal cells are read once."""
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    found = []
    for cell in distinct:
        try:
            found.append(read(cell))
        except InputError as error:
            raise table.error_at(cells.index(cell), role, str(error)) from None
    return np.array(found, dtype=object)[codes]


def set_origin(readings: pd.DataFrame, form: str) -> str | None:
    """Count dated times from the first day's midnight, which is returned."""
    times = np.unique(readings["time"])
    if form == "clock times" and (np.diff(times) > DAY / 2).any():
        raise InputError(
            "the clock times leave a gap of over 12 h, and may run past midnight; add a date column"
        )
    if not form.startswith("dates"):
        return None
    first = min(max(int(times[0] // DAY), 1), date.max.toordinal())
    readings["time"] = (readings["time"] - first * DAY).round(3)
    return f"{date.fromordinal(first)}T00:00:00{'' if form == 'dates' else 'Z'}"
