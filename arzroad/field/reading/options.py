"""The arguments of `read_detectors`, checked, and what they mean for each file."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arzlib.errors import InputError, choices, located
from arzlib.inputs import units

from ...io.arguments import argument

# With a list of stations, these may be columns of either file.
_SHARED_ROLES = ("station", "lane", "lanes")


class ReadOptions(NamedTuple):
    """What the user has said of a file."""

    columns: Mapping[str, str]
    likely: Mapping[str, str]  # names of columns that this file need not have
    units: Mapping[str, str]
    interval: float | None
    dates: str | None
    missing: frozenset[str]
    lanes: int | None
    vehicle_length: float | None
    keep_suspect: bool
    sheet: str | None
    encoding: str | None
    day: int | None = None  # this file's, if one was given for each
    of_stations: bool = False  # the file is a list of stations, not of readings


def require_known(option: str, given: Iterable[str], known: Iterable[str]) -> None:
    for word in given:
        if word not in known:
            raise InputError(f"{argument(option)}: unknown word {word!r}; {choices(word, known)}")


def as_list(values: Any) -> list[Any]:
    """One value may stand for a list of it, and None for an empty one."""
    if values is None:
        return []
    return list(values) if np.iterable(values) and not isinstance(values, str | bytes) else [values]


def as_dict(option: str, given: Any, example: dict[str, str]) -> dict[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(
            f"expected a mapping, as in {argument(option, example)}; got {given!r:.60}"
        )
    return {} if given is None else {str(key): value for key, value in given.items()}


def quantity(option: str, text: Any, kind: str, example: str, positive: bool = False) -> float:
    with located(f"{argument(option)}: "):
        value = units.number(text, kind)
        if units.needs_unit(value) or (positive and not 1e-9 < value < np.inf):
            sign = "positive " if positive else ""
            raise InputError(f"must be a {sign}{kind} with its unit, as {example!r}; got {text!r}")
    return float(value)


def for_file(
    options: ReadOptions,
    columns: Mapping[str, Any],
    path: str | Path,
    paths: Sequence[str | Path],
    listed: bool,
) -> ReadOptions:
    """With the columns that are named for this one of `paths`, or for no file in particular.

    If `listed`, the positions are in a list of stations.
    """
    general, own = {}, {}
    for role, names in columns.items():
        for name in map(str, as_list(names)):
            meant = {
                each: name.removeprefix(f"{file}:").strip()
                for each in paths
                for file in (each, Path(each), Path(each).name)
                if name.startswith(f"{file}:")
            }
            if path in meant:
                own[role] = meant[path]
            elif not meant:
                general[role] = name
    if not listed:
        return options._replace(columns=general | own)
    # A number counts the columns of the readings, unless it is for the position.
    shared = {r: name for r, name in general.items() if r in _SHARED_ROLES and not name.isdecimal()}
    general = {
        role: name
        for role, name in general.items()
        if role not in shared and (role == "position") == options.of_stations
    }
    return options._replace(columns=general | own, likely=shared)
