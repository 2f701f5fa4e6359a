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
# # 5. Stability
#
# **Does a small disturbance die out, or does it grow into a jam?**
#
# For a short relaxation time, ARZ is LWR plus a small correction. The paper's Section 4 finds that
# correction for the Galerkin system. It turns out to be a diffusion, and the sign of its coefficient
# decides our question.

# %% tags=["parameters"]
level = 1  # J: the Haar basis has 2^(J+1) functions
cells = 400
figures = ""  # a folder for figures and tables; Snakemake sets it

# %% jupyter={"source_hidden": true}
# Set-up
import warnings
from collections.abc import Callable
from functools import cache

import arzroad
import numpy as np
from arzlib import GalerkinSystem, Haar, Model, ResolutionWarning, StabilityWarning, imex, stability
from scipy import optimize, signal, stats

from companion import RHO, Page, curves, orders, panels
from companion.claims import stability as claims
from companion.drawing import stability as draw

page = Page("05_stability", figures)
for category in (StabilityWarning, ResolutionWarning):
    warnings.simplefilter("ignore", category)  # unstable models and few modes are the subject here

# %% [markdown]
# ## A phantom jam
#
# Sugiyama and others (2008) put 22 cars on a ring of 230 m, and asked the drivers to keep a steady speed.
# Soon there was a jam, with no bottleneck and no accident. ARZ can do the same. We take the hesitation
# $0.4 \sqrt{\rho / (1 - \rho)}$, and an equilibrium flow that rises and falls along two nearly straight
# lines, and we start from a faint ripple.
#
# These runs take tens of thousands of steps, so we use the compiled solver of `arzroad`, which
# [chapter 7](07_your_own_road.ipynb) introduces. The first time, it needs about ten seconds to compile.
# Try other densities: in light traffic and in very dense traffic, no jam forms.

# %%
jam_model = Model(
    hesitation=0.4, hesitation_law="singular", h_exponent=0.5, equilibrium_law="triangular", tau=0.4
)
ring = arzroad.Road(length=1, boundary="ring")


@cache
def phantom(density: float) -> arzroad.Solution:
    ripple = arzroad.State(density=lambda x: density + 0.005 * np.sin(2 * np.pi * x))
    problem = arzroad.Problem(road=ring, initial=ripple, model=jam_model)
    return arzroad.solve(problem, cells=cells, times=np.linspace(0, 24, 241))


page.slider(
    lambda density: draw.ring_road(phantom(density)),
    """The speed on a ring over time, with the path of one vehicle. In unstable traffic the ripple grows into a band of
    slow traffic, which the vehicle crosses on every lap.""",
    density=([0.15, 0.3, 0.5, 0.75], 0.5),
)

# %% [markdown]
# ## The Chapman-Enskog expansion
#
# What decides whether the ripple grows? If $\tau$ is small, the speed is close to equilibrium, and we can
# ask for the next term:
#
# $$v = V_{\rm eq}(\rho) + \tau v^{(1)} + O(\tau^2). \tag{5.1}$$
#
# We put this into (2.5), which was $w_t + v w_x = (V_{\rm eq} - v)/\tau$. The right side becomes
# $-v^{(1)}$. On the left we have $w = V_{\rm eq}(\rho) + h(\rho)$ to leading order, so the chain rule gives
#
# $$-v^{(1)} = (V_{\rm eq}' + h')\,(\rho_t + V_{\rm eq}\, \rho_x). \tag{5.2}$$
#
# To the same order the LWR equation (2.3) holds, $\rho_t + (V_{\rm eq} + \rho V_{\rm eq}')\, \rho_x = 0$.
# The last bracket is therefore $-\rho V_{\rm eq}'\, \rho_x$, and
#
# $$v^{(1)} = \rho V_{\rm eq}'\, (V_{\rm eq}' + h')\, \rho_x. \tag{5.3}$$
#
# So drivers react to the *slope* of the density as well as to its value. If we put this speed into the
# continuity equation, it becomes an advection-diffusion equation, which the paper states at the end of its
# Section 2:
#
# $$\begin{aligned} \rho_t + (\rho V_{\rm eq})_x &= \tau\, (\mu\, \rho_x)_x, \\
# \mu &= -\rho^2 V_{\rm eq}'\, (V_{\rm eq}' + h'). \end{aligned} \tag{DI}$$
#
# Since $V_{\rm eq}' < 0$, we have $\mu \ge 0$ if and only if $h' \ge -V_{\rm eq}'$. That is the
# sub-characteristic condition (SC) of chapter 2 (Chen, Levermore and Liu 1994). Where it holds, drivers
# slow down ahead of denser traffic, and bumps flatten out. Where it fails, the diffusion runs backward, and
# bumps grow.

