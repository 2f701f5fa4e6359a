"""One step of `muscl`: relax, predict, exchange, update. docs/method.md derives them.

A state has the rows r = rho / rho_max, v and w = v + h. A step goes over the road in tiles that
stay in the cache, and each stage is one branch-free loop over a tile.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.compiler import inline, routine
from ..jit.vecmath import TINY, bits, clip, from_bits, larger, magnitude, smaller
from .edges import GIVEN
from .laws import Law, density, equilibrium, hesitation, is_curved, lag, sensitivity, sonic_speed

R, V, W = range(3)
GHOSTS = 2
EMPTY = 1e-12  # below this density a cell neither sends vehicles nor holds any back
TILE = 672
SCRATCH_ROWS = 9
_RELAXED_V, _RELAXED_W, _DEMAND, _W_OUT, _V_IN, _COURANT, _MOVED = range(7)
_R_PASSIVE, _H_PASSIVE = 7, 8  # at the downstream face, if they were only carried along


class Layout(NamedTuple):
    """One node's road during one step."""

    cells: int
    ends: np.ndarray  # the kind of each
    faces: np.ndarray  # that have a bottleneck
    limits: np.ndarray  # on the flow at those faces


class Step(NamedTuple):
    law: Law
    ratio: float  # dt / dx
    sparsest: float  # only cells in a denser neighbourhood get slopes
    scratch: np.ndarray


class Relaxation(NamedTuple):
    kept: float  # the share of v - Veq that is left before transport
    undone: float  # the share of the predictor's departure from equilibrium


class Tile(NamedTuple):
    """`cells` cells, and GHOSTS more on each side."""

    r: np.ndarray
    v: np.ndarray
    w: np.ndarray
    cells: int


@inline
def _half_slope(values: np.ndarray, i: int, allowed: bool) -> float:
    """Half of van Leer's limited slope in cell i + 1."""
    left, right = values[i + 1] - values[i], values[i + 2] - values[i + 1]
    slope = left * right / (left + right)
    return slope if allowed & (left * right > 0) else 0.0


@inline
def relaxation_weights(a: float) -> tuple[float, float, float]:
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
def _relax(step: Step, tile: Tile, kept: float) -> None:
    law, scratch, (r, v, w, cells) = step.law, step.scratch, tile
    for i in range(cells + 2 * GHOSTS):
        h = w[i] - v[i]
        speed = kept * v[i] + (1 - kept) * equilibrium(law, r[i], h)
        scratch[_RELAXED_V, i], scratch[_RELAXED_W, i] = speed, speed + h


@routine
def _predict(step: Step, tile: Tile, relaxation: Relaxation | None) -> int:
    """Values at each cell's faces, half a step on. Returns the fastest characteristic."""
    (law, ratio, sparsest, scratch), (r, v, w, cells) = step, tile
    fastest = 0
    for i in range(cells + 2):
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
        if relaxation is not None:
            h_change = -ratio * speed * dw - v_change
            relaxed = relaxation.undone * (v_change + sensitivity(law, rho) * h_change)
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
def _exchange(step: Step, cells: int) -> int:
    """The Godunov flux, as the lesser of demand and supply. Returns the fastest middle state."""
    law, ratio, _, scratch = step
    fastest = 0
    for i in range(cells + 1):
        w = scratch[_W_OUT, i]
        v = smaller(scratch[_V_IN, i + 1], sonic_speed(law, w))
        scratch[_MOVED, i] = smaller(scratch[_DEMAND, i], ratio * v * density(law, w - v))
        fastest = max(fastest, bits(lag(law, w - v) - v))
    return fastest


@inline
def _curvature_error(step: Step, tile: Tile, i: int) -> float:
    """A cell's mean of h less h of its mean density, in so far as a contact causes that gap."""
    law, scratch, (r, v, w, _) = step.law, step.scratch, tile
    courant = scratch[_COURANT, i + 1]
    rho = r[i + 2] + courant * (scratch[_R_PASSIVE, i] - scratch[_R_PASSIVE, i + 1])
    h = w[i + 2] - v[i + 2] + courant * (scratch[_H_PASSIVE, i] - scratch[_H_PASSIVE, i + 1])
    contact, wave = abs(w[i + 2] - w[i + 1]), abs(v[i + 2] - v[i + 1])
    return (h - hesitation(law, rho)) * contact / (contact + wave + TINY)


@inline
def _within_speeds(step: Step, tile: Tile, i: int, label: float, h: float) -> float:
    """`label`, moved so that the cell's new speed is one that can reach it.

    With a curved h, the means of w and of the density never quite fit each other. These bounds
    keep the speed across a contact, and keep it from being raised by those who only follow.
    """
    scratch, (r, v, w, _) = step.scratch, tile
    own, ahead = v[i + 2], v[i + 3] if r[i + 3] > EMPTY else w[i + 2]
    congested = own < sonic_speed(step.law, scratch[_W_OUT, i])
    runs_upstream = congested & (scratch[_MOVED, i] < scratch[_DEMAND, i])  # the wave behind
    behind = own if runs_upstream else v[i + 1]
    slowest, fastest = smaller(smaller(own, ahead), behind), larger(larger(own, ahead), behind)
    # Nobody passes drivers who keep to their w, which a smooth w can raise only so far.
    keenest = w[i + 2] + 1.5 * scratch[_COURANT, i + 1] * larger(w[i + 2] - w[i + 3], 0.0)
    return clip(label, slowest + h, smaller(fastest, keenest) + h)


