"""A kernel's arguments, laid out in words of eight bytes, and their kinds.

A number takes one word. An array takes its address, its shape and its strides. A tuple takes the
distance to its own words, and a kernel takes its address and the distance to its arguments. So
passing a named tuple on costs one pointer, however much it holds, and compiles quickly.
"""

import struct
from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np


class ArrayKind(NamedTuple):
    dtype: np.dtype
    ndim: int
    is_contiguous: bool


class TupleKind(NamedTuple):
    cls: type
    fields: tuple


class KernelKind(NamedTuple):
    """All that a kernel's machine code depends on, apart from its source and the processor."""

    function: Callable
    arguments: tuple


def size_of(kind: Hashable) -> int:
    """In words."""
    if isinstance(kind, ArrayKind):
        return 1 + 2 * kind.ndim
    return 2 if kind is partial else 1


class Words:
    """The arguments of a kernel, and those of the kernels among them."""

    def __init__(self, kernel: partial) -> None:
        self._words: list[int] = []
        self._tuples: dict[int, tuple[int, tuple]] = {}  # one that stands twice is laid out once
        self.kernels: dict[int, KernelKind] = {}  # by the word that takes the address
        self.start = self._add_tuple((kernel,))[0]

    def with_addresses(self, addresses: dict[KernelKind, int]) -> np.ndarray:
        words = np.array(self._words, dtype=np.int64)
        words[list(self.kernels)] = [addresses[kind] for kind in self.kernels.values()]
        return words

    def _add_tuple(self, values: tuple) -> tuple[int, tuple]:
        """Returns its first word, and the kinds of its values."""
        kinds: list[Hashable] = []
        own: list[int] = []
        distances, kernels = [], {}
        for value in values:
            if isinstance(value, np.ndarray):
                kinds.append(ArrayKind(value.dtype, value.ndim, value.flags.c_contiguous))
                own += value.ctypes.data, *value.shape, *value.strides
            elif isinstance(value, tuple):
                if id(value) not in self._tuples:
                    self._tuples[id(value)] = self._add_tuple(value)
                start, fields = self._tuples[id(value)]
                kinds.append(TupleKind(type(value), fields))
                distances.append(len(own))
                own.append(start)
            elif isinstance(value, partial):
                start, fields = self._add_tuple(value.args)
                kinds.append(partial)
                kernels[len(own)] = KernelKind(value.func, fields)
                distances.append(len(own) + 1)
                own += 0, start
            else:
                kind, word = _number(value)
                kinds.append(kind)
                own.append(word)
        first = len(self._words)
        for place in distances:
            own[place] -= first + place
        self.kernels |= {first + place: kind for place, kind in kernels.items()}
        self._words += own
        return first, tuple(kinds)


def _number(value: object) -> tuple[type | None, int]:
    if value is None:
        return None, 0
    if isinstance(value, float | np.floating):
        return float, struct.unpack("q", struct.pack("d", value))[0]
    if isinstance(value, bool | np.bool_):
        return bool, int(value)
    if isinstance(value, int | np.integer):
        return int, int(value)
    raise TypeError(f"a kernel cannot take {value!r}")
