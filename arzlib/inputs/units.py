"""Quantities with units, converted to SI where they enter."""

import re
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError

if TYPE_CHECKING:
    import pint

SI = {
    "length": "m",
    "time": "s",
    "speed": "m/s",
    "density": "veh/m",
    "flow": "veh/s",
    "number": "1",
}
# YAML writes infinity as .inf
NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|\.?(?:inf(?:inity)?|nan)\b)"
_NUMBER = re.compile(NUMBER, re.IGNORECASE | re.ASCII)
_QUANTITY = re.compile(rf"\s*({NUMBER})(.*)", re.IGNORECASE | re.DOTALL)
# pint would work out any arithmetic, so it is given only names and one-digit powers.
_NAME = r"[^\W\d⁰¹²³⁴-⁹]+"  # it would read superscripts as a power too
_FACTOR = rf"{_NAME}(?:(?:\^|\*\*)-?\d|⁻?[¹²³])?"
_UNIT = re.compile(rf"(?:1?\s*/\s*)?{_FACTOR}(?:(?:\s*[*/]\s*|\s+){_FACTOR}){{0,4}}|1|%")
_PER_SEVERAL = re.compile(rf"({_NAME})(?:\s*/\s*|\s+per\s+)([1-9][0-9]{{0,3}})[\s-]*({_NAME})")
_OLDEST_PINT = (0, 24)
# Loading pint takes longer than most roads take to solve, so the usual units do without it.
_USUAL = {
    "length": {"m": 1.0, "km": 1000.0},
    "time": {"s": 1.0, "min": 60.0, "h": 3600.0},
    "speed": {"m/s": 1.0, "km/h": 1000 / 3600, "mph": 0.44704},
    "density": {"veh/m": 1.0, "veh/km": 1 / 1000},
    "flow": {"veh/s": 1.0, "veh/min": 1 / 60, "veh/h": 1 / 3600},
}


class Measured(float):
    """A number in SI that remembers that it was given with a unit, and of which kind."""

    kind: str

    def __new__(cls, value: float, kind: str = "number") -> "Measured":
        self = super().__new__(cls, value)
        self.kind = kind
        return self


@cache
def _registry() -> "pint.UnitRegistry":
    try:
        import pint

        release = tuple(map(int, re.findall(r"\d+", pint.__version__)[:2]))
        if release and release < _OLDEST_PINT:
            raise ImportError(f"found {pint.__version__}")
        registry: pint.UnitRegistry = pint.UnitRegistry()
        registry.define("vehicle = 1 = veh = vehs = pcu = car")
        registry.define("vph = vehicle / hour")
        registry.define("@alias kilometer_per_hour = kmh = kmph")
    except Exception as error:  # a broken installation fails in any way
        oldest = ".".join(map(str, _OLDEST_PINT))
        raise ImportError(f"units need a working pint, {oldest} or later: {error}") from error
    return registry


@cache
def to_si(unit: str) -> Measured:
    """The SI value of one `unit`, and what kind of quantity it measures."""
    unit = re.sub(r"\bMin", "min", unit.strip())  # to pint, a million inches
    unit = re.sub(r"(?i)\bpc[eu]?s?\b", "veh", unit)  # passenger cars; to pint, pc is a parsec
    unit = re.sub(r"(?i)\bpc[eu]?ph\b", "vph", unit)
    for kind, sizes in _USUAL.items():
        if unit in sizes:
            return Measured(sizes[unit], kind)
    try:
        return _to_si(unit)
    except InputError:
        with suppress(InputError):
            return _to_si(unit.lower())  # as in a header typed with capitals
        raise


