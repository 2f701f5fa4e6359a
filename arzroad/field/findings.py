"""The `fit` section of a model file, which docs/field-data.md explains."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from arzlib.errors import InputError

from ..scenario import schema
from ..scenario.document import Spec
from .bands import BoxCox
from .correction import ErrorModel
from .kriging import GaussianProcess
from .regimes import REGIMES, Regimes
from .stations import PARTS, Blend, Validation

_Positive = Annotated[schema.Real, Field(ge=1e-9, le=1e9)]
_Moderate = Annotated[schema.Real, Field(ge=-10, le=10)]
_Share = Annotated[schema.Real, Field(ge=0, le=1)]


class _Noise(Spec):
    size: _Positive
    free_flow_factor: _Positive


class _Standing(_Noise):
    length: _Positive
    duration: _Positive


class _Moving(_Standing):
    speed: _Positive


_FIELDS: dict[str, type[Spec]] = {
    "upstream": _Moving,
    "downstream": _Moving,
    "standing": _Standing,
    "local": _Standing,
}


class _Regime(Spec):
    factor: _Positive = 1.0
    readings: Annotated[schema.Whole, Field(ge=0, le=10**9)] = 0


class _Kriging(Spec):
    typical: _Positive
    power: _Share
    highest: _Positive
    widening: _Positive
    upstream: _Moving
    downstream: _Moving
    standing: _Standing
    noise: _Noise
    fronts: _Positive
    free: _Regime = Field(default_factory=_Regime)
    congested: _Regime = Field(default_factory=_Regime)


class _Errors(_Kriging):
    uncorrected: _Positive
    slopes: list[_Moderate]


class _ErrorsByQuantity(Spec):
    speed: _Errors
    density: _Errors


class _Shares(Spec):
    kriging: _Share
    smoothing: _Share
    arz: _Share


class _Check(Spec):
    rmse: schema.Real
    coverage: _Share
    coverage_free: _Share | None = None
    coverage_congested: _Share | None = None
    rmse_without_arz: schema.Real
    rmse_linear: schema.Real


class _Blend(_Kriging):
    local: _Standing
    shares: _Shares
    left_out: _Check


class _BlendsByQuantity(Spec):
    speed: _Blend
    density: _Blend


class Data(Spec):
    """What the model was fitted to."""

    source: str
    detectors: schema.Whole
    readings: schema.Whole
    length: schema.Real
    duration: schema.Real
    interval: schema.Real
    lowest_speed: schema.Real
    highest_speed: schema.Real
    direction: Literal["increasing", "decreasing"] | None = None
    free_speed: schema.Real | None = None
    highest_flow: schema.Real | None = None
    highest_density: schema.Real | None = None
    units: list[str] = Field(default_factory=list)


class Subcharacteristic(Spec):
    holds: bool
    probability: _Share


class Findings(Spec):
    """The `fit` section."""

    data: Data
    intervals: dict[str, str] = Field(default_factory=dict)
    undetermined: list[str] = Field(default_factory=list)
    assumed: dict[str, str] = Field(default_factory=dict)
    withheld: list[str] = Field(default_factory=list)
    subcharacteristic: Subcharacteristic | None = None
    notes: list[str] = Field(default_factory=list)
    errors: _ErrorsByQuantity | None = None
    stations: _BlendsByQuantity | None = None

    def end_errors(self) -> dict[str, ErrorModel]:
        """The error model of an estimate from the two ends."""
        if self.errors is None:
            raise InputError(
                "fit.errors: is missing, so there can be no band between detectors; a single site "
                "gives the diagram alone. Fit a table with three or more detectors"
            )
        return {
            name: ErrorModel(_scale(name, spec), spec.uncorrected, _process(spec), *_band(spec))
            for name, spec in self.errors
        }

    def blends(self) -> dict[str, Blend]:
        """What an estimate from all stations needs. Empty if the file does not hold it."""
        found = {}
        for name, spec in self.stations or ():
            shares = _numbers(spec.shares)
            if abs(shares.sum() - 1) > 1e-3:
                raise InputError(f"fit.stations.{name}.shares: must sum to 1")
            shares /= shares.sum()
            found[name] = Blend(_scale(name, spec), _process(spec), shares, *_band(spec))
        return found

    def left_out_scores(self) -> dict[str, Validation]:
        return {
            name: spec.left_out.model_dump(exclude_none=True) for name, spec in self.stations or ()
        }


def _numbers(part: Spec) -> np.ndarray:
    return np.array(list(part.model_dump().values()), dtype=float)


def _scale(quantity: str, spec: _Kriging) -> BoxCox:
    return BoxCox(quantity, spec.typical, spec.power, spec.highest)


def _band(spec: _Kriging) -> tuple[float, Regimes]:
    return spec.widening, Regimes(*np.transpose([_numbers(spec.free), _numbers(spec.congested)]))


def _process(spec: _Errors | _Blend) -> GaussianProcess:
    standing = [spec.standing, spec.local] if isinstance(spec, _Blend) else [spec.standing]
    fields = [_numbers(spec.upstream), _numbers(spec.downstream)]
    fields += [np.r_[_numbers(part), 1] for part in standing]  # whose speed is not used
    noise = np.r_[_numbers(spec.noise), spec.fronts]
    return GaussianProcess(np.log(fields), np.log(noise), np.array(getattr(spec, "slopes", [])))


def rounded(value: float, digits: int = 5) -> float:
    return float(f"{value:.{digits}g}")


def _written(errors: ErrorModel | Blend) -> dict[str, object]:
    def part(kind: type[Spec], logs: np.ndarray) -> dict[str, float]:
        values = np.clip(np.exp(logs), 1e-9, 1e9)
        return dict(zip(kind.model_fields, map(rounded, values), strict=False))

    scale, process = errors.scale, errors.process
    # Only the process for a row of stations has the fourth field.
    fields = zip(_FIELDS, process.fields, strict=False)
    return {
        "typical": rounded(scale.typical),
        "power": scale.power,
        "highest": rounded(scale.highest),
        "widening": rounded(errors.inflation),
        **{
            name: {"factor": rounded(factor), "readings": int(readings)}
            for name, factor, readings in zip(REGIMES, *errors.regimes, strict=True)
        },
        **{name: part(_FIELDS[name], logs) for name, logs in fields},
        "noise": part(_Noise, process.noise),
        "fronts": rounded(np.exp(process.noise[2])),
    }


def written_errors(errors: ErrorModel) -> dict[str, object]:
    return _written(errors) | {
        "uncorrected": rounded(errors.uncorrected),
        "slopes": list(map(rounded, errors.process.slopes)),
    }


def written_blend(blend: Blend, scores: Validation) -> dict[str, object]:
    return _written(blend) | {
        "shares": dict(zip(PARTS, blend.shares.round(5).tolist(), strict=True)),
        "left_out": {name: rounded(value) for name, value in scores.items()},
    }
