"""Broken readings become gaps and are reported; sound ones draw no alarm."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from arzroad import InputError
from arzroad.field import read_detectors
from arzroad.field.reading import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error::arzroad.field.reading.ReadingWarning")


def traffic(times=60, sites=5):
    """Flow in veh/h and speed in km/h, each minute, every 500 m."""
    rng = np.random.default_rng(0)
    wave = np.sin(np.add.outer(np.arange(times) / 4, np.arange(sites)))
    flow = 4500 + 500 * wave + rng.normal(0, 150, wave.shape)
    speed = 50 + 15 * wave + rng.normal(0, 2, wave.shape)
    return {"flow": flow.round(), "speed": speed.round(1)}


@pytest.fixture
def read(tmp_path):
    def read(fields, spacing=0.5, **options):
        time, site = np.indices(fields["speed"].shape)
        units = {"flow": "veh/h", "speed": "km/h", "density": "veh/km"}
        table = {"time [min]": time, "position [km]": site * spacing}
        table |= {f"{name} [{units[name]}]": values for name, values in fields.items()}
        frame = pd.DataFrame({name: values.ravel() for name, values in table.items()})
        frame.to_csv(tmp_path / "road.csv", index=False, float_format="%.10g")
        return read_detectors(tmp_path / "road.csv", **options)

    return read


def assert_dropped(read, fields, where, words, **options):
    with pytest.warns(ReadingWarning, match=words):
        data = read(fields, **options)
    expected = fields["speed"].copy()
    expected[where] = np.nan
    gaps = np.isnan(expected)
    assert_allclose(3.6 * data.speed, expected[~gaps.all(axis=1)][:, ~gaps.all(axis=0)])
    assert data.notes[0].removeprefix("road.csv: ").startswith(f"{gaps.sum()} ")
    assert len(data.notes) == 1 + gaps.all(axis=0).any()


@pytest.mark.parametrize(
    ("name", "code"),
    [
        *(("speed", code) for code in (255, 254, 999, 999.9, -1, -99, 127, 99, 240, 65535)),
        *(("flow", code) for code in (9999, -1, 65535, 99999, 255 * 60)),
    ],
)
def test_a_code_is_a_gap(read, name, code):
    fields, where = traffic(), np.s_[[15, 32], 4]
    fields[name][where] = code
    assert_dropped(read, fields, where, rf"{name} as {code}.*missing=\W*{code}")
    with pytest.warns(ReadingWarning, match="2 of 300 rows lack a reading"):
        read(fields, missing=[code])


def test_a_value_that_is_no_code_and_impossible_is_still_refused(read):
    fields = traffic()
    fields["speed"][3, 0] = -47.5
    with pytest.raises(InputError, match=r"line 17: speed: -47\.5 is negative"):
        read(fields)


@pytest.mark.parametrize(
    ("sites", "where"),
    [
        (5, np.s_[12:36, 4]),
        (5, np.s_[:20, 0]),
        (5, np.s_[30:32, 2]),
        (5, np.s_[10:40, 3:]),
        (5, np.s_[:, 1]),
        (1, np.s_[12:36, 0]),
    ],
)
@pytest.mark.parametrize("speed", [65, None])
def test_a_dead_detector_is_a_gap(read, sites, where, speed):
    fields = traffic(sites=sites)
    fields["flow"][where] = 0
    if speed:
        fields["speed"][where] = speed
    assert_dropped(read, fields, where, "dead detector")


@pytest.mark.parametrize(
    ("sites", "spacing", "share", "where"),
    [
        (2, 5, 0.8, np.s_[15:45, 0]),
        (2, 5, 0.5, np.s_[15:45, 1]),
        (2, 40, 0.1, np.s_[30:, 1]),
        (3, 8, 1, np.s_[20:25, 1]),
        (9, 5, 1, np.s_[15:45, 1:]),
    ],
)
def test_a_dead_detector_is_a_gap_however_far_off_the_next(read, sites, spacing, share, where):
    fields = traffic(sites=sites)
    fields["flow"][where[0]] *= share
    fields["flow"][where], fields["speed"][where] = 0, 96
    assert_dropped(read, fields, where, "dead detector", spacing=spacing)


def test_a_closure_whose_queue_reaches_a_far_station_is_believed(read):
    fields = traffic(sites=2)
    fields["density"] = fields.pop("flow") / fields["speed"]
    fields["density"][15:45, 1], fields["speed"][15:45, 1] = 0, 96
    fields["density"][37:50, 0], fields["speed"][37:50, 0] = 420, 0
    assert read(fields, spacing=5).notes == ()


def test_zeros_amid_traffic_are_not_dropped_in_silence(read):
    fields, where = traffic(), np.s_[12:36, 2]
    fields["flow"][where] = fields["speed"][where] = 0
    assert_dropped(read, fields, where, "zeros leave")


@pytest.mark.parametrize(
    ("names", "where"),
    [
        (["flow", "speed"], np.s_[20:28, 0]),
        (["flow", "speed"], np.s_[:, 2]),
        (["flow", "speed"], np.s_[20:40, :]),
        (["speed"], np.s_[20:35, 4]),
        (["flow"], np.s_[45:, 1]),
    ],
)
def test_a_stuck_detector_is_a_gap(read, names, where):
    fields = traffic()
    for name in names:
        fields[name][where] = fields[name][where][0]
    assert_dropped(read, fields, where, "stuck detector")


def test_suspect_readings_can_be_kept(read):
    fields = traffic()
    fields["speed"][3, 0], fields["speed"][20:40, 1], fields["flow"][10:40, 4] = 255, 50, 0
    data = read(fields, keep_suspect=True)
    assert_allclose(3.6 * data.speed, fields["speed"])
    assert data.notes == ()


def standstill():
    fields = traffic(120)
    fields["density"] = fields.pop("flow") / fields["speed"]
    fields["density"][20:100], fields["speed"][20:100] = 420, 0
    return fields


def closure():
    """Before the last detector for 15 min. The queue reaches one more detector every 2 min."""
    fields = traffic()
    fields["density"] = fields.pop("flow") / fields["speed"]
    fields["density"][20:35, 4], fields["speed"][20:35, 4] = 0, 65
    for site in range(4):
        queue = np.s_[28 - 2 * site : 38 - site, site]
        fields["density"][queue], fields["speed"][queue] = 420, 0
    return fields


def night(sites=5):
    """Counts fall to a vehicle in half an hour, and the speed of no vehicle is given as 100."""
    rng, hours = np.random.default_rng(1), np.arange(720)[:, None] / 60
    counts = rng.poisson(0.03 + 60 * np.cos(np.pi * hours / 12) ** 8, (720, sites))
    speed = np.where(counts > 1, rng.normal(100, 4, counts.shape).round(), 100)
    return {"flow": 60.0 * counts, "speed": speed}


def capped():
    fields = traffic(200)
    return fields | {"speed": np.minimum(fields["speed"], 45)}


def coarse():
    fields = traffic(400)
    return fields | {"speed": 20 * (fields["speed"] / 20).round()}


def computed():
    front = np.tanh(np.subtract.outer(np.arange(60.0), 25 + np.arange(5))).round(3)
    return {"flow": 3000 + 999 * front, "speed": 69 - 30 * front}


def held():
    """Listed each minute, but renewed only every sixth."""
    return {name: values.repeat(6, axis=0) for name, values in traffic().items()}


@pytest.mark.parametrize(
    "make", [traffic, standstill, closure, night, lambda: night(1), capped, coarse, computed, held]
)
def test_sound_data_draw_no_alarm(read, make):
    fields = make()
    data = read(fields)
    assert_allclose(3.6 * data.speed, fields["speed"])
    assert data.notes == ()


def test_an_empty_road_without_speeds_is_counted_but_draws_no_alarm(read):
    fields = night()
    fields["speed"][empty := fields["flow"] == 0] = np.nan
    assert read(fields).notes[0].startswith(f"{empty.sum():,} readings are dropped, as zeros")


def test_the_shipped_tables_draw_no_alarm(synthetic_files):
    assert_array_equal([len(read_detectors(path).notes) for path in synthetic_files], [0, 0])


def test_rows_that_lack_a_value_are_counted_once(read):
    fields, where = traffic(sites=1), np.s_[[3, 7, 11], 0]
    fields["speed"][where] = np.nan
    assert_dropped(read, fields, where, "3 of 60 rows lack a reading")


@pytest.mark.parametrize(
    ("flow", "speed", "words"), [(0, 65, "dead"), (1500, 65, "stuck"), (1500, 255, "as 255")]
)
def test_a_broken_lane_leaves_a_gap_in_the_sum(tmp_path, flow, speed, words):
    fields = traffic(sites=2)
    fields["flow"] /= 2
    fields["flow"][20:30, 1], fields["speed"][20:30, 1] = flow, speed
    lines = ["time [min],lane,flow [veh/h],speed [km/h]"]
    lines += [
        f"{t},{k},{q},{fields['speed'][t, k]}" for (t, k), q in np.ndenumerate(fields["flow"])
    ]
    (tmp_path / "lanes.csv").write_text("\n".join(lines))
    with pytest.warns(ReadingWarning, match=words):
        data = read_detectors(tmp_path / "lanes.csv")
    sound = np.delete(fields["flow"], np.s_[20:30], axis=0)
    assert_allclose(3600 * (data.density * data.speed)[:, 0], sound.sum(axis=1))
