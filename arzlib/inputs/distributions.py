"""Random inputs, seen through their quantile function on the unit interval."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, located
from . import units

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_MAX_ATOMS = 10**6


def is_distribution(value: object) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


@dataclass(frozen=True, eq=False)
class Random:
    """A random input: a scipy.stats distribution or a list of samples, in an optional unit.

    Samples stand for their own empirical distribution. A distribution that needs no unit can be
    given as it is wherever a `Random` can.
    """

    source: Any
    unit: str | None = None
    kind: str | None = field(init=False, repr=False)
    support: tuple[float, float] = field(init=False, repr=False)
    _scale: float = field(init=False, repr=False)
    # Sorted values and the probability below each, for samples and discrete distributions.
    _atoms: tuple[np.ndarray, np.ndarray] | None = field(init=False, repr=False)

    def __post_init__(self) -> None:
        one = units.to_si(self.unit) if self.unit else units.Measured(1.0)
        kind = None if one.kind == "number" else one.kind
        if is_distribution(self.source):
            low, high = self._checked_support()
            atoms = self._discrete_atoms() if _is_discrete(self.source) else None
        else:
            with located("samples: "):
                values, own_kind = units.numbers(self.source)
            if own_kind and self.unit:
                raise InputError("the samples carry units already; leave `unit` out")
            kind, low, high = kind or own_kind, values.min(), values.max()
            atoms = np.sort(values), np.linspace(0, 1, values.size + 1)
        support = float(low * one), float(high * one)
        vars(self).update(kind=kind, support=support, _scale=float(one), _atoms=atoms)

    def _checked_support(self) -> tuple[float, float]:
        try:
            with np.errstate(all="ignore"):
                low, high = self.source.support()
        except TypeError:
            raise InputError("give the distribution its parameters, as in beta(2, 5)") from None
        if np.ndim(low) or np.isnan(low) or np.isnan(high):
            raise InputError("the distribution's parameters are not valid single numbers")
        unbounded = np.isinf([low, high]).any() and hasattr(self.source, "mean")
        if unbounded and not np.isfinite(self.source.mean()):
            raise InputError("the distribution has no finite mean, so it has no expansion")
        # scipy builds a bound from location and scale, which can turn 0 into -1e-17.
        return 0.0 if abs(low) < 1e-14 * abs(self._inverse(np.array(0.5))) else low, high

    def _discrete_atoms(self) -> tuple[np.ndarray, np.ndarray]:
        law = getattr(self.source, "dist", self.source)
        first, last = self._inverse(np.array([1e-300, 1 - 1e-15]))
        if hasattr(law, "xk"):
            values = law.xk + (first - law.xk[law.pk > 0][0])
        elif last - first <= _MAX_ATOMS:
            values = np.arange(first, last + 1)
        else:
            raise InputError(f"a discrete distribution may have at most {_MAX_ATOMS:,} values")
        return values.astype(float), np.r_[0, self.source.cdf(values[:-1]), 1]

    def _inverse(self, probability: np.ndarray, *, from_top: bool = False) -> np.ndarray:
        old, new = ("isf", "iccdf") if from_top else ("ppf", "icdf")
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            # Far out in a tail, some of scipy's root searches warn and still do well enough.
            return getattr(self.source, old if hasattr(self.source, old) else new)(probability)

    def quantile(self, xi: np.ndarray) -> np.ndarray:
        """The input's value at each point `xi` of the unit interval."""
        if self._atoms is None:
            return np.clip(self._scale * self._inverse(xi), *self.support)
        values, below = self._atoms
        return self._scale * values[np.searchsorted(below[1:-1], xi, side="right")]

    def cell_moments(self, edges: np.ndarray, degree: int) -> np.ndarray:
        """Means of the input times each Legendre polynomial up to `degree`, on each cell in xi.

        The polynomials are orthonormal on their cell. The shape is (cells, degree + 1).
        """
        # Integrate piece by piece: between the jumps of a discrete input, or on pieces that
        # shrink toward both ends, where a quantile function is singular.
        if self._atoms is None:
            halvings = 0.5 ** np.arange(1, 50)
            cuts = np.r_[halvings, 1 - halvings, np.linspace(0, 1, 8 * degree + 129)]
        else:
            cuts = np.r_[self._atoms[1], np.linspace(0, 1, 8 * degree + 2)]
        cuts = np.union1d(edges, cuts)
        start, width = cuts[:-1, None], np.diff(cuts)[:, None]
        offset = width * (1 + _GAUSS_POINTS) / 2
        xi = start + offset
        if self._atoms is None:
            upper = cuts[:-1] >= 0.5
            values = np.empty_like(xi)
            values[~upper] = self.quantile(xi[~upper])
            remaining = (1 - start[upper]) - offset[upper]
            values[upper] = self._scale * self._inverse(remaining, from_top=True)
        else:
            values = self.quantile(start + 0 * offset)
        cell = np.searchsorted(edges, cuts[:-1], side="right") - 1
        cell_width = np.diff(edges)[cell, None]
        local = 2 * (xi - edges[cell, None]) / cell_width - 1
        weighted = values * (width / cell_width) * _GAUSS_WEIGHTS / 2
        pieces = np.einsum("pq,pqk->pk", weighted, legendre(local, degree))
        return np.add.reduceat(pieces, np.searchsorted(cuts, edges[:-1]), axis=0)


def legendre(points: np.ndarray, degree: int) -> np.ndarray:
    """Legendre polynomials with mean square 1 on [-1, 1], along a new last axis."""
    return np.polynomial.legendre.legvander(points, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)


def as_random(value: Any) -> Random:
    return value if isinstance(value, Random) else Random(value)


def _is_discrete(distribution: Any) -> bool:
    # scipy's newer classes all have a pmf, which is zero for the continuous ones.
    return hasattr(distribution, "pmf") and distribution.pmf(distribution.median()) > 0
