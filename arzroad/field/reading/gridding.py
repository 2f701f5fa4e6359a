"""`read_detectors`: from the long tables that agencies export to a grid in SI."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arzlib.errors import InputError, choices, located, require_count

from ...errors import warn
from ...io.arguments import argument
from ..detectors import Detectors
from ..table_units import UNITS, units_named
from .choosing import Choice
from .columns import MAX_LANES, RawTable, occupancy_needs
from .header import KINDS, MEASURES, ROLES
from .joining import QUANTITIES, merged, sound_readings
from .notes import Notes, ReadingWarning
from .opening import open_stations, open_table
from .options import ReadOptions, as_dict, as_list, for_file, quantity, require_known
from .rows import read_rows
from .stamps import DATE_ORDERS, date_order, day_number, split_stamp
from .timing import set_origin

MAX_GRID = 5 * 10**6
DIRECTIONS = ("increasing", "decreasing")


def read_detectors(
    *paths: str | Path,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    units: Mapping[str, str] | None = None,
    interval: str | None = None,
    dates: str | None = None,
    direction: str = "increasing",
    missing: Iterable[str | float] | float = (),
    sheet: str | None = None,
    encoding: str | None = None,
    days: Sequence[str | date] | date = (),
    lanes: int | None = None,
    vehicle_length: str | None = None,
    keep_suspect: bool = False,
    positions: str | Path | None = None,
    where: Mapping[Any, Any] | None = None,
    stretch: Sequence[str] | None = None,
    hours: Sequence[str] = (),
) -> Detectors:
    """Read CSV or xlsx files that have a row for each time and position, or for each lane there.

    Together the files must give two of density (or occupancy), speed and flow (or count). Broken
    readings become gaps. docs/detector-tables.md has the layouts that are read, and the rules by
    which readings are dropped.

    Parameters
    ----------
    *paths : str or Path
        The files. They are joined by time and position, so each may hold one quantity or one day.
        They may be packed with gzip, and may be the XML output of SUMO's induction loops.
    columns : mapping, optional
        The table's name for a role: time, date, position, station, density, speed, flow, count,
        occupancy, lane, lanes, or observed (0 marks an imputed row). A number counts the columns
        from 1, as in a table with no header. ``FILE:NAME`` holds for that file alone, and a list
        may have several of those. A table with no position is a single site.
    units : mapping of str to str, optional
        The unit of a role whose header states none. No unit is ever guessed.
    interval : str, optional
        The time over which a count was taken, such as "5 min", unless its header says so.
    dates : {"day-first", "month-first", "year-first"}, optional
        The order of a date's parts, where the dates themselves leave it open.
    direction : {"increasing", "decreasing"}
        Whether traffic moves toward larger positions, which is the default, or smaller ones.
        One of two directions in a table is chosen with `where`.
    missing : str, float or a list of them
        Values that stand for no reading, such as -1, beside blanks, NA, NaN, null, - and #DIV/0!.
    sheet : str, optional
        The sheet to read, of a workbook in which several fit.
    encoding : str, optional
        That of the text files. The default is UTF-8, 16 or 32, or else Windows-1252.
    days : str, date or a list of them
        Where the files have no dates, that of each file, in their order. Where they have, the days
        to read.
    lanes : int, optional
        The number of lanes, for occupancy and for units such as veh/h/lane.
    vehicle_length : str, optional
        The length of a vehicle and the loop together, such as "6.5 m", for occupancy.
    keep_suspect : bool
        Believe readings that look like codes, or like a stuck or dead detector.
    positions : str or Path, optional
        A list of stations, for readings that only name theirs. It has the columns station and
        position, and perhaps lane or lanes.
    where : mapping, optional
        Read only the rows that have this value, or one of a list, in each of these columns, as in
        ``{"direction": "N", "station": ["A17", "A09"]}``. A column may be one of `positions`.
    stretch : pair of str, optional
        Read only the stations from one position to another, such as ``("8 mi", "15 mi")``.
    hours : str or a list of them
        Read only these hours of each day, such as "06:00-10:00", without the end.

    Returns
    -------
    Detectors
        The readings in SI. Its `notes` count those that were dropped, by cause.

    Raises
    ------
    InputError
        If a file cannot be read, leaves a column, unit or date open, or contradicts itself or
        another. The message names the file, and the line where there is one.

    Warns
    -----
    ReadingWarning
        If readings were dropped as broken, or if flow is far from density times speed.

    Examples
    --------
    >>> from arzroad import field
    >>> detectors = field.read_detectors("data/detectors/synthetic_1_fit.csv")
    >>> detectors
    Detectors(11 positions, 100 times)
    >>> print(f"{3.6 * detectors.speed[0, 0]:.1f} km/h, read every {detectors.interval:g} s")
    19.4 km/h, read every 10 s
    """
    files = [path for each in paths for path in as_list(each)]
    if not files:
        raise InputError("paths: name at least one file")
    named = as_dict("columns", columns, {"speed": "Avg Speed"})
    given = {role: str(unit) for role, unit in as_dict("units", units, {"speed": "mph"}).items()}
    require_known("columns", named, ROLES)
    require_known("units", given, KINDS)
    require_known("dates", [dates] if dates else [], DATE_ORDERS)
    if direction not in DIRECTIONS:
        raise InputError(
            f"{argument('direction')}: must be increasing or decreasing. To choose rows by a "
            f"column of directions, give {argument('where', {'direction': direction})}"
        )
    if lanes is not None:
        require_count(argument("lanes"), lanes, 1, MAX_LANES)
    options = ReadOptions(
        columns={},
        likely={},
        units=given,
        interval=_positive("interval", interval, "time", "5 min"),
        dates=dates,
        missing=frozenset(str(code).lower() for code in as_list(missing)),
        lanes=lanes,
        vehicle_length=_positive("vehicle_length", vehicle_length, "length", "6.5 m"),
        keep_suspect=keep_suspect,
        sheet=sheet,
        encoding=encoding,
    )
    where, notes = as_dict("where", where, {"direction": "N"}), Notes()
    choice = Choice(where, stretch, hours, _day_numbers(days, dates))
    parts, form, headers = _read_files(files, positions, named, options, choice, notes)
    with located(f"{', '.join(map(str, files))}: "):
        choice.require_met(choice.where)
        for day in sorted(choice.days_unmet):
            raise InputError(f"{argument('days')}: no chosen row is of {date.fromordinal(day)}")
        if not parts:
            raise InputError("has no row of the chosen stations and times")
        rows = _concatenated(parts)
        choice.add_notes(notes, rising=direction == "increasing" and rows["position"].nunique() > 1)
        used = {role: name for table in headers for role, name in table.options.columns.items()}
        options = options._replace(columns=used)
        _require_used(options, headers, rows)
        origin = set_origin(rows, form, whole=not choice.hours)
        readings = sound_readings(merged(rows, origin is not None, notes), options, notes)
        grids = _gridded(readings, rows, direction, notes)
        source = ", ".join(Path(path).name for path in files)
        detectors = Detectors(
            **grids, source=source, origin=origin, notes=tuple(notes.lines), table_units=notes.units
        )
    if notes.alarms:
        alarms = "; ".join(notes.alarms).replace(f"{source}: ", "")
        warn(f"{source}: {alarms}", ReadingWarning)
    return detectors


def _positive(option: str, text: str | None, kind: str, example: str) -> float | None:
    return None if text is None else quantity(option, text, kind, example, positive=True)


def _day_numbers(days: Any, order: str | None) -> list[int]:
    with located(f"{argument('days')}: "):
        dates = [split_stamp(str(day).strip()).day for day in as_list(days)]
        return [day_number(day, order or date_order(dates)) for day in dates]


def _read_files(
    files: list[str | Path],
    positions: str | Path | None,
    columns: Mapping[str, Any],
    options: ReadOptions,
    choice: Choice,
    notes: Notes,
) -> tuple[list[pd.DataFrame], str, list[RawTable]]:
    """The chosen rows of each file that has some, the form of their times, and their headers."""
    stations, paths = None, [*files, *as_list(positions)]
    if positions is not None:
        if not isinstance(positions, str | PathLike):
            raise InputError(f"{argument('positions')}: expected the name of one file")
        own = for_file(options._replace(of_stations=True), columns, positions, paths, listed=True)
        with located(f"{positions}: "):
            stations = open_stations(Path(positions), own, choice)
    parts, form, forms, headers = [], "", {}, []
    days = choice.days if len(choice.days) == len(files) else [None] * len(files)
    for path, day in zip(files, days, strict=True):
        own = for_file(options._replace(day=day), columns, path, paths, listed=bool(stations))
        with located(f"{path}: "):
            table = open_table(Path(path), own, choice, stations)
            read = read_rows(table, choice, notes.of_file(Path(path).name))
        if read:
            part, form = read
            parts.append(part.assign(file=str(path)))
            headers.append(replace(table, cells=table.cells.head(1).copy()))  # to free the rest
            placed = stations or "position" in table.used
            forms[form if placed else f"{form} and no positions"] = path
    if len(forms) > 1:
        raise InputError(", but ".join(f"{path} has {form}" for form, path in forms.items()))
    factors = {role: each.unit(role) for each in headers for role in UNITS if role in each.used}
    if stations:
        factors["position"] = stations.table.unit("position")
        with located(f"{positions}: "):
            stations.check({name for part in parts for name in part["station"].unique()}, notes)
    notes.units = units_named(factors)
    return parts, form, headers


def _concatenated(parts: list[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(parts, ignore_index=True)
    if "lane" not in rows or rows["lane"].nunique() == 1:
        return rows.drop(columns="lane", errors="ignore")
    if rows["lane"].isna().any():
        file = rows["file"][rows["lane"].isna()].iloc[0]
        raise InputError(f"some files have a row for each lane, but {file} has no column lane")
    return rows


def _require_used(options: ReadOptions, tables: list[RawTable], rows: pd.DataFrame) -> None:
    """Two quantities must be there, and nothing that the user said may go unheeded."""
    offered = {role for table in tables for role in table.offered}
    found = [name for name in QUANTITIES if name in rows]
    lack = ""
    if len(found) < 2:
        lack = f"needs two of density, speed and flow, and has only {found[0]}; "
    for role, name in options.columns.items():
        if role in MEASURES and role not in offered:
            hint = choices(name, [label for table in tables for label in table.labels])
            raise InputError(f"{lack}no column is named {name!r}; {hint}")
    if lack and "occupancy" in offered and options.vehicle_length is None:
        raise InputError(f"{lack}to use its occupancy give {occupancy_needs()}")
    if lack:
        raise InputError(f"{lack}add a file, or name it with {argument('columns')}")
    if options.vehicle_length and "occupancy" not in offered:
        example = argument("columns", {"occupancy": "NAME"})
        raise InputError(f"{argument('vehicle_length')} is for occupancy; name it with {example}")
    if (options.lanes or "lanes" in options.columns) and not any(
        table.has_use_for_lanes for table in tables
    ):
        raise InputError(
            "the number of lanes is for occupancy, and for columns of one lane; mark those as in "
            f"{argument('units', {'density': 'veh/km/lane'})}"
        )


def _gridded(
    readings: pd.DataFrame, listed: pd.DataFrame, direction: str, notes: Notes
) -> dict[str, np.ndarray]:
    time, position = np.unique(readings["time"]), np.unique(readings["position"])
    if (size := time.size * position.size) > MAX_GRID:
        raise InputError(
            f"{time.size:,} times by {position.size:,} positions pass the limit of {MAX_GRID:,}"
        )
    if (silent := np.setdiff1d(listed["position"].unique(), position)).size:
        notes.add(f"no reading is left of {silent.size} detector(s), {notes.places(silent)}")
    # Where one note has counted all the gaps, a second would seem to tell of more.
    if (gaps := size - len(readings)) and notes.dropped != [gaps]:
        total = "in all, " if notes.dropped else ""
        notes.add(f"{total}{gaps:,} of {size:,} points of the grid are gaps")
    steps = np.diff(np.sort(listed["time"].unique()))
    if steps.size > 1 and (breaks := np.count_nonzero(steps > 1.5 * np.median(steps))):
        notes.add(f"the record breaks off {breaks:,} time(s), for up to {steps.max():g} s")
    position = position if direction == "increasing" else position[::-1]
    grid = readings.pivot(index="time", columns="position", values=["density", "speed"])
    fields = {name: np.ascontiguousarray(grid[name][position]) for name in ("density", "speed")}
    return {"time": time, "position": position, **fields}
