"""The parameters that explain the detectors best, and how well the data determine them.

Parameters are fitted as logarithms, by damped Gauss-Newton steps. Each kind of misfit counts in
units of its own size, so none needs a weight. The covariance is a sandwich estimate, which allows
for errors that are correlated in time and between detectors.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from arzlib.model import EQUILIBRIUM_LAWS

from .detectors import QUANTITIES, Detectors
from .diagram import Readings
from .kriging import one_blas_thread
from .priors import Prior, doubting, prior_for, usual_dynamics
from .stretch import TRIANGLE, Stretch

# The parameters of Veq for each law, and all those of ARZ. In h, the exponent is always gamma.
DIAGRAMS = {"power": ("v_max", "rho_max", "gamma"), "triangular": ("v_max", "rho_max", "peak")}
PARAMETERS = {
    "power": (*DIAGRAMS["power"], "hesitation", "tau"),
    "triangular": (*DIAGRAMS["triangular"], "hesitation", "tau", "gamma"),
}
_PROBE = 0.02  # of a finite difference: wide enough to step over the kinks that shocks make
_DAMPINGS = np.array([0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1, 30])
_MAX_STEPS = 30

# From logarithms as (set, parameter) to misfits of each kind, as (set, time, position).
Misfits = Callable[[np.ndarray], list[np.ndarray]]


class Calibration(NamedTuple):
    """The logarithms of the parameters are `logs` + `loadings` z, for standard normal z.

    The columns of `loadings` are in the order of their effect on the fitted values.
    """

    names: tuple[str, ...]
    logs: np.ndarray
    loadings: np.ndarray
    undetermined: list[str]
    prior: Prior

    @property
    def medians(self) -> dict[str, float]:
        return dict(zip(self.names, np.exp(self.logs).tolist(), strict=True))

    @property
    def spreads(self) -> dict[str, float]:
        return dict(zip(self.names, np.linalg.norm(self.loadings, axis=1).tolist(), strict=True))

    def with_usual_dynamics(self, law: str, reason: str) -> "Calibration":
        """A diagram, with the other parameters of ARZ at their priors."""
        prior = self.prior.holding(usual_dynamics(self.medians), reason)
        others = PARAMETERS[law][len(self.names) :]
        logs = np.r_[self.logs, np.log([prior.medians[name] for name in others])]
        loadings = block_diag(self.loadings, *(prior.spreads[name] for name in others))
        return Calibration(PARAMETERS[law], logs, loadings, [*self.undetermined, *others], prior)

    def with_prior_spread(self) -> "Calibration":
        """With the uncertainty that we had before any data were seen."""
        loadings = np.diag([self.prior.spreads[name] for name in self.names])
        return self._replace(loadings=loadings, undetermined=list(self.names))


@one_blas_thread()
def fit_diagram(data: Detectors, law: str = "power") -> Calibration:
    """Veq alone, from pairs of density and speed."""
    readings = Readings(data)

    def misfits(logs: np.ndarray) -> list[np.ndarray]:
        return [readings.misfit(_veq(law, logs, data.density))]

    search = _Search(DIAGRAMS[law], law, readings, misfits, prior_for(readings, law))
    return search.settle(search.centre[None])


@one_blas_thread()
def fit_dynamics(stretch: Stretch, law: str = "power") -> Calibration:
    """All parameters, from the model's misfit at the detectors."""
    data, names = stretch.detectors, PARAMETERS[law]

    def misfits(logs: np.ndarray) -> list[np.ndarray]:
        return _run_misfits(stretch, dict(zip(names, np.exp(logs.T), strict=True)))

    direct, readings = fit_diagram(data, law), Readings(data)
    # Only a power law's v_max can show in jams alone, and there runs may tell more of it.
    in_jams = law == "power" and not readings.free_speed
    search = _Search(
        names, law, readings, misfits, prior_for(readings, law) if in_jams else direct.prior
    )
    diagram, (tau, *rest) = direct.logs, search.centre[4:]
    starts = [
        [*diagram, diagram[0] + np.log(stiffness), tau + np.log(slowness), *rest]
        for stiffness in (0.7, 1, 1.4, 2)
        for slowness in (0.1, 0.5, 2)
    ]
    return search.settle(np.array(starts))


@one_blas_thread()
def fit_diagram_by_runs(
    stretch: Stretch, law: str = "power", *, relaxed: bool = False
) -> Calibration:
    """Veq, from the readings and runs with usual dynamics. If `relaxed`, from LWR alone."""
    data = stretch.detectors
    diagram, readings = fit_diagram(data, law), Readings(data)

    def misfits(logs: np.ndarray) -> list[np.ndarray]:
        sets = dict(zip(diagram.names, np.exp(logs.T), strict=True))
        if relaxed:
            return _run_misfits(stretch, sets | {"tau": 0.0})
        own = readings.misfit(_veq(law, logs, data.density))
        return [*_run_misfits(stretch, sets | usual_dynamics(sets)), own]

    # Whether a queue forms makes the misfit jump, so the search starts from several capacities.
    starts = diagram.logs + np.outer(np.log([0.8, 0.9, 1, 1.1]), [0, 1, 0])
    return _Search(diagram.names, law, readings, misfits, diagram.prior).settle(starts)


