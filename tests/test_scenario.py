import contextlib
import re
import warnings

import numpy as np
import pytest
from cases import ROOT, last
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import arzroad as arz
from arzroad.scenario import document, schema

BASE = """\
random:
  queue: {distribution: uniform, low: 0.15, high: 0.45}
model: {v_max: 1, rho_max: 1, gamma: 1, hesitation: 1, tau: inf}
road: {length: 2, cells: 40, boundary: open}
initial:
  - {until: 1, density: queue, speed: 0.7}
  - {density: 0.7, speed: 0.3}
method: {scheme: muscl, level: 1, cfl: 0.8}
times: [0.5, 1]
"""
UNIFORM = "{distribution: uniform, low: 0.15, high: 0.45}"
TABLE = "x,density,speed\n0,0.25,0.5\n1,0.75,0.125\n2,0.25,0.5\n"
# For tests that solve on few nodes, to be quick or to have values that can be written down
coarse = pytest.mark.filterwarnings("ignore::arzlib.ResolutionWarning")
unstable = pytest.mark.filterwarnings("ignore::arzlib.StabilityWarning")


@pytest.fixture
def load(tmp_path):
    def load(text, files=(), **options):
        for name, content in {"s.yaml": text, **dict(files)}.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return arz.load_scenario(tmp_path / "s.yaml", **options)

    return load


@coarse
def test_a_file_equals_the_same_problem_in_python(load):
    problem = arz.Problem.riemann(
        left=arz.State(density=stats.uniform(0.15, 0.3), speed=0.7),
        right=arz.State(density=0.7, speed=0.3),
    )
    direct = arz.solve(problem, basis=arz.Haar(1), cells=40, times=[0.5, 1])
    assert_allclose(load(BASE).solve().dataset.density, direct.dataset.density, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "value"),
    [("1e-3", 1e-3), ("inf", np.inf), (".inf", np.inf), ("'0.5'", 0.5), ("0", 0), ("1E+2", 100)],
)
def test_spellings_of_numbers(load, text, value):
    assert load(BASE.replace("tau: inf", f"tau: {text}")).problem.model.tau == value


@pytest.mark.parametrize(
    "raw",
    [
        BASE.replace("\n", "\r\n").encode("utf-8-sig"),
        BASE.encode("utf-16"),
        BASE.encode("utf-16-le"),
        ("# Straße\n" + BASE).encode("cp1252"),
        BASE.replace(": ", ":\N{NO-BREAK SPACE}").encode(),
        ("---\n" + BASE.replace("cells: 40", "cells: 4e1")).encode(),
    ],
)
@coarse
def test_files_as_people_save_them(load, raw):
    assert load(raw).solve().dataset.equals(load(BASE).solve().dataset)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("uniform, low: 0.1, high: 0.4", stats.uniform(0.1, 0.3)),
        ("normal, mean: 0.3, std: 0.1, low: 0, high: 0.5", stats.truncnorm(-3, 2, 0.3, 0.1)),
        ("normal, mean: 0.1, std: 0.01, low: 0.2", stats.truncnorm(10, np.inf, 0.1, 0.01)),
        ("lognormal, median: 0.2, sigma: 0.3", stats.lognorm(0.3, scale=0.2)),
        ("beta, a: 2, b: 5, high: 0.8", stats.beta(2, 5, 0, 0.8)),
        ("triangular, low: 0.1, mode: 0.2, high: 0.6", stats.triang(0.2, 0.1, 0.5)),
        ("triangular, low: 0, mode: 0, high: 0.6", stats.triang(0, 0, 0.6)),
        ("samples, values: [0.3, 0.1, 0.2]", [0.1, 0.2, 0.3]),
        ("samples, table: v.csv", [0.1, 0.2, 0.3]),
    ],
)
def test_distributions_agree_with_scipy(load, text, law):
    scenario = load(
        BASE.replace(UNIFORM, f"{{distribution: {text}}}"), {"v.csv": "value\n.2\n.1\n.3\n"}
    )
    basis = arz.GradedHaar(4)
    assert_allclose(
        basis.node_values(scenario.problem.inputs["queue"]), basis.node_values(law), rtol=1e-8
    )


