"""Which rows of a larger export are read: by the value of a column, by place and by time."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np

from arzlib.errors import InputError, choices, located

from ...io.arguments import argument
from ...io.midnight import DAY
from ...io.roads import OneRoad, names_direction
from ...io.tables import Cells
from .columns import RawTable
from .header import ReadOptions, called, plain_name, roles_in
from .options import as_list, quantity

_HOURS = re.compile(r"(\d\d?)(?::([0-5]\d))?\s*[-–]\s*(\d\d?)(?::([0-5]\d))?", re.ASCII)


class Choice:
    """What the user chose. It remembers what the files had, so that no value goes unheeded."""

    def __init__(self, where: Mapping[str, Any], stretch: Any, hours: Any) -> None:
        self.where = {
            key: {plain_name(str(value).strip()): value for value in as_list(values)}
            for key, values in where.items()
        }
        self.stretch = sorted(
            quantity("stretch", end, "length", "8.5 mi") for end in as_list(stretch)
        )
        if len(self.stretch) not in (0, 2):
            raise InputError(f"{argument('stretch')}: give its two ends, got {stretch!r:.60}")
        with located(f"{argument('hours')}: "):
            self.hours = [_start_and_length(each) for each in as_list(hours)]
        self.seen: dict[str, set[str]] = defaultdict(set)
        self.days_met: dict[int, bool] = {}
        self.road = OneRoad()

    @property
    def of_a_direction(self) -> bool:
        values = {value for wanted in self.where.values() for value in wanted}
        return any(map(names_direction, self.where)) or bool(values & {"n", "s", "e", "w"})

    def places(self, labels: Cells, options: ReadOptions) -> dict[str, int]:
        """The column of each key of `where` that this header has, by its name or by its role."""
        roles = roles_in(labels, options)
        roles["direction"] = [k for k, label in enumerate(labels) if names_direction(label)]
        found = {key: called(key, labels) or roles.get(key.lower()) for key in self.where}
        return {key: places[0] for key, places in found.items() if places}

    def rows(
        self, rows: Iterable[tuple[int, Cells]], places: Mapping[str, int]
    ) -> Iterator[tuple[int, Cells]]:
        tests = [(place, self.where[key], self.seen[key]) for key, place in places.items()]
        for line, cells in rows:
            for place, wanted, seen in tests:
                if place >= len(cells):  # a footer
                    break
                seen.add(cells[place])
                if plain_name(cells[place]) not in wanted:
                    break
            else:
                yield line, cells

    def in_stretch(self, position: np.ndarray) -> np.ndarray:
        low, high = self.stretch or (-np.inf, np.inf)
        return (position >= low - 1e-6) & (position <= high + 1e-6)

    def in_time(self, seconds: np.ndarray, days: Collection[int], by_day: bool) -> np.ndarray:
        """Hours that run past midnight belong to the day on which they begin."""
        chosen, met = np.zeros(seconds.size, bool), set()
        for start, length in self.hours or [(0, DAY)]:
            day, since = np.divmod(seconds - start, DAY)
            within = (since < length) & (np.isin(day, list(days)) | (not days or not by_day))
            chosen |= within
            met |= set(np.unique(day[within]))
        self.days_met |= {day: day in met or self.days_met.get(day, False) for day in days}
        return chosen

    def require_one_road(self, table: RawTable) -> None:
        if mixture := self.road.mixture(table.labels, table.rows, table.settled):
            example = argument("where", {mixture.label: mixture.first})
            raise InputError(f"{mixture}. Choose as in {example}, or list all that are of one road")

    def require_met(self, keys: Iterable[str]) -> None:
        """Each value of these keys of `where`, and each day, must have been in some file."""
        for key in keys:
            wanted, seen = self.where[key], sorted(self.seen[key])
            for name in wanted.keys() - map(plain_name, seen):
                value = str(wanted[name])
                raise InputError(
                    f"{argument('where')}: no chosen row has {value!r} as its {key}; "
                    f"{choices(value, seen):.300}"
                )
        for day, met in self.days_met.items():
            if not met:
                raise InputError(f"{argument('days')}: no chosen row is of {date.fromordinal(day)}")


def _start_and_length(hours: object) -> tuple[int, int]:
    if match := _HOURS.fullmatch(str(hours).strip()):
        start, end = (3600 * int(match[k]) + 60 * int(match[k + 1] or 0) for k in (1, 3))
        if start != end and max(start, end) <= DAY:
            return start, (end - start) % DAY or DAY
    raise InputError(f"expected a range such as '06:30-09:00', got {hours!r:.40}")
