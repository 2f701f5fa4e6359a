"""Each node's own time in `muscl`: how long its next step is, and whether that step stands."""

import numpy as np

from .flow_limits import FlowLimits
from .interpolation import interval
from .jit.routines import inline
from .jit.vectors import larger, smaller
from .muscl_stages import EMPTY, relaxation_weights
from .muscl_step import ARRIVING, LEAVING, MOST_WAITING, WAITING, StepContext
from .scheme import Run

_SECOND_ORDER_ATTEMPTS, MAX_ATTEMPTS = 3, 60

# What the kernel knows of the node in one member.
CLOCK = np.dtype(
    [
        ("node", int),
        ("output", int),  # the next to be stored
        ("taken", int),  # steps, with those that failed
        ("time", float),
        ("switch", float),  # when a capacity next changes
        ("fastest", float),  # the wave that sets the next step
        ("pending_decay", float),  # the share of v - Veq left once the last step has relaxed
        ("free_speed", float),
        ("top_speed", float),  # that its drivers can reach
        ("gained", float),  # vehicles, on the road or waiting
        ("vehicle_time", float),  # the integral of that
        # The rest belongs to the step that is being tried.
        ("attempt", int),
        ("dt", float),
        ("end", float),
        ("measured", float),  # its fastest wave
        ("deficit", float),  # how far a speed fell below zero
        ("ratio", float),  # these two as in a `Step`
        ("slope_threshold", float),
        ("decay", float),  # these two as in a `Relaxation`
        ("damping", float),
        ("decay_after", float),  # the next `pending_decay`
    ],
    align=True,
)


@inline
def _set_capacities(
    flow_limits: FlowLimits, node: int, time: float, capacities: np.ndarray
) -> float:
    """Each bottleneck's present capacity. Returns the time of the next change."""
    change = np.inf
    for limit in range(capacities.size):
        k = interval(flow_limits.times[node, limit], time)
        capacities[limit] = flow_limits.capacity[node, limit, k]
        change = smaller(flow_limits.times[node, limit, k + 1], change)
    return change


@inline
def choose_step(
    context: StepContext, member: int, flow_limits: FlowLimits, tau: float, run: Run
) -> None:
    clock = context.clocks[member]
    clock.switch = _set_capacities(flow_limits, clock.node, clock.time, context.capacities[member])
    stop = smaller(clock.switch, run.times[clock.output])
    clock.dt = smaller(stop - clock.time, run.cfl * context.dx / clock.fastest)
    clock.end = stop if clock.dt == stop - clock.time else clock.time + clock.dt
    clock.ratio, clock.measured = clock.dt / context.dx, 0.0
    clock.slope_threshold = EMPTY if clock.attempt < _SECOND_ORDER_ATTEMPTS else np.inf
    decay_before, clock.decay_after, clock.damping = relaxation_weights(clock.dt / tau)
    # The relaxation that follows one step is applied with the one that opens the next. In the
    # first, `decay_after` moves vehicles as far as the initial layer would.
    clock.decay = clock.pending_decay * (decay_before if clock.time else clock.decay_after)


@inline
def _count(flows: np.ndarray, counts: np.ndarray) -> float:
    """Add up a step's flows. Returns how many more vehicles are on the road or waiting."""
    gained = 0.0
    for junction in range(len(counts)):
        for column in range(MOST_WAITING):
            counts[junction, column] += flows[junction, column]
        most = larger(counts[junction, WAITING], counts[junction, MOST_WAITING])
        counts[junction, MOST_WAITING] = most
        gained += counts[junction, ARRIVING] - counts[junction, LEAVING] + counts[junction, WAITING]
    return gained


@inline
def accept_step(context: StepContext, member: int, cfl: float, counts: np.ndarray) -> bool:
    """Judge a step by the waves that it really had, and move the clock on if it stands.

    One that was too long, or overfilled a cell, is tried shorter, and in the end at first order.
    """
    clock = context.clocks[member]
    clock.taken, clock.attempt = clock.taken + 1, clock.attempt + 1
    if clock.measured * clock.dt > context.dx * (1 + 1e-12):
        clock.fastest = clock.measured
    elif clock.deficit > 1e-12 * clock.top_speed:
        clock.fastest = 2 * cfl * context.dx / clock.dt
    else:
        earlier, clock.gained = clock.gained, _count(context.flows[:, :, member], counts)
        clock.vehicle_time += clock.dt * (earlier + clock.gained) / 2
        clock.time, clock.pending_decay, clock.attempt = clock.end, clock.decay_after, 0
        clock.fastest = larger(1e-3 * clock.free_speed, clock.measured)
    return clock.attempt == 0
