import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import arzroad as arz

RHO = np.linspace(0.02, 1.9, 30)


@pytest.mark.parametrize("gamma", [0.5, 1, 2.7])
def test_power_laws_have_their_closed_forms(gamma):
    model = arz.Model(v_max=3, rho_max=2, gamma=gamma, hesitation=5)
    p = (RHO / 2) ** gamma
    assert model.h(RHO) == pytest.approx(5 * p)
    assert model.veq(RHO) == pytest.approx(3 * (1 - p))
    assert model.characteristic_speeds(RHO, 1.0)[0] == pytest.approx(1 - 5 * gamma * p)
    assert model.equilibrium_wave_speed(RHO) == pytest.approx(3 - 3 * (1 + gamma) * p)
    assert model.mu(RHO) == pytest.approx(3 * 2 * (gamma * p) ** 2)
    assert (model.veq(2.5), model.dveq(2.5), model.mu(0.0)) == (0, 0, 0)


@given(st.floats(0.2, 4), st.floats(0.1, 3), st.floats(0.05, 0.95))
def test_subcharacteristic_means_hesitation_of_at_least_v_max(gamma, hesitation, rho):
    model = arz.Model(gamma=gamma, hesitation=hesitation)
    if abs(hesitation - 1) > 1e-6:
        assert model.is_subcharacteristic(rho) == (hesitation > 1) == (model.mu(rho) > 0)
    assert arz.Model(gamma=gamma).is_subcharacteristic(rho)


def test_derivatives_of_own_laws_are_optional():
    model = arz.Model(hesitation_law=lambda r: math.expm1(r), equilibrium_law=lambda r: np.cos(r))
    r = RHO / 2
    assert model.dh(r) == pytest.approx(np.exp(r), rel=1e-8)
    assert model.dveq(r) == pytest.approx(-np.sin(r), rel=1e-6)


def test_built_in_jamiton_laws():
    model = arz.Model(hesitation_law="singular", h_exponent=0.5, equilibrium_law="triangular")
    r = RHO / 2
    g = lambda y: np.sqrt(1 + ((y - 1 / 3) / 0.1) ** 2)  # noqa: E731
    flow = g(0) + (g(1) - g(0)) * r - g(r)
    ratio = r * model.veq(r) / flow
    assert ratio == pytest.approx(ratio[0])
    assert model.veq([0, 1]) == pytest.approx([1, 0], abs=1e-15)
    assert model.dh(r) == pytest.approx((model.h(r + 1e-7) - model.h(r - 1e-7)) / 2e-7, rel=1e-6)
    assert np.isinf(model.h(1.0))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gamma": 0}, "gamma: must be positive"),
        ({"tau": -1}, "tau: must not be negative"),
        ({"tau": stats.norm(5, 1)}, "tau: .* reaches -inf"),
        ({"v_max": np.nan}, "v_max: NaN"),
        ({"rho_max": np.inf}, "rho_max: must be finite"),
        ({"peak": 1.5}, "peak: must be below 1"),
        ({"hesitation_law": "singulr"}, "did you mean 'singular'"),
        ({"equilibrium_law": lambda r, k: r}, "unknown argument 'k'"),
    ],
)
def test_bad_parameters_are_refused_by_name(keys, message):
    with pytest.raises(arz.InputError, match=message):
        arz.Model(**keys)


def test_a_random_model_cannot_be_evaluated():
    with pytest.raises(arz.InputError, match=r"model\.gamma: is random"):
        arz.Model(gamma=stats.uniform(1, 1)).h(0.5)


TRIANGLES = [{}, {"capacity": 0.2}, {"smoothing": 0.1}, {"capacity": 0.3, "v_max": 2, "gamma": 2}]


@pytest.mark.parametrize("before", TRIANGLES)
@pytest.mark.parametrize("changes", [*TRIANGLES, {"capacity": None}])
def test_replace_gives_what_the_constructor_would(before, changes):
    changed = replace(arz.Model(equilibrium_law="triangular", **before), **changes)
    fresh = arz.Model(equilibrium_law="triangular", **(before | changes))
    assert (changed, changed.shape) == (fresh, fresh.shape)


def test_replace_gives_a_haar_type_basis_the_cells_of_its_matrix():
    larger = arz.HaarType.cosine(5)
    assert replace(arz.HaarType.cosine(3), matrix=larger.matrix) == larger
    uneven = arz.HaarType([[0.6, 0.8], [0.8, -0.6]], edges=[0, 0.36, 1])
    assert replace(uneven) == uneven
