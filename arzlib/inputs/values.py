"""Values that may be uncertain, and the checks that every part of a problem shares.

A `Value` is one of: a number, with or without a unit; the name of a random input; a distribution
or `Random`, which is an input of its own; or a function of random inputs, taken by name.
"""

import inspect
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cached_property, lru_cache
from types import FunctionType
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..errors import InputError, located
from . import units
from .distributions import Random, is_distribution

Value: TypeAlias = Any
P = TypeVar("P", bound="Part")


class Rule(NamedTuple):
    """What a value measures and which numbers it may be. None may be negative."""

    kind: str
    zero: bool = True
    infinite: bool = False
    below: float = np.inf
    most: float = np.inf
    words: tuple[str, ...] = ()
    varies: bool = False  # may be a table, or a function of position or time

    def check(self, value: Random | float | np.ndarray) -> None:
        if isinstance(value, Random):
            self.check_unit(value.kind)
            low, high = value.support
            if low < 0:
                raise InputError(f"must not be negative, but its distribution reaches {low:g}")
            if high > self.below:
                raise InputError(f"must be below {self.below:g}, but its range reaches {high:g}")
            self.check_most(high)
            return
        low, high = (value, value) if isinstance(value, float) else (value.min(), value.max())
        if np.isnan(low):
            raise InputError("NaN is not a usable number")
        if low < 0 or (low == 0 and not self.zero):
            raise InputError(
                f"must {'not be negative' if self.zero else 'be positive'}, got {low:g}"
            )
        if np.isinf(high) and not self.infinite:
            raise InputError("must be finite")
        if np.isfinite(high) and high >= self.below:
            raise InputError(f"must be below {self.below:g}, got {high:g}")
        self.check_most(high)

    def check_most(self, high: float) -> None:
        if high > self.most:
            raise InputError(f"must lie from 0 to {self.most:g}, but reaches {high:g}")

    def check_unit(self, kind: str | None) -> None:
        if kind is not None:
            units.require_kind(kind, self.kind)

    def read(self, value: Value) -> Value:
        """Bring a value to its stored form, and check what can be checked already."""
        if isinstance(value, str) and value.isidentifier() and not units.looks_numeric(value):
            return value
        if isinstance(value, Table):
            if not self.varies:
                raise InputError("cannot be a table")
            self.check_unit(value.kind)
            if not callable(value.values):
                self.check(value.values)
            return value
        if is_distribution(value):
            value = Random(value)
        elif callable(value):
            return value
        elif not (isinstance(value, Random) or _is_per_node(value)):
            value = units.number(value, self.kind)
        self.check(value)
        return value


def same(one: Value, other: Value) -> bool:
    """Whether two values are equal, be they names, numbers or columns of numbers."""
    numbers = all(isinstance(each, float | np.ndarray) for each in (one, other))
    return np.array_equal(one, other) if numbers else type(one) is type(other) and one == other


