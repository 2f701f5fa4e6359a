"""Hesitations and equilibrium speeds in the kernels: their closed forms, shortcuts and tables."""

import math

import numpy as np
import pytest
from cases import l1, last, riemann, ring, smooth_ring
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq

import arzroad as arz
from arzlib.model import EQUILIBRIUM_LAWS
from arzroad.schemes import shapes
from arzroad.schemes.jit.compiler import call_compiled
from arzroad.schemes.jit.vectors import WIDTH, row

JAMITON = {"hesitation_law": "singular", "h_exponent": 0.5, "equilibrium_law": "triangular"}


@pytest.mark.parametrize("scheme", ["muscl", "rusanov"])
@pytest.mark.parametrize("tau", [np.inf, 0.1, 0])
@pytest.mark.parametrize("gamma", [0.5, 2])
def test_own_functions_reproduce_the_built_in_power_law(gamma, tau, scheme):
    own = {
        "hesitation_law": lambda r: 3 + r**gamma,
        "equilibrium_law": lambda r: 1 - math.pow(r, gamma),
    }
    shared = {"tau": tau, "rho_max": 0.9, "v_max": 1.2, "hesitation": 1.5}
    built_in, tabulated = (
        arz.solve(smooth_ring(**shared, **laws), cells=200, times=[0.3], scheme=scheme)
        for laws in ({"gamma": gamma}, own)
    )
    assert_allclose(last(tabulated), last(built_in), atol=2e-6)
    assert_allclose(last(tabulated, "speed"), last(built_in, "speed"), atol=2e-6)


def invert(exponents, h, known_r, out):
    for i in range(len(h)):
        shape, r = shapes.Raised(row(exponents, 0, WIDTH)[0]), row(known_r, 0, WIDTH)[i]
        known = shapes.Known(r, 2 * shapes.value(shape, r), 2.0)
        found, doubt = shapes.inverse_near(shape, row(h, 0, WIDTH)[i], known)
        row(out[0], 0, WIDTH)[i], row(out[1], 0, WIDTH)[i] = found, doubt


def test_a_density_from_a_point_nearby_is_right_or_else_a_lower_bound():
    random, gamma = np.random.default_rng(0), np.geomspace(0.1, 8, WIDTH)
    known_r = random.random((4000, WIDTH)) ** 3
    spread = 10 ** random.uniform(-3, 0.5, (4000, 1))
    r = known_r * np.exp(spread * random.normal(size=known_r.shape))
    call_compiled(invert, "a test", gamma, 2 * r**gamma, known_r, out := np.empty((2, *r.shape)))
    found, is_bound = out[0], out[1] > 0
    assert 0.2 < is_bound.mean() < 0.8
    assert_allclose(found[~is_bound], r[~is_bound], rtol=1e-12)
    assert (found[is_bound] <= r[is_bound]).all()


@pytest.mark.parametrize("tau", [np.inf, 0.1])
@pytest.mark.parametrize("states", [((0.2, 0.7), (0.7, 0.1)), ((0.8, 0.1), (0, 0.5))], ids=str)
def test_a_general_power_does_not_drift_from_the_exact_root(states, tau):
    """A thousand steps, most of which take h from the step before."""
    general, root = (
        arz.solve(riemann(*states, gamma=gamma, tau=tau), cells=1000, times=[1.5], cfl=0.7)
        for gamma in (np.nextafter(0.5, 1), 0.5)
    )
    assert_allclose(last(general), last(root), atol=1e-10)


@pytest.mark.parametrize("tau", [np.inf, 0.1])
def test_the_singular_hesitations_closed_form_is_its_table(tau):
    shared = {"tau": tau, "hesitation": 2, "equilibrium_law": "triangular"}
    closed, tabulated = (
        arz.solve(
            riemann((0.3, 0.9), (0.8, 0), hesitation_law="singular", h_exponent=power, **shared),
            cells=100,
            times=[0.3],
        )
        for power in (1, np.nextafter(1, 2))
    )
    assert 0 < np.abs(last(closed) - last(tabulated)).max() < 5e-6


def test_own_functions_handle_vacuum():
    run = arz.solve(riemann((0.4, 0.1), (0.1, 0.9), hesitation_law=np.sqrt), cells=800, times=[0.5])
    truth, _ = arz.exact.riemann(arz.Model(gamma=0.5), (0.4, 0.1), (0.1, 0.9), (run.x - 1) / 0.5)
    assert l1(run, truth) < 2e-3


def test_a_law_that_overflows_far_beyond_the_jam_density_is_usable():
    run = arz.solve(riemann((0.5, 0.5), (0.5, 0), hesitation_law=np.exp), cells=100, times=[0.3])
    assert last(run).max() == pytest.approx(np.log(np.exp(0.5) + 0.5), abs=1e-5)


