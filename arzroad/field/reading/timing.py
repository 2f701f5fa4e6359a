"""A table's times in seconds, from numbers, clock times and dates."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from arzlib.errors import InputError, located
from arzlib.inputs.units import to_si

from ...io.arguments import argument
from ...io.clock import DAY, as_clock
from ...io.numbers import grouped_number
from . import stamps
from .columns import RawTable
from .notes import Notes

# A spreadsheet keeps 24:00 as the start of its calendar's day 1.
_DAY_ONE = ["1900-01-01", "1904-01-02", "01/01/1900", "1/1/1900", "01.01.1900"]


class Times(NamedTuple):
    seconds: np.ndarray  # by the local clock
    form: str  # "numbers", "clock times", "dates" or "dates with a time zone"
    zone: np.ndarray | float = 0.0  # seconds ahead of UTC


def read_times(table: RawTable, notes: Notes) -> Times:
    """Numbers as they are; clock times from midnight; dates from the start of the calendar."""
    numeric = any(grouped_number(table["time"].iloc[0], mark) is not None for mark in ".,")
    return _from_numbers(table, notes) if numeric else _from_stamps(table, notes)


def _from_numbers(table: RawTable, notes: Notes) -> Times:
    beside = "date" in table.used and table.used["date"] != table.used["time"]
    form, seconds = "clock times", _from_clock_numbers(table, notes)
    if seconds is None and not table.has_unit("time"):
        form, seconds = "numbers", _from_day_numbers(table, beside, notes)
        if seconds is not None and seconds.max() > DAY:
            first = datetime.min + timedelta(seconds=seconds[0] - DAY)
            notes.add(f"the time {table['time'].iloc[0]} is read as a spreadsheet's {first}")
            return Times(seconds, "dates")
    if seconds is None:
        form, seconds = "numbers", table.axis("time")
    if not beside:
        return Times(seconds, form)
    if table["date"].nunique() > 1:
        return _beside_dates(table, seconds, notes)
    with suppress(InputError):  # the times of one day are clear without their date
        return _beside_dates(table, seconds, notes)
    return Times(seconds, form)


def _from_clock_numbers(table: RawTable, notes: Notes) -> np.ndarray | None:
    """Clock times such as 23.30 or 2330, in a column of hours or with no unit."""
    if table.has_unit("time"):
        possible = table.unit("time") == 3600
    else:
        possible = table["time"].str.fullmatch(r"\d\d?[.,]\d\d|\d{4}").all()
    seconds = as_clock(table.numbers("time", to_si("h"))) if possible else None
    if seconds is not None:
        cell = table["time"].iloc[(seconds % 3600).argmax()]
        advice = "if they are not, give them in minutes or seconds"
        notes.add(f"times such as {cell} are read as hours and minutes; {advice}", alarm=True)
    return seconds


def _from_day_numbers(table: RawTable, beside_dates: bool, notes: Notes) -> np.ndarray | None:
    """A spreadsheet's times that have lost their format: days, or a share of one beside a date."""
    days = table.numbers("time", to_si("day"))
    steps, calendar = np.diff(np.unique(days)), days.min() >= 30_000 and days.max() < 60_000
    if not (steps.size and np.median(steps) < 0.1):  # no count of seconds has such steps
        return None
    if not (calendar or (beside_dates and days.min() >= 0 and days.max() <= 1)):
        return None
    if np.array_equal(days, days.round(3)):
        notes.add("days with under four decimals do not tell the minute; save more", alarm=True)
    # Four decimals of a day do not tell the second.
    grain = 60 if np.array_equal(days, days.round(4)) else 1
    seconds = grain * np.round(days * DAY / grain)
    return seconds + DAY * stamps.SPREADSHEET_EPOCH.toordinal() if calendar else seconds


