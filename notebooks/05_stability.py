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
# # 5. Stability
#
# **Does a small disturbance die out, or grow into a jam?**
#
# For a short relaxation time, ARZ is LWR plus a small correction. The paper's Theorem 4.1 finds that
# correction for the Galerkin system: it is a diffusion, and its sign decides the question.

# %% tags=["parameters"]
cells = 800
level = 1
figures = ""  # a folder for figures and tables; Snakemake sets it

# %%
import arzlib as arz
import numpy as np
from scipy import stats
from scipy.optimize import brentq

from companion import Record, below, drawing, orders, slider, verdict

record = Record("05_stability", figures)
haar, rng = arz.Haar(level), np.random.default_rng(5)

# %% [markdown]
# ## The Chapman-Enskog expansion
#
# If $\tau$ is small, the speed is close to equilibrium: $v = V_{\rm eq}(\rho) + \tau v^{(1)} + O(\tau^2)$.
# Put this into the equation for $w = v + h$. To leading order,
#
# $$-v^{(1)} = (V_{\rm eq}' + h')\,(\partial_t \rho + V_{\rm eq}\, \partial_x \rho).$$

# %% [markdown]
# To the same order LWR holds, and says that the last bracket is $-\rho V_{\rm eq}'\, \partial_x \rho$. So
#
# $$v^{(1)} = \rho V_{\rm eq}'\, (V_{\rm eq}' + h')\, \partial_x \rho,$$
#
# and the conservation of vehicles becomes an advection-diffusion equation:
#
# $$\partial_t \rho + \partial_x (\rho V_{\rm eq}) = \tau\, \partial_x (\mu\, \partial_x \rho), \qquad
# \mu = -\rho^2 V_{\rm eq}'\, (V_{\rm eq}' + h').$$

# %% [markdown]
# > **Theorem 4.1**, in short. Assume (A1)-(A3), $V_{\rm eq}' < 0$, and that $V$ also diagonalizes the
# > Jacobians of $\hat h$ and $\hat V_{\rm eq}$. Then the Galerkin system has the same correction, with the
# > matrix $\hat\mu = V \operatorname{diag}(\mu \text{ on the nodes})\, V^T$. It is dissipative if and
# > only if the sub-characteristic condition holds on every node.
#
# `tests/test_chapman_enskog.py` repeats the derivation in computer algebra, for arbitrary $h$ and
# $V_{\rm eq}$ and for a Galerkin system. Here we test it by experiment, on a ring road with a wave
# on an uncertain base density.


# %%
def ring(model: arz.Model, height: float) -> arz.Problem:
    return arz.Problem(
        road=arz.Road(length=2, boundary="ring"),
        initial=arz.State(density=lambda x, base: base + height * np.sin(np.pi * x)),
        model=model,
        random={"base": stats.uniform(0.3, 0.3)},
    )


# %% [markdown]
# ## The correction is right to second order
#
# We take $h = 2\rho$ and $V_{\rm eq} = 1 - \rho$, so that $\mu = \rho^2$. If the theorem is right,
# ARZ differs from LWR by $O(\tau)$, and from the advection-diffusion equation by only $O(\tau^2)$.
# The latter two are solved by a spectral method that shares no code with the ARZ solver.


# %%
def distances(tau: float) -> list[float]:
    """From LWR and from advection-diffusion: the expected L1 distance in density."""
    run = arz.solve(ring(arz.Model(hesitation=2, tau=tau), 0.1), basis=haar, cells=4000, times=[0, 0.5])
    start, end = run.density.values.values[:, ::40].transpose(0, 2, 1)
    models = arz.Model(hesitation=2, tau=0), arz.Model(hesitation=2, tau=tau)
    limits = [
        [arz.stability.advection_diffusion(m, rho, length=2, time=0.5) for rho in start] for m in models
    ]
    return 2 * np.abs(end - limits).mean(axis=(1, 2))


taus = [0.04, 0.02, 0.01, 0.005]
from_lwr, from_diffusion = np.transpose([distances(tau) for tau in taus])

# %%
record.table("chapman_enskog", "Expected L1 distance of the ARZ density from its two approximations.", {
    "τ": [f"{tau:g}" for tau in taus],
    "from LWR": from_lwr, "order": orders(taus, from_lwr),
    "from advection-diffusion": from_diffusion, "order ": orders(taus, from_diffusion),
}, digits=2)  # fmt: skip

