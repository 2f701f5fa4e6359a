"""Running the batches of a plan, and gathering their outputs into one dataset."""

import json
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import xarray as xr

from arzlib._version import __version__
from arzlib.basis import Tensor
from arzlib.errors import StabilityWarning, UnphysicalError
from arzlib.imex import Method
from arzlib.inputs import units

from ..problem.batch import cell_centres
from ..problem.grid import Grid
from ..problem.schedules import red_phases
from ..schemes.muscl_step import COLUMNS
from ..schemes.scheme import Run
from ..solution.axes import describe_inputs
from ..solution.moments import Moments, merge_into
from ..solution.result_file import (
    FIELDS,
    QUEUE_PEAK,
    QUEUE_SPEED,
    RED_PHASES,
    add_standard_errors,
    version_for,
)
from ..solution.stored_basis import describe_basis
from . import diagnostics
from .corridor_results import VARIABLES, corridor_results, describe_layout
from .plan import Plan


class _BatchResult(NamedTuple):
    """Of one batch."""

    steps: int
    moments: dict[str, Moments]
    diagnostics: dict[type[Warning], str | None]
    red_phases: list[np.ndarray]
    corridor_arrays: dict[str, np.ndarray]
    grid: Grid


class Collector:
    """The outputs of a run, as its batches fill them."""

    def __init__(self, plan: Plan, strict: bool) -> None:
        self.plan, self.strict = plan, strict
        self.weights = plan.space.weights[plan.nodes]
        self.free_speed, self.queue_speed = np.empty((2, plan.size))
        self.stored = self._outputs(plan.size) if plan.keep == "nodes" else None
        self.moments: dict[str, Moments] = {}
        self.diagnostics: dict[type[Warning], str] = {}
        self.red_phases: list[np.ndarray] = []
        self.corridor_arrays: list[dict[str, np.ndarray]] = []
        self.steps = 0

    def _outputs(self, nodes: int) -> tuple[np.ndarray, ...]:
        shape = nodes, self.plan.times.size, self.plan.cells
        return np.zeros(shape), np.zeros(shape), np.zeros(shape[:2]), np.zeros(shape[:2])

    def advance(self, nodes: slice, control: np.ndarray) -> _BatchResult:
        """Run one batch. Called on any thread; it writes only to its own nodes."""
        plan, batch = self.plan, self.plan.batch(nodes)
        if self.stored:
            density, speed, entered, longest_queue = (array[nodes] for array in self.stored)
        else:
            density, speed, entered, longest_queue = self._outputs(batch.nodes)
        corridor = plan.problem.road.is_corridor
        counted_times = plan.times.size if corridor else 0
        run = Run(
            times=plan.times,
            cfl=plan.courant,
            strict=bool(self.strict),
            control=control,
            density=density,
            speed=speed,
            entered=entered,
            density_range=np.tile([np.inf, 0.0], (batch.nodes, 1)),
            longest_queue=longest_queue,
            counts=np.zeros((batch.nodes, counted_times, batch.layout.positions.size, COLUMNS)),
            vehicle_time=np.zeros((batch.nodes, counted_times)),
        )
        steps = plan.scheme.advance(batch, run)
        if not np.isfinite(density.sum() + speed.sum()):
            raise UnphysicalError(f"scheme {plan.scheme_name!r} gave a value that is not finite")
        rho_max = batch.per_node(batch.model.rho_max)
        density *= rho_max[:, :, None]
        entered *= rho_max
        found: dict[type[Warning], str | None] = {
            UserWarning: diagnostics.spillback(batch, density),
            StabilityWarning: diagnostics.instability(batch, run.density_range * rho_max),
        }
        corridor_arrays = corridor_results(batch, run) if corridor else {}
        if corridor:
            density *= batch.layout.lanes[batch.stretches]
            speed *= batch.speed_scale[:, None, batch.stretches]
        batch.grid.make_even(density, speed)
        self.free_speed[nodes] = batch.per_node(batch.model.veq(0.0))[:, 0]
        self.queue_speed[nodes] = batch.queue_speed
        moments = {}
        if not self.stored:
            for name, field in zip(FIELDS, (density, speed, density * speed), strict=True):
                moments[name] = Moments.of(field, self.weights[nodes])
        phases = [red_phases(batch)] if self.stored and batch.schedules else []
        return _BatchResult(steps, moments, found, phases, corridor_arrays, batch.grid)

    def collect(self, result: _BatchResult) -> None:
        self.steps += result.steps
        self.grid = result.grid  # all batches have the same
        self.red_phases += result.red_phases
        self.corridor_arrays.append(result.corridor_arrays)
        found = {kind: text for kind, text in result.diagnostics.items() if text}
        self.diagnostics = found | self.diagnostics  # the first message of each kind stays
        for name, moments in result.moments.items():
            merge_into(self.moments, name, moments)

    def dataset(self) -> xr.Dataset:
        plan, problem = self.plan, self.plan.problem

        def variable(
            dims: str | tuple[str, ...], values: np.ndarray, kind: str | None
        ) -> xr.Variable:
            unit = units.SI.get(kind or "number", kind) if problem.has_units else "1"
            return xr.Variable(dims, values, {"units": unit})

        data = {
            "weight": variable("node", self.weights, None),
            "free_speed": variable("node", self.free_speed, "speed"),
            QUEUE_SPEED: variable("node", self.queue_speed, "speed"),
        }
        for name, values in plan.draws.items():
            data[name] = variable("node", values, problem.inputs[name].kind)
        if self.stored:
            data["entered"] = variable(("time", "node"), self.stored[2].T, "veh")
            if plan.scheme.tracks_queue:
                data[QUEUE_PEAK] = variable(("time", "node"), self.stored[3].T, "length")
            for name, values in zip(("density", "speed"), self.stored, strict=False):
                data[name] = variable(("time", "x", "node"), values.transpose(1, 2, 0), name)
                self.moments[name] = Moments.of(values, self.weights)
        if self.red_phases:
            for name, values in zip(RED_PHASES, np.concatenate(self.red_phases).T, strict=True):
                kind = "length" if name.endswith("position") else "time"
                data[name] = variable(("red.phase", "node"), values, kind)
        for name in self.corridor_arrays[0]:
            dims, kind = VARIABLES[name]
            values = np.concatenate([each[name] for each in self.corridor_arrays])
            data[name] = variable((*dims, "node"), np.moveaxis(values, 0, -1), kind)
        for name, moments in self.moments.items():
            for statistic, values in moments.named().items():
                data[f"{name}_{statistic}"] = variable(("time", "x"), values, name)
        coordinates = {
            "time": variable("time", plan.times, "time"),
            "x": variable("x", cell_centres(problem.road.length, plan.cells), "length"),
        }
        grid = self.grid
        attributes = {
            "format_version": version_for(plan.space, problem.road.is_corridor, grid.is_even),
            "arzlib_version": __version__,
            "scenario": problem.describe(),
            "scheme": plan.scheme_name,
            "cfl": plan.courant,
            "basis": json.dumps(describe_basis(plan.space)),
            "inputs": json.dumps(list(problem.inputs)),
            "length": float(problem.road.length),
            "boundary": problem.road.boundary,
            "shard": "{}/{}".format(*plan.shard),
            "steps": self.steps,
        }
        if problem.road.is_corridor:
            attributes["layout"] = describe_layout(plan.layout, grid)
        if isinstance(plan.method, Method):
            attributes["tableau"] = json.dumps(asdict(plan.method.tableau))
        if isinstance(plan.space, Tensor):
            attributes["quantiles"] = describe_inputs(plan.space, problem.inputs)
        dataset = xr.Dataset(data, xr.Coordinates(coordinates), attributes)
        add_standard_errors(dataset)
        return dataset
