"""The shapes H and U of h = scale H(r) and Veq = v_max U(r), in the forms that kernels need.

A kernel is compiled for one class of each. A hesitation gives H(`value`), its `inverse`, `rho_dh` =
r H' at a given H, and the `sonic` speed for a given v + H. An equilibrium gives U(`speed`) and
`steepness`, -U' / H'. The fields hold an entry for each node, until `at` picks one.

A general power is dear, but from one step or cell to the next its argument seldom changes much. So
`value_near` and `inverse_near` also take a point that is `Known`, and may start from there. They
work on h itself, so that a state at rest is not rounded again and again.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np

from . import tabulated
from .jit.routines import inline, method
from .jit.vecmath import TINY, beyond_reach, power, scaled_power
from .jit.vectors import Lanes, any_lane, larger, smaller, sqrt, where
from .tabulated import look_up, stretched

_LEAST_KNOWN = 1e-5  # a known H is a difference of speeds, so a smaller one has too few digits


class LawArguments(NamedTuple):
    """A density, with what is already known of it."""

    r: float
    h: float  # H
    rho_dh: float  # r H'


class Known(NamedTuple):
    """A point of h = scale H(r)."""

    r: float
    h: float
    scale: float


def _value_anew(shape: tuple, r: float, known: Known) -> float:
    return known.scale * value(shape, r)


def _inverse_anew(shape: tuple, h: float, known: Known) -> tuple[float, float]:
    return inverse(shape, h * (1 / known.scale)), 0.0


at, value, inverse, rho_dh, sonic, speed, steepness = map(
    method, ("at", "value", "inverse", "rho_dh", "sonic", "speed", "steepness")
)
value_near = method("value_near", _value_anew)
inverse_near = method("inverse_near", _inverse_anew)


class Identity(NamedTuple):
    """x to an `exponent` that needs no general power. So are the next two."""

    exponent: float = 1.0

    def at(self, node: int) -> "Identity":
        return Identity(1.0)

    def value(self, x: float) -> float:
        return x

    def inverse(self, y: float) -> float:
        return y


class Root(NamedTuple):
    exponent: float = 0.5

    def at(self, node: int) -> Self:
        return self

    def value(self, x: float) -> float:
        return sqrt(abs(x))

    def inverse(self, y: float) -> float:
        return y * larger(y, 0.0)


class Square(NamedTuple):
    exponent: float = 2.0

    def at(self, node: int) -> Self:
        return self

    def value(self, x: float) -> float:
        return x * x

    def inverse(self, y: float) -> float:
        return sqrt(larger(y, 0.0)) + (y - y)  # which keeps a NaN


class Raised(NamedTuple):
    exponent: Lanes

    def at(self, node: int) -> "Raised":
        return Raised(self.exponent[node])

    def value(self, x: float) -> float:
        return power(x, self.exponent)

    def inverse(self, y: float) -> float:
        return power(y, 1 / self.exponent)

    def value_near(self, r: float, known: Known) -> float:
        h = scaled_power(r, known.r, known.h, self.exponent)
        too_small = smaller(_LEAST_KNOWN * known.scale - known.h, r + known.r)  # unless empty
        is_wrong = larger(beyond_reach(r, known.r, self.exponent), too_small) > 0
        return where(is_wrong, known.scale * value(self, r), h) if any_lane(is_wrong) else h

    def inverse_near(self, h: float, known: Known) -> tuple[float, float]:
        """If the second result is positive, the first is only a lower bound."""
        exponent, too_small = 1 / self.exponent, _LEAST_KNOWN * known.scale - known.h
        most = smaller(0.5, 0.8 * self.exponent)  # the s up to which it is right within 1%
        capped = smaller(h, known.h * ((1 + most) / (1 - most)))
        r = scaled_power(capped, known.h, known.r, exponent)
        excess = larger(beyond_reach(h, known.h, exponent), too_small)
        bound = where(larger(known.h - h, too_small) > 0, 0.0, 0.99 * r)
        return where(excess > 0, bound, r), excess


class Power(NamedTuple):
    """H = r^exponent."""

    raised: Identity | Root | Square | Raised

    def at(self, node: int) -> "Power":
        return Power(at(self.raised, node))

    def value(self, r: float) -> float:
        return value(self.raised, r)

    def inverse(self, h: float) -> float:
        return inverse(self.raised, h)

    def value_near(self, r: float, known: Known) -> float:
        return value_near(self.raised, r, known)

    def inverse_near(self, h: float, known: Known) -> tuple[float, float]:
        return inverse_near(self.raised, h, known)

    def rho_dh(self, h: float) -> float:
        return self.raised.exponent * h

    def sonic(self, w: float) -> float:
        return w * (self.raised.exponent / (1 + self.raised.exponent))


class Singular(NamedTuple):
    """H = r / (1 - r). Its other powers have no closed sonic speed, and are tabulated."""

    unused: float = 0.0

    def at(self, node: int) -> Self:
        return self

    def value(self, r: float) -> float:
        return r / larger(1 - r, 1e-12)

    def inverse(self, h: float) -> float:
        return larger(h, 0.0) / (1 + abs(h))

    def rho_dh(self, h: float) -> float:
        return h * (1 + h)

    def sonic(self, w: float) -> float:
        return (1 + w) - sqrt(abs(1 + w))


@inline
def _hyperbola(shape: "Triangle", r: float) -> float:
    return sqrt(shape.smoothing * shape.smoothing + (r - shape.peak) * (r - shape.peak))


@inline
def _slope(shape: "Triangle", h: float) -> float:
    return h * shape.width - shape.peak / shape.start


class Triangle(NamedTuple):
    """The equilibrium whose flow is a chord of g = hypot(smoothing, r - peak), less g.

    U = 1 - H for H = (slope + peak / g(0)) / width, with the slope (g(r) - g(0)) / r. That H is the
    hesitation at tau = 0, where v + H = 1 throughout and so the sonic speed is a constant.
    """

    peak: Lanes
    smoothing: Lanes
    start: Lanes  # g(0)
    width: Lanes
    critical: Lanes  # U where the flow is greatest

    def at(self, node: int) -> "Triangle":
        return Triangle(
            self.peak[node],
            self.smoothing[node],
            self.start[node],
            self.width[node],
            self.critical[node],
        )

    def value(self, r: float) -> float:
        slope = (r - 2 * self.peak) / (_hyperbola(self, r) + self.start)
        return larger(slope + self.peak / self.start, 0.0) * (1 / self.width)

    def inverse(self, h: float) -> float:
        slope = _slope(self, h)
        return 2 * self.start * self.width * h / larger(1 - slope * slope, TINY)

    def rho_dh(self, h: float) -> float:
        # r over the derivative of `inverse`
        slope = _slope(self, h)
        rise, flatness = self.width * h, larger(1 - slope * slope, 0.0)
        return h * flatness / (flatness + 2 * slope * rise + TINY)

    def sonic(self, w: float) -> float:
        return self.critical

    def speed(self, known: LawArguments) -> float:
        return larger(1 - value(self, known.r), 0.0)

    def steepness(self, known: LawArguments) -> float:
        r, g = known.r, _hyperbola(self, known.r)
        fall = (r - self.peak) * (g + self.start) - (r - 2 * self.peak) * g
        ratio = fall / (g * (g + self.start) * self.width * larger(known.rho_dh, 1e-12))
        return where(r <= 1, smaller(ratio, 1e3), 0.0)


class Complement(NamedTuple):
    """U = 1 - H, for any H."""

    unused: float = 0.0

    def at(self, node: int) -> Self:
        return self

    def speed(self, known: LawArguments) -> float:
        return larger(1 - known.h, 0.0)

    def steepness(self, known: LawArguments) -> float:
        return where(known.r <= 1, 1.0, 0.0)


class Tabulated(NamedTuple):
    """Any H or U."""

    tables: np.ndarray
    start: Lanes  # of each node's table
    pole: Lanes  # 1 if h is infinite at r = 1, and else 0
    has_poles: bool  # at any node

    def at(self, node: int) -> "Tabulated":
        return Tabulated(self.tables, self.start[node], self.pole[node], self.has_poles)

    def value(self, r: float) -> float:
        return look_up(self, tabulated.HESITATION, stretched(self, r))

    def inverse(self, h: float) -> float:
        return look_up(self, tabulated.DENSITY, h)

    def rho_dh(self, h: float) -> float:
        return look_up(self, tabulated.RHO_DH, h)

    def sonic(self, w: float) -> float:
        return look_up(self, tabulated.SONIC, w)

    def speed(self, known: LawArguments) -> float:
        return look_up(self, tabulated.EQUILIBRIUM, stretched(self, known.r))

    def steepness(self, known: LawArguments) -> float:
        return look_up(self, tabulated.SENSITIVITY, stretched(self, known.r))


HesitationShape: TypeAlias = Power | Singular | Triangle | Tabulated
EquilibriumShape: TypeAlias = Complement | Triangle | Tabulated
