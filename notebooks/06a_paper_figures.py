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
# # 6a. Numerics: the paper's four figures
#
# **Do the experiments of Section 5 reproduce?**
#
# The paper solves two Riemann problems with an uncertain density on the left, first without
# relaxation (Figures 1 and 2) and then with it (Figures 3 and 4). This chapter rebuilds all four.

# %% tags=["parameters"]
cells = 2000  # each 0.001 wide
samples = 1_000_000  # of the Monte Carlo reference
figures = ""  # a folder for figures and tables; Snakemake sets it

# %%
import arzlib as arz
import numpy as np
from scipy.signal import find_peaks

from companion import Record, below, drawing, scenario, verdict

record = Record("06a_paper_figures", figures)

# %% [markdown]
# ## The scheme
#
# Each step has two stages. Relaxation can be far faster than the waves, so it is taken implicitly.
# It is linear in $\hat z$, so no iteration is needed:
#
# $$\hat z^{(1)} = \frac{\tau\, \hat z + \Delta t\; \hat\rho * (\hat V_{\rm eq} + \hat h)}{\tau + \Delta t}.$$

# %% [markdown]
# Transport is then taken explicitly, with the local Lax-Friedrichs flux between neighbouring cells,
#
# $$F(u_l, u_r) = \tfrac12 \big(f(u_l) + f(u_r)\big) + \tfrac{\alpha}{2} (u_l - u_r).$$
#
# The viscosity $\alpha$ is the largest $|v|$ on any node of the two cells. Such a mix of implicit
# and explicit stages is called IMEX. The library calls this scheme `paper`.

# %% [markdown]
# ## The two cases
#
# Both have $h = \rho$ and $V_{\rm eq} = 1 - \rho$, and run to $t = 1$ at a CFL number of 0.45. They
# are files in `data/scenarios`. This is one of them.

# %%
print(scenario("rarefaction").text)

# %% [markdown]
# We worked from a text of the paper without its pictures, so our figures follow its description, not
# its layout. That text leaves some things open, and these are our choices.
#
# - The road is $[0, 2]$, with zero-gradient ends.
# - The time step comes from the same speed as the viscosity.
# - The "confidence region" has no stated level. We draw the full range over $\xi$.
# - Figures 1 and 2 have a panel for each $J$ from 0 to 3. The text names only $J = 0$ and $J = 3$.
# - Figures 3 and 4 have $\tau = \infty, 1, 0.1, 0.01, 0$. The text names only the first and last.

# %% [markdown]
# The reference is the exact solution of [chapter 2](02_arz_model.ipynb), averaged over Monte Carlo
# samples: of ARZ without relaxation, and of LWR for $\tau = 0$.

# %%
cases = "rarefaction", "shock"
reference = {
    (case, tau): arz.exact.monte_carlo(scenario(case, tau=tau).problem, time=1, cells=cells, samples=samples)
    for case in cases
    for tau in (np.inf, 0)
}

# %% [markdown]
# A reference needs checking too. Quadrature over $\xi$ gives the same mean without sampling noise,
# and should lie within a few standard errors.

# %%
exact = {case: arz.exact.quadrature(scenario(case).problem, time=1, cells=cells) for case in cases}
for case in cases:
    sampled = reference[case, np.inf]
    gap, noise = (
        abs(sampled.density_mean - exact[case].density_mean).max(),
        sampled.density_error.max(),
    )
    print(f"{case}: largest gap {gap:.1e}, largest standard error {noise:.1e}")

# %% [markdown]
# ## Figure 1: the rarefaction
#
# Dense traffic spreads into a faster, lighter platoon. The fan opens from an uncertain density, and
# a contact runs ahead of it.

# %%
runs = {case: {J: scenario(case).solve(basis=arz.Haar(J), cells=cells) for J in range(6)} for case in cases}
figure = drawing.levels_figure(
    {J: runs["rarefaction"][J] for J in range(4)}, reference["rarefaction", np.inf]
)
record.figure(figure, "figure1_rarefaction")

# %% [markdown]
# The mean is good from the start. The range is visibly narrow at $J = 0$, and must be: the outer
# nodes hold averages over their cells, so they span only $1 - 2^{-(J+1)}$ of a uniform input.


# %%
def share_of_range(case: str, J: int) -> float:
    low, high = runs[case][J].density.range()
    return float((high - low).sum() / (exact[case].density_max - exact[case].density_min).sum())


def error(case: str, solution: arz.Solution) -> float:
    return float(abs(solution.density.mean() - exact[case].density_mean).sum() * solution.dx)


# %%
shares = share_of_range("rarefaction", 0), share_of_range("rarefaction", 3)
record.claim(
    "Figure 1",
    "The confidence region of the rarefaction is well captured already at J = 0.",
    test="Confirmed if the Galerkin range has 90% of the exact range's area; qualified if it has "
    "about 50% (at least 45%), as the level is not stated and could be that of the middle half.",
    evidence=f"It has {shares[0]:.0%} at J = 0, and {shares[1]:.0%} at J = 3.",
    verdict=verdict(shares[0] >= 0.9, qualified=shares[0] >= 0.45),
)

# %%
relative = error("rarefaction", runs["rarefaction"][3]) / float(2 * exact["rarefaction"].density_mean.mean())
record.claim(
    "Figure 1",
    "The mean of the rarefaction is well captured at J = 3.",
    test="Its relative L1 error is below 1%.",
    evidence=f"It is {relative:.2%}. The grid sets this error, and a higher J does not lower it.",
    verdict=verdict(relative < 0.01),
)

