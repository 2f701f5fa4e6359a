"""The distributions that a file can name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError, choices, located
from ..inputs import units
from ..inputs.distributions import Random
from . import schema
from .tables import Column

_DIMENSIONLESS = ("a", "b", "sigma")
_POSITIVE = ("a", "b", "sigma", "std", "median")


Quantiles = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class _Distribution:
    """The part of a scipy.stats distribution that `Random` uses.

    Importing scipy.stats would add half again to the time of a small `arzlib run`.
    """

    low: float
    high: float
    from_bottom: Quantiles
    from_top: Quantiles

    def support(self) -> tuple[float, float]:
        return float(self.low), float(self.high)

    def ppf(self, p: np.ndarray) -> np.ndarray:
        return np.clip(self.from_bottom(p), self.low, self.high)

    def isf(self, p: np.ndarray) -> np.ndarray:
        return np.clip(self.from_top(p), self.low, self.high)


def _stretched(low: float, high: float, up: Quantiles, down: Quantiles) -> _Distribution:
    """From the quantiles of a shape on the unit interval, and those of its mirror image."""
    width = high - low
    return _Distribution(low, high, lambda p: low + width * up(p), lambda p: high - width * down(p))


def _uniform(low: float, high: float) -> _Distribution:
    return _stretched(low, high, np.asarray, np.asarray)


def _normal(mean: float, std: float, low: float = -np.inf, high: float = np.inf) -> _Distribution:
    from scipy.special import log_ndtr, ndtri_exp

    def standard(p: np.ndarray, a: float, b: float) -> np.ndarray:
        if a > 0:  # only the lower tail has its probabilities to full precision
            return -standard(1 - p, -b, -a)
        with np.errstate(divide="ignore"):
            return ndtri_exp(np.logaddexp(np.log1p(-p) + log_ndtr(a), np.log(p) + log_ndtr(b)))

    a, b = (low - mean) / std, (high - mean) / std
    return _Distribution(
        low,
        high,
        lambda p: mean + std * standard(p, a, b),
        lambda p: mean - std * standard(p, -b, -a),
    )


def _lognormal(median: float, sigma: float) -> _Distribution:
    if sigma > 10:
        raise InputError("sigma: is the standard deviation of the logarithm, and at most 10")
    log = _normal(np.log(median), sigma)
    return _Distribution(0, np.inf, lambda p: np.exp(log.ppf(p)), lambda p: np.exp(log.isf(p)))


def _beta(a: float, b: float, low: float = 0.0, high: float = 1.0) -> _Distribution:
    from scipy.special import betaincinv

    return _stretched(low, high, partial(betaincinv, a, b), partial(betaincinv, b, a))


def _triangular(low: float, mode: float, high: float) -> _Distribution:
    if not low <= mode <= high:
        raise InputError("mode: must lie from low to high")

    def shape(peak: float, p: np.ndarray) -> np.ndarray:
        return np.where(p < peak, np.sqrt(p * peak), 1 - np.sqrt((1 - p) * (1 - peak)))

    peak = (mode - low) / (high - low)
    return _stretched(low, high, partial(shape, peak), partial(shape, 1 - peak))


_FAMILIES: dict[str, Callable[..., _Distribution]] = {
    "uniform": _uniform,
    "normal": _normal,
    "lognormal": _lognormal,
    "beta": _beta,
    "triangular": _triangular,
}


def random_input(spec: schema.Input, read_samples: Callable[[str], Column]) -> Random:
    """Errors start with the key, within the input, that they are about."""
    given = spec.model_dump(exclude_none=True, exclude={"distribution", "level", "basis"})
    if spec.distribution == "samples":
        if given.keys() not in ({"values"}, {"table"}):
            raise InputError("values: samples take either `values` or `table`, and nothing else")
        with located(f"{next(iter(given))}: "):
            values, kind = read_samples(spec.table) if spec.table else units.numbers(spec.values)
        return Random(values, unit=units.SI[kind] if kind else None)
    if spec.distribution not in _FAMILIES:
        hint = choices(spec.distribution, [*_FAMILIES, "samples"])
        raise InputError(f"distribution: unknown name {spec.distribution!r}; {hint}")
    family = _FAMILIES[spec.distribution]
    parameters = inspect.signature(family).parameters
    takes = f"a {spec.distribution} distribution takes {', '.join(parameters)}"
    for key in given.keys() - parameters.keys():
        raise InputError(f"{key}: does not belong here; {takes}")
    for key, parameter in parameters.items():
        if key in given:
            with located(f"{key}: "):
                given[key] = _parameter(key, given[key], unbounded=spec.distribution == "normal")
        elif parameter.default is parameter.empty:
            raise InputError(f"{key}: is missing; {takes}")
    bounds = {
        key: given.get(key, parameters[key].default) for key in ("low", "high") if key in parameters
    }
    if bounds and not bounds["low"] < bounds["high"]:
        raise InputError("low: must be below high")
    sized = {key: value for key, value in (given | bounds).items() if key not in _DIMENSIONLESS}
    with located(f"{', '.join(sized)}: "):
        kind = units.common_kind(list(sized.values()))
    return Random(family(**given), unit=units.SI[kind] if kind else None)


def _parameter(key: str, value: Any, *, unbounded: bool) -> float:
    number = units.number(value, "number" if key in _DIMENSIONLESS else None)
    if np.isinf(number) and not (unbounded and key in ("low", "high")):
        raise InputError("must be finite")
    if key in _POSITIVE and number <= 0:
        raise InputError(f"must be positive, got {value}")
    return number


@dataclass(frozen=True)
class LogLinear:
    """median exp(sum of loading times input), as a function of the random inputs."""

    median: float
    loadings: dict[str, float]

    def __call__(self, **inputs: np.ndarray) -> np.ndarray:
        return self.median * np.exp(sum(k * inputs[name] for name, k in self.loadings.items()))
