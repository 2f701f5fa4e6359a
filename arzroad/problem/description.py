"""A problem: a road, what is on it at the start, the model, and what is uncertain."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from arzlib.errors import InputError, choices, located
from arzlib.inputs import units
from arzlib.inputs.distributions import Random, as_random, is_distribution
from arzlib.inputs.values import Part, Slot, Table, Value, arguments
from arzlib.model import Model

from .arguments import OutputTimes
from .road import EQUILIBRIUM, Piece, Road, State, parts_of

# A random input becomes a variable of the result file, beside these.
_RESERVED = re.compile(
    rf"time|x|node|mode|input|weight|entered|free_speed|{EQUILIBRIUM}"
    r"|(density|speed|flow)(_(mean|std|min|max|low|high))?"
)
_RESERVED_IN_CORRIDORS = re.compile(
    "waiting|admitted|exited|time_spent|delay|entrance|exit|section"
)
_LAWS = "hesitation_law", "equilibrium_law"


def input_name(path: str) -> str:
    """The name of a distribution given in place: "model.tau" is "tau"."""
    return re.sub(r"\W+", "_", re.sub(r"^(model|road)\.", "", path))


def _first_argument(function: Callable[..., Value]) -> str | None:
    try:
        return next(iter(inspect.signature(function).parameters), None)
    except ValueError:  # a compiled function that has no signature
        return None


def takes_points(entry: Slot, random: Mapping[str, Value]) -> bool:
    """Whether a function's first argument is the position or the time, and not a random input."""
    return entry.rule.varies and _first_argument(entry.value) not in random


