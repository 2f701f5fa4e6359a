"""Random inputs, seen through their quantile function on the unit interval."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, located
from . import units

# A scipy.stats distribution, samples, or a `Random`. scipy has no public type for the first.
RandomLike: TypeAlias = Any

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_MAX_ATOMS = 10**6
_TAIL = 1 / (1 + np.exp(np.arange(30, 3, -0.25)))
# Probabilities at which result files hold an input's quantiles: even, and closer in the tails.
KNOTS = np.r_[_TAIL, np.arange(6, 123) / 128, 1 - _TAIL[::-1]]


class Atoms(NamedTuple):
    """The values that a discrete input can take. Value k has the probability between two edges."""

    values: np.ndarray
    edges: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray) -> "Atoms":
        distinct, index = np.unique(values.astype(float), return_inverse=True)
        below = np.cumsum(np.r_[0, np.bincount(index, weights)])
        edges = below / below[-1]
        return cls(distinct[np.diff(edges) > 0], np.unique(edges))


def is_distribution(value: object) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


@dataclass(frozen=True, eq=False)
class Random:
    """A random input. A distribution that needs no unit can stand as it is wherever this can.

    Parameters
    ----------
    source : scipy.stats distribution or array_like
        Any distribution with a finite mean, or samples, which stand for their own distribution.
    unit : str, optional
        Of the source's values, such as "veh/km".
    weights : array_like, optional
        How likely each sample is.

    Attributes
    ----------
    support : (float, float)
        The least and the greatest value, in SI.
    kind : str or None
        What the unit measures.

    Examples
    --------
    >>> Random([4, 5, 8], weights=[1, 2, 1]).quantile(np.array([0.1, 0.5, 0.9]))
    array([4., 5., 8.])
    """

    source: RandomLike
    unit: str | None = None
    weights: ArrayLike | None = field(default=None, kw_only=True)
    kind: str | None = field(init=False, repr=False)
    support: tuple[float, float] = field(init=False, repr=False)
    atoms: Atoms | None = field(init=False, repr=False)  # of samples and discrete distributions
    _scale: float = field(init=False, repr=False)

    def __post_init__(self) -> None:
        one = units.to_si(self.unit) if self.unit else units.Measured(1.0)
        kind = None if one.kind == "number" else one.kind
        if is_distribution(self.source):
            if self.weights is not None:
                raise InputError("weights: go with a list of values, not with a distribution")
            low, high = self._checked_support()
            listed = self._listed(low, high) if _is_discrete(self.source) else None
        else:
            with located("samples: "):
                values, own_kind = units.numbers(self.source)
            if own_kind and self.unit:
                raise InputError("the samples carry units already; leave `unit` out")
            with located("weights: "):
                listed = values, _read_weights(self.weights, values.size)
            possible = values[listed[1] > 0]
            kind, low, high = kind or own_kind, possible.min(), possible.max()
        atoms = listed and Atoms.of(listed[0] * one, listed[1])
        support = float(low * one), float(high * one)
        vars(self).update(kind=kind, support=support, atoms=atoms, _scale=float(one))

    def _checked_support(self) -> tuple[float, float]:
        try:
            with np.errstate(all="ignore"):
                low, high = self.source.support()
        except TypeError:
            raise InputError("give the distribution its parameters, as in beta(2, 5)") from None
        if np.ndim(low) or np.isnan(low) or np.isnan(high):
            raise InputError("the distribution's parameters are not valid single numbers")
        unbounded = np.isinf([low, high]).any() and hasattr(self.source, "mean")
        if unbounded and not np.isfinite(self._mean()):
            raise InputError("the distribution has no finite mean, so it has no expansion")
        # scipy builds a bound from location and scale, which can turn 0 into -1e-17.
        return 0.0 if abs(low) < 1e-14 * abs(self._inverse(np.array(0.5))) else low, high

    def _mean(self) -> float:
        with np.errstate(all="ignore"):  # scipy works out the higher moments along with it
            return self.source.mean()

    def _listed(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """The values of a discrete distribution, and their probabilities."""
        law, loc = _unshifted(self.source)
        listing: RandomLike = getattr(law, "dist", law)
        if hasattr(listing, "xk"):
            return listing.xk + loc, listing.pk
        # Only the pmf is asked: in a long tail, scipy's cdf and quantiles can take hours.
        median, mass = self._inverse(np.array(0.5)) - loc, 0.0
        for reach in 2 ** np.arange(4, 21):
            first, last = max(low - loc, median - reach), min(high - loc, median + reach)
            values = np.arange(round(first), min(round(last) + 1, round(first) + _MAX_ATOMS))
            with np.errstate(all="ignore"):
                weights = law.pmf(values)
            before, mass = mass, weights.sum()
            if mass > 1 - 1e-6 and mass - before < 1e-15:
                break
        else:
            if not mass > 1 - 1e-6:
                raise InputError(f"a discrete distribution may have at most {_MAX_ATOMS:,} values")
            if mass < 1 - 1e-12 and np.isinf(high):  # the rest of the tail counts with its mean
                rest = (self._mean() - loc - values @ weights) / (1 - mass)
                return np.r_[values, max(rest, values[-1])] + loc, np.r_[weights, 1 - mass]
        likely = np.cumsum(weights[::-1])[::-1] > 1e-15
        return values[likely] + loc, weights[likely]

    def _inverse(self, probability: np.ndarray, *, from_top: bool = False) -> np.ndarray:
        old, new = ("isf", "iccdf") if from_top else ("ppf", "icdf")
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            # Far out in a tail, some of scipy's root searches warn and still do well enough.
            return getattr(self.source, old if hasattr(self.source, old) else new)(probability)

    def quantile(self, xi: np.ndarray) -> np.ndarray:
        """The input's value at each point `xi` of the unit interval."""
        if self.atoms is None:
            return np.clip(self._scale * self._inverse(xi), *self.support)
        return self.atoms.values[np.searchsorted(self.atoms.edges[1:-1], xi, side="right")]

    @cached_property
    def tabulated(self) -> np.ndarray:
        """The input's value at each of `KNOTS`."""
        if self.atoms is not None:
            return self.quantile(KNOTS)
        upper = self._scale * self._inverse(1 - KNOTS[KNOTS > 0.5], from_top=True)
        values = np.r_[self.quantile(KNOTS[KNOTS <= 0.5]), np.clip(upper, *self.support)]
        return np.maximum.accumulate(values)

    def cell_moments(self, edges: np.ndarray, degree: int) -> np.ndarray:
        """Means of the input times Legendre polynomials, which are orthonormal on each cell in xi.

        Parameters
        ----------
        edges : ndarray, (cells + 1,)
        degree : int

        Returns
        -------
        ndarray, (cells, degree + 1)
        """
        # Integrate piece by piece: between the jumps of a discrete input, or on pieces that
        # shrink toward both ends, where a quantile function is singular.
        if self.atoms is None:
            halvings = 0.5 ** np.arange(1, 50)
            breakpoints = np.r_[halvings, 1 - halvings, np.linspace(0, 1, 8 * degree + 129)]
        else:
            breakpoints = np.r_[self.atoms.edges, np.linspace(0, 1, 8 * degree + 2)]
        breakpoints = np.union1d(edges, breakpoints)
        start, width = breakpoints[:-1, None], np.diff(breakpoints)[:, None]
        offset = width * (1 + _GAUSS_POINTS) / 2
        xi = start + offset
        if self.atoms is None:
            upper = breakpoints[:-1] >= 0.5
            values = np.empty_like(xi)
            values[~upper] = self.quantile(xi[~upper])
            remaining = (1 - start[upper]) - offset[upper]
            values[upper] = self._scale * self._inverse(remaining, from_top=True)
        else:
            values = self.quantile(start + 0 * offset)
        if not np.isfinite(values).all():
            raise InputError(
                "scipy gives no finite quantile far in a tail; truncate the distribution"
            )
        cell = np.searchsorted(edges, breakpoints[:-1], side="right") - 1
        cell_width = np.diff(edges)[cell, None]
        local = 2 * (xi - edges[cell, None]) / cell_width - 1
        weighted = values * (width / cell_width) * _GAUSS_WEIGHTS / 2
        pieces = np.einsum("pq,pqk->pk", weighted, legendre(local, degree))
        return np.add.reduceat(pieces, np.searchsorted(breakpoints, edges[:-1]), axis=0)


