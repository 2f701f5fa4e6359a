"""Calling a kernel, which is first compiled or read from the cache."""

import ctypes
import functools
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ...errors import is_quiet
from . import backend, cache
from .arguments import KernelKind, Words

_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_int64)
_POLL_SECONDS = 0.05

_lock = threading.Lock()
_addresses: dict[KernelKind, int] = {}
# A child that was forked in the middle of a compile would wait for its end forever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def call_compiled(
    function: Callable, what: str, *arguments: object, is_stopped: Callable[[], Any] = lambda: False
) -> None:
    """Call `function`, compiled for these arguments' kinds. It hands its results back in arrays.

    `what` names it while it compiles, and `is_stopped` lets another thread cancel that.

    An argument may hold another kernel, as a `functools.partial` that lacks one integer. That one
    is compiled and cached apart, so this one's code does not depend on its arguments' kinds.
    """
    words = Words(functools.partial(function, *arguments))
    with _lock:
        if missing := [kind for kind in words.kernels.values() if kind not in _addresses]:
            _load(missing, what, is_stopped)
    filled = words.with_addresses(_addresses)
    address, distance = filled[words.start : words.start + 2].tolist()
    if _Entry(address)(filled[words.start + 1 + distance :].ctypes.data, 0):
        raise RuntimeError(f"the compiled code of {what} failed; please report this")


@functools.cache
def _engine() -> Any:
    """It owns the machine code, and so stays for as long as the process."""
    import llvmlite.binding as llvm

    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), backend.target_machine())


def _load(kinds: Iterable[KernelKind], what: str, is_stopped: Callable[[], Any]) -> None:
    from llvmlite.binding import ObjectFileRef

    names = {kind: cache.name_of(kind) for kind in kinds}
    codes = {name: cache.load(name) for name in names.values()}
    if absent := {kind: name for kind, name in names.items() if codes[name] is None}:
        if not is_quiet():
            message = f"arzlib: compiling {what}; this takes some seconds and is cached"
            print(message, file=sys.stderr, flush=True)
        codes |= _compile(absent, is_stopped)
    for kind, name in names.items():
        _engine().add_object_file(ObjectFileRef.from_data(codes[name]))
        _engine().finalize_object()
        _addresses[kind] = _engine().get_function_address(name)


def _compile(names: dict[KernelKind, str], is_stopped: Callable[[], Any]) -> dict[str, bytes]:
    """LLVM works on one kernel while numba translates the next."""
    from . import frontend

    def check() -> None:
        if is_stopped():
            raise CancelledError

    with ExitStack() as stack:
        jobs = {}
        for kind, name in reversed(names.items()):  # the outermost, which are longest, first
            jobs[name] = _Backend(frontend.translate(kind, name, check), name)
            stack.callback(jobs[name].stop)
        codes = {}
        for name, job in jobs.items():
            codes[name] = job.result(check)
            cache.store(name, codes[name])
    return codes


class _Backend:
    """`backend` in a process of its own, since nothing can interrupt LLVM but to end that."""

    def __init__(self, modules: list[str], entry: str) -> None:
        import llvmlite

        self.job = modules, entry
        self.process: Any = None
        with suppress(OSError):
            self.process = subprocess.Popen(
                [sys.executable or "", "-I", "-S", backend.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            pickle.dump((str(Path(llvmlite.__file__).parents[1]), *self.job), self.process.stdin)
            self.process.stdin.flush()

    def result(self, check: Callable[[], None]) -> bytes:
        code = b""
        while self.process and self.process.returncode is None:
            check()
            with suppress(subprocess.TimeoutExpired):
                code = self.process.communicate(timeout=_POLL_SECONDS)[0]
        if code and self.process.returncode == 0:
            return code
        check()
        # Not every Python can start another. Any other fault will show itself here again.
        return backend.machine_code(*self.job)

    def stop(self) -> None:
        if self.process:
            with suppress(OSError), self.process:
                self.process.kill()
