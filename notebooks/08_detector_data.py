# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 8. Detector data
#
# **Given a few detectors along a road, how well do we know the traffic between them?**
#
# The paper motivates its method by errors of measurement. So far we have made up those errors ourselves.
# Here the uncertainty comes from data, and the band has something to answer to: a band that claims 90%
# should hold nine readings in ten, at detectors that it has never seen. We call their readings *hidden*,
# and we call a detector a *station*.
#
# The chapter fits the first table in `folder`, and tests on the others. The tables that come with it are
# **synthetic**. They were made by following single cars with the Intelligent Driver Model, which knows
# nothing of ARZ. [The manual](../docs/field-data.md) has the scores on three measured freeways, and the
# command that runs this same chapter on such data.

# %% tags=["parameters"]
folder = "../data/detectors"
queue = "../data/detectors/queue/synthetic.csv"  # two days with both free flow and jams
kind = "synthetic"  # how the figures and tables label the data
figures = ""  # a folder for figures and tables; Snakemake sets it

# %% jupyter={"source_hidden": true}
# Set-up
import warnings
from dataclasses import replace
from pathlib import Path

import arzroad as arz
import numpy as np
from arzroad import field

from companion import Page
from companion.drawing import detectors as draw

page = Page("08_detector_data", figures)

# %% [markdown]
# ## The data
#
# A detector table has a row for each time and position, and its units in the header. The function
# `read_detectors` returns arrays of time by position, in metres and seconds.

# %%
first, *others = sorted(Path(folder).glob("[!.]*.csv"))
training = field.read_detectors(first)
tests = {path.stem: field.read_detectors(path) for path in others}
hidden = tests[others[0].stem]
print(f"{training}, over {training.distance[-1]:.0f} m, every {training.interval:g} s")

# %% [markdown]
# ## Fitting the model
#
# The first and the last detector give the model its boundary states. The model has five parameters: the
# free speed $v_{\max}$, the jam density $\rho_{\max}$ and the exponent $\gamma$ in
# $V_{\rm eq} = v_{\max} (1 - (\rho / \rho_{\max})^\gamma)$, the scale of the hesitation, and $\tau$. The
# function `fit` looks for the values with which the solution comes closest to the readings of all
# detectors.
#
# It is tempting to count each reading as new evidence. But a wave that the model misses spoils dozens of
# readings at once, so the errors are correlated, and intervals that ignore this come out far too narrow.
# `fit` measures the correlation and allows for it. Where no parameters explain the data, as on a road with
# large ramps, it withholds the intervals and says why.

# %%
fitted = field.fit(training)
print(fitted)

# %% [markdown]
# The report opens with the five figures of the fundamental diagram, beside what the readings show of them. It
# then says which parameters the data leave open. A road that is always congested says nothing of the speed
# on an empty one, so $v_{\max}$ stays at its *prior*, a usual value. The report also checks the
# sub-characteristic condition of [chapter 5](05_stability.ipynb), which decides whether the fitted model
# damps small waves. Its lines about "all stations" are explained further down.
#
# The parameters are uncertain *together*: a higher $v_{\max}$ goes with a smaller $\gamma$. So each is
# written as a function of independent normal inputs $\xi_k$, which is the form that the Galerkin method
# needs:
#
# $$\theta_i = \bar\theta_i \exp\Big(\sum_k L_{ik}\, \xi_k\Big). \tag{8.1}$$
#
# Here $\theta_i$ is a parameter, $\bar\theta_i$ is its median, and $L L^T$ is the covariance matrix of the
# parameters' logarithms. The exponential keeps them positive. `Fit.plot` draws the inputs at random, and
# shows that the curve is known better than its parameters, as long as we stay among the data.

# %%
figure = fitted.plot(training)
figure.suptitle(f"The fundamental diagram ({kind} data)")
page.show(
    figure,
    f"""Readings of {kind} detectors, and the fitted flow and speed at equilibrium. The curve's 90% range is narrowest
    among the readings.""",
    save="detector_fit",
)

# %% [markdown]
# The curve need not run through the middle of the cloud. It was fitted to carry waves well, and traffic in
# a wave is out of equilibrium. Single readings may also exceed the capacity, which is a flow that lasts.
# `fit` leaves room for the means over five minutes.

# %% [markdown]
# ## Would the parameters alone make a band?
#
# The paper's kind of uncertainty lies in the inputs of a model that is taken to be right. Let us try that
# on a period that the fit has not seen: drive the model from the two ends, and take the full range of its
# nodes as the band.

# %%
ends, clock = hidden.ends(), hidden.time - hidden.time[0]


def end_state(end: int) -> arz.State:
    density, speed = ends.series("density", end, ends.time), ends.series("speed", end, ends.time)
    return arz.State(density=arz.Table(clock, density), speed=arz.Table(clock, speed))


road = arz.Road(length=ends.distance[-1], upstream=end_state(0), downstream=end_state(1))
start = arz.State(density=np.nanmean(ends.density[:5]))
problem = arz.Problem(road=road, initial=start, model=fitted.model, random=fitted.random)
with warnings.catch_warnings(record=True, action="always") as caught:
    nodes = arz.solve(problem, basis=fitted.basis, cells=40, times=clock).speed
