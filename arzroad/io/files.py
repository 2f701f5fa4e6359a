"""Reading files up to a limit, and writing them so that none is ever half there."""

import io
import os
import secrets
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from arzlib.errors import InputError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, if it has at most `limit` bytes."""
    try:
        with open(path, "rb") as stream:
            raw = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(raw) > limit:
        raise InputError(f"is larger than the limit of {limit / 2**20:g} MiB")
    return raw


def require_writable(path: Path) -> None:
    """Refuse an output that could not be written, before any work is spent on it."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: exists and is not a regular file")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written, as {folder} is not a writable folder")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` only if all goes well."""
    require_writable(Path(path))
    target = Path(path).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    try:
        yield temporary
        with open(temporary, "r+b") as stream:
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    except OSError as error:  # which names the temporary file, or none
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


class DeferredErrorFile(io.RawIOBase):
    """A file for HDF5, which can crash once a write has failed. This one never fails.

    It keeps the first `error`, and from then on only small writes, in memory, since the library
    may read its own bookkeeping again.
    """

    def __init__(self, stream: io.FileIO) -> None:
        self.stream, self.position, self.size = stream, 0, 0
        self.error: BaseException | None = None
        self.unwritten: dict[int, bytes] = {}

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self.position, os.SEEK_END: self.size}
        self.position = origins[whence] + offset
        return self.position

    def truncate(self, size: int | None = None) -> int:
        self.size = self.position if size is None else size
        try:
            self.stream.truncate(self.size)
        except OSError as error:
            self.error = self.error or error
        return self.size

    def write(self, data: "ReadableBuffer") -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            self.stream.seek(self.position)
            while rest and not self.error:
                rest = rest[self.stream.write(rest) :]
        except OSError as error:
            self.error = error
        if rest and len(whole) <= 2**14:
            self.unwritten[self.position] = bytes(whole)
        self.position += len(whole)
        self.size = max(self.size, self.position)
        return len(whole)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        self.stream.seek(self.position)
        found = self.unwritten.get(self.position) or self.stream.read(len(view))
        view[:] = found[: len(view)].ljust(len(view), b"\0")
        self.position += len(view)
        return len(view)


def write_deferring_errors(path: str | Path, write: Callable[[DeferredErrorFile], object]) -> None:
    """Let a library write a file, and raise a full disk or an interrupt once it has finished."""
    with replacing(path) as temporary, io.FileIO(temporary, "w+") as stream:
        file = DeferredErrorFile(stream)
        # Signals are raised on the main thread. Inside the library they would be swallowed.
        with ThreadPoolExecutor(1) as pool:
            try:
                pool.submit(write, file).result()
            except BaseException as error:
                # An interrupt outranks a failed write, which outranks what the library made of it.
                if file.error is None or not isinstance(error, Exception):
                    file.error = error
        if file.error:
            raise file.error


def require_version(found: object, newest: int) -> None:
    """Refuse a file whose format_version this release cannot read."""
    if isinstance(found, bool) or not hasattr(found, "__index__") or found.__index__() < 1:
        raise InputError(f"format_version: must be a whole number from 1 on, got {found!r:.60}")
    if found.__index__() > newest:
        raise InputError(
            f"format_version: {found} is newer than {newest}, the newest that this arzlib reads; "
            "upgrade arzlib"
        )


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path]) -> None:
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        require_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: would overwrite another file of this command")
        taken.add(path.resolve())