# %%
order = np.polyfit(np.log(taus), np.log(from_diffusion), 1)[0]
record.claim(
    "Theorem 4.1",
    "The first-order correction to the equilibrium model is a diffusion with the matrix μ.",
    test="On smooth data, the distance between ARZ and that equation has order 2 ± 0.2 in τ.",
    evidence=f"Fitted order {order:.2f}. Without the diffusion term it is "
    f"{np.polyfit(np.log(taus), np.log(from_lwr), 1)[0]:.2f}.",
    verdict=verdict(abs(order - 2) < 0.2),
)

# %% [markdown]
# In the text we worked from, the proof's last expression for $v^{(1)}$ lacks the factor
# $\partial_x \rho$ and has the opposite sign. We can read $v^{(1)}$ off a simulation and see.

# %%
model = arz.Model(hesitation=2, tau=0.002)
run = arz.solve(ring(model, 0.1), basis=haar, cells=cells, times=[0.3])
rho, v = run.density.values.values[0], run.speed.values.values[0]
measured, printed = (
    (v - model.veq(rho)) / model.tau,
    -rho * model.dveq(rho) * (model.dveq(rho) + model.dh(rho)),
)
slope = (np.roll(rho, -1, axis=0) - np.roll(rho, 1, axis=0)) / (2 * run.dx)
off = [
    np.abs(guess - measured).mean() / np.abs(measured).mean()
    for guess in (printed, printed * slope, -printed * slope)
]

# %%
record.claim(
    "Proof of Theorem 4.1",
    "v⁽¹⁾ = -(Veq' + h') ρ Veq', as printed in the text we worked from.",
    test="Confirmed if it is within 5% of the simulated (v - Veq)/τ; qualified if it is once "
    "multiplied by -∂ρ/∂x.",
    evidence=f"Off by {off[0]:.0%} as printed, {off[1]:.0%} times ∂ρ/∂x, and {off[2]:.1%} times -∂ρ/∂x. "
    "A misprint: the theorem's μ has the right sign.",
    verdict=verdict(off[0] < 0.05, qualified=off[2] < 0.05),
    wording=True,
)

# %% [markdown]
# ## Decay and growth
#
# A diffusion $\tau\mu$ damps a small wave $e^{ikx}$ at the rate $\tau \mu k^2$. If $\mu$ is
# negative, the wave grows at that rate. With $h = c\rho$ we get $\mu = (c - 1)\rho^2$, so $c$ takes us
# from one side to the other. We measure the rate on each node, and only briefly: on the unstable side
# short waves grow far faster than long ones, and soon rise out of the round-off.


# %%
def rates(c: float, tau: float = 0.02) -> tuple[np.ndarray, np.ndarray]:
    """Measured, and -tau mu k^2."""
    model = arz.Model(hesitation=c, tau=tau)
    run = arz.solve(ring(model, 1e-5), basis=haar, cells=cells, times=[0.2, 0.4])
    early, late = np.abs(np.fft.rfft(run.density.values.values, axis=1)[:, 1])
    return np.log(late / early) / 0.2, -tau * model.mu(run.inputs["base"]) * np.pi**2


strengths = np.array([0.6, 0.8, 1, 1.5, 2])
measured, predicted = np.stack([rates(c) for c in strengths], axis=1)

# %%
figure, (left, right) = drawing.panels(2)
drawing.convergence(
    left, taus, {"from LWR": from_lwr, "from advection-diffusion": from_diffusion}, slopes=[1, 2],
    xlabel=r"$\tau$", ylabel="expected $L^1$ distance", title="(a) Distance of ARZ", ylim=(1e-7, None),
)  # fmt: skip
right.axhline(0, color="0.7", lw=0.6)
right.plot(strengths, predicted, "k--", lw=0.8, label=[r"$-\tau\mu k^2$"] + [None] * (haar.size - 1))
right.plot(strengths, measured, "o", color="C0", label=["measured"] + [None] * (haar.size - 1))
right.set(xlabel=r"$c$ in $h = c\rho$", ylabel="growth rate", title="(b) A small wave, node by node")
right.legend()
record.figure(figure, "stability")

