"""One random input as a result sees it: its nodes, and the distribution that they stand for."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from arzlib.basis import GradedHaar, Haar, Tensor
from arzlib.basis.wavelets import Wavelets
from arzlib.inputs.distributions import KNOTS, Random

from .stored_basis import SHIPPED

TOLERABLE_LOSS = 0.04  # of a variance
_HIGHEST_ADVISED = 12  # level


class HiddenQueue(NamedTuple):
    """A queue that outcomes beyond the nodes have, and the nodes do not."""

    inputs: list[str]  # whose tails cause it
    entrance: int | None  # None if it is on the road
    after: float  # it stands between these two times
    before: float
    rises: dict[str, float]  # what it adds to each field, by name, in an extreme outcome


@dataclass(frozen=True, eq=False)
class Axis:
    """The values and weights of an input's nodes, in the order of its basis.

    A pickled `Solution` may hold one, so its name and its attributes must stay.
    """

    name: str
    basis: Wavelets
    values: np.ndarray
    weights: np.ndarray
    table: np.ndarray | None  # its quantiles at KNOTS; None if the nodes are all that it can be
    hidden: tuple[HiddenQueue, ...] = ()  # in its tails

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        assert self.table is not None
        return np.interp(probability, KNOTS, self.table)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        assert self.table is not None
        return np.interp(value, self.table, KNOTS)

    @cached_property
    def order(self) -> np.ndarray:
        return np.argsort(self.values, kind="stable")

    @cached_property
    def positions(self) -> np.ndarray:
        """The probability below each node, in `order`.

        A node is its cell's mean, so for a skewed input this is not the middle of the cell.
        """
        values, weights = self.values[self.order], self.weights[self.order]
        slack = 1e-13 * np.abs(values)  # several nodes may share a value that has a probability
        middles = np.cumsum(weights) - weights / 2
        return np.clip(middles, self.cdf(values - slack), self.cdf(values + slack))

    @property
    def unreached(self) -> tuple[float, float]:
        """The probability below the lowest node, and that above the highest."""
        return (0.0, 0.0) if self.table is None else (self.positions[0], 1 - self.positions[-1])

    @cached_property
    def loss(self) -> float:
        """The share of the input's variance that its nodes lack."""
        if self.table is None:
            return 0.0
        # Between two knots the input is uniform.
        middles, spans = (self.table[1:] + self.table[:-1]) / 2, np.diff(self.table)
        whole = _variance(middles, np.diff(KNOTS)) + np.diff(KNOTS) @ spans**2 / 12
        return max(1 - _variance(self.values, self.weights) / whole, 0.0) if whole else 0.0

    @cached_property
    def cell_variances(self) -> np.ndarray:
        """The variance that each node stands for and lacks, in `order`."""
        values, weights = self.values[self.order], self.weights[self.order]
        edges = np.r_[0, np.cumsum(weights)[:-1], 1]
        breakpoints = np.union1d(KNOTS, edges)
        cell = np.searchsorted(edges, breakpoints[:-1], side="right").clip(1, values.size) - 1
        ends = self.quantile(breakpoints)
        squares = ((ends[1:] + ends[:-1]) / 2 - values[cell]) ** 2 + np.diff(ends) ** 2 / 12
        around = np.bincount(cell, squares * np.diff(breakpoints), values.size) / weights
        # The nodes of a multiwavelet are spread so as to make up for most of that.
        lacking = _variance(values, weights) * self.loss / max(1 - self.loss, 1e-9)
        return around * lacking / max(around @ weights, 1e-300)

    def _width_at(self, tail: float) -> float:
        """Of the cell that holds the quantile `tail`."""
        return self.weights[np.searchsorted(np.cumsum(self.weights), tail)]

    def _finer(self, lowest: int, tail: float) -> Iterator["Axis"]:
        assert self.table is not None
        table = self.table.tobytes()
        for level in range(lowest, _HIGHEST_ADVISED + 1):
            yield _trial_axis(table, Haar(level))
            for outermost in (10.0**-digits for digits in range(2, 13)):
                if outermost < min(tail, 0.5**level / 4):
                    yield _trial_axis(table, GradedHaar(level, outermost))

    def better_basis(self, tail: float = 0.5, finer: float = 1.0) -> Wavelets | None:
        """The smallest that holds the variance, reaches the quantiles `tail` and 1 - `tail`, and
        has cells there that are `finer` times narrower."""
        for other in self._finer(self.basis.level, max(tail, 1e-11)):
            narrow = other._width_at(tail) * finer <= self._width_at(tail)
            if narrow and max(other.unreached) <= tail / 2 and other.loss < TOLERABLE_LOSS / 2:
                return other.basis
        return None

    def advice(self, tail: float = 0.5, finer: float = 1.0) -> str:
        if tail == 0:
            return "no basis has a node at the very end; ask for a probability between 0 and 1"
        if (basis := self.better_basis(tail, finer)) is None:
            return (
                f"no basis up to level {_HIGHEST_ADVISED} would do for {self.name!r}; ask for less"
            )
        return f"give {self.name!r} the basis {basis}"


