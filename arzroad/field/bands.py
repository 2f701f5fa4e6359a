"""Bands about a field: a scale on which errors are even, ensembles, and their scores."""

from typing import NamedTuple

import numpy as np
from scipy.special import boxcox, inv_boxcox, ndtri

from .detectors import Detectors, Fields

BAND = 0.9
MEMBERS = 64
BAND_DEVIATIONS = float(ndtri((1 + BAND) / 2))
# Errors of density grow in proportion to it, and those of speed only a little.
POWERS = {"speed": 0.75, "density": 0.0}
_OFFSET = 0.05  # of the typical value, so that a reading of 0 has a logarithm
_HEADROOM = 1.2  # of an estimate, over the highest reading of the fit and of the two ends


class BoxCox(NamedTuple):
    """A Box-Cox transform, after which errors are about equally large at every level."""

    quantity: str
    typical: float
    power: float
    highest: float  # of the readings

    def extended_to(self, ends: Detectors) -> "BoxCox":
        readings = getattr(ends, self.quantity)
        return self._replace(highest=max(self.highest, float(np.nanmax(readings))))

    @property
    def ceiling(self) -> float:
        return _HEADROOM * self.highest

    def forward(self, values: np.ndarray) -> np.ndarray:
        return boxcox(values / self.typical + _OFFSET, self.power)

    def back(self, values: np.ndarray) -> np.ndarray:
        # A wide normal error knows no bounds, but traffic does.
        values = np.clip(values, *self.forward(np.array([0, self.ceiling])))
        return np.maximum(self.typical * (inv_boxcox(values, self.power) - _OFFSET), 0)


def scale_of(data: Detectors, quantity: str) -> BoxCox:
    measured = getattr(data, quantity)
    typical, highest = np.nanmean(measured), np.nanmax(measured)
    return BoxCox(quantity, max(float(typical), 1e-6), POWERS[quantity], float(highest))


def normal_scores(count: int = MEMBERS) -> np.ndarray:
    """Equally likely values of a standard normal error, in an order unrelated to the nodes'."""
    golden = np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
    return ndtri((golden.argsort().argsort() + 0.5) / count)


def perturbed(scale: BoxCox, centre: np.ndarray, deviation: np.ndarray | float) -> np.ndarray:
    """An ensemble along the last axis. A member that errs toward fast errs toward sparse."""
    centre = np.tile(centre, max(1, MEMBERS // centre.shape[-1]))
    sign = 1 if scale.quantity == "speed" else -1
    return scale.back(centre + sign * deviation * normal_scores(centre.shape[-1]))


def covering_std(errors: np.ndarray) -> float:
    """The standard deviation of the normal distribution whose band holds its share of `errors`."""
    return max(float(np.nanquantile(np.abs(errors), BAND)) / BAND_DEVIATIONS, 1e-4)


def uncorrected_error(data: Detectors, model: Fields, quantity: str) -> tuple[BoxCox, float]:
    """A quantity's scale, and on it the size of the error of `model` as (time, position, 1)."""
    measured, scale = getattr(data, quantity), scale_of(data, quantity)
    errors = scale.forward(measured) - scale.forward(model[quantity][..., 0])
    if data.position.size == 2:  # one end is given to the model, so only the other one tells
        return scale, max(map(covering_std, errors.T))
    return scale, covering_std(errors[:, 1:-1])


def uncorrected(scale: BoxCox, deviation: float, ends: Detectors, field: np.ndarray) -> np.ndarray:
    """An ensemble about a model's field, (time, distance, node), with its plain error."""
    members = perturbed(scale.extended_to(ends), scale.forward(field), deviation)
    # Errors that are even on the scale are skewed off it, and must not move the model's mean.
    return with_mean(members, field.mean(axis=-1))


def with_mean(members: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """An ensemble along the last axis, scaled so that it has this mean."""
    return members * (mean / np.maximum(members.mean(axis=-1), 1e-300))[..., None]


def summary(members: np.ndarray) -> dict[str, np.ndarray]:
    """The mean, the standard deviation and the band of an ensemble along the last axis."""
    mean = members.mean(axis=-1)
    low, high = np.quantile(members, [(1 - BAND) / 2, (1 + BAND) / 2], axis=-1, method="hazen")
    # Where nearly all members stand at 0, the few others can lift the mean out of the band.
    low, high = np.minimum(low, mean), np.maximum(high, mean)
    return {"mean": mean, "std": members.std(axis=-1), "low": low, "high": high}


def rmse(values: np.ndarray, measured: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean((values - measured) ** 2)))


def holds(members: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Which readings lie inside the band of an ensemble along the last axis."""
    stated = summary(members)
    return (stated["low"] <= measured) & (measured <= stated["high"])
