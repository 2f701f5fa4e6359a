"""A discrete input takes only its own values, with their exact probabilities."""

import numpy as np
import pytest
from cases import ring
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import arzroad as arz

BASES = [arz.Haar(2), arz.GradedHaar(2), arz.Multiwavelet(2)]


def solved(source, basis):
    problem = ring("a", 0.5, {"a": source}, rho_max=1e3)
    return arz.solve(problem, basis=basis, cells=2, times=[0])


def assert_takes(run, values, probabilities):
    taken, index = np.unique(run.inputs["a"], return_inverse=True)
    assert_allclose(taken, values, rtol=1e-15)
    assert_allclose(np.bincount(index, run.weights), probabilities, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("basis", BASES, ids=repr)
@given(st.dictionaries(st.integers(0, 99), st.floats(1e-6, 1), min_size=1, max_size=8))
def test_any_values_that_fit_the_nodes_are_exact(basis, table):
    values, weights = np.array(sorted(table.items())).T
    weights /= weights.sum()
    run = solved(arz.Random(list(table), weights=list(table.values())), basis)
    assert_takes(run, values, weights)
    assert run.weights.size == basis.size
    assert run.basis.satisfies_a1()
    modes = run.density.at(time=0, x=0.5).modes().values
    assert_allclose(modes[0], weights @ values, atol=1e-12)
    assert_allclose(modes @ modes, weights @ values**2, atol=1e-10)


@pytest.mark.parametrize("loc", [0, 0.1, 0.3, 0.7, 12.35])
@pytest.mark.parametrize(
    "law",
    [
        stats.randint(0, 4).dist,
        stats.binom,
        stats.rv_discrete(values=([0, 2, 3], [0.03, 0.9, 0.07])),
    ],
    ids=lambda law: law.name,
)
def test_scipys_distributions_keep_their_values_when_shifted(law, loc):
    shape = {"randint": (0, 4), "binom": (5, 0.3)}.get(law.name, ())
    whole = np.flatnonzero(law.pmf(np.arange(9), *shape))
    assert_takes(solved(law(*shape, loc=loc), arz.Haar(2)), whole + loc, law.pmf(whole, *shape))


def test_a_rare_closure_makes_its_queue():
    def queue(capacity):
        road = arz.Road(length=2, bottlenecks=arz.Bottleneck(position=1.5, capacity=capacity))
        run = arz.solve(
            arz.Problem(road=road, initial=arz.State(density=0.2)), cells=200, times=[2]
        )
        return run.queue_length().at(time=2)

    closed, found = queue(0).mean(), queue(arz.Random([0, 1], weights=[3, 97]))
    assert closed == pytest.approx(0.4, abs=0.01)
    assert_allclose([found.mean(), found.std()], closed.item() * np.sqrt([0.03**2, 0.03 * 0.97]))
    assert_allclose(found.range(), [0, closed])


def test_only_a_result_with_moved_edges_takes_version_2(tmp_path):
    even, uneven = (solved(arz.Random([1, 2], weights=w), arz.Haar(1)) for w in ([1, 3], [1, 2]))
    assert (even.dataset.format_version, uneven.dataset.format_version) == (1, 2)
    uneven.save(tmp_path / "r.nc")
    assert arz.load(tmp_path / "r.nc").basis == uneven.basis


@pytest.mark.parametrize("name", ["", "distribution: samples, "])
def test_a_scenario_gives_values_with_weights(tmp_path, name):
    (tmp_path / "s.yaml").write_text(
        f"random: {{a: {{{name}values: [0.2, 0.1, 0.2, -1], weights: [1%, 97%, 2%, 0]}}}}\n"
        "initial: {density: a}\ntimes: 0"
    )
    assert_takes(arz.load_scenario(tmp_path / "s.yaml").solve(), [0.1, 0.2], [0.97, 0.03])


@pytest.mark.parametrize(
    ("source", "weights", "message"),
    [
        ([1, 2], [1], "1 weights for 2 values"),
        ([1, 2], [1, -1], "must not be negative"),
        ([1, 2], [0, 0], "all zero"),
        ([1, 2], ["1 m", "2 m"], "wrong dimension"),
        (stats.norm(), [1], "go with a list"),
    ],
)
def test_bad_weights_are_refused(source, weights, message):
    with pytest.raises(arz.InputError, match=f"weights: .*{message}"):
        arz.Random(source, weights=weights)


SHAPES = {
    "bernoulli": (0.3,),
    "betabinom": (50, 0.2, 0.3),
    "betanbinom": (5, 9, 1),
    "binom": (5, 0.4),
    "boltzmann": (1.4, 19),
    "dlaplace": (0.8,),
    "geom": (1,),
    "hypergeom": (20, 7, 12),
    "logser": (0.6,),
    "nbinom": (5, 0.5),
    "nchypergeom_fisher": (140, 80, 60, 0.5),
    "nchypergeom_wallenius": (140, 80, 60, 0.5),
    "nhypergeom": (20, 7, 1),
    "planck": (0.51,),
    "poisson": (1e4,),
    "poisson_binom": ([0.1, 0.6, 0.7],),
    "randint": (7, 31),
    "skellam": (15, 8),
    "yulesimon": (11,),
    "zipf": (6.6,),
    "zipfian": (1.25, 10),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_of_scipys_discrete_distributions_has_its_mean_and_variance(name):
    law = getattr(stats, name)(*SHAPES[name], loc=0.1)
    values, edges = arz.Random(law).atoms
    mean = values @ np.diff(edges)
    with np.errstate(all="ignore"):
        assert_allclose([mean, (values - mean) ** 2 @ np.diff(edges)], law.stats(), rtol=1e-6)


def test_a_tail_that_is_too_long_to_list_keeps_its_mean():
    law = stats.zipf(2.5)
    values, edges = arz.Random(law).atoms
    assert values @ np.diff(edges) == pytest.approx(law.mean(), rel=1e-7)
    with pytest.raises(arz.InputError, match="at most 1,000,000 values"):
        arz.Random(stats.randint(0, 10**7))


def test_samples_from_a_table_need_no_distribution(tmp_path):
    (tmp_path / "v.csv").write_text("value\n0.1\n0.2\n")
    (tmp_path / "s.yaml").write_text("random: {a: {table: v.csv}}\ninitial: {density: a}\ntimes: 0")
    assert_takes(arz.load_scenario(tmp_path / "s.yaml").solve(), [0.1, 0.2], [0.5, 0.5])
