"""`estimate` and `compare`, on traffic from a car-following simulation."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from synthetic_detectors import POSITIONS, simulate

import arzroad as arz
from arzroad import field
from arzroad.field import scoring


def assert_physical(result):
    assert all(np.isfinite(values).all() for values in result.values())
    for name in ("speed", "density", "model_speed", "model_density"):
        low, mean, high = (result[f"{name}_{part}"] for part in ("low", "mean", "high"))
        assert ((low >= 0) & (low <= mean) & (mean <= high)).all()


def judged(result, data, name):
    """RMSE of the estimate and of linear interpolation, and coverage, from the result alone."""
    inner, there = getattr(data, name)[6:, 1:-1], result.interp(x=data.position[1:-1])
    mean, low, high = (there[f"{name}_{part}"].values[6:] for part in ("mean", "low", "high"))
    ends = getattr(data, name)[6:, [0, -1]]
    linear = [np.interp(data.distance[1:-1], data.distance[[0, -1]], row) for row in ends]
    errors = (np.sqrt(np.mean((guess - inner) ** 2)) for guess in (mean, linear))
    return *errors, np.mean((low <= inner) & (inner <= high))


@pytest.fixture(scope="module")
def result(stored_fit, unseen):
    return field.estimate(stored_fit, unseen).dataset


@pytest.mark.parametrize("name", ["speed", "density"])
def test_it_beats_interpolation_and_the_pure_model(result, unseen, name):
    error, linear, _ = judged(result, unseen, name)
    pure = result.assign({f"{name}_mean": result[f"model_{name}_mean"]})
    assert error < judged(pure, unseen, name)[0] < linear


def test_the_statistics_are_those_of_the_nodes(result):
    assert_physical(result)
    assert result.weight.sum() == pytest.approx(1)
    for name in ("speed", "density"):
        nodes = result[name].weighted(result.weight)
        assert_allclose(result[f"{name}_mean"], nodes.mean("node"))
        assert_allclose(result[f"{name}_std"], nodes.std("node"))
        held = (result[f"{name}_low"] <= result[name]) & (result[name] <= result[f"{name}_high"])
        assert held.mean() == pytest.approx(0.9, abs=1 / 64)


def test_the_detectors_between_the_ends_are_not_used(result, stored_fit, unseen):
    assert field.estimate(stored_fit, unseen.ends()).dataset.equals(result)


def test_the_report_survives_saving(stored_fit, unseen, tmp_path):
    found = field.estimate(stored_fit, unseen.select(times=slice(4)))
    assert "stations='all' uses them" in found.report and "(congested " in found.report
    for each in (found, replace(found, report="Σ my own\nlines"), replace(found, report="")):
        each.save(tmp_path / "e.nc")
        assert field.Estimate.load(tmp_path / "e.nc").report == each.report


def test_the_result_is_in_the_tables_own_frame(result, stored_fit, unseen):
    moved = replace(unseen, time=unseen.time + 57600, position=9000 - unseen.position)
    other = field.estimate(stored_fit, moved).dataset
    assert_array_equal(other.time, moved.time)
    assert_allclose(other.x, 9000 - result.x)
    assert_allclose(other.speed, result.speed, rtol=1e-7)


def test_the_band_widens_over_a_gap(result, stored_fit, unseen):
    speed = unseen.speed.copy()
    speed[30:70] = np.nan
    gapped = field.estimate(stored_fit, replace(unseen, speed=speed).ends()).dataset
    assert_physical(gapped)
    assert gapped.speed_std[45:55].mean() > 2 * result.speed_std[45:55].mean()


def test_a_night_between_two_days_is_not_driven_through(stored_fit, unseen):
    day, rows = unseen.select(times=slice(8)).ends(), np.arange(17)
    # Driving through these two months would pass the limit of time steps.
    time = day.time[rows % 8] + 30 * 86400 * (rows // 8)
    days = replace(day, time=time, density=day.density[rows % 8], speed=day.speed[rows % 8])
    alone, found = (field.estimate(stored_fit, data).dataset for data in (day, days))
    assert_physical(found)
    assert_allclose(found.model_speed_mean, alone.model_speed_mean[rows % 8])


def test_the_maps_are_in_the_tables_units_and_cut_out_the_night(stored_fit, unseen, tmp_path):
    time = 10.0 * np.arange(8) + 86400 * (np.arange(8) // 4)
    days = replace(unseen.select(times=slice(8)).ends(), time=time, table_units=("mph", "ft"))
    result = field.estimate(stored_fit, days)
    result.save(tmp_path / "days.nc")
    figure = field.Estimate.load(tmp_path / "days.nc").plot()
    plt.close(figure)
    ax = figure.axes[0]
    assert [bar.get_ylabel() for bar in figure.axes[4::2]] == ["mph", "veh/mi"]
    assert ax.get_ylim() == pytest.approx((0, 500 / 0.3048))
    drawn = ax.collections[0].get_array().T
    assert drawn.mask[4].all()
    assert_allclose(np.delete(drawn, 4, axis=0), result.dataset.speed_mean / 0.44704, rtol=1e-6)
    (dusk, _), (dawn, _) = ax.transData.transform([(35 / 3600, 0), (86435 / 3600, 0)])
    assert 0 < dawn - dusk < 0.05 * ax.bbox.width
    with pytest.raises(arz.InputError, match="units: expected names such as"):
        replace(days, table_units="mph")


def test_a_table_unlike_the_fitted_one_is_warned_of(stored_fit, unseen):
    short = unseen.select(times=slice(10))
    with pytest.warns(UserWarning, match="speeds lie well outside"):
        field.estimate(stored_fit, replace(short, speed=short.speed + 20))
    with pytest.warns(UserWarning, match="2500 m apart, against 500 m"):
        field.estimate(stored_fit, replace(short, position=5 * short.position))


@pytest.mark.filterwarnings("ignore:.*the band may not hold")
@settings(max_examples=12)
@given(
    arrays(float, (5, 2), elements=st.floats(0, 1.5)),
    arrays(float, (5, 2), elements=st.floats(0, 45)),
    st.sampled_from([40.0, 500.0, 8000.0]),
)
def test_any_readings_give_a_physical_estimate(stored_fit, density, speed, length):
    data = field.Detectors(
        time=[0, 5, 10, 30, 31], position=[0, length], density=density, speed=speed
    )
    assert_physical(field.estimate(stored_fit, data).dataset)


def other_road(seed, **options):
    density, speed = simulate(seed, start=120, times=60, interval=15, **options)
    columns, time = [0, 3, 4, 7, 10], 25200 + 15 * np.arange(60)
    return field.Detectors(
        time=time, position=7000 + POSITIONS, density=density, speed=speed
    ).select(positions=columns)


@pytest.mark.usefixtures("ends_only")
def test_free_flow_at_uneven_detectors():
    training, test = (other_road(seed, limits=(30, 32)) for seed in (3, 4))
    assert training.speed.min() > 20
    result = field.estimate(field.fit(training), test).dataset
    for name in ("speed", "density"):
        error, linear, coverage = judged(result, test, name)
        assert error < linear
        assert 0.8 < coverage < 0.98


@pytest.mark.usefixtures("ends_only")
def test_a_queue_that_grows_over_the_road():
    training, test = (other_road(seed) for seed in (3, 4))
    assert (test.speed[:, 0] - test.speed[:, -1]).max() > 15
    result = field.estimate(field.fit(training), test).dataset
    assert_physical(result)
    for name in ("speed", "density"):
        error, linear, _ = judged(result, test, name)
        assert error < linear
        # The band is very wide at the tail of the queue, and must stay among possible values.
        assert result[name].max() < 1.21 * max(getattr(d, name).max() for d in (training, test))


def test_scores_of_a_normal_forecast():
    members = np.tile(10 + 2 * stats.norm.ppf((np.arange(2000) + 0.5) / 2000), (3, 1))
    z = np.array([0.5, -2.0])
    crps = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    expected = [2 * np.sqrt(np.mean(z**2)), crps.mean(), 0.5, 4 * stats.norm.ppf(0.95)]
    measured = np.r_[10 + 2 * z, np.nan]
    assert_allclose(scoring.score(members, measured, measured)[:4], expected, rtol=1e-3)


def test_compare_agrees_with_scores_taken_from_the_result(stored_fit, result, unseen):
    scores = field.compare(stored_fit, unseen.select(times=slice(16)), {"a": unseen}).sel(table="a")
    for name in ("speed", "density"):
        error, linear, coverage = judged(result, unseen, name)
        ours = scores.sel(quantity=name, estimator="ARZ, corrected")
        assert ours.rmse == pytest.approx(error)
        assert ours.coverage == ours.coverage_congested == pytest.approx(coverage, abs=0.005)
        assert np.isnan(ours.coverage_free)
        assert scores.rmse.sel(quantity=name, estimator="linear interpolation") == pytest.approx(
            linear
        )
    with pytest.raises(arz.InputError, match="no reading between its ends"):
        field.compare(stored_fit, unseen, {"a": unseen.ends()})


def test_interpolation_along_waves_is_exact_for_a_wave():
    time, x = np.arange(0.0, 200, 2), np.array([0.0, 30, 100])
    wave = 2 + np.sin((time[:, None] + x / 5) / 7)
    data = field.Detectors(time=time, position=x, density=wave / 10, speed=wave)
    assert_allclose(data.interpolated(x, -5)["speed"][10:-10, :, 0], wave[10:-10])
