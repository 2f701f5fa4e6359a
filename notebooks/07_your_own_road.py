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
# # 7. Your own road
#
# **An incident blocks a motorway. How long will the queue be, and how late will I arrive?**
#
# This chapter leaves the paper's test cases for a road in real units, with several uncertain inputs.
# Use it as a template. The numbers are plausible, not measured.

# %% tags=["parameters"]
cells = 125
figures = ""  # a folder for figures and tables; Snakemake sets it

# %%
import warnings
from dataclasses import replace

import arzlib as arz
import numpy as np
from scipy import stats

from companion import Record, drawing, scenario, verdict

record = Record("07_your_own_road", figures)

# %% [markdown]
# ## Describe the road
#
# A scenario file says it all. Every quantity has a unit, and the name of a random input can stand for
# any value. `arzlib example incident` writes a copy of this one for you to edit.

# %%
incident = scenario("incident")
print(incident.text)

# %% [markdown]
# Nobody knows the relaxation time well either, so we add it as a third input. A problem is a frozen
# dataclass, and `replace` makes a changed copy.

# %%
tau = arz.Random(stats.lognorm(0.6, scale=15), unit="s")
problem = replace(incident.problem, model=replace(incident.problem.model, tau=tau))
print(list(problem.inputs))

# %% [markdown]
# Each input gets a basis of its own, and the solver takes all combinations of their nodes. Spend the
# nodes where they matter.

# %%
basis = {"clearance": arz.Haar(3), "demand": arz.Haar(2), "tau": arz.Haar(1)}
solution = arz.solve(problem, basis=basis, cells=cells, times=incident.options["times"])
solution

# %% [markdown]
# ## The queue
#
# Results are in SI, and plots show them in traffic units. We call traffic *queued* if it moves at
# under a quarter of the free speed.

# %%
figure, (left, right) = drawing.panels(2)
arz.plots.space_time(solution.queued().mean(), label="probability of a queue", ax=left, cmap="Reds")
legend = arz.plots.band(solution.queue_length(), ax=right).legend()

# %%
queue = solution.queue_length().at(time="14 min")
low, high = queue.band(0.9)
print(f"after 14 min the queue is {queue.mean():.0f} m long on average, 90% band {low:.0f} to {high:.0f} m")
print(f"it is longer than 2 km with probability {queue.exceedance('2 km'):.2f}")

# %% [markdown]
# ## Travel time
#
# Nobody overtakes in this model, so a vehicle can be followed by counting. This one enters the road ten
# minutes in, and drives all of it.

# %%
journey = solution.travel_time(depart="10 min")
for probability in (0.05, 0.5, 0.95):
    print(f"{probability:.0%} of journeys take at most {journey.quantile(probability) / 60:.1f} min")

# %% [markdown]
# ## Which uncertainty matters?
#
# *Sobol indices* share the variance out among the inputs. The first-order index is the share that
# would go if we learnt that input exactly. The total index adds what it causes together with others.
# Both are sums of squared modes, so they cost nothing more.

# %%
indices = journey.sobol()
shares = {name: [f"{share:.3f}" for share in indices[name].values] for name in ("first", "total")}
record.table(
    "travel_time_sobol",
    "Sobol indices of the travel time.",
    {"input": list(problem.inputs)} | shares,
)

# %%
figure, (left, right) = drawing.panels(2)
arz.plots.distribution(journey, ax=left).set_title("(a) Travel time")
right.barh(list(problem.inputs), indices["total"], color="C5", label="total")
right.barh(list(problem.inputs), indices["first"], height=0.4, color="C0", label="first order")
right.set(xlabel="Sobol index", xlim=(0, 1), title="(b) Its sources")
right.legend()
record.figure(figure, "travel_time")

# %% [markdown]
# To sharpen this forecast, find out when the road will be cleared. A better value of $\tau$ would
# hardly help.

# %% [markdown]
# ## An uncertain relaxation time
#
# That is not so everywhere. On an unstable ring ([chapter 5](05_stability.ipynb)), $\tau$ sets how fast
# a stop-and-go wave grows. The paper's introduction announces an uncertain $\tau$, while its experiments
# use fixed values. Since the nodes decouple, each can simply have its own.

