"""The result of a run, and the random fields that can be asked of it."""

import json
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..basis import Sampler, Tensor
from ..errors import InputError, ResolutionWarning
from . import trajectories
from .random_field import RandomField, read_like
from .result_file import RESULT_VERSION, STATISTICS, read_basis, read_netcdf, write_netcdf

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """What `solve` returns. `dataset` holds all of it, laid out as the result file is."""

    dataset: xr.Dataset

    def __repr__(self) -> str:
        sizes = self.dataset.sizes
        return (
            f"Solution({sizes['time']} times, {sizes['x']} cells, {sizes['node']} nodes, "
            f"scheme {self.dataset.attrs['scheme']!r})"
        )

    @property
    def time(self) -> np.ndarray:
        return self.dataset["time"].values

    @property
    def x(self) -> np.ndarray:
        """The cell centres."""
        return self.dataset["x"].values

    @property
    def dx(self) -> float:
        return float(self.dataset.attrs["length"] / self.x.size)

    @property
    def weights(self) -> np.ndarray:
        """The probability of each node."""
        return self.dataset["weight"].values

    @property
    def inputs(self) -> dict[str, np.ndarray]:
        """Each random input's value at each node."""
        return {
            name: self.dataset[name].values for name in json.loads(self.dataset.attrs["inputs"])
        }

    @property
    def steps(self) -> int:
        """The time steps taken, summed over the nodes."""
        return int(self.dataset.attrs["steps"])

    @property
    def basis(self) -> Tensor | Sampler:
        """The sampler, or the product of one basis for each input."""
        return read_basis(json.loads(self.dataset.attrs["basis"]))

    def _field(self, name: str, data: xr.DataArray, unit_of: str) -> RandomField:
        if (shard := self.dataset.attrs["shard"]) != "1/1":
            message = f"this is only shard {shard} of a run; merge the shards to get its statistics"
            warnings.warn(message, ResolutionWarning, stacklevel=2)
        data = data.copy(deep=False).rename(name)
        data.attrs = {"units": self.dataset[unit_of].attrs["units"]}
        return RandomField(data, self.weights, self.basis, tuple(self.inputs))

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
        return self._quantity("density")

    @cached_property
    def speed(self) -> RandomField:
        """Where the road is empty, this is Veq(0), the speed that a lone vehicle would choose."""
        return self._quantity("speed")

    @cached_property
    def flow(self) -> RandomField:
        return self._quantity("flow")

    def queued(self, *, slower_than: Any = None) -> RandomField:
        """1 where there is traffic below a speed, by default a quarter of Veq(0), and 0 elsewhere.

        Its mean is the probability of a queue.
        """
        speed = self.speed.values
        limit: Any = self.dataset["free_speed"] / 4
        if slower_than is not None:
            limit = read_like(speed, "slower_than", slower_than)
        return self._field("queued", 1.0 * ((speed < limit) & (self.density.values > 0)), "weight")

    def queue_length(self, *, slower_than: Any = None) -> RandomField:
        """The total length of road that is `queued`, at each time."""
        queued = self.queued(slower_than=slower_than).values
        return self._field("queue_length", queued.sum("x") * self.dx, "x")

    def travel_time(self, *, start: Any = 0, end: Any = None, depart: Any = None) -> RandomField:
        """How long a vehicle takes from `start` to `end` if it leaves at the time `depart`.

        The defaults are the whole road and the first stored time. On a ring, `end` may lie laps
        ahead. The stored times must reach past the arrival, and warn if they are too sparse.
        """
        stored, times, length = self.dataset, self.time, self.dataset.attrs["length"]
        start = read_like(stored["x"], "start", start)
        end = length if end is None else read_like(stored["x"], "end", end)
        depart = times[0] if depart is None else read_like(stored["time"], "depart", depart)
        if not (
            0 <= start < end < np.inf and (end <= length or stored.attrs["boundary"] == "ring")
        ):
            raise InputError(f"start, end: need 0 <= start < end <= {length:g}")
        if not times[0] <= depart <= times[-1]:
            raise InputError(f"depart: must lie in the stored times, {times[0]:g} to {times[-1]:g}")
        density, entered = self.density.values.values, stored["entered"].values
        counts = [trajectories.passed(density, entered, self.dx, place) for place in (start, end)]
        # Counts say nothing of an empty stretch; there the vehicle drives at the top speed.
        top_speed = np.maximum(stored["speed"].values.max(axis=(0, 1)), stored["free_speed"].values)

        def duration(kept: np.ndarray) -> np.ndarray:
            arrived = trajectories.arrival(times[kept], counts[0][kept], counts[1][kept], depart)
            return np.maximum(arrived - depart, (end - start) / top_speed)

        every = np.arange(times.size)
        result = duration(every)
        if (late := depart + result > times[-1] * (1 + 1e-9)).any():
            raise InputError(
                f"times: the vehicle has not arrived by t = {times[-1]:g} with probability "
                f"{self.weights[late].sum():.2g}; solve to a later time"
            )
        change = self.weights @ np.abs(duration(np.union1d(every[::2], every[-1])) / result - 1)
        if times.size < 3 or change > 0.02:
            message = "the stored times are too sparse for this travel time; store more of them"
            warnings.warn(message, ResolutionWarning, stacklevel=2)
        return self._field("travel_time", xr.DataArray(result, dims="node"), "time")

    def plot(self, *, time: Any = None) -> "Figure":
        """Mean and band of density and speed at one stored time, by default the last."""
        from .. import plots

        return plots.profiles(self, time=time)

    def save(self, path: str | Path) -> None:
        """Write netCDF-4. An existing file is replaced only by a complete one."""
        write_netcdf(self.dataset, path)


def load(path: str | Path) -> Solution:
    """Read a file of `solve` or `arzlib run` into memory."""
    return Solution(read_netcdf(path, "basis", "a solution", RESULT_VERSION))
