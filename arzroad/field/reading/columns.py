"""One file's columns: which of them are used, and their cells in SI."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from arzlib.errors import InputError, choices, located
from arzlib.inputs import units
from arzlib.inputs.units import Measured, to_number

from ...io.arguments import argument
from ...io.tables import Cells, Table, name_and_unit
from ...io.units import CUSTOMARY
from ..detectors import CEILINGS
from . import faults
from .header import KINDS, MEASURES, plain_name, unit_or_none, without_lane
from .options import ReadOptions

# The last is a spreadsheet's mean speed of no vehicles.
NO_READING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", "#div/0!"}
_FARTHEST = 1e11  # in s or m, and less than a time written as 202405170700
_UNIT_HINTS = {
    "flow": ". For vehicles per interval use the role count",
    "time": ", or as day for a spreadsheet's times. Write clock times as 06:30",
}
MAX_LANES = 30


def occupancy_needs() -> str:
    return f"values such as {argument('lanes', 3)} and {argument('vehicle_length', '6.5 m')}"


def redundant_among(roles: Collection[str], named: Collection[str]) -> str | None:
    """Of three quantities two are enough. The third is, if possible, not one that was named."""
    present = [r for r in ("occupancy", "flow", "count", "density", "speed") if r in roles]
    if len({MEASURES[role] for role in present}) < 3:
        return None
    return min(present, key=lambda role: role in named)


def _measures(offered: Collection[str], options: ReadOptions) -> list[str]:
    """A role for each quantity that a table gives. One that the user named comes first."""
    roles, named = [role for role in MEASURES if role in offered], options.columns
    if options.vehicle_length is None and "occupancy" in roles:
        if "occupancy" in named or len(roles) == 1:
            raise InputError(f"occupancy gives a density only with {occupancy_needs()}")
        roles.remove("occupancy")
    for pair in (["flow", "count"], ["density", "occupancy"]):
        if set(pair) <= set(roles):
            if set(pair) <= named.keys():
                raise InputError(
                    f"{argument('columns')} names both {' and '.join(pair)}; choose one"
                )
            roles.remove(pair[0] if pair[1] in named else pair[1])
    return roles


def _per_lane(role: str, label: str, options: ReadOptions) -> bool:
    spelt = options.units.get(role, ""), name_and_unit(label)[1] or ""
    return role == "occupancy" or any(without_lane(unit) != unit.lower() for unit in spelt)


def columns_to_read(
    labels: Cells, offered: Mapping[str, list[int]], options: ReadOptions
) -> tuple[dict[str, int], str | None]:
    """The place of each role that is used, and the role of a third quantity, which is not."""
    measures = _measures(offered, options)
    if redundant := redundant_among(measures, options.columns):
        measures.remove(redundant)
    unused = {"station", *MEASURES} - set(measures)  # names must not be taken for numbers
    if not any(_per_lane(role, labels[offered[role][0]], options) for role in measures):
        unused.add("lanes")
    used = {role: places[0] for role, places in offered.items() if role not in unused}
    for role, name in options.columns.items():
        if role not in offered and role not in MEASURES:
            raise InputError(f"has no column {name!r} for {role}; {choices(name, labels)}")
    places = [place for role, place in used.items() if role != "date"]
    for role, place in used.items():
        if len(offered[role]) > 1:
            raise InputError(f"more than one column is named for {role}")
        if places.count(place) > 1:
            raise InputError(
                f"{labels[place]!r} is given two roles; to name the column of one file, write "
                f"{argument('columns', {'ROLE': f'FILE:{labels[place]}'})}"
            )
    return used, redundant


@dataclass(frozen=True, eq=False)
class RawTable(Table):
    """A table whose columns are known by their roles."""

    options: ReadOptions
    offered: Mapping[str, list[int]]  # all columns that have a role, used or not
    chosen_by: Mapping[str, int]  # the columns by which these rows were chosen
    redundant: str | None = None
    listed: pd.DataFrame | None = None  # what a list of stations says of each

    def only(self, chosen: Any) -> Self:
        return self if chosen.all() else replace(self, cells=self.cells[chosen])

    def label(self, role: str) -> str:
        return self.labels[self.offered[role][0]]

    @property
    def stations(self) -> pd.Series:
        return self.cells[self.offered["station"][0]].map(plain_name)

    @property
    def unread(self) -> pd.DataFrame:
        """The columns that could show that the rows are not of one road."""
        read = (place for role, place in self.used.items() if role != "lane")
        return self.other_columns({*read, *self.chosen_by.values()})

    def from_list(self, role: str) -> np.ndarray | None:
        """For each row, what the list of stations gives for this role, if anything."""
        if self.listed is None or role not in self.listed:
            return None
        return self.stations.map(self.listed[role]).to_numpy()

    @property
    def by_lane(self) -> bool:
        return "lane" in self.used or (self.listed is not None and "lane" in self.listed)

    @property
    def has_use_for_lanes(self) -> bool:
        roles = _measures(self.offered, self.options)
        return self.by_lane or any(_per_lane(r, self.label(r), self.options) for r in roles)

    def has_unit(self, role: str) -> bool:
        name, stated = name_and_unit(self.label(role))
        return bool(role in self.options.units or unit_or_none(stated) or name == "hour")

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
        example = "%" if role == "occupancy" else CUSTOMARY[KINDS[role]][1]
        if not (unit := given or stated):
            raise InputError(
                f"has no unit; write it in the header, as in '{role} [{example}]', or give "
                f"{argument('units', {role: example})}{_UNIT_HINTS.get(role, '')}"
            )
        if not given and unit_or_none(unit) is None:
            advice = f"say what it is, as in {argument('units', {role: example})}"
            raise InputError(f"{unit!r} is not a known unit; {advice}")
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
        return self[role].str.endswith("%").to_numpy()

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
            cell = self[role].iloc[row]
            cause = "is negative" if values[row] < 0 else "is beyond any road; check the unit"
            advice = f"If it stands for no reading, give {argument('missing', cell)}"
            raise self.error_at(impossible, role, f"{cell} {cause}. {advice}")
        if role == "occupancy" and self.options.vehicle_length:
            si_factor /= self.options.vehicle_length
        return values * si_factor * self._lanes(role), coded

    def _lanes(self, role: str) -> np.ndarray | int:
        """How many lanes a value of this column stands for."""
        if self.by_lane or not _per_lane(role, self.label(role), self.options):
            return 1
        if self.options.lanes is not None:
            return self.options.lanes
        lanes = self.numbers("lanes") if "lanes" in self.used else self.from_list("lanes")
        if lanes is None:
            raise InputError(
                f"column {self.label(role)!r}: is for one lane; give their number with "
                f"{argument('lanes')}, or in a column lanes"
            )
        if (impossible := ~((lanes >= 1) & (lanes <= MAX_LANES))).any():
            whose = "lanes" if "lanes" in self.used else "its station's lanes in the list"
            raise self.error_at(impossible, whose, f"must be from 1 to {MAX_LANES}")
        return lanes
