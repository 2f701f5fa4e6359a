"""Imports point down the layers of docs/layout.md, and heavy libraries load only on use."""

import ast
import subprocess
import sys

import pytest
from cases import ROOT

import arzlib as arz

LAYERS = [
    "__main__ __init__ cli",
    "field",
    "plots",
    "scenario",
    "solver",
    "solution",
    "schemes",
    "galerkin stability exact",
    "problem",
    "model basis",
    "inputs",
    "io jit",
    "errors _version _moved",
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}
# `Solution.plot` is a shortcut, which imports plots only when it is called.
SHORTCUTS = {("solution", "plots")}


def imported_parts(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level = getattr(node, "level", 0)
            base = [*package[: len(package) - level + 1]] if level else []
            base += (getattr(node, "module", None) or "").split(".")
            for alias in node.names:
                full = [part for part in (*base, *alias.name.split(".")) if part]
                if full[0] == "arzlib":
                    yield [*full, "__init__"][1]


def test_imports_point_down():
    edges = {
        (path.relative_to(ROOT / "arzlib").parts[0].removesuffix(".py"), target)
        for path in (ROOT / "arzlib").rglob("*.py")
        for target in imported_parts(path)
    }
    assert ("solver", "problem") in edges
    assert {
        (source, target) for source, target in edges if DEPTH[target] < DEPTH[source]
    } == SHORTCUTS


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("arzlib/**/__init__.py")), ids=lambda p: p.parent.name
)
def test_each_folder_says_in_two_lines_what_belongs_there(path):
    lines = ast.get_docstring(ast.parse(path.read_text("utf-8"))).splitlines()
    assert len([line for line in lines if line]) == 2


def test_importing_arzlib_loads_nothing_heavy():
    code = "import sys, arzlib; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert not {"matplotlib", "pandas", "pint", "numba", "scipy", "pydantic", "xarray"} & set(
        loaded.split()
    )


@pytest.mark.parametrize("module", [arz, arz.exact, arz.plots, arz.stability])
def test_every_public_name_exists_and_is_in_the_api_page(module):
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in module.__all__:
        assert getattr(module, name) is not None
        assert name in page
