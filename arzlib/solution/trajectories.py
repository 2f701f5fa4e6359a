"""Following one vehicle through a stored solution.

Nobody overtakes, so a vehicle keeps its number in the cumulative count, and lies between its two
neighbours there. In a gap they are far apart; it then drives at the free speed, and stops at red.
"""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..jit.compiler import compiled, routine
from .result_file import RED_PHASES

_NOBODY = 1e-4  # of the vehicles in the densest cell so far
_PRECURSOR = 200  # times as many run ahead of a platoon's head, and must not push anyone
_CHANCE = 0.15  # of the time between two stored ones
_POSITION, _START, _DURATION, _PERIOD = range(4)


class Traffic(NamedTuple):
    """Arrays that start with the node, and then the time and the cell."""

    times: np.ndarray
    density: np.ndarray
    speed: np.ndarray
    entered: np.ndarray
    nobody: np.ndarray  # so few vehicles are only the scheme's smear
    free_speed: np.ndarray
    red: np.ndarray  # (node, phase, 4)
    dx: float
    lap: float  # the length of a ring; else infinite


class Trip(NamedTuple):
    """What happened to the vehicle, at each node."""

    position: np.ndarray  # (node, time), from the first stored time after its departure
    arrival: np.ndarray  # infinite if it is not within the stored times
    doubt: np.ndarray  # of the arrival
    alone: np.ndarray  # whether it ever drove in a gap


def traffic_of(dataset: xr.Dataset) -> Traffic:
    length, nodes = float(dataset.attrs["length"]), dataset.sizes["node"]

    def by_node(name: str) -> np.ndarray:
        return np.require(dataset[name].transpose("node", ...).values, float, ["C", "W"])

    known = RED_PHASES[0] in dataset
    red = np.stack([by_node(name) for name in RED_PHASES], -1) if known else np.zeros((nodes, 0, 4))
    density, dx = by_node("density"), length / dataset.sizes["x"]
    return Traffic(
        times=dataset["time"].values.astype(float),
        density=density,
        speed=by_node("speed"),
        entered=by_node("entered"),
        nobody=_NOBODY * dx * np.maximum.accumulate(density.max(axis=2), axis=1) + 1e-300,
        free_speed=by_node("free_speed"),
        red=red,
        dx=dx,
        lap=length if dataset.attrs["boundary"] == "ring" else np.inf,
    )


def numbers_at(traffic: Traffic, place: float, time: float) -> list[np.ndarray]:
    """The number of the vehicle that passes: by the counts before and after, and then two other
    readings of it, by the flow before and by the flow after."""
    times, cells = traffic.times, traffic.density.shape[2]
    laps, within = divmod(place / traffic.dx, cells)
    covered = laps + np.clip(within - np.arange(cells), 0, 1)
    around = [np.searchsorted(times, time, side="right") - 1, np.searchsorted(times, time)]
    before, after = (
        traffic.entered[:, around] - traffic.dx * traffic.density[:, around] @ covered
    ).T
    if around[0] == around[1]:
        return [before]
    flow = traffic.density[:, around, int(within)] * traffic.speed[:, around, int(within)]
    since, until = np.abs(times[around] - time)
    return [
        before + (after - before) * since / (since + until),
        np.minimum(before + flow[:, 0] * since, after),
        np.maximum(after - flow[:, 1] * until, before),
    ]


@routine
def _next_light(traffic: Traffic, node: int, place: float) -> float:
    nearest = np.inf
    for phase in traffic.red[node]:
        light = phase[_POSITION]
        if traffic.lap < np.inf:
            light += traffic.lap * math.ceil((place - light) / traffic.lap)
        if light >= place and phase[_DURATION] > 0:
            nearest = min(nearest, light)
    return nearest


@routine
def _green(traffic: Traffic, node: int, light: float, time: float) -> float:
    """When a vehicle that is at this light at `time` may go."""
    waiting = True
    while waiting and time <= traffic.times[-1]:
        waiting = False
        for phase in traffic.red[node]:
            here = 0 <= (light - phase[_POSITION] + traffic.dx / 2) % traffic.lap < traffic.dx
            left = phase[_DURATION] - (time - phase[_START]) % phase[_PERIOD]
            if here and time >= phase[_START] and left > 1e-12 * time:
                time, waiting = time + left, True
    return time


@routine
def _drive(
    traffic: Traffic,
    node: int,
    origin: tuple[float, float],
    goal: tuple[float, float],
    speed: float,
) -> tuple[float, float]:
    """Place and time on the way from `origin`, once the place or the time of `goal` is reached."""
    (place, time), (last, latest), hair = origin, goal, 1e-9 * traffic.dx
    light = _next_light(traffic, node, place - hair)
    while light <= last + hair and time + (light - place) / speed <= latest:
        place, time = light, _green(traffic, node, light, time + (light - place) / speed)
        if time > latest:
            return place, latest
        light = _next_light(traffic, node, light + hair)
    if time + (last - place) / speed <= latest:
        return last, time + (last - place) / speed
    return place + speed * (latest - time), latest


