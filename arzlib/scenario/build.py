"""From a checked scenario file to the arguments of `solve`."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..basis import GradedHaar, Haar, MonteCarlo, Multiwavelet, Sobol
from ..errors import InputError, choices, located
from ..inputs import units
from ..inputs.distributions import Random
from ..inputs.values import Table
from ..io import files
from ..io.tables import MAX_TABLE_BYTES
from ..io.text import decode
from ..model import Model
from ..problem.description import Bottleneck, Piece, Problem, Road, State, read_times
from . import document, schema, tables
from .inputs import LogLinear, random_input

if TYPE_CHECKING:
    from ..solution import Solution

MAX_TIMES = 10**6


class Cost(NamedTuple):
    nodes: int
    bytes: int
    updates: float


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A problem, and the `options` of `solve` that its file asks for."""

    problem: Problem
    options: dict[str, Any]
    title: str
    path: Path
    text: str = field(repr=False)
    attachments: dict[str, str] = field(repr=False)  # the text of each file that it names
    tolerance: float | None = None  # if given, it takes the place of the cells and the basis

    @property
    def files(self) -> list[Path]:
        """The scenario file, and every file that it names."""
        return [self.path, *(_beside(self.path.parent, name) for name in self.attachments)]

    def cost(self, **options: Any) -> Cost:
        """Estimate what `solve(**options)` would take, or refuse as it would, without running."""
        from ..solver.plan import Plan

        with located(f"{self.path}: "):
            if self.tolerance:
                raise InputError(
                    "method.tolerance: a run that refines has no cost known in advance"
                )
            plan = Plan.of(self.problem, **(self.options | options))
        return Cost(plan.size, plan.bytes, plan.updates)

    def solve(self, **options: Any) -> "Solution":
        """Solve it. Keywords are those of `arzlib.solve`, and take the place of the file's."""
        from ..solver import solve
        from ..solver.refining import solve_to_tolerance

        with located(f"{self.path}: "):
            if self.tolerance and not options.keys() & {"cells", "basis"}:
                solution = solve_to_tolerance(self.problem, self.tolerance, self.options | options)
            else:
                solution = solve(self.problem, **(self.options | options))
        solution.dataset.attrs.update(
            scenario=self.text, scenario_files=json.dumps(self.attachments)
        )
        return solution


