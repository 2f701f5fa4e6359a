"""Shards merge if they are of one problem, and only then. A run keeps to its estimate of memory."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from cases import ROOT, ring
from scipy import stats

import arzroad as arz
from arzroad.solver.plan import Plan

pytestmark = pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")
RANDOM = {"a": stats.uniform(0.1, 0.2)}
LEVEL = 0.2


def on_road(**parts):
    return arz.Problem(
        road=arz.Road(length=2, **parts), initial=arz.State(density="a"), random=RANDOM
    )


def listed(k):
    return stats.rv_discrete(values=([0.1, 0.2 * k], [0.5, 0.5]))


class OwnLaw:
    """A distribution that has no name but its address."""

    def __init__(self, k):
        law = stats.uniform(0.1, 0.2 * k)
        self.ppf, self.isf, self.support = law.ppf, law.isf, law.support


class Midpoints(arz.MonteCarlo):
    def _points(self, dimensions):
        return (np.arange(self.samples)[:, None] + LEVEL) / self.samples


# Each makes the same problem for the same k.
PROBLEMS = {
    "closure": lambda k: ring(lambda x, a: k * a + 0 * x, random=RANDOM),
    "partial": lambda k: ring(partial(lambda x, a, k: k * a + 0 * x, k=k), random=RANDOM),
    "one cell of one node": lambda k: ring(
        lambda x, a: np.where((x > 1.7) & (a > 0.15) & (a < 0.2), k * a, a), random=RANDOM
    ),
    "speed": lambda k: ring("a", lambda x: k / 2, RANDOM),
    "parameter": lambda k: ring("a", random=RANDOM, tau=lambda a: k * a),
    "distribution": lambda k: ring(listed(k)),
    "own distribution": lambda k: ring(OwnLaw(k)),
    "law": lambda k: ring("a", random=RANDOM, equilibrium_law=lambda r: 1 - r**k),
    "boundary": lambda k: on_road(downstream=arz.State(density=lambda t: k * t / 9)),
    "demand": lambda k: on_road(upstream=arz.Demand(flow=lambda t: k * t / 9)),
    "table": lambda k: on_road(
        bottlenecks=arz.Bottleneck(position=1, capacity=arz.Table([0], lambda a: k * a))
    ),
}


def shard(problem, index, basis=None):
    basis = basis or arz.Haar(1)
    return arz.solve(problem, basis=basis, cells=4, times=[0.1], shard=(index, 2))


@pytest.mark.parametrize("make", PROBLEMS.values(), ids=PROBLEMS)
def test_only_shards_of_one_problem_merge(make):
    first = shard(make(1), 1)
    assert arz.merge([first, shard(make(1), 2)]).weights.sum() == pytest.approx(1)
    with pytest.raises(arz.InputError, match="shard 2 belongs to another run"):
        arz.merge([first, shard(make(1 + 1e-6), 2)])


@pytest.mark.parametrize(
    ("problem", "basis", "named"),
    [
        (ring(lambda x, a: LEVEL + a + 0 * x, random=RANDOM), None, "initial density"),
        (ring("a", random=RANDOM), Midpoints(4), "input a"),
    ],
)
def test_a_global_that_changed_is_found_in_stored_shards(
    problem, basis, named, monkeypatch, tmp_path
):
    shard(problem, 1, basis).save(tmp_path / "1.nc")
    monkeypatch.setitem(globals(), "LEVEL", 0.3)
    with pytest.raises(arz.InputError, match=f"its {named} differs"):
        arz.merge([arz.load(tmp_path / "1.nc"), shard(problem, 2, basis)])


def test_inputs_that_differ_in_sign_alone_are_told_apart():
    laws = (stats.rv_discrete(values=([a, 0.3], [0.5, 0.5])) for a in (0.2, -0.2))
    one, other = (ring(lambda a: a * a, random={"a": law}) for law in laws)
    with pytest.raises(arz.InputError, match="its input a differs"):
        arz.merge([shard(one, 1), shard(other, 2)])


def test_round_off_does_not_part_shards():
    make = PROBLEMS["own distribution"]
    assert arz.merge([shard(make(1), 1), shard(make(1 + 1e-15), 2)]).weights.size == 4


def test_a_scenario_whose_problem_was_replaced_is_another():
    changes = {"method.scheme": "muscl", "road.cells": 4}
    scenario = arz.load_scenario(ROOT / "data/scenarios/shock.yaml", changes=changes)
    other = replace(scenario, problem=replace(scenario.problem, model=arz.Model(tau=7)))
    with pytest.raises(arz.InputError, match=r"its model\.\w+ differs"):
        arz.merge([scenario.solve(shard=(1, 2)), other.solve(shard=(2, 2))])


TIMES = np.linspace(0, 1, 5000)
LONG = arz.Table(TIMES, np.arange(TIMES.size) % 2, scale="a")
LIGHT = arz.Bottleneck(position=1, duration=1e-4, period=lambda a: 2e-3 * a)
HUNGRY = {
    "signals": on_road(bottlenecks=[LIGHT, *(arz.Bottleneck(position=x) for x in (0.5, 1.5))]),
    "capacities": on_road(bottlenecks=arz.Bottleneck(position=1, capacity=LONG)),
    "meter": on_road(on_ramps=arz.OnRamp(position=1, flow=0.1, capacity=LONG)),
    "demand": on_road(on_ramps=arz.OnRamp(position=1, flow=LONG)),
    "boundary": on_road(upstream=arz.State(density=LONG, speed=LONG)),
    "boundary function": on_road(upstream=arz.State(density=lambda t, a: a + 0 * t)),
    "initial table": ring(replace(LONG, points=2 * TIMES), random=RANDOM),
}


@pytest.mark.filterwarnings("ignore:a queue reached")
@pytest.mark.parametrize("problem", HUNGRY.values(), ids=HUNGRY)
def test_switches_and_table_rows_count_toward_the_memory(problem):
    options = {"cells": 8, "times": [1], "threads": 1, "scheme": "muscl"}
    arz.solve(problem, basis=arz.MonteCarlo(1), **options)  # loads the kernel
    tracemalloc.start()
    try:
        arz.solve(problem, basis=arz.MonteCarlo(32), **options)
        used = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # The estimate allows for a second batch, which one thread does not run.
    assert used < Plan.of(problem, basis=arz.MonteCarlo(32), **options).bytes < 2 * 3 * used
