"""What bounds `muscl`: its vector instructions, beside the rate at which the core can do them."""

import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from measuring import in_turn, smooth_ring, table
from throughput import updates

import arzroad as arz
from arzroad.schemes.jit.vectors import WIDTH, row

_DUMP = """
import llvmlite.binding
llvmlite.binding.set_option("", "--unroll-runtime=false")  # so that a loop holds one vector
import arzroad as arz
from arzroad.schemes.jit.routines import inline
from arzroad.schemes.jit.routines import routine
from arzroad.schemes.muscl import Laws, take_step
state = arz.State(density=0.3)
arz.solve(arz.Problem.riemann(left=state, right=state, model=arz.Model(gamma={gamma})), times=[0])
step = inline(take_step.py_func)

@routine
def relaxing(laws, course, memory, state, new):  # which leaves only the loops that then run
    known = Laws(*laws[:-2], True, True)
    return step(known, course, memory, state, new)

relaxing.compile(take_step.signatures[0])
print(*relaxing.inspect_asm().values())
"""
_KINDS = {
    "divisions": ("vdiv", "vsqrt"),
    "products": ("vmul", "vf", "vmin", "vmax", "vcmp"),  # x86 does all these on the same units
    "moves": ("vmov", "vbroad", "vpbroad"),
    "other": ("v",),
}
_ROUNDS = 10**6


def _operations(gamma: float) -> Counter[str]:
    """For one cell, from the instructions of the innermost vector loops. It reads x86 only."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", _DUMP.format(gamma=gamma)]
        text = subprocess.check_output(
            command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, text=True
        )
    loops = re.findall(r"^(\.LBB\w+):\n((?:\t[^j].*\n)*)\tj\w+\t\1\n", text, re.M)
    stages = "".join(loop for _, loop in loops if "vmulpd" in loop)  # others only copy
    counts: Any = Counter()
    for line in stages.splitlines():
        if register := re.search("%[yz]mm", line):
            kind = next(kind for kind, starts in _KINDS.items() if line.strip().startswith(starts))
            counts[kind] += {"%ymm": 4, "%zmm": 8}[register[0]] / WIDTH
    return counts


@numba.njit(error_model="numpy")
def _chains(memory: np.ndarray, divide: bool, ten: bool) -> int:
    """Products or divisions in independent chains. Five suit 16 registers, and ten suit 32."""
    x: Any = row(memory, 0, WIDTH)
    a, b, c, d, e = x[0], x[1], x[2], x[3], x[4]
    f, g, h, i, j, y = x[5], x[6], x[7], x[8], x[9], memory[-1]
    for _ in range(_ROUNDS if divide else 0):
        a, b, c, d, e = y / a, y / b, y / c, y / d, y / e
    for _ in range(0 if divide or ten else _ROUNDS):
        a, b, c, d, e = y * a, y * b, y * c, y * d, y * e
    for _ in range(_ROUNDS if ten else 0):
        a, b, c, d, e = y * a, y * b, y * c, y * d, y * e
        f, g, h, i, j = y * f, y * g, y * h, y * i, y * j
    x[0] = a + b + c + d + e + f + g + h + i + j
    return (10 if ten else 5) * WIDTH * _ROUNDS


def _rate(divide: bool = False, ten: bool = False) -> int:
    return _chains(np.linspace(1, 1 + 1e-7, 10 * WIDTH), divide, ten)


def arithmetic(_: Path) -> str:
    """The least time that a cell's products, or its divisions, can take on this core."""
    gammas = 1, 0.6
    units = {"five": _rate, "ten": partial(_rate, ten=True), "divisions": partial(_rate, True)}
    solves = {gamma: partial(updates, smooth_ring(gamma=gamma, tau=0.1), 3) for gamma in gammas}
    ns = {key: 1e9 * seconds for key, seconds in in_turn(solves | units, 9).items()}
    rates = {"products": min(ns["five"], ns["ten"]), "divisions": ns["divisions"]}
    rows = []
    for gamma in gammas:
        counts = _operations(gamma)
        floors = [counts[kind] * rate for kind, rate in rates.items()]
        rows.append([gamma, *(counts[kind] for kind in _KINDS), *floors, ns[gamma]])
    return table(["gamma", *_KINDS, *(f"ns for its {kind}" for kind in rates), "ns in all"], rows)


def short_roads(_: Path) -> str:
    """A lone node, and 16 that run abreast."""

    def steps(cells: int, nodes: int) -> float:
        problem, basis = smooth_ring(tau=0.1), arz.MonteCarlo(nodes)
        duration = 2e7 / nodes / cells / (cells + 40)
        return arz.solve(problem, basis=basis, cells=cells, times=[duration], threads=1).steps

    sizes, counts = (12, 60, 250), (1, 16)
    cost = in_turn({(c, n): partial(steps, c, n) for c in sizes for n in counts}, 5)
    rows = [[cells, *(1e9 * cost[cells, nodes] for nodes in counts)] for cells in sizes]
    return table(["cells", "ns for a step of a lone node", "of one of 16"], rows)
