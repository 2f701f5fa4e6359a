"""What the reader tells of the readings that it dropped or doubts."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..table_units import TableUnits


class ReadingWarning(UserWarning):
    """A detector table has readings that were dropped, or that disagree."""


@dataclass
class Notes:
    """`alarms` are those of the `lines` that sound data would not give."""

    lines: list[str] = field(default_factory=list)
    alarms: list[str] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)
    prefix: str = ""
    units: tuple[str, ...] = ()  # the table's own

    def of_file(self, name: str) -> "Notes":
        """The same notes, to which lines are added with this name in front."""
        return replace(self, prefix=f"{name}: ")

    def add(self, line: str, alarm: bool = False) -> None:
        self.lines.append(self.prefix + line)
        if alarm:
            self.alarms.append(self.prefix + line)

    def drop(self, which: np.ndarray, what: str, alarm: bool = True) -> None:
        """Count the readings that are dropped for one cause, if there are any."""
        if count := int(which.sum()):
            self.dropped.append(count)
            self.add(f"{count:,} {what}", alarm)

    def places(self, positions: np.ndarray) -> str:
        factor, unit = TableUnits(self.units)["position"]
        listed = ", ".join(f"{factor * place:g}" for place in positions[:10])
        return f"at {listed}{', ...' if positions.size > 10 else ''} {unit}"

    def extent(self, readings: pd.DataFrame) -> str:
        times, where = readings["time"], self.places(np.unique(readings["position"]))
        return f"{where}, between {times.min():.10g} and {times.max():.10g} s"
