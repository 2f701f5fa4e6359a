"""Running a fitted model on a table: from its two ends, or from all of its stations."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import xarray as xr

from arzlib.basis import MonteCarlo
from arzlib.errors import InputError, UnphysicalError, located
from arzlib.inputs import units
from arzlib.inputs.distributions import Random

from . import stations
from .bands import uncorrected, with_mean
from .correction import corrected
from .detectors import QUANTITIES, Detectors, Fields
from .gaps import GAP_CELLS, spacing
from .model_file import Fit, findings_of, path_of
from .stretch import Stretch, resample

MAX_STATION_POINTS = 2_000_000  # times by positions; an estimate of this size takes about 2 GB
_FEWEST_STEPS, _STEPS_OVER_ROAD = 8, 96  # between positions, in a gap and over the whole road
# A fit leaves out one station and three, so it has seen gaps of two and four times its spacing.
_SPACINGS = (0.5, 5.0)
_LEAST_COVERAGE, _FEWEST_READINGS = 0.75, 12


class EndEstimate(NamedTuple):
    """Equally likely readings, as (time, cell, member), before and after the correction."""

    centres: np.ndarray
    solution: xr.Dataset
    uncorrected: Fields
    corrected: Fields

    def at(self, distance: np.ndarray) -> Fields:
        return {q: resample(self.corrected[q], self.centres, distance) for q in QUANTITIES}


class StationEstimate(NamedTuple):
    """An estimate from all stations. `mismatch` says why the fit's blends will not do, if so."""

    distance: np.ndarray
    blends: dict[str, stations.Blend]
    predictions: dict[str, stations.Predictions]
    scores: dict[str, stations.Validation]
    mismatch: str
    relearned: bool  # whether the blends were learned from this table instead


def from_ends(fit: Fit, detectors: Detectors, threads: int | None) -> EndEstimate:
    with located(f"{detectors.source}: "):
        stretch = Stretch(detectors.ends(), threads)
    with located(f"{path_of(fit)}: "):
        return _from_ends(fit, stretch)


def _from_ends(fit: Fit, stretch: Stretch) -> EndEstimate:
    errors, ends = findings_of(fit).end_errors(), stretch.detectors
    # The errors were learned about the model at its medians. Where the data leave parameters
    # vague, the nodes stray from it all to one side, so they lend only their spread.
    median = _at_medians(fit, stretch)
    # Withheld intervals say nothing about this road, and the errors hold all that was missed.
    solution = median if fit.withheld else stretch.solve(fit.model, fit.random, fit.basis)
    nodes = {q: solution[q].values for q in QUANTITIES}
    distance = np.r_[0, stretch.centres, stretch.length]
    centred = {q: with_mean(nodes[q], median[q].values[..., 0]) for q in QUANTITIES}
    padded = {q: resample(centred.pop(q), stretch.centres, distance) for q in QUANTITIES}
    with _solvable("fit.errors"):
        best = {q: v[:, 1:-1] for q, v in corrected(errors, ends, distance, padded).items()}
    _require_finite(best, "fit.errors")
    pure = {
        q: uncorrected(errors[q].scale, errors[q].uncorrected, ends, nodes[q]) for q in QUANTITIES
    }
    return EndEstimate(stretch.centres, solution, uncorrected=pure, corrected=best)


def from_all(fit: Fit, data: Detectors, threads: int | None) -> StationEstimate:
    """For a table of three stations or more."""

    def model(ends: Detectors, distance: np.ndarray) -> Fields:
        stretch = Stretch(ends, threads, GAP_CELLS)
        run = _at_medians(fit, stretch)
        return {q: resample(run[q].values, stretch.centres, distance) for q in QUANTITIES}

    distance = _grid(data)
    with located(f"{data.source}: "), _solvable(f"{path_of(fit)}: fit.stations"):
        if data.time.size * distance.size > MAX_STATION_POINTS:
            raise InputError(
                f"has {data.time.size:,} times, past the limit of "
                f"{MAX_STATION_POINTS // distance.size:,} for these stations; split the table"
            )
        if np.isfinite(data.speed).sum(axis=0).max() < 2:
            raise InputError("an estimate needs a station with readings at two or more times")
        blends = {
            q: blend._replace(scale=blend.scale.extended_to(data))
            for q, blend in findings_of(fit).blends().items()
        }
        blends, scores = stations.cross_validate(blends, data, model) if blends else ({}, {})
        reason = _mismatch(fit, data, scores)
        readings = np.isfinite(data.speed[:, 1:-1]).sum()
        if not blends and readings < _FEWEST_READINGS:
            raise InputError(
                f"{reason}, and to learn the band from this table takes {_FEWEST_READINGS} "
                "readings between its ends"
            )
        relearned = bool(reason) and readings >= _FEWEST_READINGS
        if relearned:
            blends, scores = stations.learn(data, model)
        predictions = stations.predict(blends, data, distance, model)
    # Leaving out a station doubled the gaps on which the process was trained.
    ratio = 2 if relearned else 2 * _fitted_spacing(fit) / spacing(data)
    blends = {q: stations.for_shorter_gaps(blend, ratio) for q, blend in blends.items()}
    _require_finite(
        {q: each.parts.sum(-1) + each.deviation for q, each in predictions.items()}, "fit.stations"
    )
    return StationEstimate(
        distance, blends, predictions, scores, mismatch=reason, relearned=bool(relearned)
    )


def _mismatch(fit: Fit, data: Detectors, scores: Mapping[str, stations.Validation]) -> str:
    """Why the fit's blends will not do for this table, if they will not."""
    if not scores:
        return "the model file holds no error model for a row of stations"
    seen = findings_of(fit).data
    here, there = spacing(data), _fitted_spacing(fit)
    if not _SPACINGS[0] * there <= here <= _SPACINGS[1] * there:
        return f"the stations are {here:.0f} m apart, against {there:.0f} m in the fit"
    if not seen.interval / 2 <= data.interval <= 2 * seen.interval:
        return f"readings come every {data.interval:g} s, against {seen.interval:g} s in the fit"
    if (held := scores["speed"]["coverage"]) < _LEAST_COVERAGE:
        return f"the fit's band holds only {held:.0%} of the left-out speeds, even when adjusted"
    return ""


def _fitted_spacing(fit: Fit) -> float:
    seen = findings_of(fit).data
    return seen.length / max(seen.detectors - 1, 1)


def _grid(data: Detectors) -> np.ndarray:
    """The stations, and even steps between them."""
    gaps = np.diff(data.distance)
    steps = np.maximum(np.ceil(_STEPS_OVER_ROAD * gaps / gaps.sum() - 1e-6), _FEWEST_STEPS)
    starts = zip(data.distance[:-1], gaps, steps, strict=True)
    return np.concatenate(
        [*(x + gap * np.arange(n) / n for x, gap, n in starts), data.distance[-1:]]
    )


def _at_medians(fit: Fit, stretch: Stretch) -> xr.Dataset:
    inputs = {
        name: Random(each.quantile(np.array([0.5])), units.SI.get(each.kind or ""))
        for name, each in fit.random.items()
    }
    return stretch.solve(fit.model, inputs, MonteCarlo(1))


@contextmanager
def _solvable(key: str) -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError:
        raise InputError(f"{key}: the noise is too small beside the other sizes") from None


def _require_finite(fields: Fields, key: str) -> None:
    if not all(np.isfinite(values).all() for values in fields.values()):
        raise UnphysicalError(f"the correction gave a value that is not finite; check {key}")
