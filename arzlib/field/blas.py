"""Keeping linear algebra on one thread.

Kriging makes thousands of calls on small matrices. OpenBLAS's threads then mostly wait for each
other, which on a busy machine makes a fit ten times slower.
"""

import ctypes
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

# The wheels of numpy and scipy each bring an OpenBLAS: a module that links it, and its suffix.
_LIBRARIES = {"numpy.linalg._umath_linalg": "64_", "scipy.linalg.cython_blas": ""}


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Other builds of BLAS are left as they are."""
    with ExitStack() as restore:
        for module, suffix in _LIBRARIES.items():
            with suppress(ImportError, OSError, AttributeError):
                library = ctypes.CDLL(import_module(module).__file__)
                get, put = (
                    getattr(library, f"scipy_openblas_{verb}_num_threads{suffix}")
                    for verb in ("get", "set")
                )
                restore.callback(put, get())
                put(1)
        yield
