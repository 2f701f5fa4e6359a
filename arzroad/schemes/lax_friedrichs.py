"""The paper's first-order IMEX scheme with a local Lax-Friedrichs flux (Section 5), on nodes.

A state has the rows r = rho / rho_max, z = r (v + h) and h. All nodes share the time step, and the
viscosity at each face. `paper` takes both from |lambda_2|; `rusanov` from both families.
"""

import warnings
from functools import partial

import numpy as np

from arzlib.errors import UnphysicalError, UnphysicalWarning

from ..problem.batch import Batch
from .boundary import GIVEN_STATE, RING, BoundaryConditions, boundary_conditions_of, boundary_state
from .jit.compiler import call_compiled
from .jit.routines import inline, routine
from .jit.vecmath import magnitude, unmasked
from .jit.vectors import Records, bits, from_bits, larger, smaller
from .laws import Law, Laws, equilibrium, hesitation, law_at, laws_of, rho_dh
from .scheme import (
    PROGRESS,
    RANGE_CHECK_STEPS,
    STOP,
    Run,
    Scheme,
    require_occupied_road,
    widen_density_range,
)

R, Z, H, V = range(4)
_FASTEST, _FLUX_R, _FLUX_Z = range(3)
# The time is -1 while all is physical.
_OUTCOME = np.dtype([("steps", int), ("unphysical_since", float), ("gave_up", bool)], align=True)
_ROUND_OFF = 1e-10  # of v_max: a speed no further below zero counts as zero


@inline
def _viscosity(law: Law, v: float, h: float, both_families: float) -> float:
    return larger(abs(v - both_families * rho_dh(law, h)), abs(v))


@routine
def _measure(
    law: Law, state: np.ndarray, relaxing: bool, both_families: float
) -> tuple[float, bool]:
    """Fill in h and v. Returns the fastest wave, and whether the state is physical."""
    r, z, h, v = state[R], state[Z], state[H], state[V]
    fastest, deficit = 0, 0
    for i in range(r.size):
        h[i] = hesitation(law, r[i])
        v[i] = z[i] / r[i] - h[i]
        # Relaxation moves v toward Veq, so the two together bound the waves that follow it.
        target = equilibrium(law, r[i], h[i]) if relaxing else v[i]
        now = magnitude(_viscosity(law, v[i], h[i], both_families))
        fastest = max(fastest, now, magnitude(_viscosity(law, target, h[i], both_families)))
        deficit = max(deficit, bits(-smaller(v[i] + _ROUND_OFF * law.v_max, r[i])))
    return from_bits(fastest), deficit == 0


@routine
def _relax(
    law: Law, state: np.ndarray, share: float, both_families: float, work: np.ndarray
) -> None:
    """The implicit stage. It also notes the fastest wave in each cell, over all nodes."""
    r, z, h, v, fastest = state[R], state[Z], state[H], state[V], work[_FASTEST]
    for i in range(r.size):
        change = share * (equilibrium(law, r[i], h[i]) - v[i])
        z[i] += r[i] * change
        v[i] += change
        fastest[i] = unmasked(larger(fastest[i], _viscosity(law, v[i], h[i], both_families)))


@routine
def _transport(state: np.ndarray, ratio: float, work: np.ndarray) -> None:
    v, fastest = state[V], work[_FASTEST]
    for row in (R, Z):
        u, flux = state[row], work[_FLUX_R + row]
        for i in range(u.size - 1):
            viscosity = larger(fastest[i], fastest[i + 1])
            flux[i] = 0.5 * (u[i] * v[i] + u[i + 1] * v[i + 1] + viscosity * (u[i] - u[i + 1]))
        for i in range(u.size - 2):
            u[i + 1] -= ratio * (flux[i + 1] - flux[i])


@routine
def _fill_ghosts(
    law: Law, state: np.ndarray, boundary: BoundaryConditions, node: int, time: float
) -> None:
    last = state.shape[1] - 1
    for end, ghost, near, far in ((0, 0, 1, last - 1), (1, last, last - 1, 1)):
        if boundary.kind[end] >= GIVEN_STATE:
            r, v, h = boundary_state(law, boundary, node, end, time)
            state[R, ghost], state[Z, ghost] = r, r * (v + h)
        else:
            inner = far if boundary.kind[end] == RING else near
            state[R, ghost], state[Z, ghost] = state[R, inner], state[Z, inner]


