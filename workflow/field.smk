"""Chapter 8, on synthetic detector tables or on measured ones.

snakemake measured --config tables=FOLDER      fit its first table, score the rest: results/measured
"""

SYNTHETIC_SEEDS = {"1_fit": 1, "2_test": 2}
FIELD_SOURCE = ROOT / "notebooks/08_detector_data.py"
FIELD_FIGURES = ["detector_fit", "detector_estimate", "detector_stations"]
FIELD_TABLES = ["detector_scores", "detector_station_scores"]


rule synthetic_detectors:
    input:
        script=ROOT / "workflow/synthetic_detectors.py",
    output:
        "data/detectors/synthetic_{period}.csv",
    wildcard_constraints:
        period="|".join(SYNTHETIC_SEEDS),
    params:
        seed=lambda wildcards: SYNTHETIC_SEEDS[wildcards.period],
    message:
        "Following cars for {output}"
    shell:
        "{PYTHON:q} {input.script:q} {params.seed} {output:q}"


rule chapter_08_detector_data:
    input:
        used_by("08_detector_data"),
        expand(rules.synthetic_detectors.output, period=SYNTHETIC_SEEDS),
        source=FIELD_SOURCE,
    output:
        [file for name in FIELD_FIGURES for file in figure_files(name, "08_detector_data")],
        expand("figures/{name}.md", name=FIELD_TABLES),
        notebook="results/notebooks/08_detector_data.ipynb",
    log:
        "results/logs/08_detector_data.log",
    params:
        values=notebook_values(figures=Path("figures"), folder=Path("data/detectors")),
    message:
        "Running {output.notebook}"
    shell:
        RUN_NOTEBOOK


def measured_tables(_):
    tables = sorted(Path(str(config.get("tables", ""))).expanduser().glob("[!.]*.csv"))
    if "tables" not in config or len(tables) < 2:
        raise WorkflowError("Name a folder with two or more CSV tables: --config tables=FOLDER")
    return tables


rule measured:
    input:
        used_by("08_detector_data"),
        tables=measured_tables,
        source=FIELD_SOURCE,
    output:
        expand("results/measured/{name}.{kind}", name=FIELD_FIGURES, kind=["png", "pdf"]),
        expand("results/measured/{name}.md", name=FIELD_TABLES),
        notebook="results/measured/08_detector_data.ipynb",
    log:
        "results/logs/measured.log",
    params:
        values=lambda _, input: notebook_values(
            figures=Path("results/measured"), folder=Path(input.tables[0]).parent, kind="measured"
        ),
    message:
        "Running {output.notebook}"
    shell:
        RUN_NOTEBOOK


TARGETS += rules.chapter_08_detector_data.output
