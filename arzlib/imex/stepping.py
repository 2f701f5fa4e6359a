"""The method in time: IMEX Runge-Kutta steps from a state to the times that are asked for."""

import warnings
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, UnphysicalError, UnphysicalWarning
from ..model import Model
from .boundaries import open_ends
from .fluxes import fastest_wave, paper, speed
from .method import Boundary, Method, RelaxationTime, name_of, require_function
from .space import SemiDiscrete

MAX_STEPS = 10**8
ROUND_OFF = 1e-10  # of v_max: a speed no further below zero counts as zero
_DEFAULT = Method()


class Step(NamedTuple):
    """The end of one time step.

    Attributes
    ----------
    time : float
    state : ndarray, (2, cell, node)
    flux : ndarray, (2, cell + 1, node)
        The mean flux through each face during the step; zero for the start.
    """

    time: float
    state: np.ndarray
    flux: np.ndarray


def evolve(
    model: Model,
    u: ArrayLike,
    *,
    dx: float,
    times: ArrayLike,
    method: Method = _DEFAULT,
    boundary: Boundary = open_ends,
    tau: RelaxationTime | None = None,
    strict: bool = True,
) -> np.ndarray:
    """Solve the ARZ system with relaxation, on all nodes at once.

    Parameters
    ----------
    model : Model
        A parameter that is uncertain is an array (1, node).
    u : array_like, (2, cell, node) or (2, cell)
        The cell averages of rho and z at time 0; see `conserved`. Densities must be positive, so
        give an empty road a small one.
    dx : float
        The width of a cell.
    times : array_like
        Increasing, from 0 on. Steps end exactly on them. More than 1e8 steps are refused.
    method : Method, optional
        By default the paper's scheme, with a viscosity that also covers congestion.
    boundary : callable, default `open_ends`
        ``boundary(time, u)`` gives the two ghost states. It may prescribe a flow, or be a
        controller. It is called several times a step, so it should remember nothing.
    tau : callable, optional
        ``tau(rho)`` gives the relaxation time, in place of the model's.
    strict : bool, default True
        With False, a negative speed gives a warning, and the run goes on for as long as it can.

    Returns
    -------
    ndarray, (time, 2, cell, node) or (time, 2, cell)

    Raises
    ------
    InputError
        If an argument is wrong, or a part returns a wrong shape. The message names it.
    UnphysicalError
        If a part returns NaN, or the method makes a density or speed negative.

    Examples
    --------
    A uniform road relaxes to its equilibrium speed of 0.7:

    >>> from arzlib import Model, imex
    >>> model = Model(tau=0.1)
    >>> start = imex.conserved(model, np.full(10, 0.3), 0.2)
    >>> (end,) = imex.evolve(model, start, dx=0.1, times=[5], boundary=imex.ring)
    >>> print(imex.speed(model, end)[0].round(6))
    0.7
    """
    wanted = set(_read_times(times))
    run = steps(
        model, u, dx=dx, times=times, method=method, boundary=boundary, tau=tau, strict=strict
    )
    return np.stack([step.state for step in run if step.time in wanted])


