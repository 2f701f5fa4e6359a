"""Sections, ramps and demand, against conservation and kinematic-wave theory."""

import warnings
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import arzroad as arz

EMPTY = arz.State(density=0)
# One lane has the free speed 1, the capacity 0.2 and the jam density 1. Queues' waves move at -1/4.
TRIANGLE = arz.Model(equilibrium_law="triangular", capacity=0.2, tau=0)
GREENSHIELDS = arz.Model(tau=0)


def corridor(model=TRIANGLE, demand=0.15, lanes=(1,), initial=EMPTY, **parts):
    """Of length 1, with sections of equal length."""
    sections = [arz.Section(until=(k + 1) / len(lanes), lanes=n) for k, n in enumerate(lanes)]
    parts = {"upstream": arz.Demand(flow=demand), "sections": sections} | parts
    return arz.Problem(road=arz.Road(length=1, **parts), model=model, initial=initial)


def rates(problem, cells=100):
    """What the entrances admit and the exits let out, once all has settled."""
    run = arz.solve(problem, cells=cells, times=[30, 31])
    return [field.mean().diff("time").values[0] for field in (run.admitted, run.exited)]


def random_corridor(seed, tau):
    draw = np.random.default_rng(seed)
    places, ring = 250.0 * draw.permutation(np.arange(1, 12)), seed % 4 == 0
    sections = [
        arz.Section(until=end, lanes=draw.integers(1, 4), v_max=draw.uniform(15, 33))
        for end in [*np.sort(places[: draw.integers(3)]), 3000]
    ]
    times, peak = np.array([0, 150, 200, 600]), stats.uniform(0.5, 1)
    meter = arz.Table(times, draw.choice([0, 0.2, 1], 4))
    on_ramps = [
        arz.OnRamp(
            position=places[3], flow=draw.uniform(0, 0.6), priority=draw.choice([0, 0.3, 1])
        ),
        arz.OnRamp(position=places[0], flow=0.3, capacity=meter),
    ]
    off_ramps = [
        arz.OffRamp(
            position=0 if ring else places[draw.choice([3, 4])], share=draw.choice([0, 0.3, 1])
        )
    ]
    light = arz.Bottleneck(
        position=draw.choice(places) + draw.uniform(-9, 9), duration=60, period=150
    )
    ends = {"upstream": arz.Demand(flow=arz.Table(times, draw.uniform(0, 2, 4), peak))}
    road = arz.Road(
        length=3000,
        **({"boundary": "ring"} if ring else ends),
        sections=sections,
        on_ramps=on_ramps,
        off_ramps=off_ramps,
        bottlenecks=[light],
    )
    laws = [{}, {"gamma": 0.6}, {"equilibrium_law": "triangular"}][seed % 3]
    model = arz.Model(v_max=30, rho_max=0.13, hesitation=draw.uniform(20, 60), tau=tau, **laws)
    initial = [
        arz.Piece(until=1400, density=draw.choice([0, 0.02])),
        arz.State(density=draw.uniform(0, 0.12)),
    ]
    return arz.Problem(road=road, model=model, initial=initial)


def arrivals(problem, run):
    total = sum(ramp.flow for ramp in problem.road.on_ramps) * run.time[:, None]
    if problem.road.upstream:
        table, (scale,) = problem.road.upstream.flow, run.inputs.values()
        fine = np.linspace(0, run.time, 6001)
        total = (
            total
            + np.trapezoid(np.interp(fine, table.points, table.values), fine, axis=0)[:, None]
            * scale
        )
    return total


@pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")
@pytest.mark.filterwarnings("ignore::arzlib.StabilityWarning")
@pytest.mark.parametrize("tau", [np.inf, 15, 0])
def test_vehicles_balance_and_nothing_is_negative(tau):
    for seed in range(36):
        problem = random_corridor(seed, tau)
        run = arz.solve(problem, basis=arz.Haar(0), cells=60 + seed, times=[0, 150, 300, 600])
        data = run.dataset
        on_road = data.density.sum("x") * run.dx
        gained = data.admitted.sum("entrance") - data.exited.sum("exit")
        assert_allclose(on_road - on_road[0], gained, atol=1e-9, err_msg=str(seed))
        came = (data.admitted + data.waiting).sum("entrance")
        assert_allclose(
            came, arrivals(problem, run) + 0 * came.values, atol=1e-9, err_msg=str(seed)
        )
        for name in ("density", "speed", "waiting", "admitted", "exited", "time_spent", "delay"):
            assert data[name].min() >= 0, (seed, name)


