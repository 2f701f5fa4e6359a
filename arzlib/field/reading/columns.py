"""One file's columns: finding them by name, and reading their cells into SI."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import InputError, choices, located
from ...inputs import units
from ...io.tables import Row, decimal_mark, name_and_unit, to_number
from ..detectors import CEILINGS
from .stamps import DAY, date_order, read_date, split_stamp

MEASURES = ("density", "speed", "flow", "count")
ROLES = ("time", "date", "position", *MEASURES, "observed")
KINDS = {
    "time": "time",
    "position": "length",
    "density": "density",
    "speed": "speed",
    "flow": "flow",
}
_EXAMPLES = {"time": "s", "position": "m", "density": "veh/km", "speed": "km/h", "flow": "veh/h"}
_NO_READING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "-",
    "--",
    "\N{EN DASH}",
    "\N{EM DASH}",
}
_THOUSANDS = re.compile(r"[1-9]\d?\.\d{3}")
_HEADER_WITHIN = 50
_FARTHEST = 1e12  # in s or m
T = TypeVar("T")


class Layout(NamedTuple):
    """What the user has said of the files."""

    columns: Mapping[str, str]
    units: Mapping[str, str]
    interval: float | None
    dates: str | None
    missing: frozenset[str]


class Times(NamedTuple):
    seconds: np.ndarray
    form: str  # "numbers", "clock times", "dates" or "dates with a time zone"


def _plain(label: str) -> str:
    return " ".join(label.lower().split())


def _roles(cells: list[str], layout: Layout) -> dict[str, list[int]]:
    """The columns of a header row that have each role. A name may leave out its unit."""
    wanted = {role: role for role in ROLES} | {"observed": "% observed"} | dict(layout.columns)
    found = {}
    for role, name in wanted.items():
        exact = [k for k, cell in enumerate(cells) if _plain(cell) == _plain(name)]
        loose = [k for k, cell in enumerate(cells) if name_and_unit(cell)[0] == _plain(name)]
        found[role] = (exact if role in layout.columns else []) or loose or exact
    # A column that the user gave one role does not keep the role of its own name.
    taken = {k for role in layout.columns for k in found[role]}
    kept = {r: ks if r in layout.columns else sorted({*ks} - taken) for r, ks in found.items()}
    return {role: indices for role, indices in kept.items() if indices}


def find_header(rows: list[Row], layout: Layout) -> int | None:
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        roles = _roles(row.cells, layout)
        if "time" in roles and roles.keys() & MEASURES:
            return index
    return None


def with_units(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Where the line under the header holds its units, the header with them, and the other rows."""
    stated = [cell.strip("[]() ").removesuffix("-") for cell in rows[0].cells] if rows else []
    if not stated or any(re.match(r"[-+.]?\d(?!/\D)", cell) for cell in stated):
        return header, rows
    if not any(map(_unit_or_none, stated)):
        return header, rows
    labels = []
    for label, unit in zip_longest(header.cells, stated, fillvalue=""):
        own = name_and_unit(label)[1]
        if unit and own and _unit_or_none(own):
            if _unit_or_none(unit) != _unit_or_none(own):
                raise InputError(f"line {rows[0].line}: gives {label!r} another unit, {unit!r}")
            unit = ""
        labels.append(f"{label} [{unit}]" if unit else label)
    return Row(header.line, labels), rows[1:]


def no_header(rows: list[Row]) -> InputError:
    if not rows:
        return InputError("is empty")
    top = rows[:_HEADER_WITHIN]
    likeliest = max(top, key=lambda row: sum(any(map(str.isalpha, cell)) for cell in row.cells))
    return InputError(
        "needs a header with the column time, and with density, speed, flow or count; line "
        f"{likeliest.line} has {', '.join(likeliest.cells)!r:.400}. Give other names as in "
        "--column 'speed=Avg Speed'"
    )


