"""A list of stations, which gives the positions of readings that only name their station."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from arzlib.errors import InputError, choices

from .choosing import Choice, Wanted
from .columns import RawTable
from .header import plain_name
from .notes import Notes


class Stations:
    """`chosen` has the position of each station that is to be read, and perhaps its lanes."""

    def __init__(self, path: Path, table: RawTable, names: list[str], choice: Choice) -> None:
        self.path, self.table, self.choice = path, table, choice
        self.listed = set(map(plain_name, names))
        frame = pd.DataFrame({"position": table.axis("position").round(6)}, index=table.stations)
        if "lanes" in table.used:
            frame["lanes"] = pd.to_numeric(table["lanes"].to_numpy(), errors="coerce")
        if "lane" in table.used and frame.index.is_unique:
            frame["lane"] = table["lane"].to_numpy()
        frame = frame[choice.in_stretch(frame["position"].to_numpy())]
        self.chosen = frame[~frame.index.duplicated()]
        self.wanted = Wanted(self.chosen.index)

    def check(self, used: Collection[str], notes: Notes) -> None:
        """Once all readings are in: the stations that are `used` must be of one road."""
        unlisted = sorted(name for name in self.wanted.seen if plain_name(name) not in self.listed)
        if unlisted and len(unlisted) == len(self.wanted.seen):
            hint = choices(plain_name(unlisted[0]), sorted(self.listed))
            raise InputError(
                f"lists no station of the readings, such as {unlisted[0]!r}; {hint:.200}"
            )
        if unlisted:
            some = ", ".join(map(repr, unlisted[:10])) + (", ..." if len(unlisted) > 10 else "")
            what = f"has no position for {len(unlisted):,} station(s), which are left out: {some}"
            notes.add(f"{self.path.name} {what}", alarm=True)
        if used:
            table = self.table.only(self.table.stations.isin(used))
            self.choice.road.require(table.unread)
            position = pd.Series(table.axis("position"), table.cells.index)
            moved = position != position.groupby(table.stations).transform("first")
            table.refuse_any(moved, "position", "{cell} is this station's second position")
            self.choice.road.place(table.unread, "list", position=position, lane=table.stations)
