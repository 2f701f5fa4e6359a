"""Problems and measures that several test files use."""

from pathlib import Path

import numpy as np

import arzlib as arz

ROOT = Path(__file__).resolve().parents[1]


def paper_case(name, **model):
    changes = {f"model.{key}": value for key, value in model.items()}
    return arz.load_scenario(ROOT / "data" / "scenarios" / f"{name}.yaml", changes=changes).problem


def riemann(left, right, **model):
    return arz.Problem.riemann(
        left=arz.State(density=left[0], speed=left[1]),
        right=arz.State(density=right[0], speed=right[1]),
        model=arz.Model(**model),
    )


def ring(density, speed="equilibrium", random=None, **model):
    return arz.Problem(
        road=arz.Road(length=2, boundary="ring"),
        initial=arz.State(density=density, speed=speed),
        model=arz.Model(**model),
        random=random or {},
    )


def smooth_ring(**model):
    return ring(
        lambda x: 0.5 + 0.1 * np.sin(np.pi * x), lambda x: 0.4 + 0.1 * np.cos(np.pi * x), **model
    )


def last(solution, name="density"):
    """The mean at the last time."""
    return solution.dataset[f"{name}_mean"].values[-1]


def l1(solution, truth):
    return np.abs(last(solution) - np.asarray(truth)).sum() * solution.dx


def fitted_order(cells, errors):
    return -np.polyfit(np.log(cells), np.log(errors), 1)[0]
