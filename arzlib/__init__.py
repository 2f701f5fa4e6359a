"""Stochastic Galerkin methods for the Aw-Rascle-Zhang traffic model with relaxation.

Describe a `Problem`, `solve` it, and ask the `Solution` for statistics. docs/api.md lists it all.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._moved import MOVED as _MOVED
from ._version import __version__
from .basis import GradedHaar, Haar, Legendre, MonteCarlo, Multiwavelet, Sobol, Tensor
from .errors import (
    InputError,
    ResolutionWarning,
    StabilityWarning,
    UnphysicalError,
    UnphysicalWarning,
)
from .galerkin import GalerkinSystem
from .inputs.distributions import Random
from .inputs.values import Table
from .model import Model
from .problem import Bottleneck, Demand, OffRamp, OnRamp, Piece, Problem, Road, Section, State

if TYPE_CHECKING:
    from . import exact, field, plots, stability
    from .scenario import Scenario, load_scenario
    from .solution import RandomField, Solution, load
    from .solver import Refined, merge, refine, solve

__all__ = [
    "Bottleneck",
    "Demand",
    "GalerkinSystem",
    "GradedHaar",
    "Haar",
    "InputError",
    "Legendre",
    "Model",
    "MonteCarlo",
    "Multiwavelet",
    "OffRamp",
    "OnRamp",
    "Piece",
    "Problem",
    "Random",
    "RandomField",
    "Refined",
    "ResolutionWarning",
    "Road",
    "Scenario",
    "Section",
    "Sobol",
    "Solution",
    "StabilityWarning",
    "State",
    "Table",
    "Tensor",
    "UnphysicalError",
    "UnphysicalWarning",
    "__version__",
    "exact",
    "field",
    "load",
    "load_scenario",
    "merge",
    "plots",
    "refine",
    "solve",
    "stability",
]

# These need numba, xarray, pydantic or matplotlib, so they load on first use.
_HOMES = {
    "RandomField": "solution",
    "Refined": "solver",
    "Scenario": "scenario",
    "Solution": "solution",
    "load": "solution",
    "load_scenario": "scenario",
    "merge": "solver",
    "refine": "solver",
    "solve": "solver",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__ or f"{__name__}.{name}" in _MOVED:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