# %% [markdown]
# ## The same in modes
#
# We start from the form (N) of [chapter 4](04_hyperbolicity.ipynb), and take the same steps with matrices.
# As before, $P_\rho$ stands for $\mathcal{P}(\hat\rho)$, and $\hat V_{\rm eq}'$ for the Jacobian of
# $\hat V_{\rm eq}$. With (A1), the matrix $\mathcal{P}(\hat V_{\rm eq})$ commutes with
# $\hat V_{\rm eq}' + \hat h'$, so (5.2) carries over:
#
# $$-\hat v^{(1)} = (\hat V_{\rm eq}' + \hat h')\,(\hat\rho_t + \hat V_{\rm eq} * \hat\rho_x). \tag{5.4}$$
#
# By the LWR equation in modes, which the paper calls the *equilibrium model*, the last bracket is
# $-P_\rho \hat V_{\rm eq}' \hat\rho_x$. One more factor $P_\rho$ comes in when we put the speed into the
# flux $\hat\rho * \hat v$. The result is
#
# $$\begin{aligned} \hat\rho_t + (\hat\rho * \hat V_{\rm eq})_x &= \tau\, (\hat\mu\, \hat\rho_x)_x, \\
# \hat\mu &= -P_\rho^2\, \hat V_{\rm eq}' (\hat V_{\rm eq}' + \hat h'). \end{aligned} \tag{5.5}$$
#
# > **Theorem 4.1.** Let the basis have (A1), let its matrix $V$ also diagonalize $\hat h'$ and
# > $\hat V_{\rm eq}'$, and let $\hat V_{\rm eq}'$ be negative definite. To first order in $\tau$, the modes
# > obey (5.5). That equation is dissipative exactly when every node meets (SC).
#
# *Dissipative* means that $\hat\mu$ has no negative eigenvalue. The factors of $\hat\mu$ have the same
# eigenvectors, so its eigenvalues are the values of $\mu$ on the nodes, and the theorem's last sentence
# follows.
#
# For $V_{\rm eq} = 1 - \rho$ and $h = c\rho$ we have $\hat V_{\rm eq}' = -I$ and $\hat h' = cI$, and so
# $\hat\mu = (c - 1) P_\rho^2$. This matrix is not diagonal, which means that a slope in one mode makes
# other modes diffuse. Here is its top corner, for $c = 4$.

# %%
haar = Haar(level)
system = GalerkinSystem(Model(hesitation=4, tau=0.02), haar)
uncertain = stats.uniform(0.45, 0.1)
print(system.mu(haar.project(uncertain))[:4, :4].round(3) + 0)

# %% [markdown]
# ## Testing the theorem
#
# We want to see an effect of the size $\tau^2$, so the grid's own error must be far smaller than that. We
# therefore solve ARZ with a scheme of third order, which [chapter 6c](06c_change_the_method.ipynb)
# explains. The scheme works with averages over cells, and we convert between those and the values at the
# cells' centres.


# %%
def on_a_ring(model: Model, density: Callable, times: tuple, cells: int) -> np.ndarray:
    """rho and z on the ring [0, 2], from a start in equilibrium, as (time, 2, cell, node)."""

    def excess(u: np.ndarray) -> np.ndarray:  # of a cell's average over the value at its centre
        return (np.roll(u, 1, axis=-2) - 2 * u + np.roll(u, -1, axis=-2)) / 24

    rho = density((np.arange(cells)[:, None] + 0.5) * 2 / cells)
    u = imex.conserved(model, rho, model.veq(rho))
    method = imex.Method(reconstruction=imex.weno5, tableau=imex.SSP3)
    states = imex.evolve(model, u + excess(u), dx=2 / cells, times=times, method=method, boundary=imex.ring)
    return states - excess(states)


# %% [markdown]
# Let us put a bump on the uncertain density, and solve three equations for its modes: ARZ, LWR, and (5.5).
# The last is solved with the matrix $\hat\mu$, by a Fourier method that shares no code with the scheme.


