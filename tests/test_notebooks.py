"""The form of the notebooks. nbval checks their outputs."""

import json
import os
import shutil
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import nbformat
import pytest
from cases import ROOT
from companion import sliders
from execute import execute

SOURCES = sorted((ROOT / "notebooks").glob("*.py"))
each_notebook = pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)


def test_every_notebook_has_a_source():
    assert [path.with_suffix(".py") for path in sorted(ROOT.glob("notebooks/*.ipynb"))] == SOURCES


@each_notebook
def test_the_pair_is_in_step(source):
    script, notebook = jupytext.read(source), nbformat.read(source.with_suffix(".ipynb"), 4)
    cells = [
        [(c.cell_type, c.source, c.metadata.get("tags")) for c in nb.cells]
        for nb in (script, notebook)
    ]
    assert cells[0] == cells[1], "run: ./run python workflow/refresh.py"


@each_notebook
def test_outputs_are_there_and_clean(source):
    path = source.with_suffix(".ipynb")
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        shows = any(
            line.startswith(("print(", "table(", "slider(", "record.claim("))
            for line in cell.source.splitlines()
        )
        assert cell.outputs or not shows
    outputs = [output for cell in code for output in cell.outputs]
    assert outputs
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert path.stat().st_size < 1.5e6


@each_notebook
def test_it_opens_with_a_question_and_ends_with_findings(source):
    cells = jupytext.read(source).cells
    text = [cell.source for cell in cells if cell.cell_type == "markdown"]
    assert "?**" in text[0]
    assert text[-1].startswith("## What we found")
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1


def test_the_committed_claims_are_those_that_the_notebooks_show():
    table = (ROOT / "figures" / "claims.md").read_text("utf-8")
    for path in (ROOT / "figures" / "evidence").glob("*.json"):
        notebook = nbformat.read(ROOT / "notebooks" / f"{path.stem}.ipynb", 4)
        shown = "".join(
            o.get("data", {}).get("text/markdown", "")
            for c in notebook.cells
            for o in c.get("outputs", [])
        )
        for claim in json.loads(path.read_text("utf-8")):
            assert f"{claim['verdict']}.** {claim['statement']}" in shown
            assert claim["evidence"] in shown
            assert claim["evidence"].replace("|", "\\|") in table


def fragile(n):
    figure, ax = plt.subplots(figsize=(1, 1))
    ax.bar([0], [1 / n])
    return figure


def test_an_error_at_a_sliders_end_fails_the_check():
    with pytest.raises(ZeroDivisionError):
        sliders.slider(fragile, n=([0, 1, 2], 1))


def test_a_live_slider_redraws_and_shows_its_errors():
    row, message, frame = sliders.panel(fragile, {"n": ([0, 1, 2], 1)}, b"").children
    row.children[0].value = 2
    assert bytes(frame.children[0].value).startswith(b"\x89PNG")
    with pytest.raises(ZeroDivisionError):
        row.children[0].value = 0
    assert "ZeroDivisionError" in message.value


def test_a_misspelt_parameter_stops_the_run(tmp_path):
    with pytest.raises(SystemExit, match="has no parameter cels"):
        execute(SOURCES[0], tmp_path / "out.ipynb", {"cels": 10})


def test_jupyter_opens_a_pair_whose_notebook_is_the_newer_file(tmp_path):
    script = shutil.copy(SOURCES[0], tmp_path)
    notebook = Path(shutil.copy(SOURCES[0].with_suffix(".ipynb"), tmp_path))
    os.utime(script, (1e9, 1e9))
    model = jupytext.TextFileContentsManager(root_dir=str(tmp_path)).get(notebook.name)
    assert any(cell.get("outputs") for cell in model["content"].cells)


def test_the_readme_is_right_that_the_theorems_stand():
    paths = (ROOT / "figures" / "evidence").glob("*.json")
    claims = [claim for path in paths for claim in json.loads(path.read_text("utf-8"))]
    verdicts = {
        (c["place"], c["verdict"]) for c in claims if c["group"] == "Theorems and corollary"
    }
    assert verdicts == {
        (place, "confirmed") for place in ("Theorem 3.1", "Theorem 4.1", "Corollary 4.2")
    }
