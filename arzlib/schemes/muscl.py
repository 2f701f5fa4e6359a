"""MUSCL-Hancock with the exact Godunov flux: second order, for every tau, vacuum included.

A state has the rows r = rho / rho_max, v and w = v + h. Each node runs alone, with its own time
step. A step goes over the road in tiles that stay in the cache, in four branch-free
loops. docs/method.md derives them.
"""

import math
from typing import Any

import numpy as np

from ..errors import UnphysicalError
from ..jit.compiler import compiled, inline, routine, settled
from ..jit.vecmath import TINY, aligned_rows, bits, clip, from_bits, larger, magnitude, smaller
from ..problem.batch import Batch
from .edges import GIVEN, RING, Ends, Gates, ends_of, gates_of, given_state, interval
from .laws import (
    Law,
    Laws,
    density,
    equilibrium,
    hesitation,
    is_curved,
    lag,
    law_at,
    laws_of,
    sensitivity,
    sonic_speed,
)
from .scheme import PROGRESS, STOP, Run, Scheme

R, V, W = range(3)
GHOSTS = 2
EMPTY = 1e-12  # below this density a cell neither sends vehicles nor holds any back
TILE = 672
_MAX_ATTEMPTS = 60
# Rows of the scratch array
_RELAXED_V, _RELAXED_W, _DEMAND, _W_OUT, _V_IN, _COURANT, _MOVED = range(7)
_R_PASSIVE, _H_PASSIVE = 7, 8  # at the downstream face, if they were only carried along


@inline
def _half_slope(values: np.ndarray, i: int, allowed: bool) -> float:
    """Half of van Leer's limited slope in cell i + 1."""
    left, right = values[i + 1] - values[i], values[i + 2] - values[i + 1]
    slope = left * right / (left + right)
    return slope if allowed & (left * right > 0) else 0.0


@inline
def _relaxation_weights(a: float) -> tuple[float, float, float]:
    """For a = dt / tau: how much of v - Veq is kept before and after transport, and the share of
    the predictor's departure from equilibrium that is undone.

    The first two multiply to exp(-a), as in Strang splitting. These choices also give the
    Chapman-Enskog speed and diffusion when dt is far above tau.
    """
    if a < 1e-4:
        return math.exp(-a / 2), math.exp(-a / 2), a / 6
    before = a / math.expm1(a) if a < 700 else 0.0
    return before, -math.expm1(-a) / a, 1 - 2 * (1 - before) / a


@routine
def _relax(law: Law, r: Any, v: Any, w: Any, kept: float, scratch: Any, count: int) -> None:
    for i in range(count):
        h = w[i] - v[i]
        speed = kept * v[i] + (1 - kept) * equilibrium(law, r[i], h)
        scratch[_RELAXED_V, i], scratch[_RELAXED_W, i] = speed, speed + h


@routine
def _predict(
    law: Law,
    r: Any,
    v: Any,
    w: Any,
    ratio: float,
    sparsest: float,
    undone: Any,
    scratch: Any,
    count: int,
) -> int:
    """Values at each cell's faces, half a step on. Returns the fastest characteristic.

    Only cells whose neighbourhood is denser than `sparsest` get slopes.
    """
    fastest = 0
    for i in range(count):
        rho, speed, label = r[i + 1], v[i + 1], w[i + 1]
        h = label - speed
        slow = speed - lag(law, h)
        fastest = max(fastest, max(magnitude(slow), bits(speed)))
        # The speed of an empty cell means nothing, so no slope may lean on it.
        allowed = smaller(smaller(r[i], r[i + 2]), rho) > sparsest
        dv, dw = _half_slope(v, i, allowed), _half_slope(w, i, allowed)
        dr = _half_slope(r, i, allowed) if is_curved(law) else density(law, dw - dv)
        staying, v_change = 1 - ratio * speed, -ratio * slow * dv
        r_out, w_out = rho * (1 - ratio * dv) + staying * dr, label + staying * dw
        if undone is not None:
            h_change = -ratio * speed * dw - v_change
            relaxed = undone * (v_change + sensitivity(law, rho) * h_change)
            v_change, w_out = v_change - relaxed, larger(w_out - relaxed, 0.0)
        speed += v_change
        demand = ratio * r_out * larger(speed + dv, sonic_speed(law, w_out))
        scratch[_DEMAND, i] = clip(demand, 0.0, rho) if rho > EMPTY else 0.0
        scratch[_W_OUT, i] = w_out
        scratch[_V_IN, i] = larger(speed - dv, 0.0) if rho > EMPTY else np.inf
        scratch[_COURANT, i] = ratio * speed
        if is_curved(law):
            scratch[_R_PASSIVE, i] = rho + staying * dr
            scratch[_H_PASSIVE, i] = h + staying * (dw - dv)
    return fastest


