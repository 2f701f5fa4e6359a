"""One step of `muscl`: its stages on each tile of the road, with the limits and junctions.

Up to WIDTH nodes take a step together, as the members of a group, each with its own dt.
"""

from typing import NamedTuple

import numpy as np

from . import muscl_stages as stages
from .boundary import GIVEN_STATE, Outlet
from .jit.routines import inline
from .jit.vecmath import magnitude
from .jit.vectors import Lanes, Records, from_bits, lane_indices, larger, smaller
from .laws import Laws, density, is_given, law_at, rho_dh, sonic_speed
from .muscl_stages import GHOSTS, TILE, Relaxation, Step, Tile

# The columns of `StepContext.flows`. The first four count vehicles, and are summed in time.
LEAVING, ARRIVING, ADMITTED, WAITING, ARRIVING_W = range(5)
MOST_WAITING = 4  # beside those sums: the greatest since the last output
COLUMNS = 5


class StepContext(NamedTuple):
    """The road during one step. Its two ends count as the first and the last junction."""

    dx: float
    boundary: np.ndarray  # (end): the kind of its boundary condition
    outlet: Outlet
    faces: np.ndarray  # (node, limit) that have a bottleneck
    capacities: np.ndarray  # (member, limit) on the flow at those faces
    junction_faces: np.ndarray  # (junction): the cell boundary at which it lies
    lanes: np.ndarray  # from each junction to the next
    speed_scale: np.ndarray  # (stretch, node): its v_max over the model's
    is_coupled: np.ndarray  # (junction): False where the flow is that of any face
    flows: np.ndarray  # (junction, column, member): the vehicles that pass, and their w
    clocks: Records  # (member), of the type `muscl_clock.CLOCK`


@inline
def _tile(state: np.ndarray, start: int, cells: int) -> Tile:
    r, v, w = stages.rows_of(state, start)
    return Tile(r, v, w, cells)


@inline
def _relaxed(step: Step, context: StepContext, tile: Tile, start: int, decay: float) -> Tile:
    stages.relax(step, tile, decay)
    v, w = step.scratch.relaxed_v, step.scratch.relaxed_w
    for k in range(2 * GHOSTS):  # a given state is data, and does not relax
        i = k - start if k < GHOSTS else context.junction_faces[-1] + k - start
        if context.boundary[k // GHOSTS] >= GIVEN_STATE and 0 <= i < tile.cells + 2 * GHOSTS:
            for member in range(step.group_size):
                v[i, member], w[i, member] = tile.v[i, member], tile.w[i, member]
    return Tile(tile.r, v, w, tile.cells)


@inline
def _set_flux(step: Step, i: int, member: int, flux: float) -> None:
    step.scratch.flux[i, member] = flux
    # Beside this face nothing is carried along with the speed, so vehicles are what counts.
    step.scratch.courant[i, member] = step.scratch.courant[i + 1, member] = 0.0


@inline
def _let_out(step: Step, outlet: Outlet, nodes: Lanes, i: int) -> None:
    """Raise the flux through an open end, at face i, to what the road beyond would take."""
    scratch, w = step.scratch, step.scratch.w_out[i]
    v = smaller(outlet.speed[nodes], sonic_speed(step.law, w))
    supply = step.ratio * smaller(v * density(step.law, w - v), outlet.capacity[nodes])
    scratch.flux[i] = larger(scratch.flux[i], smaller(scratch.demand[i], supply))


@inline
def _limit_fluxes(step: Step, context: StepContext, stretch: int, start: int, cells: int) -> None:
    """Hold the fluxes to the bottlenecks' limits, and note the waves that this makes."""
    for limit in range(context.faces.shape[1]):
        for member in range(step.group_size):
            clock = context.clocks[member]
            i = context.faces[clock.node, limit] - start
            if 0 <= i <= cells:
                most = clock.ratio * context.capacities[member, limit] / context.lanes[stretch]
                if step.scratch.flux[i, member] > most:
                    _set_flux(step, i, member, most)
                    scale = context.speed_scale[stretch, clock.node]
                    wave = scale * rho_dh(step.law, step.scratch.w_out[i])[member]
                    clock.measured = larger(wave, clock.measured)


@inline
def _couple_ends(step: Step, context: StepContext, stretch: int, start: int, tile: Tile) -> None:
    """Take a junction's flows at the stretch's ends, or record those of a plain face."""
    room, flows = context.lanes[stretch] * context.dx, context.flows
    for junction, i, column in ((stretch, 0, ARRIVING), (stretch + 1, tile.cells, LEAVING)):
        if start + i != context.junction_faces[junction]:
            continue
        for member in range(step.group_size):
            if context.is_coupled[junction]:
                _set_flux(step, i, member, flows[junction, column, member] / room)
                w = tile.w[i + 1, member] if i else flows[junction, ARRIVING_W, member]
                step.scratch.w_out[i, member] = w
                if column == ARRIVING:  # those who arrive stand in for the cell behind
                    tile.r[1, member], tile.w[1, member] = 1.0, w
            elif column == ARRIVING and junction > 0:
                # The stretch before had other cells, so only its own flux conserves the vehicles.
                flows[junction, ARRIVING, member] = flows[junction, LEAVING, member]
                step.scratch.flux[i, member] = flows[junction, LEAVING, member] / room
            else:
                flows[junction, column, member] = step.scratch.flux[i, member] * room


@inline
def take_step(
    laws: Laws, context: StepContext, memory: np.ndarray, state: np.ndarray, new: np.ndarray
) -> tuple[Lanes, Lanes]:
    """Returns the fastest wave, and how far a speed fell below zero, for each lane of a vector."""
    clocks, group_size = context.clocks, context.clocks.size
    member = lane_indices() & (group_size - 1)
    nodes, ratio = clocks.node[member], clocks.ratio[member]
    slope_threshold = clocks.slope_threshold[member]
    law, scratch = law_at(laws, nodes), stages.scratch_in(memory, group_size)
    fastest = deficit = 0
    relaxation = Relaxation(laws.relaxing, clocks.decay[member], clocks.damping[member])
    for stretch in range(context.lanes.size):
        first, end = context.junction_faces[stretch], context.junction_faces[stretch + 1]
        speed_scale = context.speed_scale[stretch][nodes]
        step = Step(law, ratio * speed_scale, slope_threshold, scratch, group_size)
        for start in range(first, end, TILE // group_size):
            cells = smaller(TILE // group_size, end - start)
            tile = _tile(state, start, cells)
            if relaxation.acts:
                tile = _relaxed(step, context, tile, start, relaxation.decay)
            behind = tile.r[1], tile.w[1]
            if context.is_coupled[stretch] and start == first:
                for each in range(group_size):  # the state may jump here, so no slope spans it
                    tile.r[1, each] = 0.0
            wave = stages.predict(step, tile, relaxation)
            wave = larger(wave, stages.godunov_flux(step, tile))
            fastest = larger(fastest, magnitude(from_bits(wave) * speed_scale))
            if context.outlet.acts and start + cells == context.junction_faces[-1]:
                _let_out(step, context.outlet, nodes, cells)
            _limit_fluxes(step, context, stretch, start, cells)
            _couple_ends(step, context, stretch, start, tile)
            if is_given(law.nonlinear):
                stages.evaluate_hesitation(step, tile)
            deficit = larger(deficit, stages.update(step, tile, _tile(new, start, cells)))
            tile.r[1], tile.w[1] = behind  # for a step that is tried again
    return fastest, deficit