@pytest.mark.parametrize(
    ("changes", "basis"),
    [
        ({"method.basis": "graded", "method.tail": 1e-4}, arz.Tensor((arz.GradedHaar(1, 1e-4),))),
        (
            {"random.queue.basis": "multiwavelet", "random.queue.level": 2},
            arz.Tensor((arz.Multiwavelet(2),)),
        ),
        ({"method.basis": "sobol", "method.samples": 8, "method.seed": 3}, arz.Sobol(8, 3)),
        ({"method.basis": "monte_carlo", "method.samples": np.int64(5)}, arz.MonteCarlo(5)),
    ],
)
@coarse
def test_bases_by_key_and_the_record_of_changes(load, changes, basis):
    changed = load(BASE, changes=changes)
    assert changed.solve().basis == load(changed.text).solve().basis == basis


def test_a_single_piece_can_be_changed_as_piece_0(load):
    scenario = load("initial: {density: 0.2}\ntimes: 0.1", changes={"initial.0.speed": 0.5})
    assert scenario.problem.initial[0].speed == 0.5


def test_a_density_far_past_the_jam_density_is_pointed_out(load):
    with pytest.warns(UserWarning, match=r"initial\[1\]\.density is 70 times rho_max"):
        load(BASE.replace("density: 0.7", "density: 70"))


@coarse
def test_a_bound_of_a_distribution_may_touch_the_next_piece(load):
    # scipy's upper bound is 0.3 + (0.9 - 0.3), which is a little over 0.9.
    text = BASE.replace("0.15, high: 0.45", "0.3, high: 0.9").replace(
        "  - {until: 1,", "  - {until: queue, density: 0}\n  - {until: 0.9,"
    )
    assert load(text).solve().dataset.density.min() >= 0


def test_without_random_inputs_there_is_one_node(load):
    solution = load("initial: {density: 0.2}\ntimes: 0.1").solve()
    assert solution.dataset.speed.shape == (1, 2000, 1)
    assert_allclose(last(solution, "speed"), 0.8)


@coarse
def test_a_model_file_brings_its_correlated_inputs(load):
    model = """
        random:
          a: {distribution: uniform, low: -1, high: 1, level: 0}
          b: {distribution: samples, values: [2]}
        model:
          v_max: {median: 2, log_loadings: {a: 0.2}}
          rho_max: {median: 3, log_loadings: {a: -0.2}}
          tau: b
    """
    text = "model: {file: m.yaml, tau: 1}\nroad: {cells: 5}\ninitial: {density: 1}\ntimes: [0]"
    solution = load(text, {"m.yaml": model}).solve()
    assert list(solution.inputs) == ["a"]
    factor = np.exp([-0.1, 0.1])
    assert_allclose(solution.dataset.speed[0, 0], 2 * factor * (1 - factor / 3))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (BASE, "", "the file is empty"),
        (BASE, "# nothing\n", "the file is empty"),
        (BASE, "- 1", "expected keys"),
        (BASE, "[" * 5000, "not valid YAML"),
        (BASE, "times: !!python/object/apply:os.getcwd []", "line 1"),
        (BASE, "#" * 2**21, "larger than the limit"),
        ("times:", "time:", "unknown key 'time'; did you mean 'times'"),
        ("gamma: 1", "peak: 0.3", "goes with"),
        ("gamma", "gama", "model: unknown key 'gama'"),
        ("times: [0.5, 1]", "times: [1]\ntimes: [2]", 'line 10: the key "times" is repeated'),
        ("gamma: 1", "gamma: 1, gamma: 2", "line 3: .* repeated"),
        ("  queue:", "\tqueue:", "line 2: .*tab"),
        ("density: queue", "density: queu", r"initial\[0\]\.density: 'queu' is not a random input"),
        ("density: 0.7", "density: equilibrium", r"initial\[1\]\.density: 'equilibrium' is not"),
        ("density: 0.7", "density: .nan", r"initial\[1\]\.density: NaN"),
        ("density: 0.7", "density: nan", r"initial\[1\]\.density: NaN"),
        ("density: 0.7", "density: 0,7", "decimal comma"),
        ("density: 0.7", "density: true", "got a bool"),
        ("density: 0.7", "density: ", "got nothing"),
        ("density: 0.7, ", "", r"initial\[1\]\.density: is missing"),
        ("density: 0.7", "density: 70 veh/km", r"no unit given, but initial\[1\]\.density has one"),
        ("speed: 0.3", "speed: -0.3", r"initial\[1\]\.speed: must not be negative"),
        ("tau: inf", "tau: -1", r"model\.tau: must not be negative"),
        ("low: 0.15", "low: -0.01", "random input 'queue': must not be negative"),
        ("low: 0.15", "low: 0.5", r"random\.queue\.low: must be below high"),
        ("low: 0.15", "mean: 0.15", "mean: does not belong here"),
        ("uniform", "gauss", "unknown name 'gauss'"),
        (UNIFORM, "{distribution: normal, mean: 0.3, std: 0.001}", "reaches -inf"),
        (UNIFORM, "{distribution: samples, values: [0.1, -0.1]}", "reaches -0.1"),
        ("  - {density", "  - {until: 0.5, density: 0}\n  - {density", "out of order"),
        ("  - {density", "  - {until: 1, density: 0}\n  - {density", "out of order"),
        ("until: 1,", "until: queue, density: 0}\n  - {until: 0.3,", "out of order"),
        ("boundary: open", "boundary: periodic", r"road\.boundary: must be 'open' or 'ring'"),
        (
            "boundary: open",
            "boundary: {upstream: {density: -1}}",
            r"road\.boundary\.upstream\.density",
        ),
        ("scheme: muscl", "scheme: weno", "scheme: unknown choice 'weno'"),
        ("level: 1", "level: 40", r"method\.level"),
        ("level: 1", "level: 1.5", r"method\.level"),
        ("level: 1", "basis: sobol", r"method\.samples"),
        ("cfl: 0.8", "cfl: .nan", "cfl"),
        ("cells: 40", "cells: 1e10", "cells"),
        ("cells: 40", "cells: 9000000", "past the limit"),
        ("[0.5, 1]", "[1e15]", "past the limit"),
        ("[0.5, 1]", "{every: 1e-9, until: 1}", "at most 1,000,000 times"),
        ("model: {", "model: {file: none.yaml, ", r"model\.file: none\.yaml: cannot be read"),
    ],
    ids=lambda text: text[:25],
)
def test_bad_scenarios_are_refused_with_file_place_and_cause(load, old, new, message):
    assert old in BASE
    with pytest.raises(arz.InputError, match=r"s\.yaml: .*" + message):
        load(BASE.replace(old, new)).solve()


