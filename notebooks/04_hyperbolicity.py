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
# # 4. Hyperbolicity
#
# **Is the Galerkin system still a wave equation?**
#
# A system $\partial_t u + A\, \partial_x u = 0$ is *hyperbolic* if $A$ has real eigenvalues and a
# full set of eigenvectors. An eigenvalue $a + ib$ makes the wave $e^{ikx}$ grow like $e^{|bk|t}$:
# the shorter the faster, without bound, so that refining a grid makes things worse. The ARZ model
# is hyperbolic. Its Galerkin system need not be, and the paper's Theorem 3.1 says when it is.

# %% tags=["parameters"]
level = 2
states = 2000  # random states in each test
seed = 4
figures = ""  # a folder for figures and tables; Snakemake sets it

# %%
import arzlib as arz
import numpy as np

from companion import Record, below, drawing, verdict

record = Record("04_hyperbolicity", figures)
rng = np.random.default_rng(seed)

# %% [markdown]
# ## The theorem
#
# > **Theorem 3.1**, in short. Let the basis have (A1)-(A3), and let the same $V$ diagonalize the
# > Jacobian of $\hat h$, with positive eigenvalues $\mathcal{D}_{h'}$. For a positive density, the
# > Galerkin system then has the real
# > wave speeds $\mathcal{D}(\hat v) - \mathcal{D}_{h'} \mathcal{D}(\hat\rho)$ and
# > $\mathcal{D}(\hat v)$, and a full set of eigenvectors. For smooth solutions, its conservative
# > and non-conservative forms are equivalent.
#
# After [chapter 3](03_haar_chaos.ipynb) we can read this as: the wave speeds are $\lambda_1$ and
# $\lambda_2$ of each node.

# %% [markdown]
# To test it we draw states with an independent density and speed on each node, build the full
# Jacobian, and hand it to a general eigenvalue solver that knows nothing of the structure.

# %%
haar = arz.Haar(level)
rho, v = haar.to_modes(rng.uniform(0.05, 1, (2, states, haar.size)))
systems = {gamma: arz.GalerkinSystem(arz.Model(gamma=gamma, tau=0.5), haar) for gamma in (1, 1.5, 2)}


# %%
def spectrum(system: arz.GalerkinSystem) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    z = system.z(rho, v)
    values, vectors = np.linalg.eig(system.jacobian(rho, z))
    return np.sort(values), np.sort(np.hstack(system.eigenvalues(rho, z))), np.linalg.cond(vectors)


computed, formula, condition = map(np.array, zip(*map(spectrum, systems.values()), strict=True))
miss = np.abs(computed - formula).max()

# %%
record.claim(
    "Theorem 3.1",
    "With (A1)-(A3), the wave speeds are real and given by the stated formula.",
    test=f"Computed eigenvalues match it within 1e-9 at {states} random states, for γ = 1, 1.5, 2.",
    evidence=f"Largest difference, imaginary parts included: {below(miss, 1e-9)}.",
    verdict=verdict(miss < 1e-9),
)

# %% [markdown]
# That test leans on the paper's formulas for the Jacobian: a general one, and a shorter one that uses (A1).
# We check both against differences of the flux.


# %%
def jacobian_errors(system: arz.GalerkinSystem) -> list[float]:
    u, steps = np.r_[rho[0], system.z(rho[0], v[0])], 1e-6 * np.eye(2 * haar.size)
    ahead, behind = (np.hstack(system.flux(*np.hsplit(u + step, 2))) for step in (steps, -steps))
    formulas = system.jacobian, system.jacobian_a1
    return [np.abs(formula(*np.split(u, 2)) - (ahead - behind).T / 2e-6).max() for formula in formulas]


worst = np.max([jacobian_errors(system) for system in systems.values()])

# %%
record.claim(
    "Sections 3.2 and 3.3",
    "The two printed Jacobians, and the rules of differentiation behind them, are those of the flux.",
    test="With Haar, both match central differences within 1e-6, for γ = 1, 1.5, 2.",
    evidence=f"Largest difference: {below(worst, 1e-6)}.",
    verdict=verdict(worst < 1e-6),
)

# %% [markdown]
# ## Eigenvectors
#
# The eigenvectors are complete if the matrix that holds them has a finite condition number. On one
# node they are $(1, w)$ and $(1, w + \rho h')$, which become parallel as the density vanishes. So
# the condition number should grow like $1 / (\rho h')$ at the emptiest node.