print("the run warns:", ", ".join(each.category.__name__ for each in caught))

# %% [markdown]
# The library warns that so few nodes understate the parameters' spread, and it may find some of them
# unstable. To give the method its best chance, we count every reading between the lowest node and the
# highest.

# %%
low, high = (end.interp(x=hidden.distance[1:-1]).values for end in nodes.range())
read = hidden.speed[:, 1:-1]
inside = ((low <= read) & (read <= high))[np.isfinite(read) & (clock >= 60)[:, None]]
print(f"the range of all nodes holds {inside.mean():.0%} of the hidden speeds")

# %% [markdown]
# Even the full range falls short of nine in ten. More data would make it worse, since the parameters would
# become surer while the model stayed as wrong as it is. The model's own error has to be learned too.

# %% [markdown]
# ## Estimating from the two ends
#
# In a queue $\lambda_1 < 0$, and $v$ is constant along those characteristics (chapter 2). So the speed
# enters the road at its downstream end, and only $w$ enters upstream. The model therefore ignores the speed
# that the upstream detector measured. That is a waste: the difference there tells what the model got wrong
# about a wave that has just crossed the road.
#
# The *residual* $r(t, x)$ is the reading less the model's value. We treat it as a random function, whose
# *covariance* $k$ says how alike its values are at two points that lie $\Delta t$ and $\Delta x$ apart. One
# part of the residual runs upstream with the jams, and one runs downstream with the vehicles. A part with
# the speed $c$ has the covariance
#
# $$k(\Delta t, \Delta x) = \sigma^2 e^{-|\Delta x| / \ell}\, (1 + d)\, e^{-d}, \qquad d = \frac{|\Delta t - \Delta x / c|}{T}. \tag{8.2}$$
#
# It fades over a length $\ell$ along its path, and over a time $T$ across it. A third part shows up all
# along the road at the same moment, and for it we drop the term $\Delta x / c$. Each reading also has some
# noise of its own.
#
# Let $\mathbf{r}$ be the residuals at the readings, let $C$ hold the covariances among them, and
# $\mathbf{k}$ those between the readings and a point that we want. *Kriging* gives the best linear guess
# there, and its variance:
#
# $$r_* = \mathbf{k}^\top C^{-1} \mathbf{r}, \qquad \operatorname{Var}(r - r_*) = k(0, 0) - \mathbf{k}^\top C^{-1} \mathbf{k}. \tag{8.3}$$
#
# The guess *corrects* the model, and the variance gives the band. `fit` has learned the parts' constants
# from the first table.

# %%
result = field.estimate(fitted, hidden.ends()).dataset
page.show(
    draw.from_ends(hidden, result, kind),
    f"""An estimate from the two ends of a road, on {kind} data. Top: the speed as read, by ARZ alone, and after the
    correction. Below: the hidden readings of the middle detector, with the corrected estimate and its 90% band.""",
    save="detector_estimate",
)

# %% [markdown]
# A model should beat methods that need no model. The simplest interpolates between the two ends at each
# instant. A better one interpolates along waves that run upstream at a fixed speed. *Adaptive smoothing*
# averages along the waves of jams and along those of free flow, and blends the two by the speed. To see
# what ARZ itself adds, we also apply our correction to plain interpolation in place of ARZ. LWR is the same
# model with $\tau = 0$, fitted anew.
#
# Every method gets a band from its own errors on the first table. *RMSE* is the root mean square error of
# the estimate. *CRPS*, the continuous ranked probability score, judges the whole distribution, and is small
# only if that is both narrow and right. *Coverage* is the share of hidden readings inside the 90% band.
# It is given apart for free and congested readings, where a table has them; the line is at 60 km/h.

# %%
scores = field.compare(fitted, training, tests)
caption = f"From the two ends: scores on {kind} data after the first 60 s, in km/h and veh/km."
page.table(draw.score_columns(scores), caption, save="detector_scores")

# %% [markdown]
# On the synthetic data, ARZ alone loses clearly to interpolation along the waves. With the correction it
# draws level, and its band holds about nine readings in ten.

# %% [markdown]
# ## Estimating from all stations
#
# Most roads have a whole row of stations. With `stations="all"`, each gap is filled in three ways: by
# kriging the readings of the stations near it, by adaptive smoothing, and by a run of ARZ between its two
# ends. The estimate is a blend,
#
# $$\hat v = a_1 v_\text{kriging} + a_2 v_\text{smoothing} + a_3 v_\text{ARZ}, \qquad a_i \ge 0, \quad \sum_i a_i = 1. \tag{8.4}$$
#
# `fit` found the shares and the width of the band by leaving out each station in turn, and predicting it
# from the others. `estimate` repeats that test on the table at hand, so we learn how far to trust it
# without any hidden truth. Here it gets every second station.

