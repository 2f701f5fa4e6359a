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
# # 3. Haar chaos and the Galerkin product
#
# **How does one compute with an uncertain number, and why does the choice of basis matter?**
#
# The paper's Section 3 replaces each uncertain quantity by a short list of coefficients. Adding
# such lists is easy. The whole difficulty is in multiplying them.

# %% tags=["parameters"]
level = 2
figures = ""  # a folder for figures and tables; Snakemake sets it

# %%
import arzlib as arz
import numpy as np
from scipy import stats

from companion import Record, below, drawing, scenario, slider, table, verdict

record = Record("03_haar_chaos", figures)
rng = np.random.default_rng(3)

# %% [markdown]
# ## A random number is a function
#
# Let $\xi$ be uniform on $[0, 1]$. Any random number is a function $u(\xi)$: take its quantile
# function. Expand that in orthonormal functions, of which the first is $\phi_0 = 1$:
#
# $$u(\xi) \approx \sum_{k=0}^{K} \hat u_k\, \phi_k(\xi), \qquad
# \hat u_k = \langle u, \phi_k \rangle = \int_0^1 u\, \phi_k \,\mathrm{d}\xi.$$
#
# This is a *polynomial chaos* expansion, a name that is kept when the $\phi_k$ are only piecewise
# polynomials. The $\hat u_k$ are its *modes*. The mean is $\hat u_0$, and the variance is the sum
# of the other modes' squares.

# %% [markdown]
# The paper takes Haar wavelets: a constant, one step, and ever narrower copies of that step. Level
# $J$ has $K + 1 = 2^{J+1}$ functions.

# %%
haar, xi = arz.Haar(level), (np.arange(1024) + 0.5) / 1024
figure, axes = drawing.panels(4, 2, height=1.3, sharex=True, sharey=True)
for k, (ax, phi) in enumerate(zip(axes.flat, arz.Haar(2).evaluate(xi).T, strict=True)):
    ax.plot(xi, phi)
    ax.set(title=rf"$\phi_{k}$", xlabel=r"$\xi$" if k > 3 else "")

# %% [markdown]
# Together they span the functions that are constant on $K + 1$ equal cells. Projecting a random
# number on them replaces it by its average over each cell.

# %%
law = stats.beta(2, 5)


def projection(J: int) -> object:
    basis, (figure, (left, right)) = arz.Haar(J), drawing.panels(2)
    modes = basis.project(law)
    named = {"expansion": basis.evaluate(xi) @ modes, "exact": law.ppf(xi)}
    drawing.curves(left, xi, named, xlabel=r"$\xi$", ylabel="$u$")
    right.stem(modes, basefmt="k")
    right.set(xlabel="$k$", ylabel=r"mode $\hat u_k$")
    return figure


slider(projection, J=(range(6), level))

# %%
expansions = [arz.Haar(J).project(law) for J in range(0, 8, 2)]
table({
    "J": [0, 2, 4, 6, "exact"],
    "mean": [modes[0] for modes in expansions] + [law.mean()],
    "standard deviation": [np.linalg.norm(modes[1:]) for modes in expansions] + [law.std()],
}, digits=4)  # fmt: skip

# %% [markdown]
# The mean is right at every level. The spread starts too small, since averaging hides what happens
# inside a cell.

# %% [markdown]
# ## Multiplying
#
# The product of two expansions need not lie in the span of the basis, so we project it back. That
# is the *Galerkin product*:
#
# $$\hat a * \hat b = \mathcal{P}(\hat a)\, \hat b, \qquad
# \mathcal{P}(\hat a) = \sum_k \hat a_k \mathcal{M}_k, \qquad
# (\mathcal{M}_k)_{ij} = \langle \phi_k, \phi_i \phi_j \rangle.$$

# %% [markdown]
# The matrices $\mathcal{M}_k$ are computed once. Below are the first few, for Haar and for Legendre
# polynomials, the usual basis for a uniform $\xi$.

# %%
legendre = arz.Legendre(haar.size - 1)
figure, axes = drawing.panels(4, 2, height=1.7)
for row, basis in zip(axes, (haar, legendre), strict=True):
    name = type(basis).__name__
    drawing.matrices(row, {rf"{name} $\mathcal{{M}}_{k}$": basis.M[k] for k in range(4)})

# %% [markdown]
# Dividing by $\hat a$ means solving with $\mathcal{P}(\hat a)$. The model divides by the density,
# so this matrix had better be invertible. It is, as long as the expansion is positive.

