"""Every figure and table, made by running the notebooks through papermill.

snakemake                 everything in figures/
snakemake paper           the paper's Figures 1-4 and their error table
snakemake html            the chapters, claims and manual as one site, in results/html
snakemake --config cells=200 samples=10000      Figures 1-4 at a lower resolution
"""

import json
import re
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import available_cpu_count

# A bare `snakemake` takes all cores. A cluster always has a number of jobs.
if workflow.resource_settings.cores is None and workflow.resource_settings.nodes is None:
    workflow.resource_settings.cores = workflow.global_resources["_cores"] = available_cpu_count()

ROOT = Path(workflow.basedir)
PYTHON = sys.executable
EXECUTE = ROOT / "workflow/execute.py"


def sources(*patterns):
    return sorted(path for pattern in patterns for path in ROOT.glob(pattern))


LIBRARY = sources("arzlib/**/*.py", "arzroad/**/*.py", "arzroad/*.mplstyle")
PLOTS = sources("arzroad/plots.py", "arzroad/*.mplstyle")
THEORY = sources("arzlib/galerkin.py", "arzlib/exact.py", "arzroad/exact.py", "arzlib/stability.py")
FIELD = sources("arzroad/field/**/*.py")
COMMAND = sources("arzroad/cli/__init__.py", "arzlib/__main__.py")
SOLVER = sorted({*LIBRARY} - {*PLOTS, *THEORY, *FIELD, *COMMAND, *sources("arzroad/cli/*.py")})


def used_by(notebook):
    """The code that a notebook's result depends on: the solver, and what its text names."""
    found, waiting, text = set(), [ROOT / f"notebooks/{notebook}.py"], ""
    while waiting:
        found.add(path := waiting.pop())
        text += path.read_text("utf-8")
        named = re.findall(r"(drawing|claims)(?: import |\.)(\w+)", text)
        waiting = sorted({*sources(*(f"notebooks/companion/{folder}/{name}.py" for folder, name in named))} - found)
    shared = sources("notebooks/companion/*.py", "notebooks/companion/*/__init__.py", "notebooks/companion/*/common.py")
    theory = THEORY if re.search(r"\b(GalerkinSystem|exact|stability)\b", text) else []
    field = FIELD if re.search(r"arzroad\.field|import field", text) else []
    scenarios = [file for name, path in SCENARIO_FILES.items() if f'scenario("{name}"' in text for file in scenario_inputs(path)]
    return [*SOLVER, *PLOTS, *theory, *field, *shared, *sorted(found), *scenarios, EXECUTE]


# Chapters that are defined in their own rule file add themselves here.
TARGETS = []


def notebook_rule(rule_name, notebook, executed, *, values, inputs=(), outputs=(), logfile=None):
    """Define a rule that runs notebooks/`notebook`.py, and keeps the run as the file `executed`.

    `values` are its parameters, or a function from the job's wildcards to them.
    """

    def as_json(wildcards):
        # The kernel runs in notebooks/, so paths become absolute.
        given = values(wildcards) if callable(values) else values
        return json.dumps(given, default=lambda path: str(path.absolute()))

    rule:
        name:
            rule_name
        input:
            used_by(notebook),
            *inputs,
            source=ROOT / f"notebooks/{notebook}.py",
        output:
            *outputs,
            notebook=executed,
        log:
            logfile or f"results/logs/{notebook}.log",
        params:
            values=as_json,
        message:
            "Running {output.notebook}"
        shell:
            "{PYTHON:q} {EXECUTE:q} {input.source:q} {output.notebook:q} {params.values:q} 2> {log:q}"


def figure_files(name, category):
    """A figure as PNG and PDF, and its caption. The PNG goes into `snakemake --report`."""
    caption = f"figures/{name}.rst"
    # The report cannot fill in a wildcard, so the scenarios share one caption there.
    in_report = ROOT / "workflow/scenario.rst" if "{" in name else Path(caption).absolute()
    picture = report(f"figures/{name}.png", caption=str(in_report), category=category)
    return [picture, f"figures/{name}.pdf", caption]


