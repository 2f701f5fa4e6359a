"""h and Veq inside kernels, as functions of r = rho / rho_max.

The maths of each scheme is written once, against these functions. numba drops the branches on
`None` as it compiles, which gives each scheme a linear, a power-law and a tabulated form.
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit.compiler import inline, settled
from ..jit.vecmath import larger, power
from ..problem.batch import Batch
from . import tabulated
from .tabulated import DENSITY, EQUILIBRIUM, HESITATION, LAG, SENSITIVITY, SONIC, look_up, stretched


class Laws(NamedTuple):
    """The model at every node of a batch."""

    v_max: np.ndarray
    scale: np.ndarray  # the factor in front of h
    tau: np.ndarray
    gamma: np.ndarray | None  # None if gamma = 1
    tables: np.ndarray | None  # None for the power law
    table_index: np.ndarray


class Law(NamedTuple):
    """The model at one node."""

    v_max: float
    scale: float
    gamma: Any
    table: Any


def laws_of(batch: Batch, *, lwr_at_zero_tau: bool) -> Laws:
    """With `lwr_at_zero_tau`, nodes with tau = 0 get h = Veq(0) - Veq.

    The limit does not depend on h, and with this one the Godunov flux is exactly that of LWR.
    """
    model = batch.model

    def column(value: Any) -> np.ndarray:
        return np.array(batch.per_node(value)[:, 0], dtype=float)

    v_max, tau, gamma = column(model.v_max), column(model.tau), column(model.gamma)
    scale = v_max if model.hesitation is None else column(model.hesitation)
    lwr = (tau == 0) & lwr_at_zero_tau
    tables, index = None, np.zeros(batch.nodes, dtype=np.int64)
    if not model.is_power_law:
        tables, index, lwr = tabulated.tables_of(batch, lwr)
    needs_gamma = tables is None and (gamma != 1).any()
    return Laws(
        v_max, np.where(lwr, v_max, scale), tau, gamma if needs_gamma else None, tables, index
    )


@inline
def _entry(array: Any, index: int) -> Any:
    if array is None:
        return None
    return array[index]


@inline
def law_at(laws: Laws, node: int) -> Law:
    table = settled(_entry(laws.tables, laws.table_index[node]))
    return Law(laws.v_max[node], laws.scale[node], settled(_entry(laws.gamma, node)), table)


@inline
def _is_given(option: Any) -> bool:
    return option is not None


@inline
def is_curved(law: Law) -> bool:
    """Whether h is other than linear. It is known as the kernel compiles."""
    return _is_given(law.gamma) | _is_given(law.table)


@inline
def _exponent(gamma: Any) -> float:
    if gamma is None:
        return 1.0
    return gamma


@inline
def _raised(x: float, exponent: float, gamma: Any) -> float:
    if gamma is None:
        return x
    return power(x, exponent)


@inline
def _either(formula: float, table: Any, row: int, factor: float, x: float) -> float:
    """The power law's formula, or `factor` times a row of the table at x."""
    if table is None:
        return formula
    return factor * look_up(table, row, stretched(table, x) if row <= SENSITIVITY else x)


@inline
def hesitation(law: Law, r: float) -> float:
    """h(r)."""
    formula = law.scale * _raised(r, _exponent(law.gamma), law.gamma)
    return _either(formula, law.table, HESITATION, law.scale, r)


@inline
def density(law: Law, h: float) -> float:
    """The inverse of h."""
    level = h * (1 / law.scale)
    formula = _raised(level, 1 / _exponent(law.gamma), law.gamma)
    return _either(formula, law.table, DENSITY, 1.0, level)


@inline
def lag(law: Law, h: float) -> float:
    """rho h' = lambda_2 - lambda_1, where the hesitation is h."""
    return _either(_exponent(law.gamma) * h, law.table, LAG, law.scale, h * (1 / law.scale))


@inline
def sonic_speed(law: Law, w: float) -> float:
    """The speed at which vehicles with v + h = w flow most: there lambda_1 = 0."""
    gamma = _exponent(law.gamma)
    return _either(w * (gamma / (1 + gamma)), law.table, SONIC, law.scale, w * (1 / law.scale))


@inline
def equilibrium(law: Law, r: float, h: float) -> float:
    """Veq(r). Passing h(r) too saves a power."""
    formula = larger(law.v_max - h * (law.v_max / law.scale), 0.0)
    return _either(formula, law.table, EQUILIBRIUM, law.v_max, r)


@inline
def sensitivity(law: Law, r: float) -> float:
    """-Veq' / h'. The sub-characteristic condition says that it is at most 1."""
    ratio = law.v_max / law.scale
    return _either(ratio if r <= 1 else 0.0, law.table, SENSITIVITY, ratio, r)
