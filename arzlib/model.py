"""The ARZ model: hesitation h, equilibrium speed Veq and relaxation time tau."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, choices
from .inputs.values import Part, Value, arguments, call, same, uncertain

Function: TypeAlias = Callable[..., Any]
Law: TypeAlias = str | Function | tuple[Function, Function]


def _triangular(r: np.ndarray, peak: float, smoothing: float) -> np.ndarray:
    # The flow is a chord of the hyperbola g minus g, arranged so that nothing cancels at r = 0.
    def g(y: Any) -> Any:
        return np.hypot(smoothing, y - peak)

    def flow_over_density(y: Any) -> Any:
        return g(1) - g(0) - (y - 2 * peak) / (g(y) + g(0))

    return flow_over_density(r) / flow_over_density(0)


def triangle_constants(peak: Any, smoothing: Any) -> tuple[Any, Any, Any, Any]:
    """g(0), the flow's slope at 0 before scaling, and U and r U where the flow is greatest."""
    start = np.hypot(smoothing, peak)
    chord = (1 - 2 * peak) / (np.hypot(smoothing, 1 - peak) + start)
    width, cosine = chord + peak / start, np.sqrt(1 - chord**2)
    greatest = (peak * chord + start - smoothing * cosine) / width
    return start, width, greatest / (peak + smoothing * chord / cosine), greatest


class _Default(float):
    """A number that the user did not give."""


_SHARP = 0.001  # the smoothing of a triangle that is given by its capacity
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
    """h = hesitation H(r) and Veq = v_max max(0, U(r)), where r = rho / rho_max.

    By default H = r^gamma, U = 1 - r^gamma and hesitation = v_max: the family of the paper's
    Corollary. `tau=inf` is no relaxation and `tau=0` its limit, the LWR model.

    `hesitation_law` is H: "power", "singular" for (r / (1 - r))^h_exponent, a function of r, or
    a pair of a function and its derivative. `equilibrium_law` is U: "power", "triangular" (a flow
    with a corner near r = peak, rounded over a width `smoothing`), or your own likewise. Your
    functions may also ask for gamma, h_exponent, peak or smoothing by name.

    A triangle may be given by its `capacity` in place of `peak`, and is then all but sharp.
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
    smoothing: Value = uncertain("number", _Default(0.1), zero=False)
    capacity: Value = uncertain("flow", None, zero=False)

    def __post_init__(self) -> None:
        if self.capacity is not None:
            if self.equilibrium_law != "triangular" or not same(self.peak, 1 / 3):
                raise InputError("capacity: goes with the triangular law, in place of `peak`")
            if isinstance(self.smoothing, _Default):
                vars(self)["smoothing"] = _SHARP
        super().__post_init__()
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
                for name in set(arguments(function, known, 1)) - set(known):
                    raise InputError(f"{key}: unknown argument {name!r}; {choices(name, known)}")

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
        peak = 0.5
        for step in 0.5 ** np.arange(2, 53):
            peak = peak + step * np.sign(wanted - triangle_constants(peak, self.smoothing)[3])
        return peak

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
        for path in self._random_parameters:
            raise InputError(f"{path}: is random, and a number is needed here")

    @cached_property
    def _random_parameters(self) -> list[str]:
        slots = self.slots("model.")
        return [slot.path for slot in slots if not isinstance(slot.value, float | np.ndarray)]

    def _law(self, law: Law, built_in: dict[str, Law], rho: ArrayLike, order: int) -> np.ndarray:
        """A law or its derivative with respect to rho."""
        self.require_numbers()
        law = built_in[law] if isinstance(law, str) else law
        functions: Any = law if isinstance(law, tuple) else (law,)
        r = np.asarray(rho, dtype=float) / self.rho_max

        def at(points: np.ndarray, function: Function = functions[0]) -> np.ndarray:
            return call(function, self.shape, points) + 0 * points

        if order == 0:
            return at(r)
        if len(functions) == 2:
            return at(r, functions[1]) / self.rho_max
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
        lag = _times_density(rho, self.dh(rho))
        return v - lag, v + np.zeros_like(lag)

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