# %% [markdown]
# The "if and only if" can also be tested on the matrices. We draw states of a model whose condition
# holds at some densities and fails at others, and compare $\hat\mu$ with the wave speeds.

# %%
system = arz.GalerkinSystem(arz.Model(h_exponent=2), haar)
rho = haar.to_modes(rng.uniform(0.4, 0.95, (2000, haar.size)))
slow, fast = system.eigenvalues(rho, system.z(rho, system.veq(rho)))
wave = np.diagonal(haar.V.T @ system.equilibrium_jacobian(rho) @ haar.V, axis1=1, axis2=2)
holds = ((slow <= wave) & (wave <= fast)).all(axis=1)
dissipative = np.linalg.eigvalsh(system.mu(rho)).min(axis=1) >= 0

# %%
gap = np.abs(wave - system.model.equilibrium_wave_speed(system.D(rho))).max()
record.claim(
    "Section 4",
    "The equilibrium model has the wave speeds Veq + ρ Veq' of the nodes, none above Veq.",
    test="Its Jacobian, diagonalized by V, matches that formula within 1e-9 at 2000 random states.",
    evidence=f"Largest difference: {below(gap, 1e-9)}. Least margin to Veq: {(fast - wave).min():.2f}.",
    verdict=verdict(gap < 1e-9 and (wave <= fast).all()),
)

# %%
rate_error = np.abs(measured[strengths != 1] / predicted[strengths != 1] - 1).max()
record.claim(
    "Theorem 4.1",
    "The correction is dissipative if and only if the sub-characteristic condition holds.",
    test="μ is positive semidefinite at exactly those random states that meet the condition, and "
    "simulated waves decay or grow at the rate τμk² within 3%.",
    evidence=f"They agree at {(holds == dissipative).sum()} of {holds.size} states, of which "
    f"{holds.sum()} meet the condition. Rates are within {rate_error:.1%}.",
    verdict=verdict((holds == dissipative).all() and rate_error < 0.03),
)

# %% [markdown]
# ## The Corollary sits on the border
#
# Corollary 4.2 offers a family that always meets the condition: a power law for $V_{\rm eq}$, and
# $h = V_{\rm eq}(0) - V_{\rm eq}$. It is the library's default, and the paper's experiments use it.

# %%
family = [arz.GalerkinSystem(arz.Model(gamma=gamma, v_max=1.3), haar) for gamma in (0.5, 1, 2, 3)]
met = all(system.model.is_subcharacteristic(system.D(rho)).all() for system in family)
largest_mu = max(np.abs(system.mu(rho)).max() for system in family)
record.claim(
    "Corollary 4.2",
    "The power-law family with h = Veq(0) - Veq meets the sub-characteristic condition.",
    test="It holds on every node of 2000 random states, for γ = 0.5, 1, 2, 3.",
    evidence=f"It {'holds everywhere' if met else 'fails somewhere'}. The largest entry of μ, which is 0 "
    f"where it holds with equality, is {below(largest_mu)}.",
    verdict=verdict(met),
)

# %% [markdown]
# There $h' = -V_{\rm eq}'$, so $\mu = 0$. In panel (b) above, that is the point $c = 1$ where all
# lines cross. The family is stable, but it cannot show the diffusion at work.

# %%
neutral, damped = np.abs(measured[strengths == 1]).max(), np.abs(measured[strengths == 2]).max()
record.claim(
    "Section 5.2",
    "The experiments examine the dissipativity of Theorem 4.1.",
    test="Confirmed if a small wave decays in the experiments' model at 1% or more of the rate for "
    "h = 2ρ; qualified if the model meets the condition but shows no decay.",
    evidence=f"Its rate is {below(neutral, 1e-5)}, against {damped:.2g}. With μ = 0, the experiments "
    "show the limit τ → 0 but not the diffusion term.",
    verdict=verdict(neutral > 0.01 * damped, qualified=met),
)

# %% [markdown]
# A detail of notation: the Corollary writes $V_{\rm eq} = \frac{v_{\max}}{\rho_{\max}} (\rho_{\max} - \rho^\gamma)$.
# The library writes $v_{\max} (1 - (\rho/\rho_{\max})^\gamma)$, so that traffic stops at $\rho_{\max}$.

