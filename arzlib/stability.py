"""Small waves about an equilibrium, and the diffusive limit of Theorem 4.1."""

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .model import Model

__all__ = ["advection_diffusion", "dispersion"]


def dispersion(model: Model, rho: ArrayLike, k: ArrayLike) -> np.ndarray:
    """The complex rate s of the longest-lived wave exp(ikx + st) about the equilibrium at `rho`.

    It solves tau (s + ik lambda_1)(s + ik lambda_2) + s + ik lambda_eq = 0. Its real part tends
    to -tau mu k^2, so the wave grows exactly where the sub-characteristic condition fails.
    """
    slow, fast = model.characteristic_speeds(rho, model.veq(rho))
    ik, tau = 1j * np.asarray(k), model.tau
    if np.isinf(tau):
        return -ik * slow
    # With y = s + ik lambda_2: tau y^2 + b y + c = 0, solved in a form that holds at tau = 0.
    b, c = 1 + tau * ik * (slow - fast), ik * (model.equilibrium_wave_speed(rho) - fast)
    return -2 * c / (b + np.sqrt(b * b - 4 * tau * c)) - ik * fast


def advection_diffusion(
    model: Model, density: ArrayLike, *, length: float, time: float
) -> np.ndarray:
    """Solve rho_t + (rho Veq)_x = tau (mu rho_x)_x on a ring, from smooth values on an even grid.

    The method is spectral, so it is all but exact until a shock forms; then it refuses.
    """
    from scipy.integrate import solve_ivp

    rho = np.asarray(density, dtype=float)
    if not (np.isfinite(model.tau) and (model.tau == 0 or model.is_subcharacteristic(rho).all())):
        raise InputError(
            "model: the equation needs a finite tau and the sub-characteristic condition"
        )
    ik = 2j * np.pi * np.fft.rfftfreq(rho.size, length / rho.size)

    def slope(values: np.ndarray) -> np.ndarray:
        return np.fft.irfft(ik * np.fft.rfft(values), rho.size)

    def rate(_: float, rho: np.ndarray) -> np.ndarray:
        return slope(model.tau * model.mu(rho) * slope(rho) - rho * model.veq(rho))

    run = solve_ivp(rate, (0, time), rho, method="DOP853", rtol=1e-11, atol=1e-13 * rho.max())
    spectrum = np.abs(np.fft.rfft(run.y[:, -1]))
    if not (run.success and spectrum[-spectrum.size // 8 :].max() < 1e-7 * spectrum[0]):
        raise InputError(
            "density: is too steep for this grid by then; use more points or less time"
        )
    return run.y[:, -1]
