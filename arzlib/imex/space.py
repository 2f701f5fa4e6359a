"""The method in space: the flux through each face and the source in each cell.

Every call of a part goes through here, so that a faulty one is named. States have a node axis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError, UnphysicalError, located
from ..inputs.values import in_si
from ..model import Model
from .boundaries import GHOSTS
from .fluxes import speed
from .method import Boundary, Method, RelaxationTime, name_of
from .reconstructions import constant


def _array(role: str, part: object, value: object, shape: tuple[int, ...]) -> np.ndarray:
    """What a part returned, if it is finite and has this shape."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{role}: {name_of(part)} must return an array of shape {shape}") from None
    if array.shape != shape:
        raise InputError(f"{role}: {name_of(part)} returned the shape {array.shape}, not {shape}")
    if not np.isfinite(array).all():
        raise UnphysicalError(f"{role}: {name_of(part)} returned NaN or infinity")
    return array


def _pair(role: str, part: object, value: object) -> list[np.ndarray]:
    try:
        first, second = value  # type: ignore[misc]
        return [np.asarray(first, dtype=float), np.asarray(second, dtype=float)]  # type: ignore[has-type]
    except (TypeError, ValueError):
        raise InputError(f"{role}: {name_of(part)} must return a pair of arrays") from None


@dataclass(frozen=True, kw_only=True)
class SemiDiscrete:
    """The right side of du/dt = -(F_out - F_in) / dx + S."""

    model: Model
    method: Method
    dx: float
    boundary: Boundary
    tau: RelaxationTime | None
    has_nodes: bool  # in the caller's state, whose shape the boundary and tau see

    @cached_property
    def relaxes(self) -> bool:
        return self.tau is not None or bool(np.isfinite(self.model.tau).any())

    def as_given(self, array: np.ndarray) -> np.ndarray:
        """A view in the caller's shape, through which a part cannot change the state."""
        view = array.view() if self.has_nodes else array[..., 0]
        view.flags.writeable = False
        return view

    def ghosts(self, time: float, u: np.ndarray) -> list[np.ndarray]:
        """The upstream and the downstream ghost cells."""
        shape, ends = (2, GHOSTS, u.shape[2]), []
        for end in _pair("boundary", self.boundary, self.boundary(time, self.as_given(u))):
            if end.ndim in (1, 2) and len(end) == 2:  # one state, or one for each node or ghost
                end = end.reshape(2, 1, -1) if self.has_nodes else end.reshape(2, -1, 1)
            if end.ndim == 3 and end.shape[:2] in ((2, 1), (2, GHOSTS)):
                end = end + np.zeros(shape) if end.shape[2] in (1, shape[2]) else end
            ends.append(_array("boundary", self.boundary, end, shape))
        return ends

    def _with_ghosts(self, time: float, u: np.ndarray) -> np.ndarray:
        upstream, downstream = self.ghosts(time, u)
        padded = np.empty((2, u.shape[1] + 2 * GHOSTS, u.shape[2]))  # numpy's own layout is slower
        np.concatenate([upstream, u, downstream], axis=1, out=padded)
        padded.flags.writeable = False  # `left` and `right` may be overlapping views of it
        return padded

    def _admissible(self, cells: np.ndarray, offset: np.ndarray, dt: float) -> np.ndarray:
        """Whether the states cells +- offset are physical, and cross less than a cell in a step.

        A cell is then a mean of such states, which a first-order step keeps physical. This is the
        argument of Zhang and Shu (2010).
        """
        states = np.stack([cells + offset, cells - offset], axis=1)
        v = speed(self.model, states)
        return ((states[0] > 0) & (v >= 0) & (v * dt <= self.dx)).all(axis=0)

    def faces(self, time: float, u: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
        """The reconstruction, or the cell's average at a face where that is not admissible."""
        padded, part = self._with_ghosts(time, u), self.method.reconstruction
        if part is constant:
            return constant(padded)
        sides = []
        for side, cells in zip(
            _pair("reconstruction", part, part(padded)), constant(padded), strict=True
        ):
            points = _array("reconstruction", part, side, cells.shape)
            sides.append(np.where(self._admissible(cells, points - cells, dt), points, cells))
        return sides[0], sides[1]

    def flux(self, time: float, u: np.ndarray, dt: float) -> np.ndarray:
        left, right = self.faces(time, u, dt)
        part = self.method.flux
        return _array("flux", part, part(self.model, left, right), left.shape)

    def source(self, time: float, u: np.ndarray, dt: float, diagonal: float) -> np.ndarray:
        """The source of z at the end of an implicit stage of length `diagonal` dt from `u`.

        It is not linear in rho, so its value at the cell's average would limit the order to 2.
        We average it over the two Gauss points of the line that has the reconstruction's slope.
        """
        if self.method.reconstruction is constant:
            return self._relaxation(u, diagonal * dt)
        left, right = self.faces(time, u, dt)
        offset = (left[:, 1:] - right[:, :-1]) / np.sqrt(12)
        offset *= self._admissible(u, offset, dt)
        first, second = (self._relaxation(u + side * offset, diagonal * dt) for side in (-1, 1))
        return (first + second) / 2

    def _relaxation(self, u: np.ndarray, duration: float) -> np.ndarray:
        """S = (M - z_new) / tau with z_new = z + duration S, where M is z in equilibrium."""
        rho, z = u
        time_scale = self._tau(rho) + duration
        if duration == 0 and not np.all(time_scale):
            raise InputError(
                f"tableau: {name_of(self.method.tableau)} uses the source of a stage whose "
                "implicit diagonal is 0, and that source is infinite at tau = 0"
            )
        return (rho * (self.model.veq(rho) + self.model.h(rho)) - z) / time_scale

    def _tau(self, rho: np.ndarray) -> np.ndarray:
        if self.tau is None:
            return self.model.tau
        given = self.as_given(rho)
        with located("tau: "):
            returned = in_si(self.tau(given), ["time"])
        try:
            tau = np.broadcast_to(np.asarray(returned, dtype=float), given.shape)
        except (TypeError, ValueError):
            raise InputError(
                f"tau: {name_of(self.tau)} must return numbers that broadcast to {given.shape}"
            ) from None
        if not (tau >= 0).all():
            raise InputError(f"tau: {name_of(self.tau)} returned NaN or a negative time")
        return tau.reshape(rho.shape)
