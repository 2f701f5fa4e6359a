"""The ARZ model: hesitation h, equilibrium speed Veq and relaxation time tau."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, choices
from .inputs.values import Part, Value, arguments, call, same, uncertain

Numbers: TypeAlias = float | np.ndarray
Function: TypeAlias = Callable[..., ArrayLike]
Law: TypeAlias = str | Function | tuple[Function, Function]


def _triangular(r: np.ndarray, peak: float, smoothing: float) -> np.ndarray:
    # The flow is a chord of the hyperbola g minus g, arranged so that nothing cancels at r = 0.
    def g(y: Numbers) -> np.ndarray:
        return np.hypot(smoothing, y - peak)

    def flow_over_density(y: Numbers) -> np.ndarray:
        return g(1) - g(0) - (y - 2 * peak) / (g(y) + g(0))

    return flow_over_density(r) / flow_over_density(0)


def triangle_constants(peak: Numbers, smoothing: Numbers) -> tuple[np.ndarray, ...]:
    """g(0), the flow's slope at 0 before scaling, and U and r U where the flow is greatest."""
    start = np.hypot(smoothing, peak)
    chord = (1 - 2 * peak) / (np.hypot(smoothing, 1 - peak) + start)
    width, cosine = chord + peak / start, np.sqrt(1 - chord**2)
    greatest = (peak * chord + start - smoothing * cosine) / width
    return start, width, greatest / (peak + smoothing * chord / cosine), greatest


def _bisect(increasing: Callable[[np.ndarray], np.ndarray], target: ArrayLike) -> np.ndarray:
    """Where in (0, 1) a function reaches each target. NaN counts as above it."""
    point = np.full(np.shape(target), 0.5)
    for step in 0.5 ** np.arange(2, 53):
        point = point + np.where(increasing(point) < target, step, -step)
    return point


class _Default(float):
    """A number that the user did not give. It stays one, so `dataclasses.replace` chooses anew."""


# The smoothing of a triangle that is given by its peak, and by its capacity
_ROUNDED, _SHARP = _Default(0.1), _Default(0.001)
HESITATION_LAWS: dict[str, Law] = {
    "power": (
        lambda r, h_exponent: r**h_exponent,
        lambda r, h_exponent: h_exponent * r ** (h_exponent - 1),
    ),
    "singular": (
        lambda r, h_exponent: (r / np.maximum(1 - r, 0)) ** h_exponent,
        lambda r, h_exponent: h_exponent * r ** (h_exponent - 1) / (1 - r) ** (h_exponent + 1),
    ),
}
EQUILIBRIUM_LAWS: dict[str, Law] = {
    "power": (lambda r, gamma: 1 - r**gamma, lambda r, gamma: -gamma * r ** (gamma - 1)),
    "triangular": _triangular,
}