def _beside_dates(table: RawTable, seconds: np.ndarray, notes: Notes) -> Times:
    outside = (seconds < 0) | (seconds > DAY)
    table.refuse_any(outside, "time", "beside dates it must be a time of day, from 0 to 24 h")
    days = table.parsed("date", stamps.split_stamp)[:, 0]
    table.refuse_any(days == "", "date", "has no date")
    return Times(seconds + _midnights(table, days, notes), "dates")


def _from_stamps(table: RawTable, notes: Notes) -> Times:
    cells = table["time"]
    table.refuse_any(cells == "", "time", "is empty")
    if is_hour := table.label("time").lower() == "hour":
        cells = cells.str.replace(r"^(\d\d?) ?[-–] ?\d\d?$", r"\1:00", regex=True)  # as 07-08
    if is_hour or not table.has_unit("time"):  # with a unit, 7.25-7.50 are plain numbers
        cells = pd.Series(table.parsed("time", stamps.with_colons, cells))
    zones = stamps.ends_are_zones(cells.unique())
    days, seconds, zone = table.parsed("time", lambda cell: stamps.start_of(cell, zones), cells).T
    seconds, zoned, zone = seconds.astype(float), pd.notna(zone), np.nan_to_num(zone.astype(float))
    late = seconds > DAY
    if (days == "").any():
        past_midnight = pd.Series(days, dtype=object).isin(_DAY_ONE).to_numpy()
        seconds[past_midnight] = DAY + np.nan_to_num(seconds[past_midnight])
        days[past_midnight] = ""
    clocked = np.isfinite(seconds)
    if "date" in table.used:
        dates = table.parsed("date", stamps.split_stamp)[:, 0]
        days = np.where(days == "", dates, days)
    has_day = days != ""
    unlike = clocked & ((has_day != has_day[0]) | (zoned != zoned[0]))
    cause = "{cell!r:.40} is not of the form of the first row; one lacks a date or a zone"
    table.refuse_any(unlike, "time", cause)
    # 24:15 is past the end of its day, unless the clock calls its first hour 24 and its second 1.
    first_hour = pd.Series(seconds).groupby(days).transform("min").to_numpy() // 3600
    cause = "{cell} could be of this day or the next; write a time before 24:00, with its date"
    table.refuse_any(late & np.isin(first_hour, [1, 24]), "time", cause)
    if not has_day.any():
        return Times(seconds, "clock times", zone)
    form = "dates with a time zone" if zoned[0] else "dates"
    times = Times(np.nan_to_num(seconds) + _midnights(table, days, notes), form, zone)
    if not (has_day[0] and clocked.any()):
        raise table.error_at(True, "time", "needs both a date and a clock time in every row")
    return times


def _midnights(table: RawTable, days: np.ndarray, notes: Notes) -> np.ndarray:
    role, distinct = "date" if "date" in table.used else "time", pd.unique(days)
    with located(f"line {table.cells.index[0]}: {role}: "):
        order = table.options.dates or stamps.date_order(distinct)
    numbers = table.parsed(role, lambda day: stamps.day_number(day, order) if day else 0, days)
    if not table.options.dates and "/" in distinct[0] and stamps.year_may_lead(distinct):
        other = argument("dates", "year-first")
        notes.add(f"{distinct[0]} is read {order}; if the year comes first, give {other}")
    return DAY * numbers.astype(float)


def set_origin(readings: pd.DataFrame, form: str, whole: bool) -> str | None:
    """Count dated times from the first day's midnight, which is returned.

    The record is `whole` unless hours were chosen from it.
    """
    times = np.unique(readings["time"])
    if whole and form == "clock times" and (np.diff(times) > DAY / 2).any():
        raise InputError(
            "the clock times leave a gap of over 12 h, and may run past midnight; add a date column"
        )
    if not form.startswith("dates"):
        return None
    first = min(max(int(times[0] // DAY), 1), date.max.toordinal())
    readings["time"] = (readings["time"] - first * DAY).round(3)
    return f"{date.fromordinal(first)}T00:00:00{'' if form == 'dates' else 'Z'}"
