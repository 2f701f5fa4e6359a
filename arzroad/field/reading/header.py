"""A detector table's header: where it is, and the role of each of its columns."""

import re
from collections.abc import Mapping
from functools import lru_cache

from arzlib.errors import InputError
from arzlib.inputs import units

from ...io.arguments import argument
from ...io.tables import Cells, name_and_unit
from ...io.units import to_si_or_none
from .options import ReadOptions

# The quantity that each column of readings gives
MEASURES = {
    "density": "density",
    "speed": "speed",
    "flow": "flow",
    "count": "flow",
    "occupancy": "density",
}
ROLES = ("time", "date", "position", "station", *MEASURES, "observed", "lane", "lanes")
KINDS = {
    "time": "time",
    "position": "length",
    "density": "density",
    "speed": "speed",
    "flow": "flow",
    "occupancy": "number",
}
# Tried in turn, where the user names no column
_USUAL_NAMES = {
    "time": ("time", "timestamp", "datetime", "date time", "hour"),
    "station": tuple(
        thing + ending
        for thing in ("station", "site", "vds", "detector", "sensor")
        for ending in (" id", "_id", "id", "", " name", "_name", " code", " no", " number")
    ),
    "observed": ("% observed",),
    "lane": ("lane", "lane id", "lane_id", "lane no", "lane number"),
}
_TIME_OR_PLACE = re.compile(r"^[-+.,\d]*\d(?:[eE][-+]?\d+)?$|\d:\d\d|^\d+[-/.]\w+[-/.]\d+$")
_PER_LANE = re.compile(r"(?:\s*/\s*|\s+per\s+)(?:lane|ln)\b|(?<=ph)pl\b", re.IGNORECASE)


def without_lane(unit: str) -> str:
    """A unit such as veh/h/lane gives veh/h."""
    return _PER_LANE.sub("", unit).lower()


def unit_or_none(text: str | None) -> units.Measured | None:
    return to_si_or_none(without_lane(text or ""))


@lru_cache(2**16)
def plain_name(cell: str) -> str:
    """The same for A17 and a17, and for 007, 7 and 7.0, as spreadsheets change those."""
    match = re.fullmatch(r"0*(\d+)(?:\.0*)?", cell)
    return match[1] if match else " ".join(cell.casefold().split())


def _plain(label: str) -> str:
    return " ".join(label.lower().split())


def called(name: str, cells: Cells, exact_first: bool = True) -> list[int]:
    """The columns of this name. Failing that, a number counts them from 1."""
    exact = [k for k, cell in enumerate(cells) if _plain(cell) == _plain(name)]
    loose = [k for k, cell in enumerate(cells) if name_and_unit(cell)[0] == _plain(name)]
    counted = [k for k, cell in enumerate(cells) if cell and name == str(k + 1)]
    return (exact if exact_first else []) or loose or exact or counted


def roles_in(cells: Cells, options: ReadOptions) -> dict[str, list[int]]:
    """The columns of a header row that have each role. A name may leave out its unit."""
    found = {role: called(name, cells) for role, name in options.columns.items()}
    # A column that the user gave one role does not keep the role of its own name.
    taken = {k for indices in found.values() for k in indices}
    # Where two measures are given one name, as "value", the header's unit tells them apart.
    for k in taken:
        rivals = [role for role in found if role in MEASURES and k in found[role]]
        if len(rivals) > 1 and (si_factor := unit_or_none(name_and_unit(cells[k])[1])):
            for role in rivals:
                if KINDS.get(role, "number") != si_factor.kind:
                    found[role].remove(k)
    for role in set(ROLES) - options.columns.keys():
        names = [options.likely.get(role), *_USUAL_NAMES.get(role, (role,))]
        names += ["id"] if role == "station" and options.of_stations else []
        for name in filter(None, names):
            found[role] = sorted(set(called(name, cells, exact_first=False)) - taken)
            if found[role]:
                break
    return {role: found[role] for role in ROLES if found[role]}


def numbered(count: int, start: int = 1) -> Cells:
    """The labels of a table with no header."""
    return tuple(map(str, range(start, start + count)))


def fits(cells: Cells, options: ReadOptions) -> bool:
    roles = roles_in(cells, options).keys()
    if options.of_stations:
        return {"station", "position"} <= roles
    return "time" in roles and bool(roles & MEASURES)


def find_header(top: Mapping[int, Cells], options: ReadOptions) -> tuple[int, bool] | None:
    """The line of the header and True, or, in a table with none, the first line and False."""
    key = options.columns.get("position" if options.of_stations else "time", "")
    header = None
    for line, cells in top.items():
        numbers = numbered(len(cells))
        counts = cells in (numbers, numbered(len(cells), 0))  # a header as pandas writes it
        cell = cells[numbers.index(key)] if key in numbers and not counts else ""
        if _TIME_OR_PLACE.search(cell) and fits(numbers, options):
            return header or (line, False)
        # Columns that are named by number fit a title too, so the last row above the data counts.
        is_units = header and any(unit_or_none(each.strip("[]() ")) for each in cells)
        if not is_units and fits(cells, options):
            header = line, True
            if counts or not key.isdecimal():
                break
    return header


def no_header(top: Mapping[int, Cells], options: ReadOptions) -> InputError:
    if not top:
        return InputError("is empty")
    if not options.of_stations and find_header(top, options._replace(of_stations=True)):
        return InputError(
            f"is a list of stations, with no readings; give it as {argument('positions')}"
        )
    line = max(top, key=lambda k: sum(any(map(str.isalpha, cell)) for cell in top[k]))
    needed = "the column time, and with density, speed, flow or count"
    example = {"speed": "Avg Speed"}
    if options.of_stations:
        needed, example = "the columns station and position", {"position": "Abs_PM"}
    return InputError(
        f"needs a header with {needed}; line {line} has {', '.join(top[line])!r:.400}. Give other "
        f"names as in {argument('columns', example)}, or with no header their numbers, from 1"
    )