# %%
def bump(x: np.ndarray) -> np.ndarray:
    return haar.node_values(uncertain) + 0.03 * np.exp(-(((x - 1) / 0.12) ** 2))


start, by_arz = haar.to_modes(on_a_ring(system.model, bump, (0, 1), cells=128)[:, 0])
(by_lwr,) = haar.to_modes(on_a_ring(Model(tau=0), bump, (1,), cells=128)[:, 0])
by_theorem = stability.advection_diffusion(system, start, length=2, time=1)
modes = {"at the start": start, "LWR": by_lwr, "ARZ": by_arz, "advection-diffusion": by_theorem}
page.show(
    draw.diffusing_modes((np.arange(128) + 0.5) / 64, modes),
    """Two modes of a bump at t = 1. Under LWR it keeps most of its height. Under ARZ it spreads out, and the
    advection-diffusion equation of Theorem 4.1 lies on top of that curve.""",
    save="diffusion",
)

# %% [markdown]
# If the theorem is right, ARZ differs from LWR by $O(\tau)$, but from (5.5) by only $O(\tau^2)$. We measure
# both distances for a sine wave, with $c = 2$.

# %%
base, taus = 0.3 + 0.3 * haar.nodes, [0.04, 0.02, 0.01, 0.005]


@cache
def wave(model: Model, height: float, times: tuple, cells: int = cells) -> np.ndarray:
    return on_a_ring(model, lambda x: base + height * np.sin(np.pi * x), times, cells)


@cache
def distance(tau: float, kind: type = GalerkinSystem, diffusing: bool = True) -> float:
    """Between the modes of ARZ and those of (5.5), or of LWR, at t = 0.5."""
    model = Model(hesitation=2, tau=tau)
    start, end = signal.resample(haar.to_modes(wave(model, 0.1, (0, 0.5))[:, 0]), 100, axis=1)
    limit = stability.advection_diffusion(
        kind(model if diffusing else Model(tau=0), haar), start, length=2, time=0.5
    )
    return 2 * np.linalg.norm(end - limit, axis=1).mean()


distances = {
    "from LWR": [distance(tau, diffusing=False) for tau in taus],
    "from advection-diffusion": [distance(tau, GalerkinSystem) for tau in taus],
}
caption = "Distance of the ARZ modes from two approximations (and order)."
page.table({"τ": [f"{tau:g}" for tau in taus]} | orders(taus, distances), caption, save="chapman_enskog")

# %% [markdown]
# The theorem also predicts rates. For a small wave $e^{ikx}$ on a uniform density the coefficients are
# constant, and the diffusion term is $-\tau \mu k^2$ times the wave. So the wave's height changes like
#
# $$e^{-\tau \mu k^2 t}. \tag{5.6}$$
#
# We measure that rate on each node, as $c$ goes from the unstable side to the stable one. We do so only
# briefly, because in an unstable model short waves soon grow out of the round-off errors.


# %%
def rates(c: float, tau: float = 0.02) -> tuple:
    """Measured, and predicted."""
    model = Model(hesitation=c, tau=tau)
    early, late = abs(np.fft.rfft(wave(model, 1e-5, (0.2, 0.4), cells=100)[:, 0], axis=1)[:, 1])
    return np.log(late / early) / 0.2, -tau * model.mu(base) * np.pi**2


strengths = [0.6, 0.8, 1, 1.5, 2]
page.show(
    draw.theorem(taus, distances, strengths, np.array([rates(c) for c in strengths])),
    """Theorem 4.1 by experiment. (a) The distance of ARZ from LWR is of first order in τ, and that from the
    advection-diffusion equation of second order. (b) Measured growth rates of a small wave lie on the predicted lines.""",
    save="stability",
)

# %%
page.claim(claims.diffusion, taus, distance)
page.claim(claims.dissipative, haar)
page.claim(claims.printed_correction, wave)

# %% [markdown]
# ## The paper's model sits on the border
#
# Corollary 4.2 offers a family of models that always meets the condition. It has a power law for
# $V_{\rm eq}$, and
#
# $$h = V_{\rm eq}(0) - V_{\rm eq}. \tag{5.7}$$
#
# This family is our library's default, and the paper's experiments use it. In it $h' = -V_{\rm eq}'$, so
# that $\mu = 0$. It is the point $c = 1$ in panel (b), where all the lines cross. The paper's experiments
# can therefore show the limit $\tau \to 0$, but they cannot show the diffusion.