def steps(
    model: Model,
    u: ArrayLike,
    *,
    dx: float,
    times: ArrayLike,
    method: Method = _DEFAULT,
    boundary: Boundary = open_ends,
    tau: RelaxationTime | None = None,
    strict: bool = True,
) -> Iterator[Step]:
    """`evolve`, one step at a time: to track a peak, count vehicles, or stop early.

    Parameters
    ----------
    model, u, dx, times, method, boundary, tau, strict
        As for `evolve`.

    Yields
    ------
    Step
        The start, and then the end of each step. Its arrays have a node axis if `u` has one.
    """
    state, stops = _read_state(model, u), _read_times(times)
    if not (isinstance(dx, Real) and 0 < dx < np.inf):
        raise InputError(f"dx: must be a positive number, got {dx!r:.60}")
    if not isinstance(method, Method):
        raise InputError(f"method: must be an imex.Method, got {method!r:.60}")
    require_function("boundary", boundary)
    if tau is not None:
        require_function("tau", tau)
    system = SemiDiscrete(
        model=model, method=method, dx=dx, boundary=boundary, tau=tau, has_nodes=np.ndim(u) == 3
    )

    # Once it has freed a large block, glibc keeps freed memory instead of asking the system for it
    # again at every step. That halves the time of a run.
    np.empty(2**21)

    time, flux = 0.0, np.zeros((2, state.shape[1] + 1, state.shape[2]))
    warned = False
    while True:
        waves, trouble = _survey(system, time, state)
        if trouble and strict:
            raise UnphysicalError(trouble)
        if trouble and not warned:
            warnings.warn(trouble, UnphysicalWarning, stacklevel=3)
            warned = True
        yield Step(time, system.as_given(state), system.as_given(flux))
        if time == stops[0]:
            stops.pop(0)
        if not stops:
            return
        # The boundary is asked only now, since the caller may just have changed what it does.
        fastest = max(waves, _survey_ghosts(system, time, state, may_move_back=bool(trouble)))
        longest = method.cfl * dx / fastest if fastest else np.inf
        if stops[-1] > MAX_STEPS * longest:
            if time == 0:
                raise InputError(f"times: would take more than {MAX_STEPS:,} steps with this dx")
            raise UnphysicalError(_failure(method, time, "the waves became ever faster"))
        dt = min(longest, stops[0] - time)
        state, flux = _step(system, time, state, dt)
        time = stops[0] if dt == stops[0] - time else min(time + dt, stops[0])


@np.errstate(all="ignore")  # what is not finite is found, and blamed on its cause
def _step(
    system: SemiDiscrete, time: float, u: np.ndarray, dt: float
) -> tuple[np.ndarray, np.ndarray]:
    """The new state, and the mean flux that led to it."""
    tableau = system.method.tableau
    fluxes: dict[int, np.ndarray] = {}
    sources: dict[int, np.ndarray] = {}

    def advanced(
        explicit: Sequence[float], implicit: Sequence[float]
    ) -> tuple[np.ndarray, np.ndarray]:
        flux = _combination(explicit, fluxes)
        new = u - dt / system.dx * np.diff(flux, axis=1) if flux.ndim else u.copy()
        new[1] += dt * _combination(implicit, sources)
        if not new[0].min() > 0:
            raise UnphysicalError(_failure(system.method, time, "a density fell to 0 or below"))
        return new, flux

    for k, (explicit, implicit) in enumerate(zip(tableau.explicit, tableau.implicit, strict=True)):
        (stage, _), now = advanced(explicit, implicit), time + sum(explicit) * dt
        if system.relaxes and _is_used(k, tableau.implicit, tableau.implicit_weights):
            sources[k] = system.source(now, stage, dt, implicit[k])
            stage[1] += dt * implicit[k] * sources[k]
        if _is_used(k, tableau.explicit, tableau.explicit_weights):
            fluxes[k] = system.flux(now, stage, dt)
    return advanced(tableau.explicit_weights, tableau.implicit_weights)


def _is_used(stage: int, matrix: Sequence[Sequence[float]], weights: Sequence[float]) -> bool:
    return any(row[stage] for row in (*matrix, weights))


def _combination(weights: Sequence[float], rates: dict[int, np.ndarray]) -> np.ndarray:
    terms = [weights[k] * rate for k, rate in rates.items() if weights[k]]
    return sum(terms[1:], start=terms[0]) if terms else np.zeros(())


def _fastest(system: SemiDiscrete, rho: np.ndarray, v: np.ndarray) -> float:
    """The speed that the time step must follow."""
    # Relaxation moves v toward Veq, so the two together bound the waves that follow it.
    speeds = [v, system.model.veq(rho)] if system.relaxes else [v]
    if system.method.flux is not paper:
        speeds = [fastest_wave(system.model, rho, each) for each in speeds]
    return float(np.array([abs(each).max() for each in speeds]).max())


