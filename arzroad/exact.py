"""Statistics of the exact Riemann solution, for a problem with uncertain data."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np
import xarray as xr

from arzlib.errors import InputError, require_count
from arzlib.exact import Waves, riemann, sample_waves, waves_between
from arzlib.inputs.values import Table

from .problem.arguments import Quantity
from .problem.batch import Batch, cell_centres
from .problem.description import Problem, read_times
from .schemes.jit.compiler import call_compiled
from .schemes.jit.routines import inline
from .schemes.jit.vecmath import aligned_rows, power, unmasked
from .schemes.jit.vectors import larger, smaller
from .solution.moments import Moments

__all__ = ["monte_carlo", "quadrature", "riemann"]

_BLOCK = 2**14  # samples held at once
_TILE = 256  # cells whose sums fit the first-level cache
_ORIGIN, _SUM, _SQUARES, _LOW, _HIGH = range(5)


def _realized(problem: Problem, draws: dict[str, np.ndarray]) -> tuple[Waves, np.ndarray]:
    """The waves and the jump's position for each draw, as columns."""
    road = problem.road
    values = [value for state in problem.initial for value in (state.density, state.speed)]
    plain = road == replace(road, boundary="open", upstream=None, downstream=None, bottlenecks=())
    varying = any(isinstance(value, Table) or callable(value) for value in values)
    if len(problem.initial) != 2 or varying or not plain:
        raise InputError("problem: an exact solution needs two constant states on an open road")
    batch = Batch(problem, draws, 1, 0.0)
    states = []
    for state in batch.realized.initial:
        rho = batch.per_node(state.density)
        states.append((rho, batch.model.veq(rho) if state.in_equilibrium else state.speed))
    left, right = states
    return waves_between(batch.model, left, right), batch.per_node(batch.realized.initial[0].until)


def _grid(problem: Problem, time: Quantity, cells: int) -> tuple[float, np.ndarray]:
    require_count("cells", cells, 1, 10**6)
    times = read_times(problem, time)
    if times.size != 1 or times[0] == 0:
        raise InputError("time: must be one positive number")
    return float(times[0]), cell_centres(problem.road.length, cells)


def _dataset(blocks: Iterator[Moments], x: np.ndarray) -> xr.Dataset:
    statistics = reduce(Moments.merged, blocks).named()
    variables = {
        f"{name}_{statistic}": ("x", values[row])
        for row, name in enumerate(("density", "speed"))
        for statistic, values in statistics.items()
    }
    return xr.Dataset(variables, {"x": x})


