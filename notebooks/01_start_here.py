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
# # 1. Start here
#
# **If we know today's traffic only roughly, how well can we know it a little later?**
#
# A detector reports a density, give or take. A traffic model turns that density into a forecast,
# so the forecast should come with a "give or take" of its own: a band, not a line. These notebooks
# follow one way to compute the band, from
#
# > S. Gerster, M. Herty and E. Iacomini, *Stability analysis of a hyperbolic stochastic Galerkin
# > formulation for the Aw-Rascle-Zhang model with relaxation*, Mathematical Biosciences and
# > Engineering 18(4), 4372-4389, 2021, [doi:10.3934/mbe.2021220](https://doi.org/10.3934/mbe.2021220).
#
# We call it *the paper*. You need not have read it. You should have met conservation laws, shocks
# and eigenvalues.

# %% [markdown]
# Every chapter has a cell of parameters like this one. Change them and run the chapter again.

# %% tags=["parameters"]
level = 4  # J: the basis has 2^(J+1) functions
cells = 1000

# %% [markdown]
# ## A first band, in ten lines
#
# Light, fast traffic runs into a dense, slow platoon. We know the platoon well. Of the light
# traffic we know only that its density lies between 0.15 and 0.45, where 1 is a standing jam.

# %%
import arzlib as arz
from scipy import stats

problem = arz.Problem.riemann(
    left=arz.State(density=stats.uniform(0.15, 0.3), speed=0.7),
    right=arz.State(density=0.7, speed=0.3),
)
solution = arz.solve(problem, basis=arz.Haar(level), cells=cells, times=[1.0])
figure = solution.plot()

# %% [markdown]
# The two kinds of traffic met at $x = 1$, and drive to the right. Where the fast cars brake there
# is a *shock*, a sudden rise in density. It creeps forward if few cars arrive, and backward if many
# do. We do not know which, so near $x = 1$ the band spans everything from free flow to a queue.
#
# The mean climbs gently there, although every possible outcome has a jump. A mean profile is an
# average of roads, and need not look like any road.

# %% [markdown]
# ## Asking questions of the result
#
# `solution.density` is a random field. Fix a time and a place, and it is a random number.

# %%
here = solution.density.at(time=1.0, x=0.95)
low, high = here.band(0.9)
print(f"mean {here.mean():.3f}, standard deviation {here.std():.3f}")
print(f"90% band from {low:.3f} to {high:.3f}")
print(f"probability of a density above 0.6: {here.exceedance(0.6):.2f}")

# %% [markdown]
# ## Is it right?
#
# This problem is simple enough to solve by hand for each value of the unknown density
# ([chapter 2](02_arz_model.ipynb)). Averaging those solutions gives the true mean.

# %%
truth = arz.exact.quadrature(problem, time=1.0, cells=cells)
error = abs(solution.density.mean().sel(time=1.0) - truth.density_mean).sum() * solution.dx
print(f"L1 error of the mean density: {error:.1e}")

# %% [markdown]
# What remains of the error is mostly the staircase in the mean. The method cuts the range of the
# unknown into $2^{J+1}$ equally likely parts, and each part has one shock. More parts give finer
# steps.

# %%
from companion import slider


def first_band(J: int) -> object:
    return arz.solve(problem, basis=arz.Haar(J), cells=400, times=[1.0]).plot()


slider(first_band, J=(range(7), 1))

# %% [markdown]
# ## The chapters
#
# | Chapter | Question | In the paper |
# |---|---|---|
# | [2. The ARZ model](02_arz_model.ipynb) | How do waves run through traffic? | Section 2 |
# | [3. Haar chaos](03_haar_chaos.ipynb) | How does one multiply two uncertain numbers? | Section 3 |
# | [4. Hyperbolicity](04_hyperbolicity.ipynb) | Is the uncertain model still a wave equation? | Theorem 3.1 |
# | [5. Stability](05_stability.ipynb) | Do small disturbances die out? | Theorem 4.1, Corollary 4.2 |
# | [6a. The four figures](06a_paper_figures.ipynb) | Do the paper's experiments reproduce? | Section 5 |
# | [6b. Accuracy and cost](06b_accuracy_and_cost.ipynb) | What limits the accuracy? | Section 5 |
# | [7. Your own road](07_your_own_road.ipynb) | How long will the queue be? | beyond it |
# | [8. Detector data](08_detector_data.ipynb) | Do the bands hold for measured traffic? | beyond it |
# | [9. The claims](09_claims.ipynb) | Which statements of the paper held? | all of it |
#
# Whenever a chapter tests a statement of the paper, it shows the test, the evidence and a verdict
# that the code computes. Chapter 9 collects them.

# %% [markdown]
# ## What we found
#
# One call to `solve` turns an uncertain input into a mean, a band and probabilities, and the mean
# agrees with the exact one. The uncertainty does not stay the size it began: it is greatest where
# the position of a shock is in doubt.
