"""`fit` against known parameters, and its statistics against simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import arzroad as arz
from arzroad import field
from arzroad.field import calibration, fitting, kriging
from arzroad.field.stretch import Stretch


def output_of(model, noise):
    """Detectors inside a finely resolved run whose two ends keep changing."""
    time = 6.0 * np.arange(80)
    up = model.rho_max * (0.55 + 0.125 * np.sin(time / 21))
    down = model.rho_max * (0.55 + 0.25 * np.sin(time / 30) * np.cos(time / 83))
    entering = arz.Table(time, model.veq(up) * (1 + 0.15 * np.sin(time / 13)))
    road = arz.Road(
        length=600,
        upstream=arz.State(density=arz.Table(time, up), speed=entering),
        downstream=arz.State(density=arz.Table(time, down)),
    )
    problem = arz.Problem(model=model, road=road, initial=arz.State(density=0.55 * model.rho_max))
    run = arz.solve(problem, times=time, cells=600).dataset.isel(node=0, x=slice(30, None, 90))
    errors = 1 + noise * np.random.default_rng(0).normal(size=(2, *run.speed.shape))
    density, speed = errors * [run.density.values, run.speed.values]
    return field.Detectors(time=time, position=run.x.values, density=density, speed=speed)


STABLE = {"v_max": 25.0, "rho_max": 0.15, "gamma": 1.5, "hesitation": 35.0, "tau": 8.0}
UNSTABLE = {"v_max": 30.0, "rho_max": 0.4, "gamma": 0.7, "hesitation": 24.0, "tau": 40.0}


def spreads(found):
    """The standard deviations of the parameters' logarithms."""
    return np.linalg.norm(found.loadings, axis=1)


def test_under_noise_the_truth_lies_within_the_stated_uncertainty():
    found = calibration.fit_dynamics(Stretch(output_of(arz.Model(**STABLE), noise=0.02)))
    assert (abs(found.logs - np.log(list(STABLE.values()))) < 2.576 * spreads(found)).all()
    assert spreads(found).max() < 0.1


@pytest.mark.parametrize(
    "truth",
    [
        STABLE,
        pytest.param(UNSTABLE, marks=pytest.mark.filterwarnings("ignore::arzlib.StabilityWarning")),
    ],
)
@pytest.mark.usefixtures("no_bands")
def test_it_recovers_the_parameters_of_arz_itself(truth):
    fitted = field.fit(output_of(arz.Model(**truth), noise=0))
    assert fitted.medians == pytest.approx(truth, rel=0.1)
    for name, (low, high) in fitted.intervals.items():
        assert low < fitted.medians[name] < high < 2 * low
    stable = truth["hesitation"] > truth["v_max"]
    assert f"condition {'holds' if stable else 'fails'}" in str(fitted)
    assert arz.Model(**fitted.medians).is_subcharacteristic(truth["rho_max"] / 2) == stable


def one_site(seed, memory, count=400, densest=0.11):
    random = np.random.default_rng(seed)
    density = 0.005 + (densest - 0.005) * (1 + np.sin(np.arange(count) / 9)) / 2
    errors = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=count))
    speed = np.maximum(30 * (1 - (density / 0.15) ** 1.2) + errors, 0)
    time = 60.0 * np.arange(count)
    return field.Detectors(time=time, position=[0], density=density[:, None], speed=speed[:, None])


def test_intervals_hold_although_errors_are_correlated():
    # Intervals that took these errors for independent would hold about half of the time.
    fits = [calibration.fit_diagram(one_site(seed, memory=0.8)) for seed in range(150)]
    held = [abs(fit.logs - np.log([30, 0.15, 1.2])) < 1.645 * spreads(fit) for fit in fits]
    assert 0.8 < np.mean(held) < 0.97


def test_the_long_run_variance_of_an_autoregression():
    series = lfilter([1], [1, -0.7], np.random.default_rng(1).normal(size=40_000))[:, None]
    found = calibration.long_run_covariance(series)[0, 0] / series.size
    assert found == pytest.approx(1 / (1 - 0.7) ** 2, rel=0.15)


