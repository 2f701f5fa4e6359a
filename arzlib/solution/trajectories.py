"""Travel times from cumulative vehicle counts. Nobody overtakes, so a vehicle keeps its number."""

import numpy as np


def passed(density: np.ndarray, entered: np.ndarray, dx: float, position: float) -> np.ndarray:
    """The number of the vehicle at `position`, as (time, node). Beyond the end lie more laps."""
    laps, within = divmod(position / dx, density.shape[1])
    covered = laps + np.clip(within - np.arange(density.shape[1]), 0, 1)
    return entered - dx * np.einsum("txn,x->tn", density, covered)


def arrival(
    times: np.ndarray, at_start: np.ndarray, at_end: np.ndarray, depart: float
) -> np.ndarray:
    """When the vehicle that leaves at `depart` shows up at the end; infinity if not in `times`."""
    arrivals = np.full(at_start.shape[1], np.inf)
    for node, (start, end) in enumerate(zip(at_start.T, at_end.T, strict=True)):
        # Counts stand still across a gap. Where traffic is passing, follow a vehicle just behind,
        # which a red light holds up. In a gap, follow the last one ahead, who is smeared out and
        # never quite arrives in full.
        margin = 1e-7 * (start[-1] - end[0]) + 1e-300
        number, soon = np.interp([depart, depart + 0.01 * np.ptp(times) / times.size], times, start)
        number += margin if soon - number > 10 * margin else -margin
        k = np.searchsorted(np.maximum.accumulate(end), number)
        if k == 0:
            arrivals[node] = depart
        elif k < times.size:
            arrivals[node] = np.interp(number, end[k - 1 : k + 1], times[k - 1 : k + 1])
    return arrivals
