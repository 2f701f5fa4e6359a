"""The road between two stations of a row, and three ways to fill it from the stations near by.

Each gap looks at a few stations and a few times only, so the work grows linearly with the table.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from arzlib.errors import InputError

from .bands import BoxCox
from .detectors import QUANTITIES, Detectors, Fields, Interpolator
from .kriging import Example, GaussianProcess, Points
from .regimes import free_flow_weight
from .residuals import JAM_WAVE
from .smoothing import smoothed
from .stretch import MAX_STEPS, duration, running_mean, steps_for

GAP_CELLS = (16, 32)  # the fewest and the most on which the model runs
_NEAR = 4  # stations on each side that a gap may turn to
_BLOCK = 20  # times that are predicted together
# Kriging listens to two stations on each side. Of the farther one it takes fewer readings.
_LEAST_STRIDE, _MOST_READINGS = (1, 2), (120, 30)
_MOST_PIECES = 50  # into which a long run of the model is cut


@dataclass(frozen=True, eq=False)
class Gap:
    """Some distances, and the stations of `data` on each side of them, the nearest first.

    `interval` is that of `data`, which takes too long to find for each gap anew.
    """

    data: Detectors
    upstream: range
    downstream: range
    distance: np.ndarray
    interval: float

    @cached_property
    def ends(self) -> Detectors:
        return self.data.select(positions=[self.upstream[0], self.downstream[0]])

    @property
    def length(self) -> float:
        return float(self.ends.distance[-1])

    @property
    def offset(self) -> np.ndarray:
        """The distances, counted from the gap's upstream end."""
        return self.distance - self.data.distance[self.upstream[0]]

    def smoothed(self, reach: float, wave_speed: float) -> Fields:
        """Adaptive smoothing, as (time, distance)."""
        near = [*self.upstream, *self.downstream]
        return smoothed(self.data, near, self.distance, reach, self.interval / 2, wave_speed)

    def modelled(self, model: Interpolator) -> Fields:
        """The `model` driven by the gap's two ends, as (time, distance)."""
        time = self.data.time
        bridged = {
            q: np.transpose([self.ends.series(q, end, time) for end in (0, 1)]) for q in QUANTITIES
        }
        ends = replace(self.ends, speed=bridged["speed"], density=bridged["density"])
        pieces = math.ceil(max(steps_for(ends, GAP_CELLS[1]) / MAX_STEPS * 2, time.size / 4000))
        if pieces > min(_MOST_PIECES, time.size // 2):
            raise InputError(
                f"{duration(ends) / 3600:.3g} h of traffic between stations {self.length:.4g} m "
                "apart need too many time steps; split the table, or check its units"
            )
        runs = [
            model(ends.select(times=rows), self.offset)
            for rows in np.array_split(np.arange(time.size), pieces)
        ]
        return {q: np.concatenate([run[q][..., 0] for run in runs]) for q in QUANTITIES}

    def kriged(self, scale: BoxCox, process: GaussianProcess) -> tuple[np.ndarray, np.ndarray]:
        """The best guess on the `scale` and its standard deviation, as (time, distance)."""
        centre, variance = np.empty((2, self.data.time.size, self.distance.size))
        front_jump = self._front_jump(scale)
        for rows in self.blocks():
            near, values = self._readings(scale, rows)
            weights, left = process.weights(near, self._inside(rows, front_jump))
            guess = values.mean() + weights @ (values - values.mean())
            centre[rows], variance[rows] = guess.reshape(rows.size, -1), left.reshape(rows.size, -1)
        return centre, np.sqrt(variance)

    def example(self, scale: BoxCox, rows: np.ndarray, measured: np.ndarray) -> Example:
        """One block to train on, from what was `measured` at the gap's one distance."""
        rows = rows[np.isfinite(measured[rows])]
        near, values = self._readings(scale, rows)
        inside, level = self._inside(rows, self._front_jump(scale)), values.mean()
        return Example(near, values - level, inside, scale.forward(measured[rows]) - level)

    def blocks(self) -> list[np.ndarray]:
        count = self.data.time.size
        return np.array_split(np.arange(count), max(1, count // _BLOCK))

    @cached_property
    def _free_flow(self) -> np.ndarray:
        return free_flow_weight(self.ends.interpolated(self.offset, -JAM_WAVE)["speed"][..., 0])

    def _front_jump(self, scale: BoxCox) -> np.ndarray:
        """How far the two ends disagree about the wave through each point; nothing at the ends."""
        time, share = self.data.time[:, None], self.offset / self.length
        up, down = (
            scale.forward(self.ends.series(scale.quantity, end, time + away / JAM_WAVE))
            for end, away in enumerate((self.offset, self.offset - self.length))
        )
        square = running_mean((up - down) ** 2, self.data.time, self.interval, rows=2)
        return np.sqrt(square * np.maximum(4 * share * (1 - share), 0))

    def _inside(self, rows: np.ndarray, front_jump: np.ndarray) -> Points:
        time = np.repeat(self.data.time[rows], self.distance.size)
        return Points(
            time=time,
            distance=np.tile(self.distance, rows.size),
            free_flow=self._free_flow[rows].ravel(),
            front_jump=front_jump[rows].ravel(),
            predictors=np.empty((time.size, 0)),
        )

    @cached_property
    def _present(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """For each station near by, the rows and the times of its readings."""
        near = [*self.upstream, *self.downstream]
        rows = {k: np.flatnonzero(np.isfinite(self.data.speed[:, k])) for k in near}
        return {k: (rows[k], self.data.time[rows[k]]) for k in near}

    def _nearby(self, side: range, block: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """The two nearest stations with readings that a wave could link to a block, and which."""
        start, stop = self.data.time[block[[0, -1]]]
        rank = 0
        for station in side:
            rows, times = self._present[station]
            travel_times = np.r_[0, (self.distance - self.data.distance[station]) / JAM_WAVE]
            margin = 4 * self.interval + np.abs(travel_times).max() / 4
            window = start + travel_times.min() - margin, stop + travel_times.max() + margin
            first, last = np.searchsorted(times, window)
            if last > first:
                stride = max(_LEAST_STRIDE[rank], math.ceil((last - first) / _MOST_READINGS[rank]))
                yield station, rows[first:last:stride]
                rank += 1
                if rank == len(_LEAST_STRIDE):
                    return
            elif station == side[0]:  # so that an outage of all stations leaves something
                yield station, rows[max(first - 1, 0) : first + 1]

    def _readings(self, scale: BoxCox, block: np.ndarray) -> tuple[Points, np.ndarray]:
        nearby = [*self._nearby(self.upstream, block), *self._nearby(self.downstream, block)]
        rows = np.concatenate([rows for _, rows in nearby])
        columns = np.concatenate([np.full(rows.size, station) for station, rows in nearby])
        points = Points(
            time=self.data.time[rows],
            distance=self.data.distance[columns],
            free_flow=free_flow_weight(self.data.speed[rows, columns]),
            front_jump=np.zeros(rows.size),
            predictors=np.empty((rows.size, 0)),
        )
        return points, scale.forward(getattr(self.data, scale.quantity)[rows, columns])


def _sides(data: Detectors, up: int, down: int) -> tuple[range, range]:
    return range(up, -1, -1)[:_NEAR], range(down, data.position.size)[:_NEAR]


def gaps_containing(data: Detectors, distance: np.ndarray) -> Iterator[Gap]:
    """The gaps that hold these rising distances, in order, each with its share of them."""
    interval = data.interval
    owner = np.searchsorted(data.distance[1:-1], distance, side="right")
    for up in np.unique(owner):
        yield Gap(data, *_sides(data, up, up + 1), distance[owner == up], interval)


def left_out(data: Detectors, step: int = 1) -> dict[int, Gap]:
    """For each inner station, the gap that opens without those under `step` stations from it."""
    interval = data.interval
    return {
        k: Gap(data, *_sides(data, k - step, k + step), data.distance[[k]], interval)
        for k in range(step, data.position.size - step)
    }


def spacing(data: Detectors) -> float:
    """The mean distance from one station to the next."""
    return float(data.distance[-1] / (data.position.size - 1))


def direction_of(data: Detectors) -> str:
    return "increasing" if data.position[-1] > data.position[0] else "decreasing"
