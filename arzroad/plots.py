"""Pictures of solutions. Results in SI are shown in traffic units: km/h, veh/km, km, min."""

import io
import logging
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from arzlib.errors import InputError, require_count
from arzlib.inputs.units import SI

from .io import files
from .io.units import CUSTOMARY
from .problem.arguments import Quantity
from .solution import RandomField, Solution

__all__ = [
    "band",
    "distribution",
    "layout",
    "overview",
    "profiles",
    "save",
    "space_time",
    "trajectories",
    "use_style",
]

STYLE = str(Path(__file__).with_name("arzlib.mplstyle"))
_CUSTOMARY = {SI[kind]: shown for kind, shown in CUSTOMARY.items()}
_CUSTOMARY["veh s"] = 1 / 3600, "veh h"
_NAMES = {"x": "position", "exceedance": "probability", "std": "standard deviation"}
# Control characters would spoil an SVG, and matplotlib fails on half a surrogate pair.
_NOT_TEXT = re.compile(r"[\x00-\x09\x0b-\x1f\ud800-\udfff]")

# Embedding matplotlib's own fonts in a PDF draws a warning about their dates.
logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)


def use_style() -> None:
    """Give all later matplotlib figures the style that this project's figures share."""
    plt.style.use(STYLE)


def _display_unit(array: xr.DataArray, name: str | None = None) -> tuple[float, str]:
    """The factor to the unit that readers expect, and the axis label."""
    unit = array.attrs.get("units", "1")
    factor, unit = _CUSTOMARY.get(unit, (1.0, unit))
    if unit == "m" and array.max() > 1500:
        factor, unit = 1e-3, "km"
    if unit == "s" and array.max() > 600:
        factor, unit = 1 / 60, "min"
    words = " ".join(_NAMES.get(word, word) for word in (name or str(array.name)).split("_"))
    return factor, words if unit == "1" else f"{words} [{unit}]"


def _axes(ax: Axes | None) -> Axes:
    with plt.style.context(STYLE):
        return ax or plt.subplots()[1]


def band(field: RandomField, *, probability: float | None = 0.9, ax: Axes | None = None) -> Axes:
    """Draw the mean and a central band of a profile or a history.

    Parameters
    ----------
    field : RandomField
        A quantity that varies in x or in time, but not in both.
    probability : float or None, default 0.9
        What the band holds. With None, or if the nodes cannot give that band, their full range is
        shown and labelled as such.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The panel.
    """
    mean = field.mean()
    if mean.ndim != 1:
        raise InputError("field: must vary along one axis; choose a time or a place with .at()")
    ax, axis = _axes(ax), mean[mean.dims[0]]
    along, xlabel = _display_unit(axis)
    factor, ylabel = _display_unit(mean, field.name)
    ax.plot(along * axis, factor * mean, color="C0", label="mean")
    if field.weights.size > 1:
        tails = [] if probability is None else [(1 - probability) / 2, (1 + probability) / 2]
        if probability is not None and all(map(field.resolves, tails)):
            (low, high), label = field.band(probability), f"{100 * probability:g}% band"
        else:
            (low, high), label = field.range(), "range of the nodes"
        ax.fill_between(
            along * axis, factor * low, factor * high, color="C0", alpha=0.22, lw=0, label=label
        )
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.margins(x=0)
    return ax


