"""Vectors of WIDTH numbers, as a type in kernels, with Python's operators and numpy's indexing.

The compiler's own vectors run only along a loop. These can as well hold one number for each of
several problems. A number that meets a vector is repeated, so one function serves for both.
"""

from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .routines import primitive

WIDTH = 8

# For annotations in kernels. These types exist only in compiled code, so mypy cannot know them.
Lanes: TypeAlias = Any  # a vector with a number in each of its WIDTH lanes, or one number for all
RowView: TypeAlias = Any  # what `row` returns
Records: TypeAlias = Any  # a structured array or one entry of it, whose fields are attributes


@primitive
def row(array: np.ndarray, start: int, stride: int) -> RowView:
    """The memory of an array of floats from its entry `start` on, seen as (cell, member).

    `row[i, member]` is one number. `row[i]` is the vector that begins at cell i. With `stride`
    members it spans WIDTH / stride cells, so the array must have room beyond the last.
    """


@primitive
def lane_indices() -> Lanes:
    """The vector 0, 1, 2 and so on."""


@primitive
def where(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """a if condition else b, entry by entry."""


@primitive
def any_lane(condition: Lanes) -> bool:  # type: ignore[empty-body]
    """Whether it holds in at least one lane."""


@primitive
def pairs_at(table: np.ndarray, indices: Lanes) -> tuple[Lanes, Lanes]:  # type: ignore[empty-body]
    """table[indices] and table[indices + 1], with one read for each pair."""


@primitive
def smaller(a: Lanes, b: Lanes) -> Lanes:
    """a if a < b else b."""


@primitive
def larger(a: Lanes, b: Lanes) -> Lanes:
    """a if a > b else b."""


@primitive
def sqrt(x: Lanes) -> Lanes:
    """Of a number, or of each in a vector."""


@primitive
def bits(x: Lanes) -> Lanes:
    """The integer with the bit pattern of a float."""


@primitive
def from_bits(pattern: Lanes) -> Lanes:
    """The inverse of `bits`."""


@primitive
def call(kernel: partial, index: int) -> None:
    """Call another kernel, with `index` as its last argument; see `call_compiled`."""
