"""What only a whole column of times can tell: a midnight, and 23.30 for half past eleven."""

import numpy as np
import pandas as pd

DAY = 86400
LONGEST_PAUSE = 7200  # s, between two rows that surely lie on either side of a midnight
_INTERVALS = 60 * np.array([1, 2, 5, 10, 15, 20, 30, 60])


def as_clock(hours: np.ndarray) -> np.ndarray | None:
    """Seconds, if these numbers step as a clock does that is written 23.30 or 2330."""
    digits = hours if hours.max() >= 100 else (100 * hours).round(6)
    if (digits % 1).any() or (digits % 100 >= 60).any() or digits.min() < 0 or digits.max() >= 4800:
        return None
    seconds = 3600 * (digits // 100) + 60 * (digits % 100)
    steps, decimal_steps = np.diff(np.unique(seconds)), np.diff(np.unique(36 * digits))
    even = _commonest(steps[np.isin(steps, _INTERVALS)])
    likelier = even > _commonest(decimal_steps[3600 % decimal_steps == 0])
    # Hourly steps are even either way, but nobody counts from 7.3 h, or in hundreds of hours.
    odd = (digits % 100 == 30).all() or (hours % 100 == 0).all()
    too_few = steps.size < 2 and hours.min() < 1  # as 0 and 0.3
    return seconds if (likelier or odd) and 2 * even > steps.size and not too_few else None


def _commonest(steps: np.ndarray) -> int:
    return np.unique(steps, return_counts=True)[1].max(initial=0)


def after_midnight(seconds: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Which rows come after the clock has started again. Rows in no order tell nothing.

    `series` has the same number for the rows of one record, which may run forward or backward.
    """
    none, times = np.zeros(seconds.size, bool), pd.Series(seconds)
    if seconds.min() < 0 or seconds.max() > DAY or np.ptp(seconds) <= DAY / 2:
        return none
    steps = times.groupby(series).diff()
    forward, back = (((way > 0) & (way <= DAY / 2)).sum() for way in (steps, -steps))
    if back > forward:
        return after_midnight(seconds[::-1], series[::-1])[::-1]
    falls = steps < -DAY / 2
    if not falls.any() or back > forward / 10:
        return none
    later = falls.groupby(series).cummax().to_numpy()
    earlier = falls.groupby(series).transform("any").to_numpy() & ~later
    start, end, pause = seconds[earlier].min(), seconds[later].max(), DAY + steps.min()
    if end > start:  # more than a day, unless a few rows were added late
        return later if pause < LONGEST_PAUSE and later.mean() > 0.1 else none
    # A longer pause is a night only if that makes the record shorter.
    if pause >= max(LONGEST_PAUSE, start - end):
        return none
    return later | (seconds < (start + end) / 2)