def legendre(points: np.ndarray, degree: int) -> np.ndarray:
    """Legendre polynomials with mean square 1 on [-1, 1], along a new last axis."""
    return np.polynomial.legendre.legvander(points, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)


def as_random(value: RandomLike) -> Random:
    return value if isinstance(value, Random) else Random(value)


def _read_weights(weights: ArrayLike | None, count: int) -> np.ndarray:
    if weights is None:
        return np.ones(count)
    shares, kind = units.numbers(weights)
    units.require_kind(kind or "number", "number")
    if shares.size != count:
        raise InputError(f"{shares.size} weights for {count} values")
    if shares.min() < 0 or shares.max() == 0:
        raise InputError("must not be negative, or all zero")
    return shares / shares.max()


def _unshifted(discrete: RandomLike) -> tuple[RandomLike, float]:
    """The distribution without its `loc`, and that. Subtracting it need not give whole numbers."""
    if not hasattr(discrete, "dist"):
        return discrete, 0.0
    count, shapes = discrete.dist.numargs, dict(discrete.kwds)
    loc = shapes.pop("loc", sum(discrete.args[count:]))
    return discrete.dist(*discrete.args[:count], **shapes), float(loc)


def _is_discrete(distribution: RandomLike) -> bool:
    if hasattr(distribution, "ppf"):
        return hasattr(distribution, "pmf")
    # scipy's newer classes all have a pmf, but that of a transformed one recurses for ever, and
    # their base classes are private. A discrete one has an infinite density at each of its values.
    if not (hasattr(distribution, "pmf") and hasattr(distribution, "pdf")):
        return False
    with np.errstate(all="ignore"):
        values = distribution.icdf(np.array([0.23, 0.5, 0.71]))
        return bool(np.isinf(distribution.pdf(values)).all())
