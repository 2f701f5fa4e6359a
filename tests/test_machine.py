"""Full disks, signals and hostile little files lose nothing, and say why."""

import errno
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from cases import ROOT
from scipy import stats

import arzroad as arz
from arzroad import cli, plots

SHOCK = str(ROOT / "data/scenarios/shock.yaml")
NOISE = """
import numpy as np, xarray as xr
from arzroad.solution.result_file import write_netcdf
noise = xr.Dataset({name: (("a", "b"), np.random.rand(300, 1000)) for name in "pqr"})
noise["s"] = noise.p.round(1)
"""


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_a_full_disk_is_an_error_that_keeps_the_old_file_and_the_interpreter(tmp_path):
    (path := tmp_path / "out.nc").write_text("old")
    code = """
import resource, sys
for size in (100, 3_000, 1_000_000, 7_300_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    try:
        write_netcdf(noise, sys.argv[1])
    except OSError as error:
        print(error.errno, error.filename == sys.argv[1])
"""
    done = python(NOISE + code, path, PYTHONDONTWRITEBYTECODE="1")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == f"{errno.EFBIG} True\n" * 4
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("how", "status"), [("SIGINT", 130), ("SIGTERM", 128 + signal.SIGTERM)])
def test_a_signal_inside_the_write_keeps_the_old_file(how, status, tmp_path):
    (path := tmp_path / "out.nc").write_text("old")
    code = f"""
import os, signal, time
from arzroad.io.files import DeferredErrorFile
write = DeferredErrorFile.write
def once(self, data):
    DeferredErrorFile.write = write
    os.kill(os.getpid(), signal.{how})
    time.sleep(0.2)
    return write(self, data)
DeferredErrorFile.write = once
signal.signal(signal.SIGINT, signal.default_int_handler)
import arzlib.__main__
"""
    done = python(code, "run", SHOCK, "--set=road.cells=10", "-o", path)
    assert done.returncode == status
    assert "Traceback" not in done.stderr
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_result_with_much_that_repeats_is_compressed_without_loss(tmp_path):
    run = arz.load_scenario(SHOCK).solve(cells=400, times=np.linspace(0, 1, 20))
    run.save(tmp_path / "out.nc")
    assert (tmp_path / "out.nc").stat().st_size < run.dataset.nbytes / 2
    assert arz.load(tmp_path / "out.nc").dataset.equals(run.dataset)


def test_an_image_format_that_cannot_be_written_is_refused_before_the_solve(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("PATH", "")
    output = tmp_path / "out.nc"
    assert cli.main(["run", SHOCK, "-o", str(output), "--plot", str(tmp_path / "x.pgf")]) == 2
    assert "x.pgf: this format cannot be written" in capsys.readouterr().err
    assert not output.exists()
    assert plots.image_format("x.eps") == "eps"


def test_running_out_of_memory_says_so(monkeypatch, capsys):
    def exhausted(_):
        raise MemoryError

    monkeypatch.setattr(cli, "_merge", exhausted)
    assert cli.main(["merge", "a.nc", "-o", "b.nc"]) == 1
    assert capsys.readouterr().err == "arzlib: out of memory\n"


def nested(opening, closing):
    rows = (f"k{n}: &k{n} {opening}{', '.join([f'*k{n - 1}'] * 9)}{closing}" for n in range(1, 12))
    return "k0: &k0 {a: 1}\n" + "\n".join(rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nested("[", "]"), "line 7: with its aliases"),
        (nested("{<<: [", "]}"), "line 7: with its aliases"),
        ("title: &loop [*loop]", "with its aliases"),
        ("title: !!bool foo", "line 1: not valid YAML: 'foo' is not a valid bool"),
        ("road: {}\ntimes: [!!float x]", "line 2: not valid YAML: 'x' is not a valid float"),
        ("title: 2024-13-01", "line 1: .*'2024-13-01' is not a valid timestamp"),
        ("title: a\n---\ntitle: b", "line 2: .*'---' starts a second document"),
        ("%YAML 1.3\n---\ntitle: a", "not valid YAML"),
        ("initial: {density: 0}\ntimes: [1 h⁹⁹⁹⁹⁹⁹⁹⁹/s⁹⁹⁹⁹⁹⁹⁹⁸]", "not a known unit"),
    ],
    ids=["aliases", "merge keys", "loop", "bool", "float", "date", "two", "version", "powers"],
)
def test_a_small_file_cannot_hang_or_crash_the_reader(text, message, tmp_path):
    (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(arz.InputError, match=message):
        arz.load_scenario(tmp_path / "s.yaml")


def test_ordinary_anchors_work(tmp_path):
    text = "initial: [{<<: &light {density: 0.2}, until: 1}, {<<: *light, speed: 0.1}]\ntimes: 1"
    (tmp_path / "s.yaml").write_text(text)
    assert [each.density for each in arz.load_scenario(tmp_path / "s.yaml").problem.initial] == [
        0.2
    ] * 2


NORMAL = stats.Normal(mu=0.3, sigma=0.05)


@pytest.mark.parametrize(
    "law",
    [
        stats.truncate(NORMAL, 0.1, 0.4),
        2 * stats.truncate(NORMAL, 0.1, 0.4) + 1,
        stats.exp(NORMAL),
        stats.order_statistic(stats.Uniform(a=0, b=1), r=2, n=5),
        stats.Mixture(
            [stats.truncate(NORMAL, 0.1, high) for high in (0.3, 0.5)], weights=[0.3, 0.7]
        ),
    ],
    ids=["truncated", "shifted", "exp", "order", "mixture"],
)
def test_scipys_transformed_distributions_can_be_inputs(law):
    modes = arz.Haar(6).project(law)
    assert modes[0] == pytest.approx(law.mean(), rel=1e-5)
    assert np.linalg.norm(modes[1:]) == pytest.approx(law.standard_deviation(), rel=0.01)
