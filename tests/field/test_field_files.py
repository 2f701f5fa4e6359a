"""The two commands, their files, and the scripts that make detector tables."""

import convert_ngsim
import numpy as np
import pytest
import synthetic_detectors
import xarray as xr
from numpy.testing import assert_allclose

import arzroad as arz
from arzroad import field
from arzroad.cli import main


def run(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.mark.usefixtures("untrained")
def test_fit_then_estimate_with_no_options(tmp_path, synthetic_files, capsys):
    table, model, output = (tmp_path / name for name in ("a b.csv", "model.yaml", "out.nc"))
    table.write_text(
        "".join(synthetic_files[0].read_text().splitlines(True)[: 2 + 11 * 20]) + "200,0,,"
    )
    assert run("fit", table, "-o", model) == 0
    report = capsys.readouterr().out
    assert "sub-characteristic condition" in report
    assert "1 of 221 rows lack a reading" in report
    assert report == f"{field.Fit.load(model)}\n"
    assert run("estimate", model, table, "-o", output) == 0
    with xr.open_dataset(output) as result:
        assert result.time.values.tolist() == list(range(0, 200, 10))
        assert 0 < result.x[0] < 10 and 490 < result.x[-1] < 500
        assert result.weight.dims == result.fit_1.dims == ("node",)
        assert all("units" in variable.attrs for variable in result.variables.values())
        for name, unit in (("speed", "m/s"), ("density", "veh/m")):
            assert (result[name].dims, result[name].units) == (("time", "x", "node"), unit)
            for part in ("mean", "std", "low", "high"):
                assert result[f"{name}_{part}"].dims == ("time", "x")
        assert (result.format_version, result.arzlib_version) == (1, arz.__version__)
        assert result.scenario == model.read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version: 1", "format_version: 4", "format_version: 4 is newer"),
        ("widening:", "widenning:", "fit.errors.speed: unknown key 'widenning'"),
        ("widening: ", "widening: -", "fit.errors.speed.widening: must be greater"),
        ("slopes: [", "slopes: [1, ", "fit.errors.speed.slopes: must be 2 numbers"),
        (" veh/km\n", "\n", "model.rho_max: needs a unit"),
        (" veh/km\n", " km/h\n", "model.rho_max: wrong dimension"),
        ("level: 1", "level: 9", "random: the levels give"),
        ("{fit_1:", "{fit_9:", "model.v_max: 'fit_9' is not a random input"),
    ],
)
def test_a_bad_model_file(tmp_path, model_path, synthetic_files, capsys, old, new, message):
    model, output = tmp_path / "model.yaml", tmp_path / "out.nc"
    model.write_text(model_path.read_text().replace(old, new, 1))
    output.write_text("kept")
    assert run("estimate", model, synthetic_files[1], "-o", output) == 2
    assert f"{model}: {message}" in capsys.readouterr().err
    assert output.read_text() == "kept"


def test_a_bad_table_or_output(tmp_path, model_path, capsys):
    table, output = tmp_path / "table.csv", tmp_path / "out"
    table.write_text("time [s],flow [veh/h],speed\n0,900,90\n5,900,90\n")
    output.write_text("kept")
    for arguments, message in [
        (["fit", table, "-o", output], "table.csv: column 'speed': has no unit"),
        (["fit", tmp_path / "none.csv", "-o", output], "none.csv: cannot be read"),
        (["fit", table, "-o", table], "would overwrite"),
        (["fit", table, "--unit", "sped=mph", "-o", output], "did you mean 'speed'"),
        (["estimate", table, model_path, "-o", output], "table.csv: "),
        (["estimate", model_path, table, "--unit=speed=mph", "-o", output], "table.csv: has one"),
    ]:
        assert run(*arguments) == 2
        assert message in capsys.readouterr().err
    assert output.read_text() == "kept"


@pytest.mark.filterwarnings("ignore::arzlib.StabilityWarning")  # at some nodes of the fit
@pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")  # most inputs have two nodes
def test_a_scenario_uses_a_version_1_model(tmp_path, model_path, stored_fit):
    (tmp_path / "model.yaml").write_text(model_path.read_text())
    (tmp_path / "road.yaml").write_text(
        "model: {file: model.yaml}\nroad: {length: 1 km, cells: 10}\n"
        "initial: {density: 200 veh/km}\ntimes: [10 s]\n"
    )
    solution = arz.load_scenario(tmp_path / "road.yaml").solve()
    v_max, rho_max, gamma = (
        getattr(stored_fit.model, name)(**solution.inputs) for name in ("v_max", "rho_max", "gamma")
    )
    assert solution.weights.size == 64
    assert_allclose(solution.speed.values[0, 5], v_max * (1 - (0.2 / rho_max) ** gamma))
    assert stored_fit.medians["rho_max"] == pytest.approx(0.384, abs=5e-4)


def test_a_version_1_estimate_opens_and_is_reproduced(tmp_path, model_path, stored_fit, unseen):
    stored = field.Estimate.load(model_path.with_name("estimate_v1.nc")).dataset
    fresh = field.estimate(stored_fit, unseen.select(times=slice(3))).dataset
    assert set(stored) <= set(fresh)
    for name in ("speed_mean", "speed_high", "density_mean", "density_low"):
        assert_allclose(fresh[name], stored[name], rtol=0.01)
    field.Estimate(stored.assign_attrs(format_version=2)).save(newer := tmp_path / "newer.nc")
    with pytest.raises(arz.InputError, match="2 is newer than 1"):
        field.Estimate.load(newer)
    with pytest.raises(arz.InputError, match="not a netCDF-4 file"):
        field.Estimate.load(model_path)


def test_the_committed_table_is_what_the_simulation_gives(synthetic_files):
    density, speed = synthetic_detectors.simulate(1)
    assert synthetic_detectors.table(density, speed) == synthetic_files[0].read_text()
    flow = (density * speed).mean(axis=0)
    assert flow.max() < 1.1 * flow.min()  # no vehicle is lost between the detectors


def test_the_ngsim_converter(tmp_path, capsys):
    for recording, count in (("4pm", 180), ("5pm", 360)):
        row, column = np.indices((81, count))
        fields = {"Density": 0.01 * (1 + row % 4), "Velocity": row + column / 10}
        for name, matrix in fields.items():
            np.savetxt(tmp_path / f"NGSIM_US80_{recording}_{name}_Data.txt", matrix, "%16.7e", "")
    assert convert_ngsim.main([str(tmp_path), str(tmp_path / "out")]) == 0
    for period, first, count in (("1600", 16, 160), ("1700", 12, 163), ("1715", 190, 158)):
        data = field.read_detectors(tmp_path / "out" / f"ngsim_i80_{period}.csv")
        assert_allclose(data.time, 5 * np.arange(count))
        assert_allclose(data.position, 24.384 * np.arange(15))
        assert_allclose(data.density, 0.025 / 0.3048, atol=1e-5)
        # Weights 1, 2, 3, 4 put the mean of four rows at the third.
        feet = 22 + 4 * np.arange(15) + (first + np.arange(count)[:, None]) / 10
        assert_allclose(data.speed, 0.3048 * feet, atol=0.002)
    (tmp_path / "NGSIM_US80_5pm_Density_Data.txt").write_text("<html>")
    assert convert_ngsim.main([str(tmp_path), str(tmp_path / "other")]) == 2
    assert "5pm_Density_Data.txt: is not a matrix" in capsys.readouterr().err
    assert not (tmp_path / "other").exists()