@pytest.mark.parametrize("tau", [np.inf, 0.1, 0])
def test_one_section_changes_nothing_and_lanes_and_limits_only_scale(tau):
    def solved(lanes=1.0, pace=1.0, sections=True):
        left, right = (
            arz.State(density=lanes * r, speed=pace * v) for r, v in ((0.2, 0.9), (0.7, 0.2))
        )
        gate = arz.Bottleneck(position=1.5, capacity=0.1 * lanes * pace)
        section = [arz.Section(lanes=lanes, v_max=pace)] if sections else []
        road = arz.Road(length=2, upstream=left, bottlenecks=[gate], sections=section)
        initial = [arz.Piece(until=1, density=left.density, speed=left.speed), right]
        problem = arz.Problem(road=road, initial=initial, model=arz.Model(tau=tau / pace))
        run = arz.solve(problem, cells=100, times=[1 / pace], cfl=0.8).dataset
        return np.r_[run.density.values / lanes, run.speed.values / pace]

    assert (solved() == solved(sections=False)).all()
    assert_allclose(solved(3, 0.5), solved(), atol=2e-3)


def test_a_drop_to_slower_lanes_passes_its_whole_capacity():
    """A slope across the junction once held the first cell behind it above the critical density."""
    for capacity, limit in product([0.12, 0.143, 0.16, 0.19], [0.5, 0.6, 0.7, 0.9]):
        model = arz.Model(tau=0, equilibrium_law="triangular", capacity=capacity)
        sections = [arz.Section(until=0.5, lanes=2), arz.Section(lanes=1, v_max=limit)]
        road = arz.Road(length=1, upstream=arz.Demand(flow=1.9 * capacity), sections=sections)
        problem = arz.Problem(model=model, road=road, initial=arz.State(density=0))
        for cells in (60, 120):
            exited = arz.solve(problem, cells=cells, times=[6, 10]).dataset.exited.values[:, 0, 0]
            assert np.diff(exited) / 4 == pytest.approx(limit * capacity, rel=0.002)


@pytest.mark.parametrize("law", ["power", "triangular"])
def test_the_default_time_step_is_never_the_slower_one_at_a_signal(law):
    """Behind a red light a long step can overfill a cell, and must then be taken again."""
    state, light = arz.State(density=0.3), arz.Bottleneck(position=0.5, duration=0.4, period=1)
    road = arz.Road(length=1, sections=[arz.Section(lanes=1)], upstream=state, bottlenecks=[light])
    problem = arz.Problem(road=road, initial=state, model=arz.Model(tau=0, equilibrium_law=law))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # its queue spills back
        usual, short = (arz.solve(problem, cells=200, times=[6], cfl=c).steps for c in (None, 0.8))
    assert usual <= short * (0.85 if law == "triangular" else 1)


def test_a_lane_drop_follows_kinematic_wave_theory():
    # 0.5 arrive at a drop to a capacity of 0.4, from t = 0.5 to 4.5.
    demand = arz.Table([0, 4, 4 + 1e-9, 9], [0.5, 0.5, 0, 0])
    run = arz.solve(corridor(demand=demand, lanes=(3, 2)), cells=1000, times=[2, 4, 9])
    assert np.diff(run.exited.at(exit=0).mean())[0] / 2 == pytest.approx(0.4, rel=0.01)
    queue_density = 3 - 0.4 * 4
    tail = 3.5 * (0.5 - 0.4) / (queue_density - 0.5)
    assert run.queue_length(slower_than=0.6).at(time=4).mean() == pytest.approx(tail, rel=0.01)
    # The area between arrivals and departures: 0.4 queue at the end, and clear in a time of 1.
    assert run.total_delay().mean() == pytest.approx(0.4 * 5 / 2, rel=0.01)
    assert run.total_time().mean() == pytest.approx(0.4 * 5 / 2 + 2, rel=0.01)


def test_demand_above_capacity_waits_and_enters_as_soon_as_it_can():
    demand = arz.Table([0, 1, 1 + 1e-9, 3], [0.3, 0.3, 0, 0])
    run = arz.solve(corridor(demand=demand), cells=200, times=[1, 1.25, 3])
    assert_allclose(run.waiting.at(entrance=0).mean(), [0.1, 0.05, 0], atol=1e-8)
    assert run.total_delay().mean() == pytest.approx(0.1 * 1.5 / 2, rel=0.02)


