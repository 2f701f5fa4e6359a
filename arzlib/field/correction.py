"""Correcting a model by its residual at the two ends, and the error that remains.

The trend starts from the ends' slowly varying readings, and adds learned shares of the model's
slow and of its fast departures from those. What the trend misses at the ends is carried inward by
kriging. Speed is corrected first. Density then also leans on the correction of speed, since a
slower stream than the model's is a denser one too.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import boxcox, expit, inv_boxcox, ndtri

from .detectors import QUANTITIES, Detectors, Fields
from .kriging import Example, Points, Process, one_blas_thread, train

BAND = 0.9
MEMBERS = 64
BAND_DEVIATIONS = float(ndtri((1 + BAND) / 2))
# Errors of density grow in proportion to it, and those of speed only a little.
POWERS = {"speed": 0.75, "density": 0.0}
# Common to freeways: congestion ends near 60 km/h, and its waves run upstream at about 18 km/h.
_FREE_ABOVE, _FREE_WITHIN, _JAM_WAVE = 60 / 3.6, 10 / 3.6, 5.0
_BLOCK, _MOST_MARGIN = 40, 100  # times that are predicted together, and readings beside them
_MOST_BLOCKS, _MOST_POSITIONS = 12, 7  # that training looks at
_HEADROOM = 1.2  # of an estimate, over the highest reading of the fit and of the two ends
_MOST_OPTIMISM = 1.25
_FRONT_POINTS = 25  # along the road, so that training sees fronts between sparse detectors
SLOPES = {"speed": 2, "density": 3}

# From the two ends and some distances to fields, as (time, distance, member).
Method = Callable[[Detectors, np.ndarray], Fields]


class Scale(NamedTuple):
    """A Box-Cox transform, after which errors are about equally large at every level."""

    quantity: str
    typical: float
    power: float
    highest: float  # of the readings

    def reaching(self, ends: Detectors) -> "Scale":
        readings = getattr(ends, self.quantity)
        return self._replace(highest=max(self.highest, float(np.nanmax(readings))))

    def forward(self, values: np.ndarray) -> np.ndarray:
        return boxcox(values / self.typical + 0.05, self.power)

    def back(self, values: np.ndarray) -> np.ndarray:
        # A wide normal error knows no bounds, but traffic does.
        values = np.clip(values, *self.forward(np.array([0, _HEADROOM * self.highest])))
        return np.maximum(self.typical * (inv_boxcox(values, self.power) - 0.05), 0)


class Errors(NamedTuple):
    """The error of one quantity, on its `scale`."""

    scale: Scale
    uncorrected: float  # the standard deviation of the model alone
    process: Process
    widening: float  # of the process's standard deviation, as held-out readings asked for


def deviates(count: int = MEMBERS) -> np.ndarray:
    """Equally likely values of a standard normal error, in an order unrelated to the nodes'."""
    golden = np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
    return ndtri((golden.argsort().argsort() + 0.5) / count)


