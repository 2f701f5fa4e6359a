"""A fitted model, and its file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from arzlib.basis import Haar
from arzlib.errors import InputError, located
from arzlib.inputs.distributions import Random
from arzlib.inputs.units import Measured
from arzlib.model import Model

from ..io import files
from ..io.units import CUSTOMARY
from ..scenario import document, schema
from ..scenario.build import Builder
from .bands import BAND_DEVIATIONS
from .calibration import Calibration
from .correction import SLOPES
from .detectors import Detectors
from .diagram import figures_of, with_values
from .findings import Data, Findings, rounded
from .stations import report
from .stretch import fixed_settings, parameter_at
from .table_units import TableUnits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_MEMBERS = 256
_KINDS = {"v_max": "speed", "rho_max": "density", "hesitation": "speed", "tau": "time"}
_HEADER = """\
# Written by `arzlib fit`. A scenario uses it with `model: {file: THIS_FILE}`.
# A parameter is its median times exp(sum of loading times random input). Bare numbers are SI.
"""


class _File(schema.ModelFile):
    fit: Findings  # type: ignore[assignment]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A calibrated model, as `fit` and `Fit.load` return it.

    Printing a fit gives its report. It can be pickled, as for a process pool.

    Attributes
    ----------
    model : Model
        The `model` of a `Problem`. Its parameters are functions of the random inputs.
    random : dict of str to Random
        The `random` of that `Problem`: standard normal inputs fit_1, fit_2 and so on.
    basis : dict of str to Haar
        The `basis` for `solve`, by input.
    text : str
        The content of the model file.
    """

    model: Model
    random: dict[str, Random]
    basis: dict[str, Haar]
    text: str
    _findings: Findings
    _path: Path

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a model file.

        Parameters
        ----------
        path : str or Path
            A file that `save` or ``arzlib fit`` wrote.

        Returns
        -------
        Fit
            The fit that was saved.

        Raises
        ------
        InputError
            If the file cannot be read, has a bad key or value, or is of a newer format version.
        """
        with located(f"{path}: "):
            return cls._parse(document.read_text(Path(path)), Path(path))

    @classmethod
    def _parse(cls, text: str, path: Path) -> Self:
        spec = document.check(document.parse(text), _File, schema.MODEL_VERSION)
        builder = Builder(path.parent)
        parameters = {key: value for key, value in spec.model if value is not None}
        model = builder.model(parameters, spec.random)
        for name, kind in _KINDS.items():
            if name not in parameters and name != "hesitation":
                raise InputError(f"model.{name}: is missing")
            value = getattr(getattr(model, name), "median", getattr(model, name))
            if isinstance(value, float) and 0 < value < np.inf and not isinstance(value, Measured):
                raise InputError(f"model.{name}: needs a unit, such as {CUSTOMARY[kind][1]}")
        basis = {}
        for name, entry in spec.random.items():
            with located(f"random.{name}."):
                basis[name] = Haar(entry.level or 0)
        if (nodes := 2 ** sum(each.level + 1 for each in basis.values())) > MAX_MEMBERS:
            raise InputError(f"random: the levels give {nodes:,} nodes; the limit is {MAX_MEMBERS}")
        for name, errors in spec.fit.errors or ():
            if len(errors.slopes) != SLOPES[name]:
                raise InputError(f"fit.errors.{name}.slopes: must be {SLOPES[name]} numbers")
        spec.fit.blends()  # refuses what it could not use
        with located("fit.data."):
            TableUnits(spec.fit.data.units)
        random = builder.random(spec.random)
        return cls(
            model=model, random=random, basis=basis, text=text, _findings=spec.fit, _path=path
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of an earlier release lacks the newer findings, which have defaults.
        vars(self).update(state, _findings=self._parse(state["text"], state["_path"])._findings)

    def save(self, path: str | Path) -> None:
        """Write the model file. An existing file is replaced only by a complete one.

        Parameters
        ----------
        path : str or Path
            The file to write. Missing folders are made.

        Raises
        ------
        InputError
            If `path` is not a regular file, or its folder cannot be written.
        """
        with files.replacing(path) as temporary:
            temporary.write_text(self.text, encoding="utf-8")

    @property
    def medians(self) -> dict[str, float]:
        """The median of each fitted parameter, in SI."""
        values = {name: getattr(self.model, name) for name in self._findings.intervals}
        return {name: float(getattr(value, "median", value)) for name, value in values.items()}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 90% interval of each fitted parameter, in SI. If `withheld`, that of the prior."""
        found = {}
        for name, median in self.medians.items():
            loadings = getattr(getattr(self.model, name), "loadings", {})
            factor = float(np.exp(BAND_DEVIATIONS * np.linalg.norm(list(loadings.values()))))
            found[name] = median / factor, median * factor
        return found

    @property
    def diagram(self) -> dict[str, float]:
        """The free_speed, capacity, critical_density, jam_density and wave_speed, in SI.

        They hold at the medians, for all lanes. Jams move upstream at the wave speed.
        """
        return figures_of(with_values(self.model, self.medians))

    @property
    def assumed(self) -> dict[str, str]:
        """For each parameter that stays at its prior, the reason why."""
        return dict(self._findings.assumed)

    @property
    def undetermined(self) -> list[str]:
        """The names of the parameters that the data do not pin down."""
        return list(self._findings.undetermined)

    @property
    def withheld(self) -> list[str]:
        """The reasons why the model does not fit the data. Empty if it does."""
        return list(self._findings.withheld)

    @property
    def direction(self) -> str | None:
        """Whether traffic moved toward "increasing" or "decreasing" positions, if the file says."""
        return self._findings.data.direction

    def plot(self, detectors: Detectors) -> "Figure":
        """Draw the fundamental diagram over readings, in their table's units.

        Parameters
        ----------
        detectors : Detectors
            The readings: those of the fit, or any others.

        Returns
        -------
        matplotlib.figure.Figure
            Flow and speed against density, with the curve's 90% range unless it is withheld.
        """
        from .picture import diagrams

        random = np.random.default_rng(0)
        inputs = {name: each.quantile(random.random(1000)) for name, each in self.random.items()}
        drawn = {n: parameter_at(getattr(self.model, n), inputs)[None] for n in self.medians}
        spread = None if self.withheld else with_values(self.model, drawn)
        return diagrams(detectors, with_values(self.model, self.medians), spread)

    def __repr__(self) -> str:
        found, units = self._findings, TableUnits(self._findings.data.units)
        lines = [f"{found.data.readings:,} readings of {found.data.detectors} detector(s)"]
        lines += _diagram_lines(self.diagram, found.data, units) if self.medians else []
        for name, median in self.medians.items():
            verdict = f"90%: {_interval(name, *self.intervals[name], units)}"
            if name in found.assumed:
                verdict = f"stays at its prior: {found.assumed[name]}"
            elif found.withheld:
                verdict = "90%: withheld"
            elif name in found.undetermined:
                verdict += "  not pinned down by these data"
            lines.append(f"{name:<18}{units.show(median, _KINDS.get(name)):<14}{verdict}")
        if found.withheld:
            lines.append("The model does not fit these data, so they give no intervals:")
            lines += [f"  {reason}" for reason in found.withheld]
        if condition := found.subcharacteristic:
            lines.append(
                f"The sub-characteristic condition {'holds' if condition.holds else 'fails'} at "
                f"the medians; it holds with probability {condition.probability:.2f}."
            )
        if found.stations:
            lines += report(found.left_out_scores(), found.data.detectors, units, trained=True)
        return "\n".join([*lines, *found.notes])


