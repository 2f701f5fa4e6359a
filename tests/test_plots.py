import json
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import ROOT, ring
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import arzroad as arz

INCIDENT = arz.load_scenario(ROOT / "data" / "scenarios" / "incident.yaml")


@pytest.fixture(scope="module")
def solution():
    plt.switch_backend("agg")
    with pytest.warns(arz.ResolutionWarning, match="of its variance"):
        coarse = INCIDENT.solve(basis=arz.Haar(1), cells=40)
    yield coarse
    plt.close("all")


@pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")
def test_a_band_shows_the_statistics_in_traffic_units(solution):
    speed = solution.speed.at(time="15 min")
    ax = arz.plots.band(speed, probability=0.5)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("position [km]", "speed [km/h]")
    assert_allclose(ax.lines[0].get_xydata().T, [solution.x / 1000, 3.6 * speed.mean()])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].min() == 3.6 * speed.quantile(0.25).min()


def test_a_band_that_the_nodes_cannot_give_is_not_labelled_as_one(solution):
    ax = arz.plots.band(solution.density.at(x="1 km"), probability=0.99)
    assert ax.collections[0].get_label() == "range of the nodes"


@pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")
def test_maps_and_distributions(solution):
    mesh = arz.plots.space_time(solution.density.std()).collections[0]
    assert_allclose(mesh.get_array(), 1000 * solution.density.std().T)
    journey = solution.travel_time(depart="10 min")
    line = arz.plots.distribution(journey).lines[0]
    assert_allclose(line.get_xdata()[1:], np.sort(journey.values) / 60)
    with pytest.raises(arz.InputError, match="choose a time"):
        arz.plots.band(solution.density)


def test_trajectories_are_drawn_and_wrap_around_a_ring():
    run = arz.solve(ring(0.5), cells=10, times=np.arange(7))
    lines = [line.get_xydata() for line in arz.plots.trajectories(run, count=2).lines]
    for line, offset in zip(lines, (0, -2, 1, -1, -3), strict=False):
        assert_allclose(line[:, 1], offset + line[:, 0] / 2, atol=1e-4)
    assert len(lines) >= 4


@pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")
@pytest.mark.parametrize("suffix", ["png", "pdf", "svg"])
def test_saved_figures_are_byte_stable(suffix, tmp_path, monkeypatch):
    lean = INCIDENT.solve(basis=arz.Haar(0), cells=20, keep="statistics")
    for name, epoch in (("a", "1"), ("b", "1000000000")):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", epoch)
        arz.plots.save(
            arz.plots.overview(lean, title="costs $5 or $_"), tmp_path / f"{name}.{suffix}"
        )
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()


@pytest.mark.parametrize("suffix", ["pdf", "jpg", "png", "svg"])
def test_a_full_disk_is_an_error_that_names_the_picture_and_keeps_the_old_one(suffix, tmp_path):
    resource = pytest.importorskip("resource")
    figure, path = Figure(figsize=(1, 1)), tmp_path / f"{'路' * 80}.{suffix}"
    figure.add_subplot().plot(np.sin(np.arange(99)))
    arz.plots.save(figure, path)
    old, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError, match="too large") as failure:
            arz.plots.save(figure, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert failure.value.filename == str(path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [old]


def test_any_title_is_drawn(tmp_path):
    title = "Jam 😀 in Москва, $5 or $_\x1b"
    (tmp_path / "s.yaml").write_text(
        json.dumps({"title": title, "initial": {"density": 0.2}, "times": [0]})
    )
    scenario = arz.load_scenario(tmp_path / "s.yaml")
    assert scenario.title == title
    figure = arz.plots.overview(scenario.solve(cells=4), title=title + "\udcdf")
    arz.plots.save(figure, tmp_path / "p.svg")
    plt.close(figure)
    assert figure.get_suptitle().rstrip() == title[:-1]
    assert ElementTree.parse(tmp_path / "p.svg").getroot().tag.endswith("svg")
