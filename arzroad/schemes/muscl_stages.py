"""The stages of `muscl`: relax, predict, Godunov flux, update. docs/method.md derives them.

A state has the rows r = rho / rho_max, v and w = v + h. Each stage is one loop over a tile of the
road. Its numbers are vectors: of neighbouring cells, or of one cell at several nodes, or both.
"""

import math
from typing import NamedTuple

import numpy as np

from . import laws
from .jit.routines import inline
from .jit.vecmath import TINY, clip, magnitude
from .jit.vectors import WIDTH, RowView, any_lane, bits, lane_indices, larger, row, smaller, where
from .laws import (
    Law,
    density,
    density_near,
    hesitation,
    hesitation_near,
    is_given,
    rho_dh,
    sonic_speed,
)

R, V, W = range(3)
GHOSTS = 2
EMPTY = 1e-12  # below this density a cell neither sends vehicles nor holds any back
TILE = 512  # numbers in a row, so that all rows stay in the fastest cache
_ROW = TILE + (2 * GHOSTS + 1) * WIDTH


class Scratch(NamedTuple):
    """Rows that the stages hand on. Entry i is of cell i - 1, or of the face downstream of it."""

    relaxed_v: RowView  # these two are indexed as a `Tile` is
    relaxed_w: RowView
    gap: RowView  # lambda_2 - lambda_1
    sensitivity: RowView
    demand: RowView
    r_out: RowView  # at the downstream face
    v_out: RowView
    w_out: RowView
    v_in: RowView  # at the upstream face
    courant: RowView
    flux: RowView  # times dt / dx, as is the demand
    sonic: RowView
    r_passive: RowView  # if it were only carried along
    h_passive: RowView
    h_new: RowView  # these two are of cell i
    h_carried: RowView  # h of the density, if that were only carried along


SCRATCH = len(Scratch._fields) * _ROW


class Step(NamedTuple):
    law: Law
    ratio: float  # dt / dx
    slope_threshold: float  # only cells in a denser neighbourhood get slopes
    scratch: Scratch
    group_size: int  # how many nodes share a vector


class Relaxation(NamedTuple):
    acts: bool | None
    decay: float  # the share of v - Veq that is left before transport
    damping: float  # the share of the predictor's departure from equilibrium that relaxes


class Tile(NamedTuple):
    """`cells` cells, and GHOSTS more on each side."""

    r: RowView
    v: RowView
    w: RowView
    cells: int


@inline
def scratch_in(memory: np.ndarray, group_size: int) -> Scratch:
    # numba cannot fill a tuple in a loop.
    return Scratch(
        row(memory, 0 * _ROW, group_size),
        row(memory, 1 * _ROW, group_size),
        row(memory, 2 * _ROW, group_size),
        row(memory, 3 * _ROW, group_size),
        row(memory, 4 * _ROW, group_size),
        row(memory, 5 * _ROW, group_size),
        row(memory, 6 * _ROW, group_size),
        row(memory, 7 * _ROW, group_size),
        row(memory, 8 * _ROW, group_size),
        row(memory, 9 * _ROW, group_size),
        row(memory, 10 * _ROW, group_size),
        row(memory, 11 * _ROW, group_size),
        row(memory, 12 * _ROW, group_size),
        row(memory, 13 * _ROW, group_size),
        row(memory, 14 * _ROW, group_size),
        row(memory, 15 * _ROW, group_size),
    )


@inline
def rows_of(state: np.ndarray, start: int) -> tuple[RowView, RowView, RowView]:
    """r, v and w of a state (quantity, cell, member), from the cell `start` on."""
    _, cells, group_size = state.shape
    r = row(state, (R * cells + start) * group_size, group_size)
    v = row(state, (V * cells + start) * group_size, group_size)
    w = row(state, (W * cells + start) * group_size, group_size)
    return r, v, w