# %%
lowest = {}
for basis in (haar, legendre):
    modes = rng.normal(size=(500, basis.size))
    modes[:, 0] += 0.01 - (modes @ basis.evaluate(np.r_[0, xi, 1]).T).min(axis=1)  # minimum 0.01
    lowest[type(basis).__name__] = np.linalg.eigvalsh(basis.P(modes)).min()

# %%
record.claim(
    "Section 3.2",
    "P(ρ) is positive definite if the expansion of ρ is positive.",
    test="The least eigenvalue is positive for 500 random expansions with the minimum 0.01.",
    evidence=", ".join(f"{name}: {value:.3f}" for name, value in lowest.items()) + ".",
    verdict=verdict(min(lowest.values()) > 0),
)

# %% [markdown]
# Such a quotient is not the projection of the true one, but should approach it as the basis grows. We try
# the two that the model needs, $z/\rho$ and $z^2/\rho$.


# %%
def quotient_error(basis: object) -> float:
    rho, z = stats.uniform(0.2, 0.6), stats.beta(2, 2)
    w = np.linalg.solve(basis.P(basis.project(rho)), basis.project(z))
    found = basis.evaluate(xi) @ np.transpose([w, basis.product(basis.project(z), w)])
    return np.sqrt(np.mean((found.T - z.ppf(xi) ** [[1], [2]] / rho.ppf(xi)) ** 2))


falls = np.array(
    [[quotient_error(b) for b in (arz.Haar(J), arz.Legendre(2 ** (J + 1) - 1))] for J in (0, 2, 4)]
)

# %%
record.claim(
    "Section 3.2",
    "The Galerkin forms of z/ρ and z²/ρ converge as K grows.",
    test="Their L2 error at least halves from K = 1 to 7, and again from 7 to 31.",
    evidence=" ".join(
        f"{name}: {', '.join(f'{error:.1e}' for error in errors)}."
        for name, errors in zip(("Haar", "Legendre"), falls.T, strict=True)
    ),
    verdict=verdict((falls[1:] < falls[:-1] / 2).all()),
)

# %% [markdown]
# ## Three properties
#
# The paper's theory rests on three properties of a basis.
#
# - **(A1)** All $\mathcal{M}_k$ commute.
# - **(A2)** One orthogonal $V$ diagonalizes every $\mathcal{P}(\hat a) = V \mathcal{D}(\hat a) V^T$.
# - **(A3)** All $\mathcal{P}(\hat a)$ commute.

# %% [markdown]
# They should hold or fail together, and with them a rule we take for granted with numbers:
# $(\hat a * \hat b) * \hat c = \hat a * (\hat b * \hat c)$. We measure the defect in each.


# %%
def defects(basis: object) -> list[float]:
    a, b, c = rng.normal(size=(3, basis.size))
    P, V = basis.P, np.linalg.eigh(basis.P(a))[1]
    others = (
        np.triu(V.T @ P(b) @ V, 1),
        P(a) @ P(b) - P(b) @ P(a),
        P(P(a) @ b) @ c - P(a) @ P(b) @ c,
    )
    return [basis.commutator_norm(), *(np.abs(defect).max() for defect in others)]


# %%
bases = [haar, arz.GradedHaar(2, tail=0.01), arz.Multiwavelet(2), *map(arz.Legendre, (1, 2, 7))]
found = np.array([defects(basis) for basis in bases])
columns = zip(["(A1)", "(A2)", "(A3)", "associativity"], found.T, strict=True)
table({"basis": [repr(b) for b in bases]} | {k: [below(d, 1e-9) for d in v] for k, v in columns})

# %%
holds = found < 1e-9
record.claim(
    "Section 3.3",
    "The Haar basis has (A1)-(A3), which are equivalent and make the Galerkin product associative.",
    test="The four defects are below 1e-9 for Haar, and vanish together for every basis.",
    evidence=f"Of {len(bases)} bases, {holds.all(axis=1).sum()} have all four properties and "
    f"{(~holds).all(axis=1).sum()} have none.",
    verdict=verdict(holds[0].all() and (holds == holds[:, :1]).all()),
)

# %% [markdown]
# ## Why Haar has them
#
# The product of two step functions on the same cells is again such a step function. Nothing is
# lost by projecting, so the Galerkin product *is* the ordinary product, cell by cell.

