"""The result of a run, and the random fields that can be asked of it."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from arzlib.basis import Sampler, Tensor
from arzlib.errors import InputError, ResolutionWarning

from ..errors import AboutNodes, warn
from ..problem.arguments import Quantity
from ..schemes.queues import queue_lengths
from . import result_file, trajectories
from .axes import Axis, axes_of
from .peaks import TrackedField
from .random_field import RandomField, read_like, require_nodes
from .result_file import (
    QUEUE_PEAK,
    QUEUE_SPEED,
    RED_PHASES,
    RESULT_VERSION,
    STATISTICS,
    WAITING_PEAK,
)
from .stored_basis import read_basis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPARSE = 0.02  # the share of a journey that the stored times may leave in doubt


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """What `solve` returns: the random density, speed and flow, and all that follows from them.

    Results are in SI if the problem has units. A time, position or speed that a method takes may
    have a unit, as in ``"60 s"``; a bare number is in the result's units. Queues and vehicles need
    a run with ``keep="nodes"``. The fields of a single shard give a `ResolutionWarning`.

    Attributes
    ----------
    dataset : xarray.Dataset
        All of the result, laid out as the result file is.
    """

    dataset: xr.Dataset

    def __repr__(self) -> str:
        sizes = self.dataset.sizes
        return (
            f"Solution({sizes['time']} times, {sizes['x']} cells, {sizes['node']} nodes, "
            f"scheme {self.dataset.attrs['scheme']!r})"
        )

    @property
    def time(self) -> np.ndarray:
        """The stored times."""
        return self.dataset["time"].values

    @property
    def x(self) -> np.ndarray:
        """The cell centres."""
        return self.dataset["x"].values

    @property
    def dx(self) -> float:
        """The length of a cell."""
        return float(self.dataset.attrs["length"] / self.x.size)

    @property
    def weights(self) -> np.ndarray:
        """The probability of each node."""
        return self.dataset["weight"].values

    @property
    def inputs(self) -> dict[str, np.ndarray]:
        """Each random input's value at each node."""
        names = json.loads(self.dataset.attrs["inputs"])
        return {name: self.dataset[name].values for name in names}

    @property
    def steps(self) -> int:
        """The time steps taken, summed over the nodes."""
        return int(self.dataset.attrs["steps"])

    @cached_property
    def basis(self) -> Tensor | Sampler:
        """The sampler, or the product of one basis for each input.

        A basis of your own appears as a shipped one that has the same weights and modes.
        """
        return read_basis(json.loads(self.dataset.attrs["basis"]))

    @cached_property
    def _axes(self) -> tuple[Axis, ...]:
        whole = self.basis.size == self.weights.size
        return axes_of(self.dataset, self.basis) if whole and isinstance(self.basis, Tensor) else ()

    def _field(self, name: str, data: xr.DataArray, unit_of: str) -> RandomField:
        """`data` as a field, in the units of the stored variable `unit_of`."""
        if (shard := self.dataset.attrs["shard"]) != "1/1":
            message = f"this is only shard {shard} of a run; merge the shards to get its statistics"
            warn(message, ResolutionWarning)
        data = data.copy(deep=False).rename(name)
        data.attrs = {"units": self.dataset[unit_of].attrs["units"]}
        return RandomField(data, self.weights, self.basis, self._axes)

    def _quantity(self, name: str) -> RandomField:
        stored = self.dataset
        if "density" not in stored:
            columns = stored[[f"{name}_{statistic}" for statistic in STATISTICS]]
            data = columns.to_dataarray("statistic").assign_coords(statistic=list(STATISTICS))
            return self._field(name, data.transpose(..., "statistic"), f"{name}_mean")
        if name != "flow":
            return self._field(name, stored[name], name)
        flow = self._field(name, stored["density"] * stored["speed"], "density")
        flow.values.attrs["units"] = "1" if stored["x"].attrs["units"] == "1" else "veh/s"
        return flow

    @cached_property
    def density(self) -> RandomField:
        """The density of all lanes together, over time and x."""
        return self._quantity("density")

    @cached_property
    def speed(self) -> RandomField:
        """The speed, over time and x.

        Where the road is empty this is Veq(0), the speed that a lone vehicle would choose.
        """
        return self._quantity("speed")

    @cached_property
    def flow(self) -> RandomField:
        """The density times the speed, over time and x."""
        return self._quantity("flow")

    def _queue_speed(self, slower_than: Quantity | None) -> xr.Variable:
        """The speed below which traffic is queued, over x and the nodes."""
        stored = self.dataset
        # A result up to 1.1.0 does not record its speed at capacity.
        variables = stored.variables  # they compute many times faster than DataArrays do
        limit = variables.get(QUEUE_SPEED, variables["free_speed"] / 4)
        if slower_than is not None:
            limit = xr.full_like(limit, read_like(self.speed.values, "slower_than", slower_than))
        elif "layout" in stored.attrs:
            # A cell that holds a junction has the lower of its two limits.
            ends = self.x[:, None] + self.dx * np.array([-0.499999, 0.499999])
            stretch = np.searchsorted(self.layout["positions"][1:], ends)
            free_speed = variables["stretch.free_speed"][xr.Variable(("x", "end"), stretch)]
            limit = limit * free_speed.min("end", skipna=False) / variables["free_speed"]
        return limit.set_dims({"x": stored.sizes["x"], "node": stored.sizes["node"]})

    def queued(self, *, slower_than: Quantity | None = None) -> RandomField:
        """Where and when there is a queue.

        Parameters
        ----------
        slower_than : float or str, optional
            Traffic below this speed is queued. The default is 90% of the equilibrium speed at
            capacity, of which each section has its own. In a result of release 1.1.0 or earlier,
            it is a quarter of Veq(0).

        Returns
        -------
        RandomField
            1 where there is such traffic and 0 elsewhere, over time and x. Its mean is the
            probability of a queue.
        """
        slow = self.speed.values < self._queue_speed(slower_than)
        return self._field("queued", 1.0 * (slow & (self.density.values > 0)), "weight")

    def queue_length(self, *, slower_than: Quantity | None = None) -> RandomField:
        """The total length of road that is `queued`.

        Each end of a queue is placed within its cell, by the vehicles that are there.

        Parameters
        ----------
        slower_than : float or str, optional
            As in `queued`.

        Returns
        -------
        RandomField
            The length, over time. Its `peak` includes what "muscl" found between the stored times.
            With `slower_than` it does not, and warns if those times miss the longest queue.
        """
        length = self._stored_queue_length(slower_than)
        if QUEUE_PEAK not in self.dataset:
            return length
        tracked = self._field("queue_length", self.dataset[QUEUE_PEAK], "x")
        related = None if slower_than is None else self._stored_queue_length(None)
        return TrackedField.of(length, tracked, related, noise=self.dx)

    def _stored_queue_length(self, slower_than: Quantity | None) -> RandomField:
        arrays = self.density.values, self.speed.values, self._queue_speed(slower_than)
        density, speed, limit = (each.transpose("node", ...).values for each in arrays)
        lengths = queue_lengths(density, speed, limit, self.dx).T
        data = xr.DataArray(lengths, {"time": self.dataset["time"]}, ("time", "node"))
        return self._field("queue_length", data, "x")

    @cached_property
    def layout(self) -> dict[str, list[Any]]:
        """Where a corridor's junctions lie. The road's two ends count as junctions.

        "positions" has the position of each junction, "faces" its nearest cell boundary, and
        "lanes" the lanes from each to the next. "on_ramps" and "off_ramps" have the index of each
        ramp's junction.
        """
        self._require_corridor()
        return result_file.read_layout(self.dataset)

    def _require_corridor(self) -> None:
        if "layout" not in self.dataset.attrs:
            raise InputError(
                "only a road with sections, ramps or a demand keeps such accounts; "
                "to have them on a plain one, give it a single section"
            )

    def _corridor_field(self, name: str) -> RandomField:
        self._require_corridor()
        return self._field(name, self.dataset[name], name)

    @property
    def waiting(self) -> RandomField:
        """The vehicles that queue at each entrance of a corridor, over time.

        Entrance 0 is the upstream end, and then come the on-ramps. ``.at(entrance=1)`` picks one.
        Its `peak` includes what happened between the stored times.
        """
        waiting = self._corridor_field("waiting")
        if WAITING_PEAK not in self.dataset:
            return waiting
        tracked = self._field("waiting", self.dataset[WAITING_PEAK], "waiting")
        negligible = 1e-5 * float(self.dataset["admitted"].max())
        return TrackedField.of(waiting, tracked, noise=negligible)

    @property
    def admitted(self) -> RandomField:
        """The vehicles that have come in so far at each entrance of a corridor, over time."""
        return self._corridor_field("admitted")

    @property
    def exited(self) -> RandomField:
        """The vehicles that have left so far by each exit of a corridor, over time.

        Exit 0 is the downstream end, and then come the off-ramps. ``.at(exit=1)`` picks one.
        """
        return self._corridor_field("exited")

    def total_time(self, *, until: Quantity | None = None) -> RandomField:
        """The time that all vehicles have spent on a corridor, or waiting to enter it.

        Parameters
        ----------
        until : float or str, optional
            A stored time, by default the last.

        Returns
        -------
        RandomField
            One random number, in vehicle seconds if the problem has units.

        Raises
        ------
        InputError
            If the road is no corridor. A single section makes it one, and changes nothing else.
        """
        return self._corridor_field("time_spent").at(time=self.time[-1] if until is None else until)

    def total_delay(self, *, until: Quantity | None = None) -> RandomField:
        """The `total_time`, less what the same distances take at each section's free speed.

        It is 0 if that would be negative.

        Parameters
        ----------
        until : float or str, optional
            A stored time, by default the last.

        Returns
        -------
        RandomField
            One random number, in vehicle seconds if the problem has units.
        """
        return self._corridor_field("delay").at(time=self.time[-1] if until is None else until)

    def _trips(
        self, start: Quantity, depart: Quantity | None, end: float
    ) -> tuple[float, list[trajectories.Trip]]:
        """The time of departure, and the vehicle's trip by each reading of its number."""
        stored, times = self.dataset, self.time
        start = read_like(stored["x"], "start", start)
        depart = times[0] if depart is None else read_like(stored["time"], "depart", depart)
        if not 0 <= start < end <= self._farthest:
            raise InputError(f"start, end: need 0 <= start < end <= {self._farthest:g}")
        if not times[0] <= depart <= times[-1]:
            raise InputError(f"depart: must lie in the stored times, {times[0]:g} to {times[-1]:g}")
        numbers = trajectories.numbers_at(self._traffic, start, depart)
        trips = [trajectories.follow(self._traffic, each, start, depart, end) for each in numbers]
        lights_unknown = "bottlenecks" in stored.attrs["scenario"] and RED_PHASES[0] not in stored
        if lights_unknown and trips[0].in_gap.any():
            warn(
                "the vehicle drives in a gap, where it may pass a red light that this result of an "
                "earlier release does not record; solve again",
                ResolutionWarning,
            )
        return depart, trips

    @cached_property
    def _traffic(self) -> trajectories.Traffic:
        require_nodes("density" in self.dataset)
        return trajectories.traffic_of(self.dataset)

    @property
    def _farthest(self) -> float:
        return np.inf if self.dataset.attrs["boundary"] == "ring" else self.dataset.attrs["length"]

    def _check_stored_times(self, error: np.ndarray, size: np.ndarray, what: str) -> None:
        if self.weights @ np.minimum(error, size) > _SPARSE * (self.weights @ size):
            message = f"the stored times are too sparse for this {what}; store more of them"
            warn(message, ResolutionWarning)

    def travel_time(
        self, *, start: Quantity = 0, end: Quantity | None = None, depart: Quantity | None = None
    ) -> RandomField:
        """How long one vehicle takes, as it is followed through the stored solution.

        The trip starts on the road, so it leaves out any wait at an entrance.

        Parameters
        ----------
        start : float or str, default 0
            The position that the vehicle leaves.
        end : float or str, optional
            Its goal, by default the road's end. On a ring it may lie laps ahead.
        depart : float or str, optional
            When it leaves, by default at the first stored time.

        Returns
        -------
        RandomField
            One random number.

        Raises
        ------
        InputError
            If at some node the vehicle has not arrived by the last stored time.

        Warns
        -----
        ResolutionWarning
            If the stored times are so sparse that it may be off by more than 2%.
        """
        end = self.dataset.attrs["length"] if end is None else end
        end = read_like(self.dataset["x"], "end", end)
        depart, (trip, *others) = self._trips(start, depart, end)
        if (late := np.isinf(trip.arrival)).any():
            raise InputError(
                f"times: the vehicle has not arrived by t = {self.time[-1]:g} with probability "
                f"{self.weights[late].sum():.2g}; solve to a later time"
            )
        error = np.max([trip.error, *(abs(each.arrival - trip.arrival) for each in others)], axis=0)
        duration = trip.arrival - depart
        self._check_stored_times(error, duration, "travel time")
        return self._field("travel_time", xr.DataArray(duration, dims="node"), "time")

    def trajectory(self, *, start: Quantity = 0, depart: Quantity | None = None) -> RandomField:
        """The path of one vehicle.

        Parameters
        ----------
        start : float or str, default 0
            The position that the vehicle leaves.
        depart : float or str, optional
            When it leaves, by default at the first stored time.

        Returns
        -------
        RandomField
            Its position at each stored time from `depart` on. It stays at the end of an open road,
            and on a ring it grows from lap to lap.

        Warns
        -----
        ResolutionWarning
            If the stored times are so sparse that it may be off by more than 2%.
        """
        depart, trips = self._trips(start, depart, self._farthest)
        paths = np.array([trip.position[:, self.time >= depart] for trip in trips])
        distance = paths[0, :, -1] - read_like(self.dataset["x"], "start", start)
        self._check_stored_times(np.ptp(paths, axis=0).max(axis=1), distance, "trajectory")
        times = self.dataset["time"][self.time >= depart]
        position = xr.DataArray(paths[0].T, {"time": times}, ("time", "node"))
        return self._field("position", position, "x")

    def plot(self, *, time: Quantity | None = None) -> "Figure":
        """Draw the mean and a band of density and speed along the road.

        Parameters
        ----------
        time : float or str, optional
            A stored time, by default the last.

        Returns
        -------
        matplotlib.figure.Figure
            The figure of `plots.profiles`.
        """
        from .. import plots

        return plots.profiles(self, time=time)

    def save(self, path: str | Path) -> None:
        """Write the result as netCDF-4, which `load` and `xarray.open_dataset` read.

        Parameters
        ----------
        path : str or pathlib.Path
            The file to write. An existing one is replaced only by a complete one.
        """
        result_file.write_netcdf(self.dataset, path)


def warn_of_lost_variance(solution: Solution) -> None:
    """For a new solution, whose file will hold standard deviations that cannot warn."""
    if advice := solution.density._variance_advice() or solution.speed._variance_advice():
        warn(AboutNodes(advice), ResolutionWarning)


def load(path: str | Path) -> Solution:
    """Read a result file into memory.

    Parameters
    ----------
    path : str or pathlib.Path
        A file written by `Solution.save` or by ``arzlib run``.

    Returns
    -------
    Solution
        It answers as the solution that was saved did.

    Raises
    ------
    InputError
        If the file is missing or damaged, holds no solution, or has a newer format.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from scipy import stats
    >>> import arzroad as arz
    >>> left, right = arz.State(density=stats.uniform(0.1, 0.2)), arz.State(density=0.7)
    >>> problem = arz.Problem.riemann(left=left, right=right)
    >>> with TemporaryDirectory() as folder:
    ...     arz.solve(problem, times=[1], cells=50).save(f"{folder}/shock.nc")
    ...     arz.load(f"{folder}/shock.nc")
    Solution(1 times, 50 cells, 16 nodes, scheme 'muscl')
    """
    return Solution(result_file.read_netcdf(path, "basis", "a solution", RESULT_VERSION))
