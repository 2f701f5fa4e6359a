"""Snakemake for real, on a copy of the project whose path has a space in it."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import forked
import pytest
from cases import ROOT
from companion import ledger
from numpy.testing import assert_allclose

import arzroad as arz

LOW = ["--config", "cells=400", "samples=2000"]
# nbval runs each chapter as it stands. Here each runs as a reader might have changed it.
PARAMETERS = {
    "01_start_here": {"level": 0, "cells": 75},
    "01b_why_galerkin": {"degree": 4},
    "02_arz_model": {"gamma": 0.5, "cells": 75},
    "03_haar_chaos": {"level": 0},
    "04_hyperbolicity": {"level": 0},
    "05_stability": {"level": 0, "cells": 150},
    "06a_paper_figures": {"hesitation": 2},
    "06b_accuracy_and_cost": {"cells": 300, "repeats": 2},
    "06c_change_the_method": {"cells": 75, "gain": 3},
    "07_your_own_road": {"cells": 24},
    "07b_a_corridor": {"cells": 24, "rates": [700]},
}
LEFT_OUT = "rarefaction", "ring", "traffic_light"  # scenarios, which all go through one rule
OWN = """
random: {a: {distribution: beta, a: 2, b: 2}}
road: {cells: 20}
initial: {table: start.csv, scale: a}
times: [0.5]
"""
STUDY = """
study:
  scenario: data/scenarios/shock.yaml
  shards: 3
  set: {road.cells: 60, method.scheme: muscl}
  sweep: {model.tau: [1e-3, inf]}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    copy = tmp_path_factory.mktemp("workflow") / "my project"
    for folder in ("arzlib", "arzroad", "data", "docs", "notebooks", "profiles", "workflow"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "README.md", "CITATION.cff", "CONTRIBUTING.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    # The workflow is under test here, and not the numbers, so the long runs get few cells.
    for path in copy.glob("data/scenarios/*.yaml"):
        path.write_text(re.sub(r"cells: \d{3}\b", "cells: 24", path.read_text("utf-8")), "utf-8")
    for chapter, values in PARAMETERS.items():
        path = copy / "notebooks" / f"{chapter}.py"
        for name, value in values.items():
            text, count = re.subn(
                rf"(?m)^{name} = .*", f"{name} = {value}", path.read_text("utf-8"), count=1
            )
            assert count == 1, (chapter, name)
            path.write_text(text, "utf-8")
    for name in LEFT_OUT:
        (copy / f"data/scenarios/{name}.yaml").unlink()
    (copy / "data/scenarios/my road.yaml").write_text(OWN)
    (copy / "data/scenarios/start.csv").write_text("x,density\n0,0.2\n2,0.8\n")
    return copy


def snakemake(project, *arguments, status=0):
    # Jobs import the installed library, whose kernels are compiled, and not the copy.
    found, printed = forked.snakemake(project, *arguments, PYTHONSAFEPATH="1")
    logs = "".join(log.read_text()[-2000:] for log in project.glob("results/**/*.log"))
    assert found == status, printed[-3000:] + logs
    return printed


def planned(project, *arguments):
    """The jobs that Snakemake would run, by rule."""
    table = (
        snakemake(project, "--dry-run", *arguments).partition("Job stats:")[2].partition("total")[0]
    )
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.M)}


@pytest.fixture(scope="module")
def built(project):
    # Chapter 8 is slow, and has no parameter to vary, so it counts as built already.
    for folder in ("figures", "results/notebooks"):
        (project / folder).mkdir(parents=True, exist_ok=True)
    for path in project.glob("data/detectors/**/*.csv"):
        path.touch()
    for path in ROOT.glob("figures/detector_*"):
        shutil.copy(path, project / "figures")
    shutil.copy(ROOT / "notebooks/08_detector_data.ipynb", project / "results/notebooks")
    snakemake(project, *LOW)
    return project


@contextmanager
def changed(path):
    content, stamps = path.read_bytes(), path.stat()
    path.write_bytes(content + b"\n# changed\n")
    try:
        yield
    finally:
        path.write_bytes(content)
        os.utime(path, ns=(stamps.st_atime_ns, stamps.st_mtime_ns))


