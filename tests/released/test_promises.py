"""What was released keeps working, and what it stored still opens."""

import json
import pickle
import pkgutil
import re
import subprocess
import sys

import checksums
import matplotlib.pyplot as plt
import pytest
import questions
import surface
import xarray as xr
from cases import ROOT, assert_same_but_for_the_grid
from numpy.testing import assert_allclose

import arzlib as arz
from arzlib import field

RELEASES = sorted(ROOT.glob("tests/fixtures/release_*"))
SECOND = ROOT / "tests" / "fixtures" / "release_1.1.0"
FACTS = surface.facts(surface.PINNED.read_text())
EXAMPLES = {
    f"{release.name} {page.split()[0]}": page
    for release in RELEASES
    for page in (release / "examples.md").read_text().split("\n## ")[1:]
}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_with_pickles = pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)


def pinned(kind):
    return [fact.split()[1] for fact in FACTS if fact.startswith(f"{kind} ")]


def test_every_name_imports_from_its_package_and_from_the_module_that_defined_it():
    by_name = {}
    for path in pinned("import"):
        module, _, name = path.rpartition(".")
        value = getattr(pkgutil.resolve_name(f"{module}:"), name)
        # Each package has a module `exact` of its own.
        assert name == "exact" or by_name.setdefault(name, value) is value, path


def test_no_member_argument_default_flag_or_key_is_gone():
    elsewhere = ("import", "target", "figure", "required")
    assert {fact for fact in FACTS if not fact.startswith(elsewhere)} - set(
        surface.today()
    ) == set()


def test_nothing_that_was_released_demands_more_than_it_did():
    released = {fact.split()[1] for fact in FACTS}
    required = [fact for fact in surface.today() if fact.startswith("required")]
    assert {fact for fact in required if fact.split()[1] in released} - set(FACTS) == set()


def test_no_stored_file_and_no_list_of_names_was_edited():
    assert checksums.today() == checksums.recorded()


@pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")  # 1.0.0 did not give these
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_released_examples_run_unchanged(page, tmp_path, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(ROOT / "data")
    names = {}
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", EXAMPLES[page], re.M | re.S)), names)
    if "low" in names:
        assert (names["low"] <= names["high"]).all() and (names["low"] < names["high"]).any()
    elif "found" in names:
        assert names["found"].converged
    elif "states" in names:
        assert_allclose(names["states"][-1][0].sum(axis=0), names["start"][0].sum(axis=0))
    else:
        assert names["speed"].min() > 0


@pytest.mark.parametrize(
    "path",
    sorted(ROOT.glob("tests/fixtures/release_*/*.nc")),
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_a_stored_result_opens_whole(path):
    opened = field.Estimate.load(path) if path.stem == "estimate" else arz.load(path)
    with xr.open_dataset(path, decode_timedelta=False) as raw:
        assert opened.dataset.identical(raw)


@each_release
def test_stored_files_give_the_answers_that_they_gave(release):
    then, now = json.loads((release / "answers.json").read_text()), questions.answers(release)
    assert then.keys() == now.keys()
    for question, answer in then.items():
        # Travel times of 1.0.0 were corrected, by far less than the 4 s between stored times.
        corrected = release.name == "release_1.0.0" and question.endswith("travel time")
        share = 0.01 if corrected else 1e-9
        # Queues were counted in whole cells of 20 m, and each end is now placed within its cell.
        metres = 1.5 * 20 if question.endswith("longest queue") else 1e-12
        assert_allclose(now[question], answer, rtol=share, atol=metres, err_msg=question)


@each_release
@pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")  # the files ask for few nodes
def test_the_stored_scenario_still_gives_its_result(release):
    stored, fresh = arz.load(release / "result.nc"), arz.load_scenario(release / "scenario.yaml")
    assert stored.dataset.scenario == fresh.text
    assert_same_but_for_the_grid(stored, fresh)


def unpickled(release, name):
    return pickle.loads((release / f"{name}.pickle").read_bytes())


@each_with_pickles
def test_a_pickled_problem_is_whole_and_solves(release):
    problem = unpickled(release, "problem")
    assert problem.describe() == (release / "problem.txt").read_text()
    solution = arz.solve(problem, basis=arz.Haar(2), cells=10, times=["10 s"])
    # In 10 s, the ramp's flow rises from 300 to 350 veh/h.
    arrived = (solution.admitted.values + solution.waiting.values).values
    assert_allclose(arrived[0] @ solution.weights, [3250 / 360, 325 / 360])


@each_with_pickles
def test_a_pickled_scenario_gives_the_result_of_its_file(release):
    fresh = arz.load_scenario(release / "scenario.yaml")
    assert unpickled(release, "scenario").solve().dataset.identical(fresh.solve().dataset)


@each_with_pickles
def test_a_pickled_fit_gives_the_report_and_the_estimate_of_its_file(release):
    fits = unpickled(release, "fit"), field.Fit.load(release / "model.yaml")
    assert repr(fits[0]) == repr(fits[1])
    detectors = field.read_detectors(release / "detectors.csv")
    xr.testing.assert_equal(*(field.estimate(each, detectors).dataset for each in fits))


def test_the_stored_corridor_still_gives_its_result():
    stored, scenario = arz.load(SECOND / "corridor.nc"), arz.load_scenario(SECOND / "corridor.yaml")
    fresh = scenario.solve(cfl=stored.dataset.cfl)
    assert (stored.dataset.format_version, stored.basis) == (2, fresh.basis)
    assert_allclose(stored.waiting.at(time=120, entrance=1).values, 10)
    assert_allclose(stored.total_delay().mean(), fresh.total_delay().mean(), rtol=0.01)
    # Today's time step is longer, and that must not cost accuracy.
    now, fine = (scenario.solve(cells=cells).total_delay().mean() for cells in (10, 320))
    assert abs(now - fine) < abs(stored.total_delay().mean() - fine)


@each_release
def test_the_stored_model_still_gives_its_estimate(release):
    stored = field.Estimate.load(release / "estimate.nc").dataset
    detectors = field.read_detectors(release / "detectors.csv")
    fresh = field.estimate(field.Fit.load(release / "model.yaml"), detectors).dataset
    for name, variable in stored.variables.items():
        assert_allclose(fresh[name], variable, rtol=1e-3, err_msg=name)


@each_release
def test_the_targets_the_figures_and_the_stored_study_keep_their_names(release, tmp_path):
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--dry-run"]
    options = "--configfile", release / "study.yaml", "--config", f"tables={ROOT}/data/detectors"
    plan = subprocess.check_output([*command, *pinned("target"), *options], cwd=tmp_path, text=True)
    points = [f"results/studies/pinned/model.tau={tau}_s.nc" for tau in (5, 10)]
    assert [name for name in [*pinned("figure"), *points] if name not in plan] == []


def test_a_star_import_gives_every_released_name():
    for module in ("arzlib", "arzlib.exact"):
        names = {}
        exec(f"from {module} import *", names)
        released = {path.rpartition(".") for path in pinned("import")}
        assert {name for home, _, name in released if home == module} <= names.keys()


def test_a_misspelt_old_path_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"arzlib\.problem\.rood"):
        pkgutil.resolve_name("arzlib.problem.rood:")


def test_a_type_checker_finds_every_released_name(tmp_path):
    paths = [path.rpartition(".") for path in pinned("import")]
    lines = [f"from {home} import {name} as name{k}" for k, (home, _, name) in enumerate(paths)]
    lines += ["from arzlib import slove"]
    (tmp_path / "program.py").write_text("\n".join(lines))
    options = "--strict", "--disallow-any-unimported", "--follow-imports=silent"
    cache = f"--cache-dir={ROOT / '.mypy_cache' / 'released'}"
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *options, cache, "program.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    (error,) = [line for line in done.stdout.splitlines() if "error:" in line]
    assert 'no attribute "slove"' in error
