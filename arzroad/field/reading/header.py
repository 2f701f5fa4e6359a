"""A detector table's header: where it is, and the role of each of its columns."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from arzlib.errors import InputError, choices
from arzlib.inputs import units

from ...io.arguments import argument
from ...io.tables import Cells, Rows, name_and_unit, top_of
from ...io.units import to_si_or_none

# The quantity that each column of readings gives
MEASURES = {
    "density": "density",
    "speed": "speed",
    "flow": "flow",
    "count": "flow",
    "occupancy": "density",
}
ROLES = ("time", "date", "position", *MEASURES, "observed", "lane", "lanes")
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
    "observed": ("% observed",),
    "lane": ("lane", "lane id", "lane_id", "lane no", "lane number"),
}
_PER_LANE = re.compile(r"(?:\s*/\s*|\s+per\s+)(?:lane|ln)\b|(?<=ph)pl\b", re.IGNORECASE)


class ReadOptions(NamedTuple):
    """What the user has said of a file."""

    columns: Mapping[str, str]
    units: Mapping[str, str]
    interval: float | None
    dates: str | None
    missing: frozenset[str]
    lanes: int | None
    vehicle_length: float | None
    keep_suspect: bool
    day: str | None = None


def require_known(option: str, given: Iterable[str], known: Iterable[str]) -> None:
    for word in given:
        if word not in known:
            raise InputError(f"{argument(option)}: unknown word {word!r}; {choices(word, known)}")


def without_lane(unit: str) -> str:
    """A unit such as veh/h/lane gives veh/h."""
    return _PER_LANE.sub("", unit).lower()


def unit_or_none(text: str | None) -> units.Measured | None:
    return to_si_or_none(without_lane(text or ""))


def _plain(label: str) -> str:
    return " ".join(label.lower().split())


def _called(name: str, cells: Cells, exact_first: bool) -> list[int]:
    exact = [k for k, cell in enumerate(cells) if _plain(cell) == _plain(name)]
    loose = [k for k, cell in enumerate(cells) if name_and_unit(cell)[0] == _plain(name)]
    return (exact if exact_first else []) or loose or exact


def roles_in(cells: Cells, options: ReadOptions) -> dict[str, list[int]]:
    """The columns of a header row that have each role. A name may leave out its unit."""
    found = {role: _called(name, cells, exact_first=True) for role, name in options.columns.items()}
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
        for name in _USUAL_NAMES.get(role, (role,)):
            found[role] = sorted(set(_called(name, cells, exact_first=False)) - taken)
            if found[role]:
                break
    return {role: found[role] for role in ROLES if found[role]}


def find_header(rows: Rows, options: ReadOptions) -> int | None:
    for line, cells in top_of(rows).items():
        roles = roles_in(cells, options)
        if "time" in roles and roles.keys() & MEASURES:
            return line
    return None


def no_header(rows: Rows) -> InputError:
    if not rows:
        return InputError("is empty")
    line = max(top_of(rows), key=lambda k: sum(any(map(str.isalpha, cell)) for cell in rows[k]))
    return InputError(
        "needs a header with the column time, and with density, speed, flow or count; line "
        f"{line} has {', '.join(rows[line])!r:.400}. Give other names as in "
        f"{argument('columns', {'speed': 'Avg Speed'})}"
    )