@dataclass(frozen=True, kw_only=True)
class Model(Part):
    """The ARZ model: h = hesitation H(r) and Veq = v_max max(0, U(r)), with r = rho / rho_max.

    The defaults are the paper's: h = rho and Veq = 1 - rho, without relaxation. A parameter is a
    number, text with a unit such as "100 km/h", or an array (1, node) for `imex`. In a `Problem` it
    may also be random. The methods take densities and speeds as arrays, and return arrays.

    Parameters
    ----------
    v_max, rho_max : float, default 1
        The free speed and the jam density.
    gamma : float, default 1
        The exponent of the power laws.
    hesitation : float, default `v_max`
        The scale of h. With the default, the power laws are the family of the paper's Corollary.
    tau : float, default inf
        The relaxation time. Infinity is no relaxation, and 0 is its limit, the LWR model.
    hesitation_law : str, callable or pair of callables, default "power"
        H: "power" for r^h_exponent, "singular" for (r / (1 - r))^h_exponent, or a function of r,
        alone or with its derivative. For r from 0 to 1 it must increase, with r H(r) convex, and
        it may be infinite at 1. It may ask for gamma, h_exponent, peak or smoothing by name.
    equilibrium_law : str, callable or pair of callables, default "power"
        U: "power" for 1 - r^gamma, "triangular" for a flow with a rounded corner, or your own
        likewise. It must not rise.
    h_exponent : float, default `gamma`
    peak, smoothing : float, default 1/3 and 0.1
        Where in r the triangle has its corner, and over which width that is rounded.
    capacity : float, optional
        The triangle's greatest flow, in place of `peak`. Its corner is then all but sharp.

    Examples
    --------
    Drivers who hesitate twice as much as the paper's make the limit equation diffusive:

    >>> model = Model(hesitation=2, tau=0.1)
    >>> print(model.is_subcharacteristic(0.5), model.mu(0.5))
    True 0.25
    """

    v_max: Value = uncertain("speed", 1.0, zero=False)
    rho_max: Value = uncertain("density", 1.0, zero=False)
    gamma: Value = uncertain("number", 1.0, zero=False)
    hesitation: Value = uncertain("speed", None, zero=False)
    tau: Value = uncertain("time", np.inf, infinite=True)
    hesitation_law: Law = "power"
    equilibrium_law: Law = "power"
    h_exponent: Value = uncertain("number", None, zero=False)
    peak: Value = uncertain("number", 1 / 3, zero=False, below=1)
    smoothing: Value = uncertain("number", _ROUNDED, zero=False)
    capacity: Value = uncertain("flow", None, zero=False)

    def __post_init__(self) -> None:
        has_capacity, by_default = self.capacity is not None, isinstance(self.smoothing, _Default)
        if has_capacity and (self.equilibrium_law != "triangular" or not same(self.peak, 1 / 3)):
            raise InputError("capacity: goes with the triangular law, in place of `peak`")
        super().__post_init__()
        if by_default:
            vars(self)["smoothing"] = _SHARP if has_capacity else _ROUNDED
        known = self.shape  # which also checks the capacity
        for key, built_in in (
            ("hesitation_law", HESITATION_LAWS),
            ("equilibrium_law", EQUILIBRIUM_LAWS),
        ):
            law = getattr(self, key)
            if isinstance(law, str):
                if law not in built_in:
                    raise InputError(f"{key}: unknown law {law!r}; {choices(law, built_in)}")
                continue
            for function in law if isinstance(law, tuple) and len(law) == 2 else (law,):
                if not callable(function):
                    raise InputError(f"{key}: expected a name, a function, or a pair of functions")
                unknown = [name for name in arguments(function, known, 1) if name not in known]
                if unknown:
                    hint = choices(unknown[0], known)
                    raise InputError(f"{key}: unknown argument {unknown[0]!r}; {hint}")

    @cached_property
    def shape(self) -> dict[str, Value]:
        """The parameters of H and U. A definite `capacity` sets the peak."""
        return {
            "gamma": self.gamma,
            "h_exponent": self.gamma if self.h_exponent is None else self.h_exponent,
            "peak": self._peak(),
            "smoothing": self.smoothing,
        }

    def _peak(self) -> Value:
        parts = self.capacity, self.v_max, self.rho_max, self.smoothing
        if not all(isinstance(part, float | np.ndarray) for part in parts):
            return self.peak
        wanted = self.capacity / (self.v_max * self.rho_max)
        least, most = (triangle_constants(peak, self.smoothing)[3] for peak in (0.0, 1.0))
        if np.any((wanted <= least) | (wanted >= most)):
            raise InputError(
                f"capacity: must be from {np.max(least):.2g} to {np.min(most):.2g} of v_max times "
                f"rho_max, with this smoothing; it is {np.min(wanted):.2g} of that, for one lane"
            )
        return _bisect(lambda peak: triangle_constants(peak, self.smoothing)[3], wanted)[()]

    @property
    def _h_scale(self) -> Value:
        return self.v_max if self.hesitation is None else self.hesitation

    @property
    def is_power_law(self) -> bool:
        """Whether h and Veq are built on the same power of the density."""
        shared = self.h_exponent is None or same(self.h_exponent, self.gamma)
        return self.hesitation_law == self.equilibrium_law == "power" and shared

    def require_numbers(self) -> None:
        """Refuse a model with a random parameter, where only a definite one makes sense."""
        if self._random_parameters:
            raise InputError(
                f"{self._random_parameters[0]}: is random, and a number is needed here"
            )

    @cached_property
    def _random_parameters(self) -> list[str]:
        slots = self.slots("model.")
        return [slot.path for slot in slots if not isinstance(slot.value, float | np.ndarray)]

    def _law(self, law: Law, built_in: dict[str, Law], rho: ArrayLike, order: int) -> np.ndarray:
        """A law or its derivative with respect to rho."""
        self.require_numbers()
        is_ours = isinstance(law, str)
        law = built_in[law] if isinstance(law, str) else law
        assert not isinstance(law, str)
        functions = law if isinstance(law, tuple) else (law,)
        r = np.asarray(rho, dtype=float) / self.rho_max

        def at(points: np.ndarray, function: Function = functions[0]) -> np.ndarray:
            if is_ours:  # the checks of a user's function would be a third of a small run
                names = function.__code__.co_varnames[1 : function.__code__.co_argcount]
                with np.errstate(all="ignore"):
                    values = np.asarray(function(points, *(self.shape[name] for name in names)))
            else:
                values = call(function, self.shape, points, kinds=["number"])
            return values if values.shape == points.shape else values + np.zeros_like(points)

        if order == 0:
            return at(r)
        if len(functions) == 2:
            return at(r, functions[-1]) / self.rho_max
        # The stencil stays on one side of r = 0 and r = 1, where laws end or are singular.
        step = np.maximum(1e-4 * np.minimum(r, np.abs(1 - r)), 1e-9 * np.where(r > 0, r, 1))
        low, high = np.maximum(r - step, 0), np.where(r <= 1, np.minimum(r + step, 1), r + step)
        with np.errstate(invalid="ignore"):
            return (at(high) - at(low)) / (high - low) / self.rho_max

    def h(self, rho: ArrayLike) -> np.ndarray:
        """The hesitation, or traffic pressure."""
        return self._law(self.hesitation_law, HESITATION_LAWS, rho, 0) * self._h_scale

    def dh(self, rho: ArrayLike) -> np.ndarray:
        """The derivative h'."""
        return self._law(self.hesitation_law, HESITATION_LAWS, rho, 1) * self._h_scale

    def inverse_h(self, h: ArrayLike) -> np.ndarray:
        """The density that has the hesitation `h`; 0 for one below h(0)."""
        if self.hesitation_law != "power":
            return self._density_where(self.h, h)
        self.require_numbers()
        return self.rho_max * (np.maximum(h, 0) / self._h_scale) ** (1 / self.shape["h_exponent"])

    def critical_density(self, w: ArrayLike) -> np.ndarray:
        """The density at which vehicles with this w = v + h flow most: there lambda_1 = 0."""
        if self.hesitation_law != "power":
            return self._density_where(lambda rho: self.h(rho) + rho * self.dh(rho), w)
        self.require_numbers()
        return self.inverse_h(w / (1 + np.asarray(self.shape["h_exponent"])))

    def _density_where(
        self, increasing: Callable[[np.ndarray], np.ndarray], target: ArrayLike
    ) -> np.ndarray:
        def density(share: np.ndarray) -> np.ndarray:  # maps (0, 1) to all positive densities
            return self.rho_max * share / (1 - share)

        self.require_numbers()
        with np.errstate(all="ignore"):
            return density(_bisect(lambda share: increasing(density(share)), target))

    def veq(self, rho: ArrayLike) -> np.ndarray:
        """The equilibrium speed. It stays at its last value beyond rho_max."""
        self.require_numbers()
        shape = self._law(self.equilibrium_law, EQUILIBRIUM_LAWS, np.minimum(rho, self.rho_max), 0)
        return np.maximum(shape, 0) * self.v_max

    def dveq(self, rho: ArrayLike) -> np.ndarray:
        """The derivative Veq'; at rho_max, the one from below."""
        slope = self._law(self.equilibrium_law, EQUILIBRIUM_LAWS, rho, 1) * self.v_max
        moving = self.veq(np.multiply(rho, 1 - 1e-12)) > 0
        return np.where(moving & np.less_equal(rho, self.rho_max), slope, 0.0)

    def characteristic_speeds(self, rho: ArrayLike, v: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """lambda_1 = v - rho h' and lambda_2 = v."""
        rho_dh = _times_density(rho, self.dh(rho))
        return v - rho_dh, v + np.zeros_like(rho_dh)

    def equilibrium_wave_speed(self, rho: ArrayLike) -> np.ndarray:
        """lambda_eq = Veq + rho Veq', the characteristic speed of the LWR model."""
        return self.veq(rho) + _times_density(rho, self.dveq(rho))

    def mu(self, rho: ArrayLike) -> np.ndarray:
        """The diffusion coefficient -rho^2 Veq' (Veq' + h') of the first-order correction."""
        slope = _times_density(rho, self.dveq(rho))
        return -slope * (slope + _times_density(rho, self.dh(rho)))

    def is_subcharacteristic(self, rho: ArrayLike) -> np.ndarray:
        """Whether lambda_1 <= lambda_eq <= lambda_2 at the equilibrium with this density."""
        slow, fast = self.characteristic_speeds(rho, self.veq(rho))
        wave = self.equilibrium_wave_speed(rho)
        # The Corollary's family meets the condition with equality, which round-off must not undo.
        slack = 1e-7 * (fast - slow) + 1e-11 * self.v_max
        return (slow - slack <= wave) & (wave <= fast + slack)


def _times_density(rho: ArrayLike, slope: np.ndarray) -> np.ndarray:
    """rho f'(rho), which vanishes in vacuum even where f' is infinite (gamma < 1)."""
    return np.multiply(rho, np.where(np.equal(rho, 0), 0.0, slope))