def files(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_a_bare_run_makes_every_committed_figure_and_those_of_a_new_scenario(built):
    own = {"scenarios/my road.png", "scenarios/my road.pdf"}
    committed = {name for name in files(ROOT / "figures") if Path(name).stem not in LEFT_OUT}
    assert files(built / "figures") >= committed | own
    assert "400 cells" in (built / "figures/errors.md").read_text()
    assert arz.load(built / "results/scenarios/my road.nc").x.size == 20
    assert "image/png" in (built / "results/scenarios/my road.ipynb").read_text("utf-8")
    assert planned(built, *LOW) == {}


def test_other_parameters_change_no_verdict_on_the_paper(built):
    def verdicts(folder):
        claims = ledger.read(folder / "figures" / "evidence")
        return {claim["statement"]: claim["verdict"] for claim in claims}

    committed = verdicts(ROOT)
    others = {verdict for key, verdict in verdicts(built).items() if verdict != committed[key]}
    assert others == {"not seen with these parameters"}


def test_a_flux_that_fails_is_shown_and_costs_no_figure(built):
    assert "left the physical range" in (
        built / "results/notebooks/06a_paper_figures.ipynb"
    ).read_text("utf-8")
    assert "On 400 cells" in (built / "figures/claims.md").read_text("utf-8")
    assert len(list(built.glob("figures/figure?_*.png"))) == 4


@pytest.mark.parametrize(
    ("name", "rerun", "spared"),
    [
        ("arzroad/schemes/muscl.py", "chapter_05_stability", None),
        ("notebooks/companion/claims/hyperbolicity.py", "claims", "chapter_05_stability"),
        ("arzroad/field/fitting.py", "chapter_08_detector_data", "chapter_05_stability"),
        ("data/detectors/synthetic_1_fit.csv", "chapter_02_arz_model", "chapter_05_stability"),
        ("data/scenarios/incident.yaml", "chapter_07_your_own_road", "chapter_04_hyperbolicity"),
        ("data/scenarios/start.csv", "scenario", "claims"),
    ],
)
def test_a_change_reruns_what_depends_on_it(built, name, rerun, spared):
    with changed(built / name):
        jobs = planned(built, *LOW)
    assert rerun in jobs
    assert spared not in jobs


def test_the_web_pages_link_up_and_need_no_network(built):
    (built / "docs" / ".ipynb_checkpoints").mkdir(exist_ok=True)  # as JupyterLab leaves one
    snakemake(built, "html", *LOW)
    site = built / "results/html"
    pages = {
        page: page.read_text("utf-8")
        for page in site.glob("**/*.html")
        if "_static" not in page.parts
    }
    assert {path.stem for path in ROOT.glob("notebooks/[0-9]*.py")} < {page.stem for page in pages}
    for page, text in pages.items():
        assert "my project" not in text
        for tag, target in re.findall(r'<(\w+)[^>]* (?:src|href)="([^"#?]+)', text):
            outside = target.startswith("data:") or (tag == "a" and target.startswith("https://"))
            assert outside or (page.parent / target).exists(), target
        for picture in re.findall(r"<img [^>]*>", text):
            assert re.search(r'alt="[^"]', picture)
    assert 'type="range"' in pages[site / "notebooks/02_arz_model.html"]
    for name in ("arzlib.imex.evolve", "arzroad.refine", "arzroad.field.fit"):
        assert f'id="{name}"' in pages[site / "reference.html"]


def test_the_report_has_every_figure(built):
    snakemake(built, "--report", "report.html", *LOW)
    report = (built / "report.html").read_text("utf-8")
    assert all(path.name in report for path in (built / "figures").rglob("*.png"))


def test_a_study_equals_single_runs_and_redoes_only_what_is_missing(project):
    (project / "study.yaml").write_text(STUDY)
    arguments = "study", "--configfile", "study.yaml"
    snakemake(project, *arguments)
    folder = project / "results/studies/shock"
    for tau in ("1e-3", "inf"):
        changes = {"model.tau": tau, "road.cells": 60, "method.scheme": "muscl"}
        single = (
            arz.load_scenario(ROOT / "data/scenarios/shock.yaml", changes=changes).solve().dataset
        )
        merged = arz.load(folder / f"model.tau={tau}.nc").dataset
        assert merged.density.equals(single.density)
        assert_allclose(merged.density_std, single.density_std, atol=1e-15)
    for name, shards in (("plots.py", None), ("schemes/muscl.py", 6)):
        with changed(project / "arzroad" / name):
            assert planned(project, *arguments).get("shard") == shards
    (folder / "shards/model.tau=inf/2_of_3.nc").unlink()
    (folder / "model.tau=inf.nc").unlink()
    assert planned(project, *arguments) == {"shard": 1, "merge": 1, "study": 1}


def test_a_shard_keeps_its_threads_on_a_cluster(project):
    (project / "wide.yaml").write_text(STUDY + "  name: wide\n  threads: 600\n")
    plan = snakemake(
        project,
        "study",
        "-n",
        "--profile",
        "profiles/slurm",
        "--configfile",
        "wide.yaml",
        "--printshellcmds",
    )
    assert "--threads 600" in plan


def test_scenarios_whose_names_snakemake_cannot_take_fail_alone(built):
    paths = [built / "data/scenarios" / name for name in ("<b>.yaml", "a{x}.yaml")]
    try:
        for path in paths:
            path.write_text(OWN)
        snakemake(built, "paper", *LOW)
        assert "<b>.yaml, a{x}.yaml: rename" in snakemake(built, *LOW, status=1)
    finally:
        for path in paths:
            path.unlink()


def test_a_study_refuses_a_scheme_that_ties_nodes(project):
    (project / "tied.yaml").write_text(STUDY.replace("muscl", "rusanov"))
    assert "ties all nodes" in snakemake(project, "study", "--configfile", "tied.yaml", status=1)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_job_killed_while_it_writes_leaves_no_result(how, tmp_path):
    # The job stalls between writing its file and putting it in place.
    code = "import os, time; os.fsync = lambda _: (print(flush=True), time.sleep(600))\n"
    code += "import arzlib.__main__"
    arguments = [
        "run",
        ROOT / "data/scenarios/shock.yaml",
        "--set",
        "road.cells=10",
        "-o",
        tmp_path / "out.nc",
    ]
    with subprocess.Popen([sys.executable, "-c", code, *arguments], stdout=subprocess.PIPE) as job:
        assert job.stdout.readline() == b"\n"
        job.send_signal(how)
    left = [path.suffix for path in tmp_path.iterdir()]
    assert left == ([] if how == signal.SIGTERM else [".part"])
