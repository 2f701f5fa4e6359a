"""Arithmetic without branches, for numbers and `vectors` alike."""

import math
from collections.abc import Callable

import numpy as np

from .routines import inline
from .vectors import WIDTH, Lanes, bits, from_bits, larger, smaller, where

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


@inline
def clip(x: float, low: float, high: float) -> float:
    """x within [low, high]; `low` if x is NaN."""
    return smaller(larger(x, low), high)


@inline
def total(vector: Lanes) -> float:
    found = 0.0
    for lane in range(WIDTH):
        found += vector[lane]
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


def _fitted(
    function: Callable[[int], float], low: float, high: float, terms: int
) -> tuple[float, ...]:
    """Coefficients of a polynomial close to a long series, by dropping Chebyshev terms."""
    series = np.polynomial.Polynomial([function(k) for k in range(24)])
    short = series.convert(domain=[low, high], kind=np.polynomial.Chebyshev).truncate(terms)
    return tuple(short.convert(kind=np.polynomial.Polynomial).coef)


# log2((1 + s) / (1 - s)) / s in powers of s^2, and (2^f - 1) / f in powers of f
_LOG2 = _fitted(lambda k: 2 / math.log(2) / (2 * k + 1), 0, (3 - math.sqrt(8)) ** 2, 7)
_EXP2 = _fitted(lambda k: math.log(2) ** (k + 1) / math.factorial(k + 1), -0.5, 0.5, 11)


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """By Horner's rule, for the even and the odd terms side by side. The degree must be even."""
    last = len(coefficients) - 1
    even, odd = coefficients[last] * (x * x) + coefficients[last - 2], coefficients[last - 1]
    for k in range(last - 3, 0, -2):
        even, odd = even * (x * x) + coefficients[k - 1], odd * (x * x) + coefficients[k]
    return even + x * odd


@inline
def log2(x: float) -> float:
    """To a few units of round-off. For x <= 0 it is so low that any power of x comes out as 0."""
    shifted = bits(x) - _SQRT_HALF
    mantissa = from_bits((shifted & MANTISSA) + _SQRT_HALF)
    octave = from_bits((shifted >> MANTISSA_BITS) + bits(_ROUNDER)) - _ROUNDER
    s = (mantissa - 1) / (mantissa + 1)
    return where(x > TINY, octave + s * _polynomial(_LOG2, s * s), x - 1e100)


@inline
def exp2(y: float) -> float:
    """2^y, likewise. It is 0 for y under -1000, and stops growing at 1000."""
    capped = smaller(y, 1000.0)
    rounded = capped + _ROUNDER
    f = capped - (rounded - _ROUNDER)
    result = from_bits(bits(1 + f * _polynomial(_EXP2, f)) + (bits(rounded) << MANTISSA_BITS))
    return where(y > -1000, result, y - y)


@inline
def power(x: float, exponent: float) -> float:
    """x^exponent, to a few units of round-off times |log| of the result. It is 0 for x <= 0."""
    return exp2(exponent * log2(x))


@inline
def scaled_power(x: float, x0: float, y0: float, exponent: float) -> float:
    """y0 (x / x0)^exponent, by a Pade approximant in s = (x - x0) / (x + x0).

    It has a quarter of the operations of `power`. Its relative error is about
    (s max(1, exponent))^7 / 50, which is round-off up to s = 1 / 64.
    """
    change, both, square = x - x0, x + x0, exponent * exponent
    odd = exponent * change * (both * both + (square - 4) * (1 / 15) * (change * change))
    even = both * (both * both + (2 * square - 3) * (1 / 5) * (change * change)) + TINY
    return y0 + y0 * ((odd + odd) / (even - odd))


@inline
def beyond_reach(x: float, x0: float, exponent: float) -> float:
    """Positive where `scaled_power` loses digits. Numbers combine faster than truths do."""
    return abs(x - x0) - (1 / 64) / larger(exponent, 1.0) * (x + x0)
