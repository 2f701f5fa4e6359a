"""Columns which show that a table mixes directions, roads, or a road and its ramps."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator

import pandas as pd
from numpy.typing import ArrayLike

from arzlib.errors import InputError

from .tables import name_and_unit

_DIRECTION = re.compile(
    r"(?:.*(?:direction|richtung|richting|direcci[oó]n|direzione|sentido|kierunek)|(?:.*[ _.])?dir"
    r"|sens|bound|carriageway|side)"
    r"(?:[ _]?(?:of[ _]?travel|de circulation|code|flag|id|name|no|nr|number|ref))?"
)
_ROAD = re.compile(r"(?:road|route|fwy|freeway|highway|motorway)(?:[ _]?(?:id|name|no|number))?")
_NO_DIRECTION = re.compile(
    r"(?i)lane|limit|max|speed|length|year|%|quality|status|valid|flag|or[ _]?type|loop|radar"
)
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
    (r"[am]\d+m?/\d{4}a", r"[am]\d+m?/\d{4}[bjklm]"),  # the sites of Highways England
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
        self._placed: dict[tuple[str, str], list[pd.DataFrame]] = defaultdict(list)
        self._changed: str | None = None

    def require(self, unread: pd.DataFrame, rows: pd.DataFrame | None = None) -> None:
        """Refuse the first row that these columns show to be of another road than earlier ones.

        `rows` has the `position` of each, and perhaps its `lane` and `time`.
        """
        for label, column in unread.items():
            name = name_and_unit(label)[0]
            said = list(_statements(name, [*filter(None, column.unique())]))
            change = _change(name, column, rows) if len(said) > 1 and rows is not None else None
            if change == "along the road":
                self._changed = (
                    f"the column {label!r} changes along the road, which is taken to be one all "
                    f"the same; {self._advice(label, said[0][0])}"
                )
            if change:
                said = said[:1]  # to compare with other files
            for cell, topic, meaning in said:
                earlier, first = self._said.setdefault((name, topic), (meaning, cell))
                if meaning != earlier:
                    raise InputError(
                        f"line {(column == cell).idxmax()}: the column {label!r} has {cell!r:.40} "
                        f"as well as {first!r:.40}, but the rows must be of one road in one "
                        f"direction; {self._advice(label, first)}"
                    )

    def place(self, unread: pd.DataFrame, source: str, **detector: ArrayLike) -> None:
        """Remember, for `doubt`, what the columns with few values say of each detector.

        That is known by its `position`, and perhaps its `lane`. Tables of one `source` go together.
        """
        for label, column in unread.items():
            cells = column.unique()
            if len(cells) <= _MOST_GROUPS and not _NO_DIRECTION.search(" ".join([label, *cells])):
                said = pd.DataFrame({"lane": "", **detector, "cell": column})
                self._placed[source, label].append(said[column != ""].drop_duplicates())

    def doubt(self, direction_chosen: bool = False) -> str | None:
        """What to say of a road that changes its name, or of groups that lie among each other.

        Two directions do that, whatever their codes. Districts and the like follow one another.
        """
        if (
            self._changed
            or direction_chosen
            or any(names_direction(name) for name, _ in self._said)
        ):
            return self._changed
        for (_, label), parts in self._placed.items():
            said = pd.concat(parts, ignore_index=True).drop_duplicates()
            cells = said.sort_values("position", kind="stable")["cell"]
            groups, shared = cells.unique(), (cells.value_counts() > 1).sum()
            varies = said.duplicated(["position", "lane"]).any()  # at one detector
            if varies or shared < 2 or len(groups) > _MOST_GROUPS:
                continue
            abreast = said.groupby("position")["cell"].nunique().max() > 1
            returns = (cells != cells.shift()).sum() - len(groups)
            if abreast or returns >= (1 if len(cells) < 6 else 2):
                return (
                    f"in the column {label!r}, {groups[0]!r:.40} and {groups[1]!r:.40} lie among "
                    f"each other, as two directions would; {self._advice(label, groups[0])}"
                )
        return None


def _change(name: str, column: pd.Series, rows: pd.DataFrame) -> str | None:
    """How a column of one road may change: "with time" as a flag does, or "along the road"."""
    said = rows.assign(cell=column)[column != ""].drop_duplicates()
    if said.duplicated(list(rows)).any():
        return None
    said = said.drop(columns="time", errors="ignore").drop_duplicates().sort_values("position")
    cells, detectors = said["cell"], said.drop(columns="cell").drop_duplicates()
    if cells.value_counts().max() == len(detectors):  # one value is found at all of them
        bound = names_direction(name) or cells.str.fullmatch("(?i)[nsew]b|.*bound").any()
        return None if bound else "with time"
    sides = set(filter(None, map(_side_of, cells)))
    bends = len({pair for pair, _ in sides}) == len(sides) > 1  # no two bearings are opposite
    in_turn = (cells != cells.shift()).sum() == cells.nunique()
    return "along the road" if in_turn and (bends or _ROAD.fullmatch(name)) else None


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