def test_a_single_site_gives_the_diagram_alone_and_says_so(unseen):
    fitted = field.fit(one_site(0, memory=0))
    assert fitted.medians == pytest.approx({"v_max": 30, "rho_max": 0.15, "gamma": 1.2}, rel=0.05)
    assert fitted.undetermined == ["hesitation", "tau"]
    assert "only the diagram" in str(fitted)
    with pytest.raises(arz.InputError, match="single site"):
        field.estimate(fitted, unseen)


def test_light_traffic_does_not_pin_down_the_jam_density():
    undetermined = field.fit(one_site(0, memory=0, densest=0.012)).undetermined
    assert "rho_max" in undetermined
    assert "v_max" not in undetermined


def test_steady_traffic_pins_down_no_dynamics():
    flat = np.ones((20, 3))
    data = field.Detectors(
        time=30 * np.arange(20), position=[0, 300, 600], density=0.03 * flat, speed=25 * flat
    )
    fitted = field.fit(data)
    assert {"rho_max", "hesitation", "tau"} <= set(fitted.undetermined)
    result = field.estimate(fitted, data).dataset
    assert ((result.speed_low <= 25) & (result.speed_high >= 25)).all()


def test_two_detectors_give_a_fit_that_admits_its_band_is_unchecked(unseen):
    fitted = field.fit(unseen.select(times=slice(14)).ends())
    assert "has not been checked" in str(fitted)
    result = field.estimate(fitted, unseen.select(times=slice(30))).dataset
    assert (result.speed_high > result.speed_low).all()


def test_too_little_or_too_much_is_refused(unseen):
    with pytest.raises(arz.InputError, match="needs 12 readings"):
        field.fit(unseen.select(times=slice(5)))
    with pytest.raises(arz.InputError, match="past the limit"):
        field.fit(one_site(0, memory=0, count=fitting.MAX_READINGS + 1))
    slow = field.Detectors(**{**vars(unseen), "time": 3600 * unseen.time})
    with pytest.raises(arz.InputError, match="time steps, past the limit"):
        field.fit(slow)


def random_case():
    random = np.random.default_rng(2)

    def points(count):
        time, distance, free_flow, front_jump = random.random((4, count))
        return kriging.Points(
            9 * time, distance, free_flow, front_jump, random.normal(size=(count, 2))
        )

    process = kriging.GaussianProcess(*(0.3 * random.normal(size=size) for size in ((3, 5), 3, 2)))
    return process, kriging.Example(points(8), random.normal(size=8), points(5), np.ones(5))


@pytest.mark.parametrize("ridge", [0, 0.7])
def test_the_gradient_of_the_kriging_loss(ridge):
    process, example = random_case()

    def loss(step):
        return process.with_vector(process.vector + step).loss(example, ridge)[0]

    differences = [(loss(h) - loss(-h)) / 2e-6 for h in 1e-6 * np.eye(process.vector.size)]
    assert_allclose(process.loss(example, ridge)[1], differences, atol=1e-6)


def test_kriging_carries_a_residual_upstream_at_the_wave_speed():
    fields = np.log([[1, 1, 1e9, 10, 5], [1e-6, 1, 1, 1, 1], [1e-6, 1, 1, 1, 1]])
    process = kriging.GaussianProcess(fields, np.log([1e-3, 1, 1]), np.zeros(0))
    time = np.arange(0.0, 100, 2)
    ends = kriging.Points(time, 0 * time + 200, 0 * time, 0 * time, np.zeros((time.size, 0)))
    inside = kriging.Points(*np.array([[60.0], [100], [0], [0]]), np.zeros((1, 0)))
    weights, variance = process.weights(ends, inside)
    assert_allclose(weights[0], time == 60 - 100 / 5, atol=0.01)
    assert variance[0] < 1e-4
