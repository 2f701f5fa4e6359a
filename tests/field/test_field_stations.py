"""Estimates from a whole row of stations, on traffic from a car-following simulation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given as drawn
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import arzroad as arz
from arzroad import field
from arzroad.cli import main
from arzroad.field import gaps, kriging, smoothing, stations

STORED = Path(__file__).parents[1] / "fixtures" / "stations"
GIVEN, HIDDEN = [0, 2, 3, 6, 8, 10], [1, 4, 5, 7, 9]


@pytest.fixture(scope="module")
def fitted():
    return field.Fit.load(STORED / "model_v2.yaml")


@pytest.fixture(scope="module")
def given(unseen):
    return unseen.select(positions=GIVEN)


@pytest.fixture(scope="module")
def result(fitted, given):
    return field.estimate(fitted, given, stations="all")


def rmse(values, measured):
    return np.sqrt(np.nanmean((np.asarray(values) - measured) ** 2))


@pytest.mark.parametrize("name", ["speed", "density"])
def test_it_beats_smoothing_between_uneven_stations_and_its_band_holds(result, given, unseen, name):
    there, truth = (
        result.dataset.interp(x=unseen.position[HIDDEN]),
        getattr(unseen, name)[:, HIDDEN],
    )
    rival = smoothing.smoothed(given, range(6), unseen.distance[HIDDEN], 25, 5, 4.5)[name]
    assert rmse(there[f"{name}_mean"], truth) < 0.9 * rmse(rival, truth)
    held = (there[f"{name}_low"] <= truth) & (truth <= there[f"{name}_high"])
    assert 0.85 < held.mean() < 0.95


def test_the_readings_stand_and_the_statistics_are_those_of_the_nodes(result, given):
    found = result.dataset
    assert_array_equal(found.detectors, given.position)
    assert_allclose(found.speed_mean.sel(x=given.position), given.speed)
    assert_allclose(found.speed.mean("node"), found.speed_mean, rtol=1e-5)
    assert_allclose(found.density.std("node"), found.density_std, rtol=1e-3)


def test_the_reported_score_is_that_of_really_leaving_the_station_out(fitted, unseen):
    data = unseen.select(times=slice(40), positions=[0, 2, 4, 6])
    errors = []
    for k in (1, 2):
        others = data.select(positions=np.arange(4) != k)
        found = field.estimate(fitted, others, stations="all").dataset
        errors.append(found.speed_mean.interp(x=data.position[k]) - data.speed[:, k])
    whole = field.estimate(fitted, data, stations="all")
    assert whole.dataset.left_out_speed_rmse == pytest.approx(rmse(errors, 0), rel=0.03)
    assert f"RMSE {3.6 * whole.dataset.left_out_speed_rmse:.3g} km/h" in whole.report


def test_an_outage_is_filled_from_farther_stations(fitted, given, result):
    speed = given.speed.copy()
    speed[20:80, 3] = np.nan
    found = field.estimate(fitted, replace(given, speed=speed), stations="all").dataset
    there, before = (
        each.sel(x=given.position[3]).isel(time=slice(30, 70)) for each in (found, result.dataset)
    )
    assert rmse(there.speed_mean, given.speed[30:70, 3]) < 0.2 * given.speed[30:70, 3].std()
    assert there.speed_std.mean() > 2 * before.speed_std.mean()


def test_an_outage_of_all_stations_widens_the_band(fitted, given, result):
    speed = given.speed.copy()
    speed[15:85] = np.nan
    found = field.estimate(fitted, replace(given, speed=speed), stations="all").dataset
    assert all(np.isfinite(values).all() for values in found.values())
    assert found.speed_std[45:55].mean() > 3 * result.dataset.speed_std[45:55].mean()


def test_a_queue_at_one_inner_station_is_used_or_said_to_be_unused(fitted, unseen):
    data = unseen.select(times=slice(20), positions=[0, 5, 10])
    data.speed[:, 1] = 0.3
    assert "1 station(s) between the ends were not used" in field.estimate(fitted, data).report
    with pytest.warns(UserWarning, match="only 20 readings were there to learn from"):
        found = field.estimate(fitted, data, stations="all")
    assert_allclose(found.dataset.speed_mean.sel(x=250), 0.3)
    assert "learned from this table, since the fit's band holds only" in found.report
    with pytest.warns(UserWarning, match="band may not hold") as caught:
        field.estimate(fitted, data.select(times=slice(4)), stations="all")
    assert "the fit's band holds only" in str(caught[0].message)


def test_a_version_1_model_learns_the_band_from_the_table(stored_fit, given):
    found = field.estimate(stored_fit, given.select(times=slice(30)), stations="all")
    assert "holds no error model for a row" in found.report
    assert found.dataset.left_out_speed_coverage == pytest.approx(0.9, abs=0.02)
    assert found.dataset.left_out_speed_rmse < 0.5 * found.dataset.left_out_speed_rmse_linear
    with pytest.raises(arz.InputError, match="takes 12 readings"):
        field.estimate(stored_fit, given.select(times=slice(2)), stations="all")


@pytest.mark.filterwarnings("ignore:.*the band may not hold")
@settings(max_examples=8)
@drawn(
    arrays(float, (8, 4), elements=st.floats(0, 1.5)),
    arrays(float, (8, 4), elements=st.floats(0, 45)),
    st.sampled_from([40.0, 8000.0]),
)
def test_any_readings_give_a_physical_estimate(fitted, density, speed, gap):
    speed[3, :2] = speed[:2, 3] = np.nan
    time, position = [0, 5, 10, 30, 31, 40, 50, 600], gap * np.array([0, 1, 1.1, 3])
    data = field.Detectors(time=time, position=position, density=density, speed=speed)
    found = field.estimate(fitted, data, stations="all").dataset
    assert all(np.isfinite(values).all() for values in found.values())
    for name in ("speed", "density"):
        low, mean, high = (found[f"{name}_{part}"] for part in ("low", "mean", "high"))
        assert ((low >= 0) & (low <= mean) & (mean <= high)).all()


def test_two_stations_are_the_ends(fitted, unseen):
    data = unseen.select(times=slice(5)).ends()
    found = field.estimate(fitted, data, stations="all")
    assert found.dataset.equals(field.estimate(fitted, data).dataset)
    assert "leave none to check" in found.report
    with pytest.raises(arz.InputError, match="stations: unknown choice 'al'"):
        field.estimate(fitted, data, stations="al")


def test_the_systems_to_solve_do_not_grow_with_the_table(fitted, unseen, monkeypatch):
    sizes, weights = [], kriging.GaussianProcess.weights

    def recorded(process, near, inside):
        sizes.append(near.time.size * inside.time.size)
        return weights(process, near, inside)

    monkeypatch.setattr(kriging.GaussianProcess, "weights", recorded)
    largest = []
    for times, count in ((60, 6), (100, 11)):
        data = unseen.select(times=slice(times), positions=slice(count))
        blend = fitted._findings.blends()["speed"]
        for gap in gaps.left_out(data).values():
            gap.kriged(blend.scale, blend.process)
        largest.append(max(sizes))
    assert largest[0] == largest[1]


def test_a_long_run_of_the_model_is_cut_into_pieces(unseen, monkeypatch):
    gap, lengths = gaps.left_out(unseen)[5], []

    def model(ends, distance):
        lengths.append(ends.time.size)
        return ends.interpolated(distance)

    monkeypatch.setattr(gaps, "MAX_STEPS", 2000)
    assert_allclose(gap.modelled(model)["speed"][:, 0], unseen.speed[:, [4, 6]].mean(axis=1))
    assert len(lengths) > 1
    monkeypatch.setattr(gaps, "MAX_STEPS", 20)
    with pytest.raises(arz.InputError, match="too many time steps"):
        gap.modelled(model)


@pytest.mark.usefixtures("untrained")
def test_stations_too_close_to_run_between_do_not_stop_the_fit(unseen):
    data = unseen.select(times=slice(12), positions=[0, 1, 2, 5])
    fitted = field.fit(replace(data, position=[0, 0.01, 0.02, 250]))
    assert "Nothing was learned for stations='all'" in str(fitted)


def test_smoothing_is_the_sum_that_defines_it(unseen):
    data = unseen.select(times=slice(30), positions=[0, 3, 10])
    data = replace(
        data, speed=np.where(np.arange(30)[:, None] % 7 == [0, 1, 2], np.nan, 3 * data.speed)
    )
    dx, dt, along = 200 - data.distance, data.time[:, None, None] - data.time[:, None], []
    for wave in (-5, 75 / 3.6):
        weight = np.exp(-abs(dx) / 120 - abs(dt - dx / wave) / 8) * np.isfinite(data.speed)
        along.append(np.nansum(weight * data.speed, axis=(1, 2)) / weight.sum(axis=(1, 2)))
    jammed = (1 + np.tanh((60 - 3.6 * np.minimum(*along)) / 20)) / 2
    found = smoothing.smoothed(data, range(3), np.array([200.0]), 120, 8, 5)["speed"][:, 0]
    assert_allclose(found, jammed * along[0] + (1 - jammed) * along[1])


def test_compare_gives_every_second_station(fitted, unseen):
    data = unseen.select(times=slice(40), positions=slice(6))
    scores = field.compare(fitted, data, {"a": data}, stations="all").rmse.sel(
        table="a", quantity="speed"
    )
    found = field.estimate(fitted, data.select(positions=[0, 2, 4, 5]), stations="all").dataset
    truth = data.speed[6:, [1, 3]]
    ours = rmse(found.speed_mean.interp(x=[50, 150])[6:], truth)
    linear = rmse((data.speed[6:, [0, 2]] + data.speed[6:, [2, 4]]) / 2, truth)
    assert_allclose(scores.sel(estimator=["blend", "linear interpolation"]), [ours, linear])
    tuned, usual = scores.sel(estimator=["adaptive smoothing, tuned", "adaptive smoothing"])
    assert ours < tuned < usual < linear


def test_version_2_files_open_and_are_reproduced(fitted, unseen, tmp_path):
    stored = field.Estimate.load(STORED / "estimate.nc")
    fresh = field.estimate(
        fitted, unseen.select(times=slice(10, 14), positions=[0, 2, 4]), stations="all"
    )
    for name in ("speed_mean", "speed_high", "density_mean", "density_low"):
        assert_allclose(fresh.dataset[name], stored.dataset[name], rtol=0.01)
    assert "left out in turn" in stored.report
    (path := tmp_path / "model.yaml").write_text(
        fitted.text.replace("{kriging: ", "{kriging: 0.0, smoothing: 0.0, arz: 0.5} #")
    )
    with pytest.raises(arz.InputError, match=r"fit\.stations\.speed\.shares: must sum to 1"):
        field.Fit.load(path)


@pytest.mark.usefixtures("untrained")
def test_the_commands_keep_the_direction_and_draw(unseen, tmp_path, capsys):
    data = unseen.select(times=slice(30), positions=[0, 2, 4])
    rows = [
        f"{time},{9000 - x},{data.density[i, k]},{data.speed[i, k]}\n"
        for i, time in enumerate(data.time)
        for k, x in enumerate(data.position)
    ]
    table, model, output, plot = (
        str(tmp_path / name) for name in ("t.csv", "m.yaml", "o.nc", "p.png")
    )
    Path(table).write_text("time [s],position [m],density [veh/m],speed [m/s]\n" + "".join(rows))
    assert main(["fit", table, "-o", model, "--direction", "decreasing"]) == 0
    report = capsys.readouterr().out
    assert "left out in turn" in report and "other direction" not in report
    assert main(["estimate", model, table, "-o", output, "--stations=all", "--plot", plot]) == 0
    assert "the ARZ run" in capsys.readouterr().out
    assert field.Estimate.load(output).dataset.detectors.tolist() == [9000, 8900, 8800]
    assert Path(plot).read_bytes().startswith(b"\x89PNG")
    with pytest.warns(UserWarning, match="toward decreasing ones in the fit"):
        field.estimate(field.Fit.load(model), field.read_detectors(table))


def test_biased_stations_widen_the_band_in_gaps_shorter_than_the_fit_saw(
    fitted, unseen, monkeypatch
):
    def widening(data):
        def width():
            return field.estimate(fitted, data, stations="all").dataset.density_std.mean()

        with monkeypatch.context() as patch:
            patch.setattr(stations, "for_shorter_gaps", lambda blend, _: blend)
            plain = width()
        return width() / plain

    row = unseen.select(times=slice(40), positions=slice(7))
    biased = replace(row, density=row.density * [1, 1.2, 0.9, 1, 1.2, 0.8, 1])
    assert widening(row) < 1.03
    assert widening(biased) == pytest.approx(np.sqrt(2), rel=0.1)
    assert widening(biased.select(positions=[0, 2, 4, 6])) == 1
    reports = [field.estimate(fitted, data, stations="all").report for data in (row, biased)]
    assert ["in density can be a site's own bias" in each for each in reports] == [False, True]


@pytest.mark.filterwarnings("ignore:.*the band may not hold")
@pytest.mark.parametrize("used", ["ends", "all"])
def test_how_one_day_ends_has_no_bearing_on_the_next(fitted, unseen, used):
    days = unseen.select(times=slice(10), positions=[0, 2, 4])
    days = replace(days, time=days.time + 86400 * (np.arange(10) >= 5))
    found = []
    for evening in (1, 0.2):
        speed = days.speed.copy()
        speed[3:5, 0] *= evening
        found.append(field.estimate(fitted, replace(days, speed=speed), stations=used).dataset)
    assert_allclose(found[0].speed_std[5:], found[1].speed_std[5:], rtol=0.02)
    assert_allclose(found[0].speed_mean[5:], found[1].speed_mean[5:], rtol=0.02)
