"""What passes where sections meet, at ramps, and at an entrance with a demand.

A junction takes the lesser of demand and supply, as any face does, from its two cells' averages.
Flows here are those of all lanes, in units of rho_max.
"""

from typing import NamedTuple

import numpy as np

from ..problem.batch import Batch
from ..problem.road import Demand
from .interpolation import at_times, interval
from .jit.routines import inline, routine
from .jit.vecmath import TINY
from .jit.vectors import WIDTH, Lanes, RowView, lane_indices, larger, row, smaller, where
from .laws import Law, Laws, density, equilibrium, hesitation, law_at, rho_dh, sonic_speed
from .muscl_stages import EMPTY, GHOSTS, R, V, W, relaxed_speed, rows_of
from .muscl_step import ADMITTED, ARRIVING, ARRIVING_W, LEAVING, WAITING, StepContext

_QUEUE, _OFFERED, _MOST_DEMAND, _MOST_SUPPLY = range(4)  # columns of `Junctions.offers`
_FREE_STATES = 2**7 + 1


class Junctions(NamedTuple):
    """One entry for each junction, most of them for each node too."""

    has_demand: bool  # whether the upstream end has a demand
    share: np.ndarray  # (junction, node) that an off-ramp takes
    priority: np.ndarray
    meter: np.ndarray  # (junction): the limit that holds an on-ramp's capacity, or -1
    limit_junction: np.ndarray  # (node, limit): the junction on its face, or -1
    before: np.ndarray  # whether it lies upstream of that
    times: np.ndarray
    flow: np.ndarray  # (node, junction, time) that arrives, linear between the times
    arrived: np.ndarray  # its integral
    critical: np.ndarray  # (node): the density of the greatest flow in equilibrium
    free_flows: np.ndarray  # at even densities up to that, node after node
    offers: np.ndarray  # (junction, column, member), in the present step


def coupled_junctions(batch: Batch) -> np.ndarray:
    """Those whose flows are found here. The others are faces like any other."""
    road, layout = batch.problem.road, batch.layout
    is_coupled = batch.is_junction.copy()
    is_coupled[[0, -1]] = isinstance(road.upstream, Demand), False
    if road.boundary == "ring":
        differ = len(road.sections) > 1 or batch.cell_scale[0] != batch.cell_scale[-1]
        is_coupled[[0, -1]] = differ or 0 in layout.on_ramps + layout.off_ramps
    return is_coupled


def junctions_of(batch: Batch, limit_faces: np.ndarray) -> Junctions:
    road, layout = batch.realized.road, batch.layout
    share, priority = np.zeros((2, layout.positions.size, batch.nodes))
    meter = np.full(layout.positions.size, -1)
    for junction, exit_ in zip(layout.off_ramps, road.off_ramps, strict=True):
        share[junction] = np.ravel(exit_.share)
    for index, (junction, ramp) in enumerate(zip(layout.on_ramps, road.on_ramps, strict=True)):
        meter[junction] = index
        one_more_lane = 1 / (1 + layout.lanes[junction - 1])
        priority[junction] = np.ravel(one_more_lane if ramp.priority is None else ramp.priority)
    before, faces = np.zeros(limit_faces.shape, dtype=bool), layout.faces(batch.cells)
    for limit, bottleneck in enumerate(road.bottlenecks, len(road.on_ramps)):
        nearest = layout.positions[np.searchsorted(faces, limit_faces[:, limit])]
        before[:, limit] = batch.per_node(bottleneck.position)[:, 0] < nearest * (1 - 1e-9)
    limit_junction = np.where(np.isin(limit_faces, faces), np.searchsorted(faces, limit_faces), -1)
    known, rows = batch.demands
    times = np.union1d(known, known[-1] + 1)  # so that there is an interval, even at t = 0
    flow = at_times(times, known, rows.reshape(-1, known.size)).reshape(*share.T.shape, -1)
    flow = np.ascontiguousarray(flow / batch.per_node(batch.model.rho_max)[:, :, None])
    arrived = np.zeros_like(flow)
    arrived[..., 1:] = np.cumsum(np.diff(times) * (flow[..., 1:] + flow[..., :-1]) / 2, axis=-1)
    free = batch.critical_density * np.linspace(0, 1, _FREE_STATES)
    return Junctions(
        has_demand=isinstance(road.upstream, Demand),
        share=share,
        priority=priority,
        meter=meter,
        limit_junction=limit_junction,
        before=before,
        times=times,
        flow=flow,
        arrived=arrived,
        critical=(batch.critical_density / batch.model.rho_max)[:, 0],
        free_flows=np.ravel(free * batch.model.veq(free) / batch.model.rho_max),
        offers=np.zeros((faces.size, 4, WIDTH)),
    )


