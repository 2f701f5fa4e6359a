"""The cost of a cell update, through the public `solve`."""

import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rival
from measuring import in_turn, paper_case, smooth_ring, table

import arzlib as arz

X = (np.arange(2000) + 0.5) / 1000


def updates(
    problem: arz.Problem, level: int = 5, cells: int = 2000, time: float = 1, **options: Any
) -> int:
    options = {"threads": 1} | options
    return (
        arz.solve(problem, basis=arz.Haar(level), cells=cells, times=[time], **options).steps
        * cells
    )


def beside_pyclaw(_: Path) -> str:
    cases = {
        "smooth ring": (smooth_ring(), 0.3 + 0.075 * np.sin(np.pi * X)),
        "shock": (paper_case("shock"), np.where(X < 1, 0.2, 0.7)),
        "rarefaction": (paper_case("rarefaction"), np.where(X < 1, 0.8, 0.3)),
    }
    rows = []
    for name, (problem, start) in cases.items():
        rivals = {threads: partial(updates, problem, 7, threads=threads) for threads in (1, 2)}
        if rival.AVAILABLE:
            run = partial(rival.solve, start, ring=name == "smooth ring")
            rivals["PyClaw"] = lambda run=run: sum(run()[1] for _ in range(8))
        ns = {key: 1e9 * value for key, value in in_turn(rivals).items()}
        theirs = (
            [ns["PyClaw"], ns["PyClaw"] / ns[1], ns["PyClaw"] / ns[2]] if rival.AVAILABLE else []
        )
        rows.append([name, ns[1], ns[2], *theirs])
    header = [
        "data",
        "muscl, 1 thread (ns)",
        "2 threads (ns)",
        "PyClaw (ns)",
        "ratio, 1 thread",
        "2 threads",
    ]
    return table(header[: len(rows[0])], rows)


def models(_: Path) -> str:
    variants = {
        "gamma 1": {},
        "gamma 1, tau 0.1": {"tau": 0.1},
        "gamma 0.6": {"gamma": 0.6},
        "gamma 0.6, tau 0.1": {"gamma": 0.6, "tau": 0.1},
        "own h, in Python": {"hesitation_law": np.expm1},
    }
    cost = in_turn(
        {name: partial(updates, smooth_ring(**keys), 3) for name, keys in variants.items()}, 15
    )
    return table(
        ["model", "ns", "relative"], [[k, 1e9 * v, v / cost["gamma 1"]] for k, v in cost.items()]
    )


def beside_dense(_: Path) -> str:
    problem, basis, cells = paper_case("shock"), arz.Haar(6), 200
    start = arz.solve(problem, basis=basis, cells=cells, times=[0])
    system, rho = arz.GalerkinSystem(problem.model, basis), start.density.modes().values[0]
    z = system.z(rho, start.speed.modes().values[0])

    def dense() -> int:
        system.step(rho, z, dx=start.dx, dt=0.005)
        return cells * basis.size

    cost = in_turn(
        {"dense": dense, "nodes": partial(updates, problem, 6, cells, scheme="rusanov")}, 5
    )
    row = [1e9 * cost["nodes"], 1e9 * cost["dense"], cost["dense"] / cost["nodes"]]
    return table(["rusanov (ns)", "dense modal step (ns)", "ratio"], [row])


def scaling(_: Path) -> str:
    shapes = [(level, 2000, 0.5) for level in (3, 7, 10, 13)] + [
        (3, 20_000, 0.02),
        (3, 200_000, 0.002),
    ]
    cost = in_turn({shape: partial(updates, smooth_ring(), *shape) for shape in shapes}, 3)
    rows = [[2 ** (level + 1), cells, 1e9 * seconds] for (level, cells, _), seconds in cost.items()]
    return table(["nodes", "cells", "ns"], rows)


_DUMP = """
import arzlib as arz
from arzlib.schemes import muscl
state = arz.State(density=0.3)
arz.solve(arz.Problem.riemann(left=state, right=state), times=[0])
print(*muscl.take_step.inspect_asm().values())
"""


def assembly(_: Path) -> str:
    """The widest loop of each stage of `muscl` at gamma = 1, as x86 instructions for one vector."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        text = subprocess.check_output([sys.executable, "-c", _DUMP], env=environment, text=True)
    rows = []
    for stage, stores in (("predict", 4), ("exchange", 1), ("update", 3)):
        body = re.search(rf"^_ZN\w+?\d_{stage}\w*:\n(.*?)^\.Lfunc_end", text, re.M | re.S)
        loops = re.findall(
            r"^(\.LBB\w+):\n((?:\t.*\n)*?)\tj\w+\t\1\n", body[1] if body else "", re.M
        )
        loop = max(
            (code for _, code in loops),
            key=lambda code: (code.count("zmm"), code.count("ymm")),
            default="",
        )
        unrolled = len(re.findall(r"\tvmov\w+\t%[yz]mm\d+, -?\d*\(%r(?!sp)", loop)) / stores
        if not unrolled:
            return f"No AVX loop was found in the stage {stage}.\n"
        counts = Counter(line.split()[0] for line in loop.splitlines() if re.search("[yz]mm", line))
        arithmetic = sum(
            count for name, count in counts.items() if not name.startswith(("vmov", "vbroad"))
        )
        rows.append(
            [stage, 8 if "zmm" in loop else 4, arithmetic / unrolled, counts["vdivpd"] / unrolled]
        )
    return table(["stage", "cells a vector", "arithmetic instructions", "of which divisions"], rows)
