"""`solve`, the one way to run a problem."""

import json

from arzlib.imex import Method

from ..errors import warn
from ..problem import Problem
from ..problem.arguments import OutputTimes
from ..solution import Solution
from ..solution.result import warn_of_lost_variance
from . import diagnostics
from .collector import Collector
from .diagnostics import Diagnostic
from .fingerprint import fingerprint
from .hidden_queues import hidden_queues
from .plan import MAX_BYTES, MAX_UPDATES, BasisChoice, Plan
from .threads import run_in_order


def solve(
    problem: Problem,
    *,
    times: OutputTimes,
    basis: BasisChoice = None,
    cells: int = 2000,
    scheme: str | Method = "muscl",
    cfl: float | None = None,
    keep: str = "nodes",
    threads: int | None = None,
    progress: bool = True,
    strict: bool = True,
    shard: tuple[int, int] = (1, 1),
    max_bytes: float = MAX_BYTES,
    max_updates: float = MAX_UPDATES,
) -> Solution:
    """Solve the stochastic Galerkin system of a problem.

    Parameters
    ----------
    problem : Problem
        What to solve.
    times : sequence of float or str
        The increasing times at which to store the solution, each of which is hit exactly. They
        need a unit, as in ``"60 s"``, if and only if the problem has units.
    basis : Basis, dict or Sampler, optional
        One basis with (A1) for every random input, such as `Haar`, a dict of one for each input
        by name, a `Tensor` of them, or a sampler (`MonteCarlo` or `Sobol`). The default is
        ``Haar(3)``, which has 16 nodes for each input.
    cells : int, default 2000
        The number of cells along the road.
    scheme : {"muscl", "rusanov", "paper"} or imex.Method, default "muscl"
        "muscl" is of second order, and the other two of first. A `Method` runs in plain numpy,
        which is far slower. All but "muscl" refuse an empty road, bottlenecks, corridors and
        shards.
    cfl : float, optional
        The CFL number, above 0 and at most 1. The default is 0.8 for "muscl", or 0.98 on a
        triangular corridor at tau = 0; a `Method`'s own; and else 0.45.
    keep : {"nodes", "statistics"}, default "nodes"
        "statistics" saves memory by keeping only the mean, standard deviation and range.
    threads : int, optional
        By default OMP_NUM_THREADS, or else all cores. The result does not depend on it.
    progress : bool, default True
        Whether to show a bar once a run has taken two seconds.
    strict : bool, default True
        If False, a scheme other than "muscl" that leaves the physical range only warns.
    shard : (int, int), default (1, 1)
        ``(i, n)`` solves the i-th of n shares of the nodes, counted from 1. `merge` joins them.
    max_bytes : float, default 4 GiB
        A run that is estimated to need more memory is refused at once.
    max_updates : float, default 2e12
        Likewise for its work, in cell updates.

    Returns
    -------
    Solution
        The density, speed and flow at each time, cell and node.

    Raises
    ------
    InputError
        If an argument is refused, or the run would pass a limit.
    UnphysicalError
        If the scheme left the physical range.

    Warns
    -----
    UnphysicalWarning
        If the scheme left the physical range, with ``strict=False``.
    ResolutionWarning
        If the nodes are too few for an input, or a boundary changes faster than the time steps.
    StabilityWarning
        If the run reached densities at which the sub-characteristic condition fails.
    UserWarning
        If a queue reached an open upstream end.

    See Also
    --------
    refine : Chooses the cells and the bases to meet a tolerance.

    Examples
    --------
    Traffic of uncertain density runs into a queue, so the place of the shock is uncertain:

    >>> from scipy import stats
    >>> import arzroad as arz
    >>> left, right = arz.State(density=stats.uniform(0.1, 0.2)), arz.State(density=0.7)
    >>> problem = arz.Problem.riemann(left=left, right=right)
    >>> solution = arz.solve(problem, times=[0.5, 1], basis=arz.Haar(4), cells=200)
    >>> solution
    Solution(2 times, 200 cells, 32 nodes, scheme 'muscl')
    >>> solution.density.at(time=1, x=0.5).mean().round(3).item()
    0.2
    """
    plan = Plan.of(
        problem,
        times=times,
        basis=basis,
        cells=cells,
        scheme=scheme,
        cfl=cfl,
        keep=keep,
        threads=threads,
        shard=shard,
        max_bytes=max_bytes,
        max_updates=max_updates,
    )
    of_shard = {"fingerprint": fingerprint(plan)} if plan.shard[1] > 1 else {}
    solution, found = run(plan, strict=strict, progress=progress)
    solution.dataset.attrs.update(of_shard)
    if hidden := hidden_queues(plan):
        solution.dataset.attrs["hidden_queues"] = json.dumps([each._asdict() for each in hidden])
    for message, category in [*found, *diagnostics.of_plan(plan)]:
        warn(message, category)
    if diagnostics.may_lose_variance(plan):
        warn_of_lost_variance(solution)
    return solution


def run(
    plan: Plan, *, strict: bool = True, progress: bool = False
) -> tuple[Solution, list[Diagnostic]]:
    """The solution, and the warnings that the run gives cause for."""
    collector = Collector(plan, strict)
    run_in_order(
        collector.advance,
        plan.batches,
        collector.collect,
        total=plan.size,
        threads=plan.threads,
        progress=progress,
        on_this_thread=plan.updates < 1e6,
    )
    found = [(text, kind) for kind, text in collector.diagnostics.items()]
    return Solution(collector.dataset()), found