@inline
def _vector_starts(step: Step, cells: int) -> range:
    """The first cell of each vector."""
    return range(0, cells, WIDTH // step.group_size)


@inline
def _greatest(step: Step, cells: int, earlier: int, last: int) -> int:
    """The end of a running maximum, without what the last vector holds beyond the cells."""
    filled = ((cells * step.group_size - 1) & (WIDTH - 1)) + 1
    return where(lane_indices() < filled, larger(earlier, last), earlier)


@inline
def _half_slope(values: RowView, i: int, allowed: bool) -> float:
    """Half of van Leer's limited slope in cell i + 1."""
    left, right = values[i + 1] - values[i], values[i + 2] - values[i + 1]
    return where(allowed & (left * right > 0), left * right / (left + right), 0.0)


@inline
def relaxation_weights(a: float) -> tuple[float, float, float]:
    """For a = dt / tau: how much of v - Veq is kept before and after transport, and the share of
    the predictor's departure from equilibrium that relaxes.

    The first two multiply to exp(-a), as in Strang splitting. These choices also give the
    Chapman-Enskog speed and diffusion when dt is far above tau.
    """
    if a < 1e-4:
        return math.exp(-a / 2), math.exp(-a / 2), a / 6
    before = a / math.expm1(a) if a < 700 else 0.0
    return before, 1 / (a + before), 1 - 2 * (1 - before) / a


@inline
def relaxed_speed(law: Law, r: float, v: float, h: float, decay: float) -> float:
    """The speed once v - Veq has shrunk by the factor `decay`."""
    return decay * v + (1 - decay) * laws.equilibrium(law, r, h)


@inline
def relax(step: Step, tile: Tile, decay: float) -> None:
    law, scratch = step.law, step.scratch
    r, v, w, cells = tile
    for i in _vector_starts(step, cells + 2 * GHOSTS):
        h = w[i] - v[i]
        speed = relaxed_speed(law, r[i], v[i], h, decay)
        scratch.relaxed_v[i], scratch.relaxed_w[i] = speed, speed + h


@inline
def predict(step: Step, tile: Tile, relaxation: Relaxation) -> int:
    """Values at each cell's faces, half a step on. Returns the fastest characteristic."""
    law, scratch = step.law, step.scratch
    # A costly law gets loops of its own, since in one long loop all else would wait for it.
    if is_given(law.is_costly):
        for i in _vector_starts(step, tile.cells + 2):
            gap = scratch.gap[i] = rho_dh(law, tile.w[i + 1] - tile.v[i + 1])
            if relaxation.acts:
                scratch.sensitivity[i] = laws.sensitivity(law, tile.r[i + 1], gap)
    # Each call becomes a loop of its own, which has no branches.
    if relaxation.acts:
        fastest = _predict(step, tile, relaxation.damping, True, True)
    elif law.w_varies:
        fastest = _predict(step, tile, relaxation.damping, True, False)
    else:
        fastest = _predict(step, tile, relaxation.damping, False, False)
    if is_given(law.is_costly) and is_given(law.nonlinear):
        for i in _vector_starts(step, tile.cells + 2):
            _set_demand(step, i, tile.r[i + 1], scratch.r_out[i], scratch.v_out[i])
    return fastest


@inline
def _set_demand(step: Step, i: int, rho: float, r_out: float, v_out: float) -> None:
    """From a cell's density, and its values at its downstream face."""
    sonic = sonic_speed(step.law, step.scratch.w_out[i])
    demand = step.ratio * r_out * larger(v_out, sonic)
    step.scratch.demand[i] = clip(demand, 0.0, where(rho > EMPTY, rho, 0.0))
    if is_given(step.law.nonlinear):
        step.scratch.sonic[i] = sonic


@inline
def _predict(step: Step, tile: Tile, damping: float, w_varies: bool, relaxing: bool) -> int:
    law, ratio, scratch = step.law, step.ratio, step.scratch
    r, v, w, cells = tile
    fastest, wave, is_costly = 0, 0, is_given(law.is_costly)
    for i in _vector_starts(step, cells + 2):
        rho, speed, w_cell = r[i + 1], v[i + 1], w[i + 1]
        h = w_cell - speed
        gap = scratch.gap[i] if is_costly else rho_dh(law, h)
        lambda_1 = speed - gap
        fastest, wave = larger(fastest, wave), larger(magnitude(lambda_1), bits(speed))
        # The speed of an empty cell means nothing, so no slope may lean on it.
        allowed = smaller(smaller(r[i], r[i + 2]), rho) > step.slope_threshold
        dv = _half_slope(v, i, allowed)
        dw = _half_slope(w, i, allowed) if w_varies else 0.0
        dr = _half_slope(r, i, allowed) if is_given(law.nonlinear) else density(law, dw - dv)
        staying, v_change = 1 - ratio * speed, -ratio * lambda_1 * dv
        r_out, w_out = rho * (1 - ratio * dv) + staying * dr, w_cell + staying * dw
        if relaxing:
            h_change = -ratio * speed * dw - v_change
            sensitivity = scratch.sensitivity[i] if is_costly else laws.sensitivity(law, rho, gap)
            relaxed = damping * (v_change + sensitivity * h_change)
            v_change, w_out = v_change - relaxed, larger(w_out - relaxed, 0.0)
        speed = speed + v_change
        scratch.w_out[i] = w_out
        if is_costly and is_given(law.nonlinear):
            scratch.r_out[i], scratch.v_out[i] = r_out, speed + dv
        else:
            _set_demand(step, i, rho, r_out, speed + dv)
        scratch.v_in[i] = where(rho > EMPTY, larger(speed - dv, 0.0), np.inf)
        if w_varies:
            scratch.courant[i] = ratio * speed
        if is_given(law.nonlinear) and w_varies:
            scratch.r_passive[i] = rho + staying * dr
            scratch.h_passive[i] = h + staying * (dw - dv)
    return _greatest(step, cells + 2, fastest, wave)


@inline
def _sonic(step: Step, i: int) -> float:
    """The sonic speed of those who leave cell i - 1. Only a linear h is faster to work out anew."""
    stored = is_given(step.law.nonlinear)
    return step.scratch.sonic[i] if stored else sonic_speed(step.law, step.scratch.w_out[i])


@inline
def _middle_speed(step: Step, i: int) -> float:
    return smaller(step.scratch.v_in[i + 1], _sonic(step, i))


@inline
def godunov_flux(step: Step, tile: Tile) -> int:
    """The Godunov flux, as the lesser of demand and supply. Returns the fastest middle state."""
    law, scratch = step.law, step.scratch
    fastest = wave = 0
    for i in _vector_starts(step, tile.cells + 1):
        w, v, demand = scratch.w_out[i], _middle_speed(step, i), scratch.demand[i]
        rho, excess = density_near(law, w - v, tile.r[i + 1], tile.w[i + 1] - tile.v[i + 1])
        # In free flow a lower bound on the supply mostly shows that the demand decides.
        if any_lane(smaller(excess, demand - step.ratio * v * rho) > 0):
            rho = where(excess > 0, density(law, w - v), rho)
        scratch.flux[i] = smaller(demand, step.ratio * v * rho)
        if law.w_varies:  # if not, it lies between its two cells, and is no faster than they are
            fastest, wave = larger(fastest, wave), bits(rho_dh(law, w - v) - v)
    return _greatest(step, tile.cells + 1, fastest, wave)


@inline
def _curvature_error(step: Step, tile: Tile, i: int) -> float:
    """A cell's mean of h less h of its mean density, in so far as a contact causes that gap."""
    scratch, v, w = step.scratch, tile.v, tile.w
    courant = scratch.courant[i + 1]
    h = w[i + 2] - v[i + 2] + courant * (scratch.h_passive[i] - scratch.h_passive[i + 1])
    contact, wave = abs(w[i + 2] - w[i + 1]), abs(v[i + 2] - v[i + 1])
    return (h - scratch.h_carried[i]) * contact / (contact + wave + TINY)


@inline
def _within_speeds(step: Step, tile: Tile, i: int, w_new: float, h: float) -> float:
    """`w_new`, moved so that the cell's new speed is one that can reach it.

    With a curved h, the means of w and of the density never quite fit each other. These bounds
    keep the speed across a contact, and keep it from being raised by those who only follow.
    """
    scratch, r, v, w = step.scratch, tile.r, tile.v, tile.w
    own, ahead = v[i + 2], where(r[i + 3] > EMPTY, v[i + 3], w[i + 2])
    congested = own < _sonic(step, i)
    runs_upstream = congested & (scratch.flux[i] < scratch.demand[i])  # the wave behind
    behind = where(runs_upstream, own, v[i + 1])
    slowest, fastest = smaller(smaller(own, ahead), behind), larger(larger(own, ahead), behind)
    # Nobody passes drivers who keep to their w, which a smooth w can raise only so far.
    w_max = w[i + 2] + 1.5 * scratch.courant[i + 1] * larger(w[i + 2] - w[i + 3], 0.0)
    return clip(w_new, slowest + h, smaller(fastest, w_max) + h)


@inline
def _new_density(step: Step, tile: Tile, i: int) -> float:
    return (tile.r[i + 2] - step.scratch.flux[i + 1]) + step.scratch.flux[i]


@inline
def evaluate_hesitation(step: Step, tile: Tile) -> None:
    """The values of a curved h that the update needs."""
    law, scratch, (r, v, w, cells) = step.law, step.scratch, tile
    for i in _vector_starts(step, cells):
        rho, h = r[i + 2], w[i + 2] - v[i + 2]
        scratch.h_new[i] = hesitation_near(law, _new_density(step, tile, i), rho, h)
        if law.w_varies:
            change = scratch.courant[i + 1] * (scratch.r_passive[i] - scratch.r_passive[i + 1])
            scratch.h_carried[i] = hesitation_near(law, rho + change, rho, h)


@inline
def _new_w(step: Step, tile: Tile, i: int, rho: float, h: float) -> float:
    """The w of cell i, which will have this density and hesitation."""
    law, scratch, r, v, w = step.law, step.scratch, tile.r, tile.v, tile.w
    flux_in, flux_out = scratch.flux[i], scratch.flux[i + 1]
    behind = where(r[i + 1] > EMPTY, w[i + 1], w[i + 2])
    own = where(r[i + 2] > EMPTY, w[i + 2], behind)
    w_in, w_out, courant = scratch.w_out[i], scratch.w_out[i + 1], scratch.courant[i + 1]
    # Averaging w over vehicles, as conserving rho w would, puts a false bump in v at a contact.
    # Averaging over length does not, but is right only while the two sides stay in touch.
    by_vehicles = (r[i + 2] * own + flux_in * w_in - flux_out * w_out) / rho
    by_length = own + courant * (w_in - w_out)
    if is_given(law.nonlinear):
        by_length = by_length - _curvature_error(step, tile, i)
    # A trickle must neither compress a platoon nor hold back its tail.
    trickle = 2 * flux_in < courant * r[i + 2]
    by_length = where(trickle & (behind > own), smaller(by_length, by_vehicles), by_length)
    if is_given(law.nonlinear):
        by_length = _within_speeds(step, tile, i, by_length, h)
    parted = where(trickle, own, by_vehicles)
    w_new = where((behind > v[i + 2]) & (courant > 0), by_length, parted)
    # The bounds also replace the 0 / 0 of a cell that stays empty.
    return clip(w_new, smaller(behind, own), larger(behind, own))


@inline
def update(step: Step, tile: Tile, new: Tile) -> int:
    """The new state of each cell. Returns how far a speed fell below zero."""
    law = step.law
    worst = deficit = 0
    for i in _vector_starts(step, tile.cells):
        rho = _new_density(step, tile, i)
        h = step.scratch.h_new[i] if is_given(law.nonlinear) else hesitation(law, rho)
        w_new = _new_w(step, tile, i, rho, h) if law.w_varies else law.v_max
        new.r[i + 2], new.v[i + 2], new.w[i + 2] = rho, w_new - h, w_new
        worst, deficit = larger(worst, deficit), bits(h - w_new)
    return _greatest(step, tile.cells, worst, deficit)
