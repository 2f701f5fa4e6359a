"""The programs that `release` times: python tasks.py TASK. They run in either release."""

import json
import sys
import time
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


def _solves() -> dict[str, partial]:
    from measuring import smooth_ring

    def on_a_ring(law: dict, cells: int = 2000, end: float = 0.3, **options: object) -> partial:
        options |= {"basis": arz.Haar(3), "threads": 1}
        return partial(arz.solve, smooth_ring(**law), cells=cells, times=[end], **options)

    corridor, incident, shock = (
        arz.load_scenario(f"data/scenarios/{name}.yaml")
        for name in ("corridor", "incident", "shock")
    )
    few = partial(incident.solve, basis=arz.MonteCarlo(64), threads=1)
    sampled, singular = few(), _TRIANGLE | {"hesitation_law": "singular", "hesitation": 2}
    return {
        "your own h and Veq (ns)": on_a_ring(_OWN),
        "singular h (ns)": on_a_ring(singular),
        "gamma 0.6 (ns)": on_a_ring({"gamma": 0.6, "tau": 0.1}),
        "gamma 1 (ns)": on_a_ring({"tau": 0.1}),
        "gamma 1, 12 cells (ns)": on_a_ring({"tau": 0.1}, 12, 3000),
        "rusanov (ns)": on_a_ring({"tau": 0.1}, scheme="rusanov"),
        "the shipped corridor (ms)": partial(corridor.solve, threads=1),
        "the incident on 64 samples (ms)": few,
        "the band of its density (ms)": partial(sampled.density.band, 0.9),
        "its travel times (ms)": partial(sampled.travel_time, depart="10 min"),
        "a reference of 10^5 samples (ms)": partial(
            arz.exact.monte_carlo, shock.problem, time=1, samples=10**5
        ),
        "a tiny solve (ms)": on_a_ring({"tau": 0.1}, 20, 0.1),
    }


def solves() -> None:
    """Prints their names. Then it times each one that it reads: a cell update, or all of it."""
    tasks = _solves()
    print(json.dumps(list(tasks)), flush=True)
    for name in map(str.strip, sys.stdin):
        start = time.perf_counter()
        found = tasks[name]()
        seconds = time.perf_counter() - start
        if name.endswith("(ns)"):
            print(1e9 * seconds / found.steps / found.x.size, flush=True)
        else:
            print(1e3 * seconds, flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"question": question, "four_laws": four_laws, "solves": solves}[sys.argv[1]]()
