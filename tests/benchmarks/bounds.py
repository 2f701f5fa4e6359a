"""What bounds `muscl`: its vector instructions, beside the rate at which the core can do them."""

import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import llvmlite.binding
import numpy as np
from measuring import in_turn, smooth_ring, table
from throughput import updates

import arzroad as arz
from arzroad.schemes import muscl
from arzroad.schemes.jit import backend, frontend
from arzroad.schemes.jit.arguments import Words
from arzroad.schemes.jit.compiler import call_compiled
from arzroad.schemes.jit.vectors import WIDTH, row
from arzroad.schemes.laws import Laws
from arzroad.schemes.muscl_loop import Workspace
from arzroad.schemes.muscl_step import StepContext, take_step

_KINDS = {
    "divisions": ("vdiv", "vsqrt"),
    "products": ("vmul", "vf", "vmin", "vmax", "vcmp"),  # x86 does all these on the same units
    "moves": ("vmov", "vbroad", "vpbroad"),
    "other": ("v",),
}
_ROUNDS = 10**6


def _relaxing_step(laws: Laws, context: StepContext, work: Workspace, present: int) -> None:
    """With its options known, so that only the loops are left that then run."""
    fields = laws.v_max, laws.scale, laws.tau, laws.h, laws.veq, laws.nonlinear, laws.is_costly
    known = Laws(*fields, True, True)
    fastest, deficit = take_step(known, context, work.scratch, work.states[0], work.states[1])
    work.present[0] = fastest[present] + deficit[present]


def _assembly(gamma: float) -> str:
    with mock.patch.object(muscl, "call_compiled") as call:
        arz.solve(smooth_ring(gamma=gamma, tau=0.1), times=[0], cells=10)
    step = call.call_args.args[3].step
    (kind,) = Words(partial(_relaxing_step, *step.args)).kernels.values()
    llvmlite.binding.set_option("", "--unroll-runtime=false")  # so that a loop holds one vector
    module = backend.optimized(frontend.translate(kind, "entry", lambda: None), "entry")
    return backend.target_machine().emit_assembly(module)


def _operations(gamma: float) -> Counter[str]:
    """For one cell, from the instructions of the innermost vector loops. It reads x86 only."""
    loops = re.findall(r"^(\.LBB\w+):\n((?:\t[^j].*\n)*)\tj\w+\t\1\n", _assembly(gamma), re.M)
    stages = "".join(loop for _, loop in loops if "vmulpd" in loop)  # others only copy
    counts: Any = Counter()
    for line in stages.splitlines():
        if register := re.search("%[yz]mm", line):
            kind = next(kind for kind, starts in _KINDS.items() if line.strip().startswith(starts))
            counts[kind] += {"%ymm": 4, "%zmm": 8}[register[0]] / WIDTH
    return counts


def _chains(memory: np.ndarray, divide: bool, ten: bool) -> None:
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


def _rate(divide: bool = False, ten: bool = False) -> int:
    call_compiled(_chains, "a benchmark", np.linspace(1, 1 + 1e-7, 10 * WIDTH), divide, ten)
    return (10 if ten else 5) * WIDTH * _ROUNDS


def arithmetic(_: Path) -> str:
    """The least time that a cell's products, or its divisions, can take on this core."""
    gammas = 1, 2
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
