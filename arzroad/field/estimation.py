"""`estimate`: the traffic between detectors, with a predictive band."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import xarray as xr

from arzlib._version import __version__
from arzlib.errors import InputError, choices
from arzlib.inputs import units

from ..io.arguments import argument
from ..solution.result_file import read_netcdf, write_netcdf
from .bands import BAND, MEMBERS, holds, normal_scores, rmse, summary
from .detectors import QUANTITIES, Detectors
from .ensembles import EndEstimate, StationEstimate, from_all, from_ends
from .gaps import direction_of
from .misfit import odd_stations
from .model_file import Fit, findings_of
from .regimes import FEWEST, REGIMES, by_regime, coverages, coverages_in_words
from .stations import Validation, bias_notes, members_at, report
from .table_units import TableUnits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ESTIMATE_VERSION = 1
STATIONS = ("ends", "all")
_FEW_READINGS = 100  # to learn a band from, or to judge one
_POOR_COVERAGE = 0.8
_ROWS_AT_ONCE = 200  # whose members are drawn together, to bound the memory


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """Density and speed between detectors, as `estimate` returns them.

    Attributes
    ----------
    dataset : xarray.Dataset
        The means, the bands and equally likely readings, in SI and laid out as the result file
        is. docs/field-data.md lists the variables.
    report : str
        How well the estimate did at stations that it did not see. Printing an estimate shows it.
    """

    dataset: xr.Dataset
    report: str = ""

    def __repr__(self) -> str:
        sizes = self.dataset.sizes
        size = f"Estimate({sizes['time']} times, {sizes['x']} cells, {sizes['node']} nodes)"
        return f"{size}\n{self.report}".strip()

    def save(self, path: str | Path) -> None:
        """Write netCDF-4. An existing file is replaced only by a complete one.

        Parameters
        ----------
        path : str or Path
            The file to write. Missing folders are made.

        Raises
        ------
        InputError
            If `path` is not a regular file, or its folder cannot be written.
        """
        write_netcdf(self.dataset.assign_attrs(report=self.report), path)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read an estimate into memory.

        Parameters
        ----------
        path : str or Path
            A file that `save` or ``arzlib estimate`` wrote.

        Returns
        -------
        Estimate
            The estimate that was saved, with its `report`.

        Raises
        ------
        InputError
            If the file is missing, is not an estimate, or is of a newer format version.
        """
        dataset = read_netcdf(path, "band", "an estimate", ESTIMATE_VERSION)
        return cls(dataset, dataset.attrs.get("report", ""))

    def plot(self) -> "Figure":
        """Draw maps of speed and density and of the widths of their bands, and mark the stations.

        Returns
        -------
        matplotlib.figure.Figure
            A row for each quantity, with time across and position upward.
        """
        from .picture import maps

        return maps(self.dataset)


def require_stations(stations: str) -> None:
    if stations not in STATIONS:
        raise InputError(f"stations: unknown choice {stations!r}; {choices(stations, STATIONS)}")


