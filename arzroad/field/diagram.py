"""The fundamental diagram in an engineer's figures, and what the readings show of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from arzlib.model import Model

from .detectors import CONGESTED_BELOW, Detectors
from .stretch import fixed_settings

_SUSTAINED = 300.0  # s; over less, chance alone lifts a flow past the capacity
_FEWEST = 12  # readings, that show a kind of traffic
_LEAST_JAM_SHARE, _MOST_SPEED_RATIO = 0.15, 2.0


def figures_of(model: Model) -> dict[str, float]:
    """In SI. The wave speed is that of the front of a standing jam that discharges at capacity."""
    density = np.linspace(0, model.rho_max, 4001)
    flow = density * model.veq(density)
    capacity, critical, jam = float(flow.max()), float(density[flow.argmax()]), float(density[-1])
    return {
        "free_speed": float(model.veq(0.0)),
        "capacity": capacity,
        "critical_density": critical,
        "jam_density": jam,
        "wave_speed": capacity / (jam - critical),
    }


def with_values(model: Model, parameters: Mapping[str, Any]) -> Model:
    """Of numbers or of rows of them. A drawn `peak` may have passed the jam density."""
    if "peak" in parameters:
        parameters = {**parameters, "peak": np.minimum(parameters["peak"], 0.99)}
    return replace(model, **parameters)


def model_of(parameters: Mapping[str, Any]) -> Model:
    return with_values(Model(**fixed_settings(parameters)), parameters)


def sustained(data: Detectors, values: np.ndarray) -> np.ndarray:
    """Means over five minutes, as (period, station). NaN where most readings are missing."""
    periods = pd.DataFrame(values).groupby((data.time - data.time[0]) // _SUSTAINED)
    counts = periods.count()
    return periods.mean().where(counts >= counts.max() / 2).to_numpy()


@dataclass(frozen=True, eq=False)
class Readings:
    """What a table shows of the diagram, with no model."""

    data: Detectors

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        occupied = self.data.density > 0  # an empty road has no speed, whatever is reported
        return self.data.density[occupied], self.data.speed[occupied]

    @cached_property
    def flows(self) -> np.ndarray:
        flows = sustained(self.data, self.data.density * self.data.speed)
        return flows[np.isfinite(flows)]

    @cached_property
    def free_speed(self) -> float | None:
        """The speed of the lightest traffic, unless that may be congested too."""
        density, speed = self._pairs
        light = density <= np.quantile(density, 0.25)
        found = float(np.median(speed[light]))
        sparse = np.median(density[light]) < 0.15 * np.quantile(density, 0.99)
        # In a jam the lightest traffic has the highest flows, and on a free road the lowest.
        flow = self.data.density * self.data.speed
        low_flow = flow < 0.8 * np.nanquantile(sustained(self.data, flow), 0.95, axis=0)
        has_room = low_flow[self.data.density > 0][light].mean() > 0.5
        return found if sparse or found > (40 if has_room else 70) / 3.6 else None

    @cached_property
    def _jammed(self) -> np.ndarray:
        density, speed = self.data.density, self.data.speed
        if self.free_speed is None:
            return (speed < CONGESTED_BELOW) & (density > 0)
        # Slow traffic that is not dense is held up by something else, such as snow.
        return (speed < 0.6 * self.free_speed) & (density * self.free_speed > self.least_capacity)

    @property
    def has_jams(self) -> bool:
        return bool(self._jammed.sum() >= _FEWEST)

    def misfit(self, speed: np.ndarray) -> np.ndarray:
        """Of a diagram's speeds, weighted so that much free flow does not drown a few jams."""
        share = self._jammed.sum() / self._pairs[0].size if self.has_jams else 1
        weight = np.sqrt(max(1, _LEAST_JAM_SHARE / share))
        return np.where(self._jammed, weight, 1) * (speed - self.data.speed)

    @cached_property
    def least_capacity(self) -> float:
        """The diagram runs through the cloud of readings, so some flows may lie a little above."""
        usual, high = np.quantile(self.flows, [0.75, 0.95])
        return float(max(usual, high / 1.1, 1e-6))

    @cached_property
    def least_jam_density(self) -> float:
        in_jams = np.quantile(self.data.density[self._jammed], 0.9) if self.has_jams else 0
        return float(max(np.quantile(self._pairs[0], 0.98), in_jams))

    def contradictions(self, parameters: Mapping[str, float]) -> list[str]:
        """Where a diagram is far from the measured speeds, each as a clause."""
        model, density, speed, found = model_of(parameters), self.data.density, self.data.speed, []
        for kind, which in (("free", ~self._jammed & (density > 0)), ("congested", self._jammed)):
            if which.sum() >= max(_FEWEST, 0.05 * self._pairs[0].size):
                # The metre a second keeps a standstill from counting as infinitely far off.
                ratio = (model.veq(density[which]).mean() + 1) / (speed[which].mean() + 1)
                if not 1 / _MOST_SPEED_RATIO < ratio < _MOST_SPEED_RATIO:
                    found.append(f"in {kind} traffic it gives {ratio:.2g} times the measured speed")
        return found
