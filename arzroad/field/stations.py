"""The estimate from a whole row of stations, and how it is learned by leaving stations out.

In each gap it blends kriging, adaptive smoothing and the model. Kriging also gives the band.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import nnls

from .bands import BoxCox, covering_std, holds, perturbed, rmse, scale_of, with_mean
from .correction import prior
from .detectors import QUANTITIES, Detectors, Fields, Interpolator
from .gaps import Gap, gaps_containing, left_out, spacing
from .kriging import DURATION, LENGTH, SIZE, SPEED, Example, GaussianProcess, one_blas_thread, train
from .regimes import Regimes, bias_shares, calibrated, coverages, coverages_in_words, widened
from .table_units import TableUnits

PARTS = ("kriging", "smoothing", "arz")
_REACH = 0.15  # of the smoothing, as a share of the gap
# Blocks to train on, with one station left out and with three, which shows how errors grow.
_EXAMPLES = {1: 80, 2: 16}
_READING_WEIGHT, _STEPS = 0.5, 40  # of a reading against the prior, and of the search
# Kriging was trained on the readings that judge it, so this share is added to its squared error.
_OPTIMISM = 0.04
_USEFUL = 0.01  # the least share of the error whose removal counts as a gain


class Blend(NamedTuple):
    """How one quantity is estimated. `shares` of the `PARTS` sum to 1."""

    scale: BoxCox
    process: GaussianProcess
    shares: np.ndarray
    inflation: float  # of the process's standard deviation, as left-out stations asked for
    regimes: Regimes
    bias_shares: np.ndarray = np.zeros(2)  # of each regime's squared errors, at left-out stations


class Predictions(NamedTuple):
    """Of one quantity: the `PARTS` along a last axis, and kriging's standard deviation."""

    parts: np.ndarray
    deviation: np.ndarray


# Scores of one quantity in SI, at the inner stations, each left out in turn
Validation: TypeAlias = dict[str, float]


def members_at(blends: Mapping[str, Blend], found: Mapping[str, Predictions], index: Any) -> Fields:
    """Equally likely readings at some of the predicted points, along a last axis."""
    means, plain = {}, {}
    for q, (scale, _, shares, inflation, *_) in blends.items():
        means[q], deviation = found[q].parts[index] @ shares, found[q].deviation[index][..., None]
        members = perturbed(scale, scale.forward(means[q])[..., None], inflation * deviation)
        plain[q] = with_mean(members, means[q])
    return {q: with_mean(members, means[q]) for q, members in widened(blends, plain).items()}


def without_model(blend: Blend) -> Blend:
    shares = np.r_[blend.shares[:-1] + 1e-12, 0]
    return blend._replace(shares=shares / shares.sum())


def for_shorter_gaps(blend: Blend, ratio: float) -> Blend:
    """For gaps that are shorter by this `ratio` than those that the process was trained on.

    Kriging expects half the variance in half the gap. But a few stations show it too little of
    what is peculiar to each site, such as its lanes and ramps, and that part does not shrink.
    """
    share = blend.bias_shares * np.clip(ratio - 1, 0, 1)
    return blend._replace(regimes=blend.regimes.with_more_variance(share))


def _predict_gaps(
    blends: Mapping[str, Blend], gaps: Iterable[Gap], model: Interpolator
) -> dict[str, Predictions]:
    """As (time, distance), for the distances of one gap after another."""
    wave_speed = float(np.exp(blends["speed"].process.fields[0, SPEED]))
    found: dict[str, list[Predictions]] = {q: [] for q in QUANTITIES}
    for gap in gaps:
        smooth, run = gap.smoothed(_REACH * gap.length, wave_speed), gap.modelled(model)
        for q, (scale, process, *_) in blends.items():
            centre, deviation = gap.kriged(scale, process)
            # The mean off the scale, by the simplest rule that is exact for a parabola
            kriged = (scale.back(centre - deviation) + scale.back(centre + deviation)) / 2
            found[q].append(Predictions(np.stack([kriged, smooth[q], run[q]], axis=-1), deviation))
    return {q: Predictions(*map(np.hstack, zip(*each, strict=True))) for q, each in found.items()}


@one_blas_thread()
def predict(
    blends: Mapping[str, Blend], data: Detectors, distance: np.ndarray, model: Interpolator
) -> dict[str, Predictions]:
    """From all stations, at rising distances. At a station, its reading stands."""
    found = _predict_gaps(blends, gaps_containing(data, distance), model)
    _, places, stations = np.intersect1d(distance, data.distance, return_indices=True)
    for q, (parts, _) in found.items():
        read = getattr(data, q)[:, stations, None]
        parts[:, places] = np.where(np.isfinite(read), read, parts[:, places])
    return found


@one_blas_thread()
def cross_validate(
    blends: Mapping[str, Blend], data: Detectors, model: Interpolator
) -> tuple[dict[str, Blend], dict[str, Validation]]:
    """The blends with their bands adapted to this table, and how well they then do."""
    return _adapted(blends, _predict_gaps(blends, left_out(data).values(), model), data)


@one_blas_thread()
def learn(data: Detectors, model: Interpolator) -> tuple[dict[str, Blend], dict[str, Validation]]:
    """The blends that best predict each inner station from the others, and how well they do."""
    blends = {}
    for q in QUANTITIES:
        scale = scale_of(data, q)
        blends[q] = Blend(scale, _trained(data, scale), np.eye(len(PARTS))[0], 1.0, Regimes())
    found = _predict_gaps(blends, left_out(data).values(), model)
    return _adapted({q: _weighted(blends[q], found[q], data) for q in QUANTITIES}, found, data)