# %%
ring = scenario("ring")
options = {"cells": 200, "times": ["40 s"]}
galerkin = ring.solve(basis=arz.Haar(5), **options)
figure = galerkin.plot()

# %%
sampled = ring.solve(basis=arz.MonteCarlo(1000), **options)
gap = float(abs(galerkin.speed.mean() - sampled.speed.mean()).max() / (sampled.speed.std().max() / 1000**0.5))
in_paper = any(not isinstance(scenario(case).problem.model.tau, float) for case in ("shock", "rarefaction"))
record.claim(
    "Section 1",
    "Uncertainty in the relaxation time is illustrated in Section 5.",
    test="Confirmed if τ is random in either of its cases; qualified if the method handles a random τ, "
    "with a mean speed within 4 standard errors of Monte Carlo.",
    evidence=f"In its cases, as we read them, τ is {'random' if in_paper else 'fixed'}. On a ring with a "
    f"lognormal τ, the largest gap is {gap:.1f} times the largest standard error of 1000 samples.",
    verdict=verdict(in_paper, qualified=gap < 4),
)

# %% [markdown]
# ## A rare event
#
# Now let the clearance time have a long tail, with everything else certain. How likely is it that the
# queue ever grows longer than 3 km? This time we write the problem in Python.


# %%
def longest_queue(minutes: object, basis: object) -> arz.RandomField:
    traffic = arz.State(density="24 veh/km")
    crash = arz.Bottleneck(position="8 km", capacity="700 veh/h", duration=arz.Random(minutes, unit="min"))
    road = arz.Road(length="10 km", upstream=traffic, bottlenecks=[crash])
    problem = arz.Problem(road=road, initial=traffic, model=incident.problem.model)
    times = [f"{seconds} s" for seconds in range(0, 2400, 20)]
    return arz.solve(problem, basis=basis, cells=cells, times=times).queue_length().peak()


clearance = stats.lognorm(0.3, scale=5)

# %% [markdown]
# With equal cells, the rarest thing that 256 nodes can see has probability 1/256. The library says so.

# %%
with warnings.catch_warnings(record=True, action="always") as caught:
    plain = float(longest_queue(clearance, arz.Haar(7)).exceedance("3 km"))
print(caught[0].message)

# %% [markdown]
# `GradedHaar` has the same number of nodes, on cells that shrink toward the tails. It still has (A1), so
# the system still decouples into its nodes.

# %%
graded = float(longest_queue(clearance, arz.GradedHaar(7)).exceedance("3 km"))
print(f"probability: {graded:.2e}")

# %% [markdown]
# We can check this without any basis. A longer incident makes a longer queue, so we scan for the duration
# that just makes 3 km, and ask the distribution how likely that is.

# %%
scan = np.linspace(10, 25, 512)
first = (longest_queue(scan, arz.Haar(8)).values.values > 3000).argmax()
truth = clearance.sf(scan[first - 1 : first + 1].mean())
print(f"critical duration {scan[first]:.1f} min, probability {truth:.2e}")

# %%
record.claim(
    "Section 1",
    "The approach can compute rare events.",
    test="Confirmed if the paper's Haar basis finds a probability near 1e-5 within 10% from 256 nodes, a budget of our choosing; "
    "qualified if another basis with (A1) does.",
    evidence=f"The probability is {truth:.2e}. Haar gives {plain:.2g}, and Haar on graded cells {graded:.2e}.",
    verdict=verdict(abs(plain / truth - 1) < 0.1, qualified=abs(graded / truth - 1) < 0.1),
)

# %% [markdown]
# ## Next
#
# Put a scenario file of your own in `data/scenarios` and run `snakemake`: you get its result file, a figure
# and an executed notebook. `docs/scenarios.md` lists the keys. To calibrate the model on detector data,
# read on in [chapter 8](08_detector_data.ipynb).

# %% [markdown]
# ## What we found
#
# One solve gives the distribution of the queue and of the travel time, and says which input to blame. The
# method handles an uncertain relaxation time as it stands, and rare events once the cells are graded.
