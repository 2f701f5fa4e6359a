# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 8. Detector data
#
# **Given a detector at each end of a road, how well do we know the traffic between them?**
#
# The paper motivates its method by errors of measurement. So far we have made up those errors
# ourselves. Here the uncertainty comes from data, and the band has something to answer to: a band
# that claims 90% should hold nine readings in ten, at detectors that it has never seen.

# %% [markdown]
# The chapter fits the first table in `folder`, and tests on the others. The tables that come with
# it are **synthetic**. They were made by following single cars with the Intelligent Driver Model,
# which knows nothing of ARZ. The page `docs/field-data.md` has the scores on measured freeway
# traffic, and the command that runs this same chapter on it.

# %% tags=["parameters"]
folder = "../data/detectors"
kind = "synthetic"  # how the figures and tables label the data
figures = ""  # a folder for figures and tables; Snakemake sets it

# %%
from pathlib import Path

import arzlib as arz
import matplotlib.pyplot as plt
import numpy as np
from arzlib import field
from scipy import stats

from companion import Page

page = Page("08_detector_data", figures)

# %% [markdown]
# ## The data
#
# A detector table has a row for each time and position, and its units in the header. The reader
# returns a grid in SI.

# %%
tables = {path.stem: field.read_detectors(path) for path in sorted(Path(folder).glob("[!.]*.csv"))}
training, *_ = tables.values()
tests = dict(list(tables.items())[1:])
for name, data in tables.items():
    print(f"{name} ({kind}): {data}, {data.distance[-1]:.0f} m, every {data.interval:g} s")

# %% [markdown]
# ## Fitting the model
#
# The first and the last detector give the model its boundary states. `fit` then looks for the five
# parameters with which the solution comes closest to the readings of all detectors.
#
# It is tempting to count each reading as new evidence. But a wave that the model misses spoils
# dozens of readings at once, so the errors are correlated, and intervals that ignore this come out
# far too narrow. `fit` measures the correlation and allows for it.

# %%
fitted = field.fit(training)
print(fitted)

# %% [markdown]
# The report says which parameters the data leave open. A road that is always congested says little
# about the speed on an empty one. The report also checks the sub-characteristic condition of
# [chapter 5](05_stability.ipynb), which decides whether the fitted model damps small waves.
#
# The parameters are uncertain *together*: a higher $v_{\max}$ goes with a smaller $\gamma$. So they
# are written as functions of independent random inputs, which is the form that the Galerkin method
# needs. Drawing those inputs shows that the curve is known far better than its parameters, as long
# as we stay among the data.

# %%
rho = np.linspace(0, 1.05 * max(fitted.medians["rho_max"], np.nanmax(training.density)), 200)
draws = {name: stats.norm.rvs(size=(2000, 1), random_state=k) for k, name in enumerate(fitted.random)}
curves = arz.Model(**{name: getattr(fitted.model, name)(**draws) for name in fitted.medians}).veq(rho)

figure, ax = plt.subplots(figsize=(5.2, 3.2))
ax.plot(
    1e3 * training.density.ravel(),
    3.6 * training.speed.ravel(),
    ".",
    c="0.55",
    ms=2,
    label="readings",
)
ax.plot(1e3 * rho, 3.6 * arz.Model(**fitted.medians).veq(rho), label="fitted $V_{eq}$", zorder=3)
band = 3.6 * np.quantile(curves, [0.05, 0.95], axis=0)
ax.fill_between(1e3 * rho, *band, alpha=0.3, lw=0, label="90% range of the curve", zorder=2)
ax.set(xlabel="density, all lanes [veh/km]", ylabel="speed [km/h]", xlim=(0, 1e3 * rho[-1]))
ax.set(ylim=(0, 6 * np.nanmax(training.speed)), title=f"Speed against density ({kind} data)")
ax.legend(markerscale=3)
page.show(figure, save="detector_fit", alt="x")

# %% [markdown]
# The curve need not run through the middle of the cloud. It was fitted to carry waves well, and
# traffic in a wave is out of equilibrium.
#
# ## Estimating from the two ends
#
# Now take a period that the fit has not seen, and hide all but its first and last detector.
# `estimate` solves the Galerkin system for the uncertain parameters, driven by those two.
#
# In a queue, information runs upstream. The model therefore takes its speed from the downstream
# end, and ignores the speed that the upstream detector measured. That is a waste: the difference
# there tells what the model got wrong about a wave that has just crossed the road. `estimate`
# carries the residual at both ends back along the waves, with weights that `fit` has learned, and
# so *corrects* the model.

# %%
hidden = next(iter(tests.values()))
result = field.estimate(fitted, hidden.ends()).dataset
middle = hidden.position.size // 2
there = result.interp(x=hidden.position[middle])

# %%
figure, axes = plt.subplot_mosaic("abc;sss;ddd", figsize=(7.6, 6.6))
colours = {"vmin": 0, "vmax": 3.6 * np.nanmax(hidden.speed), "rasterized": True}
for key, title, x, speed in [
    ("a", f"All detectors ({kind})", hidden.position, hidden.speed),
    ("b", "ARZ, from the two ends", result.x, result.model_speed_mean),
    ("c", "ARZ, corrected", result.x, result.speed_mean),
]:
    mesh = axes[key].pcolormesh(hidden.time, x, 3.6 * speed.T, **colours)
    axes[key].set(title=title, xlabel="time [s]", ylim=hidden.position[[0, -1]])