@dataclass(frozen=True, eq=False)
class Columns:
    """The rows under a header."""

    header: Row
    rows: list[Row]
    layout: Layout

    def __post_init__(self) -> None:
        if not self.rows:
            raise InputError("has a header but no rows")
        width = len(self.header.cells)
        for row in self.rows:
            if any(row.cells[width:]):
                raise InputError(
                    f"line {row.line}: has more cells than the header; decimal commas?"
                )

    @cached_property
    def index(self) -> dict[str, int]:
        roles, line = _roles(self.header.cells, self.layout), self.header.line
        if "time" not in roles or not roles.keys() & MEASURES:  # spoilt by the line of units
            raise no_header([self.header])
        if {"density", "speed"} <= roles.keys():
            roles = {role: ks for role, ks in roles.items() if role not in ("flow", "count")}
        if {"flow", "count"} <= roles.keys():
            del roles["flow" if "count" in self.layout.columns else "count"]
        for role, indices in roles.items():
            if len(indices) > 1:
                raise InputError(f"line {line}: more than one column is named for {role}")
        for role, name in self.layout.columns.items():
            if role not in roles and role not in MEASURES:
                hint = choices(name, self.header.cells)
                raise InputError(f"line {line}: has no column {name!r} for {role}; {hint}")
        for index, count in Counter(ks[0] for r, ks in roles.items() if r != "date").items():
            if count > 1:
                raise InputError(f"line {line}: {self.header.cells[index]!r} is given two roles")
        return {role: indices[0] for role, indices in roles.items()}

    def _cells(self, role: str) -> list[str]:
        index = self.index[role]
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows]

    def _refuse(self, row: int, role: str, cause: str) -> InputError:
        return InputError(f"line {self.rows[row].line}: {role}: {cause}")

    @cached_property
    def _mark(self) -> str:
        cells = dict.fromkeys(cell for role in self.index for cell in self._cells(role))
        pointed = [cell for cell in cells if "." in cell and to_number(cell, ".") is not None]
        flows = {c for role in self.index.keys() & {"flow", "count"} for c in self._cells(role)}
        if pointed and all(cell in flows and _THOUSANDS.fullmatch(cell) for cell in pointed):
            raise InputError(
                f"in {pointed[0]} the point could mark decimals or thousands; "
                "save it with no thousands separators"
            )
        return decimal_mark(cells)

    def _unit(self, role: str) -> float:
        """The SI value of a 1 in this column."""
        label = self.header.cells[self.index[role]]
        if role == "count":
            if self.layout.interval is None:
                raise InputError(
                    f"column {label!r}: a count needs the length of its interval, as in "
                    "--interval '5 min'"
                )
            return 1 / self.layout.interval
        stated, given = name_and_unit(label)[1], self.layout.units.get(role)
        with located(f"column {label!r}: "):
            if not (unit := given or stated):
                example = _EXAMPLES[role]
                counted = ". For vehicles per interval use the role count" * (role == "flow")
                raise InputError(
                    f"has no unit; write it in the header, as in '{role} [{example}]', or give "
                    f"--unit {role}={example}{counted}"
                )
            one = units.to_si(unit.lower())
            units.require_kind(one.kind, KINDS[role])
            other = _unit_or_none(stated or "")  # brackets may also hold a word, as "(Abs)"
            if other and other.kind == one.kind and not np.isclose(other, one, atol=0):
                raise InputError(f"the header says {stated}, but --unit says {given}")
        return float(one)

    def numbers(self, role: str) -> np.ndarray:
        """A column in SI, with NaN where a measure has no reading."""
        cells, optional = self._cells(role), role not in ("time", "position")
        codes = {to_number(code, ".") for code in self.layout.missing} - {None}
        read = {}
        for cell in dict.fromkeys(cells):
            value = to_number(
                cell.removesuffix("%").strip() if role == "observed" else cell, self._mark
            )
            if optional and (cell.lower() in _NO_READING | self.layout.missing or value in codes):
                value = np.nan
            if value is None:
                cause = f"{cell!r:.40} is not a finite number" if cell else "is empty"
                hint = "; cells may hold no units or thousands separators" * cell[:1].isdigit()
                raise self._refuse(cells.index(cell), role, cause + hint)
            read[cell] = value
        values = np.array([read[cell] for cell in cells])
        if role == "observed":
            return values
        kind = "flow" if role == "count" else KINDS[role]
        one, most = self._unit(role), CEILINGS.get(kind, _FARTHEST)
        for row in np.flatnonzero((np.abs(values) > most / one) | (optional & (values < 0))):
            cause = (
                "is negative"
                if optional and values[row] < 0
                else "is beyond any road; check the unit"
            )
            code = f". If it stands for no reading, give --missing={cells[row]}" * optional
            raise self._refuse(int(row), role, f"{cells[row]} {cause}{code}")
        return values * one

    def times(self) -> Times:
        """Numbers as they are; clock times from midnight; dates from the start of the calendar."""
        cells = self._cells("time")
        dated = "date" in self.index
        if to_number(cells[0], self._mark) is not None:
            if dated and len(set(self._cells("date"))) > 1:
                raise self._refuse(0, "time", "beside dates it must be a clock time, such as 16:05")
            return Times(self.numbers("time"), "numbers")
        stamps = self._parsed("time", cells, split_stamp)
        days = [stamps[cell].day for cell in cells]
        if dated:
            dates = self._parsed("date", self._cells("date"), split_stamp)
            days = [
                day or dates[cell].day for day, cell in zip(days, self._cells("date"), strict=True)
            ]
        seconds = np.array([stamps[cell].seconds or 0.0 for cell in cells])
        zoned = stamps[cells[0]].zoned
        for row, cell in enumerate(cells):
            if not cell:
                raise self._refuse(row, "time", "is empty")
            if stamps[cell].seconds is not None and (
                bool(days[row]) != bool(days[0]) or stamps[cell].zoned != zoned
            ):
                raise self._refuse(row, "time", f"{cell!r:.40} is not of the form of the first row")
        order = self.layout.dates or date_order(list(dict.fromkeys(days)))
        day_numbers = self._parsed(
            "date" if dated else "time",
            days,
            lambda day: read_date(day, order).toordinal() if day else 0,
        )
        if not any(days):
            return Times(seconds, "clock times")
        if not days[0] or all(stamp.seconds is None for stamp in stamps.values()):
            raise self._refuse(0, "time", "needs both a date and a clock time in every row")
        seconds += DAY * np.array([day_numbers[day] for day in days])
        return Times(seconds, "dates with a time zone" if zoned else "dates")

    def _parsed(self, role: str, cells: list[str], read: Callable[[str], T]) -> dict[str, T]:
        """Each different cell, read once."""
        found = {}
        for cell in dict.fromkeys(cells):
            try:
                found[cell] = read(cell)
            except InputError as error:
                raise self._refuse(cells.index(cell), role, str(error)) from None
        return found


def _unit_or_none(text: str) -> units.Measured | None:
    try:
        return units.to_si(text.lower())
    except InputError:
        return None
