"""What a model leaves unexplained, as a Gaussian process that travels with the traffic's waves.

The residual is white noise plus three fields: one runs upstream like stop-and-go waves, one runs
downstream with the vehicles, and one stands still. Each fades with distance along its path and
with time across it, and its size may differ between congestion and free flow. Near a front, such
as the tail of a queue, the error between the detectors is larger still.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

# On thousands of small matrices BLAS's threads mostly wait for each other, which on a busy
# machine makes a fit ten times slower.
one_blas_thread = partial(threadpool_limits.wrap, limits=1, user_api="blas")

_DIRECTION = np.array([-1.0, 1.0, 0.0, 0.0])  # of each field; a row of stations has a fourth
# The columns of `GaussianProcess.fields`, all logarithms. FREE is the factor on SIZE in free flow.
SIZE, FREE, LENGTH, DURATION, SPEED = range(5)


class Points(NamedTuple):
    """Places in time and space, as flat arrays, and what is known there without a detector."""

    time: np.ndarray
    distance: np.ndarray
    free_flow: np.ndarray  # from 0 in congestion to 1 in free flow
    front_jump: np.ndarray  # how much the value would change if a front lay a little elsewhere
    predictors: np.ndarray  # (point, predictor)


def _lags(a: Points, b: Points) -> np.ndarray:
    """From each of b to each of a: the time as the real part, and the distance as the other."""
    return (a.time + 1j * a.distance)[:, None] - (b.time + 1j * b.distance)


@dataclass(frozen=True, eq=False)
class Example:
    """Values at the two ends, and the values between them that they should have predicted."""

    ends: Points
    known: np.ndarray
    inside: Points
    hidden: np.ndarray

    @cached_property
    def points(self) -> Points:
        """The ends, and then those inside."""
        return Points(*map(np.concatenate, zip(self.ends, self.inside, strict=True)))

    @cached_property
    def lags(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct ones, which on a grid are few, and which each point has from each end."""
        lags = _lags(self.points, self.ends)
        distinct, index = np.unique(lags, return_inverse=True)
        return distinct, index.reshape(lags.shape)


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """A value is `slopes` times the predictors, plus the fields, plus noise."""

    fields: np.ndarray  # (field, column)
    noise: np.ndarray  # SIZE, FREE, and the logarithm of the error per unit of front_jump
    slopes: np.ndarray

    @property
    def vector(self) -> np.ndarray:
        return np.r_[self.fields.ravel(), self.noise, self.slopes]

    def with_vector(self, vector: np.ndarray) -> "GaussianProcess":
        fields, noise, slopes = np.split(vector, [self.fields.size, self.fields.size + 3])
        return GaussianProcess(fields.reshape(self.fields.shape), noise, slopes)

    def variances(self, points: Points) -> np.ndarray:
        """Of each field, of fronts, and last of the noise, as (part, point)."""
        logs = np.concatenate([self.fields[:, :2], [self.noise[:2]] * 2])
        found = np.exp(2 * (logs[:, :1] + logs[:, 1:] * points.free_flow))
        found[-2] = (np.exp(self.noise[2]) * points.front_jump) ** 2
        return found

    def _correlation(self, field: int, lags: np.ndarray) -> tuple[np.ndarray, ...]:
        """It, and the derivatives of its logarithm with respect to LENGTH, DURATION and SPEED."""
        length, duration, speed = np.exp(self.fields[field, LENGTH:])
        along, delay = (
            np.abs(lags.imag) / length,
            lags.imag * (_DIRECTION[field] / speed / duration),
        )
        across = lags.real / duration - delay
        far = np.abs(across)
        pull = across / (1 + far)
        # Matern's kernel of order 3/2 across the path
        return (1 + far) * np.exp(-along - far), along, pull * across, -pull * delay

    def _covariance(self, a: Points, b: Points) -> np.ndarray:
        lags, sizes_a, sizes_b = _lags(a, b), self.variances(a) ** 0.5, self.variances(b) ** 0.5
        covariance = np.zeros(lags.shape)
        for k in range(len(self.fields)):
            covariance += np.outer(sizes_a[k], sizes_b[k]) * self._correlation(k, lags)[0]
        return covariance

    def weights(self, ends: Points, inside: Points) -> tuple[np.ndarray, np.ndarray]:
        """The weights (inside, ends) of the residuals at the ends, and the variance left over."""
        among = self._covariance(ends, ends) + np.diag(self.variances(ends)[-1])
        between = self._covariance(inside, ends)
        weights = between @ cho_solve(cho_factor(among), np.eye(ends.time.size))
        return weights, self.variances(inside).sum(axis=0) - (weights * between).sum(axis=1)

    def loss(self, example: Example, ridge: float = 0) -> tuple[float, np.ndarray]:
        """Minus the log density of each hidden value given the ends, summed; and its gradient.

        `ridge` times the squares of the kriging weights is added.
        """
        ends, known, inside, hidden = example.ends, example.known, example.inside, example.hidden
        (lags, index), variances = example.lags, self.variances(example.points)
        noise, prior, sizes = (
            variances[-1, : known.size],
            variances[:, known.size :],
            variances**0.5,
        )
        correlations = [self._correlation(k, lags) for k in range(len(self.fields))]
        parts = [
            each[0][index] * sizes[k, :, None] * sizes[k, : known.size]
            for k, each in enumerate(correlations)
        ]
        among, between = np.split(np.sum(parts, axis=0), [known.size])
        inverse = cho_solve(cho_factor(among + np.diag(noise)), np.eye(known.size))
        weights, residual = between @ inverse, known - ends.predictors @ self.slopes
        variance = prior.sum(axis=0) - (weights * between).sum(axis=1)
        error = hidden - inside.predictors @ self.slopes - weights @ residual
        # The chain rule backward: by_X is the derivative of the loss with respect to X.
        by_mean, by_variance = -error / variance, (1 - error**2 / variance) / (2 * variance)
        solved, by_residual = inverse @ residual, weights.T @ by_mean
        by_between = np.outer(by_mean, solved) - 2 * by_variance[:, None] * weights
        by_among = (weights.T * by_variance) @ weights - np.outer(by_residual, solved)
        if ridge:
            by_ridge = 2 * ridge * weights @ inverse
            by_between += by_ridge
            by_among -= weights.T @ by_ridge
        fields, by_covariance = np.zeros_like(self.fields), np.concatenate([by_among, by_between])
        for k, (_, *slopes) in enumerate(correlations):
            each = by_covariance * parts[k]
            free = example.points.free_flow @ each.sum(axis=1) + each.sum(axis=0) @ ends.free_flow
            by_lag = np.bincount(index.ravel(), each.ravel())
            fields[k] = 2 * by_lag.sum(), free, *(by_lag @ slope for slope in slopes)
        by_sizes = 2 * (prior * by_variance) @ np.c_[np.ones(hidden.size), inside.free_flow]
        fields[:, :2] += by_sizes[:-2]
        by_noise = 2 * (by_among.diagonal() * noise) @ np.c_[np.ones(known.size), ends.free_flow]
        by_slopes = by_mean @ inside.predictors - by_residual @ ends.predictors
        value = float((np.log(variance) + error**2 / variance).sum() / 2)
        value += ridge * float((weights**2).sum())
        return value, np.r_[fields.ravel(), by_sizes[-1] + by_noise, by_sizes[-2, 0], by_slopes]


def train(
    guess: GaussianProcess,
    spread: GaussianProcess,
    examples: Sequence[Example],
    reading_weight: float,
    steps: int = 150,
    ridge: float = 0,
) -> GaussianProcess:
    """The likeliest process, where a hidden value counts as `reading_weight` independent ones.

    The prior is normal about `guess`, with the standard deviations in `spread`.
    """
    count = reading_weight * sum(example.hidden.size for example in examples)

    def objective(z: np.ndarray) -> tuple[float, np.ndarray]:
        process = guess.with_vector(guess.vector + spread.vector * z)
        values, gradients = zip(*(process.loss(each, ridge) for each in examples), strict=True)
        value = reading_weight * sum(values) + z @ z / 2
        gradient = reading_weight * sum(gradients) * spread.vector + z
        return value / count, gradient / count

    start = np.zeros(guess.vector.size)
    found = minimize(
        objective,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(-4, 4)] * start.size,
        options={"maxiter": steps, "ftol": 1e-8, "gtol": 1e-4, "maxcor": 30},
    )
    return guess.with_vector(guess.vector + spread.vector * found.x)
