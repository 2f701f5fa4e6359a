"""h and Veq inside kernels, as functions of r = rho / rho_max.

The maths of each scheme is written once, against these functions. They call the model's `shapes`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from arzlib.model import triangle_constants

from ..problem.batch import Batch
from . import shapes, tabulated
from .jit.routines import inline
from .shapes import (
    Complement,
    Identity,
    Known,
    LawArguments,
    Power,
    Raised,
    Root,
    Singular,
    Square,
    Triangle,
)


class Laws(NamedTuple):
    """The model at every node of a batch."""

    v_max: np.ndarray
    scale: np.ndarray  # the factor in front of h
    tau: np.ndarray
    h: shapes.HesitationShape
    veq: shapes.EquilibriumShape
    # None is a type of its own, so the compiler drops the branches that it rules out.
    nonlinear: bool | None  # None if h is linear
    is_costly: bool | None  # None if Veq follows from h at no cost
    w_varies: bool | None  # False if all drivers have w = v_max throughout, as in LWR
    relaxing: bool | None


class Law(NamedTuple):
    """The model at one node."""

    v_max: float
    scale: float
    h: shapes.HesitationShape
    veq: shapes.EquilibriumShape
    nonlinear: bool | None
    is_costly: bool | None
    w_varies: bool | None


def laws_of(batch: Batch, *, lwr_at_zero_tau: bool) -> Laws:
    """With `lwr_at_zero_tau`, nodes with tau = 0 get h = Veq(0) - Veq.

    The limit does not depend on h, and with this one the Godunov flux is exactly that of LWR.
    The shapes follow from the problem and not from these nodes, so shards all have the same.
    """
    model, given = batch.model, batch.problem.model

    def column(value: ArrayLike) -> np.ndarray:
        return np.array(batch.per_node(value)[:, 0], dtype=float)

    def fixed(name: str) -> float:
        return given.shape[name] if isinstance(given.shape[name], float) else np.nan

    def power(name: str) -> Power:
        simple: dict[float, Identity | Root | Square] = {1: Identity(), 0.5: Root(), 2: Square()}
        return Power(simple.get(fixed(name)) or Raised(column(model.shape[name])))

    v_max, tau = column(model.v_max), column(model.tau)
    scale = v_max if model.hesitation is None else column(model.hesitation)
    lwr = (tau == 0) & lwr_at_zero_tau
    least_tau, greatest_tau = batch.problem.bounds(given.tau) or (0, np.inf)
    all_lwr = lwr_at_zero_tau and greatest_tau == 0
    some_lwr = lwr_at_zero_tau and least_tau == 0
    h: shapes.HesitationShape | None = None
    veq: shapes.EquilibriumShape | None = None
    if model.hesitation_law == "power":
        h = power("h_exponent")
    if model.hesitation_law == "singular" and fixed("h_exponent") == 1:
        h = Singular()
    if model.equilibrium_law == "triangular":
        corner = column(model.shape["peak"]), column(model.smoothing)
        veq = Triangle(*corner, *triangle_constants(*corner)[:3])
    if given.is_power_law or (all_lwr and model.equilibrium_law == "power"):
        h, veq = power("gamma"), Complement()
    elif all_lwr and isinstance(veq, Triangle):
        h, veq = veq, Complement()
    elif some_lwr or h is None or veq is None:
        *tables, lwr = tabulated.tables_of(batch, lwr)
        h = shapes.Tabulated(*tables) if some_lwr or h is None else h
        veq = shapes.Tabulated(*tables) if veq is None else veq
        all_lwr = False
    raised = getattr(h, "raised", None)
    given_densities = batch.initial[0], *(end.density for end in batch.boundaries if end)
    w_varies = not all_lwr or any((rho > model.rho_max).any() for rho in given_densities)
    # A triangle's h serves only tau = 0, so leaving the rest out costs no second compile.
    never = None if isinstance(h, Triangle) and not w_varies else False
    return Laws(
        v_max=v_max,
        scale=np.where(lwr, v_max, scale),
        tau=tau,
        h=h,
        veq=veq,
        nonlinear=None if isinstance(raised, Identity) else True,
        is_costly=None if isinstance(veq, Complement) else True,
        w_varies=w_varies or never,
        relaxing=bool(w_varies and least_tau < np.inf) or never,
    )


@inline
def law_at(laws: Laws, node: int) -> Law:
    h, veq = shapes.at(laws.h, node), shapes.at(laws.veq, node)
    return Law(
        laws.v_max[node], laws.scale[node], h, veq, laws.nonlinear, laws.is_costly, laws.w_varies
    )


@inline
def is_given(option: bool | None) -> bool:
    """Whether an option is not None, which is decided as the kernel compiles."""
    return option is not None


@inline
def hesitation(law: Law, r: float) -> float:
    """h(r)."""
    return law.scale * shapes.value(law.h, r)


@inline
def hesitation_near(law: Law, r: float, known_r: float, known_h: float) -> float:
    """h(r), which may cost less if h is known at a density nearby."""
    return shapes.value_near(law.h, r, Known(known_r, known_h, law.scale))


@inline
def density(law: Law, h: float) -> float:
    """The inverse of h."""
    return shapes.inverse(law.h, h * (1 / law.scale))


@inline
def density_near(law: Law, h: float, known_r: float, known_h: float) -> tuple[float, float]:
    """Likewise. If the second result is positive, the first is only a lower bound."""
    return shapes.inverse_near(law.h, h, Known(known_r, known_h, law.scale))


@inline
def rho_dh(law: Law, h: float) -> float:
    """rho h' = lambda_2 - lambda_1, where the hesitation is h."""
    return law.scale * shapes.rho_dh(law.h, h * (1 / law.scale)) if is_given(law.nonlinear) else h


@inline
def sonic_speed(law: Law, w: float) -> float:
    """The speed at which vehicles with v + h = w flow most: there lambda_1 = 0."""
    if is_given(law.nonlinear):
        return law.scale * shapes.sonic(law.h, w * (1 / law.scale))
    return w / 2


@inline
def equilibrium(law: Law, r: float, h: float) -> float:
    """Veq(r). Passing h(r) too may save a power."""
    return law.v_max * shapes.speed(law.veq, LawArguments(r, h * (1 / law.scale), 0.0))


@inline
def sensitivity(law: Law, r: float, rho_dh: float) -> float:
    """-Veq' / h'. The sub-characteristic condition says that it is at most 1."""
    known = LawArguments(r, 0.0, rho_dh * (1 / law.scale))
    return law.v_max / law.scale * shapes.steepness(law.veq, known)
