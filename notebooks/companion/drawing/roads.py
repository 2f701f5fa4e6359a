"""Chapter 7."""

import arzlib as arz
import xarray as xr
from matplotlib.figure import Figure

from .common import described, panels


@described
def queue(solution: arz.Solution) -> Figure:
    """Left: the probability of a queue over time and position, a wedge that grows upstream from the
    incident and then detaches and fades, with vehicles' paths bending in it. Right: the queue's length
    over time, with a wide band."""
    figure, (left, right) = panels(2)
    arz.plots.space_time(solution.queued().mean(), label="probability of a queue", ax=left, cmap="Reds")
    arz.plots.trajectories(solution, count=12, ax=left, color="0.3")
    arz.plots.band(solution.queue_length(), ax=right).legend()
    return figure


@described
def sources(journey: arz.RandomField, indices: xr.Dataset) -> Figure:
    """Left: the cumulative distribution of the travel time. Right: bars of Sobol indices, longest for the
    clearance time, shorter for the demand, and almost nothing for tau."""
    figure, (left, right) = panels(2)
    arz.plots.distribution(journey, ax=left).set_title("(a) Travel time")
    right.barh(indices["input"].values, indices["total"], color="C5", label="total")
    right.barh(indices["input"].values, indices["first"], height=0.4, color="C0", label="first order")
    right.set(xlabel="Sobol index", xlim=(0, 1), title="(b) Its sources")
    right.legend()
    return figure