def _diagram_lines(figures: Mapping[str, float], data: Data, units: TableUnits) -> list[str]:
    highest = f"the highest flow over {max(data.interval / 60, 5):.3g} min is"
    rows = [
        ("free speed", "free_speed", "speed", "light traffic drives at", data.free_speed),
        ("capacity", "capacity", "flow", highest, data.highest_flow),
        ("critical density", "critical_density", "density", "", None),
        ("jam density", "jam_density", "density", "the densest reading is", data.highest_density),
        ("jams' wave speed", "wave_speed", "speed", "", None),
    ]
    lines = ["The diagram, for all lanes together:"]
    for label, key, kind, words, seen in rows:
        check = f"{words} {units.show(seen, kind)}" if seen else ""
        lines.append(f"{label:<18}{units.show(figures[key], kind):<14}{check}".rstrip())
    return [*lines, "The model's parameters:"]


def _interval(name: str, low: float, high: float, units: TableUnits) -> str:
    return f"{units.show(low, _KINDS.get(name)).split()[0]} to {units.show(high, _KINDS.get(name))}"


def assemble(calibration: Calibration, findings: Mapping[str, Any]) -> Fit:
    """A fit is made from the text of its file, so that saving and loading change nothing."""
    inputs = [f"fit_{k + 1}" for k in range(calibration.logs.size)]
    model = dict(fixed_settings(calibration.names))
    intervals, units = {}, TableUnits(findings["data"]["units"])
    for (name, median), row in zip(calibration.medians.items(), calibration.loadings, strict=True):
        loadings = dict(zip(inputs, (row.round(5) + 0.0).tolist(), strict=True))
        value = units.show(median, _KINDS[name], 5) if name in _KINDS else rounded(median)
        model[name] = {"median": value, "log_loadings": loadings}
        factor = np.exp(BAND_DEVIATIONS * np.linalg.norm(row))
        interval = _interval(name, median / factor, median * factor, units)
        intervals[name] = "withheld" if findings["withheld"] else interval
    model.setdefault("tau", 0)
    # The first input moves the solution most, so it gets four nodes and the others two.
    random = {
        name: {"distribution": "normal", "mean": 0, "std": 1, "level": int(name == inputs[0])}
        for name in inputs
    }
    data = {k: rounded(v, 6) if isinstance(v, float) else v for k, v in findings["data"].items()}
    fit = {"intervals": intervals, **findings, "data": data}
    content = {
        "format_version": schema.MODEL_VERSION,
        "model": model,
        "random": random,
        "fit": fit,
    }
    return Fit._parse(_HEADER + _unwrapped(document.dump(content)), Path("fit"))


def _unwrapped(text: str) -> str:
    """Each mapping in braces on one line, however long."""
    return re.sub(r"(?m): \{[^{}'\"]*\}$", lambda m: re.sub(r"\s*\n\s*", " ", m[0]), text)


def path_of(fit: Fit) -> Path:
    return fit._path


def findings_of(fit: Fit) -> Findings:
    return fit._findings
