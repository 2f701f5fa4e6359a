"""From a checked scenario file to the arguments of `solve`."""

import json
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from arzlib.errors import InputError, located
from arzlib.inputs import units
from arzlib.inputs.values import Table, Value

from ..problem import Piece, Problem, Section, State
from ..problem.description import read_times
from ..problem.road import SAME_PLACE
from . import document, schema
from .bases import basis_of
from .parts import Builder, path_in

if TYPE_CHECKING:
    from ..solution import Solution

MAX_TIMES = 10**6


class Cost(NamedTuple):
    """What a run would take.

    Attributes
    ----------
    nodes : int
        The number of nodes of the basis, or of samples.
    bytes : int
        The memory, which `max_bytes` limits.
    updates : float
        The work, in updates of one cell of one node, which `max_updates` limits.
    """

    nodes: int
    bytes: int
    updates: float


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A problem and the way to solve it, as `load_scenario` reads them from a file.

    It is frozen: `dataclasses.replace` makes a changed copy. It can be pickled, as for a process
    pool.

    Attributes
    ----------
    problem : Problem
        The road, its initial state, the model and the random inputs.
    options : dict
        The keywords of `arzroad.solve` that the file asks for.
    title : str
        The file's title, or else its name without the suffix.
    path : Path
        The scenario file.
    text : str
        Its content, with any changes applied.
    attachments : dict of str to str
        The content of each file that it names, by that name.
    tolerance : float or None
        If given, `solve` chooses the cells and the basis for this relative error.
    """

    problem: Problem
    options: dict[str, Any]
    title: str
    path: Path
    text: str = field(repr=False)
    attachments: dict[str, str] = field(repr=False)
    tolerance: float | None = None

    @property
    def files(self) -> list[Path]:
        """The scenario file, and every file that it names."""
        return [self.path, *(path_in(self.path.parent, name) for name in self.attachments)]

    def cost(self, **options: Any) -> Cost:
        """Estimate what `solve` would take, without running.

        Parameters
        ----------
        **options
            As for `solve`.

        Returns
        -------
        Cost
            A named tuple of `nodes`, `bytes` of memory, and `updates` of one cell of one node.

        Raises
        ------
        InputError
            If `solve` would refuse the run, or if the scenario has a `tolerance`.
        """
        from ..solver.plan import Plan

        with located(f"{self.path}: "):
            if self.tolerance:
                raise InputError(
                    "method.tolerance: a run that refines has no cost known in advance"
                )
            plan = Plan.of(self.problem, **(self.options | options))
        return Cost(plan.size, plan.bytes, plan.updates)

    def solve(self, **options: Any) -> "Solution":
        """Solve the problem as the file asks.

        Parameters
        ----------
        **options
            Keywords of `arzroad.solve`, which take the place of the file's. With `cells` or
            `basis`, the scenario's `tolerance` is not used.

        Returns
        -------
        Solution
            Its dataset keeps the scenario's text and attachments as attributes.

        Raises
        ------
        InputError
            If an option is bad, or the run is past `max_bytes` or `max_updates`.
        """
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


def load_scenario(path: str | Path, *, changes: Mapping[str, object] | None = None) -> Scenario:
    """Read and check a scenario file.

    Parameters
    ----------
    path : str or Path
        A YAML file with the keys of docs/scenarios.md. The files that it names are looked for
        from its folder.
    changes : mapping, optional
        Values to set before the file is checked, by key, as in ``{"model.tau": 0.1}`` or
        ``{"initial.0.density": 0.2}``.

    Returns
    -------
    Scenario
        It holds `problem`, `options`, `title`, `text`, `path`, `files` and `tolerance`, and has
        the methods `solve` and `cost`.

    Raises
    ------
    InputError
        If a file cannot be read or has a bad key or value. The message names the file, and the
        key or line.

    Warns
    -----
    UserWarning
        If the density of a lane is over 1.5 times `rho_max`, which is usually a slip of units.

    Examples
    --------
    >>> import arzroad as arz
    >>> scenario = arz.load_scenario("data/scenarios/incident.yaml", changes={"road.cells": 50})
    >>> scenario.title
    'An incident of uncertain length'
    >>> list(scenario.problem.inputs)
    ['clearance', 'demand']
    >>> scenario.options["cells"]
    50
    """
    path = Path(path)
    with located(f"{path}: "):
        text = document.read_text(path)
        data = document.parse(text)
        if changes:
            data = document.overridden(data, changes)
        spec = document.check(data, schema.ScenarioFile, schema.SCENARIO_VERSION)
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
        _warn_of_excess_density(problem, path)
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
        title=str(spec.title or path.stem).encode(errors="replace").decode(),
        path=path,
        text=text,
        attachments=builder.attachments,
        tolerance=spec.method.tolerance,
    )


def _warn_of_excess_density(problem: Problem, path: Path) -> None:
    """The model allows a density past rho_max, but one far past it is usually a slip of units."""
    jam = problem.bounds(problem.model.rho_max)
    for key, density in _lane_densities(problem):
        if jam and density > 1.5 * jam[1]:
            each_lane = " in each lane" if problem.road.sections else ""
            excess = f"{density / jam[1]:.3g} times rho_max{each_lane}"
            warnings.warn(f"{path}: {key} is {excess}; is that meant?", stacklevel=3)


def _lane_densities(problem: Problem) -> Iterator[tuple[str, float]]:
    """For each state, the greatest density in one lane that it has whatever the inputs are."""
    road = problem.road
    sections = road.sections or [Section()]
    edges = [0.0, *(section.until for section in sections[:-1]), np.inf]

    def least(value: Value, start: float = 0.0, end: float = np.inf) -> float:
        if not isinstance(value, Table):
            return (problem.bounds(value) or [0.0])[0]
        rows = value.values[(start <= value.points) & (value.points < end)]
        return rows.max(initial=0.0) * least(value.scale)

    start = 0.0
    for index, piece in enumerate(problem.initial):
        bounds = problem.bounds(piece.until) if isinstance(piece, Piece) else None
        end, next_start = bounds or (np.inf, np.inf)
        found = [0.0]
        for section, (first, last) in zip(sections, pairwise(edges), strict=True):
            first, last = max(first, start), min(last, end)
            if min(last, road.length) - first > SAME_PLACE * road.length:
                found.append(least(piece.density, first, last) / section.lanes)
        yield f"initial[{index}].density", max(found)
        start = next_start
    for name, section in (("upstream", sections[0]), ("downstream", sections[-1])):
        if isinstance(state := getattr(road, name), State):
            yield f"road.{name}.density", least(state.density) / section.lanes


def _times(spec: list[float | str] | schema.EvenTimesSpec) -> list[float | str]:
    if isinstance(spec, list):
        return spec
    with located("times: "):
        (every, until), kind = units.numbers([spec.every, spec.until])
        if not 0 < every <= until <= MAX_TIMES * every:
            raise InputError(f"need 0 < every <= until, and at most {MAX_TIMES:,} times")
    times = np.append(every * np.arange(np.ceil(until / every - 1e-9)), until)
    return [units.Measured(time, kind) if kind else time for time in times]