# %%
page.claim(claims.corollary, haar)

# %% [markdown]
# ## The shape of a jam
#
# The rest of this chapter goes beyond the paper. Backward diffusion only starts a jam. The jam ends up as a
# *jamiton*, which is a shock with a smooth recovery ahead of it, travelling at a fixed speed $s$. Seibold,
# Flynn, Kasimov and Rosales (2013) construct it exactly, as follows.
#
# Let everything depend on $x - st$ alone. Vehicles then pass through the wave at a constant rate
# $q = \rho (v - s)$, so that $v = s + q/\rho$ and $w = s + q/\rho + h(\rho)$. Equation (2.5) becomes
# $(v - s)\, w_x = (V_{\rm eq} - v)/\tau$, and we solve it for the slope of the density:
#
# $$\rho_x = \frac{\rho^2\, (\rho V_{\rm eq} - q - s\rho)}{\tau\, q\, (\rho^2 h' - q)}. \tag{5.8}$$
#
# The denominator vanishes where $\lambda_1 = s$, which is called a *sonic point*. Characteristics run into
# the shock, so $\lambda_1$ is above $s$ on its left and below $s$ on its right. On its way round the ring,
# the smooth part must therefore pass a sonic point, and it can do so only if the numerator vanishes there
# too. The sonic density $\rho_*$ thus fixes both constants:
#
# $$q = \rho_*^2\, h'(\rho_*), \qquad s = V_{\rm eq}(\rho_*) - q/\rho_*. \tag{5.9}$$
#
# The shock joins two densities that have the same $w$, as in chapter 2. That leaves two numbers free,
# $\rho_*$ and the height of the shock, and they are settled by the ring's length and by the number of
# vehicles on it.

# %%
jamiton, run = stability.jamiton(jam_model, density=0.5, length=1), phantom(0.5)
print(
    f"the jam moves at {jamiton.speed:.3f}, and the density jumps from {jamiton.density[-1]:.2f} to {jamiton.density[0]:.2f}"
)


