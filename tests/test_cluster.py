"""What Snakemake plans for a cluster. No job is run, and Slurm's commands are mocks."""

import os
import re
from importlib.util import find_spec

import forked
import pytest
from cases import ROOT

from arzroad.scenario import document

pytestmark = pytest.mark.skipif(not find_spec("snakemake"), reason="needs the extra 'workflow'")
PROFILE = ROOT / "profiles/slurm"
# With "title=" and ".nc", the longest name that a file may have
FITS = "a" + "".join(map(str, range(200)))[:245]
STUDY = f"""
study:
  scenario: 1.10
  name: 2024_05
  shards: 4
  sweep: {{title: [short, {FITS}, {FITS}b, {FITS}c, {"".join(map(chr, range(0x4E00, 0x4E60)))}]}}
"""
# 256 nodes by 1,000 cells by 101 times, of density and speed
RESULT_MB = 256 * 1000 * 101 * 16 / 2**20
SCENARIO = """
random: {a: {distribution: uniform, low: 0.1, high: 0.3, level: 7}}
road: {cells: 1000}
initial: {density: a}
times: {every: 0.01, until: 1}
"""


def snakemake(folder, *arguments):
    for name in ("sbatch", "sacct", "sacctmgr", "scancel", "scontrol", "sinfo", "squeue", "sshare"):
        (folder / name).write_text(f"#!/bin/sh\nexit {int(name == 'sbatch')}\n")
        (folder / name).chmod(0o755)
    options, path = ["-s", ROOT / "Snakefile", "--profile", PROFILE], os.environ["PATH"]
    return forked.snakemake(folder, *options, *arguments, PATH=f"{folder}{os.pathsep}{path}")[1]


def test_a_plan_keeps_names_as_typed_and_short_enough_and_asks_for_enough_memory(tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY, "utf-8")
    (tmp_path / "1.10").write_text(SCENARIO)
    (tmp_path / "2024_05").mkdir()
    for name in "ab":
        (tmp_path / f"2024_05/{name}.csv").touch()
    config = "--configfile", "study.yaml", "--config", "tables=2024_05"
    plan = snakemake(tmp_path, "--dry-run", "study", "measured", *config)
    merges = re.findall(
        r"(?s)rule merge:.*?output: results/studies/2024_05/(\S+).*?mem_mb=(\d+)", plan
    )
    names = {name for name, _ in merges}
    assert len(names) == 5, plan
    assert {"title=short.nc", f"title={FITS}.nc"} < names
    assert max(len(name.encode()) for name in names) == 255
    # A merge holds the shards and the whole. Under Slurm, even a small one takes 870 MB.
    assert all(int(asked) > 870 + 2 * RESULT_MB for _, asked in merges)
    assert "Running results/measured/" in plan


def test_no_name_reaches_a_shell_that_would_run_it(tmp_path):
    assert document.parse((PROFILE / "config.yaml").read_text())["slurm-pass-command-as-script"]
    said = snakemake(tmp_path, "paper", "--config", "tables=drivers' $(touch mark)")
    assert "a cluster's shell would misread this name" in said
    assert not (tmp_path / "mark").exists()


def test_a_table_whose_name_snakemake_would_misread_is_refused(tmp_path):
    for name in ("a.csv", "day{2}.csv"):
        (tmp_path / name).touch()
    said = snakemake(tmp_path, "--dry-run", "measured", "--config", "tables=.")
    assert "day{2}.csv: rename, without any of" in said