# %%
figure, (left, right) = drawing.panels(2)
left.plot(formula[0, :40].ravel(), computed[0, :40].real.ravel(), ".", ms=2)
left.set(
    xlabel="formula of Theorem 3.1",
    ylabel="computed eigenvalue",
    title=r"(a) Spectrum, $\gamma = 1$",
)
for gamma, numbers in zip(systems, condition, strict=True):
    lag = gamma * haar.to_nodes(rho).min(axis=1) ** gamma
    right.loglog(lag, numbers, ".", ms=1.5, label=rf"$\gamma = {gamma}$", rasterized=True)
right.set(xlabel=r"least $\rho h'$ over the nodes", ylabel="condition number", title="(b) Eigenvectors")
right.legend(markerscale=5)
record.figure(figure, "spectrum")

# %%
record.claim(
    "Theorem 3.1",
    "With (A1)-(A3), the Jacobian has a full set of eigenvectors.",
    test="Their matrix has a condition number below 1e8 at all those states (densities from 0.05).",
    evidence=f"Largest condition number: {condition.max():.1e}. It grows toward vacuum, which the "
    "paper excludes.",
    verdict=verdict(condition.max() < 1e8),
)

# %% [markdown]
# ## The two forms
#
# The conservative form (C) evolves $\hat\rho$ and $\hat z$; numerical schemes need it for shocks.
# The non-conservative form (N) evolves $\hat\rho$ and $\hat v + \hat h$; the analysis uses it. At a
# point of a smooth solution, both must give the same $\partial_t \hat z$.


# %%
def disagreement(system: arz.GalerkinSystem, rho: np.ndarray, v: np.ndarray) -> float:
    P, (rho_x, v_x) = system.basis.P, rng.normal(size=(2, *rho.shape))

    def change_of_z(d_rho: np.ndarray, d_v: np.ndarray) -> np.ndarray:  # the product rule
        by_rho = P(v + system.h(rho)) + P(rho) @ system.dh(rho)
        return (by_rho @ d_rho[..., None] + P(rho) @ d_v[..., None])[..., 0]

    _, by_c = system.conservative_rates(rho, system.z(rho, v), rho_x, change_of_z(rho_x, v_x))
    by_n = change_of_z(*system.nonconservative_rates(rho, v, rho_x, v_x))
    return np.abs(by_c - by_n).max()


# %% [markdown]
# For contrast we also draw states in Legendre polynomials of degree 2. We keep only those whose
# density and speed are positive for every $\xi$, so that none can be dismissed as unphysical.

# %%
legendre = arz.GalerkinSystem(arz.Model(tau=0.5), arz.Legendre(2))
phi = legendre.basis.evaluate(np.linspace(0, 1, 401))
drawn = rng.uniform([0.1, -0.2, -0.2], [0.9, 0.2, 0.2], (2, 5 * states, 3)).round(2)
poly_rho, poly_v = drawn[:, (drawn @ phi.T).min(axis=(0, 2)) > 0.01]

# %%
with_haar = max(disagreement(system, rho, v) for system in systems.values())
with_legendre = disagreement(legendre, poly_rho, poly_v)
record.claim(
    "Theorem 3.1",
    "With (A1)-(A3), the forms (C) and (N) are equivalent for smooth solutions.",
    test="They give the same time derivative within 1e-9, for random states and gradients.",
    evidence=f"Largest difference with Haar: {below(with_haar, 1e-9)}. With Legendre: "
    f"{with_legendre:.2g}, so the hypothesis is needed.",
    verdict=verdict(with_haar < 1e-9),
)

# %% [markdown]
# One line of the proof, in the text we worked from, has $\mathcal{P}^{-1}(\hat z)$ in the flux
# where the lines before it have $\mathcal{P}^{-1}(\hat\rho)$. We try both against the flux
# $\hat z * \hat v$ that the proof arrives at.

# %%
system, z = systems[1], systems[1].z(rho[0], v[0])
flux_with = {
    name: haar.P(z) @ (np.linalg.solve(haar.P(inverted), z) - system.h(rho[0]))
    for name, inverted in (("z", z), ("ρ", rho[0]))
}
off = {name: np.abs(flux - haar.product(z, v[0])).max() for name, flux in flux_with.items()}

# %%
record.claim(
    "Proof of Theorem 3.1",
    "The flux of z is P(z) P⁻¹(z) z - z * h, as printed in the text we worked from.",
    test="Confirmed if it equals z * v within 1e-9; qualified if it does with P⁻¹(ρ).",
    evidence=f"Off by {below(off['z'], 1e-9)} as printed, and by {below(off['ρ'], 1e-9)} with "
    "P⁻¹(ρ). A misprint, which leaves the theorem untouched.",
    verdict=verdict(off["z"] < 1e-9, qualified=off["ρ"] < 1e-9),
    wording=True,
)

