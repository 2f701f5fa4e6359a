"""Kernels get their arguments intact, and run whatever has become of the cache or the compiler."""

import gc
import os
import runpy
import signal
import subprocess
import sys
from concurrent.futures import CancelledError
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arzroad.schemes.jit import backend, cache, compiler
from arzroad.schemes.jit.compiler import call_compiled
from arzroad.schemes.jit.routines import inline
from arzroad.schemes.jit.vectors import call, row


class Inner(NamedTuple):
    flag: bool
    table: np.ndarray
    count: int


class Outer(NamedTuple):
    nothing: None
    inner: Inner
    number: float
    kernel: partial


def copy_table(inner, out, start):
    for i in range(inner.table.shape[0]):
        for j in range(inner.table.shape[1]):
            out[start + i * inner.table.shape[1] + j] = inner.table[i, j]


def copy_all(outer, pair, out):
    out[0], out[1], out[2] = outer.inner.flag, outer.inner.count, outer.number
    out[3], out[4], out[5] = pair[0], pair[1], outer.inner.table.size
    call(outer.kernel, 6)


@given(st.booleans(), st.integers(-(2**53), 2**53), st.floats(), st.slices(5), st.slices(7))
def test_arguments_arrive_as_they_were_given(flag, count, number, rows, columns):
    table = np.arange(35.0).reshape(5, 7)[rows, columns]
    inner, out = Inner(flag, table, count), np.empty(6 + table.size)
    outer = Outer(None, inner, number, partial(copy_table, inner, out))
    call_compiled(copy_all, "a test", outer, (np.float32(1.5), np.int32(-2)), out)
    np.testing.assert_array_equal(out, [flag, count, number, 1.5, -2, table.size, *table.flat])


@inline
def first_row(inner):
    return row(inner.table, 0, 1)


def store_through_a_local(outer):
    cells = first_row(outer.inner)
    if outer.nothing:  # numba inlines this test, and then looks for dead code
        return
    cells[1, outer.inner.count] = 7.0


def test_a_store_through_a_local_name_is_not_taken_for_dead_code():
    table = np.zeros((1, 2))
    call_compiled(store_through_a_local, "a test", Outer(None, Inner(True, table, 0), 0.0, None))
    assert table[0, 1] == 7


def fails(out, step):
    for i in range(0, 3, int(out[0]) + step):
        out[1] += i


def calls(kernel):
    call(kernel, 0)


def test_an_exception_in_a_kernel_is_not_lost():
    with pytest.raises(RuntimeError, match="the compiled code of a test failed"):
        call_compiled(calls, "a test", partial(fails, np.zeros(2)))


def double(x):
    x[0] *= 2


def doubled(**options):
    """As in a new process."""
    compiler._addresses.clear()
    call_compiled(double, "a test", x := np.array([21.0]), **options)
    return x[0]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiler, "_addresses", {})
    return tmp_path / "arzlib"


def test_a_kernel_with_any_damage_is_compiled_anew(folder):
    assert doubled() == 42
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    assert cache.load(path.stem)
    for place in range(0, len(whole), 7):
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for damaged in whole[:place], flipped:
            path.write_bytes(damaged)
            assert cache.load(path.stem) is None
    assert doubled() == 42
    assert path.read_bytes() == whole


def test_a_kernel_runs_without_a_cache_and_without_a_second_process(folder, monkeypatch):
    folder.write_text("in the way")
    monkeypatch.setattr(sys, "executable", None)
    assert doubled() == 42


def test_llvm_runs_in_a_process_that_can_be_ended(folder, monkeypatch):
    monkeypatch.delattr(backend, "machine_code")
    assert doubled() == 42


def test_compiling_can_be_cancelled_and_taken_up_again(folder):
    with pytest.raises(CancelledError):
        doubled(is_stopped=lambda: True)
    assert not folder.exists()
    assert gc.isenabled()
    assert doubled() == 42


def halve(x):
    x[0] /= 2


def test_a_numba_with_other_interfaces_is_named(folder, monkeypatch):
    monkeypatch.delattr("numba.core.compiler.compile_extra")
    with pytest.raises(ImportError, match=r"cannot compile its kernels with numba 0\.\d+"):
        call_compiled(halve, "a test", np.ones(1))


SOURCE = """
from arzroad.schemes.jit.routines import inline
@inline
def value():
    return {}
def kernel(x):
    x[0] = value()
"""


def test_a_source_that_changes_after_its_import_does_not_spoil_the_cache(folder, tmp_path):
    first, second = tmp_path / "first.py", tmp_path / "second.py"
    first.write_text(SOURCE.format(8))
    old = runpy.run_path(str(first))["kernel"]
    for path in (first, second):
        path.write_text(SOURCE.format(108))
    call_compiled(old, "a test", x := np.zeros(1))
    call_compiled(runpy.run_path(str(second))["kernel"], "a test", y := np.zeros(1))
    assert (x[0], y[0]) == (8, 108)


KERNEL = """
import sys, numpy as np
from arzroad.schemes.queues import queue_lengths
slow = np.ones((1, 1, 3))
print(queue_lengths(slow, slow, np.full((1, 3), 2.0), dx=5.0).item(), "numba" in sys.modules)
"""


def test_a_full_disk_costs_only_time_and_a_cached_kernel_needs_no_numba(folder):
    def printed(before="", **environment):
        command = [sys.executable, "-B", "-c", before + KERNEL]
        return subprocess.check_output(command, env=os.environ | environment, text=True)

    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert printed(full, NUMBA_DISABLE_JIT="1") == "15.0 True\n"
    assert not list(folder.iterdir())
    exec(KERNEL, {})
    assert printed() == "15.0 False\n"


def test_ctrl_c_ends_a_compile_that_runs_on_other_threads(folder):
    code = """
import signal, arzroad as arz
signal.signal(signal.SIGINT, signal.default_int_handler)
state = arz.State(density=0.3)
problem = arz.Problem.riemann(left=state, right=state)
arz.solve(problem, basis=arz.MonteCarlo(512), times=[1], threads=2)
"""
    environment = {name: value for name, value in os.environ.items() if name != "ARZLIB_QUIET"}
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        assert "compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().endswith("KeyboardInterrupt\n")
    assert not folder.exists()  # a compile that had run to its end would have filled it