# %%
stop, densities = brentq(lambda rho: (4 - rho**2) / 4, 0, 10), np.linspace(0, 2, 50)
renamed = np.abs(arz.Model(gamma=2, rho_max=stop).veq(densities) - (4 - densities**2) / 4).max()
record.claim(
    "Corollary 4.2",
    "The name ρ_max suggests the density at which traffic stops; the text asks only that it be positive.",
    test="Confirmed if Veq vanishes there for γ = 2 and ρ_max = 4; qualified if renaming the "
    "constant gives the same family.",
    evidence=f"Veq vanishes at {stop:.3g}, which is ρ_max^(1/γ). The renamed form differs by {below(renamed, 1e-9)}.",
    verdict=verdict(abs(stop - 4) < 1e-9, qualified=renamed < 1e-9),
    wording=True,
)

# %% [markdown]
# ## The unstable side: stop-and-go waves
#
# Where the condition fails, a disturbance grows until it is a travelling shock with a slow
# recovery behind it, a *jamiton*. It needs no bottleneck and no accident. Studies of jamitons use a
# hesitation that is infinite at the jam density, and a nearly triangular flow; both are built in.


# %%
def jam_ring(density: object, tau: float = 0.05) -> arz.Problem:
    laws = {"hesitation_law": "singular", "h_exponent": 0.5, "equilibrium_law": "triangular"}
    return arz.Problem(
        road=arz.Road(length=1, boundary="ring"),
        initial=arz.State(density=lambda x, mean: mean + 0.002 * np.sin(2 * np.pi * x)),
        model=arz.Model(hesitation=0.4, tau=tau, **laws),
        random={"mean": density},
    )


# %%
def stop_and_go(density: float, tau: float) -> object:
    run = arz.solve(
        jam_ring([density], tau), basis=arz.MonteCarlo(1), cells=300, times=np.linspace(0, 15, 200)
    )
    figure, (left, right) = drawing.panels(2)
    arz.plots.space_time(run.speed.mean(), label="speed", ax=left, cmap="RdYlBu", vmin=0, vmax=1)
    named = {"density": run.density.mean()[-1], "speed": run.speed.mean()[-1]}
    drawing.curves(
        right,
        run.x,
        named,
        xlabel="position",
        ylabel="density, speed",
        ylim=(0, 1),
        title="At the end",
    )
    return figure


slider(stop_and_go, density=(np.arange(1, 9) / 10, 0.4), tau=([0.02, 0.05, 0.1, 0.2], 0.05))

# %% [markdown]
# ## How likely is a jam?
#
# This model is unstable in a window of densities. If the density is uncertain, instability has a
# probability, and the sub-characteristic condition predicts it with no simulation at all.

# %%
law = stats.beta(4, 10)
model = jam_ring(law).model
window = [brentq(model.mu, *bracket) for bracket in ((0.05, 0.4), (0.4, 0.95))]
print(f"unstable from {window[0]:.3f} to {window[1]:.3f}: probability {np.diff(law.cdf(window))[0]:.3f}")

# %% [markdown]
# We check by solving the Galerkin system, and counting the nodes on which the wave has grown.

# %%
run = arz.solve(jam_ring(law), basis=arz.Haar(5), cells=400, times=[0.5, 5])
early, late = run.density.values.std("x").values
print(f"the wave grows with probability {run.weights[late > early].sum():.3f}")

# %%
figure, (left, right) = drawing.panels(2, sharex=True)
grid = np.linspace(0.01, 0.8, 200)
drawing.curves(left, grid, {"μ": model.mu(grid)}, xlabel="density", ylabel=r"$\mu$", title="(a) Predicted")
right.semilogy(run.inputs["mean"], late / early, "o", ms=2.5)
right.set(xlabel="density", ylabel="growth of the wave", title="(b) Simulated, one dot a node")
for ax, neutral in ((left, 0), (right, 1)):
    ax.axvspan(*window, color="C1", alpha=0.15, lw=0)
    ax.axhline(neutral, color="0.5", lw=0.6)
record.figure(figure, "instability")

# %% [markdown]
# ## What we found
#
# Theorem 4.1 and its Corollary hold. The diffusion term explains the distance from LWR up to
# $O(\tau^2)$, and predicts the rates of decay and of growth. The Corollary's family has $\mu = 0$,
# so seeing the diffusion takes a different hesitation. Where $\mu < 0$, stop-and-go waves form, and
# an uncertain density turns the condition into a probability of a jam.
