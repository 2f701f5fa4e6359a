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
# # 7. Your own road
#
# **An incident blocks a motorway. How long will the queue be, and how late will I arrive?**
#
# This chapter leaves the paper's test cases for a road in real units, with several uncertain inputs. You
# can use it as a template for a road of your own. Its numbers are plausible, but they were not measured.
#
# For such work we use `arzroad`, which so far we have borrowed only for its speed. It solves the same
# Galerkin system with a compiled scheme of second order, and it knows about units, empty roads and
# bottlenecks. The first run takes about ten seconds to compile.

# %% tags=["parameters"]
cells = 250
figures = ""  # a folder for figures and tables; Snakemake sets it

# %% jupyter={"source_hidden": true}
# Set-up
import warnings
from dataclasses import replace

import arzroad as arz
import numpy as np
from scipy import stats

from companion import Page, scenario
from companion.drawing import roads as draw

page = Page("07_your_own_road", figures)

# %% [markdown]
# ## Describe the road
#
# A *scenario file* describes the road, the model and the uncertain inputs. Every quantity has a unit, and
# the name of a random input can stand for any value. `arzlib example incident` writes a copy of this one
# for you to edit.

# %%
incident = scenario("incident")
print(incident.text)

# %% [markdown]
# Two inputs are random: the time that it takes to clear the road, and the density of the arriving traffic,
# which the file calls `demand`. The key `level` is our $J$. The `graded` basis is explained further down.
#
# Nobody knows the relaxation time well either, so we add it as a third input, with a median of 15 s. Each
# input gets a basis of its own, and the solver takes all combinations of their nodes, as in chapter 6c. The
# numbers of nodes multiply, so we give $\tau$ only two. We will see that it hardly matters.

# %%
tau = arz.Random(stats.lognorm(0.4, scale=15), unit="s")
problem = replace(incident.problem, model=replace(incident.problem.model, tau=tau))
basis = incident.options["basis"] | {"tau": arz.Haar(0)}
solution = arz.solve(problem, basis=basis, cells=cells, times=incident.options["times"])

# %% [markdown]
# ## The queue
#
# Results are in metres and seconds, and the plots use kilometres and minutes. We call traffic *queued* if
# it is clearly slower than at the peak of the fundamental diagram. On each node `queued()` is 1 or 0, so
# its mean is a probability. A *90% band* runs from the 5% quantile to the 95% quantile.

# %%
page.show(
    draw.queue(solution, probability=solution.queued().mean(), length=solution.queue_length()),
    """Left: the probability of a queue, which grows upstream from the incident and then detaches and fades, with some
    vehicles' paths. Right: the queue's length, with its 90% band.""",
)

# %% [markdown]
# The queue's tail is the shock of [chapter 2](02_arz_model.ipynb). Traffic arrives at the density $\rho_a$
# with the flow $Q_a$, and the incident lets $Q_b$ past, at the congested density $\rho_b$. So the tail
# moves at
#
# $$s = \frac{Q_b - Q_a}{\rho_b - \rho_a}. \tag{7.1}$$
#
# Since $Q_b < Q_a$, the tail moves upstream. Once the road is cleared, the queue dissolves from its front,
# while its tail still moves back. The speed $s$ depends on the arriving traffic, and the clearance time is
# random too. So the greatest length of the queue is a random number, and we can ask for its mean, its
# quantiles and its probabilities.

# %%
longest = solution.queue_length().peak()
print(f"the longest queue is {longest.mean() / 1000:.1f} km on average")
print(f"it passes {longest.quantile(0.95) / 1000:.1f} km one time in twenty")

# %% [markdown]
# ## Travel time
#
# Nobody overtakes in this model, so a vehicle can be followed by counting. Let $N(t, x)$ be the number that
# have passed $x$ by the time $t$. Then
#
# $$N_t = \rho v, \qquad N_x = -\rho, \tag{7.2}$$
#
# Along a vehicle's path, $\mathrm{d}N/\mathrm{d}t = N_t + v N_x = 0$. So a vehicle arrives when the count
# at the exit reaches the value that $N$ had at the entrance when it set out. Let us follow one that enters
# the road after ten minutes, and drives all of it.

# %%
journey = solution.travel_time(depart="10 min")
low, high = journey.band(0.9)
print(
    f"{journey.mean() / 60:.0f} min on average, and nine times in ten from {low / 60:.0f} to {high / 60:.0f} min"
)

# %% [markdown]
# ## Which uncertainty matters?
#
# *Sobol indices* share the variance out among the inputs. The first-order index of the input $\xi_i$ is the
# share of the variance that would vanish, on average, if we learnt that input:
#
# $$S_i = \frac{\operatorname{Var} \mathbb{E}[u \mid \xi_i]}{\operatorname{Var} u}. \tag{7.3}$$
#
# Here $u$ is the travel time, and $\mathbb{E}[u \mid \xi_i]$ is its mean over the other inputs. With three
# inputs, each basis function is a product $\phi_j(\xi_1)\, \phi_k(\xi_2)\, \phi_l(\xi_3)$, and every factor
# but $\phi_0$ has the mean 0. Averaging over the other inputs therefore removes every mode that varies with
# them. So $S_i$ is the sum of the squares of those modes that vary with $\xi_i$ alone, divided by the
# variance, and it needs no further run. The *total* index counts all modes that vary with $\xi_i$, also
# those that vary with other inputs too.