@inline
def _columns(table: np.ndarray, junction: int) -> RowView:
    """One junction's part of a table (junction, column, member)."""
    return row(table, junction * table.shape[1] * WIDTH, WIDTH)


@inline
def _arrived(junctions: Junctions, node: int, junction: int, k: int, time: float) -> float:
    """Up to a time in the interval k."""
    times, flow = junctions.times, junctions.flow
    since = time - times[k]
    share = since / (times[k + 1] - times[k])
    rise = (flow[node, junction, k + 1] - flow[node, junction, k]) * share
    return junctions.arrived[node, junction, k] + since * (flow[node, junction, k] + rise / 2)


@inline
def _capacity(junctions: Junctions, node: int) -> float:
    """The greatest flow of a lane in equilibrium."""
    return junctions.free_flows[(node + 1) * _FREE_STATES - 1]


@routine
def _free_state(
    law: Law, junctions: Junctions, node: int, flow: float
) -> tuple[float, float, float]:
    """r, v and w of the free equilibrium in which a lane has this flow, or else its capacity."""
    flows, flow = junctions.free_flows, smaller(flow, _capacity(junctions, node))
    k, place, stride = node * _FREE_STATES, 0.0, _FREE_STATES // 2
    while stride:  # a bisection that also works on vectors
        beyond = flows[k + stride] <= flow
        k, place = where(beyond, k + stride, k), where(beyond, place + stride, place)
        stride //= 2
    place = place + (flow - flows[k]) / (flows[k + 1] - flows[k])
    r = junctions.critical[node] * place / (_FREE_STATES - 1)
    h = hesitation(law, r)
    v = equilibrium(law, r, h)
    return r, v, v + h


@inline
def prepare_junctions(
    junctions: Junctions, context: StepContext, member: int, counts: np.ndarray
) -> None:
    """Fill in `junctions.offers` for one member."""
    clock, capacities = context.clocks[member], context.capacities[member]
    node, time, dt = clock.node, clock.time, clock.dt
    first, second = interval(junctions.times, time), interval(junctions.times, time + dt)
    for junction in range(len(counts)):
        offers = _columns(junctions.offers, junction)
        offers[_MOST_DEMAND, member] = offers[_MOST_SUPPLY, member] = np.inf
        entrance = junction == 0 and junctions.has_demand
        if entrance or junctions.meter[junction] >= 0:
            new = _arrived(junctions, node, junction, second, time + dt)
            new -= _arrived(junctions, node, junction, first, time)
            waiting = _columns(counts, junction)[WAITING, member]
            queue = offers[_QUEUE, member] = waiting + larger(new, 0.0)
            if entrance:
                width = context.lanes[0] * context.speed_scale[0, node]
                capacity = width * _capacity(junctions, node)
            else:
                capacity = capacities[junctions.meter[junction]]
            offers[_OFFERED, member] = smaller(queue / dt, capacity)
    for limit in range(capacities.size):
        junction = junctions.limit_junction[node, limit]
        if junction >= 0:
            side = _MOST_DEMAND if junctions.before[node, limit] else _MOST_SUPPLY
            offers = _columns(junctions.offers, junction)
            offers[side, member] = smaller(offers[side, member], capacities[limit])


@inline
def _fill_entrance(
    law: Law, junctions: Junctions, context: StepContext, nodes: Lanes, state: np.ndarray
) -> None:
    """The ghost cells take the free state of what is offered."""
    width = context.lanes[0] * context.speed_scale[0][nodes]
    free = _free_state(law, junctions, nodes, _columns(junctions.offers, 0)[_OFFERED] / width)
    r, v, w = rows_of(state, 0)
    for member in range(context.clocks.size):
        for ghost in range(GHOSTS):
            r[ghost, member], v[ghost, member] = free[R][member], free[V][member]
            w[ghost, member] = free[W][member]


@inline
def _relaxed(law: Law, state: np.ndarray, i: int, decay: float) -> tuple[float, float, float]:
    rows = rows_of(state, i)
    r, v, w = rows[R][0], rows[V][0], rows[W][0]
    speed = relaxed_speed(law, r, v, w - v, decay)
    return r, speed, speed + (w - v)


