"""Quantiles and probabilities of a quantity, from its values on a grid of nodes.

Along the input that matters most, the quantity is taken as linear in that input between the nodes,
and as constant beyond them. The input's own distribution is carried through those pieces. Other
inputs count by their nodes' weights, so one that does nothing changes nothing.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..jit.compiler import compiled, inline
from ..jit.vecmath import clip, larger, smaller, where
from .axes import Axis

_STEPS = 16  # in which the distribution of the input is followed from one node to the next
_CHUNK = 2**17  # values held at once
_INDEX = np.uint32  # which spares the kernels a test for negative ones


class Pieces(NamedTuple):
    """Each is a range of values, from one node's to another's, that has the probability `mass`."""

    first: np.ndarray
    second: np.ndarray
    mass: np.ndarray
    row: np.ndarray  # of `passed`
    passed: np.ndarray  # the share of the mass that lies before each step from first to second


def effects(values: np.ndarray, axes: Sequence[Axis]) -> np.ndarray:
    """The variance that would go with each input, as (point, input), for values (point, node)."""
    grid = values.reshape(len(values), *(axis.weights.size for axis in axes))
    found = np.empty((len(values), len(axes)))
    for place, axis in enumerate(axes):
        lines = np.moveaxis(grid, place + 1, -1)
        lines = lines - lines[..., :1]  # exactly zero if the input does nothing
        variance = (lines - (lines @ axis.weights)[..., None]) ** 2 @ axis.weights
        found[:, place] = variance.reshape(len(values), -1) @ weights_of(axes, without=place)
    return found


def weights_of(axes: Sequence[Axis], without: int | None = None) -> np.ndarray:
    kept = [axis.weights for place, axis in enumerate(axes) if place != without]
    return reduce(np.multiply.outer, kept, np.ones(1)).ravel()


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
    if level >= max(start, end):
        return 1.0
    if level <= min(start, end):
        return 0.0
    passed = pieces.passed[pieces.row[k]]
    way = (level - start) / (end - start) * (passed.size - 1)
    step = min(int(way), passed.size - 2)
    share = passed[step] + (way - step) * (passed[step + 1] - passed[step])
    return share if start < end else 1 - share


def _exceedances(pieces: Pieces, values: Any, level: float, result: Any, _: Any) -> None:
    for point in range(result.size):
        total = 0.0
        for k in range(pieces.mass.size):
            total += pieces.mass[k] * (1 - _share_below(pieces, k, values[point], level))
        result[point] = min(total, 1.0)


@inline
def _sweep(pieces: Pieces, own: Any, open_: Any, bracket: Any) -> tuple[float, float, int]:
    """The open pieces' probability up to the trial, and up to the bracket's lower end.

    Those that still reach into the bracket move to the front of `open_`, and are counted.
    """
    (low, trial, high), below, settled, kept = bracket, 0.0, 0.0, 0
    for k in open_:
        start, end, mass = own[pieces.first[k]], own[pieces.second[k]], pieces.mass[k]
        least, most = smaller(start, end), larger(start, end)
        below += where(most <= trial, mass, 0.0)
        if (least < trial) & (trial < most):  # rare, unlike either half
            below += mass * _share_below(pieces, k, own, trial)
        settled += where(most <= low, mass, 0.0)
        open_[kept] = k
        kept += (most > low) & (least < high)
    return below, settled, kept


def _quantiles(pieces: Pieces, values: Any, probability: float, result: Any, open_: Any) -> None:
    """By the Illinois method, since the distribution is linear between its kinks and jumps."""
    wanted = probability * (1 - 1e-14)
    for point in range(result.size):
        own, low, high = values[point], np.inf, -np.inf
        for value in own:
            low, high = smaller(low, value), larger(high, value)
        for k in range(open_.size):
            open_[k] = k
        # The first trial is the least value itself, which may hold the probability alone.
        count, settled, trial, close = open_.size, 0.0, low, 1e-15 * (high - low)
        lack, excess, streak = 0.0, 1 - wanted, 0
        while probability < 1 and high - low > close:
            below, passed, count = _sweep(pieces, own, open_[:count], (low, trial, high))
            miss, settled = settled + below - wanted, settled + passed
            if miss >= 0:
                high, excess, streak = trial, miss, max(streak, 0) + 1
                lack /= streak
            else:
                low, lack, streak = trial, -miss, min(streak, 0) - 1
                excess /= -streak
            trial = clip(low + (high - low) * lack / (lack + excess), low + close, high - close)
            if abs(streak) > 3 or not low < trial < high:
                trial = (low + high) / 2
                if not low < trial < high:
                    break
        for k in open_[:count]:  # a node's value that is left in the bracket is the answer exactly
            if probability < 1 and low < own[pieces.first[k]] < high:
                high = own[pieces.first[k]]
        result[point] = high


def _each_point(
    kernel: Callable[..., None],
    values: np.ndarray,
    axes: Sequence[Axis],
    weights: np.ndarray,
    number: Any,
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
            leading = np.where(continuous, effects(chunk, axes), -1).argmax(axis=1)
        for place in np.unique(leading):
            if place not in pieces:
                pieces[place] = _along(axes, place) if place >= 0 else _atoms(weights)
            points = np.flatnonzero(leading == place)
            found, work = np.empty(points.size), np.empty_like(pieces[place].first)
            chosen = chunk if points.size == len(chunk) else chunk[points]
            for row, each in zip(own, np.ravel(number), strict=True):
                arguments = pieces[place], chosen, float(each), found, work
                compiled(kernel, "the statistics", *arguments)(*arguments)
                row[points] = found
        result[:, start : start + size] = own[:, np.cumsum(fresh) - 1]
    return result if np.ndim(number) else result[0]


def quantile(values: np.ndarray, axes: Sequence[Axis], weights: np.ndarray, p: Any) -> np.ndarray:
    """Of values (point, node). With no `axes`, the nodes are all that the quantity can be."""
    return _each_point(_quantiles, values, axes, weights, p)


def exceedance(
    values: np.ndarray, axes: Sequence[Axis], weights: np.ndarray, level: float
) -> np.ndarray:
    return _each_point(_exceedances, values, axes, weights, level)
