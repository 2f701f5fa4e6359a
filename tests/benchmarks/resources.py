"""Waiting times and peak memory."""

import subprocess
import sys
import tempfile
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from measuring import ROOT, in_turn, paper_case, table

import arzroad as arz


def _python(*arguments: object) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.check_output(command, text=True)


def latency(_: Path) -> str:
    shock, scenarios = paper_case("shock"), ROOT / "data" / "scenarios"
    with tempfile.TemporaryDirectory() as scratch:
        run = partial(
            _python, "-m", "arzlib", "run", "-o", Path(scratch, "out.nc"), "--set", "road.cells=100"
        )
        tasks = {
            "import arzlib": partial(_python, "-c", "import arzlib"),
            "arzlib run, 16 nodes by 100 cells": partial(
                run, scenarios / "shock.yaml", "--set", "method={scheme: muscl, level: 3}"
            ),
            "the same with units (traffic light)": partial(
                run, scenarios / "traffic_light.yaml", "--set", "method.level=3"
            ),
            "a slider's solve, 32 nodes by 400 cells": partial(
                arz.solve, shock, basis=arz.Haar(4), cells=400, times=[1]
            ),
            "10^6-sample reference, shock": partial(arz.exact.monte_carlo, shock, time=1),
            "100 tiny solves, 8 nodes by 20 cells": lambda: [
                arz.solve(shock, basis=arz.Haar(2), cells=20, times=[0.1]) for _ in range(100)
            ],
        }
        seconds = in_turn(
            {name: lambda task=task: (task(), 1)[1] for name, task in tasks.items()}, 3
        )
    return table(["task", "seconds"], list(seconds.items()))


def incident(_: Path) -> str:
    scenario = arz.load_scenario(ROOT / "data/scenarios/incident.yaml")
    solution, times = scenario.solve(), scenario.options["times"]

    def longest_queue(run: arz.Solution) -> object:
        return run.queue_length().peak().quantile(0.95)

    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "out.nc")
        tasks = {
            "solve": scenario.solve,
            "the 90% band of the whole density": partial(solution.density.band, 0.9),
            "save": partial(solution.save, path),
            "refine the 95% longest queue to 2%": partial(
                arz.refine, scenario.problem, longest_queue, times=times, rtol=0.02
            ),
        }
        seconds = in_turn(
            {name: lambda task=task: (task(), 1)[1] for name, task in tasks.items()}, 1
        )
        sizes = [path.stat().st_size / 1e6, solution.dataset.nbytes / 1e6]
    return table(["task", "seconds"], list(seconds.items())) + table(
        ["file", "memory (MB)"], [sizes]
    )


def memory(_: Path) -> str:
    """What a run allocates with only the statistics kept, on 2,000 cells at 100 times."""
    problem, rows = paper_case("shock"), []
    options = {"times": np.linspace(1e-4, 0.01, 100), "keep": "statistics", "threads": 2}
    for nodes in (1, 100, 10**4):
        tracemalloc.start()
        arz.solve(problem, basis=arz.MonteCarlo(nodes), **options)
        rows.append([nodes, tracemalloc.get_traced_memory()[1] / 2**20])
        tracemalloc.stop()
    return table(["nodes", "peak memory (MiB)"], rows[1:])  # the first run loads the kernel


def tables(_: Path) -> str:
    """Reading a million rows, of a scenario's table and of detectors."""
    row = np.arange(10**6)
    noise = 1 + 99 * np.random.default_rng(0).random((2, row.size))
    with tempfile.TemporaryDirectory() as scratch:
        start, readings, scenario = (Path(scratch, name) for name in ("a.csv", "b.csv", "s.yaml"))
        scenario.write_text("initial: {table: a.csv}\ntimes: [0]")
        for path, header, columns in (
            (start, "x,density,speed", [row, *noise / 100]),
            (
                readings,
                "time [s],position [m],density [veh/km],speed [km/h]",
                [row // 20, row % 20, *noise],
            ),
        ):
            np.savetxt(path, np.transpose(columns), "%.7g", ",", header=header, comments="")
        jobs = {
            "a scenario's table": lambda: arz.load_scenario(scenario),
            "detectors": lambda: arz.field.read_detectors(readings),
        }
        rows = [
            [name, np.median(timeit.repeat(job, "gc.enable()", repeat=3, number=1))]
            for name, job in jobs.items()
        ]
    return table(["a million rows of", "seconds"], rows)