@routine
def _update(step: Step, tile: Tile, new: Tile) -> float:
    """The new state of each cell. Returns how far a speed fell below zero."""
    law, scratch, (r, v, w, cells) = step.law, step.scratch, tile
    lowest = np.uint64(0)
    for i in range(cells):
        moved_in, moved_out = scratch[_MOVED, i], scratch[_MOVED, i + 1]
        rho = (r[i + 2] - moved_out) + moved_in
        h = hesitation(law, rho)
        behind, own = w[i + 1], w[i + 2]
        behind = behind if r[i + 1] > EMPTY else own
        own = own if r[i + 2] > EMPTY else behind
        w_in, w_out, courant = scratch[_W_OUT, i], scratch[_W_OUT, i + 1], scratch[_COURANT, i + 1]
        # Averaging w over vehicles, as conserving rho w would, puts a false bump in v at a contact.
        # Averaging over length does not, but is right only while the two sides stay in touch.
        by_vehicles = (r[i + 2] * own + moved_in * w_in - moved_out * w_out) / rho
        by_length = own + courant * (w_in - w_out)
        if is_curved(law):
            by_length -= _curvature_error(step, tile, i)
        # A trickle must neither compress a platoon nor hold back its tail.
        trickle = 2 * moved_in < courant * r[i + 2]
        by_length = smaller(by_length, by_vehicles) if trickle & (behind > own) else by_length
        if is_curved(law):
            by_length = _within_speeds(step, tile, i, by_length, h)
        parted = own if trickle else by_vehicles
        label = by_length if (behind > v[i + 2]) & (courant > 0) else parted
        # The bounds also replace the 0 / 0 of a cell that stays empty.
        label = clip(label, smaller(behind, own), larger(behind, own))
        new.r[i + 2], new.v[i + 2], new.w[i + 2] = rho, label - h, label
        lowest = max(lowest, np.uint64(bits(label - h)))  # the sign is the top bit
    return larger(-from_bits(np.int64(lowest)), 0.0)


@inline
def _tile(state: np.ndarray, start: int, cells: int) -> Tile:
    return Tile(state[R, start:], state[V, start:], state[W, start:], cells)


@inline
def _relaxed(step: Step, layout: Layout, tile: Tile, start: int, kept: float) -> Tile:
    _relax(step, tile, kept)
    v, w = step.scratch[_RELAXED_V], step.scratch[_RELAXED_W]
    for k in range(2 * GHOSTS):  # a given state is data, and does not relax
        i = k - start if k < GHOSTS else layout.cells + k - start
        if layout.ends[k // GHOSTS] >= GIVEN and 0 <= i < tile.cells + 2 * GHOSTS:
            v[i], w[i] = tile.v[i], tile.w[i]
    return Tile(tile.r, v, w, tile.cells)


@inline
def _throttle(step: Step, layout: Layout, start: int, cells: int) -> int:
    """Hold the fluxes to the bottlenecks' limits. Returns the fastest wave that this makes."""
    fastest = 0
    for gate in range(layout.faces.size):
        i, most = layout.faces[gate] - start, step.ratio * layout.limits[gate]
        if 0 <= i <= cells and step.scratch[_MOVED, i] > most:
            step.scratch[_MOVED, i] = most
            # Beside it nothing is carried along with the speed, so vehicles are what counts.
            step.scratch[_COURANT, i] = step.scratch[_COURANT, i + 1] = 0.0
            fastest = max(fastest, magnitude(lag(step.law, step.scratch[_W_OUT, i])))
    return fastest


@routine
def take_step(
    step: Step, relaxation: Relaxation | None, layout: Layout, state: np.ndarray, new: np.ndarray
) -> tuple[float, float, float]:
    """Returns the fastest wave, how far a speed fell below zero, and what came in at x = 0."""
    fastest, deficit, entered = 0, 0.0, 0.0
    for start in range(0, layout.cells, TILE):
        cells = min(TILE, layout.cells - start)
        tile = _tile(state, start, cells)
        if relaxation is not None:
            tile = _relaxed(step, layout, tile, start, relaxation.kept)
        fastest = max(fastest, _predict(step, tile, relaxation))
        fastest = max(fastest, _exchange(step, cells))
        fastest = max(fastest, _throttle(step, layout, start, cells))
        deficit = max(deficit, _update(step, tile, _tile(new, start, cells)))
        entered = step.scratch[_MOVED, 0] if start == 0 else entered
    return from_bits(fastest), deficit, entered
