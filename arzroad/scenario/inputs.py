"""The distributions that a file can name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from arzlib.errors import InputError, choices, located
from arzlib.inputs import units
from arzlib.inputs.distributions import Random

from . import schema
from .tables import Column

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen

_DIMENSIONLESS = ("a", "b", "sigma")
_POSITIVE = ("a", "b", "sigma", "std", "median")


def _scipy(name: str, *shape: float, loc: float = 0.0, scale: float) -> "rv_frozen":
    from scipy import stats  # only a file that names a distribution waits for this import

    return getattr(stats, name)(*map(float, shape), loc=float(loc), scale=float(scale))


def _uniform(low: float, high: float) -> "rv_frozen":
    return _scipy("uniform", loc=low, scale=high - low)


def _normal(mean: float, std: float, low: float = -np.inf, high: float = np.inf) -> "rv_frozen":
    if np.isinf([low, high]).all():
        return _scipy("norm", loc=mean, scale=std)
    return _scipy("truncnorm", (low - mean) / std, (high - mean) / std, loc=mean, scale=std)


def _lognormal(median: float, sigma: float) -> "rv_frozen":
    if sigma > 10:
        raise InputError("sigma: is the standard deviation of the logarithm, and at most 10")
    return _scipy("lognorm", sigma, scale=median)


def _beta(a: float, b: float, low: float = 0.0, high: float = 1.0) -> "rv_frozen":
    return _scipy("beta", a, b, loc=low, scale=high - low)


def _triangular(low: float, mode: float, high: float) -> "rv_frozen":
    if not low <= mode <= high:
        raise InputError("mode: must lie from low to high")
    return _scipy("triang", (mode - low) / (high - low), loc=low, scale=high - low)


_FAMILIES: dict[str, Callable[..., "rv_frozen"]] = {
    "uniform": _uniform,
    "normal": _normal,
    "lognormal": _lognormal,
    "beta": _beta,
    "triangular": _triangular,
}


def random_input(spec: schema.InputSpec, read_samples: Callable[[str], Column]) -> Random:
    """Errors start with the key, within the input, that they are about."""
    of_basis = {"basis", "level", "tail", "size", "matrix"}
    given = spec.model_dump(exclude_none=True, exclude={"distribution", *of_basis})
    if spec.distribution == "samples":
        if "distribution" not in spec.model_fields_set and not given.keys() & {"values", "table"}:
            raise InputError("distribution: is missing")
        if given.keys() not in ({"values"}, {"values", "weights"}, {"table"}):
            raise InputError(
                "values: samples take `values`, perhaps with `weights`, or else `table`"
            )
        with located("table: " if spec.table else "values: "):
            values, kind = read_samples(spec.table) if spec.table else units.numbers(spec.values)
        return Random(values, unit=units.SI[kind] if kind else None, weights=spec.weights)
    if spec.distribution not in _FAMILIES:
        hint = choices(spec.distribution, [*_FAMILIES, "samples"])
        raise InputError(f"distribution: unknown name {spec.distribution!r}; {hint}")
    family = _FAMILIES[spec.distribution]
    parameters = inspect.signature(family).parameters
    takes = f"a {spec.distribution} distribution takes {', '.join(parameters)}"
    if unknown := given.keys() - parameters.keys():
        raise InputError(f"{min(unknown)}: does not belong here; {takes}")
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


def _parameter(key: str, value: float | str, *, unbounded: bool) -> float:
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
