"""The figures that an engineer checks, and what `fit` does where the readings cannot show them."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import arzroad as arz
from arzroad import field
from arzroad.cli import main
from arzroad.field import misfit
from arzroad.field.stretch import Stretch

pytestmark = pytest.mark.usefixtures("no_bands")
MPH, MILE = 0.44704, 1609.344


def rush_hour(stations=1, densest=0.2, interval=300.0, times=36, seed=0):
    """Two lanes with 4,320 veh/h at 108 km/h, a jam density of 260 veh/km, and 3% of noise."""
    random = np.random.default_rng(seed)
    density = 0.008 + (densest - 0.008) * np.sin(np.linspace(0, np.pi, times))[:, None] ** 6
    density = density * random.normal(1, 0.03, (times, stations))
    speed = np.minimum(30, 1.2 / 0.22 * (0.26 / density - 1)) * random.normal(
        1, 0.03, density.shape
    )
    time, position = interval * np.arange(times), 2500.0 * np.arange(stations)
    return field.Detectors(time=time, position=position, density=density, speed=speed)


def test_the_figures_of_a_power_law_are_those_of_its_formulas(stored_fit):
    v_max, rho_max, gamma, *_ = stored_fit.medians.values()
    critical = rho_max * (1 + gamma) ** (-1 / gamma)
    capacity = critical * v_max * gamma / (1 + gamma)
    expected = [v_max, capacity, critical, rho_max, capacity / (rho_max - critical)]
    assert_allclose(list(stored_fit.diagram.values()), expected, rtol=1e-3)


def test_a_table_in_miles_is_reported_and_drawn_in_miles(tmp_path, capsys):
    data, (table, model, plot) = (
        rush_hour(times=200),
        (tmp_path / n for n in ("t.csv", "m", "p.svg")),
    )
    flow, speed = 3600 * (data.density * data.speed)[:, 0], data.speed[:, 0] / MPH
    columns = {"time [s]": data.time, "flow [veh/h]": flow, "speed [MPH]": speed}
    pd.DataFrame(columns).to_csv(table, index=False)
    assert (
        main(["fit", str(table), "-o", str(model), "--diagram=triangular", f"--plot={plot}"]) == 0
    )
    rows = {
        line[:18].strip(): line[18:].split()[:2] for line in capsys.readouterr().out.split("\n")
    }
    for label, value, unit in [
        ("free speed", 30 / MPH, "mph"),
        ("capacity", 4320, "veh/h"),
        ("critical density", 0.044 * MILE, "veh/mi"),  # the rounded corner peaks a little later
        ("jam density", 0.26 * MILE, "veh/mi"),
        ("jams' wave speed", 1.2 / 0.22 / MPH, "mph"),
    ]:
        assert (float(rows[label][0]), rows[label][1]) == (pytest.approx(value, rel=0.1), unit)
    assert "speed [mph]" in plot.read_text()
    fitted = pickle.loads(pickle.dumps(field.Fit.load(model)))
    figure = fitted.plot(field.read_detectors(table))
    dots, curve = figure.axes[0].lines
    assert_allclose(dots.get_xydata(), np.c_[MILE * data.density, flow])
    assert curve.get_ydata().max() == pytest.approx(3600 * fitted.diagram["capacity"], rel=1e-3)
    plt.close("all")


def test_readings_every_five_minutes_leave_tau_at_its_prior():
    fitted = field.fit(rush_hour(stations=3))
    assert fitted.medians["tau"] == 30 and "every 300 s" in fitted.assumed["tau"]
    assert "30 s          stays at its prior: readings every 300 s" in str(fitted)
    assert "condition holds" in str(fitted) and not fitted.withheld
    assert 30 < fitted.diagram["free_speed"] < 36


@pytest.mark.parametrize("law", ["power", "triangular"])
def test_without_jams_the_congested_branch_is_that_of_usual_lanes(law):
    fitted = field.fit(rush_hour(densest=0.033), diagram=law)
    assert "too little is congested; the flows suggest 2 lane(s)" in fitted.assumed["rho_max"]
    assert fitted.diagram["capacity"] == pytest.approx(1.2, rel=0.15)
    assert "wave speed are assumed, not measured" in str(fitted)


def test_without_free_flow_the_free_speed_is_a_usual_one(unseen):
    for law in ("power", "triangular"):
        fitted = field.fit(unseen.select(positions=[3]), diagram=law)
        assert fitted.assumed == {"v_max": "no traffic flows freely"}
        assert 3.6 * np.array(fitted.intervals["v_max"]) == pytest.approx([93, 130], abs=1)


@pytest.mark.parametrize("law", ["power", "triangular"])
@pytest.mark.parametrize(("limit", "densest"), [(50, 0.035), (65, 0.035), (50, 0.1)])
def test_a_low_speed_limit_is_no_jam(law, limit, densest):
    data = rush_hour(densest=densest, times=72)
    data = replace(data, density=data.density + 0.012, speed=data.speed * limit / 108)
    fitted = field.fit(data, diagram=law)
    assert 3.6 * fitted.diagram["free_speed"] == pytest.approx(limit, rel=0.2)
    assert ("rho_max" in fitted.assumed) == (densest < 0.04)


@pytest.mark.parametrize("law", ["power", "triangular"])
def test_a_few_jams_in_a_long_record_give_the_congested_branch(law):
    calm, rush = rush_hour(densest=0.038, times=3000), rush_hour(times=40)
    calm.density[:40], calm.speed[:40] = rush.density, rush.speed
    calm.speed[50:80] = 8  # snow at night, which is no jam
    assert field.fit(calm, diagram=law).diagram["jam_density"] == pytest.approx(0.26, rel=0.25)


@settings(max_examples=10)
@given(st.integers(0, 999), st.floats(0.01, 0.22), st.sampled_from(["power", "triangular"]))
def test_a_diagram_has_room_for_the_readings(seed, densest, law):
    data = rush_hour(densest=densest, seed=seed)
    # Other lanes are open in some hours, which no one diagram describes.
    lanes = np.random.default_rng(seed).choice([1, 1.5], data.density.shape)
    data = replace(data, density=lanes * data.density)
    found = field.fit(data, diagram=law).diagram
    assert np.mean(data.density * data.speed > 1.001 * found["capacity"]) <= 0.25
    assert np.mean(data.density > found["jam_density"]) < 0.03


def test_readings_that_no_diagram_describes_give_no_model():
    # A third of the readings crawl, at nearly the density at which others drive freely.
    data = rush_hour()
    data.density[:, 0], data.speed[:, 0] = np.tile([[0.02, 0.085, 0.08], [30, 2, 30]], 12)
    with pytest.raises(arz.InputError, match="best diagram contradicts the readings: in congested"):
        field.fit(data)


@pytest.mark.parametrize(
    ("quantities", "fault", "words"),
    [
        (["density"], lambda values: 0.6 * values, "in flow"),
        (["density", "speed"], lambda values: np.roll(values, 12), "in flow"),
        (["density", "speed"], lambda values: values * 1.6 ** np.sign(1 - values[0]), "in speed"),
    ],
)
def test_a_station_that_disagrees_with_both_neighbours_is_named(quantities, fault, words):
    """It undercounts, its clock is an hour off, or it gives miles for kilometres."""
    data = replace(rush_hour(stations=5), table_units=("km",))
    for name in quantities:
        getattr(data, name)[:, 3] = fault(getattr(data, name)[:, 3])
    (note,) = misfit.odd_stations(data).values()
    assert note.startswith("The station at 7.5 km disagrees with both neighbours") and words in note


def test_a_queue_at_one_station_is_no_fault():
    data = rush_hour(stations=4, densest=0.035)
    data.speed[8:30, 2] /= 4
    data.density[8:30, 2] *= 4
    assert not misfit.odd_stations(data)


def test_an_odd_station_is_no_ramp_and_a_ramp_is_no_odd_station():
    data = rush_hour(stations=4, densest=0.035)
    fitted = field.fit(replace(data, density=data.density * [1, 0.6, 1, 1]))
    assert "at 2500 m disagrees" in str(fitted) and not fitted.withheld
    assert fitted.medians == field.fit(data.select(positions=[0, 2, 3])).medians
    ramp = replace(data, density=data.density * [1, 1, 1.4, 1.4])
    assert not misfit.odd_stations(ramp) and "mean flow differs" in misfit.of_table(ramp)[0]


@pytest.mark.parametrize("station", [0, 1, 2])
def test_an_outage_is_no_ramp(station):
    data = rush_hour(stations=3, densest=0.04)
    data.speed[9:27, station] = data.density[9:27, station] = np.nan
    flows = np.nanmean(data.density * data.speed, axis=0)
    assert flows.max() > 1.5 * flows.min()
    assert not field.fit(data).withheld
    # Nothing drives the model while an end is out, but for the first and last readings.
    assert Stretch(data).driven.detectors.time.size == (36 if station == 1 else 21)


def test_jams_that_pass_while_an_end_is_out_still_give_the_diagram():
    data = rush_hour(stations=3)
    data.speed[9:27, 0] = data.density[9:27, 0] = np.nan
    fitted = field.fit(data)
    assert "rho_max" not in fitted.assumed and fitted.diagram["jam_density"] > 0.19
