"""Questions put to the stored files of a release, whose answers are kept beside them.

python tests/released/questions.py FOLDER      writes FOLDER/answers.json, once
"""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import arzlib as arz
from arzlib import field


def _moments(solution: arz.Solution) -> dict[str, Any]:
    found = {"weights": solution.weights, **solution.inputs}
    for name in ("density", "speed", "flow"):
        there = getattr(solution, name).at(time="20 s")
        found |= {f"{name} mean": there.mean(), f"{name} std": there.std()}
        found[f"{name} range"] = there.range()
    return found


def _from_nodes(solution: arz.Solution) -> dict[str, Any]:
    entrance = solution.density.at(time="0 s", x="10 m")
    return _moments(solution) | {
        "band": entrance.band(0.5),
        "exceedance": entrance.exceedance("17 veh/km"),
        "queued": solution.queued().at(time="20 s").mean(),
        "longest queue": solution.queue_length().peak().values,
        "travel time": solution.travel_time(depart="8 s").mean(),
    }


def _expanded(solution: arz.Solution) -> dict[str, Any]:
    speed = solution.speed.at(time="24 s", x="150 m")
    return _from_nodes(solution) | {"modes": speed.modes(), "sobol": speed.sobol().to_dataarray()}


def answers(folder: Path) -> dict[str, list[float]]:
    def merged(name: str) -> arz.Solution:
        return arz.merge(map(arz.load, sorted(folder.glob(f"{name}_?.nc"))))

    fitted = field.Fit.load(folder / "model.yaml")
    estimate = field.Estimate.load(folder / "estimate.nc").dataset
    with warnings.catch_warnings(action="ignore"):  # small files are coarse
        by_file = {
            "result": _expanded(arz.load(folder / "result.nc")),
            "shards": _expanded(merged("shard")),
            "sampled": _from_nodes(arz.load(folder / "sampled.nc")),
            "statistics": _moments(arz.load(folder / "statistics.nc")),
            "statistics shards": _moments(merged("statistics_shard")),
            "model": {name: [m, *fitted.intervals[name]] for name, m in fitted.medians.items()},
            "estimate": {name: estimate[name].mean() for name in estimate.data_vars},
        }
    return {
        f"{file}: {question}": np.ravel(answer).tolist()
        for file, found in by_file.items()
        for question, answer in found.items()
    }


if __name__ == "__main__":
    with Path(sys.argv[1], "answers.json").open("x") as stream:
        lines = [f"{json.dumps(key)}: {value}" for key, value in answers(Path(sys.argv[1])).items()]
        print("{\n" + ",\n".join(lines) + "\n}", file=stream)
