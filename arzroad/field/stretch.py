"""The ARZ model on the road between two detectors, driven by what they measured."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from arzlib.basis import Haar, MonteCarlo
from arzlib.errors import InputError
from arzlib.inputs.distributions import Random
from arzlib.inputs.units import Measured
from arzlib.inputs.values import Table, Value, call
from arzlib.model import Model

from ..problem import Problem, Road, State
from ..problem.batch import cell_centres
from ..solver.plan import Plan
from ..solver.solving import run
from .detectors import QUANTITIES, Detectors, Fields, Interpolator

MIN_TIMES = 12  # for a fit
MAX_POINTS = 300_000  # times by cells; an estimate of this size takes about 3 GB
MAX_STEPS = 400_000
_CELLS = (32, 96)  # the fewest and the most
_MAX_UPDATES = 2e11  # within the two limits above, only an absurd model comes near it
# What a fit with a `peak` holds fixed. The corner is rounded over 2% of the jam density.
TRIANGLE: dict[str, Any] = {"equilibrium_law": "triangular", "smoothing": 0.02}

_Basis: TypeAlias = Haar | Mapping[str, Haar] | MonteCarlo


def fixed_settings(names: Container[str]) -> dict[str, Any]:
    """The rest of a model that has these parameters."""
    return TRIANGLE if "peak" in names else {}


def breaks(time: np.ndarray, interval: float) -> np.ndarray:
    """The rows before which a table breaks off for ten readings and ten minutes."""
    return np.flatnonzero(np.diff(time) > max(10 * interval, 600)) + 1


def periods(data: Detectors) -> list[np.ndarray]:
    return np.split(data.time, breaks(data.time, data.interval))


def running_mean(values: np.ndarray, time: np.ndarray, interval: float, rows: float) -> np.ndarray:
    """Along the first axis, with Gaussian weights of this many `rows`, and never across a break."""
    parts = np.split(values, breaks(time, interval))
    return np.concatenate([gaussian_filter1d(part, rows, axis=0) for part in parts])


def duration(data: Detectors) -> float:
    return float(sum(map(np.ptp, periods(data))))


def steps_for(data: Detectors, cells: int) -> float:
    """About how many time steps one run takes."""
    travelled = duration(data) * max(np.nanmax(data.speed), 1.0)
    return float(travelled * cells / data.distance[-1])


@dataclass(frozen=True, eq=False)
class Stretch:
    """The first and last of the `detectors` give the boundary states, and all the initial one."""

    detectors: Detectors
    threads: int | None = None
    cell_range: tuple[int, int] = _CELLS

    def __post_init__(self) -> None:
        readings = np.isfinite(self.detectors.ends().speed).sum(axis=0)
        if readings.min() < 2:
            raise InputError("each of the two end detectors needs readings at two or more times")
        if (times := self.detectors.time.size) * self.cells > MAX_POINTS:
            raise InputError(
                f"has {times:,} times, past the limit of {MAX_POINTS // self.cells:,} for this "
                "stretch; split the table"
            )
        if (steps := steps_for(self.detectors, self.cells)) > MAX_STEPS:
            hours = duration(self.detectors) / 3600
            raise InputError(
                f"{hours:.3g} h of traffic on {self.length:.4g} m need {steps:,.0f} time "
                f"steps, past the limit of {MAX_STEPS:,}; split the table, or check its units"
            )

    @property
    def length(self) -> float:
        return float(self.detectors.distance[-1])

    @cached_property
    def cells(self) -> int:
        """Enough that the fastest vehicles cross eight cells between two readings."""
        ends = self.detectors.ends()
        reach = max(np.nanmax(ends.speed), 1.0) * ends.interval
        return int(np.clip(np.ceil(8 * self.length / reach), *self.cell_range))

    @property
    def centres(self) -> np.ndarray:
        return cell_centres(self.length, self.cells)

    @cached_property
    def driven(self) -> "Stretch":
        """Without the outages of an end, in which nothing drives the model."""
        data = self.detectors
        present, rows = np.isfinite(data.speed), np.ones(data.time.size, bool)
        window = data.time + 2 * data.interval * np.array([[-1], [1]])
        for end in (0, -1):
            before, after = np.searchsorted(data.time[present[:, end]], window)
            rows &= before < after
        if present[rows][:, [0, -1]].sum(axis=0).min() < MIN_TIMES:
            raise InputError(f"a fit needs {MIN_TIMES} times at which both ends have readings")
        return replace(self, detectors=data.select(times=rows, positions=present[rows].any(axis=0)))

    def solve(self, model: Model, random: Mapping[str, Random], basis: _Basis) -> xr.Dataset:
        """Positions count from the first detector. Each period starts anew from its readings."""
        runs = [self._solve(time, model, random, basis) for time in periods(self.detectors)]
        return xr.concat(runs, "time", "minimal", "minimal", "override", join="override")

    def _solve(
        self, time: np.ndarray, model: Model, random: Mapping[str, Random], basis: _Basis
    ) -> xr.Dataset:
        data, count, clock = self.detectors, self.detectors.position.size, time - time[0]

        def state(points: np.ndarray, axis: str, values: Mapping[str, ArrayLike]) -> State:
            def density(**inputs: np.ndarray) -> np.ndarray:
                # Far past the model's jam density, waves would be too fast to follow.
                rho_max = parameter_at(model.rho_max, inputs)
                gamma = parameter_at(model.gamma, inputs)
                return np.minimum(values["density"], rho_max * 2 ** (1 / gamma))

            return State(
                density=Table(points, density, points_kind=axis),
                speed=Table(points, np.array(values["speed"]), points_kind=axis, kind="speed"),
            )

        upstream, downstream = (
            state(clock, "time", {name: data.series(name, end, time) for name in QUANTITIES})
            for end in (0, -1)
        )
        first = {q: [data.series(q, k, time[0]) for k in range(count)] for q in QUANTITIES}
        length = Measured(self.length, "length")
        problem = Problem(
            road=Road(length=length, upstream=upstream, downstream=downstream),
            initial=state(data.distance, "length", first),
            model=model,
            random=random,
        )
        plan = Plan.of(
            problem,
            times=[Measured(each, "time") for each in clock],
            basis=basis,
            scheme="muscl",
            cells=self.cells,
            threads=self.threads,
            max_updates=_MAX_UPDATES,
        )
        # A search passes through unstable models, and the error model allows for coarse nodes.
        return run(plan)[0].dataset[[*QUANTITIES, *random]]

    def run_each(
        self, parameters: Mapping[str, float | np.ndarray], distance: np.ndarray
    ) -> Fields:
        """Speed and density as (time, distance, set), for sets of parameters in SI."""
        columns = dict(zip(parameters, np.broadcast_arrays(*parameters.values()), strict=True))
        count = columns["v_max"].size
        # A Haar basis on equally likely whole numbers has exactly those numbers as its nodes.
        basis = Haar(max(0, (count - 1).bit_length() - 1))

        def by_row(values: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
            return lambda row: values.ravel()[np.rint(row).astype(int) % count]

        functions: dict[str, Value] = {name: by_row(values) for name, values in columns.items()}
        model = Model(**functions, **fixed_settings(columns))
        solved = self.solve(model, {"row": Random(np.arange(basis.size))}, basis)
        return {
            q: resample(solved[q].values[..., :count], self.centres, distance) for q in QUANTITIES
        }


def model_at(
    parameters: Mapping[str, float], threads: int | None, cell_range: tuple[int, int] = _CELLS
) -> Interpolator:
    """The model with these parameters, as a way to fill the road between two detectors."""
    return lambda ends, distance: Stretch(ends, threads, cell_range).run_each(parameters, distance)


def parameter_at(value: Value, inputs: Mapping[str, np.ndarray]) -> np.ndarray:
    """A model's parameter at these values of the random inputs."""
    if isinstance(value, str):
        return inputs[value]
    return call(value, inputs) if callable(value) else np.asarray(value)


def resample(field: np.ndarray, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Interpolate (time, point, member) linearly, and hold it past the outermost `points`."""
    place = np.interp(wanted, points, np.arange(points.size))
    left = np.minimum(place.astype(int), points.size - 2)
    share = (place - left)[:, None]
    return field[:, left] * (1 - share) + field[:, left + 1] * share
