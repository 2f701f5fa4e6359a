"""Columns which show that a table mixes directions, roads, or a road and its ramps."""

import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from .tables import Cells, Rows, name_and_unit

_DIRECTION = re.compile(
    r"(?:.*(?:direction|richtung|richting|direcci[oó]n|direzione|sentido|kierunek)|(?:.*[ _.])?dir"
    r"|sens|bound|carriageway|side)"
    r"(?:[ _]?(?:of[ _]?travel|de circulation|code|id|name|no|nr|number|ref))?"
)
_ROAD = re.compile(r"(?:road|route|fwy|freeway|highway|motorway)(?:[ _]?(?:id|name|no|number))?")
# Opposites, by which a column of any name is known. They may be part of a name, as in A17N.
_WITHIN = r"(?:.*[\W\d_])?(?:{})(?:[\W\d_].*)?"
# A bare "north" must end the name, as a North portal and a South portal lie on one road.
_LETTERS = _WITHIN.format("{0}b?|{0}/b|{1}[ -]?bound") + r"|(?:.*[\W\d_])?(?:{1}|{2})\)?"
_OPPOSITES = [
    (_LETTERS.format("n", "north", "nord"), _LETTERS.format("s", "south", "süd|sud")),
    (_LETTERS.format("e", "east", "ost|est"), _LETTERS.format("w", "west", "ouest")),
    ("neb?", "swb?"),
    ("nwb?", "seb?"),
    (_WITHIN.format("inbound|ib"), _WITHIN.format("outbound|ob")),
    (_WITHIN.format("(?<!anti.)(?<!counter.)clockwise|cw"), ".*(?:anti|counter).?clock.*|.*[ac]cw"),
    ("increasing", "decreasing"),
    ("ml|ch|main ?line", "or|fr|ff|cd|ho?v|(?:on|off)?[ -]?ramp"),  # the lane types of PeMS
]
_MOST_CODES = 8  # more numbers than the compass has points are readings


class Mixture(NamedTuple):
    line: int
    label: str
    first: str
    second: str

    def __str__(self) -> str:
        return (
            f"line {self.line}: the column {self.label!r} has {self.second!r:.40} as well as "
            f"{self.first!r:.40}, but the rows must be of one road in one direction"
        )


def names_direction(label: str) -> bool:
    name = name_and_unit(label)[0]
    return bool(_DIRECTION.fullmatch(name)) and "wind" not in name


def side_of(cell: str) -> tuple[int, int] | None:
    """Which pair of opposites a cell names, and which of the two."""
    for pair, patterns in enumerate(_OPPOSITES):
        sides = [bool(re.fullmatch(pattern, cell[:100].lower())) for pattern in patterns]
        if sum(sides) == 1:
            return pair, sides.index(True)
    return None


class OneRoad:
    """Remembers what the tables so far have said of their road, as each may hold one direction."""

    def __init__(self) -> None:
        self._said: dict[object, tuple[object, str]] = {}

    def mixture(self, labels: Cells, rows: Rows, skipped: Collection[int]) -> Mixture | None:
        """The first row that is of another road than an earlier one, if there is such."""
        for place, label in enumerate(labels):
            name = name_and_unit(label)[0]
            if place in skipped or "wind" in name:
                continue
            for cell, topic, meaning in _statements(name, place, rows):
                earlier, first = self._said.setdefault((name, topic), (meaning, cell))
                if meaning != earlier:
                    line = next(line for line, cells in rows.items() if cells[place] == cell)
                    return Mixture(line, label, first, cell)
        return None


def _statements(name: str, place: int, rows: Rows) -> Iterator[tuple[str, int | None, object]]:
    """Each distinct cell of a column that tells roads apart, what it tells of, and what it says."""
    top = dict.fromkeys(cells[place] for cells in islice(rows.values(), 100))
    if not (names_direction(name) or _ROAD.fullmatch(name) or any(map(side_of, islice(top, 3)))):
        return
    distinct = [cell for cell in dict.fromkeys(cells[place] for cells in rows.values()) if cell]
    if _ROAD.fullmatch(name):
        yield from ((cell, None, cell.lower()) for cell in distinct)
    elif names_direction(name):
        if len(distinct) <= _MOST_CODES or any(map(str.isalpha, "".join(distinct))):
            for cell in distinct:  # N says the same as Northbound
                yield cell, None, (cell.isalpha() and side_of(cell)) or cell.lower()
    elif all(side_of(cell) or cell.lower() in ("total", "both", "all") for cell in distinct):
        yield from ((cell, *side) for cell in distinct if (side := side_of(cell)))
