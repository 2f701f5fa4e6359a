"""A list of stations, which gives the positions of readings that only name their station."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from arzlib.errors import InputError, choices

from .choosing import Choice
from .columns import RawTable
from .header import plain_name
from .notes import Notes


class Stations:
    """`chosen` has the position of each station that is to be read, and perhaps its lanes."""

    def __init__(self, path: Path, table: RawTable, names: set[str], choice: Choice) -> None:
        self.path, self.table, self.choice = path, table, choice
        self.listed = set(map(plain_name, names))
        self.named: set[str] = set()  # by the readings, as they spell them
        frame = pd.DataFrame({"position": table.axis("position").round(6)}, index=table.stations)
        if "lanes" in table.index:
            frame["lanes"] = pd.to_numeric(table.cells["lanes"], errors="coerce")
        if "lane" in table.index and frame.index.is_unique:
            frame["lane"] = table.cells["lane"]
        frame = frame[choice.in_stretch(frame["position"].to_numpy())]
        self.chosen = frame[~frame.index.duplicated()]

    def wants(self, station: str) -> bool:
        self.named.add(station)
        return plain_name(station) in self.chosen.index

    def check(self, used: Collection[str], notes: Notes) -> None:
        """Once all readings are in: the stations that are `used` must be of one road."""
        unlisted = sorted(name for name in self.named if plain_name(name) not in self.listed)
        if unlisted and len(unlisted) == len(self.named):
            hint = choices(plain_name(unlisted[0]), sorted(self.listed))
            raise InputError(
                f"lists no station of the readings, such as {unlisted[0]!r}; {hint:.200}"
            )
        if unlisted:
            some = ", ".join(map(repr, unlisted[:10])) + (", ..." if len(unlisted) > 10 else "")
            what = f"has no position for {len(unlisted):,} station(s), which are left out: {some}"
            notes.add(f"{self.path.name} {what}", alarm=True)
        if used:
            table = self.table.only(pd.Index(self.table.stations).isin(used))
            position = table.axis("position")
            self.choice.require_one_road(table)
            first = pd.Series(position).groupby(np.array(table.stations)).transform("first")
            cause = "{cell} is this station's second position"
            table.refuse_any(position != first.to_numpy(), "position", cause)
