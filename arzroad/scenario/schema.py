"""The keys of a scenario file. docs/scenarios.md explains them; `problem` checks their values."""

from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from arzlib.inputs.units import to_number

from .document import Spec

SCENARIO_VERSION = 1
MODEL_VERSION = 3


def _scalar(value: object) -> float | str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        found = "nothing" if value is None else f"a {type(value).__name__}"
        raise ValueError(f"expected a number or a name, got {found}")
    return value.strip() if isinstance(value, str) else value


def _real(value: object) -> object:
    number = to_number(value) if isinstance(value, str) else None
    return value if number is None else number


def _whole(value: object) -> object:
    value = _real(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _by_type(value: object) -> str:
    return "<mapping>" if isinstance(value, dict) else "<other>"


Scalar: TypeAlias = Annotated[Any, AfterValidator(_scalar)]
Real: TypeAlias = Annotated[float, BeforeValidator(_real)]
Whole: TypeAlias = Annotated[int, BeforeValidator(_whole)]
BasisName: TypeAlias = Literal["haar", "graded", "multiwavelet", "cosine", "walsh", "haar_type"]
_Plain = TypeVar("_Plain")
_Keyed = TypeVar("_Keyed")
# A plain value or a mapping. The type picks the branch, so that an error tells of that one alone.
_Either: TypeAlias = Annotated[
    Annotated[_Plain, Tag("<other>")] | Annotated[_Keyed, Tag("<mapping>")], Discriminator(_by_type)
]


class InputSpec(Spec):
    """A random input. Which of the parameters it needs depends on its distribution."""

    distribution: str = "samples"
    low: Scalar = None
    high: Scalar = None
    mean: Scalar = None
    std: Scalar = None
    median: Scalar = None
    sigma: Scalar = None
    mode: Scalar = None
    a: Scalar = None
    b: Scalar = None
    values: list[Scalar] | None = None
    weights: list[Scalar] | None = None
    table: str | None = None
    level: Whole | None = None
    basis: BasisName | None = None
    size: Whole | None = None
    matrix: list[list[Real]] | None = None
    tail: Real | None = None


class LogLinearSpec(Spec):
    """median exp(sum of loading times input): how fitted parameters share their uncertainty."""

    median: Scalar
    log_loadings: dict[str, Real]


Parameter: TypeAlias = _Either[Scalar, LogLinearSpec]


class ParametersSpec(Spec):
    v_max: Parameter = None
    rho_max: Parameter = None
    gamma: Parameter = None
    hesitation: Parameter = None
    tau: Parameter = None
    hesitation_law: str | None = None
    equilibrium_law: str | None = None
    h_exponent: Parameter = None
    peak: Parameter = None
    smoothing: Parameter = None
    capacity: Parameter = None


class ModelSpec(ParametersSpec):
    file: str | None = None


class StateSpec(Spec):
    density: Scalar = None
    speed: Scalar = None
    table: str | None = None
    scale: Scalar = None


class PieceSpec(StateSpec):
    until: Scalar = None


class BoundarySpec(StateSpec):
    flow: Scalar = None


class BoundariesSpec(Spec):
    upstream: _Either[Literal["open"], BoundarySpec] = "open"
    downstream: _Either[Literal["open"], BoundarySpec] = "open"


class BottleneckSpec(Spec):
    position: Scalar
    capacity: Scalar = None
    start: Scalar = None
    duration: Scalar = None
    period: Scalar = None
    table: str | None = None
    scale: Scalar = None


class SectionSpec(Spec):
    until: Scalar = None
    lanes: Scalar = None
    v_max: Scalar = None


class TableSpec(Spec):
    table: str
    scale: Scalar = None


class OnRampSpec(Spec):
    position: Scalar
    flow: _Either[Scalar, TableSpec] = None
    capacity: _Either[Scalar, TableSpec] = None
    priority: Scalar = None
    table: str | None = None
    scale: Scalar = None


class OffRampSpec(Spec):
    position: Scalar
    share: Scalar


class RoadSpec(Spec):
    length: Scalar = 2
    cells: Whole = 2000
    boundary: _Either[Literal["open", "ring"], BoundariesSpec] = "open"
    bottlenecks: list[BottleneckSpec] = Field(default_factory=list)
    sections: list[SectionSpec] = Field(default_factory=list)
    on_ramps: list[OnRampSpec] = Field(default_factory=list)
    off_ramps: list[OffRampSpec] = Field(default_factory=list)


class MethodSpec(Spec):
    scheme: str = "muscl"
    level: Whole = 3
    cfl: Real | None = None
    basis: Literal[BasisName, "monte_carlo", "sobol"] = "haar"
    size: Whole | None = None
    matrix: list[list[Real]] | None = None
    tail: Real = 1e-7
    samples: Whole | None = None
    seed: Whole = 0
    tolerance: Real | None = None
    keep: str = "nodes"
    max_bytes: Real | None = None
    max_updates: Real | None = None


class EvenTimesSpec(Spec):
    every: Scalar
    until: Scalar


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


class ScenarioFile(Spec):
    initial: Annotated[list[PieceSpec], BeforeValidator(_listed)]
    times: _Either[Annotated[list[Scalar], BeforeValidator(_listed)], EvenTimesSpec]
    road: RoadSpec = Field(default_factory=RoadSpec)
    model: ModelSpec = Field(default_factory=ModelSpec)
    random: Annotated[dict[str, InputSpec], BeforeValidator(lambda v: {} if v is None else v)] = {}  # noqa: RUF012
    method: MethodSpec = Field(default_factory=MethodSpec)
    title: str | int | float | None = None
    format_version: int = SCENARIO_VERSION


class ModelFile(Spec):
    """What `arzlib fit` writes. A scenario uses `model` and `random`; `fit` belongs to `field`."""

    model: ParametersSpec
    random: dict[str, InputSpec] = Field(default_factory=dict)
    fit: dict[str, Any] = Field(default_factory=dict)
    format_version: int = 1
