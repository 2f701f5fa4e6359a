"""The stages of `muscl`: relax, predict, exchange, update. docs/method.md derives them.

A state has the rows r = rho / rho_max, v and w = v + h. Each stage is one branch-free loop over
a tile of the road.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.compiler import inline, routine, unaliased
from ..jit.vecmath import TINY, bits, clip, from_bits, larger, magnitude, smaller
from .laws import Law, density, equilibrium, hesitation, is_given, lag, sensitivity, sonic_speed

R, V, W = range(3)
GHOSTS = 2
EMPTY = 1e-12  # below this density a cell neither sends vehicles nor holds any back
TILE = 672
VECTOR = 8  # loops run on to a whole number of these, which is faster than finishing cell by cell
_ROW = TILE + 2 * GHOSTS + VECTOR + 4  # of the scratch array, in whole cache lines
SCRATCH = 12 * _ROW
RELAXED_V, RELAXED_W, _DEMAND, W_OUT, _SONIC, _V_IN, COURANT, MOVED = range(0, 8 * _ROW, _ROW)
# The first two are at the downstream face, if they were only carried along.
_R_PASSIVE, _H_PASSIVE, _H_NEW, _CURVATURE = range(8 * _ROW, SCRATCH, _ROW)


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
def _padded(count: int) -> int:
    return (count + VECTOR - 1) & -VECTOR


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
    return before, 1 / (a + before), 1 - 2 * (1 - before) / a


@routine
def relax(step: Step, tile: Tile, kept: float) -> None:
    law, scratch, (r, v, w, cells) = step.law, step.scratch, tile
    unaliased()
    for i in range(_padded(cells + 2 * GHOSTS)):
        h = w[i] - v[i]
        speed = kept * v[i] + (1 - kept) * equilibrium(law, r[i], h)
        scratch[RELAXED_V + i], scratch[RELAXED_W + i] = speed, speed + h


@routine
def predict(step: Step, tile: Tile, relaxation: Relaxation | None) -> int:
    """Values at each cell's faces, half a step on. Returns the fastest characteristic."""
    (law, ratio, sparsest, scratch), (r, v, w, cells) = step, tile
    fastest = 0
    unaliased()
    for i in range(_padded(cells + 2)):
        rho, speed, label = r[i + 1], v[i + 1], w[i + 1]
        h = label - speed
        gap = lag(law, h)
        slow = speed - gap
        fastest = max(fastest, max(magnitude(slow), bits(speed)) if i < cells + 2 else 0)
        # The speed of an empty cell means nothing, so no slope may lean on it.
        allowed = smaller(smaller(r[i], r[i + 2]), rho) > sparsest
        dv = _half_slope(v, i, allowed)
        dw = _half_slope(w, i, allowed) if is_given(law.diverse) else 0.0
        dr = _half_slope(r, i, allowed) if is_given(law.curved) else density(law, dw - dv)
        staying, v_change = 1 - ratio * speed, -ratio * slow * dv
        r_out, w_out = rho * (1 - ratio * dv) + staying * dr, label + staying * dw
        if relaxation is not None:
            h_change = -ratio * speed * dw - v_change
            relaxed = relaxation.undone * (v_change + sensitivity(law, rho, gap) * h_change)
            v_change, w_out = v_change - relaxed, larger(w_out - relaxed, 0.0)
        speed += v_change
        sonic = sonic_speed(law, w_out)
        demand = ratio * r_out * larger(speed + dv, sonic)
        scratch[_DEMAND + i] = clip(demand, 0.0, rho if rho > EMPTY else 0.0)
        scratch[W_OUT + i] = w_out
        scratch[_V_IN + i] = larger(speed - dv, 0.0) if rho > EMPTY else np.inf
        scratch[COURANT + i] = ratio * speed
        if is_given(law.curved):
            scratch[_SONIC + i] = sonic
        if is_given(law.mixing):
            scratch[_R_PASSIVE + i] = rho + staying * dr
            scratch[_H_PASSIVE + i] = h + staying * (dw - dv)
    return fastest


@inline
def _sonic(step: Step, i: int) -> float:
    """The sonic speed of those who leave cell i - 1. Only a linear h is faster to work out anew."""
    stored = is_given(step.law.curved)
    return step.scratch[_SONIC + i] if stored else sonic_speed(step.law, step.scratch[W_OUT + i])


