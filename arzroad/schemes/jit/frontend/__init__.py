"""From Python to LLVM's text, by numba. Only this folder imports numba.

It uses interfaces that numba may change, so pyproject.toml allows only releases that were tried.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

import llvmlite
import numba

from ..arguments import KernelKind


@contextmanager
def _as_tried() -> Iterator[None]:
    try:
        yield
    except (CancelledError, MemoryError):
        raise
    except Exception as error:
        raise ImportError(
            f"arzlib cannot compile its kernels with numba {numba.__version__} and llvmlite "
            f"{llvmlite.__version__}, whose interfaces may differ from those that it was tried "
            "with. Unless you changed a kernel, install versions that it allows: `pip check` names "
            "them."
        ) from error


with _as_tried():
    from . import translation
    from .translation import type_of_routine

__all__ = ["translate", "type_of_routine"]


def translate(kind: KernelKind, entry: str, check: Callable[[], None]) -> list[str]:
    """The modules of a kernel. `check` is called before each routine, and may raise."""
    with _as_tried():
        return translation.modules_of(kind, entry, check)