@pytest.mark.parametrize(
    ("road", "ramp", "capacity", "expected"),
    [
        (0.1, 0.05, np.inf, (0.1, 0.05)),  # both fit
        (0.19, 0.03, np.inf, (0.17, 0.03)),  # the ramp asks for less than its share
        (0.1, 0.15, np.inf, (0.1, 0.1)),  # the road does
        (0.19, 0.15, np.inf, (0.14, 0.06)),  # neither does
        (0.19, 0.15, 0.02, (0.18, 0.02)),  # the ramp is metered
    ],
)
def test_each_regime_of_the_merge(road, ramp, capacity, expected):
    on_ramp = arz.OnRamp(position=0.2, flow=ramp, capacity=capacity, priority=0.3)
    admitted, exited = rates(corridor(demand=road, on_ramps=[on_ramp]))
    assert_allclose([*admitted, *exited], [*expected, sum(expected)], rtol=1e-4)


@pytest.mark.parametrize(("supply", "passing"), [(1, 0.16), (0.06, 0.08), (0, 0)])
def test_a_queue_past_an_off_ramp_blocks_those_who_would_leave(supply, passing):
    parts = {
        "off_ramps": [arz.OffRamp(position=0.3, share=0.25)],
        "bottlenecks": [arz.Bottleneck(position=0.6, capacity=supply)],
    }
    admitted, exited = rates(corridor(demand=0.16, **parts))
    assert_allclose([*admitted, *exited], passing * np.array([1, 0.75, 0.25]), atol=1e-6)


@pytest.mark.parametrize(("position", "expected"), [(0.499, [0.05, 0.1]), (0.501, [0.025, 0.025])])
def test_a_bottleneck_in_a_ramps_cell_acts_on_its_own_side(position, expected):
    parts = {
        "on_ramps": [arz.OnRamp(position=0.5, flow=0.1)],
        "bottlenecks": [arz.Bottleneck(position=position, capacity=0.05)],
    }
    assert_allclose(rates(corridor(**parts))[0], expected, rtol=1e-6)


def test_a_meter_switches_at_its_own_times():
    ramp = arz.OnRamp(position=0.5, flow=0.1, capacity=arz.Table([0, 0.33, 0.77], [0, 0.05, 1]))
    run = arz.solve(corridor(demand=0, on_ramps=[ramp]), cells=20, times=[0.5, 0.9, 2])
    assert_allclose(
        run.admitted.at(entrance=1).mean(), [0.17 * 0.05, 0.022 + 0.13 * 0.2, 0.2], rtol=1e-4
    )


def test_finite_tau_converges_with_the_grid_and_tends_to_kinematic_waves():
    def delay(tau, cells):
        ramp = arz.OnRamp(position=0.25, flow=0.1)
        model = arz.Model(hesitation=1.5, tau=tau)
        problem = corridor(model, arz.Table([0, 2, 4], [0.6, 0.6, 0]), (3, 2), on_ramps=[ramp])
        return float(arz.solve(problem, cells=cells, times=[4]).total_delay().mean())

    changes = np.abs(np.diff([delay(0.05, cells) for cells in (100, 200, 400, 800)]))
    assert (changes[1:] < 0.7 * changes[:-1]).all()
    gaps = np.abs(
        np.array([delay(tau, 800) for tau in (0.1, 0.03, 0.01, 0.003)]) / delay(0, 800) - 1
    )
    assert (gaps[1:] < 0.5 * gaps[:-1]).all()
    assert gaps[-1] < 0.01


@pytest.mark.parametrize("tau", [np.inf, 0.1])
def test_a_demand_enters_in_the_equilibrium_that_carries_it(tau):
    model = arz.Model(hesitation=2, tau=tau)
    run = arz.solve(corridor(model, demand=2 * 0.16, lanes=(2,)), cells=50, times=[10]).dataset
    assert_allclose(run.density, 2 * 0.2, rtol=1e-4)
    assert_allclose(run.speed, 0.8, rtol=1e-4)


