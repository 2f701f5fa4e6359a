"""`fit`: from detectors to a calibrated model and the model of its errors."""

from typing import Any

import numpy as np

from arzlib.errors import InputError, choices, located

from ..io.arguments import argument
from . import misfit
from .calibration import (
    DIAGRAMS,
    PARAMETERS,
    Calibration,
    fit_diagram,
    fit_diagram_by_runs,
    fit_dynamics,
)
from .correction import learn_errors, with_regimes
from .detectors import QUANTITIES, Detectors
from .diagram import Readings, figures_of, model_of
from .ensembles import from_ends
from .findings import written_blend, written_errors
from .gaps import GAP_CELLS, direction_of
from .model_file import Fit, assemble
from .residuals import JAM_WAVE
from .stations import learn
from .stretch import MIN_TIMES, Stretch, duration, model_at
from .table_units import TableUnits

MAX_READINGS = 500_000
_TOO_FAST = 30 / 3.6  # m/s, of the jams' waves
_COARSEST = 60.0  # s between readings that may show how drivers relax


def fit(detectors: Detectors, *, diagram: str = "power", threads: int | None = None) -> Fit:
    """Calibrate Veq, h and tau with their uncertainty, and learn how the estimates err.

    The model is driven by the first and the last detector, and matched to all readings. A single
    site gives Veq alone. A parameter that the readings cannot show stays at its prior. Where the
    model does not fit, as on a road with large ramps, only Veq is fitted, and the intervals are
    withheld. docs/field-data.md has the method and its limits.

    Parameters
    ----------
    detectors : Detectors
        The readings. A few hours with both jams and free flow serve best.
    diagram : {"power", "triangular"}
        The law of Veq. The triangle has one more parameter, `peak`.
    threads : int, optional
        How many the solver uses. The default is OMP_NUM_THREADS, or else all cores.

    Returns
    -------
    Fit
        The calibrated model. Printing it gives a report.

    Raises
    ------
    InputError
        If the first or the last detector has fewer than 12 readings, if no vehicle moves, if the
        best diagram contradicts the readings, or if the table is past a limit of size.

    Examples
    --------
    A single site is fitted in a moment, but says nothing of the dynamics.

    >>> from arzroad import field
    >>> detectors = field.read_detectors("data/detectors/synthetic_1_fit.csv")
    >>> fitted = field.fit(detectors.select(positions=[0]))
    >>> list(fitted.medians)
    ['v_max', 'rho_max', 'gamma']
    >>> "tau" in fitted.undetermined
    True
    """
    if diagram not in DIAGRAMS:
        raise InputError(f"diagram: unknown law {diagram!r}; {choices(diagram, DIAGRAMS)}")
    with located(f"{detectors.source}: "):
        _require_usable(detectors)
        sites, notes = detectors.position.size, list(detectors.notes)
        odd = misfit.odd_stations(detectors)
        notes += [f"{note} The parameters are fitted without it." for note in odd.values()]
        sound = detectors.select(positions=[k for k in range(sites) if k not in odd])
        calibration, withheld = _calibrate(sound, diagram, threads)
        notes += _caveats(calibration, diagram, detectors)
        names, held = calibration.names, calibration.prior.held
        findings: dict[str, Any] = {
            "data": _described(detectors, Readings(sound)),
            "undetermined": [
                n for n in PARAMETERS[diagram] if n in calibration.undetermined or n not in names
            ],
            "assumed": {name: held[name] for name in names if name in held},
            "withheld": withheld,
            "notes": notes,
        }
        if sites > 1:
            findings["subcharacteristic"] = _subcharacteristic(calibration)
            errors = learn_errors(detectors, model_at(calibration.medians, threads))
            findings["errors"] = {q: written_errors(errors[q]) for q in QUANTITIES}
        if sites > 2:
            # The band is judged as an estimate gives it, with the parameters' own spread.
            run = from_ends(assemble(calibration, findings), detectors, threads)
            errors = with_regimes(errors, run.at(detectors.distance[1:-1]), detectors)
            findings["errors"] = {q: written_errors(errors[q]) for q in QUANTITIES}
            try:
                blends, scores = learn(detectors, model_at(calibration.medians, threads, GAP_CELLS))
                findings["stations"] = {q: written_blend(blends[q], scores[q]) for q in QUANTITIES}
            except InputError as error:  # the rest of the fit is still of use
                notes.append(f"Nothing was learned for {argument('stations', 'all')}: {error}.")
        return assemble(calibration, findings)


