"""Columns which show that a table mixes directions, roads, or a road and its ramps."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from arzlib.errors import InputError

from .tables import name_and_unit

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
_MOST_GROUPS = 4  # two directions, and their ramps or side roads


def names_direction(label: str) -> bool:
    name = name_and_unit(label)[0]
    return bool(_DIRECTION.fullmatch(name)) and "wind" not in name


def _side_of(cell: str) -> tuple[int, int] | None:
    """Which pair of opposites a cell names, and which of the two."""
    for pair, patterns in enumerate(_OPPOSITES):
        sides = [bool(re.fullmatch(pattern, cell[:100].lower())) for pattern in patterns]
        if sum(sides) == 1:
            return pair, sides.index(True)
    return None


class OneRoad:
    """Remembers what the tables so far have said of their road, as each may hold one direction.

    `advice` says how to keep the rows that have one value in one column.
    """

    def __init__(self, advice: Callable[[str, str], str]) -> None:
        self._advice, self._said = advice, dict[tuple[str, object], tuple[object, str]]()
        self._placed: list[pd.DataFrame] = []

    def require(self, unread: pd.DataFrame) -> None:
        """Refuse the first row that these columns show to be of another road than earlier ones."""
        for label, column in unread.items():
            name = name_and_unit(label)[0]
            for cell, topic, meaning in _statements(name, [*filter(None, column.unique())]):
                earlier, first = self._said.setdefault((name, topic), (meaning, cell))
                if meaning != earlier:
                    raise InputError(
                        f"line {(column == cell).idxmax()}: the column {label!r} has {cell!r:.40} "
                        f"as well as {first!r:.40}, but the rows must be of one road in one "
                        f"direction; {self._advice(label, first)}"
                    )

    def place(self, unread: pd.DataFrame, position: np.ndarray) -> None:
        """Remember, for `doubt`, what the columns with few values say at each position."""
        for label, column in unread.items():
            if "lanes" not in label.lower() and column.nunique() <= _MOST_GROUPS + 1:
                pairs = pd.DataFrame({"position": position, "cell": column}).drop_duplicates()
                self._placed.append(pairs[pairs["cell"] != ""].assign(label=label))

    def doubt(self) -> str | None:
        """What to say of a column that parts the stations into groups which lie among each other.

        Two directions do that, whatever their codes. Districts and the like follow one another.
        """
        if not self._placed or any(names_direction(name) for name, _ in self._said):
            return None
        for label, pairs in pd.concat(self._placed).drop_duplicates().groupby("label"):
            cells = pairs.sort_values("position")["cell"]
            groups, stations = cells.unique(), len(cells)
            returns = (cells != cells.shift()).sum() - len(groups)
            few = len(groups) <= min(_MOST_GROUPS, stations / 2) and pairs["position"].is_unique
            if few and returns >= (1 if stations < 6 else 2):
                return (
                    f"in the column {label!r}, {groups[0]!r:.40} and {groups[1]!r:.40} take turns "
                    f"along the road, as two directions would; {self._advice(label, groups[0])}"
                )
        return None


def _statements(name: str, distinct: list[str]) -> Iterator[tuple[str, int | None, object]]:
    """Each cell of a column that tells roads apart, what it tells of, and what it says."""
    if "wind" in name:
        return
    if _ROAD.fullmatch(name):
        yield from ((cell, None, cell.lower()) for cell in distinct)
    elif names_direction(name):
        if len(distinct) <= _MOST_CODES or any(map(str.isalpha, "".join(distinct))):
            for cell in distinct:  # N says the same as Northbound
                yield cell, None, (cell.isalpha() and _side_of(cell)) or cell.lower()
    elif all(_side_of(cell) or cell.lower() in ("total", "both", "all") for cell in distinct):
        yield from ((cell, *side) for cell in distinct if (side := _side_of(cell)))