def _perturbed(scale: Scale, centre: np.ndarray, deviation: np.ndarray | float) -> np.ndarray:
    """An ensemble along the last axis. A member that errs toward fast errs toward sparse."""
    centre = np.tile(centre, max(1, MEMBERS // centre.shape[-1]))
    sign = 1 if scale.quantity == "speed" else -1
    return scale.back(centre + sign * deviation * deviates(centre.shape[-1]))


def _covering(errors: np.ndarray) -> float:
    """The standard deviation of the normal distribution whose band holds its share of `errors`."""
    return max(float(np.nanquantile(np.abs(errors), BAND)) / BAND_DEVIATIONS, 1e-4)


def plain_error(data: Detectors, model: Fields, quantity: str) -> tuple[Scale, float]:
    """A quantity's scale, and on it the size of the error of `model` as (time, position, 1)."""
    measured = getattr(data, quantity)
    typical, highest = np.nanmean(measured), np.nanmax(measured)
    scale = Scale(quantity, max(float(typical), 1e-6), POWERS[quantity], float(highest))
    errors = scale.forward(measured) - scale.forward(model[quantity][..., 0])
    if data.position.size == 2:  # one end is given to the model, so only the other one tells
        return scale, max(map(_covering, errors.T))
    return scale, _covering(errors[:, 1:-1])


def uncorrected(scale: Scale, deviation: float, ends: Detectors, field: np.ndarray) -> np.ndarray:
    """An ensemble about a model's field, (time, distance, node), with its plain error."""
    members = _perturbed(scale.reaching(ends), scale.forward(field), deviation)
    # Errors that are even on the scale are skewed off it, and must not move the model's mean.
    return with_mean(members, field.mean(axis=-1))


def with_mean(members: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """An ensemble along the last axis, scaled so that it has this mean."""
    return members * (mean / np.maximum(members.mean(axis=-1), 1e-300))[..., None]


@one_blas_thread()
def corrected(
    errors: Mapping[str, Errors], ends: Detectors, distance: np.ndarray, model: Fields
) -> Fields:
    """Ensembles about the corrected `model`, (time, distance, node). `distance` spans the ends."""
    grid, result, shift = _Grid(ends, distance, model), {}, None
    for quantity in QUANTITIES:
        scale, _, process, widening = errors[quantity]
        centre, deviation, shift = grid.krige(scale, process, shift)
        result[quantity] = _perturbed(scale.reaching(ends), centre, widening * deviation[..., None])
    return result


@one_blas_thread()
def learn_errors(data: Detectors, method: Method) -> dict[str, Errors]:
    """How a `method` errs at the detectors between the two that it is given."""
    distance = np.union1d(data.distance, np.linspace(0, data.distance[-1], _FRONT_POINTS))
    columns, model = np.searchsorted(distance, data.distance), method(data.ends(), distance)
    grid, result, shift = _Grid(data.ends(), distance, model), {}, None
    for quantity in QUANTITIES:
        scale, size = plain_error(data, {quantity: model[quantity][:, columns]}, quantity)
        guess, spread = _prior(data, size, SLOPES[quantity])
        examples, worth = grid.examples(scale, shift, columns, getattr(data, quantity))
        process, widening = _trained(guess, spread, examples, worth) if examples else (guess, 1.0)
        result[quantity] = Errors(scale, size, process, widening)
        if shift is None:
            shift = grid.krige(scale, process, shift)[2]
    return result


def _trained(
    guess: Process, spread: Process, examples: list[Example], worth: float
) -> tuple[Process, float]:
    """The process, and the factor on its standard deviation with which the band holds."""

    def surprises(process: Process, unseen: Sequence[Example]) -> np.ndarray:
        return np.concatenate([process.surprises(example) for example in unseen])

    process = train(guess, spread, examples, worth)
    # A process fits its own examples too well, and held-out halves show by how much. They
    # overstate it where one half lacks a kind of traffic that the whole has seen.
    early, late = zip(*(example.halves() for example in examples), strict=True)
    held_out = [
        surprises(train(guess, spread, seen, worth), unseen)
        for seen, unseen in ((early, late), (late, early))
    ]
    own = _covering(surprises(process, examples))
    return process, min(_covering(np.concatenate(held_out)), _MOST_OPTIMISM * own)


def _prior(data: Detectors, size: float, slopes: int) -> tuple[Process, Process]:
    """The process that we expect before training, and the standard deviations about it."""
    half, length, step = np.log(size / 2), np.log(data.distance[-1]), data.interval
    driving = max(float(np.nanmean(data.speed)), 1.0)
    fields = [
        [half, 0, length, np.log(max(step, 10)), np.log(_JAM_WAVE)],
        [half, 0, length, np.log(max(step, 5)), np.log(driving)],
        [half, 0, length, np.log(max(10 * step, 100)), 0],
    ]
    guess = Process(np.array(fields), np.array([half, 0, -1]), np.array([1.0, 1.0, 0.0])[:slopes])
    spreads = np.array([[1, 1, 1, 1, 0.3], [1, 1, 1, 1, 0.3], [1, 1, 1, 1, 0]])
    return guess, Process(spreads, np.ones(3), np.full(slopes, 0.5))


class _Terms(NamedTuple):
    """One quantity on its scale, by time and distance."""

    base: np.ndarray
    readings: np.ndarray  # less the base; NaN but at the ends
    predictors: np.ndarray  # (time, distance, node, predictor)
    contrast: np.ndarray


@dataclass(frozen=True, eq=False)
class _Grid:
    """All times by some distances, of which the first and the last are the two `ends`."""

    ends: Detectors
    distance: np.ndarray
    model: Fields

    @cached_property
    def known(self) -> np.ndarray:
        known = np.zeros((self.ends.time.size, self.distance.size), dtype=bool)
        known[:, [0, -1]] = np.isfinite(self.ends.speed)
        return known

    @cached_property
    def freedom(self) -> np.ndarray:
        measured = self.ends.interpolated(self.distance)["speed"][..., 0]
        speed = (measured + self.model["speed"].mean(axis=-1)) / 2
        return expit((speed - _FREE_ABOVE) / _FREE_WITHIN)

    def _points(self, index: tuple[np.ndarray, ...], terms: _Terms) -> Points:
        time, distance = self.ends.time[index[0]], self.distance[index[1]]
        predictors = terms.predictors[*index, 0]
        return Points(time, distance, self.freedom[index], terms.contrast[index], predictors)

    def _blocks(self) -> Iterator[tuple[np.ndarray, tuple[np.ndarray, ...]]]:
        """Runs of times, each with the readings at the ends that a wave could link to it."""
        time, (rows, columns) = self.ends.time, np.nonzero(self.known)
        reach = max(1.5 * self.distance[-1] / _JAM_WAVE, 20 * self.ends.interval)
        for block in np.array_split(np.arange(time.size), max(2, -(-time.size // _BLOCK))):
            away = np.maximum(time[block[0]] - time[rows], time[rows] - time[block[-1]])
            nearest = np.argsort(away, kind="stable")[: 2 * (_BLOCK + 2 * _MOST_MARGIN)]
            near = nearest[: max(2, np.count_nonzero(away <= reach))]
            yield block, (rows[near], columns[near])

    def _slow(self, values: np.ndarray) -> np.ndarray:
        """The mean over about the time that a wave takes from end to end."""
        transit = max(self.distance[-1] / _JAM_WAVE, 2 * self.ends.interval)
        width = min(transit / np.median(np.diff(self.ends.time)), _MOST_MARGIN)
        return gaussian_filter1d(values, width, axis=0)

    def _terms(self, scale: Scale, shift: np.ndarray | None) -> _Terms:
        blend = scale.forward(self.ends.interpolated(self.distance)[scale.quantity][..., 0])
        base, own = self._slow(blend), scale.forward(self.model[scale.quantity])
        slow = self._slow(own)
        predictors = [slow - base[..., None], own - slow, *([] if shift is None else [shift])]
        # The root mean square difference from the model's values within an eighth of the road
        share, mean = self.distance / self.distance[-1], own.mean(axis=-1)
        near = np.exp(-((8 * (share - share[:, None])) ** 2) / 2) * np.gradient(share)[:, None]
        near /= near.sum(axis=0)
        square = np.maximum(mean**2 @ near - 2 * mean * (mean @ near) + mean**2, 0)
        contrast = np.sqrt(square * 4 * share * (1 - share))
        readings = np.where(self.known, blend - base, np.nan)
        return _Terms(base, readings, np.stack(predictors, axis=-1), contrast)

    def krige(
        self, scale: Scale, process: Process, shift: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The corrected field at each node, its standard deviation, and its shift off the model."""
        terms = self._terms(scale, shift)
        trend = terms.predictors @ process.slopes
        centre, deviation = trend + terms.base[..., None], np.empty(self.known.shape)
        for block, near in self._blocks():
            inside = tuple(a.ravel() for a in np.meshgrid(block, range(self.distance.size)))
            weights, variance = process.weights(*(self._points(k, terms) for k in (near, inside)))
            centre[inside] += weights @ (terms.readings[near][:, None] - trend[near])
            deviation[inside] = np.sqrt(variance)
        best = np.where(self.known[..., None], (terms.readings + terms.base)[..., None], centre)
        return centre, deviation, best - scale.forward(self.model[scale.quantity])

    def examples(
        self, scale: Scale, shift: np.ndarray | None, columns: np.ndarray, measured: np.ndarray
    ) -> tuple[list[Example], float]:
        """Blocks to train on, from what was `measured` at these `columns`; and the worth of one
        reading, as a row of detectors counts for one."""
        terms, hidden = self._terms(scale, shift), np.full(self.known.shape, np.nan)
        hidden[:, columns] = scale.forward(measured) - terms.base[:, columns]
        columns, found = _spread_over(columns[1:-1], _MOST_POSITIONS), []
        for block, near in self._blocks():
            present = np.nonzero(np.isfinite(hidden[np.ix_(block, columns)]))
            inside = block[present[0]], columns[present[1]]
            if present[0].size > 1:
                ends, between = (self._points(index, terms) for index in (near, inside))
                found.append(Example(ends, terms.readings[near], between, hidden[inside]))
        # Of a long record, keep blocks from the calmest to the most eventful.
        ranked = np.argsort([np.std(example.hidden) for example in found], kind="stable")
        kept = np.sort(_spread_over(ranked, _MOST_BLOCKS))
        return [found[k] for k in kept], 1 / max(columns.size, 1)


def _spread_over(items: np.ndarray, most: int) -> np.ndarray:
    count = min(most, items.size)
    return items[((np.arange(count) + 0.5) * items.size / max(count, 1)).astype(int)]