@routine
def _exchange(law: Law, ratio: float, scratch: Any, count: int) -> int:
    """The Godunov flux, as the lesser of demand and supply. Returns the fastest middle state."""
    fastest = 0
    for i in range(count):
        w = scratch[_W_OUT, i]
        v = smaller(scratch[_V_IN, i + 1], sonic_speed(law, w))
        scratch[_MOVED, i] = smaller(scratch[_DEMAND, i], ratio * v * density(law, w - v))
        fastest = max(fastest, bits(lag(law, w - v) - v))
    return fastest


@inline
def _curvature_error(law: Law, r: Any, v: Any, w: Any, scratch: Any, i: int) -> float:
    """A cell's mean of h less h of its mean density, in so far as a contact causes that gap."""
    courant = scratch[_COURANT, i + 1]
    rho = r[i + 2] + courant * (scratch[_R_PASSIVE, i] - scratch[_R_PASSIVE, i + 1])
    h = w[i + 2] - v[i + 2] + courant * (scratch[_H_PASSIVE, i] - scratch[_H_PASSIVE, i + 1])
    contact, wave = abs(w[i + 2] - w[i + 1]), abs(v[i + 2] - v[i + 1])
    return (h - hesitation(law, rho)) * contact / (contact + wave + TINY)


@routine
def _update(
    law: Law, r: Any, v: Any, w: Any, scratch: Any, new: Any, first: int, count: int
) -> float:
    """The new state of each cell. Returns how far a speed fell below zero."""
    new_r, new_v, new_w = new[R, first:], new[V, first:], new[W, first:]
    lowest = np.uint64(0)
    for i in range(count):
        moved_in, moved_out = scratch[_MOVED, i], scratch[_MOVED, i + 1]
        rho = (r[i + 2] - moved_out) + moved_in
        behind, own = w[i + 1], w[i + 2]
        behind = behind if r[i + 1] > EMPTY else own
        own = own if r[i + 2] > EMPTY else behind
        w_in, w_out, courant = scratch[_W_OUT, i], scratch[_W_OUT, i + 1], scratch[_COURANT, i + 1]
        # Averaging w over vehicles, as conserving rho w would, puts a false bump in v at a contact.
        # Averaging over length does not, but is right only while the two sides stay in touch.
        by_vehicles = (r[i + 2] * own + moved_in * w_in - moved_out * w_out) / rho
        by_length = own + courant * (w_in - w_out)
        if is_curved(law):
            by_length -= _curvature_error(law, r, v, w, scratch, i)
        label = by_length if behind > v[i + 2] else by_vehicles
        # The bounds also replace the 0 / 0 of a cell that stays empty.
        label = clip(label, smaller(behind, own), larger(behind, own))
        h = hesitation(law, rho)
        new_r[i], new_v[i], new_w[i] = rho, label - h, label
        lowest = max(lowest, np.uint64(bits(label - h)))  # the sign is the top bit
    return larger(-from_bits(np.int64(lowest)), 0.0)


@routine
def _fill_ghosts(
    law: Law, state: Any, cells: int, ends: Ends, node: int, time: float, lwr: bool
) -> None:
    for end in range(2):
        for k in range(GHOSTS):
            ghost = k if end == 0 else GHOSTS + cells + k
            if ends.kind[end] >= GIVEN:
                r, v, h = given_state(law, ends, node, end, time)
                v = equilibrium(law, r, h) if lwr else v
                state[R, ghost], state[V, ghost], state[W, ghost] = r, v, v + h
                continue
            inner = (ghost - GHOSTS) % cells if ends.kind[end] == RING else end * (cells - 1)
            for row in range(3):
                state[row, ghost] = state[row, GHOSTS + inner]


