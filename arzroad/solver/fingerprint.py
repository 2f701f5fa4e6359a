"""What tells the shards of one problem from those of another.

A function's name says nothing of its code, its closure or its globals. So each shard evaluates the
problem at the same nodes, and keeps a randomly weighted sum of each array that a scheme would be
given. A hash would not do, as two processors may differ in the last digit.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from arzlib.inputs.values import Table

from ..problem.batch import Batch
from .plan import Plan

_FEWEST_NODES = 1024  # that are evaluated, if there are so many
_ROUND_OFF = 1e-11
# Of rho_max, at which a law of the user's is evaluated. h also acts beyond 1.
_DENSITIES = np.r_[np.geomspace(1e-6, 1e-3, 16), np.arange(2, 1000) / 1000, np.geomspace(1, 8, 64)]


def fingerprint(plan: Plan) -> str:
    """The sums by name, as JSON."""
    total, draws = plan.space.size, plan.all_draws
    weights = _weights(total)
    sums: dict[str, float] = defaultdict(float)
    for name, values in draws.items():
        sums[f"input {name}"] = float(_sums(values))
        sums[f"distribution of {name}"] = float(_sums(plan.problem.inputs[name].tabulated))
    # As many nodes as a shard has, so that this costs no more than its own set-up
    count = min(total, max(_FEWEST_NODES, total // plan.shard[1]))
    ends = [pick(values) for values in draws.values() for pick in (np.argmin, np.argmax)]
    nodes = np.unique([*np.argsort(weights)[:count], *ends])
    for some in np.array_split(nodes, math.ceil(nodes.size / plan.most_at_once)):
        batch = plan.batch_of({name: values[some] for name, values in draws.items()}, plan.cells)
        for name, data in _data(batch):
            sums[name] += weights[some] @ np.broadcast_to(_sums(data), some.shape)
    return json.dumps(sums)


def difference(one: str, other: str) -> str | None:
    """The first name under which two fingerprints differ by more than round-off."""
    first, second = json.loads(one), json.loads(other)
    for name in first | second:
        sums = first.get(name, math.nan), second.get(name, math.nan)
        if not math.isclose(*sums, rel_tol=_ROUND_OFF):
            return name
    return None


def _weights(count: int) -> np.ndarray:
    return 1 + np.random.default_rng(0).random(count)


def _sums(values: np.ndarray | float) -> np.ndarray:
    """Over the last axis. Negative values count for less, so they differ but never cancel."""
    rows = np.nan_to_num(np.atleast_1d(values), nan=-1, posinf=-2, neginf=-3)
    return np.maximum(rows, -rows / 2) @ _weights(rows.shape[-1])


def _data(batch: Batch) -> Iterator[tuple[str, np.ndarray | float]]:
    """Numbers, and arrays (node, point)."""
    for path, value, _ in batch.realized.slots():
        if isinstance(value, Table):
            yield f"{path}.points", value.points
            yield path, batch.table_rows(value, (value.points[0], value.points[0]), None)
        elif isinstance(value, float | np.ndarray):
            yield path, value
    yield from zip(("initial density", "initial speed"), batch.initial, strict=True)
    for end, series in zip(("upstream", "downstream"), batch.boundaries, strict=True):
        if series is not None:
            yield f"{end} density", series.density
            yield f"{end} speed", np.inf if series.speed is None else series.speed
    yield "demand", batch.demands[1].reshape(batch.nodes, -1)
    model = batch.model
    laws = {"hesitation_law": (model.h, model.dh), "equilibrium_law": (model.veq, model.dveq)}
    for name, (law, derivative) in laws.items():
        given = getattr(model, name)
        rho = model.rho_max * _DENSITIES[:: 128 if isinstance(given, str) else 1]
        yield f"model.{name}", law(rho)
        if isinstance(given, tuple):
            yield f"derivative of model.{name}", derivative(rho)
