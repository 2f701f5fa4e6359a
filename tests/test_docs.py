"""The examples in the README and the docs run, and their links lead somewhere."""

import re

import matplotlib.pyplot as plt
import pytest
from cases import ROOT

import arzlib as arz
from arzlib.scenario import schema

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "figures" / "claims.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


def run_python(page):
    plt.switch_backend("agg")
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    return names


def test_the_readme_example_is_ten_lines_and_right():
    assert len([line for line in blocks("README.md", "python")[0].splitlines() if line]) <= 10
    names = run_python("README.md")
    assert names["solution"].density.mean()[0, 0] == pytest.approx(0.3)
    assert plt.gcf().axes[0].collections


def test_the_api_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_python("docs/api.md")["solution"].dataset.density.min() >= 0


def test_the_scenario_page_has_a_working_example_and_every_key(tmp_path):
    (tmp_path / "s.yaml").write_text(blocks("docs/scenarios.md", "yaml")[0])
    assert arz.load_scenario(tmp_path / "s.yaml").solve(cells=20).time.size == 2
    words = set(re.findall(r"\w+", (ROOT / "docs/scenarios.md").read_text("utf-8")))
    sections = [value for value in vars(schema).values() if hasattr(value, "model_fields")]
    assert {key for section in sections for key in section.model_fields} <= words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
