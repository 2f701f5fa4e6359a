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
# # 6b. Numerics: accuracy and cost
#
# **What limits the accuracy, where does the printed scheme fail, and is all this better than sampling?**
#
# The error of a run has three sources: the basis, the grid, and, if LWR is the goal, the relaxation
# time. We take them one at a time, on the two cases of the paper's Section 5.

# %% tags=["parameters"]
cells = 2000
seeds = 20  # repeats of each sampled run
figures = ""  # a folder for figures and tables; Snakemake sets it

# %%
from functools import cache

import arzlib as arz
import numpy as np
from scipy import stats

from companion import Record, below, drawing, orders, scenario, verdict

record = Record("06b_accuracy_and_cost", figures)
cases = "shock", "rarefaction"
problems = {case: scenario(case).problem for case in cases}

# %% [markdown]
# Unless we say otherwise, "error" is the $L^1$ error of the mean density at $t = 1$.


# %%
@cache
def truth(case: str, n: int) -> object:
    return arz.exact.quadrature(problems[case], time=1, cells=n).density_mean


@cache
def error_and_work(case: str, basis: object, n: int, scheme: str = "muscl") -> tuple[float, int]:
    run = arz.solve(problems[case], basis=basis, cells=n, times=[1], scheme=scheme)
    return float(abs(run.density.mean() - truth(case, n)).sum() * run.dx), run.steps * n


# %% [markdown]
# ## A second-order scheme
#
# Beside the first-order `rusanov` we run `muscl`, the library's default, which is not in the paper. It
# gives each cell a limited slope, and takes its flux from the exact Riemann solution. On smooth data,
# halving $\Delta x$ should quarter its error, however stiff the relaxation.


# %%
def refinements(tau: float, scheme: str, grids: list[int]) -> list[float]:
    """The L1 change in density from each grid to one twice as fine."""
    wave = arz.State(
        density=lambda x: 0.5 + 0.1 * np.sin(np.pi * x),
        speed=lambda x: 0.4 + 0.1 * np.cos(np.pi * x),
    )
    problem = arz.Problem(road=arz.Road(length=2, boundary="ring"), initial=wave, model=arz.Model(tau=tau))
    rho = {
        n: arz.solve(problem, cells=n, times=[0.3], scheme=scheme).density.mean()
        for n in [*grids, 2 * grids[-1]]
    }
    return [2 * np.abs(rho[2 * n].values.reshape(n, 2).mean(axis=1) - rho[n].values).mean() for n in grids]


# %%
grids, stiffness = [200, 400, 800, 1600], [np.inf, 0.1, 1e-8, 0]
smooth = {
    scheme: [refinements(tau, scheme, grids) for tau in stiffness] for scheme in ("paper", "rusanov", "muscl")
}
fitted = {scheme: -np.polyfit(np.log(grids), np.log(gaps).T, 1)[0] for scheme, gaps in smooth.items()}
caption = f"Fitted order in dx on smooth data, from {grids[0]} to {2 * grids[-1]} cells."
record.table("smooth_orders", caption, {"τ": [f"{tau:g}" for tau in stiffness]} | fitted)

# %%
record.claim(
    "Section 5",
    "The IMEX scheme is of first order, and copes with stiff relaxation.",
    test="The fitted order on smooth data is 1 ± 0.15 for τ = ∞, 0.1, 1e-8 and 0, at the time step of the transport.",
    evidence=f"Orders: {', '.join(f'{order:.2f}' for order in fitted['paper'])}.",
    verdict=verdict(np.abs(fitted["paper"] - 1).max() < 0.15),
)

# %% [markdown]
# ## Convergence in $J$
#
# We fix the grid and refine the basis. A shock makes the solution jump as a function of $\xi$, so we
# can expect first order in the number of nodes, until the grid's error takes over.

# %%
levels = range(7)
nodes = [arz.Haar(J).size for J in levels]
pairs = [(case, scheme) for case in cases for scheme in ("rusanov", "muscl")]
by_level = {f"{c}, {s}": [error_and_work(c, arz.Haar(J), cells, s)[0] for J in levels] for c, s in pairs}


# %%
def with_orders(steps: object, named: dict) -> dict:
    """Each error, with the observed order from the row above in brackets."""
    return {
        name: [
            f"{e:.2e}" + (order and f" ({order})")
            for e, order in zip(errors, orders(steps, errors), strict=True)
        ]
        for name, errors in named.items()
    }


caption = f"L1 error of the mean density (and order) against J, on {cells} cells."
record.table("convergence_in_level", caption, {"J": levels} | with_orders(1 / np.array(nodes), by_level))

# %% [markdown]
# With `rusanov` the rarefaction stalls at once. With `muscl` it gains for a few levels more, and
# stalls far lower. For the shock, `muscl` is still limited by the basis, and one more level pays.

# %%
print(f"shock, muscl, J = 7: {error_and_work('shock', arz.Haar(7), cells)[0]:.1e}")