@pytest.mark.parametrize("boundary", ["open", "ring"])
def test_a_vehicle_is_followed_past_ramps_and_speed_limits(boundary):
    road = arz.Road(
        length=1,
        **({"upstream": arz.Demand(flow=0.3)} if boundary == "open" else {"boundary": "ring"}),
        sections=[arz.Section(until=0.6, lanes=3), arz.Section(lanes=2, v_max=0.7)],
        on_ramps=[arz.OnRamp(position=0.4, flow=0.15)],
        off_ramps=[arz.OffRamp(position=0.2 * (boundary == "open"), share=0.2)],
    )
    problem = arz.Problem(road=road, initial=arz.State(density=0.4), model=GREENSHIELDS)
    dense, end = (
        arz.solve(problem, cells=400, times=np.linspace(0, 12, 6001)),
        1 + (boundary == "ring"),
    )
    place, step, speed = 0.0, 500, dense.speed.mean().values
    while place < end:
        place, step = place + 0.002 * speed[step, int(place * 400) % 400], step + 1
    stored = arz.solve(problem, cells=400, times=np.linspace(0, 12, 241))
    assert stored.travel_time(depart=1, end=end).mean() == pytest.approx(
        0.002 * (step - 500), rel=0.005
    )


def test_an_empty_road_is_driven_at_each_sections_speed_and_none_of_it_is_a_queue():
    sections = [arz.Section(until=0.5), arz.Section(v_max=0.2)]
    empty = arz.solve(corridor(demand=0, sections=sections), cells=10, times=[0, 9])
    assert empty.travel_time().mean() == pytest.approx(0.5 + 0.5 / 0.2)
    slow = arz.solve(corridor(demand=0.02, sections=sections), cells=50, times=[9])
    assert slow.queue_length().mean() == 0
    assert abs(slow.total_delay().mean()) < 0.01 * slow.total_time().mean()


def test_nobody_gains_time_on_a_free_road():
    run = arz.solve(corridor(demand=0.1), cells=12, times=[0.5, 5])
    assert 0 <= run.total_delay(until=0.5).mean() < 1e-3 * run.total_time().mean()
    assert 0 <= run.total_delay().mean() < 1e-3 * run.total_time().mean()


UNCERTAIN = corridor(
    demand=stats.uniform(0.3, 0.2),
    sections=[arz.Section(until=0.7, lanes=3), arz.Section(lanes=2, v_max=stats.uniform(0.9, 0.1))],
    on_ramps=[arz.OnRamp(position=0.4, flow=0.1, priority=0.3)],
)


@pytest.mark.parametrize("keep", ["nodes", "statistics"])
def test_shards_merge_into_the_whole_and_the_file_is_of_version_2(keep, tmp_path):
    options = {"basis": arz.Haar(2), "cells": 30, "times": [1, 3], "keep": keep}
    arz.merge(arz.solve(UNCERTAIN, shard=(k, 3), **options) for k in (1, 2, 3)).save(
        tmp_path / "a.nc"
    )
    merged, whole = arz.load(tmp_path / "a.nc"), arz.solve(UNCERTAIN, **options)
    for name in ("waiting", "admitted", "exited", "delay", "time_spent"):
        assert merged.dataset[name].equals(whole.dataset[name])
    assert merged.dataset.waiting.dims == ("time", "entrance", "node")
    assert merged.dataset.attrs["format_version"] == 2
    assert merged.total_delay().sobol()["first"].idxmax() == "upstream_flow"


def test_refine_keeps_near_junctions_apart():
    ramp = arz.OnRamp(position=0.49, flow=0.1)
    problem = corridor(demand=0.4, lanes=(3, 2), on_ramps=[ramp])
    found = arz.refine(problem, lambda run: run.exited.at(exit=0).mean(), times=[3], rtol=0.01)
    assert found.converged
    assert found.value.item() == pytest.approx(0.1 * 0.49 + 0.4 * 2, rel=0.01)


