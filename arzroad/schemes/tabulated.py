"""Tables of any h and Veq, so that a user's Python functions need no compiling.

The grid is that of the floating-point numbers with short mantissas: an argument's leading bits are
its index, and the relative error, about 1e-6 or less, is the same near vacuum as anywhere.
"""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from arzlib.errors import InputError
from arzlib.model import Model

from ..problem.batch import Batch
from .jit.routines import inline
from .jit.vecmath import MANTISSA, MANTISSA_BITS, ONE, clip
from .jit.vectors import bits, from_bits, larger, pairs_at

if TYPE_CHECKING:
    from .shapes import Tabulated

# The first three rows are functions of the stretched density, the rest of h or w.
HESITATION, EQUILIBRIUM, SENSITIVITY, DENSITY, RHO_DH, SONIC = range(6)
_INDEX_BITS = 10
_SHIFT = MANTISSA_BITS - _INDEX_BITS
_LOW, _HIGH = 2.0**-40, 2.0**24
_FIRST, _LAST = (int(np.float64(x).view(np.int64)) >> _SHIFT for x in (_LOW, _HIGH))
_GRID = (np.arange(_FIRST, _LAST + 2) << _SHIFT).view(np.float64)
_POINTS = _GRID.size
TABLE_BYTES = 6 * 8 * _POINTS


@inline
def stretched(shape: "Tabulated", r: float) -> float:
    """r, or r / (1 - r) if h has a pole, which makes the grid as fine toward the pole."""
    return r / larger(1 - shape.pole * r, _LOW) if shape.has_poles else r


@inline
def look_up(shape: "Tabulated", function: int, x: float) -> float:
    pattern = bits(clip(x, _LOW, _HIGH))  # also turns NaN into a valid index
    index = (pattern >> _SHIFT) + (shape.start + (function * _POINTS - _FIRST))
    share = from_bits(((pattern << _INDEX_BITS) & MANTISSA) + ONE) - 1
    left, right = pairs_at(shape.tables, index)
    return left + share * (right - left)


def has_own_tables(model: Model) -> bool:
    """Whether each node may need one, since a law's shape is random and has no closed form."""
    laws = model.hesitation_law, model.equilibrium_law
    if model.is_power_law or (laws == ("power", "triangular") and isinstance(model.tau, float)):
        return False
    of_peak = (model.capacity, model.v_max, model.rho_max) if model.capacity else ()
    return not all(isinstance(each, float) for each in (*model.shape.values(), *of_peak))


def tables_of(batch: Batch, lwr: np.ndarray) -> tuple:
    """The fields of `shapes.Tabulated`, one table a distinct shape, and which nodes got LWR's h."""
    model = batch.model
    keys = np.column_stack([lwr, *map(batch.per_node, model.shape.values())])
    distinct, index = np.unique(keys, axis=0, return_inverse=True)
    unit = Model(hesitation_law=model.hesitation_law, equilibrium_law=model.equilibrium_law)
    models = [replace(unit, **dict(zip(model.shape, key[1:], strict=True))) for key in distinct]
    # A user's function may read a variable that has changed since, so only built-ins are cached.
    built_in = isinstance(model.hesitation_law, str) and isinstance(model.equilibrium_law, str)
    tabulate = _tabulate_cached if built_in else _tabulate
    tables, poles, is_lwr = zip(*map(tabulate, models, distinct[:, 0]), strict=True)
    index = index.ravel()
    fields = np.ravel(tables), index * tables[0].size, np.take(poles, index), any(poles)
    return *fields, np.take(is_lwr, index)


def _tabulate(model: Model, lwr: bool) -> tuple[np.ndarray, float, bool]:
    if lwr:
        law = (lambda r: model.veq(0.0) - model.veq(r), lambda r: -model.dveq(r))
        try:
            return *_rows(replace(model, hesitation_law=law)), True
        except InputError:  # Veq is flat somewhere, or its flow is not concave
            pass
    return *_rows(model), False


_tabulate_cached = lru_cache(maxsize=8)(_tabulate)


def _rows(model: Model) -> tuple[np.ndarray, float]:
    pole = float(not np.isfinite(model.h(1.0)))
    r = _GRID / (1 + pole * _GRID)
    veq = model.veq(r)
    if not (np.isfinite(veq).all() and veq[0] > 0 and (np.diff(veq) <= 1e-9 * veq[0]).all()):
        raise InputError(
            "model.equilibrium_law: must be finite, start positive and never rise "
            "for r = rho / rho_max from 0 to 1"
        )
    h, rho_dh = _hesitation(model, r)
    h, rho_dh = np.maximum.accumulate(h), np.maximum(rho_dh, 0)
    # Near r = 0, h may be lost in the round-off of h(0); there it is taken as linear.
    resolved = h > 1e-10 * np.interp(0.5, r, h)
    levels, rho_dh_values = np.r_[0, h[resolved]], np.r_[0, rho_dh[resolved]]
    rows = np.zeros((6, _POINTS))
    rows[HESITATION] = np.interp(r, np.r_[0, r[resolved]], levels)
    rows[EQUILIBRIUM] = veq
    rows[SENSITIVITY] = np.clip(-r * model.dveq(r) / np.maximum(rho_dh, 1e-12), 0, 1e3)
    rows[DENSITY] = np.interp(_GRID, levels, np.r_[0, r[resolved]])
    rows[RHO_DH] = np.interp(_GRID, levels, rho_dh_values)
    rows[SONIC] = np.interp(_GRID, np.maximum.accumulate(levels + rho_dh_values), rho_dh_values)
    rows[[HESITATION, DENSITY], 0] = 0
    rows[EQUILIBRIUM, 0] = model.veq(0.0)
    return rows, pole


def _hesitation(model: Model, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """h - h(0) and r h', continued as a straight line where the law ends beyond r = 1."""
    with np.errstate(all="ignore"):
        h, rho_dh = model.h(r) - model.h(0.0), r * model.dh(r)
        rising = (h + rho_dh < 1e100) & (np.gradient(h) > 0) & (rho_dh > 0)
        convex = np.diff(h + rho_dh, prepend=0) >= -1e-5 * (h + rho_dh)
        # Where h is this small, round-off decides the two tests above.
        settled = np.isfinite(h) & (r < 0.1) & (np.abs(h) < 1e-3 * np.interp(0.5, r, h))
    broken = np.flatnonzero(~((rising & convex) | settled))
    if broken.size == 0:
        return h, rho_dh
    end = broken[0]
    if r[end] < 0.998:
        demand = "make r H(r) convex" if rising[end] else "be finite and strictly increasing"
        raise InputError(
            f"model.hesitation_law: must {demand} for r = rho / rho_max from 0 to 1, "
            f"and fails near r = {r[end]:.3g}"
        )
    slope = rho_dh[end - 1] / r[end - 1]
    h[end:], rho_dh[end:] = h[end - 1] + slope * (r[end:] - r[end - 1]), slope * r[end:]
    return h, rho_dh
