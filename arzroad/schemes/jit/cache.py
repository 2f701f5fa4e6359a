"""The kernels' machine code on disk.

numba's own cache would not do: it misses changes outside a kernel's own file, it runs a damaged
file, and reading it needs all of numba, which takes longer to load than most roads take to solve.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from uuid import uuid4

from . import backend
from .arguments import KernelKind
from .routines import source_of

_JIT = Path(__file__).parent
_CHECKSUM_BYTES = 32


@cache
def _sources_digest(function: Callable) -> bytes:
    """Of this folder, and for a scheme of all its neighbours too."""
    own = Path(function.__code__.co_filename)
    others = own.parent.glob("*.py") if own.parent == _JIT.parent else [own]
    sources = sorted([*_JIT.rglob("*.py"), *others])
    return hashlib.sha256(b"".join(source_of(str(path)) for path in sources)).digest()


def name_of(kind: KernelKind) -> str:
    """The name of a kernel's file and of its entry. Other code would have another."""
    function = kind.function
    described = function.__module__, function.__qualname__, kind.arguments, backend.processor()
    digest = hashlib.sha256(_sources_digest(function) + repr(described).encode()).hexdigest()
    return f"{function.__name__.strip('_')}_{digest[:24]}"


def _paths(name: str) -> list[Path]:
    """Where the kernel may lie, in order of preference."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(chosen, "arzlib")]
    else:
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        folders = [_JIT.parent / "__pycache__", Path(home, "arzlib")]
    return [folder / f"{name}.kernel" for folder in folders]


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def load(name: str) -> bytes | None:
    """None unless the cache has this kernel, whole."""
    for path in _paths(name):
        with suppress(OSError):
            stored = path.read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(name, code):
                return code
    return None


def store(name: str, code: bytes) -> None:
    """If no folder takes it, the next process compiles the kernel again."""
    for path in _paths(name):
        draft = path.with_suffix(f".{uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(name, code) + code)
            draft.replace(path)
            return
        except OSError:
            with suppress(OSError):
                draft.unlink()
