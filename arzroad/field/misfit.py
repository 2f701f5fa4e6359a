"""Signs that the model does not describe a table, each as a sentence.

An interval assumes that some parameters are right. Where none are, the best ones jump from day to
day, however sharply each day's misfit singles them out.
"""

from collections.abc import Container, Mapping
from itertools import pairwise

import numpy as np

from ..io.arguments import argument
from .detectors import QUANTITIES, Detectors
from .diagram import Readings, sustained
from .gaps import direction_of, spacing
from .regimes import free_flow_weight
from .stretch import Stretch
from .table_units import TableUnits

_MOST_FLOW_RATIO = 1.2
_MOST_DIFFERENCE = 0.15  # between neighbours, as a share of their mean
_FAR_BETTER = 0.75  # one misfit as a share of another
_JAM_WAVES = np.arange(3.5, 7.1, 0.5)
_FEWEST_READINGS = 20  # that can tell a direction


def of_table(data: Detectors) -> list[str]:
    """The signs that need no run of the model."""
    reasons = []
    if (share := reversed_misfit(data)) < _FAR_BETTER:
        other = "decreasing" if direction_of(data) == "increasing" else "increasing"
        reasons.append(
            f"The other direction fits far better, with {1 - share:.0%} less misfit along the "
            f"waves. If traffic moves toward {other} positions, give "
            f"{argument('direction', other)}."
        )
    flows = sustained(data, data.density * data.speed).T
    pairs = [_while_both_count(*pair) for pair in pairwise(flows)]
    levels = np.cumprod([1, *(down.sum() / up.sum() if up.size else 1 for up, down in pairs)])
    if (ratio := levels.max() / levels.min()) > _MOST_FLOW_RATIO:
        most, least = (_place(data, int(k)) for k in (levels.argmax(), levels.argmin()))
        reasons.append(
            f"The mean flow differs between detectors: it is {ratio - 1:.0%} higher at {most} "
            f"than at {least}, and the fitted model has no ramps."
        )
    return reasons


def of_dynamics(stretch: Stretch, parameters: Mapping[str, float]) -> list[str]:
    reasons = [
        f"The diagram that carries the waves best is set aside: {clause}."
        for clause in Readings(stretch.detectors).contradictions(parameters)
    ]
    driven = stretch.driven
    if driven.detectors.position.size > 2 and _worse_than_linear(driven, parameters):
        reasons.append("Between the ends, linear interpolation is closer in speed and in density.")
    return reasons


def odd_stations(data: Detectors) -> dict[int, str]:
    """By index, the stations that are far from both neighbours, while those agree twice as well."""
    flows, speeds = (sustained(data, each).T for each in (data.density * data.speed, data.speed))
    # A queue may cover a single station, so its speed is judged only while traffic moves there.
    moving = np.where(speeds > 0.6 * np.nanmax(speeds, axis=1, keepdims=True), speeds, np.nan)
    found: dict[int, str] = {}
    for name, judged, means in (("flow", flows, flows), ("speed", moving, speeds)):
        # One at a time, since the worst may have made a neighbour look odd.
        while suspects := _suspects(judged, means, found):
            difference, k = max(suspects)
            found[k] = (
                f"The station at {_place(data, k)} disagrees with both neighbours, by "
                f"{difference:.0%} in {name}: it may be faulty, or lie between two ramps."
            )
    return dict(sorted(found.items()))


def _suspects(
    judged: np.ndarray, means: np.ndarray, left_out: Container[int]
) -> list[tuple[float, int]]:
    row, found = [k for k in range(len(means)) if k not in left_out], []
    for up, k, down in zip(row, row[1:], row[2:], strict=False):
        own = min(_difference(judged[k], means[up]), _difference(judged[k], means[down]))
        if own > max(_MOST_DIFFERENCE, 2 * _difference(means[up], means[down])):
            found.append((own, k))
    return found


def _place(data: Detectors, index: int) -> str:
    return TableUnits(data.table_units).show(data.position[index], "position", digits=6)


def _while_both_count(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    both = (one > 0) & (other > 0)
    return one[both], other[both]


def _difference(one: np.ndarray, other: np.ndarray) -> float:
    one, other = _while_both_count(one, other)
    return float(2 * np.abs(one - other).sum() / (one + other).sum()) if one.size else 0.0


def reversed_misfit(data: Detectors) -> float:
    """How ill neighbours repeat each other if traffic runs the other way, against this way.

    Jams carry speed upstream, and free flow carries density downstream. The fit itself cannot
    tell: with absurd parameters, ARZ sends waves either way.
    """
    free, logs, counts = free_flow_weight(data.speed[:, :-1]), [], []
    cruising = np.nanquantile(data.speed, [0.25, 0.5, 0.75]).clip(min=15)
    for quantity, waves, where in (
        ("speed", -_JAM_WAVES, free < 0.5),
        ("density", cruising, free >= 0.5),
    ):
        # Waves that reach the next station well within one reading show no direction.
        lag = spacing(data) / np.abs(waves).min()
        if where.sum() >= _FEWEST_READINGS and lag > data.interval / 2:
            own, other = (
                min(_mismatch(data, quantity, sign * wave, where) for wave in waves)
                for sign in (1, -1)
            )
            logs.append(np.log(other / own))
            counts.append(where.sum())
    return float(np.exp(np.average(logs, weights=counts))) if logs else 1.0


def _mismatch(data: Detectors, quantity: str, wave_speed: float, where: np.ndarray) -> float:
    """Between each station and the next, along a wave, apart from any lasting difference."""
    readings, square = getattr(data, quantity), 0.0
    for k, gap in enumerate(np.diff(data.distance)):
        if (rows := where[:, k]).any():
            later = data.series(quantity, k + 1, data.time[rows] + gap / wave_speed)
            square += rows.sum() * np.var(readings[rows, k] - later)
    return float(np.sqrt(square / where.sum()) + 1e-3 * np.nanmean(readings))


def _worse_than_linear(stretch: Stretch, parameters: Mapping[str, float]) -> bool:
    data = stretch.detectors
    inner = data.distance[1:-1]
    model, line = stretch.run_each(parameters, inner), data.interpolated(inner)

    def error(values: np.ndarray, quantity: str) -> float:
        measured = getattr(data, quantity)[:, 1:-1]
        floor = (0.01 * np.nanmean(measured)) ** 2  # below which all errors are equally good
        return float(max(np.nanmean((values[..., 0] - measured) ** 2), floor))

    return all(error(line[q], q) < error(model[q], q) for q in QUANTITIES)
