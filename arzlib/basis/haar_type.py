"""Haar-type bases: step functions, mixed by any orthogonal matrix."""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, require_count
from .wavelets import Haar

MAX_SIZE = 1024


@dataclass(frozen=True, init=False, eq=False, repr=False)
class HaarType(Haar):
    """The rows of an orthogonal matrix, as step functions on n cells in xi.

    They span the same steps as Haar wavelets on those cells, so they have (A1) and the same nodes.
    The matrix changes the modes, but not the solution (Gerster, Sikstel and Visconti, 2022).

    Parameters
    ----------
    matrix : array_like, (n, n)
        Orthogonal, with n up to 1,024. Its first row is constant and positive, for equal cells.
    edges : array_like, (n + 1,), optional
        Of unequal cells, from 0 to 1. The first row is then the square root of their widths.

    Examples
    --------
    A constant has only its mean:

    >>> HaarType.cosine(3).to_modes([2, 2, 2]).round(12) + 0
    array([2., 0., 0.])
    """

    level: int = field(init=False)
    matrix: np.ndarray
    edges: np.ndarray

    def __init__(self, matrix: ArrayLike, edges: ArrayLike | None = None) -> None:
        rows = _finite("matrix", matrix)
        if rows.ndim != 2 or not 1 <= len(rows) == rows.shape[1] <= MAX_SIZE:
            raise InputError(
                f"matrix: must be square, with at most {MAX_SIZE:,} rows; got {rows.shape}"
            )
        size = len(rows)
        if isinstance(edges, np.ndarray) and edges is _equal_cells(edges.size):
            edges = None  # the default, which `dataclasses.replace` hands back
        cells = _equal_cells(size + 1) if edges is None else _finite("edges", edges)
        rising = cells.shape == (size + 1,) and (np.diff(cells) > 0).all()
        if not (rising and abs(cells[0]) + abs(cells[-1] - 1) < 1e-12):
            raise InputError(f"edges: must be {size + 1} numbers that increase from 0 to 1")
        cells = cells if edges is None else np.r_[0, cells[1:-1], 1]
        defect = np.abs(rows @ rows.T - np.eye(size)).max()
        if defect > 1e-9:
            raise InputError(
                f"matrix: must be orthogonal, with rows of length 1; it is off by {defect:.1e}"
            )
        if np.abs(rows[0] - np.sqrt(np.diff(cells))).max() > 1e-9:
            wanted = "constant and positive" if edges is None else "the root of the cells' widths"
            raise InputError(f"matrix: its first row must be {wanted}, so that phi_0 = 1")
        # The level is that of the least Haar basis with as many cells.
        vars(self).update(matrix=rows, edges=cells, level=max((size - 1).bit_length() - 1, 0))

    @classmethod
    def cosine(cls, n: int) -> "HaarType":
        """The discrete cosine transform: row k has k changes of sign.

        Parameters
        ----------
        n : int
            The number of cells.

        Returns
        -------
        HaarType
        """
        from scipy.fft import dct

        require_count("n", n, 1, MAX_SIZE)
        return cls(dct(np.eye(n), norm="ortho", axis=0))

    @classmethod
    def walsh(cls, n: int) -> "HaarType":
        """Walsh functions, which are +1 or -1 on each cell: row k has k changes of sign.

        Parameters
        ----------
        n : int
            The number of cells, a power of two.

        Returns
        -------
        HaarType
        """
        from scipy.linalg import hadamard

        require_count("n", n, 1, MAX_SIZE)
        if n & (n - 1):
            raise InputError(f"n: Walsh functions need a power of two, got {n}")
        signs = hadamard(n)
        return cls(signs[np.count_nonzero(np.diff(signs), axis=1).argsort()] / np.sqrt(n))

    @property
    def size(self) -> int:
        return len(self.matrix)

    def to_modes(self, values: ArrayLike) -> np.ndarray:
        return (self._last_axis(values) * np.sqrt(self.weights)) @ self.matrix.T

    def to_nodes(self, modes: ArrayLike) -> np.ndarray:
        return self._last_axis(modes) @ self.matrix / np.sqrt(self.weights)

    @cached_property
    def _numbers(self) -> bytes:
        return self.matrix.tobytes() + self.edges.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HaarType) and self._numbers == other._numbers

    def __hash__(self) -> int:
        return hash(self._numbers)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(<{self.size} by {self.size} matrix>)"


@cache
def _equal_cells(edges: int) -> np.ndarray:
    return _finite("edges", np.linspace(0, 1, edges))


def _finite(name: str, numbers: ArrayLike) -> np.ndarray:
    try:
        array = np.array(numbers).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name}: must hold only real numbers, in rows of one length") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name}: holds NaN or infinity")
    array.flags.writeable = False
    return array
