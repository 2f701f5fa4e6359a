"""Every figure and table, made by running the notebooks through papermill.

snakemake                 everything in figures/
snakemake paper           the paper's Figures 1-4 and their error table
snakemake html            the chapters as linked web pages, in results/html
snakemake --config cells=200 samples=10000      Figures 1-4 at a lower resolution
"""

import json
import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
PYTHON = sys.executable
LIBRARY = sorted([*ROOT.glob("arzlib/**/*.py"), *ROOT.glob("arzlib/*.mplstyle")])
EXECUTE = ROOT / "workflow/execute.py"
# What any notebook's result depends on, besides its own source
NOTEBOOK_TOOLS = [*LIBRARY, *sorted(ROOT.glob("notebooks/companion/*.py")), EXECUTE]
RUN_NOTEBOOK = "{PYTHON:q} {EXECUTE:q} {input.source:q} {output.notebook:q} {params.values:q} 2> {log:q}"
# Chapters that are defined in their own rule file add themselves here.
TARGETS = []


def notebook_values(**values):
    """Parameters for a notebook. Its kernel runs in notebooks/, so paths become absolute."""
    return json.dumps(values, default=lambda path: str(Path(path).absolute()))


def figure_files(name, category):
    """A figure as PNG and PDF. The PNG goes into `snakemake --report`, with its caption."""
    caption = str(ROOT / f"workflow/captions/{name}.rst")
    return [report(f"figures/{name}.png", caption=caption, category=category), f"figures/{name}.pdf"]


include: "workflow/field.smk"


rule all:
    default_target: True
    input:
        TARGETS,
