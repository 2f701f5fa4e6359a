"""Density and speed as detectors measured them, on a grid of times and positions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from arzlib.errors import InputError

from .table_units import TableUnits

QUANTITIES = ("speed", "density")
# Beyond any road. A value past these has the wrong unit, or is a code for "no reading".
CEILINGS = {"speed": 100.0, "density": 5.0, "flow": 25.0}
CONGESTED_BELOW = 60 / 3.6  # m/s, on most freeways

Index: TypeAlias = slice | Sequence[int] | np.ndarray
Fields: TypeAlias = dict[str, np.ndarray]  # by quantity
# From some detectors and distances along them to fields, as (time, distance, member)
Interpolator: TypeAlias = Callable[["Detectors", np.ndarray], Fields]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Detectors:
    """Density and speed in SI, on a grid of times and positions.

    `read_detectors` makes one from files. To make one from arrays, give them by keyword.

    Attributes
    ----------
    time : ndarray
        Increasing times, in s.
    position : ndarray
        The detectors' positions in m, in the order in which traffic passes them. They decrease
        where traffic moves toward smaller ones.
    density, speed : ndarray
        In veh/m, summed over the lanes, and in m/s, as (time, position). Where either is NaN there
        is no reading, and both are set to NaN.
    source : str
        The name of the table, for messages.
    origin : str or None
        The date and time at which `time` is 0, in ISO 8601, if the table gave dates.
    notes : tuple of str
        What the reader dropped or assumed.
    table_units : tuple of str
        The units of reports and pictures, such as ("mph", "mi"). The arrays stay in SI.

    Raises
    ------
    InputError
        If the shapes disagree, an axis is out of order, a value is negative or beyond any road, or
        a detector has no reading.
    """

    time: np.ndarray
    position: np.ndarray
    density: np.ndarray
    speed: np.ndarray
    source: str = "detectors"
    origin: str | None = None
    notes: tuple[str, ...] = ()
    table_units: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        TableUnits(self.table_units)  # refuses any that it does not know
        for name in ("time", "position", *QUANTITIES):
            vars(self)[name] = np.array(getattr(self, name), dtype=float)
        for name in ("time", "position"):
            axis = getattr(self, name)
            if axis.ndim != 1 or axis.size == 0 or not np.isfinite(axis).all():
                raise InputError(f"{name}: expected a flat list of finite numbers")
        if (np.diff(self.time) <= 0).any():
            raise InputError("time: must increase from each to the next")
        if (np.diff(self.distance) <= 0).any() or np.unique(np.diff(self.position) > 0).size > 1:
            raise InputError("position: must be in the order in which traffic passes them")
        for name in QUANTITIES:
            values = getattr(self, name)
            if values.shape != (self.time.size, self.position.size):
                raise InputError(f"{name}: expected (time, position), got the shape {values.shape}")
            if ((values < 0) | (values > CEILINGS[name])).any():
                raise InputError(f"{name}: must be in SI, from 0 to {CEILINGS[name]:g}")
        missing = np.isnan(self.density + self.speed)
        self.density[missing] = self.speed[missing] = np.nan
        if (empty := self.position[missing.all(axis=0)]).size:
            raise InputError(f"the detector at {empty[0]:g} m has no reading")

    def __repr__(self) -> str:
        return f"Detectors({self.position.size} positions, {self.time.size} times)"

    @property
    def distance(self) -> np.ndarray:
        """How far each detector lies downstream of the first, in m."""
        return np.abs(self.position - self.position[0])

    @property
    def interval(self) -> float:
        """The median time from one reading of a detector to its next, in s."""
        steps = [np.diff(self.time[np.isfinite(column)]) for column in self.speed.T]
        return float(np.median(np.concatenate(steps)))

    def select(self, *, times: Index = slice(None), positions: Index = slice(None)) -> "Detectors":
        """Take a part of the grid, by index.

        Parameters
        ----------
        times, positions : slice, list of int or mask
            Which to keep. The default is all.

        Returns
        -------
        Detectors
            A copy of that part, with the same source, origin and notes.
        """
        return replace(
            self,
            time=self.time[times],
            position=self.position[positions],
            density=self.density[times][:, positions],
            speed=self.speed[times][:, positions],
        )

    def ends(self) -> "Detectors":
        """Take the first and the last detector alone.

        Returns
        -------
        Detectors
            A copy with two positions.

        Raises
        ------
        InputError
            If there is only one detector.
        """
        if self.position.size < 2:
            raise InputError("has one detector; an estimate needs one at each end of the stretch")
        return self.select(positions=[0, -1])

    def series(self, quantity: str, index: int, times: np.ndarray) -> np.ndarray:
        """Give one detector's readings at any times.

        Parameters
        ----------
        quantity : {"speed", "density"}
            Which readings to give.
        index : int
            The detector's place in `position`.
        times : ndarray
            In s, of any shape.

        Returns
        -------
        ndarray
            In SI, of the shape of `times`: linear across gaps, and constant past the record.
        """
        values = getattr(self, quantity)[:, index]
        present = np.isfinite(values)
        return np.interp(times, self.time[present], values[present])

    def interpolated(self, distance: np.ndarray, wave_speed: float = np.inf) -> Fields:
        """Interpolate between the first and the last detector, linearly along waves.

        Parameters
        ----------
        distance : ndarray
            Places downstream of the first detector, in m.
        wave_speed : float
            In m/s; a negative one runs upstream. The default interpolates at equal times.

        Returns
        -------
        dict of str to ndarray
            "speed" and "density" in SI, as (time, distance, 1).
        """
        length, time = self.distance[-1], self.time[:, None, None]
        x = distance[:, None]
        return {
            q: (1 - x / length) * self.series(q, 0, time - x / wave_speed)
            + x / length * self.series(q, -1, time - (x - length) / wave_speed)
            for q in QUANTITIES
        }