def load_scenario(path: str | Path, *, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario file. `changes` sets keys first, as in {"model.tau": 0.1}."""
    path = Path(path)
    with located(f"{path}: "):
        text = document.read_text(path)
        data = document.parse(text)
        if changes:
            data = document.overridden(data, changes)
        spec = document.check(data, schema.Scenario, schema.SCENARIO_VERSION)
        if changes:
            text = document.dump(spec.model_dump(exclude_unset=True, warnings=False))
        builder = Builder(path.parent)
        parameters, inputs = builder.with_model_file(spec.model, spec.random)
        problem = Problem(
            random=builder.random(inputs),
            model=builder.model(parameters, inputs),
            road=builder.road(spec.road),
            initial=[builder.piece(piece, k) for k, piece in enumerate(spec.initial)],
        )
        problem.require_same_units(builder.unit_marks)
        _warn_of_crowding(problem, path)
        times = _times(spec.times)
        read_times(problem, times)
        options = spec.method.model_dump(
            include={"scheme", "cfl", "keep", "max_bytes", "max_updates"}, exclude_none=True
        )
        options |= {
            "times": times,
            "cells": spec.road.cells,
            "basis": basis_of(spec.method, inputs),
        }
    return Scenario(
        problem=problem,
        options=options,
        title=str(spec.title or path.stem),
        path=path,
        text=text,
        attachments=builder.attachments,
        tolerance=spec.method.tolerance,
    )


def _warn_of_crowding(problem: Problem, path: Path) -> None:
    """The model allows a density past rho_max, but one far past it is usually a slip of units."""
    jam = problem.bounds(problem.model.rho_max)
    for key, value, _ in problem.slots():
        bounds = [value.values.max()] if isinstance(value, Table) else problem.bounds(value)
        if jam and bounds and key.endswith(".density") and bounds[0] > 1.5 * jam[1]:
            message = f"{path}: {key} is {bounds[0] / jam[1]:.3g} times rho_max; is that meant?"
            warnings.warn(message, stacklevel=3)


def _beside(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")  # as Windows users write it


def _times(spec: list[Any] | schema.EvenTimes) -> list[Any]:
    if isinstance(spec, list):
        return spec
    with located("times: "):
        (every, until), kind = units.numbers([spec.every, spec.until])
        if not 0 < every <= until <= MAX_TIMES * every:
            raise InputError(f"need 0 < every <= until, and at most {MAX_TIMES:,} times")
    times = np.append(every * np.arange(np.ceil(until / every - 1e-9)), until)
    return [units.Measured(time, kind) if kind else time for time in times]


def basis_of(method: schema.Method, inputs: Mapping[str, schema.Input]) -> Any:
    def wavelets(kind: str, level: int, tail: float) -> Any:
        if kind == "graded":
            return GradedHaar(level, tail)
        return Haar(level) if kind == "haar" else Multiwavelet(level)

    with located("method."):
        sampler = {"monte_carlo": MonteCarlo, "sobol": Sobol}.get(method.basis)
        if (sampler is None) != (method.samples is None):
            raise InputError("samples: goes with `basis: monte_carlo` or `basis: sobol`")
        if method.tolerance is not None and not 0 < method.tolerance < 1:
            raise InputError(f"tolerance: must lie between 0 and 1, got {method.tolerance:g}")
        if sampler and method.tolerance:
            raise InputError("tolerance: refines wavelet bases, and does not go with samples")
        if sampler is not None and method.samples is not None:
            return sampler(method.samples, method.seed)
        wavelets(method.basis, method.level, method.tail)
    chosen = {}
    for name, spec in inputs.items():
        with located(f"random.{name}."):
            level = method.level if spec.level is None else spec.level
            kind, tail = spec.basis or method.basis, method.tail if spec.tail is None else spec.tail
            if spec.tail is not None and kind != "graded":
                raise InputError("tail: goes with `basis: graded`")
            chosen[name] = wavelets(kind, level, tail)
    return chosen


class Builder:
    """Turns the sections of a file into parts of a problem, reading the files that they name."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.attachments: dict[str, str] = {}
        self.unit_marks: list[tuple[str, bool]] = []

    def _text(self, name: str, limit: int) -> str:
        self.attachments[name] = decode(files.read_bytes(_beside(self.folder, name), limit))
        return self.attachments[name]

    def _columns(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> dict[str, tables.Column]:
        with located(f"{name}: "):
            return tables.read_columns(self._text(name, MAX_TABLE_BYTES), required, optional)

    def _tables(
        self, name: str, axis: str, scaled: str, scale: Any, optional: Sequence[str] = ()
    ) -> dict[str, Table]:
        with located("table: "):
            columns = self._columns(name, [axis, scaled], optional)
            points, points_kind = columns.pop(axis)
            order = np.argsort(points, kind="stable")
            for twice in points[order][1:][np.diff(points[order]) == 0]:
                raise InputError(f"{name}: {axis} = {twice:g} is repeated")
        return {
            key: Table(
                points[order],
                values[order],
                scale if key == scaled and scale is not None else 1.0,
                points_kind=points_kind,
                kind=kind,
            )
            for key, (values, kind) in columns.items()
        }

    def with_model_file(
        self, spec: schema.Model, inputs: Mapping[str, schema.Input]
    ) -> tuple[dict[str, Any], dict[str, schema.Input]]:
        """The model's keys and the random inputs, with those of `model.file` beneath them."""
        parameters = {key: value for key, value in spec if value is not None and key != "file"}
        if spec.file is None:
            return parameters, dict(inputs)
        with located(f"model.file: {spec.file}: "):
            data = document.parse(self._text(spec.file, document.MAX_YAML_BYTES))
            stored = document.check(data, schema.ModelFile, schema.MODEL_VERSION)
            for name in stored.random.keys() & inputs.keys():
                raise InputError(f"its random input {name!r} is also one of the scenario")
        kept = {k: v for k, v in stored.model if v is not None and k not in parameters}
        used = {
            name
            for value in kept.values()
            for name in (value.log_loadings if isinstance(value, schema.Correlated) else [value])
        }
        return kept | parameters, {
            **inputs,
            **{k: v for k, v in stored.random.items() if k in used},
        }

    def random(self, inputs: Mapping[str, schema.Input]) -> dict[str, Random]:
        def samples(name: str) -> tables.Column:
            return self._columns(name, ["value"])["value"]

        found = {}
        for name, spec in inputs.items():
            with located(f"random.{name}."):
                found[name] = random_input(spec, samples)
        return found

    def model(self, parameters: Mapping[str, Any], inputs: Mapping[str, schema.Input]) -> Model:
        values = dict(parameters)
        for key in ("peak", "smoothing"):
            if key in values and values.get("equilibrium_law") != "triangular":
                raise InputError(f"model.{key}: goes with `equilibrium_law: triangular`")
        for spec in fields(Model):
            value = values.get(spec.name)
            if isinstance(value, schema.Correlated):
                with located(f"model.{spec.name}: "):
                    rule = spec.metadata["rule"]
                    median = rule.read(units.number(value.median))
                    for name in value.log_loadings.keys() - inputs.keys():
                        raise InputError(f"{name!r} is not a random input; {choices(name, inputs)}")
                if rule.kind != "number":
                    self.unit_marks.append(
                        (f"model.{spec.name}", isinstance(median, units.Measured))
                    )
                values[spec.name] = LogLinear(median, value.log_loadings)
        with located("model."):
            return Model(**values)

    def _state(self, spec: schema.State, axis: str) -> dict[str, Any]:
        given = spec.model_dump(exclude_none=True, exclude={"table", "scale"})
        if spec.table is not None:
            columns = self._tables(spec.table, axis, "density", spec.scale, ["speed"])
            for key in columns.keys() & given.keys():
                raise InputError(f"{key}: is given here and in the table")
            return given | columns
        if spec.scale is not None:
            raise InputError("scale: goes with a table")
        if spec.density is None:
            raise InputError("density: is missing; give it, or a table")
        return given

    def piece(self, spec: schema.Piece, index: int) -> State:
        with located(f"initial[{index}]."):
            return (State if spec.until is None else Piece)(**self._state(spec, "x"))

    def _bottleneck(self, spec: schema.Bottleneck) -> Bottleneck:
        given = spec.model_dump(exclude_none=True, exclude={"table", "scale"})
        if spec.table is not None:
            if spec.capacity is not None:
                raise InputError("capacity: is given here and in the table")
            given |= self._tables(spec.table, "time", "capacity", spec.scale)
        elif spec.scale is not None:
            raise InputError("scale: goes with a table")
        return Bottleneck(**given)

    def road(self, spec: schema.Road) -> Road:
        parts: dict[str, Any] = {"bottlenecks": []}
        if isinstance(spec.boundary, str):
            parts["boundary"] = spec.boundary
        else:
            for end, state in spec.boundary:
                with located(f"road.boundary.{end}."):
                    parts[end] = None if state == "open" else State(**self._state(state, "time"))
        for index, bottleneck in enumerate(spec.bottlenecks):
            with located(f"road.bottlenecks[{index}]."):
                parts["bottlenecks"].append(self._bottleneck(bottleneck))
        with located("road."):
            return Road(length=spec.length, **parts)