axes["a"].set_ylabel("position [m]")
figure.colorbar(mesh, ax=axes["c"], label="speed [km/h]")

for key, name, factor, unit in [("s", "speed", 3.6, "km/h"), ("d", "density", 1e3, "veh/km")]:
    ax, band = axes[key], (factor * there[f"{name}_{end}"] for end in ("low", "high"))
    ax.fill_between(hidden.time, *band, alpha=0.25, lw=0, label="90% band")
    ax.plot(hidden.time, factor * there[f"{name}_mean"], label="corrected")
    ax.plot(hidden.time, factor * there[f"model_{name}_mean"], lw=0.9, label="ARZ alone")
    ax.plot(hidden.time, factor * getattr(hidden, name)[:, middle], "k.", ms=3, label="hidden readings")
    ax.set(xlabel="time [s]", ylabel=f"{name} [{unit}]", xlim=hidden.time[[0, -1]])
axes["s"].set_title(f"At {hidden.position[middle]:.0f} m")
axes["s"].legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0)
page.show(figure, save="detector_estimate", alt="x")

# %% [markdown]
# ## Would the parameters alone have made a band?
#
# The paper's kind of uncertainty lies in the inputs of a model that is taken to be right. Let us
# try that here: drive the fitted model from the two ends, and take the full range of its nodes as
# the band, with no allowance for the error of the model or of the detector.

# %%
ends, clock = hidden.ends(), hidden.time - hidden.time[0]


def measured_at(end: int) -> arz.State:
    readings = {name: ends.series(name, end, ends.time) for name in ("density", "speed")}
    return arz.State(**{name: arz.Table(clock, values) for name, values in readings.items()})


road = arz.Road(length=ends.distance[-1], upstream=measured_at(0), downstream=measured_at(1))
start = arz.State(density=np.nanmean(ends.density[:5]))
problem = arz.Problem(road=road, initial=start, model=fitted.model, random=fitted.random)
nodes = arz.solve(problem, basis=fitted.basis, cells=result.x.size, times=clock).speed

# %%
scored = np.isfinite(hidden.speed[:, 1:-1]) & (clock >= 60)[:, None]
low, high = (end.interp(x=hidden.distance[1:-1]).values for end in nodes.range())
inside = (low <= hidden.speed[:, 1:-1]) & (hidden.speed[:, 1:-1] <= high)
print(f"the range of all nodes holds {inside[scored].mean():.0%} of the hidden speeds")

# %% [markdown]
# Even the full range falls short of nine in ten. More data would make it worse, since the
# parameters would become surer while the model stayed as wrong as it is. The band of `estimate`
# therefore includes the error that `fit` saw between the detectors of the first table.
#
# ## Scores
#
# A model should beat methods that need no model. The simplest interpolates between the two ends at
# each instant. A better one interpolates along waves that run upstream at a fixed speed. To see
# what ARZ itself adds, we also apply our correction to plain interpolation in place of ARZ. LWR is
# the same model with $\tau = 0$, fitted anew.
#
# Every method gets a band from its own errors on the first table. *RMSE* is the error of the mean.
# *CRPS* scores the whole distribution, and is small only if that is both narrow and right.
# *Coverage* is the share of hidden readings inside the 90% band.

# %%
scores = field.compare(fitted, training, tests)
rows = scores.stack(row=["quantity", "table", "estimator"])
factor = np.where(rows.quantity == "speed", 3.6, 1e3)
digits = np.where(rows.quantity == "speed", 2, 1)


def shown(score: str) -> list[str]:
    return [f"{v:.{n}f}" for v, n in zip(factor * rows[score].values, digits, strict=True)]


page.table(
    {axis: list(rows[axis].values) for axis in ("quantity", "table", "estimator")}
    | {"RMSE": shown("rmse"), "CRPS": shown("crps")}
    | {
        "coverage": [f"{share:.0%}" for share in rows.coverage.values],
        "band width": shown("width"),
    },
    f"Scores on {kind} data, between the two ends and after the first 60 s, in km/h and veh/km.",
    save="detector_scores",
)

# %% [markdown]
# The table is long, so we let the code draw the conclusions.

# %%
for name in tests:
    for quantity in ("speed", "density"):
        here = scores.sel(table=name, quantity=quantity).to_pandas()
        ahead = here.index[here.rmse < here.rmse["ARZ"]].drop("ARZ, corrected", errors="ignore")
        covered = here.coverage["ARZ, corrected"]
        held = "within" if 0.85 <= covered <= 0.95 else "outside"
        print(f"{name}, {quantity}: the least RMSE is that of '{here.rmse.idxmin()}'")
        print(f"  ARZ alone loses to: {'; '.join(ahead) or 'no rival'}")
        print(f"  the corrected band covers {covered:.0%}: {held} 85-95%")

# %% [markdown]
# ## What we found
#
# Detector data fix the curve $V_{eq}$ where there are readings, but not each of its parameters.
# The spread of those parameters, which is what the Galerkin method carries, makes a band that is
# too narrow: the model's own error has to be learned from data as well.
#
# The lines above say who won. Interpolation along the waves is a hard rival in a queue, because it
# listens to both detectors, and ARZ alone takes its speed from only one. The correction lets the
# model use both. Its band is only as good as the likeness of the new period to the fitted one.
