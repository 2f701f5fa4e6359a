"""The options that say how to read detector tables."""

import argparse
import csv
import shlex
import warnings
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..io.arguments import spelt_by

if TYPE_CHECKING:
    from ..field import Detectors

_DIRECTIONS = ["increasing", "decreasing"]
# The flags that are given once for each item of their argument
_SINGULAR = {"columns": "column", "units": "unit", "days": "day"}


def as_flag(name: str, value: object) -> str:
    """An argument of a Python function, perhaps with a value, as the command line has it."""
    flag = "--" + _SINGULAR.get(name, name).replace("_", "-")
    if value is None:
        return flag
    if isinstance(value, dict):
        if name == "where":  # a bare comma would part two values
            value = {key: f'"{each}"' if "," in each else each for key, each in value.items()}
        value = [f"{key}={each}" for key, each in value.items()]
    joint = "=" if name == "missing" else " "  # a code may start with a minus
    values = value if isinstance(value, list) else [value]
    return " ".join(flag + joint + shlex.quote(str(each)) for each in values)


def read(args: argparse.Namespace) -> "Detectors":
    from ..field.reading import ReadingWarning, read_detectors

    columns: dict[str, list[str]] = defaultdict(list)
    where: dict[str, list[str]] = defaultdict(list)
    for role, name in args.column:
        columns[role].append(name)
    for name, values in args.where:
        where[name] += map(str.strip, next(csv.reader([" ".join(values.splitlines())])))
    options = ("interval", "dates", "direction", "missing", "sheet", "encoding")
    # The commands print the notes, which hold all that the warning says.
    with warnings.catch_warnings(action="ignore", category=ReadingWarning), spelt_by(as_flag):
        return read_detectors(
            *args.tables,
            columns=columns,
            units=dict(args.unit),
            days=args.day,
            lanes=args.lanes,
            vehicle_length=args.vehicle_length,
            keep_suspect=args.keep_suspect,
            positions=args.positions,
            where=where,
            stretch=args.stretch,
            hours=args.hours,
            **{name: getattr(args, name) for name in options},
        )


class _Direction(argparse.Action):
    """Notes that it was given, since a model file has a direction of its own."""

    def __call__(self, _: object, args: argparse.Namespace, value: object, *__: object) -> None:
        args.direction, args.direction_given = value, True


def _assignment(text: str) -> tuple[str, str]:
    role, _, value = text.partition("=")
    if not value.strip():
        raise argparse.ArgumentTypeError(f"expected a name, '=' and its value, got {text!r}")
    return role.strip().lower(), value.strip()


def _direction(text: str) -> str:
    if text not in _DIRECTIONS:
        raise argparse.ArgumentTypeError(
            f"must be increasing or decreasing; to choose rows, give --where direction={text}"
        )
    return text


def add_options(sub: argparse.ArgumentParser) -> None:
    add = sub.add_argument
    sub.set_defaults(direction_given=False)
    add("tables", type=Path, nargs="+", metavar="TABLE", help="CSV or xlsx; several are joined")
    add("--positions", type=Path, metavar="FILE", help="a list of the stations and their positions")
    roles = (
        "time, date, position, station, density, speed, flow, count, occupancy, lane, lanes or "
        "observed"
    )
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": _assignment}
    add(
        "--column",
        metavar="ROLE=NAME",
        help=f"the name or number of the column for {roles}",
        **pairs,
    )
    add("--unit", metavar="ROLE=UNIT", help="where the header has none, as in speed=mph", **pairs)
    purpose = "read only such rows, as in direction=N or station=A17,A09"
    add("--where", metavar="NAME=VALUE", help=purpose, **pairs)
    add("--stretch", nargs=2, metavar=("FROM", "TO"), help="read only this, as in '8 mi' '15 mi'")
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--hours", metavar="FROM-TO", help="read only these, as in 06:00-10:00", **repeated)
    add("--interval", metavar="TIME", help="over which a count was taken, as in '5 min'")
    orders = ["day-first", "month-first", "year-first"]
    add("--dates", choices=orders, help="where the dates leave it open")
    add("--day", metavar="DATE", help="a day to read, or that of each undated table", **repeated)
    add("--lanes", type=int, metavar="N", help="for occupancy, and units such as veh/h/lane")
    add("--vehicle-length", metavar="LENGTH", help="with the loop's, for occupancy, as in '6.5 m'")
    add(
        "--direction",
        action=_Direction,
        type=_direction,
        choices=_DIRECTIONS,
        default="increasing",
        help="of the positions, as traffic passes them (default: increasing)",
    )
    add("--missing", metavar="CODE", help="a value for no reading", **repeated)
    add("--keep-suspect", action="store_true", help="believe readings that look broken")
    add("--sheet", metavar="NAME", help="of a workbook in which several fit")
    add("--encoding", metavar="NAME", help="default: UTF-8, 16 or 32, else Windows-1252")
    add("--threads", type=int, metavar="N", help="default: OMP_NUM_THREADS, or all cores")
