"""The time to a given error in the mean density, on the paper's two cases at tau = 0.

Each rival is timed at the cheapest of the resolutions that reach the error.
"""

from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import rival
from measuring import in_turn, paper_case, table
from scipy.optimize import brentq
from scipy.special import erf

import arzlib as arz

TARGET = 3e-4
CELLS = [50, 70, 100, 140, 200, 280, 400, 560, 800, 1120]
LEVELS = range(8)
OURS, STRATIFIED, SAMPLED = "arzlib", "PyClaw, same nodes", "PyClaw, Monte Carlo"


class Case:
    def __init__(self, name: str) -> None:
        self.problem = paper_case(name, tau=0)
        self.truth = {
            n: arz.exact.quadrature(self.problem, time=1, cells=n).density_mean.values
            for n in CELLS
        }

    def nodes(self, level: int) -> np.ndarray:
        return arz.Haar(level).node_values(self.problem.inputs["left_density"])

    def pyclaw(self, level: int, cells: int) -> np.ndarray:
        right = self.problem.initial[1].density
        starts = (
            np.where(np.arange(cells) < cells // 2, left, right) for left in self.nodes(level)
        )
        return np.array([rival.solve(start)[0] for start in starts])

    def mean(self, name: str, level: int, cells: int) -> np.ndarray:
        if name != OURS:
            return self.pyclaw(level, cells).mean(axis=0)
        solution = arz.solve(self.problem, basis=arz.Haar(level), cells=cells, times=[1], threads=1)
        return solution.density.mean().values[0]

    def error(self, mean: np.ndarray) -> float:
        return 2 * np.abs(mean - self.truth[mean.size]).mean()

    def run(self, name: str, level: int, cells: int) -> int:
        self.mean(name, level, cells)
        return 1

    def survey(self, name: str) -> list[tuple[float, float, int, int]]:
        """(seconds, error, level, cells) of each resolution, up to a level that suffices."""
        found = []
        for cells in CELLS:
            for level in LEVELS:
                error = self.error(self.mean(name, level, cells))
                seconds = in_turn(
                    {0: partial(self.run, name, level, cells)}, 3 if name == OURS else 1
                )[0]
                found.append((seconds, error, level, cells))
                if error <= TARGET:
                    break
        return found

    def samples_needed(self, cells: int) -> float:
        """For an expected error of TARGET, from PyClaw's own bias and spread at this resolution.

        Drawing that many would take hours, so the mean of N samples is taken as normal.
        """
        runs = self.pyclaw(LEVELS[-1], cells)
        bias, spread = np.abs(runs.mean(axis=0) - self.truth[cells]), runs.std(axis=0) + 1e-12

        def excess(log_samples: float) -> float:
            noise = spread * np.exp(-log_samples / 2)
            shift = bias / noise / np.sqrt(2)
            folded = noise * np.sqrt(2 / np.pi) * np.exp(-(shift**2)) + bias * erf(shift)
            return 2 * folded.mean() - TARGET

        return np.exp(brentq(excess, 0, 30)) if excess(30) < 0 else np.inf


def time_to_error(folder: Path) -> str:
    arz.plots.use_style()
    figure, axes = plt.subplots(1, 2, sharey=True)
    rows = []
    for ax, title in zip(axes, ("shock", "rarefaction"), strict=True):
        case, best = Case(title), {}
        for name in [OURS, STRATIFIED][: 1 + rival.AVAILABLE]:
            survey = sorted(case.survey(name))
            best[name] = next(
                (level, cells) for _, error, level, cells in survey if error <= TARGET
            )
            seconds, errors = np.array(survey).T[:2]
            front = errors == np.minimum.accumulate(errors)
            ax.loglog(seconds[front], errors[front], "o-", label=name)
        seconds = in_turn({name: partial(case.run, name, *best[name]) for name in best}, 15)
        best = {name: (2 ** (level + 1), cells) for name, (level, cells) in best.items()}
        if rival.AVAILABLE:
            each = in_turn({n: partial(case.run, STRATIFIED, 3, n) for n in CELLS}, 3)
            needed = {n: case.samples_needed(n) for n in CELLS}
            cells = min(CELLS, key=lambda n: needed[n] * each[n])
            best[SAMPLED], seconds[SAMPLED] = (
                (int(needed[cells]), cells),
                needed[cells] * each[cells] / 16,
            )
            ax.loglog(seconds[SAMPLED], TARGET, "s", label=f"{SAMPLED} (projected)")
        rows += [
            [title, name, *best[name], 1e3 * seconds[name], seconds[name] / seconds[OURS]]
            for name in best
        ]
        ax.axhline(TARGET, color="0.6", lw=0.7, zorder=0)
        ax.set(xlabel="seconds, one thread", title=title.capitalize())
    axes[0].set_ylabel("$L^1$ error of the mean density")
    axes[1].legend()
    arz.plots.save(figure, folder / "error_against_time.png")
    return table(["case", "method", "nodes", "cells", "ms", "relative"], rows)
