"""PyClaw's Fortran solver for LWR, used as a sampling loop would use it."""

import contextlib
import logging
import tempfile
from importlib.util import find_spec

import numpy as np

AVAILABLE = find_spec("clawpack") is not None
if AVAILABLE:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # it opens a log file
        from clawpack import pyclaw, riemann
    logging.disable(logging.INFO)


def solve(start: np.ndarray, *, order: int = 2, ring: bool = False) -> tuple[np.ndarray, int]:
    """The density at t = 1 on [0, 2], and the cell updates. No controller, no output files."""
    solver = pyclaw.ClawSolver1D(riemann.traffic_1D)
    solver.order, solver.limiters, solver.max_steps = order, pyclaw.limiters.tvd.MC, 10**7
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.periodic if ring else pyclaw.BC.extrap
    domain = pyclaw.Domain(pyclaw.Dimension(0, 2, start.size, name="x"))
    state = pyclaw.State(domain, 1)
    state.q[0] = start
    state.problem_data.update(efix=True, umax=1.0)
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = solver.cfl_desired * (2 / start.size) / np.abs(1 - 2 * start).max()
    solver.evolve_to_time(solution, 1.0)
    return solution.state.q[0], solver.status["numsteps"] * start.size
