"""MUSCL-Hancock with the exact Godunov flux: second order, for every tau, vacuum included.

Each node runs alone, with its own time step. This file chooses the steps; `muscl_step` takes one.
"""

from typing import Any, NamedTuple

import numpy as np

from ..errors import UnphysicalError
from ..jit.compiler import compiled, inline, routine, settled
from ..jit.vecmath import aligned_rows, larger
from ..problem.batch import Batch
from .edges import (
    GIVEN,
    GLANCE,
    RING,
    Ends,
    Gates,
    ends_of,
    gates_of,
    given_state,
    interval,
    note_range,
)
from .junctions import ADMITTED, WAITING, Junctions, cross, junctions_of
from .laws import Law, Laws, equilibrium, hesitation, is_given, law_at, laws_of
from .muscl_stages import (
    EMPTY,
    GHOSTS,
    SCRATCH,
    VECTOR,
    R,
    Relaxation,
    Step,
    V,
    W,
    relaxation_weights,
)
from .muscl_step import ARRIVING, LABEL, LEAVING, Course, take_step
from .scheme import PROGRESS, STOP, Run, Scheme

_SECOND_ORDER_ATTEMPTS, _MAX_ATTEMPTS = 3, 60


class Roads(NamedTuple):
    """The data of every node of a batch."""

    laws: Laws
    ends: Ends
    gates: Gates
    density: np.ndarray  # at the start, as (node, cell)
    speed: np.ndarray
    dx: float
    cuts: np.ndarray  # these four as in `Course`
    lanes: np.ndarray
    pace: np.ndarray
    joined: np.ndarray


class Work(NamedTuple):
    """Memory that the nodes use in turn."""

    states: np.ndarray  # the present one and the next
    scratch: np.ndarray
    limits: np.ndarray
    flows: np.ndarray
    counts: np.ndarray  # their sums so far


@routine
def _start(law: Law, roads: Roads, node: int, state: np.ndarray) -> float:
    """Fill in the initial state. Returns the greatest speed that its drivers can reach."""
    top_speed = equilibrium(law, 0.0, 0.0)
    for i in range(roads.density.shape[1]):
        r, v = roads.density[node, i], roads.speed[node, i]
        h = hesitation(law, r)
        v = v if is_given(law.diverse) else equilibrium(law, r, h)
        state[R, GHOSTS + i], state[V, GHOSTS + i], state[W, GHOSTS + i] = r, v, v + h
        top_speed = max(top_speed, state[W, GHOSTS + i])
    return top_speed


@routine
def _fill_ghosts(law: Law, roads: Roads, node: int, time: float, state: np.ndarray) -> None:
    ends, cells = roads.ends, roads.density.shape[1]
    for end in range(2):
        first = end * (GHOSTS + cells)
        if ends.kind[end] >= GIVEN:
            r, v, h = given_state(law, ends, node, end, time)
            v = equilibrium(law, r, h) if roads.laws.tau[node] == 0 else v
            for ghost in range(first, first + GHOSTS):
                state[R, ghost], state[V, ghost], state[W, ghost] = r, v, v + h
            continue
        for ghost in range(first, first + GHOSTS):
            inner = end * (cells - 1)
            if ends.kind[end] == RING and cells > 1:
                inner = ghost - GHOSTS + (-cells if end else cells)
            for row in range(3):
                state[row, ghost] = state[row, GHOSTS + inner]


@inline
def _set_limits(gates: Gates, node: int, time: float, limits: np.ndarray) -> float:
    """Each bottleneck's present capacity. Returns the time of the next change."""
    change = np.inf
    for gate in range(limits.size):
        k = interval(gates.times[node, gate], time)
        limits[gate] = gates.capacity[node, gate, k]
        change = min(change, gates.times[node, gate, k + 1])
    return change


@routine
def _store(
    law: Law, state: np.ndarray, kept: float, density: np.ndarray, speed: np.ndarray
) -> None:
    """Write out a state, with the share `kept` of v - Veq."""
    free_speed = equilibrium(law, 0.0, 0.0)
    for i in range(density.size):
        r, v, w = state[R, GHOSTS + i], state[V, GHOSTS + i], state[W, GHOSTS + i]
        v = kept * v + (1 - kept) * equilibrium(law, r, w - v)
        density[i], speed[i] = r, larger(v, 0.0) if r > EMPTY else free_speed


@inline
def _if_relaxing(relaxation: Relaxation, relaxing: Any) -> Any:
    if relaxing is None:
        return None
    return relaxation


@inline
def _count(work: Work) -> float:
    """Add up a step's flows. Returns how many more vehicles are on the road or waiting."""
    gained = 0.0
    for cut in range(len(work.counts)):
        for column in (LEAVING, ARRIVING, ADMITTED, WAITING):
            work.counts[cut, column] += work.flows[cut, column]
        gained += work.counts[cut, ARRIVING] - work.counts[cut, LEAVING] + work.counts[cut, WAITING]
    return gained