def _examples(data: Detectors, scale: BoxCox) -> list[Example]:
    readings, random, examples = getattr(data, scale.quantity), np.random.default_rng(0), []
    for step, most in _EXAMPLES.items():
        blocks = [
            (gap, rows, readings[:, k])
            for k, gap in left_out(data, step).items()
            for rows in gap.blocks()
            if np.isfinite(readings[rows, k]).any()
        ]
        # Even steps through this list could fall on the same hour at every station.
        for index in random.permutation(len(blocks))[:most]:
            gap, rows, measured = blocks[index]
            examples.append(gap.example(scale, rows, measured))
    return examples


def _trained(data: Detectors, scale: BoxCox) -> GaussianProcess:
    examples = _examples(data, scale)
    size = max(float(np.concatenate([each.hidden for each in examples]).std()), 1e-4)
    centre, spread = prior(data, size, slopes=0)
    centre.fields[:, LENGTH] = np.log(8 * spacing(data))
    # A fourth field stands still, lasts long and reaches no other station: each site's own bias.
    local = centre.fields[-1].copy()
    local[[SIZE, LENGTH, DURATION]] += -0.5, -np.log(16), 1
    centre = replace(centre, fields=np.vstack([centre.fields, local]))
    spread = replace(spread, fields=np.vstack([spread.fields, spread.fields[-1]]))
    return train(centre, spread, examples, _READING_WEIGHT, _STEPS)


def _weighted(blend: Blend, predictions: Predictions, data: Detectors) -> Blend:
    """With the shares of least squared error, and the inflation that those errors ask for."""
    measured = getattr(data, blend.scale.quantity)[:, 1:-1]
    errors = (predictions.parts - measured[..., None])[np.isfinite(measured)]
    errors /= np.linalg.norm(errors[:, 0]) + 1e-12
    # The last row asks for a sum of 1. It only scales the best shares, whatever its weight.
    rows = np.vstack([errors, [np.sqrt(_OPTIMISM), 0, 0], [1, 1, 1]])
    shares = nnls(rows, np.r_[np.zeros(len(errors)), 0, 1])[0]
    shares /= shares.sum()
    blend = blend._replace(shares=shares)
    return blend._replace(inflation=covering_std(_missed(blend, predictions, data)))


def _missed(blend: Blend, predictions: Predictions, data: Detectors) -> np.ndarray:
    """The errors at the inner stations, in kriging's standard deviations."""
    measured, mean = getattr(data, blend.scale.quantity)[:, 1:-1], predictions.parts @ blend.shares
    return (blend.scale.forward(measured) - blend.scale.forward(mean)) / predictions.deviation


def _adapted(
    blends: Mapping[str, Blend], found: Mapping[str, Predictions], data: Detectors
) -> tuple[dict[str, Blend], dict[str, Validation]]:
    """`found` is for the left-out stations, whose readings count beside those seen before."""
    plain = {q: blend._replace(regimes=Regimes()) for q, blend in blends.items()}
    own = calibrated(plain, partial(members_at, plain, found), data)
    blends = {
        q: blend._replace(
            regimes=blend.regimes.pooled(own[q]),
            bias_shares=bias_shares(_missed(blend, found[q], data), data.speed[:, 1:-1]),
        )
        for q, blend in blends.items()
    }
    inside = {q: np.empty(found[q].deviation.shape, bool) for q in QUANTITIES}
    for k in range(data.position.size - 2):  # one at a time, to bound the memory
        for q, members in members_at(blends, found, np.s_[:, k]).items():
            inside[q][:, k] = holds(members, getattr(data, q)[:, k + 1])
    lines, scores = [gap.ends.interpolated(gap.offset) for gap in left_out(data).values()], {}
    for q, blend in blends.items():
        means = {
            "rmse": found[q].parts @ blend.shares,
            "rmse_without_arz": found[q].parts @ without_model(blend).shares,
            "rmse_linear": np.hstack([line[q][..., 0] for line in lines]),
        }
        scores[q] = {name: rmse(mean, getattr(data, q)[:, 1:-1]) for name, mean in means.items()}
        scores[q] |= coverages(inside[q], data.speed[:, 1:-1])
    return blends, scores


def bias_notes(blends: Mapping[str, Blend]) -> list[str]:
    biased = [q for q, blend in blends.items() if blend.bias_shares.max() > 0.5]
    if not biased:
        return []
    return [
        f"Over half of the error in {' and '.join(biased)} can be a site's own bias. The band "
        "holds along the road as a whole, but at one place it may miss for long."
    ]


def report(
    scores: Mapping[str, Validation], stations: int, units: TableUnits, *, trained: bool
) -> list[str]:
    """The scores in words. `trained` says that all was learned from these readings."""
    lines = [f"From all stations, with each of the {stations - 2} inner one(s) left out in turn:"]
    for q, found in scores.items():
        error, without, added = found["rmse"], found["rmse_without_arz"], "adds nothing"
        if error < (1 - _USEFUL) * without:
            added = f"takes {1 - error / without:.0%} off the error"
        linear = units.show(found["rmse_linear"], q)
        lines += [
            f"  {q:<8}RMSE {units.show(error, q)} (linear interpolation: {linear})",
            f"  {'':<8}{coverages_in_words(found)}",
            f"  {'':<8}the ARZ run {added} (without it: {units.show(without, q)})",
        ]
    what = "the weights and the band" if trained else "the band, together with the fit's"
    lines.append(f"  These readings also set {what}; new ones may do worse.")
    return lines
