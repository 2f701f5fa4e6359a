"""`compare`: the estimate and simpler methods, scored at detectors that none of them saw."""

from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np
import xarray as xr

from arzlib.errors import InputError

from .bands import holds, rmse, summary, uncorrected, uncorrected_error
from .calibration import fit_diagram_by_runs
from .correction import corrected, learn_errors, with_regimes
from .detectors import QUANTITIES, Detectors, Fields, Interpolator
from .ensembles import from_all, from_ends
from .estimation import require_stations
from .gaps import gaps_containing, spacing
from .model_file import Fit
from .regimes import REGIMES, coverages
from .smoothing import USUAL_REACH, USUAL_WAVE
from .stations import Predictions, members_at, without_model
from .stretch import Stretch, model_at, resample

_WAVE_SPEEDS = np.arange(2, 10.05, 0.1)
_SMOOTHING_WAVES, _SMOOTHING_REACHES = np.arange(13, 26, 2) / 3.6, (0.1, 0.15, 0.25, 0.5, 1)
_SCORES = ["rmse", "crps", "coverage", "width", *(f"coverage_{name}" for name in REGIMES)]


def compare(
    fit: Fit,
    training: Detectors,
    tests: Mapping[str, Detectors],
    *,
    stations: str = "ends",
    warm_up: float = 60.0,
    wave_speed: float = 5.2,
    threads: int | None = None,
) -> xr.Dataset:
    """Score the estimate and simpler methods, at detectors that none of them saw.

    Interpolation along waves is scored twice: at `wave_speed`, and at the speed that suits
    `training` best. So is adaptive smoothing: with its usual constants, and tuned.

    Parameters
    ----------
    fit : Fit
        The model to estimate with.
    training : Detectors
        The table from which the rivals get their parameters and bands. It should be the one that
        `fit` came from.
    tests : mapping of str to Detectors
        The tables to score on, by name.
    stations : {"ends", "all"}
        Each method sees the two ends, or with "all" every second station and the last. It is
        scored at the others.
    warm_up : float
        The seconds at the start of each table that are not scored.
    wave_speed : float
        The speed at which waves run upstream, in m/s, for the untuned interpolation along them.
    threads : int, optional
        How many the solver uses. The default is OMP_NUM_THREADS, or else all cores.

    Returns
    -------
    xarray.Dataset
        `rmse`, `crps`, and the `coverage` and `width` of the 90% band, in SI, along the dimensions
        table, estimator and quantity. `coverage_free` and `coverage_congested` are for readings
        from 60 km/h on and below it, and are NaN where there are under 30 of those.

    Raises
    ------
    InputError
        If a table has no reading to score after the warm-up, or with "all" has under four stations.
    """
    require_stations(stations)
    if not tests or not 0 < wave_speed < np.inf:
        raise InputError("need at least one test table, and a positive wave_speed")
    for data in (training, *tests.values()):
        if stations == "all" and data.position.size < 4:
            raise InputError(f"{data.source}: needs four stations, so that three can be given")
        judged = _split(data, stations)[1]
        if not np.isfinite(judged.speed[data.time >= data.time[0] + warm_up, 1:-1]).any():
            raise InputError(f"{data.source}: has no reading between its ends after the warm-up")
    rivals = _interpolations(*_split(training, stations), wave_speed)
    if stations == "ends":
        rivals |= _models(training, threads)
    ours = _ours_from_ends if stations == "ends" else _ours_from_all
    scores = []
    for table in tests.values():
        given, data = _split(table, stations)
        predicted = {name: rival(given, data.distance) for name, rival in rivals.items()}
        predicted |= ours(fit, given, data.distance, threads)
        scored = np.s_[np.searchsorted(data.time, data.time[0] + warm_up) :, 1:-1]
        speed = data.speed[scored]
        scores.append(
            [
                [score(fields[q][scored], getattr(data, q)[scored], speed) for q in QUANTITIES]
                for fields in predicted.values()
            ]
        )
    axes = {"table": list(tests), "estimator": list(predicted), "quantity": list(QUANTITIES)}
    return xr.DataArray(scores, axes | {"score": _SCORES}).to_dataset("score")


def score(members: np.ndarray, measured: np.ndarray, speed: np.ndarray) -> list[float]:
    """The `_SCORES` of an ensemble along the last axis, where there is a reading."""
    found, present = coverages(holds(members, measured), speed), np.isfinite(measured)
    members, measured = np.sort(members[present]), measured[present]
    stated, count = summary(members), members.shape[-1]
    # Half the mean distance between two members, from their ranks
    spread = members @ (2 * np.arange(count) + 1 - count) / count**2
    found["rmse"] = rmse(stated["mean"], measured)
    found["crps"] = np.mean(np.abs(members - measured[:, None]).mean(axis=-1) - spread)
    found["width"] = np.mean(stated["high"] - stated["low"])
    return [found.get(name, np.nan) for name in _SCORES]