def _kernel(
    roads: Roads, junctions: Junctions | None, relaxing: bool | None, run: Run, work: Work
) -> tuple[int, int, float]:
    """Returns the number of steps, and the node and time of a failure (node -1 for none)."""
    (nodes, cells), dx, steps = roads.density.shape, roads.dx, 0
    for node in range(nodes):
        law, tau = law_at(roads.laws, node), roads.laws.tau[node]
        gates = roads.gates.face[node], work.limits
        stretches = roads.cuts, roads.lanes, roads.pace[node], roads.joined
        course = Course(dx, roads.ends.kind, *gates, *stretches, work.flows)
        work.counts.fill(0.0)
        state, new = work.states[0], work.states[1]
        top_speed, free_speed = _start(law, roads, node, state), equilibrium(law, 0.0, 0.0)
        # The relaxation that follows one step is applied with the one that opens the next.
        time, pending, fastest, attempt, taken = 0.0, 1.0, free_speed, 0, 0
        gained = spent = 0.0
        for output in range(run.times.size):
            while time < run.times[output]:
                run.control[PROGRESS] = node + time / run.times[-1]
                if run.control[STOP]:
                    return steps, -1, time
                stop = min(run.times[output], _set_limits(roads.gates, node, time, work.limits))
                dt = min(run.cfl * dx / fastest, stop - time)
                before, after, undone = relaxation_weights(dt / tau)
                if time == 0:  # this weight moves vehicles as far as the initial layer would
                    before = after
                _fill_ghosts(law, roads, node, time + dt / 2, state)
                if taken % GLANCE == 0:
                    note_range(state[R, : cells + 2 * GHOSTS], run.reached[node])
                sparsest = EMPTY if attempt < _SECOND_ORDER_ATTEMPTS else np.inf
                step = Step(law, dt / dx, sparsest, work.scratch)
                relaxation = settled(_if_relaxing(Relaxation(pending * before, undone), relaxing))
                joining = 0.0
                if junctions is not None:
                    clock = time, dt, pending * before
                    joining = cross(law, junctions, node, course, clock, state, work.counts)
                measured, deficit = take_step(step, relaxation, course, state, new)
                measured = larger(joining, measured)
                steps, taken = steps + 1, taken + 1
                if not measured < np.inf or attempt == _MAX_ATTEMPTS or time + dt == time:
                    return steps, node, time
                # A step is judged by the waves that it really had. One that was too long, or
                # overfilled a cell, is taken again: shorter, and in the end at first order.
                if measured * dt > dx * (1 + 1e-12):
                    fastest, attempt = measured, attempt + 1
                elif deficit > 1e-12 * top_speed:
                    fastest, attempt = 2 * run.cfl * dx / dt, attempt + 1
                else:
                    time = stop if dt == stop - time else time + dt
                    state, new, earlier, gained = new, state, gained, _count(work)
                    spent += dt * (earlier + gained) / 2
                    pending, fastest, attempt = after, max(measured, 1e-3 * free_speed), 0
            _store(law, state, pending, run.density[node, output], run.speed[node, output])
            note_range(run.density[node, output], run.reached[node])
            run.entered[node, output] = work.counts[0, ARRIVING]
            if junctions is not None:
                run.spent[node, output] = spent
                for index in range(work.counts.size):
                    run.counts[node, output].flat[index] = work.counts.flat[index]
    return steps, -1, 0.0


def _advance(batch: Batch, run: Run) -> int:
    laws, gates, (rho, v) = laws_of(batch, lwr_at_zero_tau=True), gates_of(batch), batch.initial
    road, cuts = batch.problem.road, batch.layout.faces(batch.cells)
    junctions = junctions_of(batch, gates.face) if road.is_corridor else None
    joined = np.ones(cuts.size, dtype=bool)
    joined[[0, -1]] = (junctions.seam or junctions.demanded, junctions.seam) if junctions else False
    start = rho / batch.per_node(batch.model.rho_max), v
    roads = Roads(
        laws, ends_of(batch), gates, *start, batch.dx, cuts, batch.layout.lanes, batch.pace, joined
    )
    work = Work(
        states=aligned_rows(6, batch.cells + 2 * GHOSTS + VECTOR, GHOSTS).reshape(2, 3, -1),
        scratch=aligned_rows(1, SCRATCH, 0)[0],
        limits=np.zeros(gates.face.shape[1]),
        flows=np.zeros((cuts.size, LABEL + 1)),
        counts=np.zeros((cuts.size, LABEL)),
    )
    relaxing = laws.diverse if np.isfinite(laws.tau).any() else None
    arguments = roads, junctions, relaxing, run, work
    steps, node, time = compiled(_kernel, "the scheme 'muscl'", *arguments)(*arguments)
    if node >= 0:
        inputs = "".join(f", {name} = {values[node]:g}" for name, values in batch.draws.items())
        raise UnphysicalError(
            f"scheme 'muscl' found no sound time step at t = {time:g}{inputs}: a wave speed is too "
            "large to follow. Check the size of the densities and speeds against the model's."
        )
    if run.times[0] == 0 and not laws.diverse:  # LWR has dropped the given speeds
        run.speed[:, 0] = np.where(roads.density > EMPTY, v, run.speed[:, 0])
    return steps


MUSCL = Scheme(_advance, order=2, cfl=0.8, ties_nodes=False)