def start_from(load, table):
    text = "road: {cells: 4}\ninitial: {table: t.csv}\ntimes: [0]"
    solution = load(text, {"t.csv": table}).solve()
    return [last(solution).tolist(), last(solution, "speed").tolist()]


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.encode("utf-16"),
        "# " + TABLE,
        TABLE.replace("\n2,", "\nx,density,speed\n2,"),
        TABLE.replace("speed", "speed,remarks").replace("0.125", '0.125,"1,5"'),
        TABLE.replace(",", ";").replace(".", ","),
        "sep=;\n" + TABLE.replace(",", ";"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", "   "),
        TABLE.replace(",", " , ").replace("\n", ",,\r\n\r\n"),
        "Initial state, March\n# by hand\n" + TABLE.upper(),
        'speed,x,"density"\n0.5,2,0.25\n"0.125",1,7.5E-1\n.5,0,0.25',
    ],
)
def test_tables_as_people_save_them(load, table):
    assert start_from(load, table) == [
        [0.375, 0.625, 0.625, 0.375],
        [0.40625, 0.21875, 0.21875, 0.40625],
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "it is empty"),
        ("x,density\n", "no rows"),
        (TABLE.replace("density", "rho"), "needs a header with the columns x, density"),
        (TABLE.replace("speed", "sped"), "line 1: unknown column 'sped'"),
        (TABLE.replace("speed", "density"), "is repeated"),
        (TABLE.replace("0.75", ""), "line 3: density: is empty"),
        (TABLE.replace("0.75", "NaN"), "line 3: density: 'NaN' is not a finite number"),
        (TABLE.replace("\n1,", "\n#DIV/0!,"), "line 3: x: '#DIV/0!' is not a finite number"),
        (TABLE.replace("0.75", "0_75"), "line 3: density: '0_75' is not a finite number"),
        (TABLE.replace("0.75", "1e999"), "line 3: density: '1e999' is not a finite number"),
        (TABLE.replace("0.75", "-0.75"), "line 3: density: must not be negative"),
        (TABLE.replace("0.75", "0,75"), "line 3: has more cells"),
        (TABLE.replace("\n1,", "\n0,"), "x = 0 is repeated"),
        ("x;density\n0;1\n2,000;1\n", "decimals or thousands"),
        (TABLE.replace("x", "x [km]"), "no unit given"),
        (TABLE.replace("x", "x [s]"), "wrong dimension"),
        (b"PK\x03\x04\x14\x00\x06\x00", "not a text file"),
    ],
)
def test_bad_tables_are_refused(load, table, message):
    with pytest.raises(arz.InputError, match=message):
        start_from(load, table)


