"""Following one vehicle through a stored solution.

Nobody overtakes, so a vehicle keeps its number in the cumulative count, and lies between its two
neighbours there. In a gap they are far apart; it then drives at the free speed, and stops at red.
At a ramp its number changes by those who have joined or left there so far.
"""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..schemes.jit.compiler import call_compiled
from ..schemes.jit.routines import routine
from .result_file import RED_PHASES, read_layout

_NEGLIGIBLE = 1e-4  # of the vehicles in the densest cell so far
_PRECURSOR = 200  # times as many run ahead of a platoon's head, and must not push anyone
_UNEVEN_ERROR = 0.15  # of the time between two stored ones
_POSITION, _START, _DURATION, _PERIOD = range(4)


class Traffic(NamedTuple):
    """Arrays that start with the node, and then the time and the cell.

    A pickled `Solution` may hold one, so its name and its fields must stay.
    """

    times: np.ndarray
    density: np.ndarray
    speed: np.ndarray
    entered: np.ndarray  # (node, time, junction): past x = 0, and by the ramps up to there
    negligible: np.ndarray  # (node, time): so few vehicles are only numerical diffusion
    junctions: np.ndarray  # the positions of the road's ends and junctions
    free_speed: np.ndarray  # (node, stretch)
    red: np.ndarray  # (node, phase, 4)
    dx: float
    lap: float  # the length of a ring; else infinite


class Trip(NamedTuple):
    """What happened to the vehicle, at each node."""

    position: np.ndarray  # (node, time), from the first stored time after its departure
    arrival: np.ndarray  # infinite if it is not within the stored times
    error: np.ndarray  # an estimate, for the arrival
    in_gap: np.ndarray  # whether it ever drove in a gap


def traffic_of(dataset: xr.Dataset) -> Traffic:
    length, nodes = float(dataset.attrs["length"]), dataset.sizes["node"]

    def by_node(name: str) -> np.ndarray:
        return np.require(dataset[name].transpose("node", ...).values, float, ["C", "W"])

    known = RED_PHASES[0] in dataset
    red = np.stack([by_node(name) for name in RED_PHASES], -1) if known else np.zeros((nodes, 0, 4))
    density, dx = by_node("density"), length / dataset.sizes["x"]
    entered = by_node("entered")[..., None] + np.zeros(2)  # the same at both ends
    free_speed = by_node("free_speed")[:, None]
    junctions = np.array([0, length])
    if "layout" in dataset.attrs:
        layout = read_layout(dataset)
        junctions, free_speed = np.array(layout["positions"]), by_node("stretch.free_speed")
        joined = np.zeros((*density.shape[:2], junctions.size))
        # A ramp at the seam of a ring counts as lying at the end of the lap.
        for name, kind, sign in (("admitted", "on_ramps", 1), ("exited", "off_ramps", -1)):
            at_ramps = [junction or -1 for junction in layout[kind]]
            joined[..., at_ramps] += sign * by_node(name)[..., 1:]
        entered = entered[..., :1] + np.cumsum(joined, axis=2)
    return Traffic(
        times=dataset["time"].values.astype(float),
        density=density,
        speed=by_node("speed"),
        entered=entered,
        negligible=_NEGLIGIBLE * dx * np.maximum.accumulate(density.max(axis=2), axis=1) + 1e-300,
        junctions=junctions,
        free_speed=free_speed,
        red=red,
        dx=dx,
        lap=length if dataset.attrs["boundary"] == "ring" else np.inf,
    )


def _stretch_at(traffic: Traffic, place: float) -> int:
    """On a ring, stretches are counted on from lap to lap."""
    laps, within = divmod(place, traffic.junctions[-1])
    return int(
        laps * (traffic.junctions.size - 1)
        + np.searchsorted(traffic.junctions, within, "right")
        - 1
    )