# %% [markdown]
# ## Convergence in $\Delta x$
#
# Now the basis is fine and the grid changes. These solutions have kinks and jumps, so neither scheme
# reaches its order for smooth data.

# %%
sizes = np.array([50, 100, 200, 400, 800])
by_grid = {f"{c}, {s}": [error_and_work(c, arz.Haar(7), n, s)[0] for n in sizes] for c, s in pairs}
caption = "L1 error of the mean density (and order) against the number of cells, at J = 7."
record.table("convergence_in_dx", caption, {"cells": sizes} | with_orders(2 / sizes, by_grid))

# %% [markdown]
# ## Convergence in $\tau$
#
# How far is a run from the one with $\tau = 0$? In these cases a speed's distance from equilibrium
# decays like $e^{-t/\tau}$. By $t = 1$ it has shifted the waves in proportion to
# $\tau (1 - e^{-1/\tau})$, which is first order in $\tau$.


# %%
@cache
def relaxed(case: str, tau: float) -> np.ndarray:
    return (
        scenario(case, tau=tau).solve(basis=arz.Haar(2), cells=cells, scheme="rusanov").density.values.values
    )


taus = np.array([1, 0.3, 0.1, 0.03, 0.01])
by_tau = {case: [2 * np.abs(relaxed(case, tau) - relaxed(case, 0)).mean() for tau in taus] for case in cases}
constants = {f"{case} / τ(1 - exp(-1/τ))": by_tau[case] / (taus * -np.expm1(-1 / taus)) for case in cases}
caption = "Expected L1 distance in density (and order) from the run with τ = 0: rusanov, J = 2."
record.table(
    "convergence_in_tau",
    caption,
    {"τ": [f"{t:g}" for t in taus]} | with_orders(taus, by_tau) | constants,
)

# %%
figure, axes = drawing.panels(3, height=3.1, sharey=True)
drawing.convergence(
    axes[0], nodes, by_level, xlabel="nodes", ylabel="$L^1$ error or distance", title="(a) Basis"
)
drawing.convergence(axes[1], sizes, by_grid, xlabel="cells", title="(b) Grid", ylim=(1e-6, 5e-2))
axes[2].set_prop_cycle(color=[axes[0].lines[k].get_color() for k in (0, 2)])
drawing.convergence(axes[2], taus, by_tau, slopes=[1], xlabel=r"$\tau$", title="(c) Relaxation")
record.figure(figure, "convergence")

# %% [markdown]
# ## The printed flux fails in congestion
#
# A Lax-Friedrichs flux is safe if its viscosity is at least the fastest wave's speed. Section 5 uses
# $|\lambda_2| = |v|$, on the grounds that $|\lambda_1| \le |\lambda_2|$. But $\lambda_1 = v - \rho h'$ is
# negative in dense traffic, and outruns $v$ once $\rho h' > 2v$.

# %%
slow, fast = arz.Model().characteristic_speeds(0.7, 0.3)
print(f"at density 0.7 and speed 0.3, a state of both cases: λ1 = {slow:.1f}, λ2 = {fast:.1f}")

# %% [markdown]
# The paper's two cases survive this, as Figures 1 to 4 show. A congested case does not. The scheme
# `rusanov` differs only in using $\max(|\lambda_1|, |\lambda_2|)$, for the viscosity and so for
# the time step, which is shorter.

# %%
jam = arz.Problem.riemann(
    left=arz.State(density=stats.uniform(0.75, 0.1), speed=0.2),
    right=arz.State(density=0.95, speed=0.05),
)
options = {"basis": arz.Haar(2), "cells": cells, "times": [1]}
try:
    arz.solve(jam, scheme="paper", **options)
except arz.UnphysicalError as error:
    print(error)

# %% [markdown]
# With `strict=False` the run goes on regardless, and we can look at it.

# %%
import warnings

with warnings.catch_warnings(action="ignore", category=arz.UnphysicalWarning):
    congested = {name: arz.solve(jam, scheme=name, strict=False, **options) for name in ("paper", "rusanov")}
exact = arz.exact.quadrature(jam, time=1, cells=cells)

# %%
figure, axes = drawing.panels(2, 2, height=2.1, sharex=True)
for column, (name, run) in zip(axes.T, congested.items(), strict=True):
    for ax, field in zip(column, (run.density, run.speed), strict=True):
        arz.plots.band(field.at(time=1), probability=None, ax=ax)
        ax.plot(run.x, np.vstack(field.range()).T, color="C5", lw=0.3, zorder=1)
        ax.plot(exact.x, exact[f"{field.name}_mean"], "k--", lw=0.9, label="exact mean")
    column[0].set(title=f"Scheme {name}", xlabel="")
axes[1, 1].legend()
record.figure(figure, "congestion")

# %% [markdown]
# The paper gives no rule for the time step, and ours follows its viscosity. To be fair to it, we also try a
# step so short that it respects $\lambda_1$.

# %%
with warnings.catch_warnings(action="ignore", category=arz.UnphysicalWarning):
    congested["short"] = arz.solve(jam, scheme="paper", cfl=0.1, strict=False, **options)