def space_time(
    array: xr.DataArray, *, label: str | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw a map of a statistic, with the time across and the position upward.

    Parameters
    ----------
    array : xarray.DataArray
        A statistic over x and at least two times, such as ``solution.density.mean()``.
    label : str, optional
        The label of the colour bar, by default the array's name. The unit is added.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default in a new figure.
    **style
        Passed on to `matplotlib.axes.Axes.pcolormesh`.

    Returns
    -------
    matplotlib.axes.Axes
        The panel.
    """
    if set(array.dims) != {"time", "x"} or array.sizes["time"] < 2:
        raise InputError("array: a map needs the dimensions time and x, and at least two times")
    ax = _axes(ax)
    (across, xlabel), (up, ylabel) = _display_unit(array["time"]), _display_unit(array["x"])
    factor, caption = _display_unit(array, label)
    values = factor * array.transpose("x", "time").values
    mesh = ax.pcolormesh(across * array["time"], up * array["x"], values, rasterized=True, **style)
    ax.figure.colorbar(mesh, ax=ax, label=caption, pad=0.02)
    ax.set(xlabel=xlabel, ylabel=ylabel, xlim=across * array["time"].values[[0, -1]])
    return ax


def trajectories(
    solution: Solution, *, count: int = 10, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw the median paths of some vehicles, as on top of a `space_time` map.

    Parameters
    ----------
    solution : Solution
        A run that kept its nodes.
    count : int, default 10
        The number of vehicles. They enter an open road at even times, and start evenly spaced on
        a ring.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default in a new figure.
    **style
        Passed on to `matplotlib.axes.Axes.plot`. The lines are thin and white by default.

    Returns
    -------
    matplotlib.axes.Axes
        The panel.
    """
    require_count("count", count, 1, 1000)
    ax, stored, length = _axes(ax), solution.dataset, solution.dx * solution.x.size
    (across, xlabel), (up, ylabel) = _display_unit(stored["time"]), _display_unit(stored["x"])
    ring = stored.attrs["boundary"] == "ring"
    style = {"color": "white", "linewidth": 0.6, **normalize_kwargs(style, Line2D)}
    for share in np.arange(count) / count:
        if ring:
            paths = solution.trajectory(start=share * length)
        else:
            paths = solution.trajectory(depart=solution.time[int(share * solution.time.size)])
        path = np.quantile(paths.values, 0.5, axis=1, weights=paths.weights, method="inverted_cdf")
        times = paths.values["time"].values
        if not ring:  # it is seen at the end only after it has left
            on_road = path < length * (1 - 1e-9)
            times, path = times[on_road], path[on_road]
        for lap in range(int(path[-1] // length) + 1):
            ax.plot(across * times, up * (path - lap * length), **style)
    ax.set(xlabel=xlabel, ylabel=ylabel, ylim=(0, up * length))
    return ax


def layout(solution: Solution, *, ax: Axes | None = None, upright: bool = True) -> Axes:
    """Draw a corridor's lanes and ramps, as a strip to put beside a map or a profile.

    A lower speed limit is darker. An on-ramp's arrow points toward the road, and an off-ramp's away
    from it.

    Parameters
    ----------
    solution : Solution
        The solution of a corridor.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default in a new figure.
    upright : bool, default True
        Whether the position runs upward, as in a map, or else across.

    Returns
    -------
    matplotlib.axes.Axes
        The panel.
    """
    ax, road = _axes(ax), solution.layout
    places = _display_unit(solution.dataset["x"])[0] * np.array(road["positions"])
    speeds = solution.dataset["stretch.free_speed"].values @ solution.weights
    widest, fill = max(road["lanes"]), ax.fill_betweenx if upright else ax.fill_between

    def plot(across: ArrayLike, along: ArrayLike, *style: str, **keys: Any) -> None:
        ax.plot(*((across, along) if upright else (along, across)), *style, **keys)

    for ends, lanes, speed in zip(pairwise(places), road["lanes"], speeds, strict=True):
        fill(ends, 0, lanes, color=str(0.65 * (speed / speeds.max()) ** 2), lw=0)
        for lane in np.arange(1, lanes):
            plot([lane, lane], ends, color="white", lw=0.6)
    for kind, marker, colour in (("on_ramps", "<v", "C2"), ("off_ramps", ">^", "C1")):
        at = places[road[kind]]
        plot(1.35 * widest + 0 * at, at, marker[not upright], color=colour, ms=4.5, clip_on=False)
    set_limits = ax.set_xlim if upright else ax.set_ylim
    set_limits(-0.3 * widest, 1.7 * widest)
    ax.margins(0)
    ax.set_axis_off()
    return ax


def distribution(field: RandomField, *, ax: Axes | None = None) -> Axes:
    """Draw the cumulative distribution of one random number, and mark its mean.

    Parameters
    ----------
    field : RandomField
        A single number, such as a travel time, or a field at one time and place.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The panel.
    """
    if field.values.ndim != 1:
        raise InputError("field: must be a single number; choose a time and a place with .at()")
    ax = _axes(ax)
    factor, label = _display_unit(field.values)
    ax.ecdf(factor * field.values.values, weights=field.weights, color="C0")
    ax.axvline(factor * float(field.mean()), color="C1", ls="--", lw=1, label="mean")
    ax.set(xlabel=label, ylabel="probability of no more", ylim=(0, 1.02))
    ax.legend(loc="lower right")
    return ax


def _draw_profiles(solution: Solution, time: Quantity | None, axes: np.ndarray) -> None:
    for ax, field in zip(axes, (solution.density, solution.speed), strict=True):
        field = field.at(time=solution.time[-1] if time is None else time)
        band(field, ax=ax)
        factor, label = _display_unit(field.mean()["time"])
        unit = label.removeprefix("time").strip(" []")
        shown = factor * field.mean()["time"].item()
        ax.set_title(f"{field.name.capitalize()} at t = {shown:.4g} {unit}")
    entries = axes[0].get_legend_handles_labels()
    axes[0].figure.legend(*entries, loc="outside lower center", ncols=2)


def profiles(solution: Solution, *, time: Quantity | None = None) -> Figure:
    """Draw the mean and a band of density and speed along the road.

    Parameters
    ----------
    solution : Solution
        What to draw.
    time : float or str, optional
        A stored time, by default the last.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure with two panels.
    """
    with plt.style.context(STYLE):
        figure, axes = plt.subplots(1, 2)
        _draw_profiles(solution, time, axes)
    return figure


def overview(solution: Solution, *, title: str = "") -> Figure:
    """Draw a whole solution.

    The first row has the profiles at the time of the widest spread. With ten or more stored times,
    maps of the density follow, and then the queue if there is one.

    Parameters
    ----------
    solution : Solution
        What to draw.
    title : str, optional
        The title of the figure.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure with one to three rows.
    """
    spread = solution.dataset["density_std"].mean("x").values
    time = solution.time[spread.size - 1 - spread[::-1].argmax()]
    has_maps = solution.time.size >= 10
    queued = solution.queued().mean() if has_maps and "density" in solution.dataset else None
    rows = 2 if has_maps else 1
    if queued is not None and queued.any():
        rows = 3
    with plt.style.context(STYLE):
        figure, axes = plt.subplots(rows, 2, figsize=(7.6, 0.4 + 2.5 * rows), squeeze=False)
        _draw_profiles(solution, time, axes[0])
        if has_maps:
            space_time(solution.density.mean(), label="mean density", ax=axes[1, 0])
            space_time(solution.density.std(), label="s.d. of density", ax=axes[1, 1], cmap="magma")
        if queued is not None:
            ring = solution.dataset.attrs["boundary"] == "ring"
            trajectories(solution, count=1 if ring else 12, ax=axes[1, 0])
        if queued is not None and rows == 3:
            label = "probability of a queue"
            space_time(queued, label=label, ax=axes[2, 0], cmap="Reds", vmin=0, vmax=1)
            band(solution.queue_length(), ax=axes[2, 1])
        if "layout" in solution.dataset.attrs:
            maps = [*axes[1:, 0], axes[1, 1]] if has_maps else []
            for ax in maps:
                layout(solution, ax=ax.inset_axes((1.0, 0, 0.13, 1), sharey=ax))
            for ax in axes[0]:
                layout(solution, ax=ax.inset_axes((0, 1.0, 1, 0.13), sharex=ax), upright=False)
                ax.set_title(ax.get_title("left"), y=1.13)
        if title:
            figure.suptitle(_NOT_TEXT.sub(" ", str(title)), parse_math=False)
    return figure


def image_format(path: str | Path) -> str:
    """The format that the suffix names. It is refused unless it can be written here."""
    kind = Path(path).suffix.lstrip(".").lower()
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path}: unknown image format; end the name in .png, .pdf or .svg")
    if kind not in ("png", "pdf", "svg"):  # others may need a program, as pgf needs TeX
        trial = Figure(figsize=(1, 1))
        trial.text(0, 0, "x")
        try:
            trial.savefig(io.BytesIO(), format=kind)
        except Exception as error:
            raise InputError(
                f"{path}: this format cannot be written here: {error!s:.200}"
            ) from None
    return kind


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure without a date in it, so that the same figure gives the same bytes.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        What to write.
    path : str or pathlib.Path
        Its suffix chooses the format, such as .png, .pdf or .svg.

    Raises
    ------
    InputError
        If the format is unknown, or cannot be written on this machine.
    OSError
        If the disk is full. An existing file is then left as it was.
    """
    kind = image_format(path)
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    # Drawn in memory: on a full disk, the PDF writer crashes and the JPEG writer stays silent.
    picture = io.BytesIO()
    with plt.style.context(STYLE):
        figure.savefig(picture, format=kind, metadata=undated)
    with files.replacing(path) as temporary:
        temporary.write_bytes(picture.getbuffer())
