"""Bands hold their share of the free and of the congested readings."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arzroad import field
from arzroad.field import correction
from arzroad.field.ensembles import from_ends
from arzroad.field.regimes import Regimes, bias_shares

STORED = Path(__file__).with_name("fixtures") / "model_v3.yaml"


def road(seed, times=120, scatter=0.25):
    """Calm free flow, and ragged jams that reach some way upstream from the last station."""
    random, place = np.random.default_rng(seed), np.linspace(1, 0, 6)
    reach = random.uniform(-0.5, 1.1, (times, 1))
    jammed = place < reach
    speed = np.where(jammed, 7, 28) * np.exp(
        np.where(jammed, scatter, 0.03) * random.normal(size=jammed.shape)
    )
    density = random.normal(1.1, 0.05, jammed.shape) / speed
    time = 90.0 * np.arange(times)
    return field.Detectors(time=time, position=8000 * (1 - place), density=density, speed=speed)


def held(result, data, name):
    """The shares of the free and of the congested readings in the band, from the result alone."""
    there, truth = result.dataset.interp(x=data.position[1:-1]), getattr(data, name)[:, 1:-1]
    inside = ((there[f"{name}_low"] <= truth) & (truth <= there[f"{name}_high"])).values
    jammed = 3.6 * data.speed[:, 1:-1] < 60
    return inside[~jammed].mean(), inside[jammed].mean()


def without_regimes(fitted, tmp_path):
    lines = [line for line in fitted.text.splitlines() if "{factor: " not in line]
    (tmp_path / "plain.yaml").write_text("\n".join(lines))
    return field.Fit.load(tmp_path / "plain.yaml")


@pytest.mark.usefixtures("ends_only")
def test_from_the_ends_each_regime_holds_on_a_new_day_and_the_mean_stays(tmp_path, monkeypatch):
    # These days are alike and their errors independent, so the allowances for real ones are off.
    monkeypatch.setattr(correction, "_MARGIN", 0)
    monkeypatch.setattr(correction, "_FEWEST_CROSSINGS", np.inf)
    fitted, day = field.fit(road(0)), road(1)
    found = field.estimate(fitted, day)
    plain = field.estimate(without_regimes(fitted, tmp_path), day.ends())
    for name in ("speed", "density"):
        assert held(found, day, name) == pytest.approx((0.9, 0.9), abs=0.05)
        assert held(plain, day, name) != pytest.approx((0.9, 0.9), abs=0.05)
        assert_allclose(found.dataset[f"{name}_mean"], plain.dataset[f"{name}_mean"], rtol=0.02)
    free, congested = held(found, day, "speed")
    assert f"(free {free:.0%}, congested {congested:.0%})" in found.report


def test_from_all_stations_the_band_adapts_to_rougher_jams(monkeypatch):
    def coverages(scatter):
        found = field.estimate(fitted, road(2, scatter=scatter), stations="all").dataset
        return found.left_out_speed_coverage_free, found.left_out_speed_coverage_congested

    fitted = field.Fit.load(STORED)
    assert coverages(0.25) == pytest.approx((0.9, 0.9), abs=0.05)
    adapted = coverages(0.6)
    monkeypatch.setattr(Regimes, "pooled", lambda own, _: own)
    with pytest.warns(UserWarning, match="of congested left-out readings"):
        fixed = coverages(0.6)
    assert fixed[1] < 0.8 and min(adapted) > 0.84


def test_a_regime_that_the_fit_hardly_saw_is_warned_of(tmp_path):
    text = STORED.read_text()
    count = field.Fit.load(STORED)._findings.errors.speed.congested.readings
    (tmp_path / "model.yaml").write_text(text.replace(f"readings: {count}}}", "readings: 0}"))
    with pytest.warns(UserWarning, match="the fit saw too little congested traffic"):
        field.estimate(field.Fit.load(tmp_path / "model.yaml"), road(3, times=60))


def test_from_the_ends_a_band_that_fails_at_the_unused_stations_is_warned_of():
    fitted, day = field.Fit.load(STORED), road(3, times=60)
    day.speed[:, 1:-1][day.speed[:, 1:-1] < 15] *= 0.05
    with pytest.warns(UserWarning, match=r"only \d+% of \w+ unused readings of speed are inside"):
        field.estimate(fitted, day)


def test_a_record_of_few_crossings_gives_a_wider_band():
    fitted, day = field.Fit.load(STORED), road(3)
    errors = fitted._findings.end_errors()
    members = from_ends(fitted, day, None).at(day.distance[1:-1])

    def factors(crossings):
        time = np.linspace(0, crossings * 8000 / 5, day.time.size)
        found = correction.with_regimes(errors, members, replace(day, time=time))
        return found["speed"].regimes.factors

    # A new value differs from the mean of n with the variance 1 + 1 / n.
    assert_allclose((factors(1) / factors(4)) ** 2, 2 / 1.25)


def test_bias_shares_are_the_known_shares_of_the_variance():
    random = np.random.default_rng(0)
    speed = random.choice([5, 30, np.nan], (600, 500))
    bias = np.where(speed < 10, 2, 0.5) * random.normal(size=500)
    errors = np.where(np.isnan(speed), np.nan, bias + random.normal(size=speed.shape))
    assert_allclose(bias_shares(errors, speed), [0.25 / 1.25, 4 / 5], atol=0.03)
    assert not bias_shares(errors[:2, :9], speed[:2, :9]).any()
