"""A run before it starts: its options checked, its cost bounded, its nodes cut into batches."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from arzlib.basis import Basis, Haar, Sampler, Tensor
from arzlib.errors import InputError, choices, require_count
from arzlib.imex import Method
from arzlib.inputs.values import Slot, Table, Value

from ..errors import LimitError
from ..problem.arguments import OutputTimes
from ..problem.batch import FEWEST_TIME_SAMPLES, Batch
from ..problem.description import Problem, read_times, takes_points
from ..problem.layout import Layout
from ..problem.schedules import red_rows, switch_counts
from ..schemes import SCHEMES
from ..schemes.plain import scheme_of
from ..schemes.scheme import Scheme
from ..schemes.tabulated import TABLE_BYTES, has_own_tables
from ..solution.stored_basis import stand_in
from .own_basis import on_nodes
from .threads import default_threads

MAX_BYTES = 4 * 2**30
MAX_UPDATES = 2e12
MAX_CELLS = 10**7
MAX_NODES = 2**24
_MOST_TIME_SAMPLES = 2**20
_SMALL = 2**13  # nodes times cells
_BATCH_BYTES = 2**25

BasisChoice: TypeAlias = Basis | Mapping[str, Basis] | Sampler | None


def _space_of(problem: Problem, basis: BasisChoice) -> Tensor | Sampler:
    """The nodes over all inputs, from one basis for all, one for each by name, or a sampler."""
    names = list(problem.inputs)
    if isinstance(basis, Sampler):
        return basis if names else Tensor(())
    if isinstance(basis, Tensor) and len(basis.factors) == len(names):
        basis = dict(zip(names, basis.factors, strict=True))
    if not isinstance(basis, Mapping):
        basis = dict.fromkeys(names, Haar(3) if basis is None else basis)
    unknown = [name for name in basis if name not in names]
    if unknown:
        raise InputError(
            f"basis: {unknown[0]!r} is not a random input; {choices(unknown[0], names)}"
        )
    factors = []
    for name, random in problem.inputs.items():
        factors.append(on_nodes(name, basis.get(name)).suited_to(random))
        stand_in(factors[-1])  # refuses one that could not be stored
    return Tensor(tuple(factors))


def _require_choice(name: str, value: object, known: list[str]) -> None:
    if value not in known:
        raise InputError(f"{name}: unknown choice {value!r}; {choices(value, known)}")


def _fastest_wave(batch: Batch) -> float:
    """Among the data's states, and the one that its greatest w reaches at its least speed."""
    model, w_max, slowest = batch.model, 0.0, np.inf
    fastest = np.max(model.veq(0.0))
    for density, speed in [batch.initial, *(end[1:] for end in batch.boundaries if end)]:
        speed = model.veq(density) if speed is None else speed
        fastest = max(fastest, speed.max())
        w_max = np.maximum(w_max, (speed + model.h(density)).max(axis=1, keepdims=True))
        slowest = np.minimum(slowest, speed.min(axis=1, keepdims=True))
    slowest = 0.0 if batch.problem.road.bottlenecks or batch.problem.road.is_corridor else slowest
    if model.is_power_law:
        rho_dh = model.gamma * (w_max - slowest)
    else:
        rho = model.rho_max * (1 - np.geomspace(0.99, 1e-9, 200))
        rho_dh = np.where(model.h(rho) <= w_max - slowest, rho * model.dh(rho), 0)
    return float(max(fastest, np.max(rho_dh - slowest)) * batch.speed_scale.max())


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """A checked run. Creating a plan refuses a run that is ill-posed or too large."""

    problem: Problem
    space: Tensor | Sampler
    times: np.ndarray
    method: str | Method
    threads: int
    cells: int
    cfl: float | None = None
    keep: str = "nodes"
    shard: tuple[int, int] = (1, 1)
    max_bytes: float = MAX_BYTES
    max_updates: float = MAX_UPDATES

    @classmethod
    def of(
        cls,
        problem: Problem,
        *,
        times: OutputTimes,
        basis: BasisChoice,
        scheme: str | Method,
        threads: int | None = None,
        **options: Any,
    ) -> "Plan":
        """From the arguments of `solve`."""
        if not isinstance(problem, Problem):
            raise InputError(f"problem: expected a Problem, got {type(problem).__name__}")
        return cls(
            problem=problem,
            space=_space_of(problem, basis),
            times=read_times(problem, times),
            method=scheme,
            threads=default_threads() if threads is None else threads,
            **options,
        )

    def __post_init__(self) -> None:
        require_count("cells", self.cells, 1, MAX_CELLS)
        require_count("threads", self.threads, 1, 4096)
        if not isinstance(self.method, Method):
            _require_choice("scheme", self.method, list(SCHEMES))
        _require_choice("keep", self.keep, ["nodes", "statistics"])
        if not 0 < self.courant <= 1:
            raise InputError(f"cfl: must be above 0 and at most 1, got {self.cfl}")
        if self.space.size > MAX_NODES:
            raise LimitError(
                f"basis: {self.space.size:,} nodes pass the limit of {MAX_NODES:,}; "
                "lower the levels, or sample with Sobol"
            )
        require_count("number of shards", self.shard[1], 1, self.space.size)
        require_count("shard", self.shard[0], 1, self.shard[1])
        if self.shard[1] > 1 and self.scheme.ties_nodes:
            raise InputError(
                f"shard: the scheme {self.scheme_name!r} ties all nodes together through its "
                "viscosity and time step, so it cannot be split; use 'muscl'"
            )
        if self.problem.road.is_corridor:
            if self.scheme.ties_nodes:
                raise InputError(
                    f"scheme: {self.scheme_name!r} knows no sections, ramps "
                    "or demand as a flow; use 'muscl'"
                )
            self.layout.require_apart(self.cells)
        self._check_cost()

    def _check_cost(self) -> None:
        if not self.bytes <= self.max_bytes:
            raise LimitError(
                f"{self.size:,} nodes by {self.cells:,} cells by {self.times.size:,} times need "
                f"{self.bytes / 2**30:.3g} GiB of memory, past the limit of "
                f"{self.max_bytes / 2**30:.3g} GiB; use fewer, keep only statistics, "
                "or raise max_bytes"
            )
        if self.max_updates != np.inf and not self.updates <= self.max_updates:
            raise LimitError(
                f"the work is about {self.updates:.1e} cell updates, past the limit of "
                f"{self.max_updates:.1e}; use fewer cells or nodes or shorter times, "
                "or raise max_updates"
            )

    @cached_property
    def scheme(self) -> Scheme:
        return scheme_of(self.method) if isinstance(self.method, Method) else SCHEMES[self.method]

    @property
    def scheme_name(self) -> str:
        if isinstance(self.method, Method):
            return repr(replace(self.method, cfl=self.courant))
        return self.method

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.problem.road)

    @property
    def courant(self) -> float:
        if self.cfl is not None:
            return float(self.cfl)
        problem, model = self.problem, self.problem.model
        is_lwr_corridor = problem.road.is_corridor and problem.bounds(model.tau) == (0, 0)
        if is_lwr_corridor and model.equilibrium_law == "triangular" and self.scheme.triangular_cfl:
            return self.scheme.triangular_cfl
        return self.scheme.cfl

    @cached_property
    def nodes(self) -> slice:
        """This shard's share of all nodes."""
        index, count = self.shard
        return slice(self.space.size * (index - 1) // count, self.space.size * index // count)

    @property
    def size(self) -> int:
        return self.nodes.stop - self.nodes.start

    @cached_property
    def all_draws(self) -> dict[str, np.ndarray]:
        """Each input's value at the nodes of all shards."""
        inputs = self.problem.inputs
        return dict(zip(inputs, self.space.node_values(list(inputs.values())), strict=True))

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        return {name: column[self.nodes] for name, column in self.all_draws.items()}

    @cached_property
    def varying_boundaries(self) -> dict[str, Value]:
        """The boundary values that are tables or functions of time, by their paths."""
        paths = [
            entry.path
            for entry in self.problem.road.slots("road.")
            if entry.path.endswith((".density", ".speed", ".flow")) and self._varies(entry)
        ]
        if not paths:
            return {}
        realized = self.median_batch.realized
        return {path: value for path, value, _ in realized.slots() if path in paths}

    def _varies(self, entry: Slot) -> bool:
        if callable(entry.value):
            return takes_points(entry, self.problem.random)
        return isinstance(entry.value, Table)

    @cached_property
    def median_batch(self) -> Batch:
        """One node at the inputs' medians, which is the same for every basis and shard."""
        half = np.array([0.5])
        medians = {name: each.quantile(half) for name, each in self.problem.inputs.items()}
        return Batch(self.problem, medians, min(self.cells, 64), float(self.times[-1]))

    def _steps(self, batch: Batch) -> float:
        crossings = float(self.times[-1]) * _fastest_wave(batch) / self.problem.road.length
        return crossings * self.cells / self.courant + self.times.size

    @cached_property
    def median_steps(self) -> float:
        return self._steps(self.median_batch)

    @cached_property
    def time_samples(self) -> int:
        """For a boundary function: two for each time step."""
        if not any(map(callable, self.varying_boundaries.values())):
            return FEWEST_TIME_SAMPLES
        return int(np.clip(2 * self.median_steps, FEWEST_TIME_SAMPLES, _MOST_TIME_SAMPLES))

    def batch_of(self, draws: dict[str, np.ndarray], cells: int) -> Batch:
        return Batch(self.problem, draws, cells, float(self.times[-1]), self.time_samples)

    def _batch(self, nodes: slice | np.ndarray, cells: int) -> Batch:
        return self.batch_of({name: values[nodes] for name, values in self.draws.items()}, cells)

    @cached_property
    def _sample(self) -> Batch:
        """A small run whole; of a larger one, the extreme nodes on a coarse grid."""
        if self.size * self.cells <= _SMALL and self.size <= self._most_in_batch:
            return self._batch(slice(None), self.cells)
        ends = [pick(values) for values in self.draws.values() for pick in (np.argmin, np.argmax)]
        return self._batch(np.unique([0, *ends]), min(self.cells, 64))

    def batch(self, nodes: slice) -> Batch:
        whole = nodes.stop - nodes.start == self._sample.nodes == self.size
        if whole and self._sample.cells == self.cells:
            return self._sample  # set-up is most of a small run, so it is not done twice
        return self._batch(nodes, self.cells)

    @property
    def _output_bytes(self) -> int:
        """Of density and speed, for one node."""
        return 16 * self.times.size * self.cells

    @cached_property
    def _switches(self) -> list[int]:
        """How often each bottleneck and on-ramp changes its capacity, at most."""
        road = self.problem.road
        if not (road.bottlenecks or road.on_ramps):
            return []
        return switch_counts(self.batch_of(self.draws, self.cells))

    @cached_property
    def _table_rows(self) -> int:
        values = (entry.value for entry in self.problem.slots())
        return sum(value.points.size for value in values if isinstance(value, Table))

    def _series_length(self, *endings: str) -> int:
        """The times on which the boundary values with these names are tabulated, together."""
        values = [each for path, each in self.varying_boundaries.items() if path.endswith(endings)]
        points = np.concatenate([[], *(each.points for each in values if isinstance(each, Table))])
        rows = np.unique(np.clip(points, 0, self.times[-1])).size
        return rows + self.time_samples * any(map(callable, values))

    @cached_property
    def _working_bytes(self) -> int:
        """Of one node while it runs. The counts of arrays include those that last only briefly."""
        road = self.problem.road
        outputs = 2 * self._output_bytes if self.keep == "statistics" else 0
        numbers = self.scheme.working_arrays * self.cells + 2 * self._table_rows
        numbers += 12 * self._series_length(".density", ".speed")
        if road.is_corridor:
            times = self.times.size + self._series_length(".flow")
            numbers += 6 * self.layout.positions.size * times
        if switches := self._switches:
            # All are padded to the longest. On a ring, one at x = 0 counts twice.
            limits = len(switches) * (2 if road.boundary == "ring" else 1)
            numbers += (2 * limits + 2) * max(switches) + 2 * sum(switches)
        numbers += 8 * self._red_phases
        law_tables = 2 * TABLE_BYTES if has_own_tables(self.problem.model) else 0
        return 8 * numbers + outputs + law_tables

    @cached_property
    def _red_phases(self) -> int:
        """How many the result lists for each node."""
        bottlenecks = self.problem.road.bottlenecks if self.keep == "nodes" else ()
        return sum(red_rows(self.problem, each).size for each in bottlenecks)

    @property
    def most_at_once(self) -> int:
        """The nodes that a batch has room for."""
        return max(1, min(512, _BATCH_BYTES // self._working_bytes))

    @cached_property
    def _most_in_batch(self) -> int:
        return self.size if self.scheme.ties_nodes else min(self.size, self.most_at_once)

    @property
    def bytes(self) -> int:
        """An estimate of the peak memory."""
        at_once = min(self.threads + 1, math.ceil(self.size / self._most_in_batch))
        working = at_once * self._most_in_batch * self._working_bytes
        stored = self.size + 4 if self.keep == "nodes" else 6 * (at_once + 2)
        each_node = 64 * self._red_phases + (16 * self.times.size if self.keep == "nodes" else 0)
        if self.problem.road.is_corridor:
            each_node += 64 * self.times.size * self.layout.positions.size
        inputs = 8 * self.space.size * (2 + len(self.problem.inputs))
        return working + stored * self._output_bytes + self.size * each_node + inputs

    @cached_property
    def updates(self) -> float:
        """An estimate of the cell updates, from the fastest wave in the data."""
        # Each switch ends a step, and a step's overhead is that of 100 cells.
        return self.size * (self._steps(self._sample) + sum(self._switches)) * (self.cells + 100)

    @cached_property
    def batches(self) -> list[slice]:
        """They do not depend on the number of threads, so neither does the result."""
        count = math.ceil(self.size / self._most_in_batch)
        if not self.scheme.ties_nodes:
            # A power of two shares out evenly; a batch should outweigh its set-up many times.
            enough = 4e7 if self.problem.road.is_corridor else 1e7
            wanted = max(min(self.updates / enough, 16), self.updates / 1e8)
            worthwhile = 2 ** int(np.log2(np.clip(wanted, 1, 256)))
            fewest = 2 if self.updates > 4e6 else 1
            count = min(self.size, max(count, worthwhile, fewest))
        bounds = [self.size * k // count for k in range(count + 1)]
        return [slice(first, stop) for first, stop in pairwise(bounds)]