def quadrature(
    problem: Problem, *, time: Quantity, cells: int = 2000, points: int = 4096
) -> xr.Dataset:
    """Statistics of the exact Riemann solution, by quadrature.

    It takes the midpoint rule in each input's probability, which a shock does not upset.

    Parameters
    ----------
    problem : Problem
        Two constant states on an open road, as from `Problem.riemann`, with a model that
        `riemann` can solve: ARZ for ``tau=inf``, or LWR for ``tau=0``.
    time : float or str
        One positive time.
    cells : int, default 2000
        The solution is taken at the centres of this many cells.
    points : int, default 4096
        The points for each input. All inputs together may have at most 2^24.

    Returns
    -------
    xarray.Dataset
        "density_mean", "density_std", "density_min" and "density_max" over x, and the same four
        for the speed.

    Raises
    ------
    InputError
        If the problem has no such exact solution.

    Examples
    --------
    The shock lies between x = 1 and x = 1.2, and only there do the two states mix:

    >>> from scipy import stats
    >>> import arzroad as arz
    >>> left, right = arz.State(density=stats.uniform(0.1, 0.2)), arz.State(density=0.7)
    >>> problem = arz.Problem.riemann(left=left, right=right)
    >>> exact = arz.exact.quadrature(problem, time=1, cells=10)
    >>> exact["density_mean"].values[3:8].round(3).tolist()
    [0.2, 0.2, 0.425, 0.7, 0.7]
    """
    time, x = _grid(problem, time, cells)
    require_count("points", points, 1, round(2 ** (24 / max(len(problem.inputs), 1))))
    xi = (np.arange(points) + 0.5) / points
    grids = np.meshgrid(*(random.quantile(xi) for random in problem.inputs.values()))
    draws = dict(zip(problem.inputs, map(np.ravel, grids), strict=True))
    size = max(1, 2**18 // cells)

    def blocks() -> Iterator[Moments]:
        for first in range(0, points ** len(draws), size):
            waves, jump = _realized(problem, {k: v[first : first + size] for k, v in draws.items()})
            values = np.stack(sample_waves(waves, (x - jump) / time), axis=1)
            yield Moments.of(values, np.ones(len(values)))

    return _dataset(blocks(), x)


def monte_carlo(
    problem: Problem, *, time: Quantity, cells: int = 2000, samples: int = 10**6, seed: int = 0
) -> xr.Dataset:
    """Statistics of the exact Riemann solution, by sampling.

    Parameters
    ----------
    problem, time, cells
        As in `quadrature`.
    samples : int, default 1000000
        The number of samples. The memory does not grow with it.
    seed : int, default 0
        The same seed gives the same samples.

    Returns
    -------
    xarray.Dataset
        The variables of `quadrature`, and the standard errors of the means, "density_error" and
        "speed_error".
    """
    time, x = _grid(problem, time, cells)
    require_count("samples", samples, 2, 10**9)
    require_count("seed", seed, 0, 2**63 - 1)
    generator = np.random.default_rng(seed)

    def blocks() -> Iterator[Moments]:
        for first in range(0, samples, _BLOCK):
            count = min(_BLOCK, samples - first)
            xi = np.maximum(generator.random((len(problem.inputs), count)), 2.0**-54)
            inputs = zip(problem.inputs.items(), xi, strict=True)
            waves, jump = _realized(problem, {name: r.quantile(u) for (name, r), u in inputs})
            yield _sampled_moments(waves, jump, time, x)

    result = _dataset(blocks(), x)
    for name in ("density", "speed"):
        result[f"{name}_error"] = result[f"{name}_std"] / np.sqrt(samples - 1)
    return result


def _sampled_moments(waves: Waves, jump: np.ndarray, time: float, x: np.ndarray) -> Moments:
    # Sums are taken about the first sample, so that a small variance is not rounded away.
    origin = np.concatenate(sample_waves(Waves(*(a[:1] for a in waves)), (x - jump[:1]) / time))
    sums = np.stack([origin, 0 * origin, 0 * origin, origin, origin], axis=1)
    columns = Waves(*(np.array(a[:, 0], dtype=float) for a in waves))
    nonlinear = True if (columns.gamma != 1).any() else None  # None compiles without the power
    tile = aligned_rows(2 * 5, _TILE, 0).reshape(2, 5, -1)
    for start in range(0, x.size, _TILE):
        cells = x[start : start + _TILE]
        tile[..., : cells.size] = sums[..., start : start + _TILE]
        arguments = columns, nonlinear, np.array(jump[:, 0], dtype=float), time, cells, tile.ravel()
        call_compiled(_accumulate, "the Monte Carlo reference", *arguments)
        sums[..., start : start + _TILE] = tile[..., : cells.size]
    shift, square = sums[:, _SUM] / len(jump), sums[:, _SQUARES] / len(jump)
    variance = np.maximum(square - shift**2, 0)
    return Moments(len(jump), origin + shift, variance, sums[:, _LOW], sums[:, _HIGH])


@inline
def _add(sums: np.ndarray, row: int, i: int, value: float) -> None:
    # Constant offsets show the compiler that the rows do not overlap.
    at = i + row * 5 * _TILE
    shift = value - sums[at + _ORIGIN * _TILE]
    sums[at + _SUM * _TILE] += shift
    sums[at + _SQUARES * _TILE] += shift * shift
    sums[at + _LOW * _TILE] = unmasked(smaller(sums[at + _LOW * _TILE], value))
    sums[at + _HIGH * _TILE] = unmasked(larger(sums[at + _HIGH * _TILE], value))


def _accumulate(
    waves: Waves,
    nonlinear: bool | None,
    jump: np.ndarray,
    time: float,
    x: np.ndarray,
    sums: np.ndarray,
) -> None:
    """`sample_waves`, compiled, since 10^6 samples on 2000 cells would take numpy a minute."""
    for k in range(jump.size):
        head, tail = jump[k] + time * waves.head[k], jump[k] + time * waves.tail[k]
        contact, w, gamma = jump[k] + time * waves.contact[k], waves.w[k], waves.gamma[k]
        front, per_length = jump[k] + time * w, 1 / (time * (1 + gamma))
        per_scale, rho_max = 1 / waves.scale[k], waves.rho_max[k]
        left, middle, right = waves.rho_left[k], waves.rho_middle[k], waves.rho_right[k]
        for i in range(x.size):
            level = (front - x[i]) * per_length * per_scale
            fan = rho_max * (level if nonlinear is None else power(level, 1 / gamma))
            behind, ahead = left if x[i] < head else fan, middle if x[i] < contact else right
            _add(sums, 0, i, behind if x[i] < tail else ahead)
        left, middle, right = waves.v_left[k], waves.v_middle[k], waves.v_right[k]
        for i in range(x.size):
            fan = w - (front - x[i]) * per_length
            behind, ahead = left if x[i] < head else fan, middle if x[i] < contact else right
            _add(sums, 1, i, behind if x[i] < tail else ahead)