def _run_misfits(stretch: Stretch, sets: Mapping[str, Any]) -> list[np.ndarray]:
    """They are 0 while an end is out. Those readings still count for the diagram."""
    data, driven = stretch.detectors, stretch.driven
    run = driven.run_each(sets, data.distance)
    rows = np.isin(data.time, driven.detectors.time)
    misfits = np.zeros((len(QUANTITIES), run["speed"].shape[-1], *data.speed.shape))
    for misfit, q in zip(misfits, QUANTITIES, strict=True):
        misfit[:, rows] = np.moveaxis(run[q], -1, 0) - getattr(data, q)[rows]
    return list(misfits)


def _veq(law: str, logs: np.ndarray, density: np.ndarray) -> np.ndarray:
    # Without the floor of Veq at 0, which would hide the densest readings from the fit.
    v_max, rho_max, shape = np.exp(logs.T[:3, :, None, None])
    if law == "power":
        return v_max * (1 - (density / rho_max) ** shape)
    triangle: Any = EQUILIBRIUM_LAWS[law]
    return v_max * triangle(density / rho_max, shape, TRIANGLE["smoothing"])


@dataclass(frozen=True, eq=False)
class _Search:
    names: Sequence[str]
    law: str
    readings: Readings
    misfits: Misfits
    prior: Prior

    @cached_property
    def centre(self) -> np.ndarray:
        return np.log([self.prior.medians[name] for name in self.names])

    @cached_property
    def spread(self) -> np.ndarray:
        return np.array([self.prior.spreads[name] for name in self.names])

    @cached_property
    def held(self) -> np.ndarray:
        return np.array([name in self.prior.held for name in self.names])

    @cached_property
    def bounds(self) -> np.ndarray:
        return self.centre + np.outer([-3, 3], self.spread * ~self.held)

    @property
    def data(self) -> Detectors:
        return self.readings.data

    def _roomy(self, logs: np.ndarray) -> np.ndarray:
        """With rho_max raised as far as it takes to have room for the flows and densities."""
        density = np.exp(logs[:, 1, None, None]) * np.linspace(0, 1, 500)
        capacity = (density * _veq(self.law, logs, density)).max(axis=(1, 2))
        raised = logs[:, 1] + np.log(self.readings.least_capacity / capacity).clip(min=0)
        least = np.log(self.readings.least_jam_density)
        return np.c_[logs[:, 0], raised.clip(min=least), logs[:, 2:]]

    def settle(self, starts: np.ndarray) -> Calibration:
        """The best parameters, once any that cannot be believed are back at their priors."""
        roomy = replace(self, misfits=lambda logs: self.misfits(self._roomy(logs)))
        found = self.calibration(self._roomy(roomy.descend(starts)[None])[0])
        prior = doubting(self.prior, self.readings, found.medians, found.spreads)
        if prior == self.prior:
            return found
        return replace(self, prior=prior).settle(np.vstack([found.logs, starts]))

    @cached_property
    def present(self) -> np.ndarray:
        return np.isfinite(self.data.speed)

    def _residuals(self, logs: np.ndarray) -> np.ndarray:
        """As (set, time, position, kind), with 0 where there is no reading."""
        return np.where(self.present[..., None], np.stack(self.misfits(logs), axis=-1), 0)

    def _variances(self, residuals: np.ndarray) -> np.ndarray:
        # No misfit counts as smaller than a thousandth of the readings.
        sizes = [np.nanmean(getattr(self.data, q)) for q in ("speed", "density", "speed")]
        return (residuals**2).sum(axis=(-3, -2)) / self.present.sum() + 1e-6 * np.square(
            sizes[: residuals.shape[-1]]
        )

    @cached_property
    def weight(self) -> float:
        """What one reading counts for against the prior. Neighbours repeat each other, so a whole
        row of detectors counts as one."""
        return self.data.time.size / self.present.sum()

    def cost(self, logs: np.ndarray) -> np.ndarray:
        misfit = np.log(self._variances(self._residuals(logs))).sum(axis=-1)
        prior = (((logs - self.centre) / self.spread) ** 2).sum(axis=-1)
        return (self.data.time.size * misfit + prior) / 2

    def _linearised(self, logs: np.ndarray, probes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost's curvature from the data, and each reading's share of its gradient.

        Differences are taken along the rows of `probes`. These should follow the cost's narrow
        valleys: a valley seen from across looks as if the data fixed a place along it.
        """
        residuals = self._residuals(np.vstack([logs, logs + probes, logs - probes]))
        residuals *= np.sqrt(self.weight / self._variances(residuals[0]))
        above, below = np.split(residuals[1:], 2)
        slopes = np.tensordot(np.linalg.inv(probes), (above - below) / 2, axes=1)
        curvature = np.einsum("itxk,jtxk->ij", slopes, slopes)
        return curvature, np.einsum("itxk,txk->txi", slopes, residuals[0])

    def descend(self, starts: np.ndarray) -> np.ndarray:
        """From the best of these."""
        precision, bounds = self.spread**-2, self.bounds
        starts = np.clip(starts, *bounds)
        costs = self.cost(starts)
        logs, cost, axes = starts[costs.argmin()], costs.min(), np.eye(precision.size)
        for _ in range(_MAX_STEPS):
            curvature, scores = self._linearised(logs, _PROBE * axes.T)
            curvature += np.diag(precision)
            axes = np.linalg.eigh(curvature)[1]
            gradient = scores.sum(axis=(0, 1)) + precision * (logs - self.centre)
            held = np.where(gradient > 0, logs <= bounds[0], logs >= bounds[1])
            curvature[held, held] *= 1e12  # so that the others move as if these were fixed
            damped = curvature + _DAMPINGS[:, None, None] * np.diag(np.diag(curvature))
            steps = np.linalg.solve(damped, -gradient)
            steps /= np.maximum(np.abs(steps / self.spread).max(axis=1, keepdims=True), 1)
            trials = np.clip(logs + steps, *bounds)
            costs = self.cost(trials)
            gain = cost - costs.min()
            if gain > 0:
                logs, cost = trials[costs.argmin()], costs.min()
            if gain < 1e-3:
                break
        return logs

    def _uncertainty(self, logs: np.ndarray, probes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The curvature, and a square root of the covariance."""
        curvature, scores = self._linearised(logs, probes)
        precision = np.diag(self.spread**-2)
        # A detector's lasting bias never averages out in time, so it counts apart.
        lasting = scores.sum(axis=0) - scores.sum(axis=0).mean(axis=0)
        noise = long_run_covariance(scores.sum(axis=1)) + lasting.T @ lasting
        # The data do not move a held parameter, but its uncertainty moves the others.
        free = ~self.held[:, None]
        inverse = np.linalg.inv(free * curvature + precision)
        covariance = inverse @ (free * free.T * noise + precision) @ inverse.T
        # No data can leave us less sure than the prior was.
        sizes, axes = np.linalg.eigh(covariance / np.outer(self.spread, self.spread))
        root = axes * np.sqrt(np.clip(sizes, 0, 1))
        root[self.held] /= np.linalg.norm(root[self.held], axis=1, keepdims=True)
        return curvature, self.spread[:, None] * root

    def calibration(self, logs: np.ndarray) -> Calibration:
        # Probe as far as the uncertainty reaches. A queue that forms or not makes the misfit jump,
        # and a narrow probe would take that jump for information.
        probes = _PROBE * np.eye(logs.size)
        for _ in range(3):
            curvature, root = self._uncertainty(logs, probes)
            axes, deviations = np.linalg.svd(root)[:2]
            probes = (axes * np.clip(2 * deviations, _PROBE, 0.3)).T
        loadings = root @ np.linalg.eigh(root.T @ curvature @ root)[1][:, ::-1]
        loadings *= np.sign(loadings[np.abs(loadings).argmax(axis=0), np.arange(logs.size)])
        vague = np.linalg.norm(loadings, axis=1) > np.log(1.5) / 1.645
        at_bound = np.abs(logs - self.bounds).min(axis=0) < 1e-3
        undetermined = [
            name for name, bad in zip(self.names, vague | at_bound | self.held, strict=True) if bad
        ]
        return Calibration(tuple(self.names), logs, loadings, undetermined, self.prior)


def long_run_covariance(scores: np.ndarray) -> np.ndarray:
    """The covariance of the sum of a series of vectors that are correlated in time.

    This is Newey and West's estimate, with Andrews' width for the most persistent component.
    """
    scores, count = scores - scores.mean(axis=0), len(scores)
    autocorrelation = (scores[1:] * scores[:-1]).sum(axis=0) / ((scores**2).sum(axis=0) + 1e-300)
    autocorrelation = np.clip(autocorrelation.max(), 0, 0.99)
    alpha = (2 * autocorrelation / (1 - autocorrelation**2)) ** 2
    width = min(1.1447 * (count * alpha) ** (1 / 3), count / 4)
    total = scores.T @ scores
    for lag in range(1, int(np.ceil(width))):
        product = scores[lag:].T @ scores[:-lag]
        total += (1 - lag / width) * (product + product.T)
    return total / (1 - max(width, 1) / count)  # what removing the mean took away