# %% [markdown]
# That also names $V$ and $\mathcal{D}$. Column $i$ of $V$ is the basis evaluated on cell $i$,
# divided by $\sqrt{K+1}$. The eigenvalues $\mathcal{D}(\hat a)$ are the values of the expansion on
# the cells. We call the cells *nodes*.

# %%
a = haar.project(law)
V = haar.evaluate(haar.nodes).T / np.sqrt(haar.size)
figure, axes = drawing.panels(3, height=2.2)
drawing.matrices(
    axes,
    {r"$\mathcal{P}(\hat a)$": haar.P(a), "$V$": V, r"$V^T \mathcal{P} V$": V.T @ haar.P(a) @ V},
)
print("eigenvalues:    ", np.diag(V.T @ haar.P(a) @ V).round(3))
print("values on nodes:", (haar.evaluate(haar.nodes) @ a).round(3))

# %% [markdown]
# ## The system decouples
#
# The *stochastic Galerkin system* is the ARZ model with modes for $\rho$ and $z$, and the Galerkin
# product for every product:
#
# $$\partial_t \hat\rho + \partial_x (\hat\rho * \hat v) = 0, \qquad
# \partial_t \hat z + \partial_x (\hat z * \hat v) = \frac{1}{\tau}\, \hat\rho * (\hat V_{\rm eq} - \hat v),
# \qquad \hat v = \mathcal{P}^{-1}(\hat\rho)\, \hat z - \hat h(\hat\rho).$$
#
# In modes, its $2(K+1)$ equations are all coupled. On the nodes every product acts node by node,
# so they fall apart into $K + 1$ copies of the plain ARZ model. The Jacobian shows it.

# %%
system = arz.GalerkinSystem(arz.Model(), haar)
jacobian = system.jacobian(a, system.z(a, 0.7 * np.eye(haar.size)[0]))
frame = np.kron(np.eye(2), V)[:, np.arange(2 * haar.size).reshape(2, -1).T.ravel()]  # node by node
figure, axes = drawing.panels(2)
drawing.matrices(axes, {"In modes": jacobian, "On the nodes": frame.T @ jacobian @ frame})

# %% [markdown]
# The library has both views. `GalerkinSystem` follows the paper matrix by matrix, and `solve` works
# on nodes. With the paper's scheme, the nodes share only the time step and the numerical
# viscosity. The two should agree to round-off.

# %%
problem = scenario("shock", tau=0.1).problem
fast = arz.solve(problem, basis=haar, cells=200, times=[0, 1], scheme="paper")
rho, v = fast.density.modes().values, fast.speed.modes().values
system = arz.GalerkinSystem(problem.model, haar)
dense, _ = system.evolve(rho[0], system.z(rho[0], v[0]), dx=fast.dx, time=1, scheme="paper")
gap = np.abs(dense - rho[1]).max()
print(f"after {fast.steps // haar.size} steps, the modes differ by {below(gap)}")

# %% [markdown]
# On the nodes, the work is one plain cell update for each node, cell and step.

# %%
sizes = np.array([arz.Haar(J).size for J in (2, 4, 6, 8)])
work = [
    arz.solve(problem, basis=arz.Haar(J), cells=200, times=[1], scheme="paper").steps for J in (2, 4, 6, 8)
]
exponent = np.polyfit(np.log(sizes), np.log(work), 1)[0]
cheaper = exponent < 1.8 and gap < 1e-12

# %%
record.claim(
    "Section 5",
    "The cost of the scheme grows like K².",
    test="Confirmed if that growth is needed; qualified if the result of the paper's matrix form, whose "
    "products do cost K², can be had within 1e-12 for work that grows more slowly.",
    evidence=f"On nodes the cell updates grow like K^{exponent:.2f}, and the result differs by {below(gap)}. "
    "The system is K + 1 deterministic ones, so the method can be cheaper than stated.",
    verdict=verdict(not cheaper, qualified=cheaper),
)

# %% [markdown]
# This places the method. It is derived as an *intrusive* one, with new equations for the modes. Yet
# with Haar it is a close relative of *stratified collocation*: cut the range of $\xi$ into equal
# parts, run the plain model once in each, and average. The difference is that each run starts from
# the mean over its part, where collocation takes the value at one point.

# %% [markdown]
# ## What we found
#
# Haar expansions multiply like ordinary numbers, because they are step functions. That gives
# (A1)-(A3), and it splits the Galerkin system into one ARZ model for each node. The same holds for
# unequal cells and for piecewise linear multiwavelets, and fails for Legendre polynomials from
# degree 2 on.
