"""Which rows of a larger export are read: by the value of a column, by place and by time."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from arzlib.errors import InputError, choices, located

from ...io.arguments import argument
from ...io.clock import DAY
from ...io.roads import OneRoad, names_direction
from ...io.tables import Cells, Rows
from .header import called, plain_name
from .notes import Notes
from .options import as_list, quantity

_HOURS = re.compile(r"(\d\d?)(?::([0-5]\d))?\s*[-–]\s*(\d\d?)(?::([0-5]\d))?", re.ASCII)


class Wanted:
    """The values that a column must have. It remembers those that it has seen there."""

    def __init__(self, values: Iterable[Any]) -> None:
        self.values = {plain_name(str(value).strip()): str(value) for value in values}
        self.seen: set[str] = set()

    def among(self, rows: Rows, place: int) -> Rows:
        for line, cells in rows:
            if place < len(cells):  # and so no footer
                self.seen.add(cells[place])
                if plain_name(cells[place]) in self.values:
                    yield line, cells


class Choice:
    """What the user chose. It remembers what the files had, so that no value goes unheeded."""

    def __init__(self, where: Mapping[str, Any], stretch: Any, hours: Any, days: list[int]) -> None:
        self.where = {key: Wanted(as_list(values)) for key, values in where.items()}
        self.stretch = sorted(
            quantity("stretch", end, "length", "8.5 mi") for end in as_list(stretch)
        )
        if len(self.stretch) not in (0, 2):
            raise InputError(f"{argument('stretch')}: give its two ends, got {stretch!r:.60}")
        with located(f"{argument('hours')}: "):
            self.hours = [_start_and_length(each) for each in as_list(hours)]
        self.days, self.days_unmet = days, set(days)
        self.road = OneRoad(_advise_choosing)

    def places(self, labels: Cells, roles: Mapping[str, list[int]]) -> dict[str, int]:
        """The column of each key of `where` that this header has, by its name or by its role."""
        roles = {
            **roles,
            "direction": [k for k, each in enumerate(labels) if names_direction(each)],
        }
        found = {key: called(key, labels) or roles.get(key.lower()) for key in self.where}
        return {key: places[0] for key, places in found.items() if places}

    def rows(self, rows: Rows, places: Mapping[str, int]) -> Rows:
        for key, place in places.items():
            rows = self.where[key].among(rows, place)
        return rows

    def in_stretch(self, position: np.ndarray) -> np.ndarray:
        low, high = self.stretch or (-np.inf, np.inf)
        return (position >= low - 1e-6) & (position <= high + 1e-6)

    def in_time(self, seconds: np.ndarray, by_day: bool) -> np.ndarray:
        """Hours that run past midnight belong to the day on which they begin."""
        chosen = np.zeros(seconds.size, bool)
        for start, length in self.hours or [(0, DAY)]:
            day, since = np.divmod(seconds.round() - start, DAY)  # 7.0833 h is 07:05
            within = (since < length) & (np.isin(day, self.days) | (not self.days or not by_day))
            chosen |= within
            self.days_unmet -= set(np.unique(day[within] if by_day else seconds // DAY))
        return chosen

    def require_met(self, keys: Collection[str]) -> None:
        """Each value of these keys of `where` must have been in some file."""
        for key in keys:
            values, seen = self.where[key].values, sorted(self.where[key].seen)
            for name in values.keys() - map(plain_name, seen):
                raise InputError(
                    f"{argument('where')}: no chosen row has {values[name]!r} as its {key}; "
                    f"{choices(values[name], seen):.300}"
                )

    def add_notes(self, notes: Notes, rising: bool) -> None:
        """Once all files are in. If `rising`, traffic is taken to pass positions in that order."""
        for key, wanted in self.where.items():
            if "" in wanted.seen - wanted.values.keys():
                advice = "fill in cells that are merged, or that stand only in a block's first row"
                notes.add(f"rows with no {key} are left out; {advice}", alarm=True)
        values = {value for wanted in self.where.values() for value in wanted.values}
        direction_chosen = any(map(names_direction, self.where)) or not values.isdisjoint("nsew")
        if doubt := self.road.doubt(direction_chosen):
            notes.add(doubt, alarm=True)
        if direction_chosen and rising:
            other = argument("direction", "decreasing")
            notes.add(f"traffic is taken to move toward larger positions; if not, give {other}")


def _advise_choosing(label: str, value: str) -> str:
    return f"choose as in {argument('where', {label: value})}, or list all that are of one road"


def _start_and_length(hours: object) -> tuple[int, int]:
    if match := _HOURS.fullmatch(str(hours).strip()):
        start, end = (3600 * int(match[k]) + 60 * int(match[k + 1] or 0) for k in (1, 3))
        if start != end and max(start, end) <= DAY:
            return start, (end - start) % DAY or DAY
    raise InputError(f"expected a range such as '06:30-09:00', got {hours!r:.40}")