def estimate(
    fit: Fit, detectors: Detectors, *, stations: str = "ends", threads: int | None = None
) -> Estimate:
    """Estimate density and speed between the first and the last detector.

    The band is where a detector's reading would lie with probability 0.9. The estimate looks ahead
    in time as well as back: it reconstructs a record, and does not forecast.

    Parameters
    ----------
    fit : Fit
        A model that was fitted to two detectors or more, in traffic like this.
    detectors : Detectors
        The readings, of two stations or more.
    stations : {"ends", "all"}
        Which stations are used. With "ends", the others serve only to score the estimate.
    threads : int, optional
        How many the solver uses. The default is OMP_NUM_THREADS, or else all cores.

    Returns
    -------
    Estimate
        The fields at the table's times, and a report of their scores.

    Raises
    ------
    InputError
        If the table has one station or is past a limit of size, or if an estimate from the ends
        is asked of a fit to a single site.

    Warns
    -----
    UserWarning
        If the band may not hold, as where the table is unlike the fitted one, or if the table's
        direction is not the fit's.

    Examples
    --------
    >>> from arzroad import field
    >>> detectors = field.read_detectors("data/detectors/synthetic_1_fit.csv")
    >>> fitted = field.fit(detectors.select(times=slice(20), positions=[0, 2]))
    >>> result = field.estimate(fitted, detectors.select(times=slice(20, 30), positions=[0, 2]))
    >>> result.dataset.speed_mean.dims
    ('time', 'x')
    >>> between = result.dataset.interp(x=50, time=250)
    >>> print(f"{3.6 * between.speed_mean:.0f} km/h")
    21 km/h
    """
    require_stations(stations)
    extra: dict[str, str | float] = {}
    if stations == "all" and detectors.position.size > 2:
        used = detectors
        result = from_all(fit, detectors, threads)
        distance, variables = result.distance, _station_variables(result)
        caveats = _station_caveats(fit, used, result)
        lines = report(
            result.scores,
            used.position.size,
            TableUnits(used.table_units),
            trained=result.relearned,
        )
        if result.relearned:
            lines.append(f"The band was learned from this table, since {result.mismatch}.")
        lines += [*bias_notes(result.blends), *odd_stations(used).values()]
        for q, scores in result.scores.items():
            for name, value in scores.items():
                extra[f"left_out_{q}_{name}"] = value
    else:
        run = from_ends(fit, detectors, threads)
        used = detectors.ends()
        distance, variables = run.centres, _end_variables(fit, run)
        checked = _scores_between(detectors, run)
        caveats = _end_caveats(fit, used)
        if np.isfinite(detectors.speed[:, 1:-1]).sum() >= _FEW_READINGS:
            caveats += _poorly_covered(checked, "unused")
        lines = _end_report(checked, detectors)
        if stations == "all":
            lines.append("Two stations leave none to check the estimate by.")
    caveats = [f"{caveat}, so the band may not hold" for caveat in caveats]
    if fit.direction not in (None, direction_of(used)):
        caveats.append(
            f"traffic is taken to move toward {direction_of(used)} positions, but toward "
            f"{fit.direction} ones in the fit; check the direction"
        )
    for caveat in caveats:
        warnings.warn(caveat, stacklevel=2)
    members = variables["speed"].shape[-1]
    variables["weight"] = xr.Variable("node", np.full(members, 1 / members), {"units": "1"})
    variables["error"] = xr.Variable("node", normal_scores(members), {"units": "1"})
    coordinates = {
        "time": xr.Variable("time", used.time, {"units": "s"}),
        "x": xr.Variable("x", _positions(used, distance), {"units": "m"}),
    }
    attributes = {
        "format_version": ESTIMATE_VERSION,
        "arzlib_version": __version__,
        "scenario": fit.text,
        "table": used.source,
        "table_units": " ".join(used.table_units),
        "detectors": used.position,
        "band": BAND,
        "notes": "\n".join([*used.notes, *caveats]),
        "report": "\n".join(lines),
        **({"time_origin": used.origin} if used.origin else {}),
    }
    return Estimate(xr.Dataset(variables, coordinates, attributes | extra), "\n".join(lines))


def _positions(data: Detectors, distance: np.ndarray) -> np.ndarray:
    """In the table's frame, where a station has exactly the position that the table gave it."""
    return np.interp(distance, data.distance, data.position)


def _variable(quantity: str, values: np.ndarray) -> xr.Variable:
    return xr.Variable(("time", "x", "node")[: values.ndim], values, {"units": units.SI[quantity]})


def _end_variables(fit: Fit, run: EndEstimate) -> dict[str, xr.Variable]:
    solved, members = run.solution, run.corrected["speed"].shape[-1]
    found = {
        name: xr.Variable("node", np.resize(solved[name].values, members), solved[name].attrs)
        for name in fit.random
    }
    for q in QUANTITIES:
        found[q] = _variable(q, run.corrected[q])
        for prefix, fields in (("", run.corrected), ("model_", run.uncorrected)):
            for statistic, values in summary(fields[q]).items():
                found[f"{prefix}{q}_{statistic}"] = _variable(q, values)
    return found


