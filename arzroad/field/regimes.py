"""Free and congested traffic, and a band that holds its share of the readings of each.

A band that is right on average misses the jams, which are fewer and harder to place. So each
member of an ensemble is moved from the mean by a factor for the traffic that it shows: where a jam
is in doubt, the band widens toward the jam alone.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit

from .bands import BAND, BAND_DEVIATIONS, BoxCox, holds, normal_scores
from .detectors import CONGESTED_BELOW, Detectors, Fields

REGIMES = ("free", "congested")
FEWEST = 30  # readings of a regime, to set or to judge its band
_MOST_JUDGED = 1500  # readings of a regime, which bounds the cost
_LEAST_FACTOR = 0.5  # one day's errors do not show how the next day differs
_SLACK = 1.15  # a normal band that is so much too narrow holds 85%
_TRANSITION, _MOST_COVERAGE = 10 / 3.6, 0.93


class Regimes(NamedTuple):
    """For each of the `REGIMES`, the factor on errors and the readings that it was set by."""

    factors: np.ndarray = np.ones(2)
    readings: np.ndarray = np.zeros(2, int)

    def pooled(self, other: "Regimes") -> "Regimes":
        """By their readings, but never far below what the `other`, newer ones ask for."""
        readings = self.readings + other.readings
        share = other.readings / np.maximum(readings, 1)
        least = other.factors / _SLACK * (other.readings > 0)
        pooled = self.factors ** (1 - share) * other.factors**share
        return Regimes(np.maximum(pooled, least), readings)

    def with_more_variance(self, share: np.ndarray | float) -> "Regimes":
        return self._replace(factors=self.factors * np.sqrt(1 + share))


class _Errors(Protocol):
    @property
    def scale(self) -> BoxCox: ...
    @property
    def regimes(self) -> Regimes: ...


def free_flow_weight(speed: np.ndarray) -> np.ndarray:
    """From 0 in congestion to 1 in free flow."""
    return expit((speed - CONGESTED_BELOW) / _TRANSITION)


def by_regime(speed: np.ndarray) -> np.ndarray:
    """For each of the `REGIMES`, which readings are of it."""
    return np.array([speed >= CONGESTED_BELOW, speed < CONGESTED_BELOW])


def _moved(scale: BoxCox, factors: np.ndarray, members: np.ndarray, free: np.ndarray) -> np.ndarray:
    if (factors == 1).all():
        return members
    mean = members.mean(axis=-1, keepdims=True)
    centre, factor = scale.forward(mean), factors[1] * (factors[0] / factors[1]) ** free
    moved = scale.back(centre + factor * (scale.forward(members) - centre))
    # A long tail would pull the mean. The members inside the band make up for that.
    inner = np.maximum(1 - (normal_scores(members.shape[-1]) / BAND_DEVIATIONS) ** 2, 0)
    moved += (mean - moved.mean(axis=-1, keepdims=True)) * inner / inner.mean()
    return moved.clip(0, scale.ceiling)


def widened(errors: Mapping[str, _Errors], members: Fields) -> Fields:
    """Ensembles along the last axis, with their bands set for each regime and their means kept."""
    free = free_flow_weight(members["speed"])
    return {q: _moved(e.scale, e.regimes.factors, members[q], free) for q, e in errors.items()}


def calibrated(
    errors: Mapping[str, _Errors],
    members_at: Callable[[np.ndarray], Fields],
    data: Detectors,
    margin: float = 0,
) -> dict[str, Regimes]:
    """The factors with which bands hold their share of each regime at the inner stations.

    `members_at` gives the ensembles without factors, for a mask of those stations' readings. The
    aim is higher by `margin` over the number of times at which a regime occurs.
    """
    kinds = by_regime(data.speed[:, 1:-1])
    counts, times = kinds.sum(axis=(1, 2)), kinds.any(axis=2).sum(axis=1).clip(min=1)
    aim = np.minimum(BAND * (1 + margin / times), _MOST_COVERAGE)
    chance = _MOST_JUDGED / counts.clip(min=1)[:, None, None]
    kinds &= np.random.default_rng(0).random(kinds.shape) < chance
    counts[counts < FEWEST], judged = 0, kinds[0] | kinds[1]
    members, kinds, found = members_at(judged), kinds[:, judged], {}
    free = free_flow_weight(members["speed"])
    for q, each in errors.items():
        measured, logs = getattr(data, q)[:, 1:-1][judged], np.zeros(2)
        # Each factor bears on both regimes, so the steps shrink more slowly than in a bisection.
        for step in 0.45 * 0.7 ** np.arange(13):
            inside = holds(_moved(each.scale, np.exp(logs), members[q], free), measured)
            logs += step * np.sign((kinds * (aim[:, None] - inside)).sum(axis=1)) * (counts > 0)
            logs = logs.clip(min=np.log(_LEAST_FACTOR))
        found[q] = Regimes(np.exp(logs), counts)
    return found


def bias_shares(errors: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """For each regime, the share of the squared `errors` that the stations' means explain."""
    kinds = by_regime(speed)
    errors, counts = np.where(kinds, errors, 0), kinds.sum(axis=1)
    explained = (errors.sum(axis=1) ** 2 / counts.clip(min=1)).sum(axis=1)
    shares = explained / (errors**2).sum(axis=(1, 2)).clip(min=1e-12)
    return shares * (counts.sum(axis=1) >= FEWEST)


def coverages(inside: np.ndarray, speed: np.ndarray) -> dict[str, float]:
    """The share of the readings that lie `inside`: of all, and of each regime that has enough."""
    found = {"coverage": float(inside[np.isfinite(speed)].mean())}
    for name, kind in zip(REGIMES, by_regime(speed), strict=True):
        if kind.sum() >= FEWEST:
            found[f"coverage_{name}"] = float(inside[kind].mean())
    return found


def coverages_in_words(scores: Mapping[str, float]) -> str:
    each = [f"{r} {scores[f'coverage_{r}']:.0%}" for r in REGIMES if f"coverage_{r}" in scores]
    return f"the 90% band holds {scores['coverage']:.0%}" + (f" ({', '.join(each)})" * bool(each))