# For each chapter: its figures, and its tables
CHAPTERS = {
    "01_start_here": ([], []),
    "01b_why_galerkin": ([], []),
    "02_arz_model": ([], []),
    "03_haar_chaos": ([], []),
    "04_hyperbolicity": (["spectrum", "legendre_counterexample", "ill_posed"], []),
    "05_stability": (["diffusion", "stability", "jamiton", "instability"], ["chapman_enskog"]),
    "06a_paper_figures": (
        ["figure1_rarefaction", "figure2_shock", "figure3_rarefaction_relaxation", "figure4_shock_relaxation"],
        ["errors"],
    ),
    "06b_accuracy_and_cost": (
        ["convergence", "congestion", "error_against_cost"],
        ["smooth_orders", "convergence_in_level", "convergence_in_dx", "convergence_in_tau", "error_against_cost"],
    ),
    "06c_change_the_method": (["higher_orders", "haar_type", "control"], ["fluxes", "higher_orders", "control"]),
    "07_your_own_road": (["travel_time"], ["travel_time_sobol"]),
    "07b_a_corridor": (["metering"], ["metering"]),
}
CHAPTER_DATA = {"02_arz_model": ["data/detectors/synthetic_1_fit.csv"]}
WITH_CLAIMS = list(CHAPTERS)[2:8]
PAPER = "06a_paper_figures"
RESOLUTION = {key: int(float(config[key])) for key in ("cells", "samples") if key in config}
SCENARIO_FILES = {path.stem: path for path in sorted(ROOT.glob("data/scenarios/[!.]*.y*ml")) if path.suffix in (".yaml", ".yml")}
# Snakemake would read these characters as wildcards and path variables, and fail in every target.
MISNAMED = [SCENARIO_FILES.pop(name).name for name in list(SCENARIO_FILES) if re.search("[{}<>]", name)]


def scenario_inputs(path):
    """A scenario and the files that it names. One that cannot be read fails in its own job."""
    from arzroad import InputError, load_scenario

    try:
        return load_scenario(path).files
    except InputError:
        return [path]


for chapter, (figures, tables) in CHAPTERS.items():
    values = {"figures": Path("figures")} if figures or chapter in WITH_CLAIMS else {}
    notebook_rule(
        f"chapter_{chapter}",
        chapter,
        f"results/notebooks/{chapter}.ipynb",
        values=values | (RESOLUTION if chapter == PAPER else {}),
        inputs=CHAPTER_DATA.get(chapter, []),
        outputs=[
            *(file for name in figures for file in figure_files(name, chapter)),
            *(f"figures/{name}.md" for name in tables),
            *([f"figures/evidence/{chapter}.json"] if chapter in WITH_CLAIMS else []),
        ],
    )

notebook_rule(
    "claims",
    "09_claims",
    "results/notebooks/09_claims.ipynb",
    values={"figures": Path("figures"), "evidence": Path("figures/evidence")},
    inputs=[f"figures/evidence/{chapter}.json" for chapter in WITH_CLAIMS],
    outputs=["figures/claims.md"],
)

notebook_rule(
    "scenario",
    "scenario",
    "results/scenarios/{name}.ipynb",
    values=lambda wildcards: {
        "path": SCENARIO_FILES[wildcards.name],
        "result": Path(f"results/scenarios/{wildcards.name}.nc"),
        "figures": Path("figures/scenarios"),
    },
    inputs=[lambda wildcards: scenario_inputs(SCENARIO_FILES[wildcards.name])],
    outputs=[
        *figure_files("scenarios/{name}", "scenarios"),
        "results/scenarios/{name}.nc",
    ],
    logfile="results/logs/scenarios/{name}.log",
)


include: "workflow/names.smk"
include: "workflow/field.smk"
include: "workflow/study.smk"


localrules:
    all,
    paper,


rule paper:
    input:
        f"results/notebooks/{PAPER}.ipynb",
        getattr(rules, f"chapter_{PAPER}").output,


READING_ORDER = [f"results/notebooks/{path.stem}.ipynb" for path in sorted(ROOT.glob("notebooks/[0-9]*.py"))]


rule html:
    input:
        LIBRARY,
        [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("workflow/site/**/*.*[!c]"))],
        rules.claims.output,
        script=ROOT / "workflow/website.py",
        notebooks=READING_ORDER,
    output:
        directory("results/html"),
    shell:
        "{PYTHON:q} {input.script:q} {output:q} {input.notebooks:q}"


EVERYTHING = [
    [getattr(rules, f"chapter_{chapter}").output for chapter in CHAPTERS],
    rules.claims.output,
    expand(rules.scenario.output, name=SCENARIO_FILES),
    TARGETS,
]


# It comes last, so that all else is built first.
rule misnamed_scenarios:
    localrule: True
    input:
        *EVERYTHING,
    output:
        "results/misnamed_scenarios",
    run:
        raise WorkflowError(f"data/scenarios: {', '.join(MISNAMED)}: rename, without any of {{ }} < >")


rule all:
    default_target: True
    input:
        *EVERYTHING,
        rules.misnamed_scenarios.output if MISNAMED else [],
