"""Telling broken readings from traffic: codes, stuck detectors and dead ones.

Arrays hold one reading after another, by detector and then by time. docs/detector-tables.md gives
the rules in words.
"""

import numpy as np

from ..detectors import CEILINGS

BUSY = 600 / 3600  # veh/s; lighter traffic may pause, or repeat itself, by chance
_CRAWL = 10 / 3.6  # m/s; a queue that is slower may well not change
_NINES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999]
_ALL_BITS = [2**bits - less for bits in (7, 8, 10, 12, 15, 16, 31, 32) for less in (1, 2)]
_CODES = [*_NINES, *_ALL_BITS, -1, -2, -9, -128, -32768, *(-nines for nines in _NINES)]
_UNUSUAL = {"speed": 200 / 3.6, "flow": 10_000 / 3600, "density": 1.0}
_ENOUGH = 10  # other readings, to judge one by
_BY_CHANCE = 1e-6  # how often a sound table may have a run that is taken for a stuck detector
_NEIGHBOURS = 3  # on each side
_MISSED, _LONG = 100, 300.0  # vehicles, and seconds, past which silence is no chance


def codes(values: np.ndarray, si_factor: float, kind: str, most: float) -> np.ndarray:
    """Which of a column's values stand apart as no traffic does. `si_factor` is its unit in SI."""
    suspect = np.isin(values, _CODES)
    found = np.zeros(values.size, bool)
    possible = (values >= 0) & (values <= most / si_factor)
    others = values[possible & ~suspect]
    if others.size < _ENOUGH:
        return found
    found = suspect & ~possible
    # A table of a few exact states has wide gaps between them, and they mean nothing.
    if (distinct := np.unique(others)).size < _ENOUGH:
        return found
    limit = np.inf
    if kind == "speed":
        usual = others[others <= _UNUSUAL[kind] / si_factor]
        if usual.size >= _ENOUGH:
            limit = max(_UNUSUAL[kind] / si_factor, 1.5 * np.quantile(usual, 0.95))
    elif kind in CEILINGS and distinct.size >= 4 * _ENOUGH:  # among few values, leaps are usual
        leaps = (distinct[1:] > 2 * distinct[:-1]) & (distinct[1:] > _UNUSUAL[kind] / si_factor)
        leaps[: distinct.size * 9 // 10 - 1] = False
        limit = distinct[:-1][leaps].min(initial=np.inf)
    highest = others[others <= limit].max()
    for code, count in zip(*np.unique(values[suspect], return_counts=True), strict=True):
        if code > (1.5 if count == 1 else 1.2) * highest:
            found |= values == code
    return found | (possible & (values > limit))


def usual_step(detector: np.ndarray, time: np.ndarray) -> float:
    steps = np.diff(time)[np.diff(detector) == 0]
    return float(np.median(steps)) if steps.size else 0.0


def _jitters(values: np.ndarray, continues: np.ndarray) -> bool:
    """Whether values go up and down as measured ones do. Computed ones may rest for long."""
    changes = np.diff(values)[continues]
    rises = changes[np.abs(changes) > 0] > 0
    return rises.size >= _ENOUGH and np.mean(rises[1:] != rises[:-1]) > 0.25


def _long_runs(
    repeats: np.ndarray, informative: np.ndarray, least: int, floor: float
) -> np.ndarray:
    """The runs of equal readings that are too long for chance, given how coarse the values are.

    Only the `informative` readings count. `floor` is the least chance of a repeat that is assumed.
    """
    run = np.cumsum(np.append(False, ~repeats))
    lengths = np.bincount(run, informative)
    if lengths.max() < least:
        return np.zeros(run.size, bool)
    # Doubled, because calm hours repeat themselves more than the average one does.
    chance = min(floor + 2 * np.mean(lengths[lengths > 0] > 1), 0.95)
    return (lengths >= max(least, np.log(_BY_CHANCE / run.size) / np.log(chance)))[run]


def stuck(
    detector: np.ndarray,
    time: np.ndarray,
    measured: dict[str, np.ndarray],
    flow: np.ndarray,
    speed: np.ndarray,
) -> np.ndarray:
    """The readings of a detector that repeats itself, in one of `measured` or in two."""
    found, continues = np.zeros(detector.size, bool), np.diff(detector) == 0
    noisy = [name for name, values in measured.items() if _jitters(values, continues)]
    if not noisy:
        return found
    repeats = {name: continues & (np.diff(values) == 0) for name, values in measured.items()}
    informative = (flow * usual_step(detector, time) >= 5) & (speed > _CRAWL)
    for name in noisy:
        alone = informative & (flow >= BUSY)
        if name == "speed":
            capped = speed == speed.max()
            # A top speed that most detectors reach is a cap on what they report.
            if 2 * np.unique(detector[capped]).size > np.count_nonzero(~continues) + 1:
                alone &= ~capped
        found |= _long_runs(repeats[name], alone, least=10, floor=0.05)
    both = np.sum(list(repeats.values()), axis=0) >= 2
    return found | _long_runs(both, informative, least=5, floor=0.01)


def outage_duration(
    position: np.ndarray, time: np.ndarray, flow: np.ndarray, alone: bool = False
) -> np.ndarray:
    """For readings of no flow that the traffic around contradicts, how long that lasts; else 0.

    With `alone`, `position` only tells the detectors apart, and each is judged by its own record.
    """
    silent, lasts = flow == 0, np.zeros(flow.size)
    if not silent.any() or not (step := usual_step(position, time)):
        return lasts
    continues = (np.diff(position) == 0) & (np.diff(time) <= 3 * step)
    joined = continues & silent[1:] & silent[:-1]
    first = np.flatnonzero(silent & ~np.append(False, joined))
    last = np.flatnonzero(silent & ~np.append(joined, False))
    duration = (last - first + 1) * step
    around = _flow_around(flow, continues, first, last)
    implausible = (around > min(1.5 * BUSY, 30 / step)) & (around * duration > _MISSED)
    if not alone:
        passing, has_neighbour = _seen_by_neighbours(position, time, flow, first, last, duration)
        implausible = passing | (implausible & ~has_neighbour)
    lasts[silent] = np.repeat(duration * implausible, last - first + 1)
    return lasts


def _seen_by_neighbours(
    position: np.ndarray,
    time: np.ndarray,
    flow: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    duration: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Whether traffic passed other stations during each run as it would not at a closure.

    Also whether any near one has readings of that time.
    """
    places, station = np.unique(position, return_inverse=True)
    times, moment = np.unique(time, return_inverse=True)
    key, total = station * times.size + moment, np.append(0, np.cumsum(flow))
    # A lane carries 0.5 veh/s, and holds 0.15 veh/m.
    jam = 0.15 * max(1, np.quantile(flow, 0.95) / 0.5)
    fullness, (goes_on, has_neighbour) = np.zeros((2, first.size)), np.zeros((2, first.size), bool)
    for side, sign in zip(fullness, (-1, 1), strict=True):
        seeking = duration >= _LONG  # the nearest station that counted anything
        for away in sign * np.arange(1, places.size):
            if abs(away) > _NEIGHBOURS and not seeking.any():
                break
            low = np.searchsorted(key, key[first] + away * times.size)
            high = np.searchsorted(key, key[last] + away * times.size, "right")
            passed, lately = (
                duration * (total[high] - total[start]) / np.maximum(high - start, 1)
                for start in (low, high + (low - high) // 5)
            )
            goes_on |= seeking & (passed > _MISSED) & (lately > passed / 4)
            seeking &= passed == 0
            distance = np.abs(places.take(station[first] + away, mode="clip") - position[first])
            if abs(away) <= _NEIGHBOURS:
                np.maximum(side, passed / np.maximum(jam * distance, 60), out=side)
                has_neighbour |= high > low
    # At a closure the road on one side fills up and on the other drains, so that both together
    # pass no more than it holds. A long road holds any number, so there the queue must show.
    return goes_on | (fullness.max(axis=0) > 1) | (fullness.min(axis=0) > 0.5), has_neighbour


def _flow_around(
    flow: np.ndarray, continues: np.ndarray, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """The least of a detector's own flows in the three readings before each run and after it."""
    record = np.cumsum(np.append(False, ~continues))
    steps = np.arange(1, 4)[:, None]
    near = np.vstack([first - steps, last + steps]).clip(0, flow.size - 1)
    known = (record[near] == record[first]) & ((near < first) | (near > last))
    return np.where(known.any(axis=0), np.where(known, flow[near], np.inf).min(axis=0), 0)
