"""The time loop of `muscl`, which keeps the members of a group busy and stores their outputs.

It knows no law. Whatever does is among its `Parts`, so one compiled loop serves all models.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .boundary import BoundaryConditions
from .flow_limits import FlowLimits
from .jit.routines import inline
from .jit.vectors import Records, call, larger
from .muscl_clock import MAX_ATTEMPTS, accept_step, choose_step
from .muscl_stages import GHOSTS, R
from .muscl_step import ARRIVING, COLUMNS, MOST_WAITING, WAITING, StepContext
from .queues import Profile, queue_length
from .scheme import PROGRESS, RANGE_CHECK_STEPS, STOP, Run, widen_density_range

# The steps taken, and the node and time of a failure; the node is -1 if there was none.
OUTCOME = np.dtype([("steps", int), ("node", int), ("time", float)])


class NodeData(NamedTuple):
    """The data of every node of a batch."""

    tau: np.ndarray
    boundary: BoundaryConditions
    flow_limits: FlowLimits
    density: np.ndarray  # at the start, as (node, cell)
    speed: np.ndarray
    queue_speed: np.ndarray  # (node, cell)
    edges: np.ndarray  # of the cells
    queue_steps: int


class Workspace(NamedTuple):
    """Memory that the nodes use in turn."""

    states: np.ndarray  # the present one and the next, as (quantity, cell, member)
    present: np.ndarray  # its one entry is the index of the present state
    scratch: np.ndarray
    counts: np.ndarray  # the sums of `StepContext.flows` so far


class Parts(NamedTuple):
    """The kernels of `muscl_parts`. The first three take a member, and the rest a state's index."""

    start: partial
    fill_ghosts: partial
    write_state: partial
    pass_junctions: partial
    step: partial


@inline
def _observe(data: NodeData, parts: Parts, clock: Records, member: int, run: Run) -> None:
    """Write the present state in the place of the next output, and measure its queue."""
    call(parts.write_state, member)
    node, output = clock.node, clock.output
    profile = Profile(run.density[node, output], run.speed[node, output], data.queue_speed[node])
    length = queue_length(profile, data.edges)
    run.longest_queue[node, output] = larger(run.longest_queue[node, output], length)


@inline
def _finish_output(clock: Records, counts: np.ndarray, run: Run) -> None:
    node, output = clock.node, clock.output
    widen_density_range(run.density[node, output], run.density_range[node])
    run.entered[node, output] = counts[0, ARRIVING]
    if run.vehicle_time.size:
        run.vehicle_time[node, output] = clock.vehicle_time
        for junction in range(len(counts)):
            for column in range(COLUMNS):
                run.counts[node, output, junction, column] = counts[junction, column]
            counts[junction, MOST_WAITING] = counts[junction, WAITING]
    clock.output += 1


@inline
def _ready(
    data: NodeData, parts: Parts, context: StepContext, member: int, run: Run, work: Workspace
) -> bool:
    """Store the outputs that are due and prepare the next step, unless the node has none left."""
    clock = context.clocks[member]
    while clock.output < run.times.size:
        is_due = clock.time >= run.times[clock.output]
        if is_due or clock.taken % data.queue_steps == 0 or clock.time >= clock.switch:
            _observe(data, parts, clock, member, run)
        if not is_due:
            break
        _finish_output(clock, work.counts[:, :, member], run)
    if clock.output == run.times.size:
        return False
    choose_step(context, member, data.flow_limits, data.tau[clock.node], run)
    call(parts.fill_ghosts, member)
    if clock.taken % RANGE_CHECK_STEPS == 0:
        density = work.states[work.present[0], R, : data.density.shape[1] + 2 * GHOSTS, member]
        widen_density_range(density, run.density_range[clock.node])
    return True


def run_nodes(
    data: NodeData, parts: Parts, context: StepContext, run: Run, work: Workspace, outcomes: Records
) -> None:
    nodes, cells = data.density.shape
    clocks, outcome, started = context.clocks, outcomes[0], 0
    while not run.control[STOP]:
        busy, elapsed, present = 0, 0.0, work.present[0]
        for member in range(clocks.size):
            clock = clocks[member]
            while not _ready(data, parts, context, member, run, work) and started < nodes:
                clock.node = started
                call(parts.start, member)
                started += 1
            if clock.output < run.times.size:
                busy, elapsed = busy + 1, elapsed + clock.time
        if not busy:
            break
        run.control[PROGRESS] = started - busy + elapsed / run.times[-1]
        call(parts.pass_junctions, present)
        call(parts.step, present)
        for member in range(clocks.size):
            clock = clocks[member]
            if clock.output == run.times.size:  # an idle member's numbers reach no other
                continue
            outcome.steps += 1
            stuck = clock.attempt == MAX_ATTEMPTS or clock.end == clock.time
            if stuck or not clock.measured < np.inf:
                outcome.node, outcome.time = clock.node, clock.time
                return
            if not accept_step(context, member, run.cfl, work.counts[:, :, member]):
                for row in range(3):
                    for i in range(GHOSTS, GHOSTS + cells):
                        kept = work.states[present, row, i, member]
                        work.states[1 - present, row, i, member] = kept
        work.present[0] = 1 - present