@pytest.mark.parametrize(
    "name", ["incident", "traffic_light", pytest.param("ring", marks=unstable)]
)
@coarse
def test_the_scenarios_in_real_units_balance_their_vehicles(name):
    solution = arz.load_scenario(ROOT / "data" / "scenarios" / f"{name}.yaml").solve(
        basis=arz.Haar(0), cells=50
    )
    data = solution.dataset
    gained = (data.density.sum("x") - data.density[0].sum("x")) * solution.dx
    left = data.entered - gained
    assert data.density.units == "veh/m"
    assert left.diff("time").min() > -1e-9
    assert abs(gained).max() < 1e-9 if name == "ring" else left[-1].min() > 10
    assert solution.queue_length(slower_than="30 km/h").peak().mean() > 0


WORDS = st.sampled_from(
    ["a", "inf", "1 km", "2 h", "3 veh/h", "open", "ring", "normal", "triangular", ""]
)
VALUES = st.recursive(
    st.one_of(
        st.none(), st.booleans(), st.integers(-1, 10**20), st.floats(), WORDS, st.text(max_size=4)
    ),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["table", "flow", "density", "until", "low", "median"]),
            inner,
            max_size=2,
        )
    ),
    max_leaves=3,
)


def keys_of(data, prefix=""):
    entries = (
        data.items()
        if isinstance(data, dict)
        else enumerate(data)
        if isinstance(data, list)
        else ()
    )
    return [
        found
        for key, value in entries
        for found in (f"{prefix}{key}", *keys_of(value, f"{prefix}{key}."))
    ]


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=200)
@given(st.sampled_from(["corridor", "incident", "ring", "shock"]), st.data())
def test_any_value_at_any_key_gives_a_scenario_or_an_input_error(name, data):
    path = ROOT / f"data/scenarios/{name}.yaml"
    key = data.draw(st.sampled_from(keys_of(document.parse(path.read_text()))))
    with contextlib.suppress(arz.InputError):
        assert arz.load_scenario(path, changes={key: data.draw(VALUES)}).cost().nodes >= 1


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            [*"[]{}:,-?&*!|>%#'\"\n\t ", "a", "1", "<<", "!!int ", "!!set ", "\0", "2024-13-01"]
        )
    )
)
def test_any_text_gives_data_or_an_input_error(pieces):
    with contextlib.suppress(arz.InputError), warnings.catch_warnings(action="ignore"):
        assert document.check(document.parse("".join(pieces)), schema.ScenarioFile, 1).times


@pytest.mark.parametrize(
    ("changes", "warned"),
    [
        ({}, None),
        ({"road.boundary": {"upstream": {"density": 3.6}}}, None),
        ({"road.boundary": {"downstream": {"density": 1.8}}}, r"downstream.density is 1.8 times"),
        ({"initial.0.until": 1.5}, r"initial\[0\].density is 3.6 times rho_max in each lane"),
        ({"initial.0.density": 8}, r"initial\[0\].density is 2 times"),
        ({"initial": {"table": "start.csv"}}, None),
        ({"initial": {"table": "start.csv", "scale": 2}}, r"initial\[0\].density is 1.8 times"),
    ],
)
def test_a_density_is_held_against_the_lanes_that_it_lies_on(tmp_path, changes, warned):
    (tmp_path / "start.csv").write_text("x,density\n0,3.6\n0.9,3.6\n1,0.5\n2,0.5\n")
    (tmp_path / "s.yaml").write_text(
        "road: {sections: [{until: 1, lanes: 4}, {lanes: 1}]}\n"
        "initial: [{until: 1, density: 3.6}, {density: 0.5}]\ntimes: 1"
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        arz.load_scenario(tmp_path / "s.yaml", changes=changes)
    assert [bool(re.search(warned, str(each.message))) for each in caught] == [True] * bool(warned)
