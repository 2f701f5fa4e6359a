"""Timing rivals in turn, so that a change in the machine's speed hits them all."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import arzlib as arz  # its names serve in release 1.1.0 too

ROOT = Path(__file__).resolve().parents[2]


def in_turn(rivals: Mapping[Any, Callable[[], float]], rounds: int = 9) -> dict[Any, float]:
    """Median seconds for each unit of work; a rival returns how many units it did."""
    seconds: dict[Any, list[float]] = {name: [] for name in rivals}
    for _ in range(rounds + 1):
        for name, run in rivals.items():
            start = time.perf_counter()
            work = run()
            seconds[name].append((time.perf_counter() - start) / work)
    return {
        name: statistics.median(times[1:]) for name, times in seconds.items()
    }  # the first compiles


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    return "".join(
        f"| {' | '.join(map(text, row))} |\n" for row in [header, ["---"] * len(header), *rows]
    )


def paper_case(name: str, **model: Any) -> arz.Problem:
    changes = {f"model.{key}": value for key, value in model.items()}
    return arz.load_scenario(ROOT / "data" / "scenarios" / f"{name}.yaml", changes=changes).problem


def smooth_ring(**model: Any) -> arz.Problem:
    wave = arz.State(
        density=lambda x, height: 0.3 + height * np.sin(np.pi * x),
        speed=lambda x: 0.6 + 0.05 * np.cos(np.pi * x),
    )
    return arz.Problem(
        road=arz.Road(length=2, boundary="ring"),
        initial=wave,
        model=arz.Model(**model),
        random={"height": stats.uniform(0.05, 0.05)},
    )