@routine
def _step(
    law: Law,
    state: Any,
    new: Any,
    scratch: Any,
    cells: int,
    kinds: Any,
    faces: Any,
    limits: Any,
    ratio: float,
    sparsest: float,
    kept: float,
    undone: Any,
) -> tuple[float, float, float]:
    """One step of dt = ratio dx, from `state` into `new`.

    Returns the fastest wave, how far a speed fell below zero, and what came in at x = 0.
    """
    fastest, deficit, entered = 0, 0.0, 0.0
    for start in range(0, cells, TILE):
        count = min(TILE, cells - start)
        r, v, w = state[R, start:], state[V, start:], state[W, start:]
        if undone is not None:
            _relax(law, r, v, w, kept, scratch, count + 2 * GHOSTS)
            for k in range(2 * GHOSTS):  # a given state is data, and does not relax
                i = k - start if k < GHOSTS else cells + k - start
                if kinds[k // GHOSTS] >= GIVEN and 0 <= i < count + 2 * GHOSTS:
                    scratch[_RELAXED_V, i], scratch[_RELAXED_W, i] = v[i], w[i]
            v, w = scratch[_RELAXED_V], scratch[_RELAXED_W]
        fastest = max(fastest, _predict(law, r, v, w, ratio, sparsest, undone, scratch, count + 2))
        fastest = max(fastest, _exchange(law, ratio, scratch, count + 1))
        for gate in range(faces.size):
            i = faces[gate] - start
            if 0 <= i <= count and scratch[_MOVED, i] > ratio * limits[gate]:
                scratch[_MOVED, i] = ratio * limits[gate]
                fastest = max(fastest, magnitude(lag(law, scratch[_W_OUT, i])))
        deficit = max(deficit, _update(law, r, v, w, scratch, new, GHOSTS + start, count))
        entered = scratch[_MOVED, 0] if start == 0 else entered
    return from_bits(fastest), deficit, entered


@inline
def _if_relaxing(value: float, relaxing: Any) -> Any:
    if relaxing is None:
        return None
    return value


def _kernel(
    laws: Laws,
    relaxing: bool | None,
    ends: Ends,
    gates: Gates,
    initial_density: np.ndarray,
    initial_speed: np.ndarray,
    dx: float,
    run: Run,
    states: np.ndarray,
    scratch: np.ndarray,
    limits: np.ndarray,
) -> tuple[int, int, float]:
    """Returns the number of steps, and the node and time of a failure (node -1 for none)."""
    nodes, cells = initial_density.shape
    steps = 0
    for node in range(nodes):
        law, tau = law_at(laws, node), laws.tau[node]
        state, new = states[0], states[1]
        top_speed = free_speed = equilibrium(law, 0.0, 0.0)
        for i in range(cells):
            r, v = initial_density[node, i], initial_speed[node, i]
            state[R, GHOSTS + i], state[V, GHOSTS + i] = r, v
            state[W, GHOSTS + i] = v + hesitation(law, r)
            top_speed = max(top_speed, state[W, GHOSTS + i])
        # The relaxation that follows one step is applied with the one that opens the next.
        time, pending, fastest, attempt = 0.0, 1.0, free_speed, 0
        count = 0.0
        for output in range(run.times.size):
            while time < run.times[output]:
                run.control[PROGRESS] = node + time / run.times[-1]
                if run.control[STOP]:
                    return steps, -1, time
                stop = run.times[output]
                for gate in range(limits.size):
                    k = interval(gates.times[node, gate], time)
                    limits[gate] = gates.capacity[node, gate, k]
                    stop = min(stop, gates.times[node, gate, k + 1])
                dt = min(run.cfl * dx / fastest, stop - time)
                before, after, undone = _relaxation_weights(dt / tau)
                if time == 0:  # this weight moves vehicles as far as the initial layer would
                    before = after
                _fill_ghosts(law, state, cells, ends, node, time + dt / 2, tau == 0)
                sparsest = EMPTY if attempt < 3 else np.inf
                measured, deficit, entered = _step(
                    law, state, new, scratch, cells, ends.kind, gates.face[node], limits,
                    dt / dx, sparsest, pending * before, settled(_if_relaxing(undone, relaxing)),
                )  # fmt: skip
                steps += 1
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
            for i in range(cells):
                r, v, w = state[R, GHOSTS + i], state[V, GHOSTS + i], state[W, GHOSTS + i]
                v = pending * v + (1 - pending) * equilibrium(law, r, w - v)
                run.density[node, output, i] = r
                run.speed[node, output, i] = larger(v, 0.0) if r > EMPTY else free_speed
            run.entered[node, output] = count
    return steps, -1, 0.0


def _advance(batch: Batch, run: Run) -> int:
    laws = laws_of(batch, lwr_at_zero_tau=True)
    gates, rho_max = gates_of(batch), batch.per_node(batch.model.rho_max)
    rho, v = batch.initial
    arguments = (
        laws,
        True if np.isfinite(laws.tau).any() else None,
        ends_of(batch),
        gates,
        rho / rho_max,
        v,
        batch.dx,
        run,
        aligned_rows(6, batch.cells + 2 * GHOSTS, GHOSTS).reshape(2, 3, -1),
        aligned_rows(9, TILE + 2 * GHOSTS, 0),
        np.zeros(gates.face.shape[1]),
    )
    steps, node, time = compiled(_kernel, "the scheme 'muscl'", *arguments)(*arguments)
    if node >= 0:
        inputs = "".join(f", {name} = {values[node]:g}" for name, values in batch.draws.items())
        raise UnphysicalError(
            f"scheme 'muscl' found no sound time step at t = {time:g}{inputs}: a wave speed is too "
            "large to follow. Check the size of the densities and speeds against the model's."
        )
    return steps


MUSCL = Scheme(_advance, order=2, cfl=0.8, ties_nodes=False)
