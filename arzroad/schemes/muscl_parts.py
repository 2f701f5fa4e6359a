"""The parts of `muscl`'s time loop that depend on the law. Each is a kernel of its own."""

from functools import partial

from .boundary import GIVEN_STATE, RING, boundary_state
from .jit.routines import inline
from .jit.vectors import WIDTH, Lanes, RowView, from_bits, larger, where
from .junctions import Junctions, junction_flows, prepare_junctions
from .laws import Laws, equilibrium, hesitation, law_at
from .muscl_loop import NodeData, Parts, Workspace
from .muscl_stages import EMPTY, GHOSTS, R, V, W, relaxed_speed, rows_of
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


@inline
def _present(work: Workspace) -> tuple[RowView, RowView, RowView]:
    return rows_of(work.states[work.present[0]], 0)


@inline
def _set_cell(state: tuple, i: int, member: int, r: float, v: float, w: float) -> None:
    state[R][i, member], state[V][i, member], state[W][i, member] = r, v, w


def _start(laws: Laws, data: NodeData, context: StepContext, work: Workspace, member: int) -> None:
    """Make the node that its clock names a member of the group."""
    clock, state = context.clocks[member], _present(work)
    node, law = clock.node, law_at(laws, clock.node)
    clock.output, clock.taken, clock.attempt = 0, 0, 0
    clock.time, clock.pending_decay, clock.gained, clock.vehicle_time = 0.0, 1.0, 0.0, 0.0
    clock.fastest = clock.free_speed = clock.top_speed = equilibrium(law, 0.0, 0.0)
    for i in range(data.density.shape[1]):
        r, v = data.density[node, i], data.speed[node, i]
        h = hesitation(law, r)
        v = v if law.w_varies else equilibrium(law, r, h)
        _set_cell(state, GHOSTS + i, member, r, v, v + h)
        clock.top_speed = larger(v + h, clock.top_speed)
    for junction in range(len(work.counts)):
        for column in range(COLUMNS):
            work.counts[junction, column, member] = 0.0


def _fill_ghosts(
    laws: Laws, data: NodeData, context: StepContext, work: Workspace, member: int
) -> None:
    boundary, cells, state = data.boundary, data.density.shape[1], _present(work)
    for end in range(2):
        first = end * (GHOSTS + cells)
        if boundary.kind[end] >= GIVEN_STATE:
            clock = context.clocks[member]
            law, time = law_at(laws, clock.node), clock.time + clock.dt / 2
            r, v, h = boundary_state(law, boundary, clock.node, end, time)
            v = equilibrium(law, r, h) if laws.tau[clock.node] == 0 else v
            for ghost in range(first, first + GHOSTS):
                _set_cell(state, ghost, member, r, v, v + h)
            continue
        for ghost in range(first, first + GHOSTS):
            inner = GHOSTS + end * (cells - 1)
            if boundary.kind[end] == RING and cells > 1:
                inner = ghost + (-cells if end else cells)
            r, v, w = state[R][inner, member], state[V][inner, member], state[W][inner, member]
            _set_cell(state, ghost, member, r, v, w)


def _write_state(laws: Laws, context: StepContext, run: Run, work: Workspace, member: int) -> None:
    """In the place of the next output."""
    clock, state = context.clocks[member], _present(work)
    law, decay, free_speed = law_at(laws, clock.node), clock.pending_decay, clock.free_speed
    density, speed = run.density[clock.node, clock.output], run.speed[clock.node, clock.output]
    for i in range(density.size):
        cell = GHOSTS + i, member
        r, v, w = state[R][cell], state[V][cell], state[W][cell]
        v = relaxed_speed(law, r, v, w - v, decay) if laws.relaxing else v
        density[i], speed[i] = r, where(r > EMPTY, larger(v, 0.0), free_speed)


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
    clocks = context.clocks
    for member in range(clocks.size):
        if clocks[member].output < outputs:
            prepare_junctions(junctions, context, member, work.counts)
    waves = junction_flows(laws, junctions, context, work.states[present], work.counts)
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
