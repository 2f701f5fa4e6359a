"""The options that say how to read detector tables."""

import argparse
from pathlib import Path
from typing import Any


def read(args: argparse.Namespace) -> Any:
    from ..field import read_detectors

    options = ("interval", "dates", "direction", "missing", "sheet", "encoding")
    return read_detectors(
        *args.tables,
        columns=dict(args.column),
        units=dict(args.unit),
        **{name: getattr(args, name) for name in options},
    )


class _Direction(argparse.Action):
    """Notes that it was given, since a model file has a direction of its own."""

    def __call__(self, _: Any, args: argparse.Namespace, value: Any, *__: Any) -> None:
        args.direction, args.direction_given = value, True


def _assignment(text: str) -> tuple[str, str]:
    role, _, value = text.partition("=")
    if not value.strip():
        raise argparse.ArgumentTypeError(f"expected a role, '=' and its value, got {text!r}")
    return role.strip().lower(), value.strip()


def add_options(sub: argparse.ArgumentParser) -> None:
    add = sub.add_argument
    sub.set_defaults(direction_given=False)
    add("tables", type=Path, nargs="+", metavar="TABLE", help="CSV or xlsx; several are joined")
    roles = "time, date, position, density, speed, flow, count or observed"
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": _assignment}
    add("--column", metavar="ROLE=NAME", help=f"the table's name for {roles}", **pairs)
    add("--unit", metavar="ROLE=UNIT", help="where the header has none, as in speed=mph", **pairs)
    add("--interval", metavar="TIME", help="over which a count was taken, as in '5 min'")
    add("--dates", choices=["day-first", "month-first"], help="where the dates leave it open")
    add(
        "--direction",
        action=_Direction,
        choices=["increasing", "decreasing"],
        default="increasing",
        help="of the positions, as traffic passes them (default: increasing)",
    )
    add("--missing", action="append", default=[], metavar="CODE", help="a value for no reading")
    add("--sheet", metavar="NAME", help="of a workbook in which several fit")
    add("--encoding", metavar="NAME", help="default: UTF-8, 16 or 32, else Windows-1252")
    add("--threads", type=int, metavar="N", help="default: OMP_NUM_THREADS, or all cores")
