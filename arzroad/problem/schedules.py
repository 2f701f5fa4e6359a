"""When bottlenecks and ramp meters switch, and the capacity that they have in between."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from arzlib.errors import InputError, located
from arzlib.inputs.values import Rule, Table, Value

from .description import Problem
from .road import Bottleneck

if TYPE_CHECKING:
    from .batch import Batch

MAX_SWITCHES = 10**5


class Schedule(NamedTuple):
    """A bottleneck, for each node: capacity[k] holds from times[k] until the next time."""

    face: np.ndarray
    times: np.ndarray
    capacity: np.ndarray


def bottleneck_schedules(batch: "Batch") -> list[Schedule]:
    schedules = []
    for index, bottleneck in enumerate(batch.realized.road.bottlenecks):
        face = batch.grid.faces_at(batch.per_node(bottleneck.position)[:, 0])
        with located(f"road.bottlenecks[{index}]."):
            _require_way_through(batch, face)
            schedules.append(Schedule(face, *_switches(batch, bottleneck)))
    return schedules


def ramp_schedules(batch: "Batch") -> list[Schedule]:
    """The capacity of each on-ramp, as a bottleneck that lies on no face."""
    meters, nowhere = [], np.full(batch.nodes, -1)
    for index, ramp in enumerate(batch.realized.road.on_ramps):
        with located(f"road.on_ramps[{index}]."):
            if isinstance(ramp.capacity, Table) or callable(ramp.capacity):
                times, capacity = _listed_switches(batch, ramp.capacity)
            else:
                times, capacity = batch.per_node(0.0), ramp.capacity
            meters.append(Schedule(nowhere, times, batch.per_node(capacity, times.shape[1])))
    return meters


def red_phases(batch: "Batch") -> np.ndarray:
    """When bottlenecks let nobody pass: (node, phase, [position, start, duration, period])."""
    phases = []
    pairs = zip(batch.realized.road.bottlenecks, batch.schedules, strict=True)
    for index, (bottleneck, (face, times, capacity)) in enumerate(pairs):
        timing = bottleneck.start, bottleneck.duration, bottleneck.period
        rows = red_rows(batch.problem, batch.problem.road.bottlenecks[index])
        if isinstance(bottleneck.capacity, Table):
            timing = times, np.diff(times, append=np.inf), np.inf
        else:
            capacity = capacity[:, :1]
        start, duration, period = timing
        position = batch.grid.edges[face, None] * batch.dx
        columns = position, start, np.where(capacity == 0, duration, 0), period
        phases.append(np.stack([each[:, rows] for each in np.broadcast_arrays(*columns)], axis=-1))
    return np.concatenate(phases, axis=1)


def red_rows(problem: Problem, bottleneck: Bottleneck) -> np.ndarray:
    """The rows of its timing that could be closed, at any node: every batch must list the same."""
    table = bottleneck.capacity
    if not isinstance(table, Table):
        return np.array([0])
    scale = problem.bounds(table.scale)
    if not callable(table.values) and scale and scale[0] > 0:
        return np.union1d(0, np.flatnonzero(table.values == 0))
    return np.arange(table.points.size)


def switch_counts(batch: "Batch") -> list[int]:
    """The length of each bottleneck's and on-ramp's schedule, without making it."""
    road, counts = batch.problem.road, []
    for index, bottleneck in enumerate(road.bottlenecks):
        if isinstance(bottleneck.capacity, Table):
            counts.append(bottleneck.capacity.points.size)
            continue
        where = f"road.bottlenecks[{index}]."
        slot = next(each for each in bottleneck.slots(where) if each.path.endswith(".period"))
        period = batch.drawn(slot)
        with located(f"{slot.path}: "):
            slot.rule.check(period)
        with located(where):
            counts.append(2 * _cycles(batch.end_time, period))
    meters = (ramp.capacity for ramp in road.on_ramps)
    return counts + [each.points.size if isinstance(each, Table) else 1 for each in meters]


def _cycles(end_time: float, period: Value) -> int:
    cycles = np.max(end_time / period) + 1
    if cycles > MAX_SWITCHES:
        raise InputError(f"period: gives {cycles:.3g} cycles; the limit is {MAX_SWITCHES:,}")
    return int(cycles)


def _require_way_through(batch: "Batch", face: np.ndarray) -> None:
    """An open end copies its cell, so a queue or a gap made right there would never clear."""
    road = batch.problem.road
    for end, last in (("upstream", 0), ("downstream", batch.cells)):
        if road.boundary == "open" and getattr(road, end) is None and (face == last).any():
            raise InputError(
                f"position: falls on the open {end} end; move it a cell inward, or give that "
                "end a state (density 0 for a free exit)"
            )


def _listed_switches(batch: "Batch", capacity: Value) -> tuple[np.ndarray, np.ndarray]:
    with located("capacity: "):
        if callable(capacity):
            raise InputError("cannot be a function; use a Table, whose values can be one")
        rows = batch.table_rows(capacity, (0.0, capacity.points[0]), "flow")
        Rule("number").check(rows)
        return batch.per_node(capacity.points, rows.shape[1]), rows


def _switches(batch: "Batch", bottleneck: Bottleneck) -> tuple[np.ndarray, np.ndarray]:
    capacity = bottleneck.capacity
    if isinstance(capacity, Table) or callable(capacity):
        return _listed_switches(batch, capacity)
    cycles = _cycles(batch.end_time, bottleneck.period)
    offsets = np.where(np.isinf(bottleneck.period), 2 * batch.end_time + 1, bottleneck.period)
    on = batch.per_node(bottleneck.start + offsets * np.arange(cycles + 1), cycles + 1)
    off = np.minimum(on[:, :-1] + bottleneck.duration, on[:, 1:])
    times = np.stack([on[:, :-1], off], axis=-1).reshape(batch.nodes, -1)
    limited = np.arange(times.shape[1]) % 2 == 0
    return times, batch.per_node(np.where(limited, capacity, np.inf), times.shape[1])