def numbers_at(traffic: Traffic, place: float, time: float) -> list[np.ndarray]:
    """The number of the vehicle that passes: by the counts before and after, and then two other
    readings of it, by the flow before and by the flow after."""
    times, cells = traffic.times, traffic.density.shape[2]
    laps, within = divmod(place / traffic.dx, cells)
    covered = laps + np.clip(within - np.arange(cells), 0, 1)
    around = [np.searchsorted(times, time, side="right") - 1, np.searchsorted(times, time)]
    entered = traffic.entered[:, around]
    passed = entered[..., _stretch_at(traffic, place) % (traffic.junctions.size - 1)]
    passed = passed + laps * (entered[..., -1] - entered[..., 0])
    before, after = (passed - traffic.dx * traffic.density[:, around] @ covered).T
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
def _next_green(traffic: Traffic, node: int, light: float, time: float) -> float:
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
    place, time = origin
    last, latest = goal
    slack = 1e-9 * traffic.dx
    light = _next_light(traffic, node, place - slack)
    while light <= last + slack and time + (light - place) / speed <= latest:
        place, time = light, _next_green(traffic, node, light, time + (light - place) / speed)
        if time > latest:
            return place, latest
        light = _next_light(traffic, node, light + slack)
    if time + (last - place) / speed <= latest:
        return last, time + (last - place) / speed
    return place + speed * (latest - time), latest


class Vehicle(NamedTuple):
    """A vehicle at one node: the stretch that it is on, and its number there."""

    node: int
    stretch: int
    number: float


@routine
def _entered(traffic: Traffic, node: int, k: int, stretch: int) -> float:
    entered = traffic.entered[node, k]
    laps, within = divmod(stretch, entered.size - 1)
    return entered[within] + laps * (entered[-1] - entered[0])


@routine
def _place_of(traffic: Traffic, vehicle: Vehicle, k: int, offset: float) -> float:
    """Of the vehicle `offset` behind this one at stored time k; infinite if it is off the road."""
    density, dx = traffic.density[vehicle.node, k], traffic.dx
    entered = _entered(traffic, vehicle.node, k, vehicle.stretch)
    behind, place = (entered - vehicle.number - offset) / dx, 0.0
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
def _count_at(traffic: Traffic, vehicle: Vehicle, k: int, place: float) -> float:
    density = traffic.density[vehicle.node, k]
    laps, within = place / traffic.dx // density.size, place / traffic.dx % density.size
    passed = laps * density.sum() + density[: int(within)].sum() + within % 1 * density[int(within)]
    return _entered(traffic, vehicle.node, k, vehicle.stretch) - traffic.dx * passed


@routine
def _free_speed(traffic: Traffic, vehicle: Vehicle) -> float:
    return traffic.free_speed[vehicle.node, vehicle.stretch % traffic.free_speed.shape[1]]


@routine
def _last_leg(
    traffic: Traffic, vehicle: Vehicle, k: int, origin: tuple[float, float], end: float
) -> tuple[float, float]:
    """The arrival by the speeds at stored time k, so that nothing later has a say; and how
    uneven the flow is on the way, from 0 to 1. Where it is even, those speeds will last."""
    place, time = origin
    dx, latest, node = traffic.dx, traffic.times[k + 1], vehicle.node
    least, most = np.inf, 1e-300
    for cell in range(int(place / dx + 1e-9), math.ceil(end / dx - 1e-9)):
        i = cell % traffic.density.shape[2]
        speed, flow = _free_speed(traffic, vehicle), 1e-300
        if traffic.density[node, k, i] * dx > traffic.negligible[node, k]:
            speed = max(traffic.speed[node, k, i], 1e-300)
            flow = max(speed * traffic.density[node, k, i], flow)
        goal = min((cell + 1) * dx, end), latest
        place, time = _drive(traffic, node, (place, time), goal, speed)
        least, most = min(least, flow), max(most, flow)
    return time, max(1 - least / most, 0.0)


@routine
def _counted_arrival(traffic: Traffic, vehicle: Vehicle, k: int, end: float) -> float:
    """When the vehicle ahead passes `end`, if the count rises evenly after stored time k."""
    first, last = _count_at(traffic, vehicle, k, end), _count_at(traffic, vehicle, k + 1, end)
    waiting = vehicle.number - traffic.negligible[vehicle.node, k + 1] - first
    share = min(waiting / max(last - first, 1e-300), 1.0) if waiting > 0 else 0.0
    return traffic.times[k] + share * (traffic.times[k + 1] - traffic.times[k])


