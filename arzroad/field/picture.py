"""The pictures of a fit and of an estimate."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from arzlib.model import Model

from ..io.units import CUSTOMARY
from .detectors import QUANTITIES, Detectors
from .diagram import figures_of, sustained
from .table_units import TableUnits


def diagrams(data: Detectors, model: Model, drawn: Model | None) -> Figure:
    """Flow and speed against density. `drawn` has a row of likely values for each parameter."""
    figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharex=True, layout="constrained")
    units, found, flow = TableUnits(data.units), figures_of(model), data.density * data.speed
    (along, density_unit), mean = units["density"], sustained(data, data.density)
    density = np.linspace(0, 1.05 * max(found["jam_density"], np.nanmax(data.density)), 400)
    panels = zip(axes, ("flow", "speed"), (flow, data.speed), (density, np.ones(1)), strict=True)
    for ax, kind, read, per_speed in panels:
        up, unit = units[kind]
        dots = {"marker": ".", "ls": "", "rasterized": True}
        ax.plot(
            along * data.density.ravel(),
            up * read.ravel(),
            c="0.65",
            ms=2,
            label="readings",
            **dots,
        )
        if len(mean) < data.time.size:
            means = sustained(data, read).ravel()
            ax.plot(
                along * mean.ravel(), up * means, c="0.2", ms=3, label="means over 5 min", **dots
            )
        ax.plot(
            along * density, up * per_speed * model.veq(density), c="C0", label="fitted diagram"
        )
        if drawn:
            limits = up * per_speed * np.quantile(drawn.veq(density[:, None]), [0.05, 0.95], axis=1)
            ax.fill_between(
                along * density, *limits, fc="C0", alpha=0.25, label="its 90% range", zorder=2
            )
        ax.set(xlabel=f"density, all lanes [{density_unit}]", ylabel=f"{kind} [{unit}]")
        ax.set(xlim=(0, along * density[-1]), ylim=(0, None))
    axes[0].set_title(f"Capacity {units.show(found['capacity'], 'flow')}")
    axes[1].set_title(f"Free speed {units.show(found['free_speed'], 'speed')}")
    axes[1].legend(markerscale=3, loc="upper right")
    return figure


def maps(estimate: xr.Dataset) -> Figure:
    """A row for each quantity: its mean, and the width of its band. Marks show the stations."""
    figure, axes = plt.subplots(
        2, 2, figsize=(10, 6), sharex=True, sharey=True, layout="constrained"
    )
    seconds, clock = (3600, "h") if np.ptp(estimate.time.values) > 7200 else (60, "min")
    time, x = estimate.time.values / seconds, estimate.x.values / 1000
    stations = np.asarray(estimate.attrs["detectors"]) / 1000
    for row, quantity in zip(axes, QUANTITIES, strict=True):
        factor, unit = CUSTOMARY[quantity]
        width = estimate[f"{quantity}_high"] - estimate[f"{quantity}_low"]
        dark_is_jammed = "viridis" if quantity == "speed" else "viridis_r"
        panels = (
            (estimate[f"{quantity}_mean"], quantity.capitalize(), dark_is_jammed),
            (width, "Width of its 90% band", "Oranges"),
        )
        for ax, (values, title, colours) in zip(row, panels, strict=True):
            mesh = ax.pcolormesh(time, x, factor * values.T, cmap=colours, vmin=0, rasterized=True)
            figure.colorbar(mesh, ax=ax, label=unit)
            edge = ax.get_yaxis_transform()
            (marks,) = ax.plot(np.ones_like(stations), stations, "k<", ms=5, transform=edge)
            marks.set(clip_on=False, in_layout=False)
            ax.set_title(title)
        row[0].set(ylabel="position [km]", ylim=stations[[0, -1]])
    for ax in axes[-1]:
        ax.set_xlabel(f"time [{clock}]")
    figure.legend([marks], ["a station that was used"], loc="outside lower right", frameon=False)
    return figure
