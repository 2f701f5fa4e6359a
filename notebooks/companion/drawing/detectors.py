"""Chapter 8."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from arzroad import field
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .common import WIDTH, linked, legend_below


@linked
def from_ends(data: field.Detectors, result: xr.Dataset, kind: str) -> Figure:
    figure, axes = plt.subplot_mosaic("abc;sss;ddd", figsize=(WIDTH, 6.4))
    maps = {"ARZ, from the two ends": result.model_speed_mean, "ARZ, corrected": result.speed_mean}
    _maps([axes[key] for key in "abc"], data, maps, kind)
    middle = data.position.size // 2
    for key, quantity in (("s", "speed"), ("d", "density")):
        _history(axes[key], data, result, middle, quantity)
    axes["s"].set_title(f"At {data.position[middle]:.0f} m")
    legend_below(axes["s"], 4)
    return figure


@linked
def from_all(data: field.Detectors, result: xr.Dataset, kind: str) -> Figure:
    figure, axes = plt.subplot_mosaic("abc;sss", figsize=(WIDTH, 4.6))
    _maps([axes["a"], axes["b"]], data, {"Estimate": result.speed_mean}, kind)
    width = 3.6 * (result.speed_high - result.speed_low)
    mesh = axes["c"].pcolormesh(result.time, result.x, width.T, vmin=0, cmap="Oranges", rasterized=True)
    figure.colorbar(mesh, ax=axes["c"], label="km/h")
    axes["c"].set(title="Width of the band", xlabel="time [s]", ylim=data.position[[0, -1]], yticklabels=[])
    hidden = np.flatnonzero(~np.isin(data.position, result.attrs["detectors"]))
    middle = hidden[hidden.size // 2]
    _history(axes["s"], data, result, middle, "speed")
    axes["s"].set_title(f"At {data.position[middle]:.0f} m")
    legend_below(axes["s"], 4)
    return figure


def _maps(axes: list[Axes], data: field.Detectors, speeds: Mapping[str, xr.DataArray], kind: str) -> None:
    """The readings, and beside them estimates on the same scale."""
    measured = xr.DataArray(data.speed, {"time": data.time, "x": data.position})
    for ax, (title, speed) in zip(axes, {f"Readings ({kind})": measured, **speeds}.items(), strict=True):
        top = 3.6 * np.nanmax(data.speed)
        mesh = ax.pcolormesh(speed.time, speed.x, 3.6 * speed.T, vmin=0, vmax=top, rasterized=True)
        ax.set(title=title, xlabel="time [s]", ylim=data.position[[0, -1]])
        ax.tick_params(labelleft=ax is axes[0])
    axes[0].set_ylabel("position [m]")
    plt.colorbar(mesh, ax=axes[-1], label="speed [km/h]")


def _history(ax: Axes, data: field.Detectors, result: xr.Dataset, station: int, quantity: str) -> None:
    factor, unit = {"speed": (3.6, "km/h"), "density": (1e3, "veh/km")}[quantity]
    there = factor * result.interp(x=data.position[station])
    band = there[f"{quantity}_low"], there[f"{quantity}_high"]
    ax.fill_between(data.time, *band, alpha=0.25, lw=0, label="90% band")
    ax.plot(data.time, there[f"{quantity}_mean"], label="estimate")
    ax.plot(data.time, there[f"model_{quantity}_mean"], lw=0.9, label="ARZ alone")
    ax.plot(data.time, factor * getattr(data, quantity)[:, station], "k.", ms=3, label="hidden readings")
    ax.set(xlabel="time [s]", ylabel=f"{quantity} [{unit}]", xlim=data.time[[0, -1]])


def score_columns(scores: xr.Dataset) -> dict[str, list[str]]:
    """What `field.compare` found, in km/h and veh/km, as the columns of a table."""
    rows = scores.stack(row=["table", "estimator"])
    columns = {axis: list(rows[axis].values) for axis in ("table", "estimator")}
    for quantity, factor, digits in (("speed", 3.6, 2), ("density", 1e3, 1)):
        here = rows.sel(quantity=quantity)
        for title, values in ((f"{quantity} RMSE", here.rmse), (f"{quantity} CRPS", here.crps)):
            columns[title] = [f"{factor * value:.{digits}f}" for value in values.values]
        for regime in ("free", "congested"):
            if np.isfinite(shares := here[f"coverage_{regime}"].values).any():
                column = [f"{share:.0%}" if np.isfinite(share) else "" for share in shares]
                columns[f"{quantity} coverage, {regime}"] = column
    return columns
