"""What was released keeps working, and what it stored still opens."""

import json
import pkgutil
import re
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest
import questions
import surface
import xarray as xr
from cases import ROOT, assert_same_but_for_the_grid
from numpy.testing import assert_allclose

import arzlib as arz
from arzlib import field

STORED = ROOT / "tests" / "fixtures" / "release_1.0.0"
LATER = STORED.with_name("release_1.1.0")
FACTS = surface.facts(surface.PINNED.read_text())


def pinned(kind):
    return [fact.split()[1] for fact in FACTS if fact.startswith(f"{kind} ")]


def test_every_name_imports_from_its_package_and_from_the_module_that_defined_it():
    by_name = {}
    for path in pinned("import"):
        module, _, name = path.rpartition(".")
        value = getattr(pkgutil.resolve_name(f"{module}:"), name)
        assert by_name.setdefault(name, value) is value, path


def test_no_member_argument_default_flag_or_key_is_gone():
    elsewhere = ("import", "target", "figure", "required")
    assert {fact for fact in FACTS if not fact.startswith(elsewhere)} - set(
        surface.today()
    ) == set()


def test_nothing_that_was_released_demands_more_than_it_did():
    released = {fact.split()[1] for fact in FACTS}
    required = [fact for fact in surface.today() if fact.startswith("required")]
    assert {fact for fact in required if fact.split()[1] in released} - set(FACTS) == set()


def git(*arguments):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy has no history")
    return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True)


def test_the_list_only_grows():
    changes = git("log", "--patch", "--format=", surface.PINNED) + git("diff", surface.PINNED)
    assert re.findall(r"(?m)^-\w.*", changes) == []


def test_no_stored_file_of_a_release_was_edited():
    changed = "--diff-filter=MDR", "--name-only", "--format=", "--", STORED, LATER
    assert git("log", *changed) + git("diff", *changed) == ""


@pytest.mark.parametrize(
    "page", (STORED / "examples.md").read_text().split("\n## ")[1:], ids=lambda t: t.split()[0]
)
def test_the_released_examples_run_unchanged(page, tmp_path, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(ROOT / "data")
    names = {}
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)), names)
    if "low" in names:
        assert (names["low"] <= names["high"]).all() and (names["low"] < names["high"]).any()
    else:
        assert names["speed"].min() > 0


@pytest.mark.parametrize("path", sorted(STORED.glob("*.nc")), ids=lambda path: path.stem)
def test_a_stored_result_opens_whole(path):
    opened = field.Estimate.load(path) if path.stem == "estimate" else arz.load(path)
    with xr.open_dataset(path, decode_timedelta=False) as raw:
        assert opened.dataset.identical(raw)


def test_stored_files_give_the_answers_that_they_gave():
    then, now = json.loads((STORED / "answers.json").read_text()), questions.answers(STORED)
    assert then.keys() == now.keys()
    for question, answer in then.items():
        # Travel times have been corrected since, by far less than the 4 s between stored times.
        share = 0.01 if question.endswith("travel time") else 1e-9
        assert_allclose(now[question], answer, rtol=share, atol=1e-12, err_msg=question)


def test_the_stored_scenario_still_gives_its_result():
    stored, fresh = arz.load(STORED / "result.nc"), arz.load_scenario(STORED / "scenario.yaml")
    assert stored.dataset.scenario == fresh.text
    assert_same_but_for_the_grid(stored, fresh)


def test_a_result_of_version_2_opens_whole_and_its_scenario_still_gives_it():
    stored, fresh = (
        arz.load(LATER / "corridor.nc"),
        arz.load_scenario(LATER / "corridor.yaml").solve(),
    )
    with xr.open_dataset(LATER / "corridor.nc", decode_timedelta=False) as raw:
        assert stored.dataset.identical(raw)
    assert (stored.dataset.format_version, stored.basis) == (2, fresh.basis)
    assert_allclose(stored.waiting.at(time=120, entrance=1).values, 10)
    assert_allclose(stored.total_delay().mean(), fresh.total_delay().mean(), rtol=0.01)


def test_the_stored_model_still_gives_its_estimate():
    stored = field.Estimate.load(STORED / "estimate.nc").dataset
    detectors = field.read_detectors(STORED / "detectors.csv")
    fresh = field.estimate(field.Fit.load(STORED / "model.yaml"), detectors).dataset
    for name, variable in stored.variables.items():
        assert_allclose(fresh[name], variable, rtol=1e-3, err_msg=name)


def test_the_targets_the_figures_and_the_stored_study_keep_their_names(tmp_path):
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--dry-run"]
    options = "--configfile", STORED / "study.yaml", "--config", f"tables={ROOT}/data/detectors"
    plan = subprocess.check_output([*command, *pinned("target"), *options], cwd=tmp_path, text=True)
    points = [f"results/studies/pinned/model.tau={tau}_s.nc" for tau in (5, 10)]
    assert [name for name in [*pinned("figure"), *points] if name not in plan] == []
