"""A fitted model, and its file. docs/field-data.md explains the `fit` section."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from ..basis import Haar
from ..errors import InputError, located
from ..inputs.distributions import Random
from ..inputs.units import CUSTOMARY, Measured
from ..io import files
from ..model import Model
from ..scenario import document, schema
from ..scenario.build import Builder
from ..scenario.document import Section
from .bands import BAND_DEVIATIONS, Scale
from .calibration import Calibration
from .correction import SLOPES, Errors
from .detectors import QUANTITIES
from .kriging import Process

MAX_MEMBERS = 256
_KINDS = {"v_max": "speed", "rho_max": "density", "hesitation": "speed", "tau": "time"}
_HEADER = """\
# Written by `arzlib fit`. A scenario uses it with `model: {file: THIS_FILE}`.
# A parameter is its median times exp(sum of loading times random input). Bare numbers are SI.
"""

_Positive = Annotated[schema.Real, Field(ge=1e-9, le=1e9)]
_Moderate = Annotated[schema.Real, Field(ge=-10, le=10)]
_Share = Annotated[schema.Real, Field(ge=0, le=1)]


class _Noise(Section):
    size: _Positive
    free_flow_factor: _Positive


class _Standing(_Noise):
    length: _Positive
    duration: _Positive


class _Moving(_Standing):
    speed: _Positive


class _Errors(Section):
    typical: _Positive
    power: _Share
    highest: _Positive
    uncorrected: _Positive
    slopes: list[_Moderate]
    widening: _Positive
    upstream: _Moving
    downstream: _Moving
    standing: _Standing
    noise: _Noise
    fronts: _Positive


class _ErrorsByQuantity(Section):
    speed: _Errors
    density: _Errors


class Data(Section):
    """What the model was fitted to."""

    source: str
    detectors: schema.Whole
    readings: schema.Whole
    length: schema.Real
    duration: schema.Real
    interval: schema.Real
    lowest_speed: schema.Real
    highest_speed: schema.Real


class Subcharacteristic(Section):
    holds: bool
    probability: _Share


class Findings(Section):
    """The `fit` section."""

    data: Data
    intervals: dict[str, str] = Field(default_factory=dict)
    undetermined: list[str] = Field(default_factory=list)
    subcharacteristic: Subcharacteristic | None = None
    notes: list[str] = Field(default_factory=list)
    errors: _ErrorsByQuantity | None = None


class _File(schema.ModelFile):
    fit: Findings  # type: ignore[assignment]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A calibrated model. `model`, `random` and `basis` go into a `Problem` and `solve`.

    `medians` and `intervals` (90%) are in SI. `undetermined` names the parameters that the data
    do not pin down. Printing a fit gives its report.
    """

    model: Model
    random: dict[str, Random]
    basis: dict[str, Haar]
    text: str  # of its file
    _findings: Findings
    _path: Path

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a model file."""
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
        random = builder.random(spec.random)
        return cls(
            model=model, random=random, basis=basis, text=text, _findings=spec.fit, _path=path
        )

    def save(self, path: str | Path) -> None:
        """Write the model file. An existing file is replaced only by a complete one."""
        with files.replacing(path) as temporary:
            temporary.write_text(self.text, encoding="utf-8")

    @property
    def medians(self) -> dict[str, float]:
        values = {name: getattr(self.model, name) for name in self._findings.intervals}
        return {name: float(getattr(value, "median", value)) for name, value in values.items()}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        found = {}
        for name, median in self.medians.items():
            loadings = getattr(getattr(self.model, name), "loadings", {})
            factor = float(np.exp(BAND_DEVIATIONS * np.linalg.norm(list(loadings.values()))))
            found[name] = median / factor, median * factor
        return found

    @property
    def undetermined(self) -> list[str]:
        return list(self._findings.undetermined)

    def __repr__(self) -> str:
        found = self._findings
        lines = [f"{found.data.readings:,} readings of {found.data.detectors} detector(s)"]
        for name, median in self.medians.items():
            doubt = "  not pinned down by these data" if name in found.undetermined else ""
            interval = _interval(name, *self.intervals[name])
            lines.append(f"{name:<11}{_shown(name, median, 3)!s:<13}90%: {interval}{doubt}")
        if condition := found.subcharacteristic:
            lines.append(
                f"The sub-characteristic condition {'holds' if condition.holds else 'fails'} at "
                f"the medians; it holds with probability {condition.probability:.2f}."
            )
        return "\n".join([*lines, *found.notes])


def _rounded(value: float, digits: int = 5) -> float:
    return float(f"{value:.{digits}g}")


def _shown(name: str, value: float, digits: int) -> str | float:
    factor, unit = CUSTOMARY[_KINDS[name]] if name in _KINDS else (1.0, "")
    number = _rounded(factor * value, digits)
    return f"{number:g} {unit}" if unit else number


def _interval(name: str, low: float, high: float) -> str:
    return f"{str(_shown(name, low, 3)).split()[0]} to {_shown(name, high, 3)}"


def assemble(
    calibration: Calibration, findings: Mapping[str, Any], errors: Mapping[str, Errors] | None
) -> Fit:
    """A fit is made from the text of its file, so that saving and loading change nothing."""
    inputs = [f"fit_{k + 1}" for k in range(calibration.logs.size)]
    model: dict[str, Any] = {}
    intervals = {}
    for (name, median), row in zip(calibration.medians.items(), calibration.loadings, strict=True):
        loadings = dict(zip(inputs, (row.round(5) + 0.0).tolist(), strict=True))
        model[name] = {"median": _shown(name, median, 5), "log_loadings": loadings}
        factor = np.exp(BAND_DEVIATIONS * np.linalg.norm(row))
        intervals[name] = _interval(name, median / factor, median * factor)
    model.setdefault("tau", 0)
    # The first input moves the solution most, so it gets four nodes and the others two.
    random = {
        name: {"distribution": "normal", "mean": 0, "std": 1, "level": int(name == inputs[0])}
        for name in inputs
    }
    data = {k: _rounded(v, 6) if isinstance(v, float) else v for k, v in findings["data"].items()}
    fit = {"intervals": intervals, **findings, "data": data}
    if errors:
        fit["errors"] = {name: _written(errors[name]) for name in QUANTITIES}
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


def _written(errors: Errors) -> dict[str, Any]:
    def part(kind: type[Section], logs: np.ndarray) -> dict[str, float]:
        values = np.clip(np.exp(logs), 1e-9, 1e9)
        return dict(zip(kind.model_fields, map(_rounded, values), strict=False))

    upstream, downstream, standing = errors.process.fields
    return {
        "typical": _rounded(errors.scale.typical),
        "power": errors.scale.power,
        "highest": _rounded(errors.scale.highest),
        "uncorrected": _rounded(errors.uncorrected),
        "slopes": list(map(_rounded, errors.process.slopes)),
        "widening": _rounded(errors.widening),
        "upstream": part(_Moving, upstream),
        "downstream": part(_Moving, downstream),
        "standing": part(_Standing, standing),
        "noise": part(_Noise, errors.process.noise),
        "fronts": _rounded(np.exp(errors.process.noise[2])),
    }


def errors_of(fit: Fit) -> dict[str, Errors]:
    """The error model that the file holds."""
    if fit._findings.errors is None:
        raise InputError(
            "fit.errors: is missing, so there can be no band between detectors; a single site "
            "gives the diagram alone. Fit a table with three or more detectors"
        )

    def logs(part: Section) -> np.ndarray:
        return np.log(list(part.model_dump().values()))

    found = {}
    for name, spec in fit._findings.errors:
        fields = np.array([logs(spec.upstream), logs(spec.downstream), [*logs(spec.standing), 0]])
        noise = np.r_[logs(spec.noise), np.log(spec.fronts)]
        process = Process(fields, noise, np.array(spec.slopes))
        scale = Scale(name, spec.typical, spec.power, spec.highest)
        found[name] = Errors(scale, spec.uncorrected, process, spec.widening)
    return found


def path_of(fit: Fit) -> Path:
    return fit._path


def data_of(fit: Fit) -> Data:
    return fit._findings.data