# %% [markdown]
# ## Without (A1), hyperbolicity is lost
#
# For a general basis, Section 3.2 says only that the eigenvalues are not known to be real. Our
# Legendre states can settle that. We look for the largest imaginary part among them.


# %%
def imaginary(jacobian: object, rho: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.linalg.eigvals(jacobian(rho, legendre.z(rho, v))).imag.max(axis=-1)


growth = imaginary(legendre.jacobian, poly_rho, poly_v)
bad_rho, bad_v = poly_rho[growth.argmax()], poly_v[growth.argmax()]
print("density modes:", bad_rho, " speed modes:", bad_v)
print(np.sort(np.linalg.eigvals(legendre.jacobian(bad_rho, legendre.z(bad_rho, bad_v)))).round(4))

# %% [markdown]
# This is no isolated point. We keep that density and mean speed, and vary the other two modes of
# the speed over all values that keep it positive.

# %%
first, second = np.meshgrid(*2 * [np.linspace(-0.6, 0.6, 201)])
speeds = np.stack([np.full_like(first, bad_v[0]), first, second], axis=-1)
lost = imaginary(legendre.jacobian, np.broadcast_to(bad_rho, speeds.shape), speeds)
lost = np.ma.masked_where((speeds @ phi.T).min(axis=-1) <= 0, lost)

# %%
figure, (left, right) = drawing.panels(2, height=2.9)
named = {"density": phi @ bad_rho, "speed": phi @ bad_v}
drawing.curves(
    left,
    np.linspace(0, 1, 401),
    named,
    xlabel=r"$\xi$",
    ylabel="density, speed",
    ylim=(0, None),
    title="(a) A counterexample",
)
colours = drawing.plt.get_cmap("YlOrRd").with_extremes(under="0.85")
mesh = right.pcolormesh(first, second, lost, cmap=colours, vmin=1e-6, rasterized=True)
figure.colorbar(mesh, label="largest imaginary part")
right.plot(*bad_v[1:], "k*", ms=8)
right.set(xlabel=r"$\hat v_1$", ylabel=r"$\hat v_2$", title="(b) Grey is hyperbolic")
record.figure(figure, "legendre_counterexample")

# %% [markdown]
# The star is the state on the left; in the white region the speed would be negative for some $\xi$.

# %%
record.claim(
    "Section 3.2",
    "For a general basis, real eigenvalues cannot be taken for granted.",
    test="A seeded search finds positive Legendre states (K = 2) with imaginary parts above 1e-6.",
    evidence=f"{(growth > 1e-6).mean():.0%} of {growth.size} states have them, up to {growth.max():.2f}. "
    "Hyperbolicity is really lost, which is more than the paper asserts.",
    verdict=verdict(growth.max() > 1e-6),
)

# %% [markdown]
# ## The semi-intrusive system
#
# Section 3.1 first considers a more obvious approach: put the expansions into the exact flux, and
# project the result by quadrature. It sets this aside as not hyperbolic. We test it in both bases.
# Its speed is $z(\xi)/\rho(\xi) - h$, so we keep only the states for which that is positive too.

# %%
density = poly_rho @ phi.T
physical = (legendre.z(poly_rho, poly_v) @ phi.T / density - density).min(axis=1) > 0
semi = imaginary(legendre.semi_intrusive_jacobian, poly_rho[physical], poly_v[physical])
z = system.z(rho, v)
same = np.abs(system.semi_intrusive_jacobian(rho, z) - system.jacobian(rho, z)).max()

# %%
record.claim(
    "Section 3.1",
    "The semi-intrusive system need not be hyperbolic.",
    test="The same search finds imaginary parts above 1e-6.",
    evidence=f"With Legendre, {(semi > 1e-6).mean():.0%} of the states have them, up to {semi.max():.2f}. "
    f"With Haar, its Jacobian differs from the intrusive one by {below(same, 1e-9)}.",
    verdict=verdict(semi.max() > 1e-6),
)

# %% [markdown]
# With Haar the two systems are one and the same, since any function of a step function is a step
# function. So it is the basis that secures hyperbolicity, rather than the way of projecting.

# %% [markdown]
# ## What we found
#
# Theorem 3.1 holds in all three parts: real wave speeds, complete eigenvectors, and equivalent
# forms. Its hypothesis is no technicality. With Legendre polynomials of degree 2, ordinary states
# with positive density and speed have complex wave speeds.
