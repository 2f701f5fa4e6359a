"""Looking up a time in a table, inside kernels and outside."""

import numpy as np

from .jit.routines import inline


def at_times(times: np.ndarray, known: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each row interpolated, and held beyond the known times."""
    place = np.interp(times, known, np.arange(known.size))
    before, share = place.astype(int), place % 1
    return (1 - share) * rows[:, before] + share * rows[:, np.minimum(before + 1, known.size - 1)]


@inline
def interval(times: np.ndarray, time: float) -> int:
    """The k with times[k] <= time < times[k + 1], or the nearest there is."""
    low, high = 0, times.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    return low