def _is_per_node(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2


def uncertain(kind: str, default: Value = MISSING, **limits: Any) -> Value:
    """Declare a dataclass field that holds a `Value`."""
    return field(default=default, metadata={"rule": Rule(kind, **limits)})


class Slot(NamedTuple):
    """One value of a description, with its path, such as "model.tau", and its rule."""

    path: str
    value: Value
    rule: Rule


@dataclass(frozen=True)
class Part:
    """Base of the dataclasses that describe a problem."""

    def __post_init__(self) -> None:
        for spec in fields(self):
            value = getattr(self, spec.name)
            if "rule" in spec.metadata and not (value is None and spec.default is None):
                with located(f"{spec.name}: "):
                    vars(self)[spec.name] = spec.metadata["rule"].read(value)

    def slots(self, prefix: str = "") -> Sequence[Slot]:
        """Every value in this part and the parts inside it."""
        own = self._slots
        return [Slot(prefix + path, value, rule) for path, value, rule in own] if prefix else own

    @cached_property
    def _slots(self) -> tuple[Slot, ...]:
        found = []
        for spec in fields(self):
            value = getattr(self, spec.name)
            if "rule" in spec.metadata and value is not None:
                found.append(Slot(spec.name, value, spec.metadata["rule"]))
            if isinstance(value, Part):
                found += value.slots(f"{spec.name}.")
            elif _is_parts(value):
                for index, part in enumerate(value):
                    found += part.slots(f"{spec.name}[{index}].")
        return tuple(found)

    def substituted(self: P, change: Callable[[Slot], Value], prefix: str = "") -> P:
        """With `change(slot)` in place of every value. A part that this changes is checked anew."""
        changes: dict[str, Value] = {}
        for spec in fields(self):
            path, value = prefix + spec.name, getattr(self, spec.name)
            if isinstance(value, Part):
                changes[spec.name] = value.substituted(change, f"{path}.")
            elif _is_parts(value):
                changes[spec.name] = tuple(
                    part.substituted(change, f"{path}[{index}].")
                    for index, part in enumerate(value)
                )
            elif "rule" in spec.metadata and value is not None:
                changes[spec.name] = change(Slot(path, value, spec.metadata["rule"]))
        if all(_is_unchanged(getattr(self, name), new) for name, new in changes.items()):
            return self
        with located(prefix):
            return replace(self, **changes)


def _is_unchanged(old: Value, new: Value) -> bool:
    return all(map(operator.is_, old, new)) if _is_parts(old) else old is new


def _is_parts(value: object) -> bool:
    return isinstance(value, tuple) and bool(value) and isinstance(value[0], Part)


@dataclass(frozen=True, eq=False)
class Table(Part):
    """A density, speed, flow or capacity at increasing positions or times.

    States are interpolated linearly; a capacity holds until the next point.

    Parameters
    ----------
    points : array_like
        The positions or times, which may have units.
    values : array_like or callable
        One for each point, or a function of random inputs that returns a row for each node.
    scale : float or random, default 1
        A factor on the values.

    Notes
    -----
    Columns with units are stored in SI. `dataclasses.replace` keeps what they measure, so it takes
    bare numbers in their place as SI too.
    """

    points: Value
    values: Value
    scale: Value = uncertain("number", 1.0)
    # What the two columns measure, if they came with units.
    points_kind: str | None = field(default=None, repr=False, kw_only=True)
    kind: str | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        with located("points: "):
            points, points_kind = units.numbers(self.points)
            if (np.diff(points) <= 0).any():
                raise InputError("must increase from each to the next")
        vars(self).update(points=points, points_kind=points_kind or self.points_kind)
        if not callable(self.values):
            with located("values: "):
                values, kind = units.numbers(self.values)
                if values.size != points.size:
                    raise InputError(f"{values.size} values for {points.size} points")
            vars(self).update(values=values, kind=kind or self.kind)


_signature_of_plain = lru_cache(maxsize=32)(inspect.signature)  # it costs more than a small call


def arguments(
    function: Callable[..., Value], known: Mapping[str, Value], skip: int = 0
) -> list[str]:
    """The names that `function` asks for after its first `skip` arguments."""
    try:
        find = _signature_of_plain if isinstance(function, FunctionType) else inspect.signature
        asked = list(find(function).parameters.values())[skip:]
    except ValueError:  # a compiled function that has no signature
        return []
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in asked):
        return [] if isinstance(function, np.vectorize) else list(known)
    return [
        parameter.name
        for parameter in asked
        if parameter.kind is not parameter.VAR_POSITIONAL
        and (parameter.name in known or parameter.default is parameter.empty)
    ]


def call(
    function: Callable[..., Value],
    known: Mapping[str, Value],
    *first: np.ndarray,
    kinds: Sequence[str] = (),
) -> np.ndarray:
    """Call a user's function on arrays, one number at a time if it cannot take arrays.

    A result with a unit is converted to SI. It must measure one of `kinds`, if there are any.
    """
    named = {name: known[name] for name in arguments(function, known, len(first))}
    # The user's own np.vectorize would drop the units.
    plain = function
    if isinstance(function, np.vectorize) and not (function.signature or function.excluded):
        plain = function.pyfunc

    def on_numbers(*args: float, **kwargs: float) -> float:
        try:
            result = plain(*args, **kwargs)
        except (ArithmeticError, ValueError):  # where numpy would give NaN or infinity
            return np.nan
        return in_si(result, kinds)

    def one_by_one() -> np.ndarray:
        return np.vectorize(on_numbers, otypes=[float])(*first, **named)

    with np.errstate(all="ignore"):
        try:
            result = function(*first, **named) if plain is function else one_by_one()
        except (TypeError, ValueError):
            result = one_by_one()
    result = in_si(result, kinds)
    try:
        return np.asarray(result, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"must return numbers or a pint quantity, got {result!r:.60}") from None


def in_si(result: Value, kinds: Sequence[str]) -> Value:
    """What a user's function returned, without its unit."""
    if isinstance(result, list | tuple):
        return [in_si(each, kinds) for each in result]
    if not units.is_quantity(result):
        return result
    result = result.to_base_units()
    one = units.to_si(f"{result.units:C}")
    if kinds and one.kind not in kinds:
        units.require_kind(one.kind, kinds[0])
    return result.magnitude * one