# %%
last = hidden.position.size - 1
given = hidden.select(positions=[*range(0, last, 2), last])
row = field.estimate(fitted, given, stations="all")
print(row.report)

# %%
page.show(
    draw.from_all(hidden, row.dataset, kind),
    f"""An estimate from every second station, on {kind} data. Top: the speed as read and as estimated, and the width of
    the band, which is least at the stations that were used. Below: the readings of a hidden station.""",
    save="detector_stations",
)

# %% [markdown]
# Leaving a station out doubles a gap, so the report overstates the error. The stations that we kept back
# show the error in the gaps as they are.

# %%
row_scores = field.compare(fitted, training, tests, stations="all")
caption = f"From every second station: scores on {kind} data after the first 60 s, in km/h and veh/km."
page.table(draw.score_columns(row_scores), caption, save="detector_station_scores")

# %% [markdown]
# What does the run of ARZ add? We compare each estimate with its twin that does without.

# %%
twins = {
    "the two ends": scores.rmse.sel(estimator=["ARZ, corrected", "linear interpolation, corrected"]),
    "every second station": row_scores.rmse.sel(estimator=["blend", "blend without ARZ"]),
}
for source, rmse in twins.items():
    speed, density = (rmse[:, 0] / rmse[:, 1] - 1).mean("table").values
    print(f"from {source}, ARZ changes the error of speed by {speed:+z.0%}, of density by {density:+z.0%}")

# %% [markdown]
# ## Free and congested traffic
#
# A band can hold nine readings in ten and still miss the jams, if most traffic is free. So the band has a
# factor for each kind of traffic, and each is set until 90% of the readings of its kind lie inside. With all
# stations, the table at hand has its say in both factors. Here is a synthetic road on which a queue grows
# into free flow, fitted on one day and estimated on the next.

# %%
days = field.read_detectors(queue)
first_day, second_day = (days.select(times=days.time // 86400 == day) for day in (0, 1))
print(field.estimate(field.fit(first_day), second_day, stations="all").report)

# %% [markdown]
# On a real road, much of a station's error is its own bias, from its lanes or a ramp beside it. That part
# does not shrink as the gap does, so the band between stations is widened for it. Even so, nine in ten is an
# average along the road: one place may lie outside the band for a whole rush hour.

# %% [markdown]
# ## What we found
#
# Detector data fix the curve $V_{eq}$ where there are readings, but not each of its parameters. The spread
# of those parameters, which is what the Galerkin method carries, makes a band that is too narrow: the
# model's own error has to be learned from data as well.
#
# Interpolation along the waves is a hard rival in a queue, because it listens to both detectors, and ARZ
# alone takes its speed from only one. The correction lets the model use both. With a row of stations, the
# readings carry the waves themselves, and the model has little or nothing to add. Either band is only as
# good as the likeness of the new period to the fitted one.

# %% [markdown]
# ## Exercises
#
# **1.** A station in the middle fails for the middle third of the record. What happens to the band there?

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 1
# It widens, since the nearest readings are now a whole gap away.
station, outage = given.position.size // 2, slice(given.time.size // 3, 2 * given.time.size // 3)
speeds = given.speed.copy()
speeds[outage, station] = np.nan
failed = field.estimate(fitted, replace(given, speed=speeds), stations="all")
before, after = (
    3.6 * (found.speed_high - found.speed_low).sel(x=given.position[station])[outage].mean()
    for found in (row.dataset, failed.dataset)
)
page.answer(f"the band goes from {before:.1f} to {after:.1f} km/h wide")

# %% [markdown]
# **2.** Find the speed of the jams without any model. Along which waves do the two ends best predict the
# others?

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 2
# Try each speed. On freeways the answer is nearly always between 15 and 22 km/h.
trials = np.arange(10, 30)
guesses = [training.interpolated(training.distance, -c / 3.6)["speed"][..., 0] for c in trials]
errors = [np.nanmean((guess - training.speed) ** 2) for guess in guesses]
page.answer(f"the jams run upstream at {trials[np.argmin(errors)]} km/h")

# %% [markdown]
# ## References
#
# - Newey, W. K. and West, K. D. (1987). A simple, positive semi-definite, heteroskedasticity and autocorrelation consistent covariance matrix. *Econometrica* 55, 703-708. [doi:10.2307/1913610](https://doi.org/10.2307/1913610)
# - Rasmussen, C. E. and Williams, C. K. I. (2006). *Gaussian Processes for Machine Learning*. MIT Press. [doi:10.7551/mitpress/3206.001.0001](https://doi.org/10.7551/mitpress/3206.001.0001)
# - Treiber, M. and Helbing, D. (2002). Reconstructing the spatio-temporal traffic dynamics from stationary detector data. *Cooperative Transportation Dynamics* 1, 3.1-3.24.
# - Treiber, M., Hennecke, A. and Helbing, D. (2000). Congested traffic states in empirical observations and microscopic simulations. *Phys. Rev. E* 62, 1805-1824. [doi:10.1103/PhysRevE.62.1805](https://doi.org/10.1103/PhysRevE.62.1805)