@np.errstate(all="ignore")
def _survey(system: SemiDiscrete, time: float, u: np.ndarray) -> tuple[float, str]:
    """The fastest wave on the road, and a message if a speed there is negative."""
    v = speed(system.model, u)
    fastest = _fastest(system, u[0], v)
    if not np.isfinite(fastest):
        raise UnphysicalError(_failure(system.method, time, "a speed became unbounded"))
    if (v < -ROUND_OFF * system.model.v_max).any():
        return fastest, _failure(system.method, time, "a speed became negative")
    return fastest, ""


@np.errstate(all="ignore")
def _survey_ghosts(system: SemiDiscrete, time: float, u: np.ndarray, may_move_back: bool) -> float:
    """The fastest wave beyond the ends."""
    ghosts = np.concatenate(system.ghosts(time, u), axis=1)
    v = speed(system.model, ghosts)
    moves_back = (v < -ROUND_OFF * system.model.v_max).any() and not may_move_back
    if moves_back or ghosts[0].min() <= 0 or not np.isfinite(v).all():
        raise UnphysicalError(
            f"boundary: {name_of(system.boundary)} gave a ghost state without a positive density, "
            f"or with a negative speed, at t = {time:.3g}"
        )
    return _fastest(system, ghosts[0], v)


def _failure(method: Method, time: float, what: str) -> str:
    advice = "Try a lower cfl, a flux with more viscosity, or parts of lower order."
    if method.flux is paper:
        advice = (
            "The paper's flux rests on |lambda_1| <= |lambda_2|, which fails where rho h' > 2 v; "
            "`rusanov` does not need that bound."
        )
    return f"{method!r} left the physical range at t = {time:.3g}: {what}. {advice}"


def _read_state(model: Model, u: ArrayLike) -> np.ndarray:
    """A copy with a node axis."""
    if not isinstance(model, Model):
        raise InputError(f"model: must be a Model, got {model!r:.60}")
    model.require_numbers()
    try:
        state = np.array(u, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("u: must be an array of numbers, with rho and z of one shape") from None
    if state.ndim not in (2, 3) or len(state) != 2 or state.size == 0:
        raise InputError(f"u: must have the shape (2, cell, node) or (2, cell), got {state.shape}")
    state = np.atleast_3d(state)
    parameters = model.slots("model.")
    if state.shape[2] == 1 and np.ndim(u) == 3:  # only the model is uncertain
        state = state.repeat(max(np.size(each.value) for each in parameters), axis=2)
    row = (1, state.shape[2])
    for path, value, _ in parameters:
        if np.shape(value) not in ((), (1, 1), row):
            raise InputError(f"{path}: must be a number or have the shape {row}, one for each node")
    if not np.isfinite(state).all():
        raise InputError("u: holds NaN or infinity")
    if state[0].min() <= 0:
        raise InputError("u: the density must be positive everywhere, since v = z / rho - h")
    v = speed(model, state)
    if not (v >= -ROUND_OFF * model.v_max).all():
        raise InputError(
            f"u: has the speed {v.min():.3g}, which must not be negative. "
            "Its second row is z = rho (v + h), on nodes and not in modes"
        )
    return state


def _read_times(times: ArrayLike) -> list[float]:
    try:
        stops = np.array(times, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"times: must be a list of numbers, got {times!r:.60}") from None
    if stops.ndim != 1 or stops.size == 0 or not np.isfinite(stops).all():
        raise InputError("times: must be a flat list of finite numbers, with at least one")
    if stops[0] < 0 or (np.diff(stops) <= 0).any():
        raise InputError("times: must increase, and start at 0 or later")
    return stops.tolist()
