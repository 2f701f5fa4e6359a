"""The boundary conditions at the road's two ends, in the form that kernels need."""

from typing import NamedTuple

import numpy as np

from ..problem.batch import Batch
from ..problem.road import Demand
from .interpolation import at_times, interval
from .jit.routines import routine
from .laws import Law, equilibrium, hesitation

# The kinds of an end. With GIVEN_DENSITY, the speed is that of equilibrium.
OPEN, RING, GIVEN_STATE, GIVEN_DENSITY = range(4)


class BoundaryConditions(NamedTuple):
    """Index 0 is upstream and 1 is downstream."""

    kind: np.ndarray  # (end)
    times: np.ndarray  # (time)
    density: np.ndarray  # (node, end, time)
    speed: np.ndarray


def boundary_conditions_of(batch: Batch) -> BoundaryConditions:
    given = {end: series for end, series in enumerate(batch.boundaries) if series is not None}
    times = np.unique(np.concatenate([[0.0, 1.0], *(series.times for series in given.values())]))
    kind = np.full(2, RING if batch.problem.road.boundary == "ring" else OPEN)
    density, speed = np.zeros((2, batch.nodes, 2, times.size))
    for end, series in given.items():
        kind[end] = GIVEN_DENSITY if series.speed is None else GIVEN_STATE
        density[:, end] = at_times(times, series.times, series.density / batch.model.rho_max)
        if series.speed is not None:
            speed[:, end] = at_times(times, series.times, series.speed)
    return BoundaryConditions(kind, times, density, speed)


class Outlet(NamedTuple):
    """The road beyond a corridor's open end, at each node.

    With a zero gradient alone, slow traffic that reached the end would hold itself back for good.
    """

    acts: bool
    speed: np.ndarray  # up to which traffic may speed up as it leaves
    capacity: np.ndarray  # but not past this flow, which is all that a long road carries


def outlet_of(batch: Batch) -> Outlet:
    road, model = batch.problem.road, batch.model
    has_demand = isinstance(road.upstream, Demand)
    is_open = road.boundary == "open" and road.downstream is None
    if not (is_open and (has_demand or batch.is_junction[1:-1].any())):
        return Outlet(False, np.zeros(0), np.zeros(0))
    speed = model.veq(batch.critical_density)
    capacity = speed * batch.critical_density / model.rho_max
    if not has_demand:  # a jam that lies at the end from the start goes on beyond it
        rho, v = (each[:, -1:] for each in batch.initial)
        speed = np.minimum(speed, np.minimum(v, model.veq(rho)))
    return Outlet(True, speed[:, 0], capacity[:, 0])


@routine
def boundary_state(
    law: Law, boundary: BoundaryConditions, node: int, end: int, time: float
) -> tuple[float, float, float]:
    """Density, speed and hesitation outside one end."""
    k = interval(boundary.times, time)
    share = (time - boundary.times[k]) / (boundary.times[k + 1] - boundary.times[k])
    r = (1 - share) * boundary.density[node, end, k] + share * boundary.density[node, end, k + 1]
    v = (1 - share) * boundary.speed[node, end, k] + share * boundary.speed[node, end, k + 1]
    h = hesitation(law, r)
    return r, equilibrium(law, r, h) if boundary.kind[end] == GIVEN_DENSITY else v, h
