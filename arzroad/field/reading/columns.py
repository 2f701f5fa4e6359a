"""One file's columns: which of them are used, and their cells in SI."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, islice

import numpy as np
import pandas as pd

from arzlib.errors import InputError, choices, located
from arzlib.inputs import units
from arzlib.inputs.units import Measured, to_number

from ...io.arguments import argument
from ...io.tables import Columns, name_and_unit
from ...io.units import CUSTOMARY
from ..detectors import CEILINGS
from . import faults
from .header import (
    KINDS,
    MEASURES,
    ReadOptions,
    no_header,
    plain_name,
    roles_in,
    unit_or_none,
    without_lane,
)

NO_READING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "#div/0!",  # a spreadsheet's mean speed of no vehicles
    "nan",
    "null",
    "none",
    "-",
    "--",
    "\N{EN DASH}",
    "\N{EM DASH}",
}
_FARTHEST = 1e12  # in s or m
MAX_LANES = 30


def occupancy_needs() -> str:
    return f"values such as {argument('lanes', 3)} and {argument('vehicle_length', '6.5 m')}"


def redundant_among(roles: Collection[str], named: Collection[str]) -> str | None:
    """Of three quantities two are enough. The third is, if possible, not one that was named."""
    present = [r for r in ("occupancy", "flow", "count", "density", "speed") if r in roles]
    if len({MEASURES[role] for role in present}) < 3:
        return None
    return min(present, key=lambda role: role in named)


@dataclass(frozen=True, eq=False)
class RawTable(Columns):
    """A table whose columns are known by their roles."""

    options: ReadOptions
    chosen_by: Mapping[str, int]  # the columns by which these rows were chosen
    listed: pd.DataFrame | None = None  # what a list of stations says of each
    with_redundant: bool = False

    @cached_property
    def offered(self) -> dict[str, list[int]]:
        return roles_in(self.labels, self.options)

    @cached_property
    def measures(self) -> list[str]:
        """A role for each quantity that the table gives. One that the user named comes first."""
        roles, named = [role for role in MEASURES if role in self.offered], self.options.columns
        if self.options.vehicle_length is None and "occupancy" in roles:
            if "occupancy" in named or len(roles) == 1:
                raise InputError(f"occupancy gives a density only with {occupancy_needs()}")
            roles.remove("occupancy")
        for pair in (["flow", "count"], ["density", "occupancy"]):
            if set(pair) <= set(roles):
                if set(pair) <= named.keys():
                    both = " and ".join(pair)
                    raise InputError(f"{argument('columns')} names both {both}; choose one")
                roles.remove(pair[0] if pair[1] in named else pair[1])
        return roles

    @property
    def redundant(self) -> str | None:
        return redundant_among(self.measures, self.options.columns)

    @cached_property
    def index(self) -> dict[str, int]:
        line, labels = self.line, self.labels
        if self.options.of_stations:
            return {
                r: ks[0] for r, ks in self.offered.items() if r in ("position", "lane", "lanes")
            }
        if "time" not in self.offered or not self.measures:  # spoilt by the line of units
            raise no_header({line: labels}, self.options)
        used = {role for role in self.measures if self.with_redundant or role != self.redundant}
        roles = {r: ks for r, ks in self.offered.items() if r in used or r not in MEASURES}
        roles.pop("station", None)  # names, which must not be taken for numbers
        if not any(self._per_lane(role) for role in used):
            roles.pop("lanes", None)
        for role, indices in roles.items():
            if len(indices) > 1:
                raise InputError(f"line {line}: more than one column is named for {role}")
        for role, name in self.options.columns.items():
            if role not in self.offered and role not in MEASURES:
                hint = choices(name, labels)
                raise InputError(f"line {line}: has no column {name!r} for {role}; {hint}")
        for index, count in Counter(ks[0] for r, ks in roles.items() if r != "date").items():
            if count > 1:
                raise InputError(
                    f"line {line}: {labels[index]!r} is given two roles; to name the column of "
                    f"one file, write {argument('columns', {'ROLE': f'FILE:{labels[index]}'})}"
                )
        return {role: indices[0] for role, indices in roles.items()}

    @cached_property
    def stations(self) -> list[str]:
        place = self.offered["station"][0]
        return [plain_name(cells[place]) for cells in self.rows.values()]

    @property
    def settled(self) -> set[int]:
        """The columns that may differ from row to row, as they are read or were chosen by."""
        read = (place for role, place in self.index.items() if role != "lane")
        return {*read, *self.chosen_by.values()}

    def from_list(self, role: str) -> np.ndarray | None:
        """For each row, what the list of stations gives for this role, if anything."""
        if self.listed is None or role not in self.listed:
            return None
        return self.listed[role].reindex(self.stations).to_numpy()

    @property
    def by_lane(self) -> bool:
        return "lane" in self.index or (self.listed is not None and "lane" in self.listed)

    def only(self, chosen: np.ndarray) -> "RawTable":
        if chosen.all():
            return self
        return replace(self, rows=dict(compress(self.rows.items(), chosen)))

    def subsampled(self, most: int, with_redundant: bool = False) -> "RawTable":
        """The same table with at most so many rows, evenly spread."""
        rows = islice(self.rows.items(), 0, None, 1 + len(self.rows) // most)
        return replace(self, rows=dict(rows), with_redundant=with_redundant)

    def label(self, role: str) -> str:
        return self.labels[self.offered[role][0]]

    def has_unit(self, role: str) -> bool:
        name, stated = name_and_unit(self.label(role))
        return bool(role in self.options.units or unit_or_none(stated) or name == "hour")

    def _per_lane(self, role: str) -> bool:
        spelt = self.options.units.get(role, ""), name_and_unit(self.label(role))[1] or ""
        return role == "occupancy" or any(without_lane(unit) != unit.lower() for unit in spelt)

    @property
    def has_use_for_lanes(self) -> bool:
        return self.by_lane or any(map(self._per_lane, self.measures))

    def _per_count(self, stated: str | None) -> float:
        own, interval = unit_or_none(stated), self.options.interval
        if own and own.kind == "flow":
            if interval and not np.isclose(own * interval, 1):
                raise InputError(
                    f"the header says {stated}, but {argument('interval')} says {interval:g} s"
                )
            return float(own)
        if interval is None:
            example = argument("interval", "5 min")
            raise InputError(f"a count needs the length of its interval, as in {example}")
        return 1 / interval

    def _unit(self, role: str) -> Measured:
        """The SI value of a 1 in this column."""
        name, stated = name_and_unit(self.label(role))
        given = self.options.units.get(role)
        if role == "count":
            return Measured(self._per_count(stated), "flow")
        if role == "time" and name == "hour" and not given:
            stated = stated or "h"
        if role == "occupancy" and not (given or unit_or_none(stated)):
            stated = "%" if self.percent_cells(role).any() else stated
        if not (unit := given or stated):
            example = "%" if role == "occupancy" else CUSTOMARY[KINDS[role]][1]
            counted = ". For vehicles per interval use the role count" if role == "flow" else ""
            raise InputError(
                f"has no unit; write it in the header, as in '{role} [{example}]', or give "
                f"{argument('units', {role: example})}{counted}"
            )
        si_factor = units.to_si(without_lane(unit))
        units.require_kind(si_factor.kind, KINDS[role])
        other = unit_or_none(stated)  # brackets may also hold a word, as "(Abs)"
        if other and other.kind == si_factor.kind and not np.isclose(other, si_factor, atol=0):
            raise InputError(f"the header says {stated}, but {argument('units')} says {given}")
        return si_factor

    def unit(self, role: str) -> Measured:
        with located(f"column {self.label(role)!r}: "):
            return self._unit(role)

    def axis(self, role: str) -> np.ndarray:
        """Times or positions, which no row may lack."""
        si_factor = self.unit(role)
        values = self.numbers(role, si_factor)
        too_far = np.abs(values) > _FARTHEST / si_factor
        self.refuse_any(too_far, role, "{cell} is beyond any road; check the unit")
        return values * si_factor

    def percent_cells(self, role: str) -> np.ndarray:
        return np.array([cell.endswith("%") for cell in self.cells[role]])

    def with_gaps(self, role: str, unit: Measured) -> np.ndarray:
        """A column in its `unit`, with NaN where it has no reading."""
        gaps, share = NO_READING | self.options.missing, unit.kind == "number"
        values = written = self.numbers(role, unit, gaps, suffix="%" if share else "")
        if share:
            values = np.where(self.percent_cells(role), written / (100 * unit), written)
        codes = list({to_number(code, mark) for code in gaps for mark in ".,"} - {None})
        return np.where(np.isin([written, values], np.array(codes)).any(axis=0), np.nan, values)

    def measure(self, role: str) -> tuple[np.ndarray, np.ndarray]:
        """The quantity that a column gives, in SI, and which of its cells are taken for codes."""
        unit = self.unit(role)
        values, si_factor, kind = self.with_gaps(role, unit), float(unit), unit.kind
        most = CEILINGS.get(kind, 1.0)
        coded = faults.codes(values, si_factor, kind, most) & (not self.options.keep_suspect)
        values[coded] = np.nan
        impossible = (values > most / si_factor) | (values < 0)
        if impossible.any():
            row = impossible.argmax()
            cell = self.cells[role][row]
            cause = "is negative" if values[row] < 0 else "is beyond any road; check the unit"
            advice = f"If it stands for no reading, give {argument('missing', cell)}"
            raise self.error_at(row, role, f"{cell} {cause}. {advice}")
        if role == "occupancy" and self.options.vehicle_length:
            si_factor /= self.options.vehicle_length
        return values * si_factor * self._lanes(role), coded

    def _lanes(self, role: str) -> np.ndarray | int:
        """How many lanes a value of this column stands for."""
        if self.by_lane or not self._per_lane(role):
            return 1
        if self.options.lanes is not None:
            return self.options.lanes
        lanes = self.numbers("lanes") if "lanes" in self.index else self.from_list("lanes")
        if lanes is None:
            raise InputError(
                f"column {self.label(role)!r}: is for one lane; give their number with "
                f"{argument('lanes')}, or in a column lanes"
            )
        if (impossible := ~((lanes >= 1) & (lanes <= MAX_LANES))).any():
            whose = "lanes" if "lanes" in self.index else "its station's lanes in the list"
            raise self.error_at(impossible.argmax(), whose, f"must be from 1 to {MAX_LANES}")
        return lanes
