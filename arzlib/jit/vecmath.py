"""Arithmetic without branches, for numbers and `vectors` alike."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .compiler import inline
from .vectors import WIDTH, call_llvm, common, shaped_like

MANTISSA_BITS = 52
MANTISSA = (1 << MANTISSA_BITS) - 1
ONE = 1023 << MANTISSA_BITS
TINY = 1e-300
_LINE = 8  # numbers in a cache line
_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**MANTISSA_BITS  # adding it leaves the nearest integer in the low bits


def aligned_rows(rows: int, length: int, first: int) -> np.ndarray:
    """Rows of at least `length` zeros, whose entry `first` starts a cache line."""
    width = -(-length // _LINE) * _LINE
    memory = np.zeros(rows * width + _LINE)
    start = -(memory.ctypes.data // 8 + first) % _LINE
    return memory[start : start + rows * width].reshape(rows, width)


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return intrinsic(lambda _, x: (shaped_like(target, x)(shaped_like(source, x)), generate))


bits = _reinterpret(types.float64, types.int64)
from_bits = _reinterpret(types.int64, types.float64)


def _where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """a if condition else b, entry by entry."""
    kind = common(condition, a, b)
    return kind(condition, kind, kind), lambda _, builder, __, values: builder.select(*values)


def _sqrt(_: Any, x: Any) -> Any:
    return x(x), lambda _, builder, __, values: call_llvm(builder, "sqrt", *values)


where: Any = intrinsic(_where)
sqrt: Any = intrinsic(_sqrt)


@inline
def smaller(a: Any, b: Any) -> Any:
    return where(a < b, a, b)


@inline
def larger(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


@inline
def clip(x: float, low: float, high: float) -> float:
    """x within [low, high]; `low` if x is NaN."""
    return smaller(larger(x, low), high)


@inline
def total(vector: Any) -> float:
    found = 0.0
    for place in range(WIDTH):
        found += vector[place]
    return found


@inline
def magnitude(x: float) -> int:
    """|x| as an integer that orders the same way, with NaN above infinity.

    A running maximum of these vectorizes, and cannot lose a NaN.
    """
    return bits(abs(x))


@inline
def unmasked(x: float) -> float:
    """x, for `a[i] = unmasked(larger(a[i], b))`.

    Without it that line compiles to a masked store, which some processors run very slowly.
    """
    return x + 0.0


def _fitted(function: Any, low: float, high: float, terms: int) -> tuple[float, ...]:
    """Coefficients of a polynomial close to a long series, by dropping Chebyshev terms."""
    series = np.polynomial.Polynomial([function(k) for k in range(24)])
    short = series.convert(domain=[low, high], kind=np.polynomial.Chebyshev).truncate(terms)
    return tuple(short.convert(kind=np.polynomial.Polynomial).coef)


# log2((1 + s) / (1 - s)) / s in powers of s^2, and (2^f - 1) / f in powers of f
_LOG2 = _fitted(lambda k: 2 / math.log(2) / (2 * k + 1), 0, (3 - math.sqrt(8)) ** 2, 8)
_EXP2 = _fitted(lambda k: math.log(2) ** (k + 1) / math.factorial(k + 1), -0.5, 0.5, 12)


@inline
def _cubic(c: Any, first: int, x: float) -> float:
    return (c[first] + c[first + 1] * x) + (c[first + 2] + c[first + 3] * x) * (x * x)


@inline
def power(x: float, exponent: float) -> float:
    """x^exponent, to a few units of round-off times |log| of the result. It is 0 for x <= 0."""
    shifted = bits(x) - _SQRT_HALF
    mantissa = from_bits((shifted & MANTISSA) + _SQRT_HALF)
    octave = from_bits((shifted >> MANTISSA_BITS) + bits(_ROUNDER)) - _ROUNDER
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    series = _cubic(_LOG2, 0, s2) + _cubic(_LOG2, 4, s2) * ((s2 * s2) * (s2 * s2))
    y = clip(exponent * (octave + s * series), -1000.0, 1000.0)
    rounded = y + _ROUNDER
    f = y - (rounded - _ROUNDER)
    f4 = (f * f) * (f * f)
    series = _cubic(_EXP2, 0, f) + (_cubic(_EXP2, 4, f) + _cubic(_EXP2, 8, f) * f4) * f4
    result = from_bits(bits(1 + f * series) + (bits(rounded) << MANTISSA_BITS))
    return where(x > TINY, result, x - x)