@routine
def exchange(step: Step, cells: int) -> int:
    """The Godunov flux, as the lesser of demand and supply. Returns the fastest middle state."""
    law, ratio, _, scratch = step
    fastest = 0
    unaliased()
    for i in range(_padded(cells + 1)):
        w = scratch[W_OUT + i]
        v = smaller(scratch[_V_IN + i + 1], _sonic(step, i))
        scratch[MOVED + i] = smaller(scratch[_DEMAND + i], ratio * v * density(law, w - v))
        fastest = max(fastest, bits(lag(law, w - v) - v) if i <= cells else 0)
    return fastest


@inline
def _curvature_error(step: Step, tile: Tile, i: int) -> float:
    """A cell's mean of h less h of its mean density, in so far as a contact causes that gap."""
    law, scratch, (r, v, w, _) = step.law, step.scratch, tile
    courant = scratch[COURANT + i + 1]
    rho = r[i + 2] + courant * (scratch[_R_PASSIVE + i] - scratch[_R_PASSIVE + i + 1])
    h = w[i + 2] - v[i + 2] + courant * (scratch[_H_PASSIVE + i] - scratch[_H_PASSIVE + i + 1])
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
    congested = own < _sonic(step, i)
    runs_upstream = congested & (scratch[MOVED + i] < scratch[_DEMAND + i])  # the wave behind
    behind = own if runs_upstream else v[i + 1]
    slowest, fastest = smaller(smaller(own, ahead), behind), larger(larger(own, ahead), behind)
    # Nobody passes drivers who keep to their w, which a smooth w can raise only so far.
    keenest = w[i + 2] + 1.5 * scratch[COURANT + i + 1] * larger(w[i + 2] - w[i + 3], 0.0)
    return clip(label, slowest + h, smaller(fastest, keenest) + h)


@inline
def _new_density(step: Step, tile: Tile, i: int) -> float:
    return (tile.r[i + 2] - step.scratch[MOVED + i + 1]) + step.scratch[MOVED + i]


@routine
def prepare(step: Step, tile: Tile) -> None:
    """The powers that the update needs. In short loops of their own, they overlap better."""
    unaliased()
    for i in range(_padded(tile.cells)):
        step.scratch[_H_NEW + i] = hesitation(step.law, _new_density(step, tile, i))
    if is_given(step.law.mixing):
        for i in range(_padded(tile.cells)):
            step.scratch[_CURVATURE + i] = _curvature_error(step, tile, i)


@routine
def update(step: Step, tile: Tile, new: Tile) -> float:
    """The new state of each cell. Returns how far a speed fell below zero."""
    law, scratch, (r, v, w, cells) = step.law, step.scratch, tile
    lowest = np.uint64(0)
    unaliased()
    for i in range(_padded(cells)):
        moved_in, moved_out = scratch[MOVED + i], scratch[MOVED + i + 1]
        rho = _new_density(step, tile, i)
        h = scratch[_H_NEW + i] if is_given(law.curved) else hesitation(law, rho)
        behind, own = w[i + 1], w[i + 2]
        behind = behind if r[i + 1] > EMPTY else own
        own = own if r[i + 2] > EMPTY else behind
        w_in, w_out, courant = (
            scratch[W_OUT + i],
            scratch[W_OUT + i + 1],
            scratch[COURANT + i + 1],
        )
        # Averaging w over vehicles, as conserving rho w would, puts a false bump in v at a contact.
        # Averaging over length does not, but is right only while the two sides stay in touch.
        by_vehicles = (r[i + 2] * own + moved_in * w_in - moved_out * w_out) / rho
        by_length = own + courant * (w_in - w_out)
        if is_given(law.mixing):
            by_length -= scratch[_CURVATURE + i]
        # A trickle must neither compress a platoon nor hold back its tail.
        trickle = 2 * moved_in < courant * r[i + 2]
        by_length = smaller(by_length, by_vehicles) if trickle & (behind > own) else by_length
        if is_given(law.mixing):
            by_length = _within_speeds(step, tile, i, by_length, h)
        parted = own if trickle else by_vehicles
        label = by_length if (behind > v[i + 2]) & (courant > 0) else parted
        # The bounds also replace the 0 / 0 of a cell that stays empty.
        label = clip(label, smaller(behind, own), larger(behind, own))
        label = label if is_given(law.diverse) else law.v_max
        new.r[i + 2], new.v[i + 2], new.w[i + 2] = rho, label - h, label
        # The sign is the top bit.
        lowest = max(lowest, np.uint64(bits(label - h) if i < cells else 0))
    return larger(-from_bits(np.int64(lowest)), 0.0)
