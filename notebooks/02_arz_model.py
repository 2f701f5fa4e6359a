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
# # 2. The ARZ model
#
# **How do waves run through traffic, when drivers do not all behave alike?**
#
# This chapter has no uncertainty yet. It introduces the model of the paper's Section 2: its two
# kinds of wave, the problem that can be solved by hand, and relaxation.

# %% tags=["parameters"]
gamma = 1.0
cells = 1000
figures = ""  # a folder for figures and tables; Snakemake sets it

# %%
import arzlib as arz
import numpy as np

from companion import Record, below, drawing, slider, table, verdict

record = Record("02_arz_model", figures)

# %% [markdown]
# ## One equation: LWR
#
# Let $\rho(t, x)$ be the density of vehicles and $v(t, x)$ their speed. No vehicle appears or
# vanishes, so
#
# $$\partial_t \rho + \partial_x (\rho v) = 0.$$

# %% [markdown]
# The simplest way to close this says that density dictates speed, $v = V_{\rm eq}(\rho)$. That is
# the model of Lighthill, Whitham and Richards (LWR). We take $V_{\rm eq} = 1 - \rho^\gamma$, in
# units where the top speed and the jam density are 1.

# %%
model, rho = arz.Model(gamma=gamma), np.linspace(0, 1, 101)
figure, (left, right) = drawing.panels(2)
speeds = {"vehicles": model.veq(rho), "waves": model.equilibrium_wave_speed(rho)}
drawing.curves(left, rho, speeds, xlabel="density", ylabel="speed")
drawing.curves(right, rho, {"flow": rho * model.veq(rho)}, xlabel="density", ylabel="flow")

# %% [markdown]
# Waves move at $\lambda_{\rm eq} = V_{\rm eq} + \rho V_{\rm eq}'$, the slope of the flow. They are
# slower than the vehicles, and past the peak of the flow they run backward. That is why a jam
# comes toward you.

# %% [markdown]
# ## Two equations: ARZ
#
# On a real road one density occurs with many speeds. Aw and Rascle, and Zhang, give each driver a
# number $w$, the speed they would drive on an empty road. Crowding takes away a *hesitation*
# $h(\rho)$, so $v = w - h(\rho)$. Drivers carry $w$ along, and adjust it over a *relaxation time*
# $\tau$:
#
# $$\partial_t w + v\, \partial_x w = \frac{V_{\rm eq}(\rho) - v}{\tau}, \qquad w = v + h(\rho).$$

# %% [markdown]
# With $z = \rho w$ both equations take conservation form, which is what gives shocks a meaning:
#
# $$\partial_t \begin{pmatrix} \rho \\ z \end{pmatrix}
# + \partial_x \begin{pmatrix} z - \rho h \\ z^2/\rho - z h \end{pmatrix}
# = \frac{1}{\tau} \begin{pmatrix} 0 \\ \rho (V_{\rm eq} - v) \end{pmatrix}.$$
#
# The eigenvalues of the flux's Jacobian are the wave speeds. The paper gives them as
# $\lambda_1 = v - \rho h'(\rho)$ and $\lambda_2 = v$. We check that on random states; a basis of
# one function turns the library's Galerkin system into the plain model.

# %%
system = arz.GalerkinSystem(model, arz.Legendre(0))
density, speed = np.random.default_rng(0).uniform(0.01, 1, (2, 1000, 1))
computed = np.sort(np.linalg.eigvals(system.jacobian(density, system.z(density, speed))))
miss = np.abs(computed - np.hstack(model.characteristic_speeds(density, speed))).max()

# %%
record.claim(
    "Section 2",
    "The ARZ model has the distinct wave speeds v - ρh' and v wherever the density is positive.",
    test="The Jacobian's eigenvalues differ, and match within 1e-9, at 1000 random states.",
    evidence=f"Largest difference from the formula: {below(miss, 1e-9)}.",
    verdict=verdict(miss < 1e-9 and np.diff(computed).min() > 0),
)

# %% [markdown]
# No wave is faster than the vehicles: drivers react to what is ahead, never to what is behind.

# %% [markdown]
# ## The Riemann problem
#
# Switch relaxation off ($\tau = \infty$), take $h = \rho^\gamma$, and let two constant states meet
# at $x = 0$. Two waves come out.
#
# 1. The drivers from the left adapt to the speed of those ahead, and keep their $w$. If they must
#    brake, this *first wave* is a shock. If they may speed up, it is a fan, or *rarefaction*.
# 2. The border between the two groups of drivers moves with them. At this *contact* the density
#    jumps and the speed does not.

# %% [markdown]
# The state between the waves therefore has $v_m = v_r$ and $h(\rho_m) = w_l - v_r$. Move the
# states and watch the waves change. Can you make either wave vanish?


# %%
def waves(rho_left: float, v_left: float, rho_right: float, v_right: float) -> object:
    return drawing.riemann_problem(model, (rho_left, v_left), (rho_right, v_right))


grid = np.arange(11) / 10
slider(waves, rho_left=(grid, 0.5), v_left=(grid, 0.7), rho_right=(grid, 0.3), v_right=(grid, 0.3))

# %% [markdown]
# If the leaders drive faster than the followers ever would, $v_r > w_l$, no middle density will
# do. A gap of empty road, a *vacuum*, opens between them.

