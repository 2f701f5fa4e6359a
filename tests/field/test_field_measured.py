"""Measured traffic: the manual's commands and scores. Needs ARZLIB_MEASURED_DATA."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from arzroad import cli, field
from arzroad.cli import tables
from arzroad.field import stations

DOCS = Path(__file__).parents[2] / "docs"
MANUAL, TABLES = (
    (DOCS / name).read_text("utf-8") for name in ("field-data.md", "detector-tables.md")
)


def read_as_in_the_manual(word, folder, monkeypatch):
    command = re.search(rf"^arzlib (fit {word}.*)", TABLES.replace("\\\n", ""), re.M)[1]
    monkeypatch.chdir(folder)
    return tables.read(cli._parser().parse_args(shlex.split(command)))


def test_mobile_century(measured, monkeypatch):
    data = read_as_in_the_manual("mobilecentury", measured, monkeypatch)
    rows = pd.read_csv("mobilecentury_loop.csv").sort_values(["t_start", "location"])
    assert_allclose(data.time, 36000 + rows.t_start.unique())
    assert_allclose(data.position, rows.location.unique())
    assert_allclose(data.speed.ravel(), 0.44704 * rows.speed_mph)
    assert_allclose((data.density * data.speed).ravel(), rows["count"] / 300)


def test_pems(measured, monkeypatch):
    data = read_as_in_the_manual("pems", measured, monkeypatch)
    rows = pd.read_excel("pems_i405n_Flow_0402.xlsx").sort_values(["Time", "Postmile (Abs)"])
    kept, flow = rows[rows["% Observed"] > 0], data.density * data.speed
    assert_allclose(flow[np.isfinite(flow)], kept.AggFlow / 300)
    assert_allclose(data.position, 1609.344 * np.unique(kept["Postmile (Abs)"]))
    assert f"{len(rows) - len(kept)} of {len(rows):,} rows were imputed" in data.notes[0]


def test_two_exports_of_one_site_agree(measured, monkeypatch):
    one, other = (read_as_in_the_manual(w, measured, monkeypatch) for w in ("tris", "webtris"))
    assert one.origin == other.origin == "2018-01-01T00:00:00"
    assert_allclose([one.time, other.time], [840 + 900 * np.arange(31 * 96)] * 2)
    assert_allclose(one.density * one.speed, other.density * other.speed)
    assert_allclose(one.speed, other.speed, atol=0.44704)  # one of them is in whole mph


@pytest.fixture(scope="module")
def fitted(measured):
    return field.fit(field.read_detectors(measured / "ngsim_i80_1600.csv"))


def stated(estimator, quantity, period):
    """An RMSE in the manual, whose last two columns are those of I-80."""
    rows = re.findall(rf"^\| \*\*{estimator}\*\* \|(.*)\|", MANUAL, re.M)
    return float(rows[quantity == "density"].split("|")[2 + (period == "1715")])


def test_ngsim_from_the_two_ends(measured, fitted):
    # Speed RMSE of interpolation along waves, and density RMSE of linear interpolation
    for period, rivals in (("1700", (3.53, 76)), ("1715", (3.18, 87))):
        data = field.read_detectors(measured / f"ngsim_i80_{period}.csv")
        result = field.estimate(fitted, data.ends()).dataset
        there = result.interp(x=data.position[1:-1]).sel(time=slice(60, None))
        for name, factor, rival in zip(("speed", "density"), (3.6, 1e3), rivals, strict=True):
            truth = getattr(data, name)[12:, 1:-1]
            error = factor * float(np.sqrt(((there[f"{name}_mean"] - truth) ** 2).mean()))
            held = (there[f"{name}_low"] <= truth) & (there[f"{name}_high"] >= truth)
            assert error < rival
            assert 0.85 <= held.mean() <= 0.95
            assert error == pytest.approx(stated("ARZ, corrected", name, period), rel=0.01)


def test_ngsim_from_every_second_station(measured, fitted):
    training, test = (field.read_detectors(measured / f"ngsim_i80_{n}.csv") for n in (1600, 1700))
    scores = field.compare(fitted, training, {"a": test}, stations="all").sel(table="a")
    for name, factor in (("speed", 3.6), ("density", 1e3)):
        found = scores.sel(quantity=name).to_pandas()
        assert found.rmse["blend"] < found.rmse.drop(["blend", "blend without ARZ"]).min()
        assert 0.85 <= found.coverage_congested["blend"] <= 0.95
        assert factor * found.rmse["blend"] == pytest.approx(
            stated("blend", name, "1700"), rel=0.01
        )


@pytest.fixture
def loops(measured):
    with pytest.warns(field.reading.ReadingWarning, match="imputed"):
        return field.read_detectors(
            *(measured / f"pems_i405n_{name}_0402.xlsx" for name in ("Flow", "Speed")),
            interval="5 min",
            columns={"position": "Postmile (Abs)", "count": "AggFlow", "speed": "AggSpeed"},
            units={"position": "mi", "speed": "mph"},
        )


def test_allowing_for_each_sites_bias_helps_at_places_that_the_fit_never_saw(loops, monkeypatch):
    def held():
        scores = field.compare(fitted, loops, {"a": loops}, stations="all").sel(estimator="blend")
        return scores[["coverage_free", "coverage_congested"]].to_dataarray()

    loops = loops.select(positions=slice(1, None))
    fitted = field.fit(loops.select(positions=slice(None, None, 2)))
    allowed = held()
    monkeypatch.setattr(stations, "for_shorter_gaps", lambda blend, _: blend)
    assert abs(allowed - 0.9).mean() < abs(held() - 0.9).mean() - 0.05


@pytest.mark.usefixtures("ends_only")
def test_noise_at_the_ends_is_not_magnified(loops):
    data = loops.select(positions=[0, 1, 2, *range(4, 11)])
    fitted, ends = field.fit(data), data.ends()
    noise = np.random.default_rng(0).lognormal(0, 0.03, ends.density.shape)
    clean, noisy = (
        field.estimate(fitted, replace(ends, density=factor * ends.density)).dataset.density_mean
        for factor in (1, noise)
    )
    assert np.log(noisy / clean).std() < 0.05
