"""What a model misses at the two ends, laid out for kriging and for training.

The trend starts from the ends' slowly varying readings, and adds learned shares of the model's
slow and of its fast departures from those.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .bands import BoxCox
from .detectors import Detectors, Fields
from .kriging import Example, GaussianProcess, Points
from .regimes import free_flow_weight
from .stretch import running_mean

JAM_WAVE = 5.0  # m/s upstream, on most freeways
_FRONT_SHIFT = 1 / 8  # of the road: how far the model may misplace a front

# These bound the cost of a long record.
_BLOCK = 40  # times that are predicted together
_MOST_MARGIN = 100  # times before and after a block whose readings it uses
_MOST_BLOCKS, _MOST_POSITIONS = 12, 7  # that training looks at


class GridIndex(NamedTuple):
    """Some points of an array (time, distance), as an index into it."""

    rows: np.ndarray
    columns: np.ndarray


class Kriged(NamedTuple):
    centre: np.ndarray  # (time, distance, node)
    deviation: np.ndarray  # (time, distance)
    shift: np.ndarray  # of the best guess off the model


@dataclass(frozen=True, eq=False)
class Residuals:
    """One quantity on its `scale`, at all times and at distances from one end to the other.

    `shift` is the correction of another quantity, which serves as one more predictor.
    """

    ends: Detectors
    distance: np.ndarray
    model: Fields
    scale: BoxCox
    shift: np.ndarray | None

    @property
    def _transit(self) -> float:
        """The time that a wave takes from end to end."""
        return self.distance[-1] / JAM_WAVE

    def _slow(self, values: np.ndarray) -> np.ndarray:
        """The running mean over about one transit."""
        time, interval = self.ends.time, self.ends.interval
        rows = max(self._transit, 2 * interval) / np.median(np.diff(time))
        return running_mean(values, time, interval, min(rows, _MOST_MARGIN))

    @cached_property
    def _interpolated(self) -> Fields:
        return {q: values[..., 0] for q, values in self.ends.interpolated(self.distance).items()}

    @cached_property
    def _blend(self) -> np.ndarray:
        return self.scale.forward(self._interpolated[self.scale.quantity])

    @cached_property
    def _base(self) -> np.ndarray:
        """Readings, predictors and corrections all count from here."""
        return self._slow(self._blend)

    @cached_property
    def _modelled(self) -> np.ndarray:
        return self.scale.forward(self.model[self.scale.quantity])

    @cached_property
    def _known(self) -> np.ndarray:
        known = np.zeros(self._base.shape, dtype=bool)
        known[:, [0, -1]] = np.isfinite(self.ends.speed)
        return known

    @cached_property
    def _predictors(self) -> np.ndarray:
        """As (time, distance, node, predictor)."""
        slow = self._slow(self._modelled)
        own = [slow - self._base[..., None], self._modelled - slow]
        return np.stack(own if self.shift is None else [*own, self.shift], axis=-1)

    @cached_property
    def _free_flow(self) -> np.ndarray:
        speed = (self._interpolated["speed"] + self.model["speed"].mean(axis=-1)) / 2
        return free_flow_weight(speed)

    @cached_property
    def _front_jump(self) -> np.ndarray:
        """The root mean square difference from the model's values nearby; none at the ends."""
        share, mean = self.distance / self.distance[-1], self._modelled.mean(axis=-1)
        apart = (share - share[:, None]) / _FRONT_SHIFT
        nearby = np.exp(-(apart**2) / 2) * np.gradient(share)[:, None]
        nearby /= nearby.sum(axis=0)
        square = np.maximum(mean**2 @ nearby - 2 * mean * (mean @ nearby) + mean**2, 0)
        return np.sqrt(square * 4 * share * (1 - share))

    def _points(self, places: GridIndex) -> Points:
        return Points(
            time=self.ends.time[places.rows],
            distance=self.distance[places.columns],
            free_flow=self._free_flow[places],
            front_jump=self._front_jump[places],
            predictors=self._predictors[:, :, 0][places],
        )

    def _readings(self, places: GridIndex) -> np.ndarray:
        return self._blend[places] - self._base[places]

    def _blocks(self) -> Iterator[tuple[np.ndarray, GridIndex]]:
        """Runs of rows, each with the readings at the ends that a wave could link to it."""
        time, known = self.ends.time, GridIndex(*np.nonzero(self._known))
        reach, read_at = max(1.5 * self._transit, 20 * self.ends.interval), time[known.rows]
        most = 2 * (_BLOCK + 2 * _MOST_MARGIN)  # readings, of both ends
        for rows in np.array_split(np.arange(time.size), max(2, math.ceil(time.size / _BLOCK))):
            away = np.maximum(time[rows[0]] - read_at, read_at - time[rows[-1]])
            count = np.clip(np.count_nonzero(away <= reach), 2, most)
            nearest = np.argsort(away, kind="stable")[:count]
            yield rows, GridIndex(known.rows[nearest], known.columns[nearest])

    def krige(self, process: GaussianProcess) -> Kriged:
        """The trend, plus what it misses at the ends, carried inward."""
        trend = self._predictors @ process.slopes
        centre, deviation = trend + self._base[..., None], np.empty(self._known.shape)
        for rows, near in self._blocks():
            inside = GridIndex(*map(np.ravel, np.meshgrid(rows, range(self.distance.size))))
            weights, variance = process.weights(self._points(near), self._points(inside))
            centre[inside] += weights @ (self._readings(near)[:, None] - trend[near])
            deviation[inside] = np.sqrt(variance)
        best = np.where(self._known[..., None], self._blend[..., None], centre)
        return Kriged(centre, deviation, best - self._modelled)

    def examples(self, columns: np.ndarray, measured: np.ndarray) -> tuple[list[Example], float]:
        """Blocks to train on, from what was `measured` at these `columns`; and the weight of one
        reading, as a row of detectors counts for one."""
        hidden = np.full(self._known.shape, np.nan)
        hidden[:, columns] = self.scale.forward(measured) - self._base[:, columns]
        inner, found = evenly_spaced(columns[1:-1], _MOST_POSITIONS), []
        for rows, near in self._blocks():
            row, column = np.nonzero(np.isfinite(hidden[np.ix_(rows, inner)]))
            inside = GridIndex(rows[row], inner[column])
            if row.size > 1:
                given = self._points(near), self._readings(near)
                found.append(Example(*given, self._points(inside), hidden[inside]))
        # Of a long record, keep blocks from the calmest to the most eventful.
        ranked = np.argsort([np.std(example.hidden) for example in found], kind="stable")
        chosen = np.sort(evenly_spaced(ranked, _MOST_BLOCKS))
        return [found[k] for k in chosen], 1 / max(inner.size, 1)


def evenly_spaced(items: np.ndarray, most: int) -> np.ndarray:
    count = min(most, items.size)
    return items[((np.arange(count) + 0.5) * items.size / max(count, 1)).astype(int)]
