"""The parts of `muscl`'s time loop that depend on the law. Each is a kernel of its own."""

from functools import partial

from .boundary import GIVEN_STATE, RING, boundary_state
from .jit.routines import inline
from .jit.vectors import WIDTH, Lanes, from_bits, larger
from .junctions import Junctions, junction_flows, prepare_junctions
from .laws import Laws, equilibrium, hesitation, law_at
from .muscl_loop import NodeData, Parts, Workspace
from .muscl_stages import EMPTY, GHOSTS, R, V, W, relaxed_speed
from .muscl_step import COLUMNS, StepContext, take_step
from .scheme import Run


def parts_of(
    laws: Laws,
    junctions: Junctions | None,
    data: NodeData,
    context: StepContext,
    run: Run,
    work: Workspace,
) -> Parts:
    pass_junctions = partial(_no_junctions)
    if junctions is not None:
        pass_junctions = partial(_pass_junctions, laws, junctions, context, run.times.size, work)
    return Parts(
        start=partial(_start, laws, data, context, work),
        fill_ghosts=partial(_fill_ghosts, laws, data, context, work),
        write_state=partial(_write_state, laws, context, run, work),
        pass_junctions=pass_junctions,
        step=partial(_step, laws, context, work),
    )


def _start(laws: Laws, data: NodeData, context: StepContext, work: Workspace, member: int) -> None:
    """Make the node that its clock names a member of the group."""
    clock, state = context.clocks[member], work.states[work.present[0], :, :, member]
    node, law = clock.node, law_at(laws, clock.node)
    clock.output, clock.taken, clock.attempt = 0, 0, 0
    clock.time, clock.pending_decay, clock.gained, clock.vehicle_time = 0.0, 1.0, 0.0, 0.0
    clock.fastest = clock.free_speed = clock.top_speed = equilibrium(law, 0.0, 0.0)
    for i in range(data.density.shape[1]):
        r, v = data.density[node, i], data.speed[node, i]
        h = hesitation(law, r)
        v = v if law.w_varies else equilibrium(law, r, h)
        state[R, GHOSTS + i], state[V, GHOSTS + i], state[W, GHOSTS + i] = r, v, v + h
        clock.top_speed = larger(v + h, clock.top_speed)
    for junction in range(len(work.counts)):
        for column in range(COLUMNS):
            work.counts[junction, column, member] = 0.0


def _fill_ghosts(
    laws: Laws, data: NodeData, context: StepContext, work: Workspace, member: int
) -> None:
    clock, state = context.clocks[member], work.states[work.present[0], :, :, member]
    boundary, cells = data.boundary, data.density.shape[1]
    for end in range(2):
        first = end * (GHOSTS + cells)
        if boundary.kind[end] >= GIVEN_STATE:
            law = law_at(laws, clock.node)
            r, v, h = boundary_state(law, boundary, clock.node, end, clock.time + clock.dt / 2)
            v = equilibrium(law, r, h) if laws.tau[clock.node] == 0 else v
            for ghost in range(first, first + GHOSTS):
                state[R, ghost], state[V, ghost], state[W, ghost] = r, v, v + h
            continue
        for ghost in range(first, first + GHOSTS):
            inner = end * (cells - 1)
            if boundary.kind[end] == RING and cells > 1:
                inner = ghost - GHOSTS + (-cells if end else cells)
            for row in range(3):
                state[row, ghost] = state[row, GHOSTS + inner]


def _write_state(laws: Laws, context: StepContext, run: Run, work: Workspace, member: int) -> None:
    """In the place of the next output."""
    clock, state = context.clocks[member], work.states[work.present[0], :, :, member]
    law, decay = law_at(laws, clock.node), clock.pending_decay
    density, speed = run.density[clock.node, clock.output], run.speed[clock.node, clock.output]
    for i in range(density.size):
        r, v, w = state[R, GHOSTS + i], state[V, GHOSTS + i], state[W, GHOSTS + i]
        v = relaxed_speed(law, r, v, w - v, decay)
        density[i], speed[i] = r, larger(v, 0.0) if r > EMPTY else clock.free_speed


def _no_junctions(present: int) -> None:
    pass


def _pass_junctions(
    laws: Laws,
    junctions: Junctions,
    context: StepContext,
    outputs: int,
    work: Workspace,
    present: int,
) -> None:
    clocks, state = context.clocks, work.states[present]
    for member in range(clocks.size):
        if clocks[member].output < outputs:
            law, counts = law_at(laws, clocks[member].node), work.counts[:, :, member]
            prepare_junctions(law, junctions, context, member, state[:, :, member], counts)
    waves = junction_flows(laws, junctions, context, state, work.counts)
    for member in range(clocks.size):
        clocks[member].measured = waves[member]


@inline
def _greatest_of_member(magnitudes: Lanes, member: int, group_size: int) -> float:
    greatest = 0
    for lane in range(member, WIDTH, group_size):
        greatest = larger(greatest, magnitudes[lane])
    return from_bits(greatest)


def _step(laws: Laws, context: StepContext, work: Workspace, present: int) -> None:
    clocks, states = context.clocks, work.states
    fastest, deficit = take_step(laws, context, work.scratch, states[present], states[1 - present])
    for member in range(clocks.size):
        clock = clocks[member]
        clock.measured = larger(clock.measured, _greatest_of_member(fastest, member, clocks.size))
        clock.deficit = _greatest_of_member(deficit, member, clocks.size)
