"""Queues that no node has, but outcomes beyond the nodes do.

The nodes cannot tell such a road from one that is always free. So a few extreme outcomes are run
beside the outermost nodes, on a coarse grid, and the result records what they alone have.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import ndtr

from arzlib.basis import Sampler, Tensor
from arzlib.errors import InputError, UnphysicalError
from arzlib.inputs.distributions import KNOTS, Random

from ..solution.axes import HiddenQueue
from .coarse_grids import fewest_cells
from .collector import Collector
from .plan import Plan

_RADIUS = 4.26  # in standard normal inputs; 1e-5 of the probability lies beyond a plane so far out
_MOST_TIMES = 32


@dataclass(frozen=True, kw_only=True)
class _Given(Sampler):
    values: list[np.ndarray]  # of each input

    def _points(self, dimensions: int) -> np.ndarray:
        raise NotImplementedError

    def node_values(self, inputs: Sequence[Random]) -> list[np.ndarray]:
        return self.values


def _directions(count: int) -> np.ndarray:
    """Toward each corner, and then along each input both ways, as (direction, input)."""
    corners = np.array(list(product([-1, 1], repeat=count))) / np.sqrt(count)
    return corners if count == 1 else np.r_[corners, np.eye(count), -np.eye(count)]


def _scout(plan: Plan, space: Tensor, directions: np.ndarray) -> Plan:
    """The extreme outcomes come first, and then the corners of the grid of nodes."""
    values, corners = [], directions[: 2 ** len(space.factors)]
    for k, random in enumerate(plan.problem.inputs.values()):
        nodes = space.factors[k].node_values(random)
        # The next knot, since a discrete input has no values in between
        far = random.tabulated[np.searchsorted(KNOTS, ndtr(_RADIUS * directions[:, k]))]
        values.append(np.r_[far, np.where(corners[:, k] > 0, nodes.max(), nodes.min())])
    stride = 1 + plan.times.size // _MOST_TIMES
    return replace(
        plan,
        space=_Given(samples=values[0].size, values=values),
        cells=min(plan.cells, 2 * fewest_cells(plan.problem)),
        times=plan.times[(plan.times.size - 1) % stride :: stride].copy(),
        keep="nodes",
        shard=(1, 1),
    )


def _measures(scout: Plan) -> Iterator[tuple[int | None, float, dict[str, np.ndarray]]]:
    """For the road and for each entrance: the least queue that counts, and by the name of each
    field that a queue there changes its values (node, time). The first is the queue itself."""
    collector, batch = Collector(scout, strict=True), scout.batch(slice(0, scout.size))
    parts = [collector.advance(nodes, np.zeros(2)).corridor_arrays for nodes in scout.batches]
    accounts = {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
    assert collector.stored is not None
    density, speed, *_ = collector.stored
    limit = (collector.queue_speed[:, None] * batch.speed_scale[:, batch.stretches])[:, None]
    queued = (speed < limit) & (density > 0)
    delay = {"delay": accounts["delay"]} if accounts else {}
    on_road = {
        "queue_length": batch.dx * queued.sum(axis=2),
        "queued": 1.0 * queued.any(axis=2),
        # By the speeds of one moment, in which a standing queue would take for ever
        "travel_time": (batch.dx / np.maximum(speed, limit / 20)).sum(axis=2),
    }
    yield None, 0.5 * batch.dx, on_road | delay
    for entrance, waiting in enumerate(np.moveaxis(accounts["waiting"], 2, 0) if accounts else ()):
        yield entrance, 1e-6, {"waiting": waiting} | delay


def hidden_queues(plan: Plan) -> list[HiddenQueue]:
    """Only junctions and bottlenecks hold traffic back, so a plain road is not searched."""
    road, space = plan.problem.road, plan.space
    if not (isinstance(space, Tensor) and space.factors and (road.is_corridor or road.bottlenecks)):
        return []
    directions = _directions(len(space.factors))
    try:
        with warnings.catch_warnings(action="ignore"):
            scout = _scout(plan, space, directions)
            measures = list(_measures(scout))
    except (InputError, UnphysicalError):  # what was asked for has run, and must not fail for this
        return []
    found, count = [], len(directions)
    for entrance, least, fields in measures:
        rises = {name: each[:count] - each[count:].max(axis=0) for name, each in fields.items()}
        own = next(iter(fields))
        (when,) = np.nonzero(rises[own].max(axis=0) > least)
        if when.size == 0 or np.ptp(fields[own][count:], axis=0).max() > least:
            continue
        worst = rises[own].max(axis=1)
        inputs = [
            name
            for name, side in zip(plan.problem.inputs, directions.T, strict=True)
            if abs(worst[side > 0].max() - worst[side < 0].max()) > least
        ]
        times = np.r_[0, scout.times, np.nextafter(scout.times[-1], np.inf)]
        span = float(times[when[0]]), float(times[when[-1] + 2])
        sizes = {name: float(rise.max()) for name, rise in rises.items()}
        found.append(HiddenQueue(inputs or list(plan.problem.inputs), entrance, *span, sizes))
    return found