def _split(data: Detectors, stations: str) -> tuple[Detectors, Detectors]:
    """The stations that are given; and the hidden ones, between the two ends."""
    if stations == "ends":
        return data.ends(), data
    last = data.position.size - 1
    given, judged = [*range(0, last, 2), last], [0, *range(1, last, 2), last]
    return data.select(positions=given), data.select(positions=judged)


def _ours_from_ends(
    fit: Fit, given: Detectors, distance: np.ndarray, threads: int | None
) -> dict[str, Fields]:
    run = from_ends(fit, given, threads)
    return {
        name: {q: resample(fields[q], run.centres, distance) for q in QUANTITIES}
        for name, fields in (("ARZ", run.uncorrected), ("ARZ, corrected", run.corrected))
    }


def _ours_from_all(
    fit: Fit, given: Detectors, distance: np.ndarray, threads: int | None
) -> dict[str, Fields]:
    result = from_all(fit, given, threads)
    there = {
        q: Predictions(
            resample(parts, result.distance, distance),
            resample(deviation[..., None], result.distance, distance)[..., 0],
        )
        for q, (parts, deviation) in result.predictions.items()
    }
    without = {q: without_model(blend) for q, blend in result.blends.items()}
    return {
        "blend without ARZ": members_at(without, there, np.s_[:]),
        "blend": members_at(result.blends, there, np.s_[:]),
    }


def _joined(pieces: list[Fields]) -> Fields:
    return {q: np.atleast_3d(np.hstack([piece[q] for piece in pieces])) for q in QUANTITIES}


def _along(speed: float) -> Interpolator:
    """Interpolation between neighbours, along waves that run upstream at this speed."""
    return lambda given, distance: _joined(
        [gap.ends.interpolated(gap.offset, -speed) for gap in gaps_containing(given, distance)]
    )


def _smoothing(speed: float, reach: float) -> Interpolator:
    return lambda given, distance: _joined(
        [gap.smoothed(reach * spacing(given), speed) for gap in gaps_containing(given, distance)]
    )


def _banded(method: Interpolator, given: Detectors, judged: Detectors) -> Interpolator:
    """The method with a band from its own errors at the `judged` stations."""
    fitted = method(given, judged.distance)
    errors = {q: uncorrected_error(judged, fitted, q) for q in QUANTITIES}
    return lambda data, x: {q: uncorrected(*errors[q], data, v) for q, v in method(data, x).items()}


def _interpolations(
    given: Detectors, judged: Detectors, wave_speed: float
) -> dict[str, Interpolator]:
    def misfit(method: Interpolator) -> float:
        return rmse(method(given, judged.distance[1:-1])["speed"][..., 0], judged.speed[:, 1:-1])

    def best(methods: Iterable[Interpolator]) -> Interpolator:
        return min(methods, key=misfit)

    settings = product(_SMOOTHING_WAVES, _SMOOTHING_REACHES)
    methods = {
        "linear interpolation": _along(np.inf),
        f"along waves at {wave_speed:g} m/s": _along(wave_speed),
        "along waves, speed fitted": best(map(_along, _WAVE_SPEEDS)),
        "adaptive smoothing": _smoothing(USUAL_WAVE, USUAL_REACH),
        "adaptive smoothing, tuned": best(_smoothing(*setting) for setting in settings),
    }
    return {name: _banded(method, given, judged) for name, method in methods.items()}


def _models(training: Detectors, threads: int | None) -> dict[str, Interpolator]:
    """The correction without ARZ, and a simpler model in its place."""
    lwr = fit_diagram_by_runs(Stretch(training, threads), relaxed=True).medians | {"tau": 0.0}
    linear = _along(np.inf)
    errors = learn_errors(training, linear)

    def linear_corrected(ends: Detectors, distance: np.ndarray) -> Fields:
        return corrected(errors, ends, distance, linear(ends, distance))

    plain = linear_corrected(training.ends(), training.distance)
    errors |= with_regimes(errors, {q: plain[q][:, 1:-1] for q in QUANTITIES}, training)
    return {
        "linear interpolation, corrected": linear_corrected,
        "LWR": _banded(model_at(lwr, threads), training.ends(), training),
    }
