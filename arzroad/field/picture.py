"""The pictures of a fit and of an estimate."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from arzlib.model import Model

from .detectors import QUANTITIES, Detectors
from .diagram import figures_of, sustained
from .stretch import breaks
from .table_units import TableUnits


def diagrams(data: Detectors, model: Model, drawn: Model | None) -> Figure:
    """Flow and speed against density. `drawn` has a row of likely values for each parameter."""
    figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharex=True, layout="constrained")
    units, found = TableUnits(data.table_units), figures_of(model)
    along, density_unit = units["density"]
    density = np.linspace(0, 1.05 * max(found["jam_density"], np.nanmax(data.density)), 400)
    x, read_x, mean_x = along * density, along * data.density, along * sustained(data, data.density)
    dots = {"marker": ".", "ls": "", "rasterized": True}
    panels = {"flow": (data.density * data.speed, density), "speed": (data.speed, np.ones(1))}
    for ax, (kind, (read, per_speed)) in zip(axes, panels.items(), strict=True):
        up, unit = units[kind]
        ax.plot(read_x.ravel(), up * read.ravel(), c="0.65", ms=2, label="readings", **dots)
        if len(mean_x) < data.time.size:
            means = up * sustained(data, read)
            ax.plot(mean_x.ravel(), means.ravel(), c="0.2", ms=3, label="means over 5 min", **dots)
        ax.plot(x, up * per_speed * model.veq(density), c="C0", label="fitted diagram")
        if drawn:
            limits = up * per_speed * np.quantile(drawn.veq(density[:, None]), [0.05, 0.95], axis=1)
            ax.fill_between(x, *limits, fc="C0", alpha=0.25, label="its 90% range", zorder=2)
        ax.set(xlabel=f"density, all lanes [{density_unit}]", ylabel=f"{kind} [{unit}]")
        ax.set(xlim=(0, x[-1]), ylim=(0, None))
    axes[0].set_title(f"Capacity {units.show(found['capacity'], 'flow')}")
    axes[1].set_title(f"Free speed {units.show(found['free_speed'], 'speed')}")
    axes[1].legend(markerscale=3, loc="upper right")
    return figure


def maps(estimate: xr.Dataset) -> Figure:
    """A row for each quantity: its mean, and the width of its band. Marks show the stations."""
    figure, axes = plt.subplots(
        2, 2, figsize=(10, 6), sharex=True, sharey=True, layout="constrained"
    )
    units = TableUnits(["km", *estimate.attrs.get("table_units", "").split()])
    (along, length), time = units["position"], estimate.time.values
    seconds, clock = (3600, "h") if np.ptp(time) > 7200 else (60, "min")
    x, stations = along * estimate.x.values, along * np.asarray(estimate.attrs["detectors"])
    step = np.median(np.diff(time))
    cuts = breaks(time, step)
    edges = [_edges(part, step) / seconds for part in np.split(time, cuts)]
    for row, quantity in zip(axes, QUANTITIES, strict=True):
        factor, unit = units[quantity]
        width = estimate[f"{quantity}_high"] - estimate[f"{quantity}_low"]
        dark_is_jammed = "viridis" if quantity == "speed" else "viridis_r"
        panels = (
            (estimate[f"{quantity}_mean"], quantity.capitalize(), dark_is_jammed),
            (width, "Width of its 90% band", "Oranges"),
        )
        for ax, (values, title, colours) in zip(row, panels, strict=True):
            shown = np.insert(factor * values.values, cuts, np.nan, axis=0).T
            grid = np.concatenate(edges), _edges(x, x[1] - x[0])
            mesh = ax.pcolormesh(*grid, shown, cmap=colours, vmin=0, rasterized=True)
            figure.colorbar(mesh, ax=ax, label=unit)
            edge = ax.get_yaxis_transform()
            (marks,) = ax.plot(np.ones_like(stations), stations, "k<", ms=5, transform=edge)
            marks.set(clip_on=False, in_layout=False)
            ax.set_title(title)
        row[0].set(ylabel=f"position [{length}]", ylim=stations[[0, -1]])
    if cuts.size:
        _close_up(axes[0, 0], edges)
    for ax in axes[-1]:
        ax.set_xlabel(f"time [{clock}]")
    figure.legend([marks], ["a station that was used"], loc="outside lower right", frameon=False)
    return figure


def _edges(centres: np.ndarray, step: float) -> np.ndarray:
    return np.r_[centres[0] - step / 2, (centres[1:] + centres[:-1]) / 2, centres[-1] + step / 2]


def _close_up(ax: Axes, edges: list[np.ndarray]) -> None:
    """Shrink the breaks between periods to thin strips. The axis keeps the true times."""
    times = np.ravel([each[[0, -1]] for each in edges])
    widths = np.diff(times)
    widths[1::2] = 0.03 * widths[::2].mean()
    places = np.r_[0, widths.cumsum()]
    scale = partial(np.interp, xp=times, fp=places), partial(np.interp, xp=places, fp=times)
    ax.set_xscale("function", functions=scale)
    rounded = MaxNLocator(4, steps=[1, 2, 5]).tick_values
    ticks = np.array([t for e in edges for t in rounded(e[0], e[-1]) if e[0] <= t <= e[-1]])
    # Of those round times, the nearest to six even places
    off = np.abs(np.interp(ticks[:, None], times, places) - places[-1] * np.linspace(0.05, 0.95, 6))
    ax.set(xlim=times[[0, -1]], xticks=np.unique(ticks[off.argmin(axis=0)]))
