"""The shapes H and U of h = scale H(r) and Veq = v_max U(r), in the forms that kernels need.

A kernel is compiled for one class of each. A hesitation gives H(`value`), its `inverse`, `rho_dh` =
r H' at a given H, and the `sonic` speed for a given v + H. An equilibrium gives U(`speed`) and
`steepness`, -U' / H'. The fields hold an entry for each node, until `at` picks one.

`value` and `inverse` take the `key` of their argument, which is itself unless the class has that
method. It lets a stage cut a long calculation into two loops, whose rounds then overlap better.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np

from . import tabulated
from .jit.routines import inline, method
from .jit.vecmath import TINY, exp2, log2
from .jit.vectors import Lanes, larger, smaller, sqrt, where
from .tabulated import look_up, stretched

at, key, value, inverse, rho_dh, sonic, speed, steepness = map(
    method, ("at", "key", "value", "inverse", "rho_dh", "sonic", "speed", "steepness")
)


class LawArguments(NamedTuple):
    """A density, with what is already known of it."""

    r: float
    h: float  # H
    rho_dh: float  # r H'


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

    def key(self, x: float) -> float:
        return log2(x)

    def value(self, log: float) -> float:
        return exp2(log * self.exponent)

    def inverse(self, log: float) -> float:
        return exp2(log * (1 / self.exponent))


class Power(NamedTuple):
    """H = r^exponent."""

    raised: Identity | Root | Square | Raised

    def at(self, node: int) -> "Power":
        return Power(at(self.raised, node))

    def key(self, x: float) -> float:
        return key(self.raised, x)

    def value(self, r: float) -> float:
        return value(self.raised, r)

    def inverse(self, h: float) -> float:
        return inverse(self.raised, h)

    def rho_dh(self, h: float) -> float:
        return self.raised.exponent * h

    def sonic(self, w: float) -> float:
        return w * (self.raised.exponent / (1 + self.raised.exponent))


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

    def at(self, node: int) -> "Tabulated":
        return Tabulated(self.tables, self.start[node], self.pole[node])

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


HesitationShape: TypeAlias = Power | Triangle | Tabulated
EquilibriumShape: TypeAlias = Complement | Triangle | Tabulated
