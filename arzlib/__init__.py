"""Stochastic Galerkin methods for the Aw-Rascle-Zhang traffic model with relaxation.

Describe a `Problem`, `solve` it, and ask the `Solution` for statistics. docs/api.md lists it all.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .basis import GradedHaar, Haar, Legendre, MonteCarlo, Multiwavelet, Sobol, Tensor
from .distributions import Random
from .errors import InputError, ResolutionWarning, UnphysicalError, UnphysicalWarning
from .galerkin import GalerkinSystem
from .model import Model
from .problem import Bottleneck, Piece, Problem, Road, State
from .values import Table

if TYPE_CHECKING:
    from . import exact, field, plots, stability
    from .scenario import Scenario, load_scenario
    from .shards import merge
    from .solution import Solution, load
    from .solver import solve
    from .statistics import RandomField

__all__ = [
    "Bottleneck",
    "GalerkinSystem",
    "GradedHaar",
    "Haar",
    "InputError",
    "Legendre",
    "Model",
    "MonteCarlo",
    "Multiwavelet",
    "Piece",
    "Problem",
    "Random",
    "RandomField",
    "ResolutionWarning",
    "Road",
    "Scenario",
    "Sobol",
    "Solution",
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
    "solve",
    "stability",
]

# These need numba, xarray, pydantic or matplotlib, so they load on first use.
_HOMES = {
    "RandomField": "statistics",
    "Scenario": "scenario",
    "Solution": "solution",
    "load": "solution",
    "load_scenario": "scenario",
    "merge": "shards",
    "solve": "solver",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
