"""A problem on a grid, for a batch of nodes: the arrays that the schemes start from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from arzlib.errors import InputError, located
from arzlib.inputs.distributions import Random
from arzlib.inputs.values import Rule, Slot, Table, Value, call
from arzlib.model import Model

from .description import Problem, input_name, takes_points
from .grid import Grid
from .layout import Layout
from .road import Demand, Piece, State
from .schedules import Schedule, bottleneck_schedules

FEWEST_TIME_SAMPLES = 4097
# Of the speed at capacity. What a queue discharges has that speed, and must not count as queued.
_QUEUED_BELOW = 0.9


class BoundarySeries(NamedTuple):
    """A boundary state in time: one row of densities and speeds for each node."""

    times: np.ndarray
    density: np.ndarray
    speed: np.ndarray | None  # None for equilibrium


def cell_centres(length: float, cells: int) -> np.ndarray:
    return (np.arange(cells) + 0.5) * (length / cells)


@dataclass(frozen=True)
class Batch:
    """`problem` where each random input takes the values `draws[name]`, one for each node.

    Its states are those of one lane at the model's own v_max: the density is divided by the lanes,
    and the speed by `speed_scale`.
    """

    problem: Problem
    draws: Mapping[str, np.ndarray]
    cells: int
    end_time: float
    time_samples: int = FEWEST_TIME_SAMPLES  # at which a boundary function is tabulated

    @cached_property
    def nodes(self) -> int:
        return max((len(values) for values in self.draws.values()), default=1)

    @property
    def dx(self) -> float:
        return self.problem.road.length / self.cells

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        return {name: values[:, None] for name, values in self.draws.items()}

    def _call(self, function: Value, kind: str | None, *points: np.ndarray) -> np.ndarray:
        """A user's function, whose result must measure `kind` if it has a unit."""
        kinds = [] if kind is None else [kind] if self.problem.has_units else [kind, "number"]
        return call(function, self._columns, *points, kinds=kinds)

    def drawn(self, entry: Slot) -> Value:
        """A column of numbers for a random value, and any other value as it is."""
        if isinstance(entry.value, Random):
            return self._columns[input_name(entry.path)]
        if isinstance(entry.value, str):
            return self._columns.get(entry.value, entry.value)
        if callable(entry.value) and not takes_points(entry, self.problem.random):
            with located(f"{entry.path}: "):
                return self.per_node(self._call(entry.value, entry.rule.kind))
        return entry.value

    @cached_property
    def realized(self) -> Problem:
        """The problem with a column of numbers in place of each random value."""
        return self.problem.substituted(self.drawn)

    @property
    def model(self) -> Model:
        return self.realized.model

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.problem, self.cells)

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.realized.road, self.grid.bottlenecks)

    @cached_property
    def is_junction(self) -> np.ndarray:
        """For each of the layout's, False if it is only a bottleneck."""
        return np.array([place not in self.grid.bottlenecks for place in self.layout.positions])

    @cached_property
    def cell_scale(self) -> np.ndarray:
        """The length of each stretch's cells, over dx."""
        first = self.layout.faces(self.cells)[:-1]
        return np.diff(self.grid.edges)[first]

    @cached_property
    def speed_scale(self) -> np.ndarray:
        """Each stretch's v_max over the model's, as (node, stretch)."""
        own = self.model.v_max
        limits = (own if each.v_max is None else each.v_max for each in self.layout.sections)
        return np.hstack([self.per_node(limit / own) for limit in limits])

    @cached_property
    def critical_density(self) -> np.ndarray:
        """That of the greatest flow in equilibrium, as a column."""
        model, shares = self.model, np.linspace(-1, 1, 65)
        if model.equilibrium_law == "power":  # the search would be a tenth of a small run
            return self.per_node(model.rho_max * (1 + model.gamma) ** (-1 / model.gamma))
        critical = self.per_node(model.rho_max / 2)
        for reach in 0.5 / 32.0 ** np.arange(5):
            trials = np.clip(critical + reach * model.rho_max * shares, 0, model.rho_max)
            best = (trials * model.veq(trials)).argmax(axis=1)
            critical = trials[np.arange(self.nodes), best, None]
        return critical

    @cached_property
    def queue_speed(self) -> np.ndarray:
        """Slower traffic counts as queued, at each node."""
        return _QUEUED_BELOW * self.model.veq(self.critical_density)[:, 0]

    @cached_property
    def stretches(self) -> np.ndarray:
        """The one that each cell lies in."""
        return np.searchsorted(self.layout.faces(self.cells)[1:], np.arange(self.cells), "right")

    def per_node(self, value: ArrayLike, width: int = 1) -> np.ndarray:
        """A number or a column as a read-only array (node, width)."""
        try:
            return np.broadcast_to(value, (self.nodes, width))
        except ValueError:
            raise InputError(
                f"a function gave the shape {np.shape(value)}, not one for {self.nodes} nodes "
                f"by {width} points"
            ) from None

    def table_rows(self, table: Table, reach: tuple[float, float], kind: str | None) -> np.ndarray:
        """A table's scaled values as (node, point). Its points must cover `reach`."""
        first, last = table.points[[0, -1]]
        slack = 1e-9 * max(abs(first), abs(last))
        if first > reach[0] + slack or last < reach[1] - slack:
            raise InputError(
                f"the table covers {first:g} to {last:g}, "
                f"but is needed from {reach[0]:g} to {reach[1]:g}"
            )
        values = self._call(table.values, kind) if callable(table.values) else table.values
        return self.per_node(values, table.points.size) * table.scale

    def sample(
        self, value: Value, points: np.ndarray, kind: str | None = None, slack: float = 0.0
    ) -> np.ndarray:
        """A value at some positions or times. A table may fall short of them by `slack`."""
        if isinstance(value, Table):
            rows = self.table_rows(value, (points[0] + slack, points[-1] - slack), kind)
            value = np.array([np.interp(points, value.points, row) for row in rows])
        elif callable(value):
            value = self._call(value, kind, points)
        Rule("number").check(value)
        return self.per_node(value, points.size)

    def _state(
        self, state: State, where: str, stretch: np.ndarray, points: np.ndarray, slack: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        with located(f"{where}.density: "):
            density = self.sample(state.density, points, "density", slack)
            density = density / self.layout.lanes[stretch]
            densest = density.max(axis=1, keepdims=True)
            if not np.isfinite(self.model.h(densest)).all():
                raise InputError(f"the hesitation is not finite at the density {densest.max():g}")
        with located(f"{where}.speed: "):
            if state.in_equilibrium:
                return density, self.model.veq(density)
            speed = self.sample(state.speed, points, "speed", slack)
            return density, speed / self.speed_scale[:, stretch]

    @cached_property
    def initial(self) -> tuple[np.ndarray, np.ndarray]:
        """Density and speed, as (node, cell). Empty cells have the speed Veq(0)."""
        x = self.grid.centres
        density, speed = np.zeros((2, self.nodes, self.cells))
        start = np.zeros((self.nodes, 1))
        for index, piece in enumerate(self.realized.initial):
            until = piece.until if isinstance(piece, Piece) else np.inf
            end = self.per_node(self.grid.in_cells(until))
            end = np.where(np.abs(end - np.rint(end)) < 1e-9, np.rint(end), end)
            cells = np.arange(int(start.min()), min(int(np.ceil(end.max())), self.cells))
            if cells.size:
                # Tables of cell centres from a coarser grid stop a little short of the ends.
                slack = max(
                    self.dx, _half_end_spacing(piece.density), _half_end_spacing(piece.speed)
                )
                rho, v = self._state(
                    piece, f"initial[{index}]", self.stretches[cells], x[cells], slack
                )
                filled = np.clip(start - cells, 0, 1)
                share = np.clip(end - cells, 0, 1) - filled
                window = np.s_[:, cells[0] : cells[-1] + 1]
                speed[window] = self._mixed_speed(
                    density[window], speed[window], filled, rho, v, share
                )
                density[window] += share * rho
            start = end
        return density, np.where(density > 0, speed, self.model.veq(0.0))

    def _mixed_speed(
        self,
        mass: np.ndarray,
        speed: np.ndarray,
        filled: np.ndarray,
        rho: np.ndarray,
        v: np.ndarray,
        share: np.ndarray,
    ) -> np.ndarray:
        """The speed after a piece (rho, v) takes its `share` of cells that are partly `filled`."""
        added = share * rho
        result = np.where(added > 0, v, speed)
        shared = np.flatnonzero(((mass > 0) & (added > 0)).any(axis=0))
        if shared.size:
            # As in the scheme: average w = v + h over the vehicles, and add no new extreme speed.
            mass, speed, filled, rho, v, share, added = (
                array[:, shared] for array in (mass, speed, filled, rho, v, share, added)
            )
            h = self.model.h
            with np.errstate(all="ignore"):
                w = (mass * (speed + h(mass / filled)) + added * (v + h(rho))) / (mass + added)
                mixed = w - h((mass + added) / (filled + share))
            mixed = np.clip(mixed, np.minimum(speed, v), np.maximum(speed, v))
            result[:, shared] = np.where((mass > 0) & (added > 0), mixed, result[:, shared])
        return result

    def _times_of(self, *values: Value) -> np.ndarray:
        times = [np.array([0.0, self.end_time])]
        for value in values:
            if isinstance(value, Table):
                times.append(np.clip(value.points, 0, self.end_time))
            elif callable(value):
                times.append(np.linspace(0, self.end_time, self.time_samples))
        return np.unique(np.concatenate(times))

    @cached_property
    def boundaries(self) -> tuple[BoundarySeries | None, BoundarySeries | None]:
        """The upstream and the downstream state, where they are given."""

        def series(end: str, stretch: int) -> BoundarySeries | None:
            state = getattr(self.realized.road, end)
            if state is None:
                return None
            state = State(density=0) if isinstance(state, Demand) else state  # its junction acts
            times = self._times_of(state.density, state.speed)
            density, speed = self._state(state, f"road.{end}", np.array([stretch]), times)
            return BoundarySeries(times, density, None if state.in_equilibrium else speed)

        return series("upstream", 0), series("downstream", -1)

    @cached_property
    def schedules(self) -> list[Schedule]:
        return bottleneck_schedules(self)

    @cached_property
    def demands(self) -> tuple[np.ndarray, np.ndarray]:
        """Times, and the flow that arrives at each junction as (node, junction, time)."""
        road = self.realized.road
        ramps = enumerate(zip(self.layout.on_ramps, road.on_ramps, strict=True))
        given: dict[str, tuple[int, Demand]] = {f"on_ramps[{k}]": pair for k, pair in ramps}
        if isinstance(road.upstream, Demand):
            given["upstream"] = 0, road.upstream
        times = self._times_of(*(demand.flow for _, demand in given.values()))
        flows = np.zeros((self.nodes, self.layout.positions.size, times.size))
        for name, (junction, demand) in given.items():
            with located(f"road.{name}.flow: "):
                flows[:, junction] = self.sample(demand.flow, times, "flow")
        return times, flows


def _half_end_spacing(value: Value) -> float:
    if isinstance(value, Table) and value.points.size > 2:
        return float(np.diff(value.points)[[0, -1]].max() / 2)
    return 0.0
