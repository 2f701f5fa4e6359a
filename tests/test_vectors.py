"""The kernels' vectors against numpy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from arzroad.schemes.jit.compiler import call_compiled
from arzroad.schemes.jit.vecmath import beyond_reach, magnitude, power, scaled_power
from arzroad.schemes.jit.vectors import (
    WIDTH,
    any_lane,
    lane_indices,
    larger,
    pairs_at,
    row,
    smaller,
    sqrt,
    where,
)

vectors = arrays(float, WIDTH, elements=st.floats())


def operations(first, second, out):
    a, b, results = row(first, 0, WIDTH)[0], row(second, 0, WIDTH)[0], row(out, 0, WIDTH)
    results[0], results[1], results[2], results[3] = a + b, 1 - b, -a * 2.5, a / b
    results[4], results[5], results[6] = sqrt(abs(a)), smaller(a, b), larger(a, 0)
    results[7] = where((a <= b) & (b > 0), a, 7.0)
    results[8] = where(magnitude(a) > magnitude(b), 1.0, 0.0)
    results[9] = first[((lane_indices() << 1) >> 2) & 3]


@given(vectors, vectors)
def test_a_vector_is_as_many_numbers(a, b):
    out = np.empty((10, WIDTH))
    call_compiled(operations, "a test", a, b, out)
    with np.errstate(all="ignore"):
        assert_array_equal(out[:5], [a + b, 1 - b, -a * 2.5, a / b, np.sqrt(abs(a))])
    assert_array_equal(out[5:7], [np.where(a < b, a, b), np.where(a > 0, a, 0)])
    assert_array_equal(out[7], np.where((a <= b) & (b > 0), a, 7))
    known = ~np.isnan(b)  # a NaN counts as larger than any number
    assert_array_equal(out[8, known], ~(abs(a) <= abs(b))[known])
    assert_array_equal(out[9], a[np.arange(WIDTH) // 2])


def read_a_row(memory, group_size, out):
    cells = row(memory, 3, group_size)
    row(out, 0, WIDTH)[0] = cells[2]
    out[WIDTH], out[WIDTH + 1] = cells[2, group_size - 1], cells[2][1]


@pytest.mark.parametrize("group_size", [1, 2, 4, 8])
def test_a_row_holds_the_members_of_each_cell_together(group_size):
    out, first = np.empty(WIDTH + 2), 3 + 2 * group_size
    call_compiled(read_a_row, "a test", np.arange(40.0), group_size, out)
    assert_array_equal(out, first + np.r_[:WIDTH, group_size - 1, 1])


def raise_in_place(x, exponent):
    x[0], x[1] = power(row(x, 0, WIDTH)[0], exponent)[0], power(x[0], exponent)


def raised(x, exponent):
    call_compiled(raise_in_place, "a test", x, exponent)
    return x[0], x[1]


@given(st.floats(1e-30, 1e6), st.floats(0.1, 8))
def test_the_power_is_accurate(x, exponent):
    ulps = 4 + 2 * abs(exponent * np.log(x))
    expected = pytest.approx(x**exponent, rel=ulps * 2.3e-16, abs=0)
    assert raised(np.full(WIDTH, x), exponent) == (expected, expected)


def test_the_power_keeps_a_nan():
    assert np.isnan(raised(np.full(WIDTH, np.nan), 0.5)).all()


def raise_from_nearby(cases):
    for x in cases:
        x[0], x[1] = scaled_power(x[0], x[1], x[2], x[3]), beyond_reach(x[0], x[1], x[3])


@given(st.floats(1e-12, 10), st.floats(0.1, 10))
def test_a_power_from_a_point_nearby_is_as_accurate_wherever_it_says_so(x0, exponent):
    x = x0 * np.geomspace(0.9, 1.1, 201)
    cases = np.stack(np.broadcast_arrays(x, x0, x0**exponent, exponent), axis=1)
    call_compiled(raise_from_nearby, "a test", cases)
    within = cases[:, 1] <= 0
    assert 5 <= within.sum() < 100
    assert cases[within, 0] == pytest.approx(x[within] ** exponent, rel=1e-14, abs=0)


def look_up(table, out):
    results = row(out, 0, WIDTH)
    results[0], results[1] = pairs_at(table, lane_indices() * lane_indices())
    out[2, 0], out[2, 1] = pairs_at(table, 3)
    out[2, 2], out[2, 3] = any_lane(lane_indices() > WIDTH - 2), any_lane(lane_indices() < 0)


def test_pairs_are_neighbours_and_any_lane_counts():
    table, out = np.sqrt(np.arange(WIDTH**2.0)), np.zeros((3, WIDTH))
    call_compiled(look_up, "a test", table, out)
    assert_array_equal(out[:2], table[np.arange(WIDTH) ** 2 + [[0], [1]]])
    assert_array_equal(out[2, :4], [table[3], table[4], True, False])