def _calibrate(data: Detectors, law: str, threads: int | None) -> tuple[Calibration, list[str]]:
    """The parameters, and the reasons why the model does not fit."""
    readings, row = Readings(data), data.position.size > 1
    withheld, unseen = misfit.of_table(data) if row else [], ""
    if data.interval > _COARSEST:
        unseen = f"readings every {data.interval:g} s are too coarse to show it"
    found = fit_diagram(data, law)
    if row and readings.has_jams:
        stretch = Stretch(data, threads)
        if not withheld and not unseen:
            best = fit_dynamics(stretch, law)
            if not (withheld := misfit.of_dynamics(stretch, best.medians)):
                return best, []
        best = fit_diagram_by_runs(stretch, law)
        found = found if readings.contradictions(best.medians) else best
    if clauses := readings.contradictions(found.medians):
        raise InputError(
            f"even the best diagram contradicts the readings: {', and '.join(clauses)}. Check "
            f"the units and the stations{f', or {_advice()}' if law == 'power' else ''}"
        )
    if row:
        reason = "the model does not fit" if readings.has_jams else "too little is congested"
        found = found.with_usual_dynamics(law, unseen or reason)
    return found.with_prior_spread() if withheld else found, withheld


def _caveats(calibration: Calibration, law: str, data: Detectors) -> list[str]:
    notes, units = [], TableUnits(data.table_units)
    if data.position.size == 1:
        notes.append(
            "A single site shows no waves, so only the diagram Veq was fitted: hesitation and "
            "tau are not known. The file describes the LWR model (tau = 0), for which the "
            "sub-characteristic condition does not arise."
        )
    if data.position.size == 2:
        notes.append(
            "With no detector between the two ends, the band of an estimate rests on the "
            "misfit at the ends alone, and has not been checked."
        )
    if "rho_max" in calibration.prior.held:
        notes.append(
            "Too little is congested, so the capacity, the critical and the jam density, and the "
            "jams' wave speed are assumed, not measured."
        )
    wave_speed = figures_of(model_of(calibration.medians))["wave_speed"]
    if law == "power" and wave_speed > _TOO_FAST:
        found, usual = units.show(wave_speed, "speed"), units.show(JAM_WAVE, "speed", 2)
        notes.append(
            f"The power law does not suit this road: its jams move at {found}, and real ones at "
            f"about {usual}. Do not rely on its critical density, its jam density, or queues "
            f"simulated with it; {_advice()}."
        )
    return notes


def _advice() -> str:
    return f"try {argument('diagram', 'triangular')}"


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


def _described(data: Detectors, readings: Readings) -> dict[str, object]:
    return {
        "source": data.source,
        "detectors": data.position.size,
        "readings": int(np.isfinite(data.speed).sum()),
        "length": float(data.distance[-1]),
        "duration": duration(data),
        "interval": data.interval,
        "lowest_speed": float(np.nanmin(data.speed)),
        "highest_speed": float(np.nanmax(data.speed)),
        "free_speed": readings.free_speed,
        "highest_flow": float(readings.flows.max()),
        "highest_density": float(np.nanmax(data.density)),
        "units": list(data.table_units),
        **({"direction": direction_of(data)} if data.position.size > 1 else {}),
    }


def _subcharacteristic(calibration: Calibration) -> dict[str, object]:
    """Tested over the densities, for drawn parameters."""
    inputs = np.random.default_rng(0).normal(size=(400, calibration.logs.size))
    inputs[0] = 0  # the medians
    values = np.exp(calibration.logs + inputs @ calibration.loadings.T)
    drawn = dict(zip(calibration.names, values.T[:, None], strict=True))
    density = np.linspace(0.005, 0.995, 100)[:, None] * drawn["rho_max"]
    holds = np.all(model_of(drawn).is_subcharacteristic(density), axis=0)
    return {"holds": bool(holds[0]), "probability": round(float(holds.mean()), 2)}
