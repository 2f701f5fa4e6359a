"""What several pictures share."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH = 6.9  # inches: a journal's text block


def described(draw: Callable[..., Figure]) -> Callable[..., Figure]:
    """Give the figure its function's docstring, for readers who cannot see it."""

    @wraps(draw)
    def labelled(*arguments: Any, **options: Any) -> Figure:
        figure = draw(*arguments, **options)
        figure.set_label(" ".join(str(draw.__doc__).split()))
        return figure

    return labelled


def panels(columns: int, rows: int = 1, height: float = 2.7, **options: Any) -> tuple[Figure, Any]:
    return plt.subplots(rows, columns, figsize=(WIDTH, height * rows), **options)


def curves(ax: Axes, x: Any, named: Mapping[str, Any], **settings: Any) -> None:
    """Named curves over `x`. Those whose name starts with "exact" or "theory" are dashed."""
    for name, y in named.items():
        reference = name.startswith(("exact", "theory"))
        ax.plot(x, y, label=name, **({"color": "k", "ls": "--", "lw": 0.9} if reference else {}))
    ax.set(**settings)
    if len(named) > 1:
        ax.legend()


def convergence(
    ax: Axes, x: Any, named: Mapping[str, Any], slopes: Sequence[float] = (), **settings: Any
) -> None:
    """Errors on logarithmic axes, with a guide for each slope beside the curve in its position."""
    x = np.asarray(x, dtype=float)
    for name, y in named.items():
        ax.loglog(x, y, "k--" if name.startswith("theory") else "o-", label=name)
    for slope, y, dashes in zip(slopes, named.values(), (":", "--"), strict=False):
        ax.plot(x, 0.5 * y[0] * (x / x[0]) ** slope, "k", ls=dashes, lw=0.8, label=f"slope {slope:g}")
    ax.set(**settings)
    ax.set_xticks(x, [f"{value:g}" for value in x])
    ax.set_xticks([], minor=True)
    ax.legend()


def legend_below(ax: Axes, columns: int) -> None:
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def matrices(axes: Sequence[Axes], named: Mapping[str, np.ndarray]) -> None:
    """Red is positive and blue negative, on one scale."""
    limit = max(np.abs(matrix).max() for matrix in named.values())
    for ax, (name, matrix) in zip(axes, named.items(), strict=True):
        image = ax.matshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit)
        ax.set(title=name, xticks=[], yticks=[])
        ax.spines[:].set_visible(True)
    plt.colorbar(image, ax=list(axes), shrink=0.8)
