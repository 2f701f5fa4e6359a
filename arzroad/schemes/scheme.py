"""What the solver needs to know of a scheme."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arzlib.errors import InputError

from ..problem.batch import Batch
from .jit.routines import routine
from .jit.vecmath import magnitude
from .jit.vectors import bits, from_bits, larger, smaller

# Entries of `Run.control`, which a kernel and the thread that waits for it both see.
STOP, PROGRESS = 0, 1
RANGE_CHECK_STEPS = 16  # time steps between two updates of `Run.density_range`


class Run(NamedTuple):
    """The settings of one run on a batch, and the arrays (node, time, cell) that it fills.

    Densities and counts are in units of rho_max.
    """

    times: np.ndarray
    cfl: float
    strict: bool
    control: np.ndarray
    density: np.ndarray
    speed: np.ndarray
    entered: np.ndarray  # (node, time): the vehicles that have passed x = 0
    density_range: np.ndarray  # (node, 2): the least and the greatest, between the times too
    longest_queue: np.ndarray  # (node, time): since the time before, if the scheme tracks it
    counts: np.ndarray  # of a corridor, as (node, time, junction, column): see `muscl_step`
    vehicle_time: np.ndarray  # (node, time): the integral of the vehicles that it has gained

    def is_stopped(self) -> bool:
        return bool(self.control[STOP])


@dataclass(frozen=True)
class Scheme:
    """`advance` fills the run's arrays and returns the number of time steps, summed over nodes."""

    advance: Callable[[Batch, Run], int]
    order: int | None  # None for parts that a reader chose
    cfl: float
    ties_nodes: bool  # nodes share a time step and a viscosity, so they cannot be run apart
    working_arrays: int = 12  # of one number a cell, that a node needs while it runs
    tracks_queue: bool = False  # whether it fills `Run.longest_queue`
    triangular_cfl: float | None = None  # for a corridor with the triangular law at tau = 0


def require_occupied_road(name: str, batch: Batch) -> None:
    """Refuse what a scheme that works on rho and z alone cannot do."""
    if batch.problem.road.bottlenecks:
        raise InputError(f"scheme: {name!r} has no bottlenecks; use 'muscl'")
    densities = [batch.initial[0], *(end.density for end in batch.boundaries if end)]
    if any(density.min() == 0 for density in densities):
        raise InputError(f"scheme: {name!r} divides by the density, which is 0 here; use 'muscl'")


@routine
def widen_density_range(density: np.ndarray, density_range: np.ndarray) -> None:
    """Widen `density_range` to hold these densities."""
    low, high = bits(density_range[0]), bits(density_range[1])
    for i in range(density.size):
        low, high = smaller(low, magnitude(density[i])), larger(high, magnitude(density[i]))
    density_range[0], density_range[1] = from_bits(low), from_bits(high)
