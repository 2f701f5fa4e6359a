"""Chapter 8, on synthetic detector tables or on measured ones.

snakemake measured --config tables=FOLDER      fit its first table, score the rest: results/measured
"""

QUEUE_TABLE = Path("data/detectors/queue/synthetic.csv")
SYNTHETIC_SEEDS = {"1_fit": 1, "2_test": 2}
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


rule synthetic_queue:
    input:
        script=ancient(ROOT / "workflow/synthetic_detectors.py"),
    output:
        QUEUE_TABLE,
    message:
        "Following cars for {output}"
    shell:
        "{PYTHON:q} {input.script:q} queue {output:q}"


notebook_rule(
    "chapter_08_detector_data",
    "08_detector_data",
    "results/notebooks/08_detector_data.ipynb",
    values={"figures": Path("figures"), "folder": Path("data/detectors"), "queue": QUEUE_TABLE},
    inputs=[*expand(rules.synthetic_detectors.output, period=SYNTHETIC_SEEDS), QUEUE_TABLE],
    outputs=[
        *(file for name in FIELD_FIGURES for file in figure_files(name, "08_detector_data")),
        *expand("figures/{name}.md", name=FIELD_TABLES),
    ],
)


def measured_tables(_):
    folder = as_typed("tables")
    tables = sorted(Path(str(folder)).expanduser().glob("[!.]*.csv"))
    if folder is None or len(tables) < 2:
        raise WorkflowError("Name a folder with two or more CSV tables: --config tables=FOLDER")
    for table in tables:
        if re.search("[{}<>]", str(table)):  # Snakemake's wildcards and path variables
            raise WorkflowError(f"{table}: rename, without any of {{ }} < >")
    return tables


notebook_rule(
    "measured",
    "08_detector_data",
    "results/measured/08_detector_data.ipynb",
    values=lambda wildcards: {
        "figures": Path("results/measured"),
        "folder": measured_tables(wildcards)[0].parent,
        "kind": "measured",
        "queue": QUEUE_TABLE,
    },
    inputs=[measured_tables, QUEUE_TABLE],
    outputs=[
        *expand("results/measured/{name}.{kind}", name=FIELD_FIGURES, kind=["png", "pdf", "rst"]),
        *expand("results/measured/{name}.md", name=FIELD_TABLES),
    ],
    logfile="results/logs/measured.log",
)

TARGETS += rules.chapter_08_detector_data.output