own = min(float(scenario(case).solve(cells=cells).speed.range()[0].min()) for case in cases)

# %%
lowest = {name: float(run.speed.range()[0].min()) for name, run in congested.items()}
record.claim(
    "Section 5",
    "|λ1| ≤ |λ2|, so the speed alone can serve as the flux's viscosity.",
    test="The bound holds at the paper's own state (density 0.7, speed 0.3), and the scheme keeps "
    "speeds non-negative in a congested Riemann problem.",
    evidence=f"There |λ1| = {abs(slow):.1f} and |λ2| = {fast:.1f}. In congestion the printed flux reaches a "
    f"speed {below(lowest['paper'], -0.5)}, and {below(lowest['short'], -0.1)} even with a short step; with "
    f"max(|λ1|, |λ2|) the least is {lowest['rusanov']:.3f}. In the paper's own cases it stays at {own:.2f} or more.",
    verdict=verdict(abs(slow) <= fast and lowest["paper"] >= 0),
)

# %% [markdown]
# ## One more line of the scheme
#
# In the text we worked from, the update starts from the old state $\bar u^k$, and the relaxed state
# $\bar u^{(1)}$ enters only the fluxes. An IMEX step starts from $\bar u^{(1)}$, and so does the library.
# A uniform road tells the two apart: its fluxes cancel, and its speed should relax like $e^{-t/\tau}$.

# %%
system, dt = arz.GalerkinSystem(arz.Model(tau=0.5), arz.Haar(0)), 1 / 400
rho = np.array([[0.3, 0.0]])
printed = intended = system.z(rho, np.array([[0.2, 0.0]]))
for _ in range(400):
    printed = printed - dt * system.flux_differences(rho, system.relax(rho, printed, dt=dt))[1]
    _, intended = system.step(rho, intended, dx=1, dt=dt)
reached, expected = (
    [system.speed(rho, z)[0, 0] for z in (printed, intended)],
    0.7 - 0.5 * np.exp(-2),
)

# %%
record.claim(
    "Section 5",
    "The new state is the old state less the flux differences of the relaxed one, as printed in the "
    "text we worked from.",
    test="Confirmed if a uniform road then relaxes to its exact speed within 1%; qualified if it does "
    "when the update starts from the relaxed state.",
    evidence=f"From the speed 0.2, the exact one is {expected:.3f}. As printed it is {reached[0]:.3f}, and from "
    f"the relaxed state {reached[1]:.3f}. We read it as a misprint.",
    verdict=verdict(abs(reached[0] / expected - 1) < 0.01, qualified=abs(reached[1] / expected - 1) < 0.01),
    wording=True,
)

# %% [markdown]
# ## Error against cost
#
# The usual alternative is to sample: run the plain model for random inputs, and average. Quasi-Monte
# Carlo spreads the samples evenly with a scrambled Sobol sequence. All go through the same kernel here,
# so we can count cost in cell updates. Sampled errors are means over several seeds.

# %%
counts = 2 ** np.arange(2, 9)
methods = {
    "Monte Carlo": lambda n: [arz.MonteCarlo(n, seed + 100 * n) for seed in range(seeds)],
    "Sobol": lambda n: [arz.Sobol(n, seed + 100 * n) for seed in range(seeds)],
    "Haar": lambda n: [arz.Haar(int(np.log2(n)) - 1)],
}


def measure(case: str, bases: list) -> np.ndarray:
    return np.mean([error_and_work(case, basis, 200) for basis in bases], axis=0)


cost = {
    (c, name): np.array([measure(c, make(n)) for n in counts]).T
    for c in cases
    for name, make in methods.items()
}

# %%
figure, axes = drawing.panels(2, sharey=True)
for ax, case in zip(axes, cases, strict=True):
    for name in methods:
        ax.loglog(*cost[case, name][::-1], "o-", label=name)
    ax.set(xlabel="cell updates", title=case.capitalize())
axes[0].set_ylabel("$L^1$ error of the mean")
axes[0].legend()
record.figure(figure, "error_against_cost")

# %%
columns = {f"{case}, {name}": errors for (case, name), (errors, _) in cost.items()}
caption = f"L1 error of the mean density: muscl, 200 cells, {seeds} seeds for each sampled run."
record.table("error_against_cost", caption, {"nodes": counts} | columns, digits=2)

# %% [markdown]
# Monte Carlo gains a factor of two for four times the work. Haar and Sobol both put one node in each
# equal part of the range, and do far better. Haar's lead over Sobol comes from placing it at the mean.
# Where a curve levels off, it has reached the error of the grid.
# With many inputs the picture changes, since a tensor basis needs $2^{J+1}$ nodes for *each* of them.

# %% [markdown]
# ## What we found
#
# The paper's scheme is first order, and on the rarefaction the grid limits it long before the basis does.
# Its viscosity is too small for congested traffic; the larger of the two wave speeds mends that. With a
# second-order scheme and one random input, Haar reaches with a handful of nodes what Monte Carlo needs
# hundreds for.
