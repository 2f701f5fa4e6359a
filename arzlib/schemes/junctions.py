"""What passes where sections meet, at ramps, and at an entrance with a demand.

A junction takes the lesser of demand and supply, as any face does, from its two cells' averages.
Flows here are those of all lanes, in units of rho_max.
"""

from typing import NamedTuple

import numpy as np

from ..jit.compiler import inline
from ..jit.vecmath import larger, smaller
from ..problem.batch import Batch
from ..problem.road import Demand
from .edges import at_times, interval
from .laws import Law, density, equilibrium, hesitation, lag, sonic_speed
from .muscl_stages import EMPTY, GHOSTS, R, V, W
from .muscl_step import ARRIVING, LABEL, LEAVING, Course

ADMITTED, WAITING = 2, 3  # further columns of the counts, after LEAVING and ARRIVING
_FREE_STATES = 129


class Junctions(NamedTuple):
    """One entry for each cut, most of them for each node too."""

    seam: bool  # whether a ring has a junction at x = 0
    demanded: bool  # whether the upstream end has a demand
    share: np.ndarray  # that an off-ramp takes
    priority: np.ndarray
    meter: np.ndarray  # (cut): the gate that holds an on-ramp's capacity, or -1
    before: np.ndarray  # (node, gate): whether it lies upstream of the cut on its face
    times: np.ndarray
    flow: np.ndarray  # (node, cut, time) that arrives, linear between the times
    arrived: np.ndarray  # its integral
    critical: np.ndarray  # (node): the density of the greatest flow in equilibrium
    free_flows: np.ndarray  # (node, state): the flow at even densities up to that


