"""Correcting a model by its residual at the two ends, and learning the error that remains.

Speed is corrected first. Density then also leans on the correction of speed, since a slower stream
than the model's is a denser one too.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from . import stretch
from .bands import BoxCox, covering_std, perturbed, uncorrected_error
from .detectors import QUANTITIES, Detectors, Fields, Interpolator
from .kriging import SPEED, GaussianProcess, one_blas_thread, train
from .regimes import Regimes, calibrated, widened
from .residuals import JAM_WAVE, Residuals

SLOPES = {"speed": 2, "density": 3}  # how many predictors each has
_MARGIN = 3.0  # of the coverage, since the band is set by the readings that trained the process
_FEWEST_CROSSINGS = 0.5
# Unchecked, training may read a queue from small differences between the two ends, with large
# weights of both signs. That suits the one day, and magnifies the noise of the next.
_RIDGE = 0.5
_FRONT_POINTS = 25  # along the road, so that training sees fronts between sparse detectors


class ErrorModel(NamedTuple):
    """The error of one quantity, on its `scale`."""

    scale: BoxCox
    uncorrected: float  # the standard deviation of the model alone
    process: GaussianProcess
    inflation: float  # of the process's standard deviation, as the readings asked for
    regimes: Regimes


@one_blas_thread()
def corrected(
    errors: Mapping[str, ErrorModel], ends: Detectors, distance: np.ndarray, model: Fields
) -> Fields:
    """Ensembles about the corrected `model`, (time, distance, node). `distance` spans the ends."""
    errors = {q: each._replace(scale=each.scale.extended_to(ends)) for q, each in errors.items()}
    result, shift = {}, None
    for quantity in QUANTITIES:
        scale, _, process, inflation, _ = errors[quantity]
        centre, deviation, shift = Residuals(ends, distance, model, scale, shift).krige(process)
        result[quantity] = perturbed(scale, centre, inflation * deviation[..., None])
    return widened(errors, result)


@one_blas_thread()
def learn_errors(data: Detectors, method: Interpolator) -> dict[str, ErrorModel]:
    """How a `method` errs at the detectors between the two that it is given."""
    distance = np.union1d(data.distance, np.linspace(0, data.distance[-1], _FRONT_POINTS))
    columns, model = np.searchsorted(distance, data.distance), method(data.ends(), distance)
    result, shift, inner = {}, None, columns[1:-1]
    for q in QUANTITIES:
        scale, size = uncorrected_error(data, {q: model[q][:, columns]}, q)
        process, spread = prior(data, size, SLOPES[q])
        residuals, inflation = Residuals(data.ends(), distance, model, scale, shift), 1.0
        examples, reading_weight = residuals.examples(columns, getattr(data, q))
        if examples:
            process = train(process, spread, examples, reading_weight, ridge=_RIDGE)
        centre, deviation, shift = residuals.krige(process)
        if examples:
            missed = scale.forward(getattr(data, q)[:, 1:-1]) - centre[:, inner, 0]
            inflation = covering_std(missed / deviation[:, inner])
        result[q] = ErrorModel(scale, size, process, inflation, Regimes())
    return result


def with_regimes(
    errors: Mapping[str, ErrorModel], members: Fields, data: Detectors
) -> dict[str, ErrorModel]:
    """Set by the `members` that these errors gave at the inner stations, and for another period.

    An error lasts about as long as a wave takes to cross the road. What was learned from n such
    errors misses the next one by a variance that is larger by 1 / n.
    """
    crossings = max(stretch.duration(data) * JAM_WAVE / data.distance[-1], _FEWEST_CROSSINGS)
    found = calibrated(errors, lambda mask: {q: members[q][mask] for q in members}, data, _MARGIN)
    return {
        q: each._replace(regimes=found[q].with_more_variance(1 / crossings))
        for q, each in errors.items()
    }


def prior(data: Detectors, size: float, slopes: int) -> tuple[GaussianProcess, GaussianProcess]:
    """The process that we expect before training, and the standard deviations about it.

    Three fields and the noise share the variance `size`^2 evenly, in all kinds of traffic. Each
    field lasts over the road. The model's departures count in full, and other corrections not.
    """

    def field(duration: float, speed: float) -> np.ndarray:
        return np.log([size / 2, 1, data.distance[-1], duration, speed])

    upstream = field(duration=max(data.interval, 10), speed=JAM_WAVE)
    downstream = field(duration=max(data.interval, 5), speed=max(np.nanmean(data.speed), 1))
    standing = field(duration=max(10 * data.interval, 100), speed=1)  # whose speed is not used
    guess = GaussianProcess(
        fields=np.array([upstream, downstream, standing]),
        noise=np.array([np.log(size / 2), 0, -1]),
        slopes=np.array([1.0, 1.0, 0.0])[:slopes],
    )
    # Any of these may be off by a factor e, but the speeds of waves are better known.
    spreads = np.ones_like(guess.fields)
    spreads[:, SPEED] = 0.3, 0.3, 0
    return guess, GaussianProcess(spreads, noise=np.ones(3), slopes=np.full(slopes, 0.5))