def _kernel(
    laws: Laws,
    boundary: BoundaryConditions,
    states: np.ndarray,
    dx: float,
    both_families: float,
    run: Run,
    work: np.ndarray,
    outcomes: Records,
) -> None:
    nodes, cells = states.shape[0], states.shape[2] - 2
    time, output, outcome = 0.0, 0, outcomes[0]
    while not run.control[STOP]:
        fastest = 0
        for node in range(nodes):
            law = law_at(laws, node)
            _fill_ghosts(law, states[node], boundary, node, time)
            speed, physical = _measure(law, states[node], laws.tau[node] < np.inf, both_families)
            fastest = max(fastest, magnitude(speed))
            if outcome.steps % (RANGE_CHECK_STEPS * nodes) == 0 or time == run.times[output]:
                widen_density_range(states[node, R], run.density_range[node])
            if not (physical and speed < np.inf) and outcome.unphysical_since < 0:
                outcome.unphysical_since = time
        longest = run.cfl * dx / from_bits(fastest)
        if (run.strict and outcome.unphysical_since >= 0) or not longest > 1e-10 * run.times[-1]:
            outcome.gave_up = True
            if outcome.unphysical_since < 0:
                outcome.unphysical_since = time
            return
        if time == run.times[output]:
            for node in range(nodes):
                for i in range(cells):
                    run.density[node, output, i] = states[node, R, i + 1]
                    run.speed[node, output, i] = states[node, V, i + 1]
            output += 1
            if output == run.times.size:
                break
        remaining = run.times[output] - time
        dt = min(longest, remaining)
        for i in range(cells + 2):
            work[_FASTEST, i] = 0.0
        for node in range(nodes):
            share = dt / (laws.tau[node] + dt)
            _relax(law_at(laws, node), states[node], share, both_families, work)
        for node in range(nodes):
            _transport(states[node], dt / dx, work)
            run.entered[node, output] += dt * work[_FLUX_R, 0]
        time = run.times[output] if dt == remaining else min(time + dt, run.times[output])
        outcome.steps += nodes
        run.control[PROGRESS] = nodes * time / run.times[-1]


_WHY = {
    "paper": (
        "Its viscosity and time step rest on |lambda_1| <= |lambda_2|, which fails in congestion, "
        "where rho h' > 2 v. The schemes 'rusanov' and 'muscl' do not need that bound."
    ),
    "rusanov": "Its viscosity missed a wave between two cells. Lower `cfl`, or use 'muscl'.",
}


def _advance(name: str, batch: Batch, run: Run) -> int:
    rho, v = batch.initial
    require_occupied_road(name, batch)
    model, rho_max = batch.model, batch.per_node(batch.model.rho_max)
    states = np.zeros((batch.nodes, 4, batch.cells + 2))
    states[:, R, 1:-1] = rho / rho_max
    states[:, Z, 1:-1] = rho / rho_max * (v + model.h(rho) - model.h(0.0))
    laws = laws_of(batch, lwr_at_zero_tau=False)
    work = np.zeros((3, batch.cells + 2))
    both_families = float(name == "rusanov")
    arguments = laws, boundary_conditions_of(batch), states, batch.dx, both_families, run, work
    what = "the schemes 'paper' and 'rusanov'"
    outcome = np.array([(0, -1.0, False)], _OUTCOME)
    call_compiled(_kernel, what, *arguments, outcome, is_stopped=run.is_stopped)
    steps, unphysical_since, gave_up = outcome.item()
    np.cumsum(run.entered, axis=1, out=run.entered)
    if unphysical_since < 0:
        np.maximum(run.speed, 0, out=run.speed)
    else:
        message = (
            f"scheme {name!r} left the physical range at t = {unphysical_since:.3g}: a density or "
            f"speed became negative or unbounded. {_WHY[name]}"
        )
        if gave_up:
            raise UnphysicalError(message)
        warnings.warn(message, UnphysicalWarning, stacklevel=1)
    return steps


PAPER = Scheme(partial(_advance, "paper"), order=1, cfl=0.45, ties_nodes=True)
RUSANOV = Scheme(partial(_advance, "rusanov"), order=1, cfl=0.45, ties_nodes=True)
