"""How kernels are compiled and cached."""

import hashlib
import sys
import threading
import types
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, overload

from ..errors import is_quiet

# "contract" only allows fused multiply-adds. The flags that assume away NaN are never set.
# Kernels allocate nothing; without reference counts (_nrt), loops over arrays in tuples vectorize.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_jit: Any = partial(numba.njit, **_OPTIONS)
routine = _jit(no_cpython_wrapper=True)
inline = _jit(forceinline=True)


def _narrowed(context: Any, option: Any) -> Any:
    """Narrow the type "value or None" to the value's, so that no loop tests it as it runs."""
    exact = option.type if isinstance(option, numba.types.Optional) else option
    return exact(exact), lambda context, builder, signature, arguments: arguments[0]


settled: Any = intrinsic(_narrowed)


@intrinsic
def unaliased(context: Any) -> Any:
    """Promise that what the calling routine writes through one array, it reads through no other.

    Without this a loop that looks up a table is not vectorized, and any other starts with checks.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")

    return numba.types.void(), generate


def method(name: str) -> Any:
    """A function for kernels that calls this method of a named tuple, chosen as they compile."""

    def call(self: Any, x: Any) -> Any:
        return getattr(self, name)(x)

    def choose(self: Any, x: Any) -> Any:
        return getattr(self.instance_class, name)

    overload(call, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(choose)
    return call


_lock = threading.Lock()
_compiled: dict[tuple[Any, ...], Any] = {}


@cache
def _sources_digest() -> bytes:
    here = Path(__file__).parent
    sources = sorted([*here.glob("*.py"), *here.with_name("schemes").glob("*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


class _Announce(event.Listener):
    def __init__(self, what: str) -> None:
        self.pending = f"arzlib: compiling {what}; this takes some seconds and is cached"

    def on_start(self, event: Any) -> None:
        if self.pending and not is_quiet():
            print(self.pending, file=sys.stderr, flush=True)
            self.pending = ""

    def on_end(self, event: Any) -> None:
        pass


def compiled(function: Any, what: str, *arguments: Any) -> Callable[..., Any]:
    """`function` compiled for these arguments' types, from the cache if it is there."""
    signature = tuple(map(numba.typeof, arguments))
    with _lock:
        if (function, signature) not in _compiled:
            # numba notices changes only in the kernel's own file, and two processes that add
            # signatures to one cache index can mix them up. A name of its own solves both.
            digest = hashlib.sha256(_sources_digest() + str(signature).encode()).hexdigest()[:12]
            twin = types.FunctionType(function.__code__, function.__globals__)
            twin.__qualname__ = f"{function.__name__}_{digest}"
            try:
                kernel = _jit(nogil=True, cache=True)(twin)
            except RuntimeError:  # no folder is writable
                kernel = _jit(nogil=True)(twin)
            with event.install_listener("numba:compile", _Announce(what)):
                kernel.compile(signature)
            _compiled[function, signature] = kernel
        return _compiled[function, signature]
