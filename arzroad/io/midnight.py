"""Times of day that run past midnight, which only the order of the rows can tell."""

import numpy as np
import pandas as pd

DAY = 86400
LONGEST_PAUSE = 7200  # s, between two rows that surely lie on either side of a midnight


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