# %%
indices = journey.sobol()
shares = {name: [f"{share:.1f}" for share in indices[name].values] for name in ("first", "total")}
page.table(
    {"input": list(problem.inputs)} | shares, "Sobol indices of the travel time.", save="travel_time_sobol"
)
page.show(
    draw.sources(journey, indices),
    """(a) The distribution of the travel time past an incident. (b) Most of its variance comes from the time that it takes
    to clear the road, some from the demand, and almost none from τ.""",
    save="travel_time",
)

# %% [markdown]
# To sharpen this forecast, find out when the road will be cleared. A better value of $\tau$ would hardly
# help.

# %% [markdown]
# ## A rare event
#
# Now let the clearance time have a long tail, with everything else certain. How likely is it that the queue
# ever grows longer than 3 km? This time we write the problem in Python.


# %%
def longest_queue(minutes: object, basis: object) -> arz.RandomField:
    traffic = arz.State(density="24 veh/km")
    crash = arz.Bottleneck(position="8 km", capacity="700 veh/h", duration=arz.Random(minutes, unit="min"))
    road = arz.Road(length="10 km", upstream=traffic, bottlenecks=[crash])
    problem = arz.Problem(road=road, initial=traffic, model=incident.problem.model)
    return arz.solve(problem, basis=basis, cells=cells, times=incident.options["times"]).queue_length().peak()


# %% [markdown]
# If we cut the range of $\xi$ into 128 equal parts, we can see nothing that is much rarer than one in 128.
# The library warns us of that.

# %%
clearance = stats.lognorm(0.3, scale=5)
with warnings.catch_warnings(record=True, action="always") as caught:
    longest_queue(clearance, arz.Haar(6)).exceedance("3 km")
print(caught[0].message)

# %% [markdown]
# The basis `GradedHaar` makes the parts narrower toward both ends of the range, and `tail` is the
# probability of the outermost one. It still has (A1), so the system still decouples into its nodes.

# %%
rare = longest_queue(clearance, arz.GradedHaar(7, tail=1e-7)).exceedance("3 km")
print(f"one chance in 10^{-np.log10(rare):.0f}")

# %% [markdown]
# ## Next
#
# Put a scenario file of your own in `data/scenarios` and run `snakemake`: you get its result file, a figure
# and an executed notebook. [The manual](../docs/scenarios.md) lists the keys. If you do not know how many
# cells and nodes your question needs, `arz.refine` chooses them for you, and measures the error that is
# left. [The README](../README.md) has an example.

# %% [markdown]
# ## What we found
#
# One solve gives the distribution of the queue and of the travel time, and tells us which input matters
# most. An uncertain relaxation time needs nothing new, since each node has its own. Rare events need a
# basis whose parts shrink toward the tails.

# %% [markdown]
# ## Exercises
#
# **1.** Check the rare event without any basis. A longer incident makes a longer queue, so find the
# duration that just makes 3 km.

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 1
# A list of 64 equally likely values on 64 nodes puts one value on each node, so one solve scans them all.
# Then we ask the distribution how likely a longer duration is.
scan = np.linspace(10, 25, 64)
critical = np.interp(3000, longest_queue(scan, arz.Haar(5)).values, scan)
page.answer(
    f"{critical:.0f} min, which is passed with one chance in 10^{-np.log10(clearance.sf(critical)):.0f}"
)

# %% [markdown]
# **2.** On 97 days of 100 there is no incident, and on the others it lasts ten minutes. How many nodes does
# that take?

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 2
# Two. A discrete input gets parts whose edges lie on its jumps, here at 0.97.
days = stats.rv_discrete(values=([0, 10], [0.97, 0.03]))
queue = longest_queue(days, arz.Haar(0))
page.answer(queue.weights, (queue.values.values / 1000).round(1), "km")

# %% [markdown]
# ## References
#
# - Gerster, S., Herty, M. and Iacomini, E. (2021). Stability analysis of a hyperbolic stochastic Galerkin formulation for the Aw-Rascle-Zhang model with relaxation. *Math. Biosci. Eng.* 18, 4372-4389. [doi:10.3934/mbe.2021220](https://doi.org/10.3934/mbe.2021220)
# - Le Maître, O. P., Knio, O. M., Najm, H. N. and Ghanem, R. G. (2004). Uncertainty propagation using Wiener-Haar expansions. *J. Comput. Phys.* 197, 28-57.
# - Sobol', I. M. (2001). Global sensitivity indices for nonlinear mathematical models and their Monte Carlo estimates. *Math. Comput. Simul.* 55, 271-280. [doi:10.1016/S0378-4754(00)00270-6](https://doi.org/10.1016/S0378-4754%2800%2900270-6)
