"""Signs that the model does not describe a table, each as a sentence.

An interval assumes that some parameters are right. Where none are, the best ones jump from day to
day, however sharply each day's misfit singles them out.
"""

import numpy as np

from .calibration import Calibration, reversed_misfit
from .detectors import QUANTITIES, Detectors
from .gaps import direction_of
from .stretch import Stretch

_MOST_PAST_JAM = 0.05  # of the readings
_MOST_FLOW_RATIO = 1.2
_FAR_BETTER = 0.8  # one misfit as a share of another


def of_diagram(data: Detectors, found: Calibration) -> list[str]:
    densities = data.density[np.isfinite(data.density)]
    past = np.mean(densities > found.medians["rho_max"])
    if past > _MOST_PAST_JAM:
        return [f"{past:.0%} of the readings are denser than rho_max."]
    return []


def of_dynamics(stretch: Stretch, law: str, found: Calibration) -> list[str]:
    data, reasons = stretch.detectors, []
    if (share := reversed_misfit(stretch, law, found)) < _FAR_BETTER:
        other = "decreasing" if direction_of(data) == "increasing" else "increasing"
        reasons.append(
            f"The other direction fits far better, with {1 - share:.0%} less misfit. If traffic "
            f"moves toward {other} positions, fit again with --direction {other}."
        )
    flows = np.nanmean(data.density * data.speed, axis=0) * 3600
    if flows.max() > _MOST_FLOW_RATIO * flows.min():
        reasons.append(
            f"The mean flow differs between detectors, from {flows.min():.0f} to {flows.max():.0f} "
            "veh/h, and the fitted model has no ramps."
        )
    if data.position.size > 2 and _loses_to_a_line(stretch, found):
        reasons.append("Between the ends, linear interpolation is closer in speed and in density.")
    return reasons + of_diagram(data, found)


def _loses_to_a_line(stretch: Stretch, found: Calibration) -> bool:
    data = stretch.detectors
    inner = data.distance[1:-1]
    model, line = stretch.run_each(found.medians, inner), data.interpolated(inner)

    def error(values: np.ndarray, quantity: str) -> float:
        return float(np.nanmean((values[..., 0] - getattr(data, quantity)[:, 1:-1]) ** 2))

    return all(error(line[q], q) < error(model[q], q) for q in QUANTITIES)
