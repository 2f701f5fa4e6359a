"""One step of `muscl`: its stages on each tile of the road, with the limits and junctions."""

from typing import NamedTuple

import numpy as np

from ..jit.compiler import inline, routine
from ..jit.vecmath import from_bits, magnitude
from .edges import GIVEN
from .laws import is_given, lag
from .muscl_stages import (
    COURANT,
    GHOSTS,
    MOVED,
    RELAXED_V,
    RELAXED_W,
    TILE,
    W_OUT,
    R,
    Relaxation,
    Step,
    Tile,
    V,
    W,
    exchange,
    predict,
    prepare,
    relax,
    update,
)

LEAVING, ARRIVING, LABEL = 0, 1, 4  # columns of `Course.flows`


class Course(NamedTuple):
    """One node's road during one step. It is cut at its two ends, and at each junction."""

    dx: float
    ends: np.ndarray  # the kind of each
    faces: np.ndarray  # that have a bottleneck
    limits: np.ndarray  # on the flow at those faces
    cuts: np.ndarray  # their faces
    lanes: np.ndarray  # from each cut to the next
    pace: np.ndarray
    joined: np.ndarray  # (cut): whether a junction sets its flows; else the step records them
    flows: np.ndarray  # (cut, column): the vehicles that pass, and their w


@inline
def _tile(state: np.ndarray, start: int, cells: int) -> Tile:
    return Tile(state[R, start:], state[V, start:], state[W, start:], cells)


@inline
def _relaxed(step: Step, course: Course, tile: Tile, start: int, kept: float) -> Tile:
    relax(step, tile, kept)
    v, w = step.scratch[RELAXED_V:], step.scratch[RELAXED_W:]
    for k in range(2 * GHOSTS):  # a given state is data, and does not relax
        i = k - start if k < GHOSTS else course.cuts[-1] + k - start
        if course.ends[k // GHOSTS] >= GIVEN and 0 <= i < tile.cells + 2 * GHOSTS:
            v[i], w[i] = tile.v[i], tile.w[i]
    return Tile(tile.r, v, w, tile.cells)


@inline
def _set_flux(step: Step, i: int, moved: float) -> None:
    step.scratch[MOVED + i] = moved
    # Beside this face nothing is carried along with the speed, so vehicles are what counts.
    step.scratch[COURANT + i] = step.scratch[COURANT + i + 1] = 0.0


@inline
def _throttle(step: Step, course: Course, stretch: int, start: int, cells: int) -> int:
    """Hold the fluxes to the bottlenecks' limits. Returns the fastest wave that this makes."""
    fastest = 0
    for gate in range(course.faces.size):
        i = course.faces[gate] - start
        most = step.ratio * course.limits[gate] / (course.lanes[stretch] * course.pace[stretch])
        if 0 <= i <= cells and step.scratch[MOVED + i] > most:
            _set_flux(step, i, most)
            fastest = max(fastest, magnitude(lag(step.law, step.scratch[W_OUT + i])))
    return fastest


@inline
def _join(step: Step, course: Course, stretch: int, start: int, tile: Tile) -> None:
    """Take a junction's flows at the stretch's ends, or record those of a plain end."""
    room = course.lanes[stretch] * course.dx
    for cut, i, column in ((stretch, 0, ARRIVING), (stretch + 1, tile.cells, LEAVING)):
        if start + i == course.cuts[cut] and course.joined[cut]:
            _set_flux(step, i, course.flows[cut, column] / room)
            step.scratch[W_OUT + i] = tile.w[i + 1] if i else course.flows[cut, LABEL]
        elif start + i == course.cuts[cut]:
            course.flows[cut, column] = step.scratch[MOVED + i] * room


@routine
def take_step(
    whole: Step, relaxation: Relaxation | None, course: Course, state: np.ndarray, new: np.ndarray
) -> tuple[float, float]:
    """Returns the fastest wave, and how far a speed fell below zero."""
    fastest, deficit = 0, 0.0
    for stretch in range(course.lanes.size):
        pace, end = course.pace[stretch], course.cuts[stretch + 1]
        step = Step(whole.law, whole.ratio * pace, whole.sparsest, whole.scratch)
        for start in range(course.cuts[stretch], end, TILE):
            cells = min(TILE, end - start)
            tile = _tile(state, start, cells)
            if relaxation is not None:
                tile = _relaxed(step, course, tile, start, relaxation.kept)
            own = max(predict(step, tile, relaxation), exchange(step, cells))
            own = max(own, _throttle(step, course, stretch, start, cells))
            fastest = max(fastest, magnitude(from_bits(own) * pace))
            _join(step, course, stretch, start, tile)
            if is_given(step.law.curved):
                prepare(step, tile)
            deficit = max(deficit, update(step, tile, _tile(new, start, cells)))
    return from_bits(fastest), deficit
