"""Marks for the functions that kernels call. They exist only in compiled code."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any


@dataclass(frozen=True, eq=False)
class Routine:
    """`choose` gives the Python function to compile, from the types of the arguments."""

    name: str
    choose: Callable[..., Callable] | None  # None for a primitive
    is_inlined: bool = True

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"{self.name} can only be called from a kernel")

    @property
    def _numba_type_(self) -> object:
        """numba asks for this when it meets the routine in a function that it compiles."""
        from . import frontend

        return frontend.type_of_routine(self)


@cache
def source_of(path: str) -> bytes:
    """As it was when first asked for. The marks ask at import, since a file may change after it."""
    return Path(path).read_bytes()


def routine(function: Callable) -> Callable:
    """This function stays apart, so its loops are optimized without regard to its callers'."""
    source_of(function.__code__.co_filename)
    return Routine(function.__name__, lambda *_: function, is_inlined=False)


def inline(function: Callable) -> Callable:
    """This function is copied into each caller."""
    source_of(function.__code__.co_filename)
    return Routine(function.__name__, lambda *_: function)


def primitive(declaration: Callable) -> Callable:
    """The function of the same name in `frontend.primitives` generates this one's code."""
    return Routine(declaration.__name__, None)


def method(name: str, otherwise: Any = None) -> Callable:
    """A function that calls this method of a named tuple, chosen as the kernel compiles.

    If the tuple has none, it calls `otherwise`.
    """
    return Routine(name, lambda owner, *_: getattr(owner.instance_class, name, otherwise))