@routine
def _next_junction(traffic: Traffic, stretch: int) -> float:
    laps, within = divmod(stretch, traffic.junctions.size - 1)
    return laps * traffic.junctions[-1] + traffic.junctions[within + 1]


@routine
def _past_junction(traffic: Traffic, vehicle: Vehicle, k: int, time: float) -> Vehicle:
    node, stretch, number = vehicle
    before = _entered(traffic, node, k, stretch + 1) - _entered(traffic, node, k, stretch)
    after = _entered(traffic, node, k + 1, stretch + 1) - _entered(traffic, node, k + 1, stretch)
    share = (time - traffic.times[k]) / (traffic.times[k + 1] - traffic.times[k])
    return Vehicle(node, stretch + 1, number + before + share * (after - before))


def _follow(
    traffic: Traffic, numbers: np.ndarray, origin: tuple[float, float, int], end: float, trip: Trip
) -> None:
    times, dx = traffic.times, traffic.dx
    for node in range(numbers.size):
        place, time, stretch = origin
        vehicle = Vehicle(node, stretch, numbers[node])
        in_traffic = False
        k = 0
        while k < times.size - 1:
            if times[k + 1] <= time:
                k += 1
                continue
            was, latest = (place, time), times[k + 1] * (1 + 1e-12)
            junction = _next_junction(traffic, vehicle.stretch)
            goal = junction if junction < end - 1e-9 * dx else end
            free_speed = _free_speed(traffic, vehicle)
            place, free_time = _drive(traffic, node, was, (goal, latest), free_speed)
            negligible = traffic.negligible[node, k + 1]
            ahead = _place_of(traffic, vehicle, k + 1, -negligible)
            behind = _place_of(traffic, vehicle, k + 1, _PRECURSOR * negligible)
            # A light's queue is spread over the cell that holds it, and pushes nobody through.
            light = _next_light(traffic, node, was[0] - 1e-9 * dx)
            if light < behind <= np.ceil(light / dx - 1e-9) * dx:
                behind = light
            if behind > goal or (place == goal and ahead >= goal and free_time < latest):
                arrival, uneven = _last_leg(traffic, vehicle, k, was, goal)
                counted = _counted_arrival(traffic, vehicle, k, goal)
                counted = max(counted, time) if in_traffic else max(counted, free_time)
                # The two may agree by chance, so uneven traffic always counts as some error.
                least_error = _UNEVEN_ERROR * min(4 * uneven, 1.0) * (times[k + 1] - times[k])
                if goal == end:
                    trip.arrival[node] = arrival
                    trip.error[node] += max(abs(counted - arrival), least_error)
                    break
                place, time = goal, min(counted, times[k + 1] * (1 - 1e-12))
                passed = _past_junction(traffic, vehicle, k, time)
                trip.error[node] += abs(counted - arrival) * (passed.number != vehicle.number) / 2
                vehicle = passed
                continue
            place, time = max(min(max(place, behind), ahead), was[0]), times[k + 1]
            in_traffic = ahead - behind < dx
            trip.in_gap[node] |= ahead - place > dx
            trip.position[node, k + 1] = place


def follow(traffic: Traffic, numbers: np.ndarray, start: float, depart: float, end: float) -> Trip:
    """The vehicles with these numbers, one at each node, until they reach `end`."""
    position = np.where(traffic.times > depart, end, start) + np.zeros((numbers.size, 1))
    arrival, error = np.full(numbers.size, np.inf), np.zeros(numbers.size)
    trip = Trip(position, arrival, error, np.zeros(numbers.size, dtype=bool))
    origin = float(start), float(depart), _stretch_at(traffic, start)
    arguments = traffic, numbers.copy(), origin, float(end), trip
    call_compiled(_follow, "the trajectories", *arguments)
    return trip