@routine
def _place_of(traffic: Traffic, node: int, k: int, number: float) -> float:
    """Of the vehicle with this number at stored time k; infinite if it is off the road."""
    density, dx = traffic.density[node, k], traffic.dx
    behind, place = (traffic.entered[node, k] - number) / dx, 0.0
    around = density.sum() if traffic.lap < np.inf else 0.0
    if around > 0:
        place, behind = behind // around * traffic.lap, behind % around
    if behind < 0:
        return -np.inf
    for i in range(density.size):
        if density[i] > behind:
            return place + (i + behind / density[i]) * dx
        behind -= density[i]
    return place + traffic.lap if around > 0 else np.inf


@routine
def _count_at(traffic: Traffic, node: int, k: int, place: float) -> float:
    density = traffic.density[node, k]
    laps, within = place / traffic.dx // density.size, place / traffic.dx % density.size
    passed = laps * density.sum() + density[: int(within)].sum() + within % 1 * density[int(within)]
    return traffic.entered[node, k] - traffic.dx * passed


@routine
def _last_leg(
    traffic: Traffic, node: int, k: int, origin: tuple[float, float], end: float
) -> tuple[float, float]:
    """The arrival by the speeds at stored time k, so that nothing later has a say; and how
    uneven the flow is on the way, from 0 to 1. Where it is even, those speeds will last."""
    (place, time), dx, latest = origin, traffic.dx, traffic.times[k + 1]
    least, most = np.inf, 1e-300
    for cell in range(int(place / dx), math.ceil(end / dx)):
        i = cell % traffic.density.shape[2]
        speed, flow = traffic.free_speed[node], 1e-300
        if traffic.density[node, k, i] * dx > traffic.nobody[node, k]:
            speed = max(traffic.speed[node, k, i], 1e-300)
            flow = max(speed * traffic.density[node, k, i], flow)
        goal = min((cell + 1) * dx, end), latest
        place, time = _drive(traffic, node, (place, time), goal, speed)
        least, most = min(least, flow), max(most, flow)
    return time, max(1 - least / most, 0.0)


@routine
def _counted_arrival(traffic: Traffic, node: int, k: int, number: float, end: float) -> float:
    """When the vehicle ahead passes `end`, if the count rises evenly after stored time k."""
    first, last = _count_at(traffic, node, k, end), _count_at(traffic, node, k + 1, end)
    waiting = number - traffic.nobody[node, k + 1] - first
    share = min(waiting / max(last - first, 1e-300), 1.0) if waiting > 0 else 0.0
    return traffic.times[k] + share * (traffic.times[k + 1] - traffic.times[k])


def _follow(
    traffic: Traffic, numbers: np.ndarray, origin: tuple[float, float], end: float, trip: Trip
) -> None:
    times, dx = traffic.times, traffic.dx
    for node in range(numbers.size):
        (place, time), number, in_traffic = origin, numbers[node], False
        for k in range(times.size - 1):
            if times[k + 1] <= time:
                continue
            was, latest = (place, time), times[k + 1] * (1 + 1e-12)
            place, free_time = _drive(traffic, node, was, (end, latest), traffic.free_speed[node])
            smear = traffic.nobody[node, k + 1]
            ahead = _place_of(traffic, node, k + 1, number - smear)
            behind = _place_of(traffic, node, k + 1, number + _PRECURSOR * smear)
            if behind > end or (place == end and ahead >= end and free_time < latest):
                trip.arrival[node], uneven = _last_leg(traffic, node, k, was, end)
                counted = _counted_arrival(traffic, node, k, number, end)
                counted = counted if in_traffic else max(counted, free_time)
                # The two may agree by chance, so uneven traffic is always in some doubt.
                chance = _CHANCE * min(4 * uneven, 1.0) * (times[k + 1] - times[k])
                trip.doubt[node] = max(abs(counted - trip.arrival[node]), chance)
                break
            place, time = max(min(max(place, behind), ahead), was[0]), times[k + 1]
            in_traffic = ahead - behind < dx
            trip.alone[node] |= ahead - place > dx
            trip.position[node, k + 1] = place


def follow(traffic: Traffic, numbers: np.ndarray, start: float, depart: float, end: float) -> Trip:
    """The vehicles with these numbers, one at each node, until they reach `end`."""
    position = np.where(traffic.times > depart, end, start) + np.zeros((numbers.size, 1))
    arrival, doubt = np.full(numbers.size, np.inf), np.zeros(numbers.size)
    trip = Trip(position, arrival, doubt, np.zeros(numbers.size, dtype=bool))
    arguments = traffic, numbers.copy(), (float(start), float(depart)), float(end), trip
    compiled(_follow, "the trajectories", *arguments)(*arguments)
    return trip
