"""The tables that a scenario names: columns of numbers, with their units in the header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arzlib.errors import InputError, choices, located
from arzlib.inputs import units

from ..io.midnight import after_midnight
from ..io.roads import OneRoad
from ..io.tables import Columns, below, name_and_unit, split_rows, top_of, with_units
from ..io.units import to_si_or_none

_LARGEST = 1e308
_CLOCK_OR_RANGE = re.compile(r"\d ?(?:[-–:]|to) ?\d")


class Column(NamedTuple):
    values: np.ndarray  # in SI, if the header gives a unit
    kind: str | None


@dataclass(frozen=True, eq=False)
class _ScenarioTable(Columns):
    known: list[str]

    @cached_property
    def index(self) -> dict[str, int]:
        first = next(iter(self.rows.values()))
        names = [name_and_unit(label)[0] for label in self.labels]
        numeric = {n for n, cell in zip(names, first, strict=False) if units.looks_numeric(cell)}
        with located(f"line {self.line}: "):
            for name, count in Counter(filter(None, names)).items():
                # A column of other numbers may be a misnamed one that is optional.
                if name not in self.known and name in numeric and set(self.known) - set(names):
                    raise InputError(f"unknown column {name!r}; {choices(name, self.known)}")
                if count > 1:
                    raise InputError(f"the column {name!r} is repeated")
        return {name: place for place, name in enumerate(names) if name in self.known}

    def column(self, name: str) -> Column:
        stated = name_and_unit(self.labels[self.index[name]])[1]
        if name == "time":
            clocked = np.array([bool(_CLOCK_OR_RANGE.search(cell)) for cell in self.cells[name]])
            advice = "give one number for each row, counted from the start of the run"
            self.refuse_any(clocked, name, "{cell!r:.40} is a clock time or a range; " + advice)
        with located(f"column {name}: "):
            si_factor = units.to_si(stated or "1")
        values = self.numbers(name, None if si_factor.kind == "number" else si_factor)
        if name in ("density", "speed", "capacity", "flow"):
            self.refuse_any(values < 0, name, "must not be negative, got {cell}")
        too_large = np.abs(values) > _LARGEST / max(si_factor, 1.0)
        self.refuse_any(too_large, name, "{cell} is too large")
        if si_factor.kind == "time" and name == "time":
            later = after_midnight(values * si_factor, np.zeros(values.size))
            self.refuse_any(later, name, "{cell} starts the clock again; count on past 24 h")
        return Column(values * si_factor, None if si_factor.kind == "number" else si_factor.kind)


def names_in(text: str) -> set[str]:
    """Of the columns, and other words near the top."""
    start = "\n".join(line.lstrip("# ") for line in text[:10_000].splitlines())
    top = top_of(dict(split_rows(start).rows))
    return {name_and_unit(label)[0] for labels in top.values() for label in labels}


def read_columns(
    text: str, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Column]:
    """A table of numbers with these columns, and perhaps title lines above its header."""
    known = [*required, *optional]
    if "#" in text:  # numpy.savetxt writes its header as a comment
        text = re.sub(rf"(?im)^#\s*(?=(?:{'|'.join(known)})\b.*\n\s*[-+.\d])", "", text, count=1)
    sheet = split_rows(text)
    rows = dict(sheet.rows)
    for line, labels in top_of(rows).items():
        if set(required) <= {name_and_unit(label)[0] for label in labels}:
            body = below(rows, line)
            labels = with_units(labels, body, to_si_or_none)
            table = _ScenarioTable(line, labels, body, sheet.comma_separated, known)
            mixture = OneRoad().mixture(labels, table.rows, table.index.values())
            if mixture and "value" not in known:  # samples may come from any road
                raise InputError(f"{mixture}; remove the other rows, or that column")
            return {name: table.column(name) for name in table.index}
    found = f"its first line is {', '.join(rows[min(rows)])!r:.80}" if rows else "it is empty"
    raise InputError(f"needs a header with the columns {', '.join(required)}; {found}")