def growing_jam(time: float) -> object:
    rho = run.density.mean().sel(time=time, method="nearest").values
    rho = np.roll(rho, cells // 4 - np.argmax(rho - np.roll(rho, 1)))  # brings the steepest rise to x = 0.25
    exact = np.interp((run.x - 0.25) % 1, jamiton.x, jamiton.density)
    figure, ax = panels(1)
    named = {"computed, from a ripple": rho, "exact jamiton": exact}
    curves(ax, run.x, named, xlabel="position, with the shock moved to 0.25", ylabel=RHO, ylim=(0, 1))
    return figure


page.slider(
    growing_jam,
    "The ripple steepens into a shock, and settles on the exact jamiton.",
    time=([0, 1, 1.5, 2, 2.5, 3, 4, 24], 2),
)

# %%
page.show(
    growing_jam(24),
    "The jam that has grown from a faint ripple by t = 24, and the exact travelling wave of the same ring.",
    save="jamiton",
)

# %% [markdown]
# A longer ring has room for several jamitons. The shortest waves grow fastest, so the number that form then
# depends on the grid. That is why `solve` warns of an unstable model; the set-up of this chapter has turned
# that warning off.

# %% [markdown]
# ## How likely is a jam?
#
# Our jam model has $\mu < 0$ in a window of densities. If the density is uncertain, a jam has a
# probability, and the theorem predicts it with no simulation at all. Here $\tau$ is not small, so the rate
# (5.6) is not accurate. Its sign, however, is right for every $\tau$ and every wavelength.

# %%
law = stats.beta(2, 3, scale=0.9)
window = [optimize.brentq(jam_model.mu, *bracket) for bracket in ((0.05, 0.4), (0.4, 0.95))]
print(
    f"unstable from {window[0]:.2f} to {window[1]:.2f}, which has the probability {np.diff(law.cdf(window))[0]:.2f}"
)

# %% [markdown]
# To check this, we solve the Galerkin system, and add up the weights of the nodes on which the ripple has
# grown.

# %%
ripple = arzroad.State(density=lambda x, mean: mean + 0.002 * np.sin(2 * np.pi * x))
problem = arzroad.Problem(road=ring, initial=ripple, model=jam_model, random={"mean": law})
solution = arzroad.solve(problem, basis=Haar(6), cells=200, times=[2, 6])
(early, late), density = solution.density.values.std("x").values, solution.inputs["mean"]
print(f"the ripple grows with the probability {solution.weights[late > early].sum():.2f}")
page.show(
    draw.unstable_window(density, jam_model.mu(density), late / early, window),
    """(a) The diffusion coefficient is negative in the shaded window of densities. (b) A simulated ripple grows on the
    nodes inside that window, and decays on those to either side.""",
    save="instability",
)

# %% [markdown]
# ## What we found
#
# To first order in $\tau$, the Galerkin system is LWR with a matrix of diffusion, whose eigenvalues are the
# values of $\mu$ on the nodes. That matrix predicts the rates of decay and of growth. Where $\mu < 0$ a
# ripple becomes a jamiton, and if the density is uncertain, the sub-characteristic condition tells us the
# probability of a jam.

# %% [markdown]
# ## Exercises
#
# **1.** For $V_{\rm eq} = 1 - \rho$ and $h = \rho^2$, which densities are unstable?

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 1
# By (DI), mu = rho^2 (2 rho - 1), which is negative below 1/2. In this model it is light traffic that jams.
page.answer(Model(h_exponent=2).mu(np.array([0.4, 0.5, 0.6])).round(3) + 0)

# %% [markdown]
# **2.** At $J = 0$ with $c = 2$, write out $\hat\mu$ for $\hat\rho = (0.5, 0.1)$, and find its eigenvalues.

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 2
# It is P^2, which has 0.5^2 + 0.1^2 on the diagonal and 2 * 0.5 * 0.1 beside it.
# Its eigenvalues 0.26 +- 0.1 are the squares of the nodes' densities, 0.6 and 0.4.
page.answer(GalerkinSystem(Model(hesitation=2), Haar(0)).mu(np.array([0.5, 0.1])).round(3))

# %% [markdown]
# **3.** For $\mu < 0$, the rate $-\tau \mu k^2$ has no bound as $k$ grows. Is unstable ARZ therefore
# ill-posed, like the Legendre system of chapter 4? The function `stability.dispersion` gives the exact
# rate. Try $h = c\rho$ with $c = 1/2$, $\tau = 0.1$ and $\rho = 0.4$.

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 3
# No. The expansion holds only for waves that are much longer than tau times the wave speeds. ARZ is
# hyperbolic and its source has no derivatives, so the true rate levels off, here at (1/c - 1) / tau = 10.
unstable, k = Model(hesitation=0.5, tau=0.1), np.array([1, 10, 100, 1000])
exact, expansion = stability.dispersion(unstable, 0.4, k).real, -0.1 * unstable.mu(0.4) * k**2
page.answer(f"exact:     {exact.round(3).tolist()}\nexpansion: {expansion.round(3).tolist()}")

# %% [markdown]
# ## References
#
# - Chen, G.-Q., Levermore, C. D. and Liu, T.-P. (1994). Hyperbolic conservation laws with stiff relaxation terms and entropy. *Comm. Pure Appl. Math.* 47, 787-830. [doi:10.1002/cpa.3160470602](https://doi.org/10.1002/cpa.3160470602)
# - Gerster, S., Herty, M. and Iacomini, E. (2021). Stability analysis of a hyperbolic stochastic Galerkin formulation for the Aw-Rascle-Zhang model with relaxation. *Math. Biosci. Eng.* 18, 4372-4389. [doi:10.3934/mbe.2021220](https://doi.org/10.3934/mbe.2021220)
# - Seibold, B., Flynn, M. R., Kasimov, A. R. and Rosales, R. R. (2013). Constructing set-valued fundamental diagrams from jamiton solutions in second order traffic models. *Netw. Heterog. Media* 8, 745-772. [doi:10.3934/nhm.2013.8.745](https://doi.org/10.3934/nhm.2013.8.745)
# - Sugiyama, Y. and others (2008). Traffic jams without bottlenecks: experimental evidence for the physical mechanism of the formation of a jam. *New J. Phys.* 10, 033001. [doi:10.1088/1367-2630/10/3/033001](https://doi.org/10.1088/1367-2630/10/3/033001)