def test_a_triangle_has_the_capacity_that_it_was_given():
    rho = np.linspace(0, 0.13, 100_001)
    for smoothing in ({}, {"smoothing": 0.05}):
        model = arz.Model(
            v_max=30, rho_max=0.13, equilibrium_law="triangular", capacity=0.6, **smoothing
        )
        assert (rho * model.veq(rho)).max() == pytest.approx(0.6, rel=1e-7)
    problem = corridor(replace(TRIANGLE, capacity=arz.Random([0.15, 0.25])), demand=1)
    run = arz.solve(problem, basis=arz.Haar(0), cells=20, times=[1])
    assert_allclose(run.admitted.values[0, 0], [0.15, 0.25], rtol=1e-6)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            lambda: {"off_ramps": arz.OffRamp(position=0.5, share=1.1)},
            "share: must lie from 0 to 1",
        ),
        (
            lambda: {"off_ramps": arz.OffRamp(position=0.5, share=stats.uniform(0.5, 1))},
            "from 0 to 1",
        ),
        (lambda: {"on_ramps": arz.OnRamp(position=0.5, flow=1, priority=-1)}, "priority: must not"),
        (
            lambda: {"on_ramps": arz.OnRamp(position=1.5, flow=1)},
            r"on_ramps\[0\].position: 1.5 is off",
        ),
        (
            lambda: {"on_ramps": [arz.OnRamp(position=0.5, flow=1)] * 2},
            r"also that of on_ramps\[0\]",
        ),
        (lambda: {"sections": [arz.Section(until=x) for x in (0.6, 0.3, 1)]}, "out of order"),
        (lambda: {"sections": arz.Section(until=0.6)}, "must end with the road"),
        (lambda: {"sections": arz.Section(lanes=stats.randint(1, 3))}, "lanes: .*cannot be random"),
        (
            lambda: {"lanes": (2, 1), "on_ramps": arz.OnRamp(position=0.51, flow=1)},
            "use 100 or more",
        ),
        (
            lambda: {"model": arz.Model(equilibrium_law="triangular", capacity=2)},
            "capacity: must be",
        ),
        (lambda: {"model": arz.Model(capacity=0.2)}, "goes with the triangular law"),
    ],
)
def test_a_corridor_that_makes_no_sense_is_refused_by_name(parts, message):
    with pytest.raises(arz.InputError, match=message):
        arz.solve(corridor(**parts()), cells=20, times=[1])


def test_a_first_order_scheme_and_a_plain_road_say_what_they_lack():
    with pytest.raises(arz.InputError, match="knows no sections"):
        arz.solve(corridor(), times=[1], scheme="rusanov")
    plain = arz.solve(arz.Problem(road=arz.Road(length=1), initial=EMPTY), cells=5, times=[1])
    with pytest.raises(arz.InputError, match="single section"):
        plain.total_delay()


FILE = """
random: {busy: {values: [1, 2]}}
model: {v_max: 90 km/h, rho_max: 130 veh/km, tau: 0}
road:
  length: 2 km
  cells: 20
  sections: [{until: 1 km, lanes: 3}, {lanes: 2, v_max: 80 km/h}]
  boundary: {upstream: {table: demand.csv, scale: busy}}
  on_ramps:
    - {position: 500 m, table: demand.csv, capacity: {table: meter.csv}}
    - {position: 1 km, flow: 360 veh/h}
initial: {density: 0}
method: {level: 0}
times: [10 min]
"""


def test_a_scenario_file_takes_flows_and_meters_from_tables(tmp_path):
    (tmp_path / "demand.csv").write_text("Time [min];Flow [veh/h]\n0;600\n10;1200\n")
    (tmp_path / "meter.csv").write_text("time [min],capacity [veh/h]\n0,0\n5,600\n")
    (tmp_path / "road.yaml").write_text(FILE)
    run = arz.load_scenario(tmp_path / "road.yaml").solve()
    assert_allclose(run.admitted.values[0], [[150, 300], [50, 50], [60, 60]])
    assert_allclose(run.waiting.values[0, 1], 100)
    assert run.total_time().exceedance("1 veh h") == 1


def test_a_function_of_random_inputs_alone_is_not_given_the_time_or_the_position():
    def solved(value):
        ramp = arz.OnRamp(position=0.3, flow=value, capacity=value)
        gate = arz.Bottleneck(position=0.7, capacity=value)
        ends = {"upstream": arz.Demand(flow=value), "downstream": arz.State(density=value)}
        road = arz.Road(length=1, on_ramps=ramp, bottlenecks=gate, **ends)
        random = {"base": [0.05, 0.1], "growth": [1.5]}
        problem = arz.Problem(
            road=road, model=TRIANGLE, initial=arz.State(density=value), random=random
        )
        return arz.solve(problem, basis=arz.Haar(0), cells=10, times=[0, 2])

    run = solved(lambda base, growth: base * growth)
    flow = 1.5 * run.inputs["base"]
    assert_allclose((run.admitted.values + run.waiting.values)[-1], [2 * flow] * 2)
    assert_allclose(run.density.values[0], [flow] * 10)
    with pytest.raises(arz.InputError, match="'t' is not a random input"):
        solved(lambda base, t: base * t)
