"""`read_detectors`: from the long tables that agencies export to a grid in SI."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError, choices, located
from ...inputs import units as si
from ...io.tables import below
from ..detectors import CEILINGS, Detectors
from .columns import KINDS, MEASURES, ROLES, Layout, Readings, find_header, no_header, with_units
from .sheets import read_sheets
from .stamps import DATE_ORDERS, DAY

MAX_GRID = 5 * 10**6
DIRECTIONS = ("increasing", "decreasing")
_KEYS = ["time", "position"]


def read_detectors(
    *paths: str | Path,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    interval: str | None = None,
    dates: str | None = None,
    direction: str = "increasing",
    missing: Iterable[str | float] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> Detectors:
    """Read CSV or xlsx files that have a row for each time and position.

    Together the files must give two of density, speed and flow (or count), summed over the lanes.

    columns: the file's name for a role: time, date, position, density, speed, flow, count, or
        observed (0 marks an imputed row). A table with no position is a single site.
    units: the unit of a role, where the header has none. No unit is ever guessed.
    interval: over which a count was taken, such as "5 min".
    dates: "day-first" or "month-first", where the dates themselves leave it open.
    direction: whether positions are "increasing" or "decreasing" in the direction of travel.
    missing: further codes for no reading, such as -1.
    """
    if not paths:
        raise InputError("paths: name at least one file")
    _require_known("column", columns or (), ROLES)
    _require_known("unit", units or (), KINDS)
    _require_known("dates", [dates] if dates else [], DATE_ORDERS)
    _require_known("direction", [direction], DIRECTIONS)
    codes = frozenset(str(c).lower() for c in ([missing] if isinstance(missing, str) else missing))
    layout = Layout(columns or {}, units or {}, _seconds(interval), dates, codes)
    parts, notes, forms = [], [], {}
    for path in paths:
        with located(f"{path}: "):
            table = _table(Path(path), layout, sheet, encoding)
            part, form, dropped = _readings(table)
        parts.append(part.assign(file=str(path)))
        notes += [f"{Path(path).name}: {note}" for note in dropped]
        forms[form + ("" if "position" in table.index else " and no positions")] = path
    with located(f"{', '.join(map(str, paths))}: "):
        if len(forms) > 1:
            raise InputError(", but ".join(f"{path} has {form}" for form, path in forms.items()))
        readings = pd.concat(parts, ignore_index=True)
        origin = _set_origin(readings, form)
        pairs = _density_and_speed(_merged(readings, notes), layout, notes)
        grids = _gridded(pairs, readings["position"].unique(), direction, notes)
        source = ", ".join(Path(path).name for path in paths)
        return Detectors(**grids, source=source, origin=origin, notes=tuple(notes))


def _require_known(option: str, given: Iterable[str], known: Iterable[str]) -> None:
    for word in given:
        if word not in known:
            raise InputError(f"{option}: unknown word {word!r}; {choices(word, known)}")


def _seconds(interval: str | None) -> float | None:
    if interval is None:
        return None
    with located("interval: "):
        seconds = si.number(interval, "time")
        if not (isinstance(seconds, si.Measured) and 0 < seconds < np.inf):
            raise InputError(f"must be a positive time with its unit, as '5 min'; got {interval!r}")
    return float(seconds)


def _table(path: Path, layout: Layout, sheet: str | None, encoding: str | None) -> Readings:
    sheets = read_sheets(path, encoding)
    if sheet is not None and "" not in sheets:
        _require_known("sheet", [sheet], sheets)
        sheets = {sheet: sheets[sheet]}
    tops = {
        name: top for name, rows in sheets.items() if (top := find_header(rows, layout)) is not None
    }
    if not tops:
        raise no_header(max(sheets.values(), key=len, default={}))
    if len(tops) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, tops))} all fit; choose one with --sheet"
        )
    ((name, top),) = tops.items()
    rows = below(sheets[name], top)
    return Readings(top, with_units(sheets[name][top], rows), rows, layout)


def _readings(table: Readings) -> tuple[pd.DataFrame, str, list[str]]:
    """A file's rows in SI, the form of its times, and notes on the rows left out."""
    (seconds, form), roles = table.times(), table.index
    position = table.in_si("position") if "position" in roles else 0.0
    frame = pd.DataFrame({"time": seconds, "position": position}).round(6)
    frame["line"] = np.fromiter(table.rows, int)
    names = {role: "flow" if role == "count" else role for role in MEASURES if role in roles}
    for role, name in names.items():
        frame[name] = table.in_si(role)
    measures = list(names.values())
    observed = table.in_si("observed") if "observed" in roles else np.ones(len(frame))
    imputed = observed == 0
    empty = frame[measures].isna().any(axis=1).to_numpy() & ~imputed
    frame.loc[imputed, measures] = np.nan
    counts = {
        "were imputed, and are dropped": imputed,
        "lack a reading, and are dropped": empty,
        "were partly imputed, and are kept": ~imputed
        & ~empty
        & (observed < np.fmax.reduce(observed)),
    }
    notes = [f"{m.sum():,} of {len(frame):,} rows {what}" for what, m in counts.items() if m.any()]
    return frame, form, notes


