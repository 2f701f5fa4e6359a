"""The programs that `release` times: python tasks.py TASK. They run in either release."""

import json
import sys
import timeit
import warnings
from functools import partial

import numpy as np
from scipy import stats

import arzlib as arz

_TRIANGLE = {"equilibrium_law": "triangular", "hesitation": 6, "tau": 0.1}
_OWN = _TRIANGLE | {"hesitation_law": np.expm1, "equilibrium_law": lambda r: 1 - r * r}


def question() -> None:
    """The README's."""
    lane = {"v_max": "100 km/h", "capacity": "2000 veh/h", "rho_max": "130 veh/km"}
    model = arz.Model(equilibrium_law="triangular", tau=0, **lane)
    demand = arz.Demand(flow=arz.Random(stats.uniform(4000, 1000), unit="veh/h"))
    sections = [arz.Section(until="6 km", lanes=3), arz.Section(lanes=2)]
    road = arz.Road(length="7 km", sections=sections, upstream=demand)
    problem = arz.Problem(road=road, model=model, initial=arz.State(density=0))
    arz.refine(problem, lambda s: s.queue_length().band(0.9), times=["30 min"], atol=50)


def four_laws() -> None:
    """The cells of a notebook in which someone chooses a law."""
    start = arz.State(density=stats.uniform(0.1, 0.1))
    for law in ({"tau": 0.1}, {"gamma": 0.6, "tau": 0.1}, _TRIANGLE, _OWN):
        for ramps in ([], [arz.OnRamp(position=1, flow=0.03)]):
            road = arz.Road(length=2, on_ramps=ramps)
            problem = arz.Problem(road=road, initial=start, model=arz.Model(**law))
            arz.solve(problem, cells=200, times=[1]).density.band(0.9)


def solves() -> None:
    """Prints the least of a few times for each."""
    from measuring import smooth_ring

    def least(task: partial, repeat: int = 3) -> float:
        task()
        return min(timeit.repeat(task, number=1, repeat=repeat))

    def on_a_ring(law: dict, cells: int = 2000, time: float = 0.3, **options: object) -> partial:
        options |= {"basis": arz.Haar(3), "threads": 1}
        return partial(arz.solve, smooth_ring(**law), cells=cells, times=[time], **options)

    updates = {
        "your own h and Veq": on_a_ring(_OWN),
        "singular h": on_a_ring(_TRIANGLE | {"hesitation_law": "singular", "hesitation": 2}),
        "gamma 0.6": on_a_ring({"gamma": 0.6, "tau": 0.1}),
        "gamma 1": on_a_ring({"tau": 0.1}),
        "gamma 1, 12 cells": on_a_ring({"tau": 0.1}, 12, 3000),
        "rusanov": on_a_ring({"tau": 0.1}, scheme="rusanov"),
    }
    found = {
        f"a cell update, {name} (ns)": 1e9 * least(task) / task().steps / task.keywords["cells"]
        for name, task in updates.items()
    }
    corridor, incident, shock = (
        arz.load_scenario(f"data/scenarios/{name}.yaml")
        for name in ("corridor", "incident", "shock")
    )
    few = partial(incident.solve, basis=arz.MonteCarlo(64), threads=1)
    sampled = few()
    milliseconds = {
        "the shipped corridor": least(partial(corridor.solve, threads=1), 1),
        "the incident on 64 samples": least(few),
        "the band of its density": least(partial(sampled.density.band, 0.9)),
        "its travel times": least(partial(sampled.travel_time, depart="10 min")),
        "a reference of 10^5 samples": least(
            partial(arz.exact.monte_carlo, shock.problem, time=1, samples=10**5)
        ),
        "a tiny solve": least(on_a_ring({"tau": 0.1}, 20, 0.1), 50),
    }
    print(json.dumps(found | {f"{name} (ms)": 1e3 * each for name, each in milliseconds.items()}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"question": question, "four_laws": four_laws, "solves": solves}[sys.argv[1]]()