@inline
def _merged(through: float, offered: float, supply: float, priority: float) -> tuple[float, float]:
    """What the road and the ramp get. If not both fit, this is the median of Daganzo's merge."""
    ramp = smaller(offered, larger(supply - through, priority * supply))
    return smaller(through, supply - ramp), ramp


@inline
def junction_flows(
    laws: Laws, junctions: Junctions, context: StepContext, state: np.ndarray, counts: np.ndarray
) -> Lanes:
    """Fill in `context.flows` for all members at once. Returns the fastest wave that this makes."""
    clocks, last, fastest = context.clocks, context.junction_faces.size - 1, 0.0
    member = lane_indices() & (clocks.size - 1)
    nodes, dt, decay = clocks.node[member], clocks.dt[member], clocks.decay[member]
    law = law_at(laws, nodes)
    if junctions.has_demand:
        _fill_entrance(law, junctions, context, nodes, state)
    for junction in range(last):
        if not context.is_coupled[junction]:
            continue
        face, up = context.junction_faces[junction], junction - 1 if junction else last - 1
        offers, flows = _columns(junctions.offers, junction), _columns(context.flows, junction)
        scale_up, speed_scale = context.speed_scale[up][nodes], context.speed_scale[junction][nodes]
        r, v, w = _relaxed(law, state, GHOSTS + face - 1, decay)
        r_ahead, v_ahead, _ = _relaxed(law, state, GHOSTS + face, decay)
        sonic = sonic_speed(law, w)
        flow = where(v > sonic, r * v, sonic * density(law, w - sonic))
        lanes_up = 0.0 if junction == 0 and junctions.has_demand else context.lanes[up]
        wanted = where(r > EMPTY, lanes_up * smaller(scale_up * flow, r * context.dx / dt), 0.0)
        demand = smaller(wanted, offers[_MOST_DEMAND])
        staying = 1 - junctions.share[junction][nodes]
        priority = junctions.priority[junction][nodes]
        width, through = context.lanes[junction] * speed_scale, staying * demand
        stream, w_after = through, w
        if law.w_varies:
            # With a large h, even free traffic has a demand above the flow that it carries.
            capacity, width_up = _capacity(junctions, nodes), context.lanes[up] * scale_up
            carried = where(r < junctions.critical[nodes], r * equilibrium(law, r, w - v), capacity)
            carried = where(wanted > 0, larger(carried, r * v), 0.0)
            carried = smaller(carried, offers[_MOST_DEMAND] / width_up)
            stream = staying * width_up * carried
            road, ramp = _merged(stream, offers[_OFFERED], width * capacity, priority)
            # The road's drivers keep their departure from the free equilibrium, and the ramp's have
            # none. So flows that fit into a free road find room in it, however large h is.
            narrows = (carried < stream / width) & (laws.tau[nodes] < np.inf)
            before = _free_state(law, junctions, nodes, where(narrows, carried, stream / width))[2]
            after = _free_state(law, junctions, nodes, (road + ramp) / width)[2]
            w_after = larger(after + (w - before) * road / (road + ramp + TINY), 0.0)
            sonic = sonic_speed(law, w_after)
        v_after = where(r_ahead > EMPTY, smaller(larger(v_ahead, 0.0), sonic), sonic)
        supply = smaller(width * v_after * density(law, w_after - v_after), offers[_MOST_SUPPLY])
        ramp = _merged(smaller(stream, through), offers[_OFFERED], supply, priority)[1]
        road = smaller(through, supply - ramp)
        leaving = where(road < through, road / staying, demand)
        backward = where(leaving < wanted, scale_up * rho_dh(law, w), 0.0)
        fastest = larger(fastest, larger(backward, speed_scale * w_after))
        # The first junction of a ring is also its last. On an open road the step overwrites this.
        _columns(context.flows, junction if junction else last)[LEAVING] = dt * leaving
        flows[ARRIVING], flows[ARRIVING_W] = dt * (road + ramp), w_after
        queue = offers[_QUEUE]
        flows[ADMITTED] = smaller(dt * ramp, queue)
        waiting = where(ramp < queue / dt, queue - flows[ADMITTED], 0.0)
        flows[WAITING] = waiting - _columns(counts, junction)[WAITING]
    return fastest
