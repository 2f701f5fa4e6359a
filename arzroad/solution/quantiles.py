"""Quantiles and probabilities of a quantity, from its values on a grid of nodes.

Along the input that matters most, the quantity is taken as linear in that input between the nodes,
and as constant beyond them. The input's own distribution is carried through those pieces. Other
inputs count by their nodes' weights, so one that does nothing changes nothing.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..schemes.jit.compiler import call_compiled
from ..schemes.jit.routines import inline
from ..schemes.jit.vecmath import aligned_rows, clip, total
from ..schemes.jit.vectors import WIDTH, larger, row, smaller, where
from .axes import Axis

_STEPS = 16  # in which the distribution of the input is followed from one node to the next
_HALVINGS = 8
_CHUNK = 2**17  # values held at once
_INDEX = np.uint32  # which spares the kernels a test for negative ones


class Pieces(NamedTuple):
    """Each is a range of values, from one node's to another's, that has the probability `mass`."""

    first: np.ndarray
    second: np.ndarray
    mass: np.ndarray
    row: np.ndarray  # of `passed`
    passed: np.ndarray  # the share of the mass that lies before each step from first to second


class Spans(NamedTuple):
    """The pieces at one point, padded to whole vectors."""

    least: np.ndarray
    most: np.ndarray
    mass: np.ndarray
    open: np.ndarray  # those that reach into the bracket of a search

    @classmethod
    def of(cls, pieces: Pieces) -> "Spans":
        least, most, mass = aligned_rows(3, pieces.mass.size, 0)
        mass[: pieces.mass.size] = pieces.mass
        return cls(least, most, mass, np.empty_like(pieces.first))


def total_effects(values: np.ndarray, axes: Sequence[Axis]) -> np.ndarray:
    """The variance that would go with each input, as (point, input), for values (point, node)."""
    grid = values.reshape(len(values), *(axis.weights.size for axis in axes))
    found = np.empty((len(values), len(axes)))
    for place, axis in enumerate(axes):
        lines = np.moveaxis(grid, place + 1, -1)
        lines = lines - lines[..., :1]  # exactly zero if the input does nothing
        mean = lines @ axis.weights
        variance = np.square(lines, out=lines) @ axis.weights - mean**2
        found[:, place] = variance.reshape(len(values), -1) @ weights_of(axes, without=place)
    return found


def weights_of(axes: Sequence[Axis], without: int | None = None) -> np.ndarray:
    factors = [axis.weights for place, axis in enumerate(axes) if place != without]
    return reduce(np.multiply.outer, factors, np.ones(1)).ravel()


def _atoms(weights: np.ndarray) -> Pieces:
    nodes = np.arange(weights.size, dtype=_INDEX)
    return Pieces(nodes, nodes, weights, np.zeros(nodes.size, int), np.array([[0.0, 1.0]]))


def _along(axes: Sequence[Axis], place: int) -> Pieces:
    axis, shape = axes[place], [each.weights.size for each in axes]
    ends = np.r_[axis.order[0], axis.order, axis.order[-1]]
    lines = np.moveaxis(np.arange(math.prod(shape), dtype=_INDEX).reshape(shape), place, -1)
    lines = lines.reshape(-1, shape[place])[:, ends]
    below, values = np.r_[0, axis.positions, 1][:, None], axis.values[ends, None]
    mass = np.diff(below, axis=0)
    steps = np.linspace(0, 1, _STEPS + 1 if ends.size < 5000 else 2)
    passed = axis.cdf(values[:-1] + steps * np.diff(values, axis=0)) - below[:-1]
    passed = np.clip(passed / np.maximum(mass, 1e-300), 0, 1)
    passed[:, [0, -1]] = 0, 1
    return Pieces(
        first=lines[:, :-1].flatten(),
        second=lines[:, 1:].flatten(),
        mass=np.outer(weights_of(axes, without=place), mass).ravel(),
        row=np.tile(np.arange(mass.size), len(lines)),
        passed=passed,
    )


@inline
def _share_below(pieces: Pieces, k: int, values: np.ndarray, level: float) -> float:
    start, end = values[pieces.first[k]], values[pieces.second[k]]
    if level >= larger(end, start):
        return 1.0
    if level <= smaller(end, start):
        return 0.0
    passed = pieces.passed[pieces.row[k]]
    way = (level - start) / (end - start) * (passed.size - 1)
    step = smaller(int(way), passed.size - 2)
    share = passed[step] + (way - step) * (passed[step + 1] - passed[step])
    return share if start < end else 1 - share


def _exceedances(
    pieces: Pieces, values: np.ndarray, levels: np.ndarray, result: np.ndarray, _: Spans
) -> None:
    for point in range(len(values)):
        for index, level in enumerate(levels):
            above = 0.0
            for k in range(pieces.mass.size):
                above += pieces.mass[k] * (1 - _share_below(pieces, k, values[point], level))
            result[index, point] = smaller(1.0, above)


@inline
def _bracket(spans: Spans, wanted: float, low: float, high: float) -> tuple[float, float]:
    """Bounds on a quantile, which are cheap: its values with each piece moved to either end."""
    least, most, mass = row(spans.least, 0, 1), row(spans.most, 0, 1), row(spans.mass, 0, 1)
    step = high - low
    for _ in range(_HALVINGS):
        step, possible, sure = step / 2, 0.0, 0.0
        for k in range(0, spans.mass.size, WIDTH):
            possible = possible + where(least[k] <= low + step, mass[k], 0.0)
            sure = sure + where(most[k] <= high - step, mass[k], 0.0)
        low += where(total(possible) < wanted, step, 0.0)
        high -= where(total(sure) >= wanted, step, 0.0)
    return low, high


@inline
def _keep_open(spans: Spans, count: int, low: float, high: float) -> tuple[int, float]:
    """Drop the pieces outside a bracket. Returns how many are left, and the mass dropped below."""
    remaining, settled = 0, 0.0
    for k in spans.open[:count]:
        settled += where(spans.most[k] <= low, spans.mass[k], 0.0)
        spans.open[_INDEX(remaining)] = k
        remaining += (spans.most[k] > low) & (spans.least[k] <= high)
    return remaining, settled


@inline
def _mass_below(
    pieces: Pieces, spans: Spans, count: int, values: np.ndarray, level: float
) -> float:
    below = 0.0
    for k in spans.open[:count]:
        below += pieces.mass[k] * _share_below(pieces, k, values, level)
    return below


@inline
def _quantile(
    pieces: Pieces, spans: Spans, values: np.ndarray, wanted: float, least: float, most: float
) -> float:
    """By the Illinois method, since the distribution is linear between its kinks and jumps."""
    low, high = _bracket(spans, wanted, least, most)
    close = 1e-15 * (most - least)
    for k in range(pieces.mass.size):
        spans.open[k] = k
    count, settled = _keep_open(spans, pieces.mass.size, low, high)
    lack = wanted - settled - _mass_below(pieces, spans, count, values, low)
    if lack <= 0:
        return low
    excess = settled + _mass_below(pieces, spans, count, values, high) - wanted
    streak = 0  # how often in a row the upper end has moved, or if negative the lower
    while high - low > close:
        trial = clip(low + (high - low) * lack / (lack + excess), low + close, high - close)
        if abs(streak) > 3 or not low < trial < high:
            trial = (low + high) / 2
            if not low < trial < high:
                break
        miss = settled + _mass_below(pieces, spans, count, values, trial) - wanted
        if abs(miss) <= 2e-15 * wanted:  # too little for a level stretch at the probability itself
            return trial
        if miss >= 0:
            high, excess, streak = trial, miss, larger(streak, 0) + 1
            lack /= streak
        else:
            low, lack, streak = trial, -miss, smaller(streak, 0) - 1
            excess /= -streak
        count, dropped = _keep_open(spans, count, low, high)
        settled += dropped
    for k in spans.open[:count]:  # a node's value that is left in the bracket is the answer exactly
        if low < values[pieces.first[k]] < high:
            high = values[pieces.first[k]]
    return high


def _quantiles(
    pieces: Pieces, values: np.ndarray, probabilities: np.ndarray, result: np.ndarray, spans: Spans
) -> None:
    for point in range(len(values)):
        own, least, most = values[point], np.inf, -np.inf
        for k in range(pieces.mass.size):
            start, end = own[pieces.first[k]], own[pieces.second[k]]
            spans.least[k], spans.most[k] = smaller(start, end), larger(start, end)
            least, most = smaller(least, start), larger(most, start)
        for index, p in enumerate(probabilities):
            if p < 1:
                result[index, point] = _quantile(pieces, spans, own, p * (1 - 1e-14), least, most)
            else:
                result[index, point] = most


def _each_point(
    kernel: Callable[..., None],
    values: np.ndarray,
    axes: Sequence[Axis],
    weights: np.ndarray,
    number: ArrayLike,
) -> np.ndarray:
    """For one `number`, or for several along a first axis, which then share the preparation."""
    continuous = np.array([axis.table is not None for axis in axes], dtype=bool)
    pieces: dict[int, Pieces] = {}
    result, size = np.empty((np.size(number), len(values))), max(1, _CHUNK // weights.size)
    for start in range(0, len(values), size):
        chunk = np.ascontiguousarray(values[start : start + size], dtype=float)
        # In steady traffic a point often repeats the one before it, and then needs no work.
        fresh = np.r_[True, (chunk[1:] != chunk[:-1]).any(axis=1)]
        chunk, own = chunk[fresh], np.empty((len(result), fresh.sum()))
        leading = np.full(len(chunk), continuous.argmax() if continuous.any() else -1)
        if continuous.sum() > 1:
            leading = np.where(continuous, total_effects(chunk, axes), -1).argmax(axis=1)
        for place in np.unique(leading):
            if place not in pieces:
                pieces[place] = _along(axes, place) if place >= 0 else _atoms(weights)
            points = np.flatnonzero(leading == place)
            found, spans = np.empty((len(result), points.size)), Spans.of(pieces[place])
            chosen = chunk if points.size == len(chunk) else chunk[points]
            arguments = pieces[place], chosen, np.array(number, float).ravel(), found, spans
            call_compiled(kernel, "the statistics", *arguments)
            own[:, points] = found
        result[:, start : start + size] = own[:, np.cumsum(fresh) - 1]
    return result if np.ndim(number) else result[0]


def quantile(
    values: np.ndarray, axes: Sequence[Axis], weights: np.ndarray, p: ArrayLike
) -> np.ndarray:
    """Of values (point, node). With no `axes`, the nodes are all that the quantity can be."""
    return _each_point(_quantiles, values, axes, weights, p)


def exceedance(
    values: np.ndarray, axes: Sequence[Axis], weights: np.ndarray, level: float
) -> np.ndarray:
    return _each_point(_exceedances, values, axes, weights, level)
