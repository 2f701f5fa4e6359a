"""Make a synthetic detector table by following cars, so that it owes nothing to ARZ.

python workflow/synthetic_detectors.py SEED OUT.csv
python workflow/synthetic_detectors.py queue OUT.csv      two days with free flow as well

Unequal, slightly erratic drivers obey the Intelligent Driver Model (Treiber, Hennecke and Helbing,
2000) in three lanes. Past the last detector is a zone whose speed limit keeps changing, so a queue
with stop-and-go waves backs up over the detectors. Only uniform random numbers, arithmetic and
square roots are used: they round alike on every processor, and so the table is always the same.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from arzroad.io.files import replacing

LANES, STEP, BOX = 3, 0.25, 25.0  # a detector averages over BOX metres and its interval
POSITIONS = 50.0 * np.arange(11)
ZONE = 600.0, 750.0
LIMIT_HOLDS = 30.0
HEADER = (
    "# Synthetic: a car-following simulation, not a measurement (workflow/synthetic_detectors.py)\n"
    "time [s],position [m],density [veh/km],speed [km/h]\n"
)


def simulate(
    seed: int,
    *,
    start: float = 900.0,
    times: int = 100,
    interval: float = 10.0,
    limits: tuple[float, float] = (1.0, 14.0),
) -> tuple[np.ndarray, np.ndarray]:
    """Density and speed in SI as (time, position), from `start` seconds on.

    The zone's speed limit is drawn anew from the range `limits`, in m/s.
    """
    random = np.random.default_rng(seed)
    end = start + times * interval
    shape = LANES, int(end / 2) + 30

    def between(low: float, high: float, size: tuple[int, ...] = shape) -> np.ndarray:
        return low + (high - low) * random.random(size)

    desired, headway, push = between(26, 32), between(1.0, 1.5), between(0.9, 1.4)
    braking, length, least_gap = 1.8, 5.0, 2.0
    x, v = ZONE[0] - np.cumsum(between(40, 85), axis=1), np.full(shape, 25.0)
    limit = between(*limits, (int(end / LIMIT_HOLDS) + 1,))
    present, driven = np.zeros((2, times, POSITIONS.size))
    for step in range(int(end / STEP)):
        time = step * STEP
        slowed = (x > ZONE[0]) & (x < ZONE[1])
        eagerness = v / np.where(slowed, limit[int(time / LIMIT_HOLDS)], desired)
        eagerness *= eagerness
        gap, closing = np.full(shape, 1e4), np.zeros(shape)
        gap[:, 1:], closing[:, 1:] = x[:, :-1] - x[:, 1:] - length, v[:, 1:] - v[:, :-1]
        wanted = least_gap + np.maximum(v * (headway + closing / np.sqrt(4 * push * braking)), 0)
        crowding = wanted / np.maximum(gap, 0.1)
        free = np.maximum(push * (1 - eagerness * eagerness), -2 * braking)
        v = np.maximum(v + STEP * (free - push * crowding * crowding + between(-0.8, 0.8)), 0)
        x = x + STEP * v
        if time >= start:
            row = int((time - start) / interval)
            detector, lane, car = np.nonzero(np.abs(x - POSITIONS[:, None, None]) < BOX / 2)
            present[row] += np.bincount(detector, minlength=POSITIONS.size)
            driven[row] += np.bincount(detector, v[lane, car], POSITIONS.size)
    # Edie's definitions: time spent in a box over its area, and distance driven over time spent
    return present * STEP / (BOX * interval), driven / np.maximum(present, 1)


def rows(density: np.ndarray, speed: np.ndarray, time: np.ndarray, stations: Sequence[int]) -> str:
    return "".join(
        f"{moment:g},{POSITIONS[k]:g},{1e3 * density[row, k]:.1f},{3.6 * speed[row, k]:.1f}\n"
        for row, moment in enumerate(time)
        for k in stations
    )


def table(density: np.ndarray, speed: np.ndarray, interval: float = 10.0) -> str:
    return HEADER + rows(density, speed, interval * np.arange(len(speed)), range(POSITIONS.size))


def queue_table() -> str:
    """Free flow, and then a queue that grows over five of the detectors, on each of two days."""
    clock, text = 10.0 * np.arange(60), HEADER
    for day, seed in enumerate((3, 4)):
        density, speed = simulate(seed, start=0, times=clock.size)
        text += rows(density, speed, 86400 * day + clock, [0, 3, 4, 7, 10])
    return text


if __name__ == "__main__":
    content = queue_table() if sys.argv[1] == "queue" else table(*simulate(int(sys.argv[1])))
    with replacing(Path(sys.argv[2])) as temporary:
        temporary.write_bytes(content.encode())
