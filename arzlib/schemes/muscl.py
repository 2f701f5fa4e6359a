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
from .laws import Law, Laws, equilibrium, hesitation, law_at, laws_of
from .muscl_step import (
    EMPTY,
    GHOSTS,
    SCRATCH_ROWS,
    TILE,
    Layout,
    R,
    Relaxation,
    Step,
    V,
    W,
    relaxation_weights,
    take_step,
)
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


class Work(NamedTuple):
    """Memory that the nodes use in turn."""

    states: np.ndarray  # the present one and the next
    scratch: np.ndarray
    limits: np.ndarray


@routine
def _start(law: Law, roads: Roads, node: int, state: np.ndarray) -> float:
    """Fill in the initial state. Returns the greatest speed that its drivers can reach."""
    top_speed = equilibrium(law, 0.0, 0.0)
    for i in range(roads.density.shape[1]):
        r, v = roads.density[node, i], roads.speed[node, i]
        state[R, GHOSTS + i], state[V, GHOSTS + i] = r, v
        state[W, GHOSTS + i] = v + hesitation(law, r)
        top_speed = max(top_speed, state[W, GHOSTS + i])
    return top_speed


@routine
def _fill_ghosts(law: Law, roads: Roads, node: int, time: float, state: np.ndarray) -> None:
    ends, cells = roads.ends, roads.density.shape[1]
    for end in range(2):
        for k in range(GHOSTS):
            ghost = k if end == 0 else GHOSTS + cells + k
            if ends.kind[end] >= GIVEN:
                r, v, h = given_state(law, ends, node, end, time)
                v = equilibrium(law, r, h) if roads.laws.tau[node] == 0 else v
                state[R, ghost], state[V, ghost], state[W, ghost] = r, v, v + h
                continue
            inner = (ghost - GHOSTS) % cells if ends.kind[end] == RING else end * (cells - 1)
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


def _kernel(roads: Roads, relaxing: bool | None, run: Run, work: Work) -> tuple[int, int, float]:
    """Returns the number of steps, and the node and time of a failure (node -1 for none)."""
    (nodes, cells), dx, steps = roads.density.shape, roads.dx, 0
    for node in range(nodes):
        law, tau = law_at(roads.laws, node), roads.laws.tau[node]
        layout = Layout(cells, roads.ends.kind, roads.gates.face[node], work.limits)
        state, new = work.states[0], work.states[1]
        top_speed, free_speed = _start(law, roads, node, state), equilibrium(law, 0.0, 0.0)
        # The relaxation that follows one step is applied with the one that opens the next.
        time, pending, fastest, attempt, count, taken = 0.0, 1.0, free_speed, 0, 0.0, 0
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
                measured, deficit, entered = take_step(step, relaxation, layout, state, new)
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
                    state, new, count = new, state, count + entered * dx
                    pending, fastest, attempt = after, max(measured, 1e-3 * free_speed), 0
            _store(law, state, pending, run.density[node, output], run.speed[node, output])
            note_range(run.density[node, output], run.reached[node])
            run.entered[node, output] = count
    return steps, -1, 0.0


def _advance(batch: Batch, run: Run) -> int:
    laws, gates, (rho, v) = laws_of(batch, lwr_at_zero_tau=True), gates_of(batch), batch.initial
    roads = Roads(
        laws, ends_of(batch), gates, rho / batch.per_node(batch.model.rho_max), v, batch.dx
    )
    work = Work(
        states=aligned_rows(6, batch.cells + 2 * GHOSTS, GHOSTS).reshape(2, 3, -1),
        scratch=aligned_rows(SCRATCH_ROWS, TILE + 2 * GHOSTS, 0),
        limits=np.zeros(gates.face.shape[1]),
    )
    arguments = roads, True if np.isfinite(laws.tau).any() else None, run, work
    steps, node, time = compiled(_kernel, "the scheme 'muscl'", *arguments)(*arguments)
    if node >= 0:
        inputs = "".join(f", {name} = {values[node]:g}" for name, values in batch.draws.items())
        raise UnphysicalError(
            f"scheme 'muscl' found no sound time step at t = {time:g}{inputs}: a wave speed is too "
            "large to follow. Check the size of the densities and speeds against the model's."
        )
    return steps


MUSCL = Scheme(_advance, order=2, cfl=0.8, ties_nodes=False)
