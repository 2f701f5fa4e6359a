"""The day of each row, where a table has no dates or runs past midnight."""

import numpy as np

from ...io.clock import DAY, LONGEST_PAUSE, after_midnight
from .columns import RawTable
from .notes import Notes
from .timing import Times


def with_days(table: RawTable, times: Times, detector: np.ndarray, notes: Notes) -> Times:
    """The times, counted on past midnight, and from the day that the user gave an undated file."""
    if times.form.startswith("dates"):
        _check_dates(table, times.seconds, detector, notes)
        return times
    seconds = _through_midnight(table, times, detector, notes)
    if table.options.day is None:
        return times._replace(seconds=seconds)
    return Times(seconds + DAY * table.options.day, "dates", times.zone)


def _after_midnight(table: RawTable, seconds: np.ndarray, series: np.ndarray) -> np.ndarray:
    if not (later := after_midnight(seconds, series)).any():
        return later
    # Rows that are merely repeated are no second day.
    same = table.cells.groupby(list(table.cells), sort=False).ngroup().to_numpy()
    first = np.unique(same, return_index=True)[1]
    return after_midnight(seconds[first], series[first])[same]


def _through_midnight(
    table: RawTable, times: Times, detector: np.ndarray, notes: Notes
) -> np.ndarray:
    """Undated times of day, counted on past 24 h where the order of the rows shows a midnight."""
    seconds = times.seconds
    if (later := _after_midnight(table, seconds, detector)).any():
        if seconds[later].max() > seconds[~later].min():
            cause = (
                "{cell} starts the clock again, in a record of over a day; add a column date, give "
                "each night a file and a day, or name the column of the lanes or positions"
            )
            table.refuse_any(later, "time", cause)
        last = table["time"].iloc[np.where(later, seconds, -1).argmax()]
        notes.add(f"the record passes midnight; times up to {last} are taken to be of the next day")
        return seconds + DAY * later
    if times.form == "clock times":  # as 00:00 to 29:59 may be minutes and seconds
        cause = "{cell} is over 24 h after the first time; add a column date"
        table.refuse_any(seconds > seconds.min() + DAY, "time", cause)
    hour = seconds // 3600
    if times.form == "clock times" and hour.max() == 12 and (np.diff(hour) == -11).any():
        advice = "if the clock has only 12 hours, add am and pm"
        notes.add(f"1 o'clock follows 12, and is taken to be earlier; {advice}", alarm=True)
    if times.form == "clock times" or table.options.day:
        hole = np.diff(np.unique(seconds)).max(initial=0)
        if hole > DAY / 4 and 0 <= DAY - np.ptp(seconds) < LONGEST_PAUSE:
            notes.add(
                f"the times lie on both sides of midnight, with a gap of {hole / 3600:.3g} h, and "
                "are taken to be of one day; if they are of one night, add a column date",
                alarm=True,
            )
    return seconds


def _check_dates(table: RawTable, seconds: np.ndarray, detector: np.ndarray, notes: Notes) -> None:
    """Some tables keep the date on which the record began."""
    day, clock = np.divmod(seconds, DAY)
    later = _after_midnight(table, clock, day * (detector.max() + 1) + detector)
    if later.any() and DAY - np.ptp(clock) < LONGEST_PAUSE:
        notes.add(
            f"at line {table.cells.index[later.argmax()]} the clock has passed midnight, but the "
            "date has not changed; the dates are taken as they stand",
            alarm=True,
        )
