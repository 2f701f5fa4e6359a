"""Drawings whose details would crowd the story."""

from collections.abc import Mapping, Sequence
from typing import Any

import arzlib as arz
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH = 6.9  # inches: a journal's text block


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
        ax.loglog(x, y, "o-", label=name)
    for slope, y, dashes in zip(slopes, named.values(), (":", "--"), strict=False):
        ax.plot(x, 0.5 * y[0] * (x / x[0]) ** slope, "k", ls=dashes, lw=0.8, label=f"slope {slope:g}")
    ax.set(**settings)
    ax.set_xticks(x, [f"{value:g}" for value in x])
    ax.set_xticks([], minor=True)
    ax.legend()


def riemann_problem(model: arz.Model, left: tuple[float, float], right: tuple[float, float]) -> Figure:
    """The waves in the (x, t) plane with some vehicles' paths, and the profiles at t = 1."""
    x, t = np.linspace(-1.3, 1.3, 521), np.linspace(0.002, 1, 250)
    rho, v = arz.exact.riemann(model, left, right, x / t[:, None])
    figure, (plane, profile) = panels(2)
    mesh = plane.pcolormesh(x, t, rho, vmin=0, vmax=max(1, rho.max()), cmap="YlOrRd")
    figure.colorbar(mesh).ax.set_title(r"$\rho$")
    # A vehicle keeps its number, so its path is a level line of the count.
    count = np.cumsum(rho, axis=1) * (x[1] - x[0]) - (rho * v)[:, :1] * t[:, None]
    plane.contour(x, t, count, levels=24, colors="k", linewidths=0.4, linestyles="solid")
    plane.set(xlabel="$x$", ylabel="$t$", title="Vehicle paths")
    named = {"density": rho[-1], "speed": np.where(rho[-1] > 0, v[-1], np.nan)}
    curves(profile, x, named, xlabel="$x$", ylabel="density, speed", ylim=(0, None), title="At $t = 1$")
    return figure


def matrices(axes: Sequence[Axes], named: Mapping[str, np.ndarray]) -> None:
    """Red is positive and blue negative, on one scale."""
    limit = max(np.abs(matrix).max() for matrix in named.values())
    for ax, (name, matrix) in zip(axes, named.items(), strict=True):
        image = ax.matshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit)
        ax.set(title=name, xticks=[], yticks=[])
        ax.spines[:].set_visible(True)
    plt.colorbar(image, ax=list(axes), shrink=0.8)


def _galerkin_density(ax: Axes, solution: arz.Solution, title: str) -> None:
    density = solution.density.at(time=solution.time[-1])
    ax.fill_between(solution.x, *density.range(), color="0.8", lw=0, label="Galerkin range")
    ax.plot(solution.x, density.mean(), color="C0", lw=2, zorder=3, label="Galerkin mean")
    ax.set(title=title, xlim=(0, 2), xlabel="position $x$", ylabel=r"density $\rho$")


def _reference_mean(ax: Axes, reference: xr.Dataset, label: str) -> None:
    ax.plot(reference.x, reference.density_mean, "--", color="C4", lw=1.1, zorder=4, label=label)


def _reference_range(ax: Axes, reference: xr.Dataset, label: str, **style: Any) -> None:
    ax.plot(reference.x, reference.density_min, label=label, lw=1, **style)
    ax.plot(reference.x, reference.density_max, lw=1, **style)


def levels_figure(solutions: Mapping[int, arz.Solution], reference: xr.Dataset) -> Figure:
    """The layout of Figures 1 and 2."""
    figure, axes = panels(2, 2, height=2.4, sharex=True, sharey=True)
    for ax, letter, (level, solution) in zip(axes.flat, "abcd", solutions.items(), strict=True):
        _galerkin_density(ax, solution, f"({letter}) $J = {level}$")
        _reference_mean(ax, reference, "reference mean")
        _reference_range(ax, reference, "reference range", color="k", ls=":")
        ax.label_outer()
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def relaxation_figure(
    solutions: Mapping[float, arz.Solution], arz_reference: xr.Dataset, lwr_reference: xr.Dataset
) -> Figure:
    """The layout of Figures 3 and 4."""
    figure, axes = panels(3, 2, height=2.3, sharey=True)
    *drawn, spare = axes.flat
    for ax, letter, (tau, solution) in zip(drawn, "abcde", solutions.items(), strict=True):
        title = "no relaxation" if np.isinf(tau) else rf"$\tau = {tau:g}$"
        _galerkin_density(ax, solution, f"({letter}) {title}")
        if tau in (np.inf, 0):
            reference = arz_reference if tau else lwr_reference
            _reference_mean(ax, reference, "reference mean:\nARZ in (a), LWR in (e)")
        _reference_range(ax, arz_reference, "reference range, ARZ", color="k", ls=":")
        _reference_range(ax, lwr_reference, "reference range, LWR", color="C1", ls="-.")
        if not ax.get_subplotspec().is_first_col():
            ax.set_ylabel("")
    entries = {line.get_label(): line for ax in drawn for line in ax.get_legend_handles_labels()[0]}
    spare.legend(handles=[entries[label] for label in sorted(entries)], loc="center")
    spare.axis("off")
    return figure
