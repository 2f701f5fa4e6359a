"""How a message names an argument: as Python spells it, or as the command line does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


def _in_python(name: str, value: object) -> str:
    return f"`{name}`" if value is None else f"{name}={value!r}"


_spelling: ContextVar[Callable[[str, object], str]] = ContextVar("spelling", default=_in_python)


def argument(name: str, value: object = None) -> str:
    """An argument of a public function, perhaps with a value, as the caller would write it."""
    return _spelling.get()(name, value)


@contextmanager
def spelt_by(spell: Callable[[str, object], str]) -> Iterator[None]:
    """Let `spell` write each `argument` of the messages that are made inside."""
    token = _spelling.set(spell)
    try:
        yield
    finally:
        _spelling.reset(token)
