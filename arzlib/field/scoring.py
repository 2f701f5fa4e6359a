"""`compare`: the estimate and simpler methods, scored at detectors that none of them saw."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..errors import InputError
from .bands import plain_error, uncorrected
from .calibration import fit_dynamics
from .correction import Method, corrected, learn_errors
from .detectors import QUANTITIES, Detectors
from .estimation import ensembles, summary
from .model_file import Fit
from .stretch import Stretch, resample

SCORES = ("rmse", "crps", "coverage", "width")
_WAVE_SPEEDS = np.arange(2, 10.05, 0.1)


def compare(
    fit: Fit,
    training: Detectors,
    tests: Mapping[str, Detectors],
    *,
    warm_up: float = 60.0,
    wave_speed: float = 5.2,
    threads: int | None = None,
) -> xr.Dataset:
    """Scores in SI, along the dimensions table, estimator and quantity.

    Each method sees the two ends of a test table, and is scored at the detectors between them,
    from `warm_up` seconds on. The rivals get their parameters and bands from `training`, which
    should be the table that `fit` came from. Interpolation along waves is scored twice: with
    waves that run upstream at `wave_speed` in m/s, and at the speed that suits `training` best.
    """
    if not tests or not 0 < wave_speed < np.inf:
        raise InputError("need at least one test table, and a positive wave_speed")
    for data in (training, *tests.values()):
        if not np.isfinite(data.speed[data.time >= data.time[0] + warm_up, 1:-1]).any():
            raise InputError(f"{data.source}: has no reading between its ends after the warm-up")
    rivals = _rivals(training, wave_speed, threads)
    scores = []
    for data in tests.values():
        run = ensembles(fit, data, threads)
        predicted = {name: rival(data.ends(), data.distance) for name, rival in rivals.items()}
        for name, fields in (("ARZ", run.pure), ("ARZ, corrected", run.best)):
            predicted[name] = {q: resample(fields[q], run.centres, data.distance) for q in fields}
        scored = np.s_[np.searchsorted(data.time, data.time[0] + warm_up) :, 1:-1]
        scores.append(
            [
                [score(fields[q][scored], getattr(data, q)[scored]) for q in QUANTITIES]
                for fields in predicted.values()
            ]
        )
    axes = {"table": list(tests), "estimator": list(predicted), "quantity": list(QUANTITIES)}
    return xr.DataArray(scores, axes | {"score": list(SCORES)}).to_dataset("score")


def score(members: np.ndarray, measured: np.ndarray) -> list[float]:
    """`SCORES` of an ensemble along the last axis, where there is a reading."""
    present = np.isfinite(measured)
    members, measured = np.sort(members[present]), measured[present]
    stated, count = summary(members), members.shape[-1]
    # Half the mean distance between two members, from their ranks
    spread = members @ (2 * np.arange(count) + 1 - count) / count**2
    return [
        np.sqrt(np.mean((stated["mean"] - measured) ** 2)),
        np.mean(np.abs(members - measured[:, None]).mean(axis=-1) - spread),
        np.mean((stated["low"] <= measured) & (measured <= stated["high"])),
        np.mean(stated["high"] - stated["low"]),
    ]


def _rivals(training: Detectors, wave_speed: float, threads: int | None) -> dict[str, Method]:
    seen = training.ends(), training.distance

    def banded(method: Method) -> Method:
        fitted = method(*seen)
        errors = {q: plain_error(training, fitted, q) for q in QUANTITIES}
        return lambda ends, x: {
            q: uncorrected(*errors[q], ends, v) for q, v in method(ends, x).items()
        }

    def along(speed: float) -> Method:
        return lambda ends, distance: ends.interpolated(distance, -speed)

    def misfit(speed: float) -> float:
        return float(np.nanmean((along(speed)(*seen)["speed"][..., 0] - training.speed) ** 2))

    best, linear = min(_WAVE_SPEEDS, key=misfit), along(np.inf)
    lwr = fit_dynamics(Stretch(training, threads), relaxed=True).medians | {"tau": 0.0}
    errors = learn_errors(training, linear)
    return {
        "linear interpolation": banded(linear),
        f"along waves at {wave_speed:g} m/s": banded(along(wave_speed)),
        "along waves, speed fitted": banded(along(best)),
        "linear interpolation, corrected": lambda ends, x: corrected(
            errors, ends, x, linear(ends, x)
        ),
        "LWR": banded(lambda ends, distance: Stretch(ends, threads).run_each(lwr, distance)),
    }