def _station_variables(result: StationEstimate) -> dict[str, xr.Variable]:
    found, shape = {}, result.predictions["speed"].deviation.shape
    nodes = {q: np.empty((*shape, MEMBERS), dtype=np.float32) for q in QUANTITIES}
    pieces = []
    for start in range(0, shape[0], _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        members = members_at(result.blends, result.predictions, rows)
        pieces.append({q: summary(members[q]) for q in QUANTITIES})
        for q in QUANTITIES:
            nodes[q][rows] = members[q]
    for q, predictions in result.predictions.items():
        found[q] = _variable(q, nodes[q])
        for statistic in pieces[0][q]:
            found[f"{q}_{statistic}"] = _variable(q, np.vstack([p[q][statistic] for p in pieces]))
        found[f"model_{q}_mean"] = _variable(q, predictions.parts[..., -1].copy())
    return found


def _scores_between(data: Detectors, run: EndEstimate) -> dict[str, Validation]:
    """At the stations between the ends, if there are any."""
    if data.position.size == 2:
        return {}
    scores = {}
    for q, there in run.at(data.distance[1:-1]).items():
        measured = getattr(data, q)[:, 1:-1]
        scores[q] = coverages(holds(there, measured), data.speed[:, 1:-1])
        scores[q]["rmse"] = rmse(there.mean(axis=-1), measured)
    return scores


def _end_report(scores: Mapping[str, Validation], data: Detectors) -> list[str]:
    if not scores:
        return []
    lines = [
        f"The {data.position.size - 2} station(s) between the ends were not used; "
        f"{argument('stations', 'all')} uses them. At them:"
    ]
    for q, found in scores.items():
        error = TableUnits(data.table_units).show(found["rmse"], q)
        lines.append(f"  {q:<8}RMSE {error}; {coverages_in_words(found)}")
    return lines


def _end_caveats(fit: Fit, ends: Detectors) -> list[str]:
    """Ways in which this table is unlike the one that the band was calibrated on."""
    seen, caveats = findings_of(fit).data, []
    length, interval = ends.distance[-1], ends.interval
    if not seen.length / 2 <= length <= 2 * seen.length:
        caveats.append(f"the ends are {length:g} m apart, against {seen.length:g} m in the fit")
    if not seen.interval / 2 <= interval <= 2 * seen.interval:
        caveats.append(
            f"readings come every {interval:g} s, against {seen.interval:g} s in the fit"
        )
    known = findings_of(fit).end_errors()["speed"].regimes.readings
    for name, kind, count in zip(REGIMES, by_regime(ends.speed), known, strict=True):
        if known.any() and not count and kind.sum() >= FEWEST:
            caveats.append(f"the fit saw too little {name} traffic")
    return caveats + _new_speeds(fit, ends)


def _station_caveats(fit: Fit, data: Detectors, result: StationEstimate) -> list[str]:
    caveats = []
    if result.relearned:
        readings = np.isfinite(data.speed[:, 1:-1]).sum()
        if readings < _FEW_READINGS:
            caveats.append(f"only {readings} readings were there to learn from")
    elif result.mismatch:
        caveats.append(result.mismatch)
    else:
        caveats = _new_speeds(fit, data)
    return caveats + _poorly_covered(result.scores, "left-out")


def _poorly_covered(scores: Mapping[str, Validation], readings: str) -> list[str]:
    caveats = []
    for q, found in scores.items():
        for key, which in {"coverage": "all", **{f"coverage_{r}": r for r in REGIMES}}.items():
            if (held := found.get(key, 1)) < _POOR_COVERAGE:
                caveats.append(f"only {held:.0%} of {which} {readings} readings of {q} are inside")
                break
    return caveats


def _new_speeds(fit: Fit, data: Detectors) -> list[str]:
    seen, slack = findings_of(fit).data, 10 / 3.6
    speeds = data.speed[np.isfinite(data.speed)]
    outside = np.mean((speeds < seen.lowest_speed - slack) | (speeds > seen.highest_speed + slack))
    if outside > 0.05:
        return [f"{outside:.0%} of the speeds lie well outside those of the fit"]
    return []
