"""`fit`: from detectors to a calibrated model and the model of its errors."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from ..errors import InputError, located
from .calibration import PARAMETERS, Calibration, fit_diagram, fit_dynamics
from .correction import learn_errors
from .detectors import Detectors
from .model_file import Fit, assemble
from .stretch import Stretch

MIN_TIMES = 12
MAX_READINGS = 500_000


def fit(detectors: Detectors, *, threads: int | None = None) -> Fit:
    """Calibrate Veq, h and tau with their uncertainty, and learn how the model errs.

    The road must have no ramps between its detectors. A single site gives Veq alone.
    """
    with located(f"{detectors.source}: "):
        _require_usable(detectors)
        sites, notes = detectors.position.size, list(detectors.notes)
        findings: dict[str, Any] = {"data": _described(detectors)}
        if sites == 1:
            calibration, errors = fit_diagram(detectors), None
            notes.append(
                "A single site shows no waves, so only the diagram Veq was fitted: hesitation and "
                "tau are not known. The file describes the LWR model (tau = 0), for which the "
                "sub-characteristic condition does not arise."
            )
        else:
            calibration = fit_dynamics(Stretch(detectors, threads))
            errors = learn_errors(
                detectors, lambda ends, x: Stretch(ends, threads).run_each(calibration.medians, x)
            )
            findings["subcharacteristic"] = _subcharacteristic(calibration)
            notes += _doubts(detectors)
        beyond = _extrapolated(calibration, detectors)
        findings["undetermined"] = [
            name
            for name in PARAMETERS
            if name in calibration.undetermined or name in beyond or name not in calibration.names
        ]
        return assemble(calibration, findings | {"notes": [*notes, *beyond.values()]}, errors)


def _require_usable(data: Detectors) -> None:
    if data.speed.size > MAX_READINGS:
        raise InputError(
            f"has {data.time.size:,} times by {data.position.size:,} positions, past the limit of "
            f"{MAX_READINGS:,} readings for a fit; use a part of it"
        )
    if (fewest := np.isfinite(data.speed[:, [0, -1]]).sum(axis=0).min()) < MIN_TIMES:
        raise InputError(
            f"a fit needs {MIN_TIMES} readings at the first and the last detector; one has {fewest}"
        )
    if not np.nanmax(data.density * data.speed) > 0:
        raise InputError("shows no moving vehicle, so there is nothing to fit")


def _described(data: Detectors) -> dict[str, Any]:
    return {
        "source": data.source,
        "detectors": data.position.size,
        "readings": int(np.isfinite(data.speed).sum()),
        "length": float(data.distance[-1]),
        "duration": float(np.ptp(data.time)),
        "interval": data.interval,
        "lowest_speed": float(np.nanmin(data.speed)),
        "highest_speed": float(np.nanmax(data.speed)),
    }


def _subcharacteristic(calibration: Calibration) -> dict[str, Any]:
    """With one exponent in h and Veq, it holds at all densities exactly if hesitation >= v_max."""
    contrast = np.array([(n == "hesitation") - (n == "v_max") for n in calibration.names])
    margin, spread = contrast @ calibration.logs, np.linalg.norm(contrast @ calibration.loadings)
    probability = float(ndtr(margin / max(spread, 1e-12)))
    return {"holds": bool(margin >= 0), "probability": round(probability, 3)}


def _extrapolated(calibration: Calibration, data: Detectors) -> dict[str, str]:
    """Ends of the diagram that only its assumed shape fixes, however narrow their intervals."""
    return {
        name: f"{name} lies far above every measured {quantity}: it is an extrapolation."
        for name, quantity in (("v_max", "speed"), ("rho_max", "density"))
        if calibration.medians[name] > 1.5 * np.nanmax(getattr(data, quantity))
    }


def _doubts(data: Detectors) -> list[str]:
    doubts = []
    if data.position.size == 2:
        doubts.append(
            "With no detector between the two ends, the band of an estimate rests on the misfit at "
            "the ends alone, and has not been checked."
        )
    flows = np.nanmean(data.density * data.speed, axis=0) * 3600
    if flows.max() > 1.2 * flows.min():
        doubts.append(
            f"The mean flow differs between detectors, from {flows.min():.0f} to {flows.max():.0f} "
            "veh/h. The model has no ramps, so the parameters may be biased."
        )
    return doubts
