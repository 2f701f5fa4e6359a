"""`estimate`: the traffic between two detectors, with a predictive band."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from .._version import __version__
from ..basis import MonteCarlo
from ..errors import InputError, UnphysicalError, located
from ..inputs import units
from ..inputs.distributions import Random
from ..solution import Solution
from ..solution.result_file import read_netcdf, write_netcdf
from .bands import BAND, deviates, uncorrected, with_mean
from .correction import corrected
from .detectors import QUANTITIES, Detectors, Fields
from .model_file import Fit, data_of, errors_of, path_of
from .stretch import Stretch, resample

ESTIMATE_VERSION = 1


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """What `estimate` returns. `dataset` holds all of it, laid out as the result file is."""

    dataset: xr.Dataset

    def __repr__(self) -> str:
        sizes = self.dataset.sizes
        return f"Estimate({sizes['time']} times, {sizes['x']} cells, {sizes['node']} nodes)"

    def save(self, path: str | Path) -> None:
        """Write netCDF-4. An existing file is replaced only by a complete one."""
        write_netcdf(self.dataset, path)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a file of `arzlib estimate` into memory."""
        return cls(read_netcdf(path, "band", "an estimate", ESTIMATE_VERSION))


class Ensembles(NamedTuple):
    """Equally likely readings, as (time, cell, member), before and after the correction."""

    centres: np.ndarray
    solution: Solution
    pure: Fields
    best: Fields


def ensembles(fit: Fit, detectors: Detectors, threads: int | None) -> Ensembles:
    with located(f"{detectors.source}: "):
        stretch = Stretch(detectors.ends(), threads)
    with located(f"{path_of(fit)}: "):
        return _ensembles(fit, stretch)


def _ensembles(fit: Fit, stretch: Stretch) -> Ensembles:
    errors, ends = errors_of(fit), stretch.detectors
    solution = stretch.solve(fit.model, fit.random, fit.basis)
    nodes = {q: solution.dataset[q].values for q in QUANTITIES}
    distance = np.r_[0, stretch.centres, stretch.length]
    # The errors were learned about the model at its medians. Where the data leave parameters
    # vague, the nodes stray from it all to one side, so they lend only their spread.
    median = stretch.solve(fit.model, _at_medians(fit.random), MonteCarlo(1)).dataset
    padded = {
        q: resample(with_mean(nodes[q], median[q].values[..., 0]), stretch.centres, distance)
        for q in QUANTITIES
    }
    try:
        best = {q: v[:, 1:-1] for q, v in corrected(errors, ends, distance, padded).items()}
    except np.linalg.LinAlgError:
        raise InputError("fit.errors: the noise is too small beside the other sizes") from None
    if not all(np.isfinite(values).all() for values in best.values()):
        raise UnphysicalError("the correction gave a value that is not finite; check fit.errors")
    pure = {
        q: uncorrected(errors[q].scale, errors[q].uncorrected, ends, nodes[q]) for q in QUANTITIES
    }
    return Ensembles(stretch.centres, solution, pure, best)


def _at_medians(inputs: Mapping[str, Random]) -> dict[str, Random]:
    return {
        name: Random(each.quantile(np.array([0.5])), units.SI.get(each.kind or ""))
        for name, each in inputs.items()
    }


def summary(members: np.ndarray) -> dict[str, np.ndarray]:
    """The mean, the standard deviation and the band of an ensemble along the last axis."""
    mean = members.mean(axis=-1)
    low, high = np.quantile(members, [(1 - BAND) / 2, (1 + BAND) / 2], axis=-1, method="hazen")
    # Where nearly all members stand at 0, the few others can lift the mean out of the band.
    low, high = np.minimum(low, mean), np.maximum(high, mean)
    return {"mean": mean, "std": members.std(axis=-1), "low": low, "high": high}


def estimate(fit: Fit, detectors: Detectors, *, threads: int | None = None) -> Estimate:
    """Density and speed between the first and the last detector, from those two alone.

    The band is where a detector's reading would lie with probability 0.9. The estimate looks
    ahead in time as well as back: it reconstructs a record, and does not forecast.
    """
    run = ensembles(fit, detectors, threads)
    ends, solved = detectors.ends(), run.solution.dataset
    doubts = _doubts(fit, ends)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    members = run.best["speed"].shape[-1]
    data = {
        "weight": xr.Variable("node", np.full(members, 1 / members), {"units": "1"}),
        "error": xr.Variable("node", deviates(members), {"units": "1"}),
    }
    for name in fit.random:
        data[name] = xr.Variable(
            "node", np.resize(solved[name].values, members), solved[name].attrs
        )
    for quantity in QUANTITIES:
        unit = {"units": units.SI[quantity]}
        data[quantity] = xr.Variable(("time", "x", "node"), run.best[quantity], unit)
        for prefix, fields in (("", run.best), ("model_", run.pure)):
            for statistic, values in summary(fields[quantity]).items():
                data[f"{prefix}{quantity}_{statistic}"] = xr.Variable(("time", "x"), values, unit)
    first, last = ends.position
    coordinates = {
        "time": xr.Variable("time", ends.time, {"units": "s"}),
        "x": xr.Variable("x", first + np.sign(last - first) * run.centres, {"units": "m"}),
    }
    attributes = {
        "format_version": ESTIMATE_VERSION,
        "arzlib_version": __version__,
        "scenario": fit.text,
        "table": ends.source,
        "detectors": ends.position,
        "band": BAND,
        "notes": "\n".join([*ends.notes, *doubts]),
        **({"time_origin": ends.origin} if ends.origin else {}),
    }
    return Estimate(xr.Dataset(data, coordinates, attributes))


def _doubts(fit: Fit, ends: Detectors) -> list[str]:
    """Ways in which this table is unlike the one that the band was calibrated on."""
    seen, doubts = data_of(fit), []
    for what, here, there, unit in (
        ("the ends are {} apart", ends.distance[-1], seen.length, "m"),
        ("readings come every {}", ends.interval, seen.interval, "s"),
    ):
        if not there / 2 <= here <= 2 * there:
            doubts.append(f"{what.format(f'{here:g} {unit}')}, against {there:g} {unit} in the fit")
    speeds, slack = ends.speed[np.isfinite(ends.speed)], 10 / 3.6
    outside = (speeds < seen.lowest_speed - slack) | (speeds > seen.highest_speed + slack)
    if outside.mean() > 0.05:
        doubts.append(f"{outside.mean():.0%} of the speeds lie well outside those of the fit")
    return [f"{doubt}, so the band may not hold" for doubt in doubts]
