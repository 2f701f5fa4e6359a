"""Putting the shards of a run back together."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from arzlib.errors import InputError

from ..solution import Solution
from ..solution.moments import Moments, merge_into
from ..solution.result import warn_of_lost_variance
from ..solution.result_file import FIELDS, STATISTICS, add_standard_errors
from . import fingerprint


def merge(shards: Iterable[Solution]) -> Solution:
    """Join the shards of one run.

    Parameters
    ----------
    shards : iterable of Solution
        The result of ``solve(..., shard=(i, n))`` for every i, in any order.

    Returns
    -------
    Solution
        The solution over all nodes.

    Raises
    ------
    InputError
        If a shard is missing, is given twice, or belongs to another run. Functions are
        compared by the values that they gave.

    Warns
    -----
    ResolutionWarning
        If the bases lose more than 4% of the variance.
    """
    parts: dict[int, xr.Dataset] = {}
    moments: dict[str, Moments] = {}
    first, count = None, 0
    for shard in shards:
        data = shard.dataset
        index, count = map(int, data.attrs["shard"].split("/"))
        first = first or _identity(data)
        if differing := _difference(first, _identity(data)):
            raise InputError(f"shard {index} belongs to another run: its {differing} differs")
        if index in parts:
            raise InputError(f"shard {index} is given twice")
        # Statistics are folded in at once, so that many shards need no more memory than two.
        for name in FIELDS:
            if f"{name}_mean" in data:
                mean, std, low, high = (data[f"{name}_{key}"].values for key in STATISTICS)
                merge_into(moments, name, Moments(shard.weights.sum(), mean, std**2, low, high))
        parts[index] = data[[name for name in data.data_vars if "node" in data[name].dims]]
    if not parts:
        raise InputError("there are no shards to merge")
    if missing := sorted(set(range(1, count + 1)) - parts.keys()):
        raise InputError(f"missing shards, of {count}: {', '.join(map(str, missing))}")
    whole = xr.concat([parts[index] for index in sorted(parts)], "node", data_vars="all")
    steps = sum(int(part.attrs["steps"]) for part in parts.values())
    parts.clear()
    whole = whole.assign_coords(time=data["time"], x=data["x"])
    for name, merged in moments.items():
        for key, values in merged.named().items():
            whole[f"{name}_{key}"] = data[f"{name}_{key}"].copy(data=values)
    whole.attrs = data.attrs | {"shard": "1/1", "steps": steps}
    whole.attrs.pop("fingerprint", None)
    add_standard_errors(whole)
    solution = Solution(whole)
    warn_of_lost_variance(solution)
    return solution


def _identity(data: xr.Dataset) -> dict[str, Any]:
    own = ["shard", "steps"]
    if "fingerprint" in data.attrs:  # it vouches for these, whose last digits may differ
        own += ["quantiles", "hidden_queues"]
    return {key: value for key, value in data.attrs.items() if key not in own} | {
        "number of shards": data.attrs["shard"].partition("/")[2],
        "list of times": data["time"].values.tolist(),
        "number of cells": data.sizes["x"],
        "unit of length": data["x"].attrs["units"],
        "keep": "density" in data,
    }


def _difference(one: dict[str, Any], other: dict[str, Any]) -> str | None:
    """What first differs between two identities. Shards up to 1.1.0 have no fingerprint."""
    for key in one | other:
        if key != "fingerprint" and one.get(key) != other.get(key):
            return key
    return fingerprint.difference(one.get("fingerprint", "{}"), other.get("fingerprint", "{}"))