# %%
figure = drawing.riemann_problem(model, (0.4, 0.1), (0.1, 0.9))

# %% [markdown]
# Numerical schemes tend to fail in such corners: at a vacuum, in standing traffic, at a fan that
# spans $x = 0$, and at a moving contact. Here is the library's default scheme on all four.

# %%
corners = {
    "vacuum": ((0.4, 0.1), (0.1, 0.9)),
    "standing traffic": ((0.9, 0.0), (0.1, 0.0)),
    "fan across x = 0": ((0.7, 0.3), (0.3, 0.7)),
    "moving contact": ((0.9, 0.5), (0.1, 0.5)),
}


def run(states: tuple, tau: float = np.inf) -> arz.Solution:
    left, right = (arz.State(density=rho, speed=v) for rho, v in states)
    problem = arz.Problem.riemann(left=left, right=right, model=arz.Model(gamma=gamma, tau=tau))
    return arz.solve(problem, cells=cells, times=[0.8])


def distance(solution: arz.Solution, states: tuple, tau: float) -> float:
    """From the exact density with this tau, in L1."""
    exact, _ = arz.exact.riemann(arz.Model(gamma=gamma, tau=tau), *states, (solution.x - 1) / 0.8)
    return round(float(np.abs(solution.density.mean() - exact).sum() * solution.dx), 10)


# %%
runs = {name: run(states) for name, states in corners.items()}
table({
    "case": list(runs),
    "L1 error in density": [distance(runs[name], corners[name], np.inf) for name in runs],
    "lowest speed": [float(solution.speed.mean().min()) for solution in runs.values()],
    "highest speed": [float(solution.speed.mean().max()) for solution in runs.values()],
}, digits=2)  # fmt: skip

# %% [markdown]
# Standing traffic stays standing, however sparse. Each driver has the $w$ that makes $v = 0$ at their
# spacing, and nobody ahead pulls away. The paper gives this as the reason for relaxation.

# %%
moving = [float(run(corners["standing traffic"], tau).speed.mean().max()) for tau in (np.inf, 1)]
record.claim(
    "Section 2",
    "Without relaxation, nothing sets traffic at rest in motion.",
    test="On a road that is occupied throughout and at rest, speeds stay below 1e-12, and not so with τ = 1.",
    evidence=f"Top speed without relaxation: {below(moving[0])}. With it: {moving[1]:.2f}.",
    verdict=verdict(moving[0] < 1e-12 < moving[1]),
)

# %% [markdown]
# ## Relaxation leads back to LWR
#
# A finite $\tau$ pulls every speed toward $V_{\rm eq}(\rho)$. The shorter it is, the more the
# solution looks like that of LWR. Here the standing traffic gets going.

# %%
standing = corners["standing traffic"]


def relaxed(tau: float) -> object:
    solution = run(standing, tau)
    lwr = arz.exact.riemann(arz.Model(gamma=gamma, tau=0), *standing, (solution.x - 1) / 0.8)
    figure, axes = drawing.panels(2)
    for ax, field, exact in zip(axes, (solution.density, solution.speed), lwr, strict=True):
        named = {rf"ARZ, $\tau = {tau:g}$": field.mean()[0], "exact LWR": exact}
        drawing.curves(ax, solution.x, named, xlabel="$x$", ylabel=field.name, ylim=(0, 1))
    return figure


slider(relaxed, tau=([0, 0.01, 0.03, 0.1, 0.3, 1, 3, np.inf], 0.3))

# %%
taus = [1, 0.1, 0.01, 0]
table(
    {
        "τ": [f"{tau:g}" for tau in taus],
        "L1 distance from LWR": [distance(run(standing, tau), standing, 0) for tau in taus],
    },
    2,
)

# %% [markdown]
# ## When the limit is stable
#
# ARZ passes information at speeds between $\lambda_1$ and $\lambda_2$. It can mimic LWR only if
# the LWR wave lies within that reach:
#
# $$\lambda_1 \le \lambda_{\rm eq} \le \lambda_2 \quad \text{where } v = V_{\rm eq}(\rho).$$
#
# This is the *sub-characteristic condition*. It comes down to $h' \ge -V_{\rm eq}'$: drivers must
# react to crowding at least as sharply as equilibrium demands.

# %%
figure, axes = drawing.panels(2, sharey=True)
for ax, strength in zip(axes, (1.5, 0.5), strict=True):
    drivers = arz.Model(gamma=gamma, hesitation=strength)
    slow, fast = drivers.characteristic_speeds(rho, drivers.veq(rho))
    ax.fill_between(rho, slow, fast, color="0.88")
    named = {r"$\lambda_1$": slow, r"$\lambda_2$": fast, r"$\lambda_{\rm eq}$": speeds["waves"]}
    outcome = "holds" if drivers.is_subcharacteristic(rho).all() else "fails"
    title = rf"$h = {strength} \rho^\gamma$: the condition {outcome}"
    drawing.curves(ax, rho, named, xlabel="density", ylabel="wave speed", title=title)

# %% [markdown]
# [Chapter 5](05_stability.ipynb) shows what happens on each side of this condition.

# %% [markdown]
# ## What we found
#
# ARZ has two waves: one that changes the speed and keeps $w$, and a contact that does the
# opposite. Its Riemann problem has an exact solution, which later chapters use as the truth.
# As $\tau$ shrinks, the solution tends to that of LWR.
