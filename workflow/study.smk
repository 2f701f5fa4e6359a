"""Large studies: a scenario's nodes in shards, for each point of a parameter sweep.

snakemake study --configfile STUDY.yaml        (docs/cluster.md explains its keys)
"""

import itertools
import math
import re

STUDY_DEFAULTS = {"scenario": None, "name": None, "shards": 1, "threads": 1, "mem_mb": None, "runtime": 60, "set": {}, "sweep": {}}
LONGEST_NAME = 255  # of a file, in bytes
BASE_MB = 1200  # Python, the libraries, the compiler, and the two Snakemakes that start a Slurm job


def read_study(given):
    """The study's settings, and for each point of its sweep the changes and the jobs' memory."""
    from arzroad import InputError, load_scenario
    from arzlib.errors import choices, require_count

    try:
        for key in given.keys() - STUDY_DEFAULTS.keys():
            raise InputError(f"unknown key {key!r}; {choices(key, STUDY_DEFAULTS)}")
        study = STUDY_DEFAULTS | given | {key: as_typed("study", key) for key in ("scenario", "name")}
        if not isinstance(study["scenario"], str):
            raise InputError("scenario: must name a scenario file")
        for key in ("shards", "threads", "runtime"):
            require_count(key, study[key], 1, 10**5)
        sweep = study["sweep"]
        if not (isinstance(sweep, dict) and all(isinstance(v, list) and v for v in sweep.values())):
            raise InputError("sweep: must give a list of values for each key")
        points = {}
        for values in itertools.product(*sweep.values()):
            point = dict(zip(sweep, values))
            label = re.sub(r"[^\w.,=+-]+", "_", ",".join(f"{k}={v}" for k, v in point.items())) or "result"
            # It is followed by .nc, and in the folder of Slurm's logs by the shard's number.
            label = shortened(label, LONGEST_NAME - max(len(".nc"), len(f"_{study['shards']}")))
            if label in points:
                raise InputError(f"sweep: two points would share the file name {label}.nc")
            changes = {**study["set"], **point}
            scenario = load_scenario(study["scenario"], changes=changes)
            # This also refuses, before any job starts, a scheme that ties its nodes together.
            cost = scenario.cost(shard=(study["shards"], study["shards"]), threads=study["threads"])
            # Not from the shards' files, which are compressed
            whole = scenario.cost(threads=1, max_bytes=math.inf, max_updates=math.inf)
            points[label] = {
                "changes": changes,
                "files": scenario.files,
                # Writing a result copies it, and so does joining the shards.
                "shard_mb": BASE_MB + 2 * cost.bytes // 2**20,
                "merge_mb": BASE_MB + 3 * whole.bytes // 2**20,
            }
    except InputError as error:
        raise WorkflowError(f"study: {error}") from None
    return study, points


if "study" in config:
    STUDY, POINTS = read_study(config["study"])
    FOLDER = "results/studies/" + shortened(re.sub(r"[^\w.-]+", "_", str(STUDY["name"] or Path(STUDY["scenario"]).stem)), LONGEST_NAME)
    SHARDS = STUDY["shards"]

    wildcard_constraints:
        point="[^/]+",
        shard=r"\d+",

    rule shard:
        input:
            SOLVER,
            COMMAND,
            lambda wildcards: POINTS[wildcards.point]["files"],
        output:
            f"{FOLDER}/shards/{{point}}/{{shard}}_of_{SHARDS}.nc",
        log:
            f"{FOLDER}/logs/{{point}}/{{shard}}_of_{SHARDS}.log",
        threads: STUDY["threads"]
        resources:
            mem_mb=lambda wildcards: STUDY["mem_mb"] or POINTS[wildcards.point]["shard_mb"],
            runtime=STUDY["runtime"],
        params:
            changes=lambda wildcards: [f"--set={key}={json.dumps(value)}" for key, value in POINTS[wildcards.point]["changes"].items()],
            scenario=str(Path(STUDY["scenario"]).absolute()),
        message:
            "Solving {output}"
        shell:
            "{PYTHON:q} -m arzlib run {params.scenario:q} {params.changes:q} --threads {threads} "
            "--shard {wildcards.shard}/{SHARDS} -o {output:q} 2> {log:q}"

    rule merge:
        input:
            expand(rules.shard.output, shard=range(1, SHARDS + 1), allow_missing=True),
        output:
            f"{FOLDER}/{{point}}.nc",
        log:
            f"{FOLDER}/logs/{{point}}/merge.log",
        threads: 1
        resources:
            mem_mb=lambda wildcards: POINTS[wildcards.point]["merge_mb"],
            runtime=STUDY["runtime"],
        shell:
            "{PYTHON:q} -m arzlib merge {input:q} -o {output:q} 2> {log:q}"

    rule study:
        localrule: True
        input:
            expand(rules.merge.output, point=POINTS),

else:

    rule study:
        localrule: True
        run:
            raise WorkflowError("name a study, as in: snakemake study --configfile data/studies/incident.yaml")