def _to_si(unit: str) -> Measured:
    registry, plain, several = _registry(), unit, 1
    if match := _PER_SEVERAL.fullmatch(unit):  # as in veh/5 min
        plain, several = f"{match[1]}/{match[3]}", int(match[2])
    try:
        if len(plain) > 200 or not _UNIT.fullmatch(plain):
            raise ValueError(unit)
        one = registry.Quantity(1 / several, "1" + plain if plain.startswith("/") else plain)
        for kind, target in SI.items():
            if one.is_compatible_with(target) and 0 < (size := one.to(target).magnitude) < np.inf:
                return Measured(size, kind)
    except Exception:  # pint raises many unrelated types
        raise InputError(f"{unit!r:.60} is not a known unit (try m, km/h, veh/km, min)") from None
    raise InputError(f"{unit!r} is not a unit of length, time, speed, density or flow")


def require_kind(given: str, wanted: str) -> None:
    if given != wanted:
        expected = "a bare number" if wanted == "number" else f"a {wanted}, such as {SI[wanted]}"
        raise InputError(f"wrong dimension: expected {expected}, got a {given}")


def is_quantity(value: object) -> bool:
    """Whether `value` is a pint quantity, from any registry."""
    return hasattr(value, "magnitude") and hasattr(value, "units")


def to_number(text: str, mark: str = ".") -> float | None:
    """The number that all of `text` spells with this decimal mark, or else None."""
    plain = text.strip().lower().replace("\N{MINUS SIGN}", "-").replace(mark, ".")
    if not _NUMBER.fullmatch(plain):
        return None
    return float(plain.replace(".i", "i").replace(".n", "n"))


def looks_numeric(text: str) -> bool:
    return _QUANTITY.fullmatch(text) is not None


def number(value: Any, kind: str | None = None) -> float:
    """Read a number, text such as "100 km/h", or a pint quantity. Units give a `Measured`."""
    unit = ""
    if is_quantity(value):
        value, unit = value.magnitude, f"{value.units:D}"
    elif isinstance(value, str):
        match = _QUANTITY.fullmatch(value.replace("\N{MINUS SIGN}", "-"))
        if re.match(r"\s*[-+]?\d+,\d", value):
            raise InputError(f"{value!r} has a comma; write numbers with a decimal point only")
        if match is None:
            raise InputError(f"{value!r} is not a number")
        value, unit = to_number(match[1]), match[2].strip()
    if not isinstance(value, Measured):
        try:
            if isinstance(value, bool):
                raise TypeError
            value = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"expected a number, got {value!r:.60}") from None
    if np.isnan(value):
        raise InputError("NaN is not a usable number")
    if unit:
        one = to_si(unit)
        value = value * one if one.kind == "number" else Measured(value * one, one.kind)
    if kind is not None and isinstance(value, Measured):
        require_kind(value.kind, kind)
    return value


def numbers(values: Any) -> tuple[np.ndarray, str | None]:
    """Read a list of numbers: their SI values, and their kind if they came with units."""
    kind: str | None = None
    if is_quantity(values):
        one = to_si(f"{values.units:D}")
        values, kind = np.asarray(values.magnitude) * float(one), one.kind
    if not (isinstance(values, np.ndarray) and values.dtype.kind in "fiu"):
        listed = np.iterable(values) and not isinstance(values, str)
        values = [number(value) for value in (values if listed else [values])]
        kind = common_kind(values)
    array = np.array(values, dtype=float, ndmin=1)
    if array.ndim != 1 or array.size == 0:
        raise InputError("expected a flat list with at least one number")
    if not np.isfinite(array).all():
        raise InputError("every number must be finite")
    return array, None if kind == "number" else kind


def needs_unit(value: float) -> bool:
    """Zero and infinity mean the same in every unit."""
    return not isinstance(value, Measured) and value != 0 and bool(np.isfinite(value))


def common_kind(values: list[float]) -> str | None:
    kinds = sorted({value.kind for value in values if isinstance(value, Measured)})
    if len(kinds) > 1:
        raise InputError(f"wrong dimension: mixes {' and '.join(kinds)}")
    if kinds and any(map(needs_unit, values)):
        raise InputError("mixes bare numbers and units; give every number a unit")
    return kinds[0] if kinds else None
