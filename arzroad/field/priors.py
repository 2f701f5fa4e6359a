"""What we expect of the parameters before a fit, and which of them a table cannot show."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .bands import BAND_DEVIATIONS
from .diagram import Readings, model_of

# Standard deviations of the logarithms: in a search, and of a parameter that stays at its prior
_SPREAD = {"v_max": 0.7, "rho_max": 0.7, "gamma": 0.7, "peak": 0.35, "hesitation": 0.7, "tau": 1.5}
_HELD_SPREAD = {"v_max": 0.1, "rho_max": 0.2, "gamma": 0.2, "peak": 0.15, "hesitation": 0.1}
_SEEN_SPREAD = 0.03  # of a triangle's v_max, about the speed of light traffic
_TAU, _TAU_SPREAD, _FREE_SPEED = 30.0, 0.7, 110 / 3.6
_LANE_CAPACITY, _LANE_JAM = 2100 / 3600, 0.13
_EXACT = 0.01  # a spread so small that the value is believed, whatever its size


class Prior(NamedTuple):
    """Log-normal, by name. `held` says why each of some parameters stays at its median."""

    medians: dict[str, float]
    spreads: dict[str, float]
    held: dict[str, str]

    def holding(self, values: Mapping[str, float], reason: str) -> "Prior":
        values = {name: value for name, value in values.items() if name not in self.held}
        spreads = {name: _HELD_SPREAD.get(name, _TAU_SPREAD) for name in values}
        return Prior(
            self.medians | values, self.spreads | spreads, self.held | dict.fromkeys(values, reason)
        )


def prior_for(readings: Readings, law: str) -> Prior:
    """Greenshields' diagram on a freeway, with room for the data."""
    data = readings.data
    speed = max(1.1 * np.nanquantile(data.speed, 0.95), 25.0)
    density = max(1.5 * np.nanquantile(data.density, 0.99), 0.15)
    medians = {"v_max": speed, "rho_max": density, "gamma": 1.0, "peak": 0.2, "hesitation": speed}
    prior = Prior(medians | {"tau": _TAU}, _SPREAD.copy(), {})
    if law == "triangular" and readings.free_speed:
        # Left free, it would make up for other faults.
        prior.medians["v_max"], prior.spreads["v_max"] = readings.free_speed, _SEEN_SPREAD
    if readings.has_jams:
        return prior
    highest = np.quantile(readings.flows, 0.99)
    lanes = max(np.ceil(highest / (1.1 * _LANE_CAPACITY)), 1)
    critical = max(lanes * _LANE_CAPACITY, highest) / (readings.free_speed or speed)
    # The power law cannot have both a usual capacity and a usual jam density. The first counts.
    branch = {"rho_max": max(4 * critical, density / 1.5), "gamma": 1.0}
    if law == "triangular":
        jam = max(lanes * _LANE_JAM, branch["rho_max"])
        branch = {"rho_max": jam, "peak": 1.1 * critical / jam}
    return prior.holding(branch, f"too little is congested; the flows suggest {lanes:.0f} lane(s)")


def usual_dynamics(diagram: Mapping[str, Any]) -> dict[str, Any]:
    """A usual tau, and a hesitation that just keeps this diagram stable. Also for rows of them."""
    shape = {"gamma": 0.5} if "peak" in diagram else {}
    model = model_of({name: np.atleast_2d(v) for name, v in diagram.items()} | shape)
    density = np.linspace(0.005, 0.995, 100)[:, None] * model.rho_max
    least = np.max(-model.dveq(density) / model.dh(density) * model.v_max, axis=0)
    return {"tau": _TAU, "hesitation": 1.25 * least.squeeze(), **shape}


def doubting(
    prior: Prior, readings: Readings, medians: Mapping[str, float], spreads: Mapping[str, float]
) -> Prior:
    """With v_max held, or else tau, if a fit has left it vague or taken it past belief."""

    def doubted(name: str, least: float, most: float, exact: float = _EXACT) -> bool:
        if name not in medians or name in prior.held or spreads[name] < exact:
            return False
        factor = np.exp(BAND_DEVIATIONS * spreads[name])
        return not least * factor < medians[name] < most / factor

    fastest, seen = np.nanquantile(readings.data.speed, 0.99), readings.free_speed
    if seen and doubted("v_max", 0.8 * seen, 1.2 * fastest, exact=0):
        reason = "it is set a tenth above the speed of light traffic"
        return prior.holding({"v_max": 1.1 * seen}, reason)
    if not seen and doubted("v_max", 70 / 3.6, 130 / 3.6):
        return prior.holding({"v_max": max(_FREE_SPEED, fastest)}, "no traffic flows freely")
    if doubted("tau", 2.0, 120.0):
        return prior.holding({"tau": _TAU}, "these readings do not show it")
    return prior