def test_singular_hesitation_stops_short_of_the_jam_density():
    problem = riemann((0.5, 1.0), (0.9, 0.0), hesitation=0.1, **JAMITON)
    run = arz.solve(problem, cells=400, times=[0.3])
    middle = brentq(lambda rho: problem.model.h(rho) - 1.1, 0.5, 1 - 1e-9)
    shock = 1 - 0.3 * 0.5 / (middle - 0.5)
    assert l1(run, np.select([run.x < shock, run.x < 1], [0.5, middle], 0.9)) < 2e-3
    assert last(run).max() == pytest.approx(middle, abs=1e-5)


def test_triangular_diagram_at_zero_tau_is_lwr_whatever_the_hesitation():
    problem = riemann((0.2, 0), (0.8, 0), tau=0, hesitation=0.1, **JAMITON)
    run = arz.solve(problem, cells=400, times=[1])
    flow = problem.model.veq([0.2, 0.8]) * [0.2, 0.8]
    assert l1(run, np.where(run.x < 1 + np.diff(flow) / 0.6, 0.2, 0.8)) < 3e-3


def test_jamiton_laws_grow_at_the_linear_rate():
    problem = ring(lambda x: 0.4 + 1e-3 * np.sin(np.pi * x), tau=0.1, hesitation=0.4, **JAMITON)
    with pytest.warns(arz.StabilityWarning):
        run = arz.solve(problem, cells=200, times=[1, 1.5])
    amplitude = np.abs(np.fft.rfft(run.dataset.density_mean.values)[:, 1])
    expected = arz.stability.dispersion(problem.model, 0.4, np.pi).real
    assert expected > 0
    assert np.diff(np.log(amplitude))[0] / 0.5 == pytest.approx(expected, rel=0.03)


@pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")
@pytest.mark.filterwarnings("ignore::arzlib.StabilityWarning")
@pytest.mark.parametrize(
    "name", ["v_max", "rho_max", "gamma", "hesitation", "tau", "h_exponent", "peak"]
)
def test_any_parameter_may_be_random(name):
    fixed = {"tau": 0.2, "equilibrium_law": "triangular" if name == "peak" else "power"}
    uncertain = smooth_ring(**fixed | {name: stats.uniform(0.7, 0.2)})
    run = arz.solve(uncertain, basis=arz.Haar(0), cells=50, times=[0.5])
    assert run.inputs[name] == pytest.approx([0.75, 0.85])
    for node, value in enumerate(run.inputs[name]):
        alone = arz.solve(smooth_ring(**fixed | {name: value}), cells=50, times=[0.5])
        assert_allclose(run.dataset.density[0, :, node], last(alone), atol=1e-12)
    assert run.density.std().max() > 1e-5


@pytest.mark.parametrize(
    ("laws", "message"),
    [
        ({"hesitation_law": lambda r: -r}, "strictly increasing"),
        ({"hesitation_law": np.log}, "finite"),
        ({"hesitation_law": lambda r: np.tanh(20 * r) + 0.01 * r}, "convex"),
        ({"equilibrium_law": lambda r: 1 + r}, "never rise"),
        ({"hesitation_law": "singular", "rho_max": 0.55}, r"initial\[0\]\.density: .*not finite"),
    ],
)
def test_unusable_laws_are_refused(laws, message):
    with pytest.raises(arz.InputError, match=message):
        arz.solve(smooth_ring(**laws), cells=50, times=[0.1])


@pytest.mark.parametrize("tau", [np.inf, 0.1, 1e-4, 0])
def test_the_triangles_closed_form_is_its_table(tau):
    shared = {"tau": tau, "hesitation": 6, "peak": 0.25, "smoothing": 0.05}
    closed, tabulated = (
        arz.solve(smooth_ring(equilibrium_law=law, **shared), cells=100, times=[0.3])
        for law in ("triangular", EQUILIBRIUM_LAWS["triangular"])
    )
    assert_allclose(last(closed), last(tabulated), atol=5e-6)


@pytest.mark.parametrize("laws", [{}, {"equilibrium_law": "triangular", "hesitation": 6}], ids=str)
def test_a_node_with_zero_tau_among_others_is_the_same_lwr(laws):
    states = (0.2, 0.9), (0.8, 0.1)
    mixed = arz.solve(
        riemann(*states, tau=arz.Random([0, 1]), **laws), basis=arz.Haar(0), cells=100, times=[0, 1]
    )
    alone = arz.solve(riemann(*states, tau=0, **laws), cells=100, times=[0, 1])
    for name in ("density", "speed"):
        assert_allclose(
            mixed.dataset[name][..., 0], alone.dataset[name][..., 0], atol=1e-4 if laws else 1e-12
        )