@dataclass(frozen=True, kw_only=True)
class Problem(Part):
    """A road, the traffic on it, the model, and what is uncertain: all but the numerical method.

    A problem and its parts are frozen, take keywords only, and mirror the scenario file.
    `dataclasses.replace` makes a changed copy. A problem can be pickled, as for a process pool,
    unless it holds a lambda.

    Parameters
    ----------
    road : Road
        The road, with its ends, bottlenecks, sections and ramps.
    initial : State or sequence of Piece and State
        The traffic at t = 0: one state, or pieces from x = 0 on and then a state for the rest.
    model : Model, optional
        h, Veq and tau. The default is ``Model()``.
    random : dict, optional
        Independent random inputs by name, each a `Random` or a scipy.stats distribution. A name
        can stand for any value, in as many places as needed.

    Raises
    ------
    InputError
        If a name is unknown or reserved, the pieces do not cover the road in order, or some
        quantities have a unit and others have none.

    Notes
    -----
    Where a part of a problem takes a *value*, that can be any of these:

    - a number, text with a unit such as ``"100 km/h"``, or a pint quantity;
    - a distribution or a `Random`, which is independent of all others and named after its place;
    - the name of an entry of `random`, such as ``"demand"``;
    - a function of such entries, by name, such as ``lambda a, b: a * b``.

    A density, speed or flow can also be a `Table`, or a function of x and then of entries, such as
    ``lambda x, a: a * np.sin(x)``. At a boundary the first argument is the time. If it has the name
    of an entry, it is that entry, and the value is constant. Functions take and give SI if the
    problem has units. They are called on arrays if they can be, and else number by number.

    Examples
    --------
    A traffic light, with an uncertain demand and an uncertain relaxation time:

    >>> from scipy import stats
    >>> import arzroad as arz
    >>> light = arz.Bottleneck(position="400 m", duration="40 s", period="90 s")
    >>> tau = arz.Random([4, 5, 8], unit="s")
    >>> road = arz.Road(length="500 m", upstream=arz.State(density="demand"), bottlenecks=[light])
    >>> problem = arz.Problem(
    ...     random={"demand": arz.Random(stats.uniform(15, 15), unit="veh/km")},
    ...     model=arz.Model(v_max="50 km/h", rho_max="140 veh/km", tau=tau),
    ...     road=road,
    ...     initial=[arz.Piece(until="100 m", density="demand"), arz.State(density=0)],
    ... )
    >>> list(problem.inputs)
    ['demand', 'tau']
    """

    road: Road
    initial: Any  # a State or a sequence of them, which is stored as a tuple
    model: Model = field(default_factory=Model)
    random: Mapping[str, Value] = field(default_factory=dict)

    def __post_init__(self) -> None:
        parts_of("road", [self.road], Road)
        parts_of("model", [self.model], Model)
        named = {}
        for name, source in self.random.items():
            with located(f"random.{name}: "):
                if not self._is_usable(name):
                    raise InputError("choose another name: one word that the result does not use")
                named[name] = as_random(source)
        vars(self).update(initial=parts_of("initial", self.initial, State), random=named)
        for entry in self.slots():
            with located(f"{entry.path}: "):
                self._check_names(entry)
        self._check_positions()
        self.require_same_units([])

    @classmethod
    def riemann(
        cls,
        *,
        left: State,
        right: State,
        model: Model | None = None,
        length: Value = 2.0,
        jump: Value = None,
        random: Mapping[str, Value] | None = None,
    ) -> "Problem":
        """A Riemann problem: two states that meet on an open road.

        Parameters
        ----------
        left, right : State
            The states upstream and downstream of the jump.
        model : Model, optional
            The default is ``Model()``.
        length : float or str, default 2
            The length of the road.
        jump : value, optional
            Where the states meet, by default in the middle. It may be random.
        random : dict, optional
            Named random inputs, as in `Problem`.

        Returns
        -------
        Problem
            Its `initial` is a piece and a state.

        Examples
        --------
        >>> from scipy import stats
        >>> import arzroad as arz
        >>> left, right = arz.State(density=stats.uniform(0.1, 0.2)), arz.State(density=0.7)
        >>> problem = arz.Problem.riemann(left=left, right=right)
        >>> list(problem.inputs), problem.initial[0].until
        (['initial_0_density'], 1.0)
        """
        road = Road(length=length)
        if jump is None:
            measured = isinstance(road.length, units.Measured)
            jump = units.Measured(road.length / 2, "length") if measured else road.length / 2
        first = Piece(until=jump, density=left.density, speed=left.speed)
        return cls(road=road, initial=(first, right), model=model or Model(), random=random or {})

    @cached_property
    def inputs(self) -> dict[str, Random]:
        """All random inputs by name: those of `random`, and then the distributions given in place.

        The latter are named after their place, as "tau" or "initial_0_density".
        """
        found = dict(self.random)
        for path, value, _ in self.slots():
            if isinstance(value, Random):
                if input_name(path) in found:
                    raise InputError(f"{path}: the name {input_name(path)!r} is taken in `random`")
                found[input_name(path)] = value
        return found

    def _is_usable(self, name: object) -> bool:
        """Whether a random input may have this name."""
        if not isinstance(name, str) or not name.isidentifier() or units.looks_numeric(name):
            return False
        in_corridor = self.road.is_corridor and _RESERVED_IN_CORRIDORS.fullmatch(name)
        return not (in_corridor or _RESERVED.fullmatch(name))

    def _check_names(self, entry: Slot) -> None:
        value, names = entry.value, []
        if isinstance(value, str) and value not in entry.rule.words:
            names = [value]
        elif isinstance(value, Table) and callable(value.values):
            names = arguments(value.values, self.random)
        elif callable(value) and not is_distribution(value):
            names = arguments(value, self.random, skip=takes_points(entry, self.random))
        for name in names:
            if name not in self.random:
                hint = choices(name, [*self.random, *entry.rule.words])
                raise InputError(f"{name!r} is not a random input; {hint}")
        if names and isinstance(value, str):
            with located(f"random input {value!r}: "):
                entry.rule.check(self.random[value])

    def _random(self, value: Value) -> Value:
        return self.random.get(value, value) if isinstance(value, str) else value

    def bounds(self, value: Value) -> tuple[Value, Value] | None:
        """The least and the greatest that a value can be.

        Parameters
        ----------
        value : value
            A value of this problem, such as ``problem.model.tau``.

        Returns
        -------
        tuple or None
            The two bounds, or None for a function or a table.
        """
        value = self._random(value)
        if isinstance(value, Random):
            return value.support
        return (value, value) if isinstance(value, float | np.ndarray) else None

    def _check_positions(self) -> None:
        length, reached = self.road.length, 0.0
        if not self.initial:
            raise InputError("initial: needs at least one state")
        for index, piece in enumerate(self.initial):
            where, last = f"initial[{index}].until", index == len(self.initial) - 1
            if not isinstance(piece, Piece):
                if not last:
                    raise InputError(f"{where}: is missing; only the last piece may go without")
            elif (bounds := self.bounds(piece.until)) is not None:
                low, high = bounds
                is_empty = isinstance(piece.until, float) and low == np.max(reached)
                if is_empty or np.any(low < reached * (1 - 1e-12)):
                    raise InputError(
                        f"{where}: pieces are out of order: this one can end at {np.min(low):g}, "
                        f"and starts as late as {np.max(reached):g}"
                    )
                if np.any(high > length * (1 + 1e-12)):
                    raise InputError(f"{where}: reaches {np.max(high):g}, past the road's end")
                if last and np.any(low < length * (1 - 1e-12)):
                    raise InputError(f"{where}: the last piece must reach the road's end")
                reached = high
        for index, bottleneck in enumerate(self.road.bottlenecks):
            bounds = self.bounds(bottleneck.position)
            if bounds is not None and np.any(bounds[1] > length * (1 + 1e-12)):
                raise InputError(f"road.bottlenecks[{index}].position: lies past the road's end")

    @property
    def has_units(self) -> bool:
        """Whether the problem was given in physical units. Its results are then in SI."""
        return isinstance(self.road.length, units.Measured)

    def _which_have_units(self) -> Iterator[tuple[str, bool]]:
        for path, value, rule in self.slots():
            value = self._random(value)
            if isinstance(value, Table):
                axis = "length" if path.startswith("initial") else "time"
                with located(f"{path}.points: "):
                    units.require_kind(value.points_kind or axis, axis)
                yield f"{path}.points", value.points_kind is not None
                if not callable(value.values):
                    yield path, value.kind is not None
            elif rule.kind == "number":
                continue
            elif isinstance(value, Random):
                yield path, value.kind is not None
            elif isinstance(value, units.Measured):
                yield path, True
            elif isinstance(value, float) and units.needs_unit(value):
                yield path, False

    def require_same_units(self, others: list[tuple[str, bool]]) -> None:
        """Refuse a mix of bare numbers and units, in the problem and in further quantities.

        Parameters
        ----------
        others : list of (str, bool)
            The name of each further quantity, and whether it has a unit.

        Raises
        ------
        InputError
            If some have a unit and others have none. Zero and infinity need none.
        """
        marks = [*self._which_have_units(), *others]
        measured = [path for path, mark in marks if mark]
        bare = [path for path, mark in marks if not mark]
        if measured and bare:
            raise InputError(
                f"{', '.join(bare)}: no unit given, but {measured[0]} has one; "
                "give every quantity a unit, or none"
            )

    def describe(self) -> str:
        """List every value. This is the record that a result file keeps of a problem.

        Returns
        -------
        str
            A line "path: value" for each.
        """
        entries = {f"random.{name}": random for name, random in self.random.items()}
        entries |= {path: value for path, value, _ in self.slots()}
        entries |= {f"model.{key}": getattr(self.model, key) for key in _LAWS}
        entries |= {"road.boundary": self.road.boundary}
        return "".join(f"{path}: {_described(value)}\n" for path, value in entries.items())


