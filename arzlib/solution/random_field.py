"""Statistics of a quantity that depends on the random inputs."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..basis import Sampler, Tensor
from ..basis.moments import Moments
from ..errors import InputError, ResolutionWarning, located
from ..inputs import units

_FINER = "raise the level, or use GradedHaar for rare events"


def read_like(array: xr.DataArray, name: str, value: Any) -> float:
    """A number in the units of `array`. It may carry a unit if `array` is in SI."""
    with located(f"{name}: "):
        unit = array.attrs.get("units", "1")
        number = units.number(value)
        if isinstance(number, units.Measured):
            if unit == "1":
                raise InputError("has a unit, but the problem has none")
            units.require_kind(number.kind, units.to_si(unit).kind)
    return float(number)


@dataclass(frozen=True, repr=False, eq=False)
class RandomField:
    """A random quantity, such as `solution.density`. Statistics are labelled xarray arrays."""

    # Values with a last dimension "node", or stored moments with a last dimension "statistic".
    _data: xr.DataArray
    weights: np.ndarray
    _basis: Tensor | Sampler
    _inputs: tuple[str, ...]

    def __repr__(self) -> str:
        return f"RandomField({self._data.name}, {dict(self._data.sizes)})"

    @property
    def name(self) -> str:
        return str(self._data.name)

    @property
    def values(self) -> xr.DataArray:
        """The value at each node."""
        if "node" not in self._data.dims:
            raise InputError("only mean, std and range were kept; solve with keep='nodes' for this")
        return self._data

    def at(self, *, time: Any = None, x: Any = None) -> "RandomField":
        """The quantity at one stored time, in the cell that holds one position, or both."""
        data = self._data
        for name, wanted in (("time", time), ("x", x)):
            if wanted is None:
                continue
            if name not in data.dims:
                raise InputError(f"{name}: {data.name} does not vary in {name} here")
            stored, number = data[name].values, read_like(data[name], name, wanted)
            nearest = int(np.abs(stored - number).argmin())
            reach = stored[0] * (1 + 1e-9) if name == "x" else 1e-9 * stored[-1]
            if abs(stored[nearest] - number) > reach:
                raise InputError(
                    f"{name}: {number:g} is not stored; the nearest is {stored[nearest]:g}"
                )
            data = data.isel({name: nearest})
        return replace(self, _data=data)

    def peak(self) -> "RandomField":
        """The greatest value that each outcome reaches, over all times and places still in it."""
        values = self.values
        return replace(self, _data=values.max(values.dims[:-1], keep_attrs=True))

    def _label(self, array: Any, name: str, unit: str | None = None, **extra: Any) -> xr.DataArray:
        return xr.DataArray(
            array,
            dims=(*self._data.dims[:-1], *extra),
            coords={key: c for key, c in self._data.coords.items() if key in ("time", "x")} | extra,
            name=f"{self._data.name}_{name}",
            attrs={"units": unit or self._data.attrs["units"]},
        )

    @cached_property
    def _moments(self) -> dict[str, np.ndarray]:
        first_axis = np.moveaxis(self._data.values, -1, 0)
        if "node" in self._data.dims:
            return Moments.of(first_axis, self.weights).named()
        return dict(zip(self._data["statistic"].values, first_axis, strict=True))

    def mean(self) -> xr.DataArray:
        return self._label(self._moments["mean"].copy(), "mean")

    def std(self) -> xr.DataArray:
        return self._label(self._moments["std"].copy(), "std")

    def range(self) -> tuple[xr.DataArray, xr.DataArray]:
        """The least and the greatest value over the nodes."""
        low, high = (self._label(self._moments[end].copy(), end) for end in ("min", "max"))
        return low, high

    def _tensor(self, purpose: str) -> Tensor:
        if not isinstance(self._basis, Tensor):
            raise InputError(f"{purpose} need a wavelet basis, and this solution was sampled")
        if self._basis.size != self.weights.size:
            raise InputError(f"{purpose} need all nodes; merge the shards first")
        return self._basis

    def modes(self) -> xr.DataArray:
        """The coefficients of the expansion. Mode 0 is the mean."""
        modes = self._tensor("modes").to_modes(self.values.values)
        return self._label(modes, "modes", mode=np.arange(self.weights.size))

    def resolves(self, probability: float) -> bool:
        """Whether the nodes were kept, and reach far enough into the tails for this quantile."""
        tail, least = min(probability, 1 - probability), self.weights.min() / self.weights.sum()
        return "node" in self._data.dims and (self.weights.size == 1 or not 0 < tail < least / 2)

    def quantile(self, probability: float) -> xr.DataArray:
        """The value not exceeded with this probability. It never leaves the nodes' range.

        Each node stands at the middle of its share of probability, with straight lines between.
        """
        if not (np.ndim(probability) == 0 and 0 <= probability <= 1):
            raise InputError(f"probability: must be one number from 0 to 1, got {probability!r}")
        values, weights = self.values.values, self.weights / self.weights.sum()
        if not self.resolves(probability):
            message = (
                f"{weights.size} nodes are too few for the quantile {probability:g}, which is "
                f"given as the extreme node and errs inward; {_FINER}"
            )
            warnings.warn(message, ResolutionWarning, stacklevel=2)
        result = np.empty(values.shape[:-1])
        for index in np.ndindex(values.shape[:-2]):  # a time at a time, to bound the memory
            order = np.argsort(values[index], axis=-1, kind="stable")
            ranked = np.take_along_axis(values[index], order, -1)
            middle = np.cumsum(weights[order], axis=-1) - weights[order] / 2
            passed = (middle <= probability).sum(axis=-1, keepdims=True)
            pair = np.clip(passed + np.array([-1, 0]), 0, weights.size - 1)
            low, high = np.moveaxis(np.take_along_axis(ranked, pair, -1), -1, 0)
            start, end = np.moveaxis(np.take_along_axis(middle, pair, -1), -1, 0)
            share = np.clip((probability - start) / np.maximum(end - start, 1e-300), 0, 1)
            result[index] = np.minimum(low + share * (high - low), high)
        return self._label(result, "quantile")

    def band(self, probability: float = 0.95) -> tuple[xr.DataArray, xr.DataArray]:
        """The central interval that holds this probability."""
        if not 0 < probability <= 1:
            raise InputError(f"probability: must be above 0 and at most 1, got {probability!r}")
        return self.quantile((1 - probability) / 2), self.quantile((1 + probability) / 2)

    def exceedance(self, threshold: Any) -> xr.DataArray:
        """The probability of a value above `threshold`.

        Warns if even the largest of these probabilities rests on too few nodes to be within 25%.
        """
        values, weights = self.values.values, self.weights / self.weights.sum()
        level = read_like(self._data, "threshold", threshold)
        probability = np.minimum(np.einsum("...n,n->...", values > level, weights), 1)
        if weights.size > 1:
            likeliest = values[np.unravel_index(probability.argmax(), probability.shape)]
            self._check_resolution(likeliest, weights, level)
        return self._label(probability, "exceedance", unit="1")

    def _check_resolution(self, values: np.ndarray, weights: np.ndarray, level: float) -> None:
        above = values > level
        largest = weights[above].sum()
        if isinstance(self._basis, Sampler):
            doubt = np.sqrt(largest * (1 - min(largest, 1)) / weights.size)
        else:
            # The threshold crosses somewhere between the neighbours that lie on its two sides.
            doubt = 0.0
            if self._basis.size == weights.size:
                side, mass = above.reshape(self._basis.shape), weights.reshape(self._basis.shape)
                for axis in range(side.ndim):
                    crossing = np.diff(side, axis=axis)
                    doubt = max(doubt, np.delete(mass, 0, axis)[crossing].sum() / 2)
        if largest == 0 or doubt > largest / 4:
            found = f"is {largest:.2g} give or take {doubt:.1g}"
            if largest == 0:
                found = f"shows as 0, but may be anything below about {weights.min():.1g}"
            message = (
                f"{weights.size} nodes are too coarse: the probability that {self._data.name} "
                f"exceeds {level:g} {found}; {_FINER}"
            )
            warnings.warn(message, ResolutionWarning, stacklevel=3)

    def sobol(self) -> xr.Dataset:
        """First-order and total Sobol indices, `first` and `total`, along the dimension `input`.

        Where the quantity is certain there is no variance to share out, and both are 0.
        """
        basis = self._tensor("Sobol indices")
        if not self._inputs:
            raise InputError("Sobol indices need at least one random input")
        energy = self.modes().values ** 2
        # Mode 0 of a factor is constant, so a mode varies with the inputs whose index is not 0.
        involved = np.indices(basis.shape).reshape(len(basis.shape), -1).T > 0
        alone = involved & (involved.sum(axis=1, keepdims=True) == 1)
        variance = energy[..., 1:].sum(axis=-1, keepdims=True)
        variance[variance <= 1e-24 * energy[..., 0].max()] = np.inf
        names = list(self._inputs)
        return xr.Dataset(
            {
                kind: self._label(energy @ chosen / variance, kind, unit="1", input=names)
                for kind, chosen in (("first", alone), ("total", involved))
            }
        )
