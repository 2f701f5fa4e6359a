"""Reading files up to a limit, and writing them so that none is ever half there."""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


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
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        yield temporary
        with open(temporary, "r+b") as stream:
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def require_version(found: object, newest: int) -> None:
    """Refuse a file whose format_version this release cannot read."""
    if isinstance(found, bool) or not hasattr(found, "__index__") or found.__index__() < 1:
        raise InputError(f"format_version: must be a whole number from 1 on, got {found!r}")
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