@lru_cache(maxsize=256)
def _trial_axis(table: bytes, basis: Haar) -> Axis:
    """The input with these quantiles, on another basis. Each run of `refine` tries the same."""
    quantiles, breakpoints = np.frombuffer(table), np.union1d(KNOTS, basis.edges)
    middles = np.interp((breakpoints[1:] + breakpoints[:-1]) / 2, KNOTS, quantiles)
    firsts = np.searchsorted(breakpoints, basis.edges[:-1])
    means = np.add.reduceat(middles * np.diff(breakpoints), firsts) / basis.weights
    return Axis("", basis, means, basis.weights, quantiles)


def _variance(values: np.ndarray, weights: np.ndarray) -> float:
    return np.average((values - np.average(values, weights=weights)) ** 2, weights=weights)


@lru_cache(maxsize=64)
def _as_json(random: Random) -> str:
    return json.dumps(random.tabulated.tolist())


def variance_lost(basis: Wavelets, random: Random) -> float:
    """`Axis.loss`, before there is a result. A reader's basis may not be hashable."""
    return (_lost if type(basis) in SHIPPED else _lost.__wrapped__)(basis, random)


@lru_cache(maxsize=64)
def _lost(basis: Wavelets, random: Random) -> float:
    table = None if basis.separates(random) else random.tabulated
    return Axis("", basis, basis.node_values(random), basis.weights, table).loss


def describe_inputs(basis: Tensor, inputs: dict[str, Random]) -> str:
    """What `axes_of` needs to know of the distributions, for the result file."""
    pairs = zip(basis.factors, inputs.values(), strict=True)
    tables = ["null" if factor.separates(each) else _as_json(each) for factor, each in pairs]
    return f"[{', '.join(tables)}]"


def axes_of(dataset: xr.Dataset, basis: Tensor) -> tuple[Axis, ...]:
    names, axes = json.loads(dataset.attrs["inputs"]), []
    tables = json.loads(dataset.attrs.get("quantiles", "null"))
    hidden = [HiddenQueue(**each) for each in json.loads(dataset.attrs.get("hidden_queues", "[]"))]
    for place, (name, factor) in enumerate(zip(names, basis.factors, strict=True)):
        weights = factor.weights
        if tables is None:
            # A file of 1.0.0 has no distributions, so its inputs are known by their ranks alone.
            values = np.cumsum(weights) - weights / 2
            table: np.ndarray | None = KNOTS
        else:
            grid = np.moveaxis(dataset[name].values.reshape(basis.shape), place, -1)
            values = grid.reshape(-1, factor.size)[0]
            table = None if tables[place] is None else np.array(tables[place])
        own = tuple(queue for queue in hidden if name in queue.inputs)
        axes.append(Axis(name, factor, values, weights, table, own))
    return tuple(axes)