def _described(value: Value) -> str:
    """Like repr, but whole, and free of memory addresses."""
    if isinstance(value, Random):
        weights = "" if value.weights is None else f" weighted {_described(value.weights)}"
        return f"{_described(value.source)}{weights} {value.unit or ''}".rstrip()
    if isinstance(value, Table):
        return f"table of {_described(value.values)} at {_described(value.points)}"
    if isinstance(value, np.ndarray):
        return str(value.tolist())
    if isinstance(value, tuple):
        return ", ".join(map(_described, value))
    if hasattr(value, "dist"):  # a frozen scipy.stats distribution
        keywords = [f"{key}={number}" for key, number in value.kwds.items()]
        return f"{value.dist.name}({', '.join([*map(str, value.args), *keywords])})"
    if callable(value):
        return f"function {getattr(value, '__qualname__', type(value).__name__)}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(value))


def read_times(problem: Problem, times: OutputTimes) -> np.ndarray:
    """The output times as increasing numbers, which are seconds if the problem has units."""
    with located("times: "):
        values, kind = units.numbers(times)
        units.require_kind(kind or "time", "time")
        if values[0] < 0 or (np.diff(values) <= 0).any():
            raise InputError("must not be negative, and must increase from each to the next")
    if values.any():
        problem.require_same_units([("times", kind is not None)])
    return values
