"""`solve`, the one way to run a problem."""

import json
import warnings
from typing import Any

import numpy as np
import xarray as xr

from .._version import __version__
from ..basis.moments import Moments
from ..errors import UnphysicalError
from ..inputs import units
from ..problem import Problem
from ..problem.batch import Batch, cell_centres
from ..schemes.scheme import Run
from ..solution import Solution
from ..solution.result_file import describe_basis, version_for
from .plan import MAX_BYTES, MAX_UPDATES, Plan
from .threads import run_in_order


def solve(
    problem: Problem,
    *,
    times: Any,
    basis: Any = None,
    cells: int = 2000,
    scheme: str = "muscl",
    cfl: float | None = None,
    keep: str = "nodes",
    threads: int | None = None,
    progress: bool = True,
    strict: bool = True,
    shard: tuple[int, int] = (1, 1),
    max_bytes: float = MAX_BYTES,
    max_updates: float = MAX_UPDATES,
) -> Solution:
    """Solve the stochastic Galerkin system of `problem`, hitting each of `times` exactly.

    basis: one for every random input (default `Haar(3)`), a dict of one for each input by name,
        or a sampler (`MonteCarlo`, `Sobol`).
    scheme: "muscl" (second order, CFL 0.8), or the first-order "paper" and "rusanov" (CFL 0.45).
    keep: "nodes", or "statistics" for only the mean, standard deviation and range.
    threads: by default OMP_NUM_THREADS, or else all cores. The result does not depend on it.
    progress: show a bar once a run has taken two seconds.
    strict: if False, a first-order scheme that leaves the physical range warns and goes on.
    shard: (i, n) solves the i-th of n shares of the nodes, counted from 1; see `merge`.
    max_bytes, max_updates: a run estimated to need more memory or work is refused at once.
    """
    plan = Plan.of(
        problem,
        times=times,
        basis=basis,
        cells=cells,
        scheme=scheme,
        cfl=cfl,
        keep=keep,
        threads=threads,
        shard=shard,
        max_bytes=max_bytes,
        max_updates=max_updates,
    )
    results = _Results(plan, strict)
    run_in_order(
        results.advance,
        plan.batches,
        results.collect,
        total=plan.size,
        threads=plan.threads,
        progress=progress,
    )
    return Solution(results.dataset())


def _warn_of_spillback(batch: Batch, density: np.ndarray) -> None:
    road = batch.problem.road
    if road.bottlenecks and road.boundary == "open" and road.upstream is None:
        rise = density[:, :, 0] - batch.initial[0][:, :1]
        if (rise > 0.05 * batch.model.rho_max).any():
            warnings.warn(
                "a queue reached the open upstream end, which then feeds the road as if the queue "
                "were endless; give that end a state, or lengthen the road",
                stacklevel=1,
            )


class _Results:
    """The outputs of a run, as its batches fill them."""

    def __init__(self, plan: Plan, strict: bool) -> None:
        self.plan, self.strict = plan, strict
        self.weights = plan.space.weights[plan.nodes]
        self.free_speed = np.empty(plan.size)
        self.stored = self._outputs(plan.size) if plan.keep == "nodes" else None
        self.moments: dict[str, Moments] = {}
        self.steps = 0

    def _outputs(self, nodes: int) -> tuple[np.ndarray, ...]:
        shape = nodes, self.plan.times.size, self.plan.cells
        return np.zeros(shape), np.zeros(shape), np.zeros(shape[:2])

    def advance(self, nodes: slice, control: np.ndarray) -> tuple[int, dict[str, Moments]]:
        """Run one batch. Called on any thread; it writes only to its own nodes."""
        plan, batch = self.plan, self.plan.batch(nodes)
        outputs = (
            [array[nodes] for array in self.stored] if self.stored else self._outputs(batch.nodes)
        )
        density, speed, entered = outputs
        run = Run(plan.times, plan.courant, bool(self.strict), control, density, speed, entered)
        steps = plan.scheme.advance(batch, run)
        if not np.isfinite(density.sum() + speed.sum()):
            raise UnphysicalError(f"scheme {plan.scheme_name!r} gave a value that is not finite")
        rho_max = batch.per_node(batch.model.rho_max)
        density *= rho_max[:, :, None]
        entered *= rho_max
        _warn_of_spillback(batch, density)
        self.free_speed[nodes] = batch.per_node(batch.model.veq(0.0))[:, 0]
        if self.stored:
            return steps, {}
        fields = {"density": density, "speed": speed, "flow": density * speed}
        return steps, {
            name: Moments.of(field, self.weights[nodes]) for name, field in fields.items()
        }

    def collect(self, result: tuple[int, dict[str, Moments]]) -> None:
        self.steps += result[0]
        for name, moments in result[1].items():
            self.moments[name] = (
                self.moments[name].merged(moments) if name in self.moments else moments
            )

    def dataset(self) -> xr.Dataset:
        plan, problem = self.plan, self.plan.problem

        def variable(dims: Any, values: np.ndarray, kind: str | None) -> xr.Variable:
            unit = units.SI.get(kind or "number", kind) if problem.has_units else "1"
            return xr.Variable(dims, values, {"units": unit})

        data = {
            "weight": variable("node", self.weights, None),
            "free_speed": variable("node", self.free_speed, "speed"),
        }
        for name, values in plan.draws.items():
            data[name] = variable("node", values, problem.inputs[name].kind)
        if self.stored:
            data["entered"] = variable(("time", "node"), self.stored[2].T, "veh")
            for name, values in zip(("density", "speed"), self.stored, strict=False):
                data[name] = variable(("time", "x", "node"), values.transpose(1, 2, 0), name)
                self.moments[name] = Moments.of(values, self.weights)
        for name, moments in self.moments.items():
            for statistic, values in moments.named().items():
                data[f"{name}_{statistic}"] = variable(("time", "x"), values, name)
        coordinates = {
            "time": variable("time", plan.times, "time"),
            "x": variable("x", cell_centres(problem.road.length, plan.cells), "length"),
        }
        attributes = {
            "format_version": version_for(plan.space),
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
        return xr.Dataset(data, coordinates, attributes)