def _free_branch(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    def flow(r: np.ndarray) -> np.ndarray:
        return r * batch.model.veq(r * batch.model.rho_max)

    critical = np.full((batch.nodes, 1), 0.5)
    for reach in 0.5 / 8.0 ** np.arange(8):
        trials = np.clip(critical + np.linspace(-reach, reach, 17), 0, 1)
        critical = np.take_along_axis(trials, flow(trials).argmax(axis=1)[:, None], axis=1)
    return critical[:, 0].copy(), flow(critical * np.linspace(0, 1, _FREE_STATES))


def junctions_of(batch: Batch, gate_faces: np.ndarray) -> Junctions:
    road, layout = batch.definite.road, batch.layout
    share, priority = np.zeros((2, batch.nodes, layout.positions.size))
    meter = np.full(layout.positions.size, -1)
    for cut, exit_ in zip(layout.off_ramps, road.off_ramps, strict=True):
        share[:, [cut]] = exit_.share
    for index, (cut, ramp) in enumerate(zip(layout.on_ramps, road.on_ramps, strict=True)):
        meter[cut] = index
        priority[:, [cut]] = (
            1 / (1 + layout.lanes[cut - 1]) if ramp.priority is None else ramp.priority
        )
    before, faces = np.zeros(gate_faces.shape, dtype=bool), layout.faces(batch.cells)
    for gate, bottleneck in enumerate(road.bottlenecks, len(road.on_ramps)):
        nearest = layout.positions[np.searchsorted(faces, gate_faces[:, gate])]
        before[:, gate] = batch.per_node(bottleneck.position)[:, 0] < nearest * (1 - 1e-9)
    known, rows = batch.demands
    times = np.union1d(known, known[-1] + 1)  # so that there is an interval, even at t = 0
    flow = at_times(times, known, rows.reshape(-1, known.size)).reshape(*share.shape, -1)
    flow = np.ascontiguousarray(flow / batch.per_node(batch.model.rho_max)[:, :, None])
    arrived = np.zeros_like(flow)
    arrived[..., 1:] = np.cumsum(np.diff(times) * (flow[..., 1:] + flow[..., :-1]) / 2, axis=-1)
    seam = road.boundary == "ring" and (
        len(road.sections) > 1 or 0 in layout.on_ramps + layout.off_ramps
    )
    kinds = seam, isinstance(road.upstream, Demand)
    return Junctions(
        *kinds, share, priority, meter, before, times, flow, arrived, *_free_branch(batch)
    )


@inline
def _arrived(junctions: Junctions, node: int, cut: int, k: int, time: float) -> float:
    """Up to a time in the interval k."""
    times, flow = junctions.times, junctions.flow
    since = time - times[k]
    rise = (flow[node, cut, k + 1] - flow[node, cut, k]) * (since / (times[k + 1] - times[k]))
    return junctions.arrived[node, cut, k] + since * (flow[node, cut, k] + rise / 2)


@inline
def _entering(law: Law, junctions: Junctions, node: int, flow: float, state: np.ndarray) -> float:
    """Put the free equilibrium with this flow before the road. Returns the flow that it has."""
    flows = junctions.free_flows[node]
    flow = smaller(flow, flows[-1])
    k = interval(flows, flow)
    place = k + (flow - flows[k]) / (flows[k + 1] - flows[k])
    r = junctions.critical[node] * place / (flows.size - 1)
    h = hesitation(law, r)
    v = equilibrium(law, r, h)
    for ghost in range(GHOSTS):
        state[R, ghost], state[V, ghost], state[W, ghost] = r, v, v + h
    return flow


@inline
def _relaxed(law: Law, state: np.ndarray, i: int, kept: float) -> tuple[float, float, float]:
    r, h = state[R, i], state[W, i] - state[V, i]
    v = kept * state[V, i] + (1 - kept) * equilibrium(law, r, h)
    return r, v, v + h


@inline
def _merged(through: float, offered: float, supply: float, priority: float) -> tuple[float, float]:
    """What the road and the ramp get. If not both fit, this is the median of Daganzo's merge."""
    ramp = smaller(offered, larger(supply - through, priority * supply))
    return smaller(through, supply - ramp), ramp


@inline
def cross(
    law: Law,
    junctions: Junctions,
    course: Course,
    slot: int,
    state: np.ndarray,
    counts: np.ndarray,
) -> float:
    """Fill in `course.flows` for one slot. Returns the fastest wave that the junctions make."""
    clock, flows, limits = course.clocks[slot], course.flows[slot], course.limits[slot]
    node, time, dt, kept = clock.node, clock.time, clock.dt, clock.kept
    pace, faces = course.pace[:, node], course.faces[node]
    last, fastest = course.cuts.size - 1, 0.0
    first, second = interval(junctions.times, time), interval(junctions.times, time + dt)
    for cut in range(0 if junctions.seam or junctions.demanded else 1, last):
        face, entrance = course.cuts[cut], cut == 0 and junctions.demanded
        up = cut - 1 if cut else last - 1
        width_up, width = course.lanes[up] * pace[up], course.lanes[cut] * pace[cut]
        queue = offered = 0.0
        if entrance or junctions.meter[cut] >= 0:
            new = _arrived(junctions, node, cut, second, time + dt)
            new -= _arrived(junctions, node, cut, first, time)
            queue = counts[cut, WAITING] + larger(new, 0.0)
            offered = queue / dt
        if entrance:
            offered = width * _entering(law, junctions, node, offered / width, state)
        elif junctions.meter[cut] >= 0:
            offered = smaller(offered, limits[junctions.meter[cut]])
        r, v, w = _relaxed(law, state, GHOSTS + face - 1, kept)
        r_ahead, v_ahead, w_ahead = _relaxed(law, state, GHOSTS + face, kept)
        # With no stream to join, merging drivers are as those ahead.
        w = w if r > EMPTY else w_ahead
        sonic = sonic_speed(law, w)
        capacity = sonic * density(law, w - sonic)
        demand = 0.0 if entrance or r <= EMPTY else width_up * (r * v if v > sonic else capacity)
        demand = smaller(demand, r * course.lanes[up] * course.dx / dt)
        wanted, supply = demand, width * capacity
        if r_ahead > EMPTY and v_ahead < sonic:
            supply = width * larger(v_ahead, 0.0) * density(law, w - v_ahead)
        for gate in range(faces.size):
            if faces[gate] == face and junctions.before[node, gate] and not entrance:
                demand = smaller(demand, limits[gate])
            elif faces[gate] == face:
                supply = smaller(supply, limits[gate])
        staying = 1 - junctions.share[node, cut]
        road, ramp = _merged(staying * demand, offered, supply, junctions.priority[node, cut])
        leaving = demand if road == staying * demand else road / staying
        if leaving < wanted:
            fastest = larger(fastest, pace[up] * lag(law, w))
        fastest = larger(fastest, pace[cut] * w)
        flows[cut if cut else last, LEAVING] = dt * leaving  # at an entrance, the step mends this
        flows[cut, ARRIVING], flows[cut, LABEL] = dt * (road + ramp), w
        flows[cut, ADMITTED] = smaller(dt * ramp, queue)
        waiting = queue - flows[cut, ADMITTED] if ramp < queue / dt else 0.0
        flows[cut, WAITING] = waiting - counts[cut, WAITING]
    return fastest
