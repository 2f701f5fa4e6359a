"""One file's columns: finding them by name, and reading their cells into SI."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, choices, located
from ...inputs import units
from ...io.tables import Cells, Columns, Rows, name_and_unit, top_of
from ...io.text import to_number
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
_THOUSANDS = r"[1-9]\d?\.\d{3}"
_FARTHEST = 1e12  # in s or m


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


def _roles(cells: Cells, layout: Layout) -> dict[str, list[int]]:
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


def find_header(rows: Rows, layout: Layout) -> int | None:
    for line, cells in top_of(rows).items():
        roles = _roles(cells, layout)
        if "time" in roles and roles.keys() & MEASURES:
            return line
    return None


def with_units(header: Cells, rows: Rows) -> Cells:
    """The header, with the units of the first of `rows` if that holds units; it is then removed."""
    line, cells = next(iter(rows.items()), (0, ()))
    stated = [cell.strip("[]() ").removesuffix("-") for cell in cells]
    has_numbers = any(re.match(r"[-+.]?\d(?!/\D)", cell) for cell in stated)
    if has_numbers or not any(map(_unit_or_none, stated)):
        return header
    del rows[line]
    labels = []
    for label, unit in zip_longest(header, stated, fillvalue=""):
        own = name_and_unit(label)[1]
        if unit and own and _unit_or_none(own):
            if _unit_or_none(unit) != _unit_or_none(own):
                raise InputError(f"line {line}: gives {label!r} another unit, {unit!r}")
            unit = ""
        labels.append(f"{label} [{unit}]" if unit else label)
    return tuple(labels)


def no_header(rows: Rows) -> InputError:
    if not rows:
        return InputError("is empty")
    line = max(top_of(rows), key=lambda k: sum(any(map(str.isalpha, cell)) for cell in rows[k]))
    return InputError(
        "needs a header with the column time, and with density, speed, flow or count; line "
        f"{line} has {', '.join(rows[line])!r:.400}. Give other names as in "
        "--column 'speed=Avg Speed'"
    )


@dataclass(frozen=True, eq=False)
class Readings(Columns):
    """A table whose columns are known by their roles."""

    layout: Layout

    @cached_property
    def index(self) -> dict[str, int]:
        line, labels = self.line, self.labels
        roles = _roles(labels, self.layout)
        if "time" not in roles or not roles.keys() & MEASURES:  # spoilt by the line of units
            raise no_header({line: labels})
        if {"density", "speed"} <= roles.keys():
            roles = {role: ks for role, ks in roles.items() if role not in ("flow", "count")}
        if {"flow", "count"} <= roles.keys():
            del roles["flow" if "count" in self.layout.columns else "count"]
        for role, indices in roles.items():
            if len(indices) > 1:
                raise InputError(f"line {line}: more than one column is named for {role}")
        for role, name in self.layout.columns.items():
            if role not in roles and role not in MEASURES:
                hint = choices(name, labels)
                raise InputError(f"line {line}: has no column {name!r} for {role}; {hint}")
        for index, count in Counter(ks[0] for r, ks in roles.items() if r != "date").items():
            if count > 1:
                raise InputError(f"line {line}: {labels[index]!r} is given two roles")
        return {role: indices[0] for role, indices in roles.items()}

    @cached_property
    def mark(self) -> str:
        flows = self.index.keys() & {"flow", "count"}
        if (point := self.first_with(".", flows)) and not (
            self.first_with(".", self.index.keys() - flows)
            or self.first_with(".", flows, unless=_THOUSANDS)
        ):
            raise InputError(
                f"in {point} the point could mark decimals or thousands; "
                "save it with no thousands separators"
            )
        return super().mark

    def _unit(self, role: str) -> float:
        """The SI value of a 1 in this column."""
        label = self.labels[self.index[role]]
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
                example = units.CUSTOMARY[KINDS[role]][1]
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

    def in_si(self, role: str) -> np.ndarray:
        """A column, with NaN where a measure has no reading."""
        cells, optional = self.cells[role], role not in ("time", "position")
        gaps = _NO_READING | self.layout.missing if optional else set()
        values = self.numbers(role, gaps, suffix="%" if role == "observed" else "")
        codes = {to_number(code, mark) for code in gaps for mark in (".", self.mark)} - {None}
        values[np.isin(values, np.array(list(codes)))] = np.nan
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
            raise self.refuse(row, role, f"{cells[row]} {cause}{code}")
        return values * one

    def times(self) -> Times:
        """Numbers as they are; clock times from midnight; dates from the start of the calendar."""
        cells = self.cells["time"]
        dated = "date" in self.index
        if to_number(cells[0], self.mark) is not None:
            if dated and len(set(self.cells["date"])) > 1:
                raise self.refuse(0, "time", "beside dates it must be a clock time, such as 16:05")
            return Times(self.in_si("time"), "numbers")
        if "" in cells:
            raise self.refuse(cells.index(""), "time", "is empty")
        days, seconds, zoned = self._parsed("time", cells, split_stamp).T
        seconds, zoned = seconds.astype(float), zoned.astype(bool)
        clocked = np.isfinite(seconds)
        if dated:
            dates = self._parsed("date", self.cells["date"], split_stamp)[:, 0]
            days = np.where(days == "", dates, days)
        has_day = days != ""
        for row in np.flatnonzero(clocked & ((has_day != has_day[0]) | (zoned != zoned[0]))):
            raise self.refuse(
                row, "time", f"{cells[row]!r:.40} is not of the form of the first row"
            )
        order = self.layout.dates or date_order(list(pd.unique(days)))
        day_numbers = self._parsed(
            "date" if dated else "time",
            list(days),
            lambda day: read_date(day, order).toordinal() if day else 0,
        )
        if not has_day.any():
            return Times(seconds, "clock times")
        if not (has_day[0] and clocked.any()):
            raise self.refuse(0, "time", "needs both a date and a clock time in every row")
        seconds = np.nan_to_num(seconds) + DAY * day_numbers.astype(float)
        return Times(seconds, "dates with a time zone" if zoned[0] else "dates")

    def _parsed(self, role: str, cells: list[str], read: Callable[[str], Any]) -> np.ndarray:
        """What `read` makes of each cell. Equal cells are read once."""
        codes, distinct = pd.factorize(np.array(cells, dtype=object))
        found = []
        for cell in distinct:
            try:
                found.append(read(cell))
            except InputError as error:
                raise self.refuse(cells.index(cell), role, str(error)) from None
        return np.array(found, dtype=object)[codes]


def _unit_or_none(text: str) -> units.Measured | None:
    try:
        return units.to_si(text.lower())
    except InputError:
        return None