def _set_origin(readings: pd.DataFrame, form: str) -> str | None:
    """Count dated times from the first day's midnight, which is returned."""
    times = np.unique(readings["time"])
    if form == "clock times" and (np.diff(times) > DAY / 2).any():
        raise InputError(
            "the clock times leave a gap of over 12 h, and may run past midnight; add a date column"
        )
    if not form.startswith("dates"):
        return None
    first = max(int(times[0] // DAY), 1)
    readings["time"] = (readings["time"] - first * DAY).round(3)
    return f"{date.fromordinal(first)}T00:00:00{'' if form == 'dates' else 'Z'}"


def _merged(readings: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A column for each quantity. A row may be repeated, but not contradicted."""
    quantities = [name for name in readings if name in MEASURES]
    present = readings.dropna(how="all", subset=quantities)
    shared = present[present.duplicated(_KEYS, keep=False)]
    values = shared.melt([*_KEYS, "file", "line"], quantities, "quantity").dropna()
    keys = [*_KEYS, "quantity"]
    repeated = values.duplicated([*keys, "value"])
    if repeats := len(values[repeated].drop_duplicates(["file", "line"])):
        notes.append(f"{repeats:,} repeated rows are dropped")
    distinct = values[~repeated]
    clashes = distinct[distinct.duplicated(keys, keep=False)].sort_values(keys, kind="stable")
    if len(clashes):
        several = readings["file"].nunique() > 1
        lines = [f"line {r.line}" + f" of {r.file}" * several for r in clashes.head(2).itertuples()]
        raise InputError(
            f"{lines[0]} and {lines[1]} give different values of {clashes['quantity'].iloc[0]} for "
            "one time and position. Sum the lanes, or name the column of the positions or the "
            "dates with --column; where clocks go back, give times with their zone"
        )
    return present.groupby(_KEYS)[quantities].first()


def _density_and_speed(wide: pd.DataFrame, layout: Layout, notes: list[str]) -> pd.DataFrame:
    if wide.columns.size < 2:
        lost = [n for role, n in layout.columns.items() if role in MEASURES and role not in wide]
        lost = [n for n in lost if not (n == layout.columns.get("count") and "flow" in wide)]
        hint = f"no column is named {lost[0]!r}" if lost else "add a file, or name it with --column"
        raise InputError(
            f"needs two of density, speed and flow, and has only {wide.columns[0]}; {hint}"
        )
    halves = int((wide.count(axis=1) < 2).sum())
    density, speed, flow = (wide.get(name, np.nan) for name in ("density", "speed", "flow"))
    pairs = wide.reindex(columns=["density", "speed"])
    pairs = pairs.fillna({"density": flow / speed, "speed": flow / density})
    # An empty road has no speed, and a count at a standstill tells no density.
    usable = (pairs["density"] <= CEILINGS["density"]) & (pairs["speed"] <= CEILINGS["speed"])
    usable &= (pairs > 0).any(axis=1)
    if halves:
        notes.append(f"{halves:,} readings have only one quantity, and are dropped")
    if unusable := int((~usable).sum()) - halves:
        notes.append(f"{unusable:,} readings are dropped, as zeros leave density or speed unknown")
    if not usable.any():
        raise InputError("; ".join(["has no time and position with two usable quantities", *notes]))
    return pairs[usable]


def _gridded(
    pairs: pd.DataFrame, listed: np.ndarray, direction: str, notes: list[str]
) -> dict[str, np.ndarray]:
    (time, rows), (position, columns) = (
        np.unique(pairs.index.get_level_values(key), return_inverse=True) for key in _KEYS
    )
    if (size := time.size * position.size) > MAX_GRID:
        raise InputError(
            f"{time.size:,} times by {position.size:,} positions pass the limit of {MAX_GRID:,}"
        )
    if (silent := np.setdiff1d(listed, position)).size:
        places = ", ".join(f"{place:g}" for place in silent[:10]) + ", ..." * (silent.size > 10)
        notes.append(f"no reading is left of {silent.size} detector(s), at {places} m")
    if size > len(pairs):
        notes.append(f"{size - len(pairs):,} of {size:,} points of the grid are gaps")
    steps = np.diff(time)
    if time.size > 2 and (breaks := np.count_nonzero(steps > 1.5 * np.median(steps))):
        notes.append(f"the record breaks off {breaks:,} time(s), for up to {steps.max():g} s")
    order = slice(None, None, 1 if direction == "increasing" else -1)
    grids = {"time": time, "position": position[order]}
    for name in pairs:
        grid = np.full((time.size, position.size), np.nan)
        grid[rows, columns] = pairs[name]
        grids[name] = grid[:, order]
    return grids
