"""The tables that a scenario names: columns of numbers, with their units in the header."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from arzlib.errors import InputError, choices, located
from arzlib.inputs import units

from ..errors import warn
from ..io.clock import after_midnight, as_clock
from ..io.roads import OneRoad
from ..io.tables import Cells, Table, as_frame, name_and_unit, split_rows
from ..io.units import to_si_or_none

_LARGEST = 1e308
_CLOCK_OR_RANGE = re.compile(r"\d ?(?:[-–:]|to) ?\d")


class Column(NamedTuple):
    values: np.ndarray  # in SI, if the header gives a unit
    kind: str | None


def _places(labels: Cells, first: Cells, known: list[str]) -> dict[str, int]:
    names = [name_and_unit(label)[0] for label in labels]
    numeric = {name for name, cell in zip(names, first, strict=True) if units.looks_numeric(cell)}
    for name, count in Counter(filter(None, names)).items():
        # A column of other numbers may be a misnamed one that is optional.
        if name not in known and name in numeric and set(known) - set(names):
            raise InputError(f"unknown column {name!r}; {choices(name, known)}")
        if count > 1:
            raise InputError(f"the column {name!r} is repeated")
    return {name: place for place, name in enumerate(names) if name in known}


def _column(table: Table, name: str) -> Column:
    stated = name_and_unit(table.labels[table.used[name]])[1]
    if name == "time":
        clocked = table[name].str.contains(_CLOCK_OR_RANGE)
        advice = "give one number for each row, counted from the start of the run"
        table.refuse_any(clocked, name, "{cell!r:.40} is a clock time or a range; " + advice)
    with located(f"column {name}: "):
        si_factor = units.to_si(stated or "1")
    values = table.numbers(name, None if si_factor.kind == "number" else si_factor)
    if name in ("density", "speed", "capacity", "flow"):
        table.refuse_any(values < 0, name, "must not be negative, got {cell}")
    too_large = np.abs(values) > _LARGEST / max(si_factor, 1.0)
    table.refuse_any(too_large, name, "{cell} is too large")
    if si_factor.kind == "time" and name == "time":
        later = after_midnight(values * si_factor, np.zeros(values.size))
        table.refuse_any(later, name, "{cell} starts the clock again; count on past 24 h")
        if si_factor == 3600 and as_clock(values) is not None:
            warn("the times look like hours and minutes, as in 7.30, but are read as decimal hours")
    return Column(values * si_factor, None if si_factor.kind == "number" else si_factor.kind)


def _check_road(table: Table) -> None:
    road = OneRoad(lambda *_: "remove the other rows, or that column")
    unread, rows = table.other_columns(table.used.values()), None
    if "x" in table.used:
        rows = pd.DataFrame({"position": _column(table, "x").values}, unread.index)
        road.place(unread, "profile", position=rows["position"])
    road.require(unread, rows)
    if doubt := road.doubt():
        warn(doubt)


def names_in(text: str) -> set[str]:
    """Of the columns, and other words near the top."""
    start = "\n".join(line.lstrip("# ") for line in text[:10_000].splitlines())
    top = split_rows(start).top
    return {name_and_unit(label)[0] for labels in top.values() for label in labels}


def read_columns(
    text: str, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Column]:
    """A table of numbers with these columns, and perhaps title lines above its header."""
    known = [*required, *optional]
    if "#" in text:  # numpy.savetxt writes its header as a comment
        text = re.sub(rf"(?im)^#\s*(?=(?:{'|'.join(known)})\b.*\n\s*[-+.\d])", "", text, count=1)
    sheet = split_rows(text)
    for line, header in sheet.top.items():
        if set(required) <= {name_and_unit(label)[0] for label in header}:
            labels, rows = sheet.below(line, to_si_or_none)
            cells = as_frame(rows, len(labels))
            with located(f"line {line}: "):
                used = _places(labels, tuple(cells.iloc[0]), known)
            table = Table(labels, cells, used, sheet.comma_separated)
            if "value" not in known:  # samples may come from any road
                _check_road(table)
            return {name: _column(table, name) for name in used}
    first = ", ".join(next(iter(sheet.top.values()), ()))
    found = f"its first line is {first!r:.80}" if first else "it is empty"
    raise InputError(f"needs a header with the columns {', '.join(required)}; {found}")
