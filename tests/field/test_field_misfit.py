"""What `fit` says when the model does not describe the data, and the triangular diagram."""

from dataclasses import replace

import numpy as np
import pytest

import arzroad as arz
from arzroad import field
from arzroad.field import misfit
from arzroad.field.stretch import TRIANGLE, Stretch


@pytest.fixture(scope="module")
def short(unseen):
    return unseen.select(times=slice(30), positions=[0, 3])


@pytest.mark.usefixtures("no_bands")
def test_a_forgotten_direction_is_named(short):
    fitted = field.fit(short.select(positions=[1, 0]))
    assert "other direction fits far better" in str(fitted)
    assert "direction='increasing'" in str(fitted)


def test_free_flow_tells_the_direction_too_and_noise_does_not():
    time, x, random = 5.0 * np.arange(200), np.array([0, 250, 500]), np.random.default_rng(0)
    platoons = np.interp(time[:, None] - x / 25, time, random.uniform(0.01, 0.04, time.size))
    data = field.Detectors(time=time, position=x, density=platoons, speed=25 + 0 * platoons)
    assert misfit.reversed_misfit(data.select(positions=[2, 1, 0])) < 0.5
    assert misfit.reversed_misfit(data) > 2
    noise = replace(data, density=random.permuted(platoons, axis=0))
    assert misfit.reversed_misfit(noise) == pytest.approx(1, abs=0.15)


def test_a_ramp_withholds_the_intervals_but_not_the_estimate(short):
    ramp = replace(short, density=short.density * [1, 1.5])
    fitted = field.fit(ramp)
    assert "mean flow differs" in fitted.withheld[0]
    assert str(fitted).count("90%: withheld") == 2 and len(fitted.undetermined) == 5
    assert set(fitted.assumed) == {"v_max", "hesitation", "tau"}
    assert all(high > 9 * low for low, high in map(fitted.intervals.get, ("rho_max", "gamma")))
    result = field.estimate(fitted, ramp).dataset
    assert (result.fit_1 == 0).all() and (result.speed_high > result.speed_low).all()


def test_sound_parameters_draw_no_reason_and_wrong_ones_do(stored_fit, unseen):
    stretch, medians = Stretch(unseen), stored_fit.medians
    assert misfit.of_table(unseen) == misfit.of_dynamics(stretch, medians) == []
    assert misfit.odd_stations(unseen) == {}
    (reason,) = misfit.of_dynamics(stretch, medians | {"hesitation": 1, "tau": 1e3})
    assert "linear interpolation is closer" in reason
    assert "times the measured speed" in misfit.of_dynamics(stretch, medians | {"rho_max": 0.2})[0]


def test_the_triangle_is_recovered_and_advised():
    truth, random = {"v_max": 30, "rho_max": 0.15, "peak": 0.16}, np.random.default_rng(0)
    density = random.uniform(0.005, 0.12, (300, 1))
    speed = arz.Model(**truth, **TRIANGLE).veq(density) * random.normal(1, 0.02, density.shape)
    data = field.Detectors(time=60 * np.arange(300), position=[0], density=density, speed=speed)
    fitted = field.fit(data, diagram="triangular")
    assert fitted.medians == pytest.approx(truth, rel=0.03)
    assert fitted.model.equilibrium_law == "triangular"
    advice = str(field.fit(replace(data, table_units=("mph",)))).splitlines()[-1]
    assert "real ones at about 11 mph" in advice and "try diagram='triangular'" in advice
    assert "does not suit" not in str(fitted) and "not measured" not in str(fitted)
    with pytest.raises(arz.InputError, match="did you mean 'triangular'"):
        field.fit(data, diagram="triangle")


def test_a_triangular_fit_has_dynamics_and_estimates(unseen):
    ends = unseen.select(times=slice(30), positions=[0, 9])
    fitted = field.fit(ends.select(times=slice(16)), diagram="triangular")
    assert set(fitted.medians) == {"v_max", "rho_max", "peak", "hesitation", "tau", "gamma"}
    there = field.estimate(fitted, ends).dataset.speed_mean.interp(x=150)
    line = ends.speed @ [2 / 3, 1 / 3]
    assert abs(there - unseen.speed[:30, 3]).mean() < abs(line - unseen.speed[:30, 3]).mean()