# %% [markdown]
# ## Figure 2: the shock
#
# This is the problem of [chapter 1](01_start_here.ipynb). Every outcome has a shock, each in its own
# place, so the true mean has no jump there. The Galerkin mean has one step for each node.

# %%
figure = drawing.levels_figure({J: runs["shock"][J] for J in range(4)}, reference["shock", np.inf])
record.figure(figure, "figure2_shock")


# %%
def steps(mean: object) -> int:
    """Rises that stand out from the slope around them, upstream of the contact."""
    rise = np.diff(mean.sel(x=slice(0, 1.2)).values.ravel())
    return len(find_peaks(rise, prominence=0.25 * rise.max())[0])


counted = [steps(runs["shock"][J].density.mean()) for J in range(4)]
steepest = float(exact["shock"].density_mean.diff("x").max())

# %%
record.claim(
    "Figure 2",
    "The exact mean of the shock is smooth, and the Galerkin mean approximates it by steps.",
    test="The exact mean rises by under 0.01 a cell; the Galerkin mean has 2^(J+1) steps.",
    evidence=f"The exact mean rises by at most {steepest:.4f}. Steps for J = 0 to 3: "
    f"{', '.join(map(str, counted))}.",
    verdict=verdict(steepest < 0.01 and counted == [2, 4, 8, 16]),
)

# %% [markdown]
# ## The errors
#
# The scheme `rusanov` differs from `paper` only in a safer viscosity, which
# [the next chapter](06b_accuracy_and_cost.ipynb) explains.

# %%
columns = {"J": range(6)}
for case in cases:
    columns[f"{case}, paper"] = [error(case, runs[case][J]) for J in range(6)]
    safer = [scenario(case).solve(basis=arz.Haar(J), cells=cells, scheme="rusanov") for J in range(6)]
    columns[f"{case}, rusanov"] = [error(case, solution) for solution in safer]
record.table("errors", f"L1 error of the mean density at t = 1: {cells} cells, no relaxation.", columns)

# %% [markdown]
# For the shock, each level about halves the error. For the rarefaction it even rises a little, and then
# stalls. The first-order smearing in $x$ dominates, and a coarse basis happens to offset some of it.

# %% [markdown]
# ## Figures 3 and 4: relaxation
#
# Now $J = 2$, and $\tau$ shrinks. The left speed is the same for every density, so most outcomes start
# out of equilibrium, and ARZ and LWR have different ranges. The grey range should move from the one
# to the other.

# %%
taus = np.inf, 1, 0.1, 0.01, 0
relaxed = {
    c: {tau: scenario(c, tau=tau).solve(basis=arz.Haar(2), cells=cells) for tau in taus} for c in cases
}
for number, case in zip((3, 4), cases, strict=True):
    figure = drawing.relaxation_figure(relaxed[case], reference[case, np.inf], reference[case, 0])
    record.figure(figure, f"figure{number}_{case}_relaxation")


# %%
def from_lwr(case: str, tau: float) -> float:
    """The expected L1 distance from the exact LWR density on the same nodes."""
    run = relaxed[case][tau]
    left, right = run.inputs["left_density"], scenario(case).problem.initial[1].density
    lwr, _ = arz.exact.riemann(arz.Model(tau=0), (left, 0), (right, 0), run.x[:, None] - 1)
    return 2 * np.abs(run.density.values.values[0] - lwr).mean()


# %%
for number, case in zip((3, 4), cases, strict=True):
    gaps = [from_lwr(case, tau) for tau in taus]
    record.claim(
        f"Figure {number}",
        f"In the {case} case, the solution tends to that of LWR as τ → 0.",
        test="The expected L1 distance from exact LWR falls with every step of τ = ∞, 1, 0.1, 0.01, "
        "and at τ = 0 is under a tenth of the first.",
        evidence=f"The distances are {', '.join(f'{gap:.1e}' for gap in gaps)}; the last is the grid's error.",
        verdict=verdict((np.diff(gaps[:-1]) < 0).all() and gaps[-1] < gaps[0] / 10),
    )

# %% [markdown]
# ## A note on the initial modes
#
# The paper does not say how it gets the initial $\hat z$. We project density and speed, and then form
# $\hat z = \hat\rho * (\hat v + \hat h)$. Projecting $z = \rho (v + \rho)$ directly looks just as natural,
# but it changes a speed that the problem gives as certain.

# %%
haar, density = arz.Haar(0), scenario("shock").problem.inputs["left_density"]
system, rho = arz.GalerkinSystem(arz.Model(), haar), haar.project(density)
values = density.quantile((np.arange(1000) + 0.5) / 1000)
starts = haar.project(values * (0.7 + values)), system.z(rho, np.array([0.7, 0]))
direct, ours = (np.abs(haar.to_nodes(system.speed(rho, z)) - 0.7).max() for z in starts)

# %%
record.claim(
    "Section 5",
    "The initial speed is certain; only the density on the left is random.",
    test="Initial modes can be chosen so that the speed is the same on all nodes, within 1e-12, at J = 0.",
    evidence=f"With z formed by the Galerkin product it is off by {below(ours)}. Projecting z instead "
    f"would change it by {below(direct)}.",
    verdict=verdict(ours < 1e-12),
)

# %% [markdown]
# ## What we found
#
# All four figures show the behaviour that the paper describes: a good mean for the
# rarefaction, a staircase for the shock, and LWR in the limit. One caution concerns the band: a Haar
# range is too narrow by construction, by half at $J = 0$.
