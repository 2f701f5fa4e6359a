import numpy as np
import pint
import pytest
from cases import last, riemann
from numpy.testing import assert_allclose
from scipy import stats

import arzroad as arz
from arzlib.inputs import units


def motorway(**changes):
    keys = {"v_max": "108 km/h", "rho_max": "125 veh/km", "tau": "0.1 min"} | changes
    return arz.Problem.riemann(
        left=arz.State(density=arz.Random(stats.uniform(25, 25), unit="veh/km"), speed="54 km/h"),
        right=arz.State(density=pint.Quantity(100, "1/km")),
        model=arz.Model(**keys),
        length="3.6 km",
    )


def test_a_problem_in_units_is_the_scaled_bare_problem_in_si():
    real = arz.solve(motorway(), cells=100, times=["1 min"])
    bare = arz.solve(
        riemann((stats.uniform(0.2, 0.2), 0.5), (0.8, 0.2), tau=0.1), cells=100, times=[1]
    )
    assert_allclose(last(real), 0.125 * last(bare), rtol=1e-9)
    assert_allclose(last(real, "speed"), 30 * last(bare, "speed"), rtol=1e-9)
    expected = {
        "time": "s",
        "x": "m",
        "density": "veh/m",
        "speed": "m/s",
        "initial_0_density": "veh/m",
    }
    assert {name: real.dataset[name].units for name in expected} == expected
    assert real.flow.mean().units == "veh/s"
    assert real.density.at(time="60 s", x="0.1 km").exceedance("37.5 veh/km") == pytest.approx(
        0.5, abs=1e-12
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("60 mph", 26.8224),
        ("1800 veh/h", 0.5),
        ("20/km", 0.02),
        ("1e-3", 1e-3),
        ("2h", 7200),
        ("36 KM/H", 10),
        ("5 %", 0.05),
    ],
)
def test_quantities_are_read(text, value):
    assert units.number(text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("changes", "times", "message"),
    [
        ({"tau": 6}, ["1 s"], r"model\.tau: no unit given"),
        ({"tau": stats.uniform(1, 2)}, ["1 s"], r"model\.tau: no unit given"),
        ({}, [60], "times: no unit given"),
        ({}, ["1 s", 60], "times: mixes bare numbers"),
        ({}, ["1 km"], "times: wrong dimension"),
        ({"v_max": "100 km"}, ["1 s"], "v_max: wrong dimension: expected a speed"),
        ({"gamma": "2 s"}, ["1 s"], "gamma: wrong dimension"),
        ({"tau": arz.Random([1, 2], unit="m")}, ["1 s"], "tau: wrong dimension"),
        ({"v_max": "100 kg"}, ["1 s"], "not a unit of length"),
        ({"v_max": "100 furlongz/h"}, ["1 s"], "not a known unit"),
        ({"v_max": "9 **9**9**9 m/s"}, ["1 s"], "not a known unit"),
        ({"v_max": "27,5 m/s"}, ["1 s"], "has a comma"),
    ],
)
def test_mixed_and_wrong_units_are_refused_by_name(changes, times, message):
    with pytest.raises(arz.InputError, match=message):
        arz.solve(motorway(**changes), cells=10, times=times)


def test_zero_and_infinity_need_no_unit():
    assert motorway(tau=0).has_units
    assert motorway(tau="inf").has_units


def with_function(place, value):
    """A problem in which one function returns `value`."""
    constant, varying = (lambda a: value), (lambda _: value)
    table = arz.Table(["0 s", "1 min"], lambda a: [value, value])
    state = arz.State(density="20 veh/km")
    parts = {
        "initial[0].density": {"initial": arz.State(density=lambda x: value if x < 1e9 else 0)},
        "initial[0].speed": {"initial": arz.State(density="20 veh/km", speed=varying)},
        "road.upstream.density": {"upstream": arz.State(density=np.vectorize(varying))},
        "road.downstream.speed": {"downstream": arz.State(density="20 veh/km", speed=table)},
        "road.upstream.flow": {"upstream": arz.Demand(flow=varying)},
        "road.bottlenecks[0].capacity": {
            "bottlenecks": arz.Bottleneck(position="500 m", capacity=table)
        },
        "model.v_max": {"v_max": constant},
    }[place]
    return arz.Problem(
        random={"a": [1]},
        initial=parts.pop("initial", state),
        model=arz.Model(v_max=parts.pop("v_max", "100 km/h"), rho_max="130 veh/km"),
        road=arz.Road(length="1 km", **parts),
    )


@pytest.mark.parametrize(
    ("place", "unit", "si"),
    [
        ("initial[0].density", "m/km**2", 36e-6),
        ("initial[0].speed", "km/hour", 10),
        ("road.upstream.density", "1/km", 0.036),
        ("road.downstream.speed", "km/hour", 10),
        ("road.upstream.flow", "1/hour", 0.01),
        ("road.bottlenecks[0].capacity", "1/hour", 0.01),
        ("model.v_max", "km/hour", 10),
    ],
)
def test_what_a_function_returns_is_converted_or_refused(place, unit, si):
    def density(value):
        problem = with_function(place, value)
        return last(arz.solve(problem, basis=arz.Haar(0), cells=4, times=["1 min"]))

    assert_allclose(density(pint.Quantity(36, unit)), density(si), rtol=1e-12)
    for wrong in ("s", ""):
        with pytest.raises(arz.InputError, match="wrong dimension") as refusal:
            density(pint.Quantity(0.01, wrong))
        assert place in str(refusal.value)


def test_a_function_that_returns_text_is_refused():
    with pytest.raises(arz.InputError, match="must return numbers or a pint quantity, got '9 km/h"):
        arz.Model(equilibrium_law=lambda r: "9 km/h").veq(0.1)


def test_a_law_has_no_dimension_and_a_relaxation_time_is_a_time():
    assert arz.Model(equilibrium_law=lambda r: pint.Quantity(50, "percent")).veq(0.1) == 0.5
    with pytest.raises(arz.InputError, match="expected a bare number, got a speed"):
        arz.Model(equilibrium_law=lambda r: pint.Quantity(1 - r, "km/hour")).veq(0.1)

    def relaxed(tau):
        start = arz.imex.conserved(arz.Model(), np.full(4, 0.5), np.full(4, 0.1))
        return arz.imex.evolve(arz.Model(), start, dx=1, times=[1], tau=lambda rho: tau)

    assert_allclose(relaxed(pint.Quantity(0.5, "minute")), relaxed(30))
    with pytest.raises(arz.InputError, match="tau: wrong dimension"):
        relaxed(pint.Quantity(1, "m"))


def test_the_usual_units_are_pints_to_the_last_bit():
    for unit in (unit for sizes in units._USUAL.values() for unit in sizes):
        ours, pints = units.to_si(unit), units._to_si(unit)
        assert (ours, ours.kind) == (pints, pints.kind), unit
