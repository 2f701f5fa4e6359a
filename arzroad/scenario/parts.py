"""From the sections of a checked file to the parts of a problem."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from arzlib.errors import InputError, choices, located
from arzlib.inputs import units
from arzlib.inputs.distributions import Random
from arzlib.inputs.values import Part, Table, Value
from arzlib.model import Model

from ..io.formats import read_unpacked
from ..io.tables import MAX_TABLE_BYTES
from ..io.text import decode
from ..problem import Bottleneck, Demand, OffRamp, OnRamp, Piece, Road, Section, State
from . import document, schema, tables
from .inputs import LogLinear, random_input

_Tabular: TypeAlias = schema.StateSpec | schema.BottleneckSpec | schema.OnRampSpec


def _given(spec: document.Spec, but: Sequence[str] = ("table", "scale")) -> dict[str, Value]:
    """The keys that have a value, but for those that say where to read further ones."""
    return {key: value for key, value in spec if value is not None and key not in but}


def path_in(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")  # as Windows users write it


class Builder:
    """Turns the sections of a file into parts of a problem, reading the files that they name."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.attachments: dict[str, str] = {}
        self.unit_marks: list[tuple[str, bool]] = []

    def _text(self, name: str, limit: int) -> str:
        self.attachments[name] = decode(read_unpacked(path_in(self.folder, name), limit))
        return self.attachments[name]

    def _columns(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> dict[str, tables.Column]:
        with located(f"{name}: "):
            return tables.read_columns(self._text(name, MAX_TABLE_BYTES), required, optional)

    def _tables(
        self,
        name: str,
        axis: str,
        needed: Sequence[str],
        scale: Value,
        optional: Sequence[str] = (),
    ) -> dict[str, Table]:
        """The table must have one of the columns `needed`. The first that it has is scaled."""
        with located("table: "):
            required = needed if len(needed) == 1 else []
            columns = self._columns(name, [axis, *required], [*needed[len(required) :], *optional])
            scaled = next((key for key in needed if key in columns), None)
            if scaled is None:
                raise InputError(
                    f"{name}: needs a header with the columns {axis}, {' or '.join(needed)}"
                )
            points, points_kind = columns.pop(axis)
            order = np.argsort(points, kind="stable")
            repeated = points[order][1:][np.diff(points[order]) == 0]
            if repeated.size:
                raise InputError(f"{name}: {axis} = {repeated[0]:g} is repeated")
        return {
            key: Table(
                points[order],
                values[order],
                scale if key == scaled and scale is not None else 1.0,
                points_kind=points_kind,
                kind=kind,
            )
            for key, (values, kind) in columns.items()
        }

    def with_model_file(
        self, spec: schema.ModelSpec, inputs: Mapping[str, schema.InputSpec]
    ) -> tuple[dict[str, Value], dict[str, schema.InputSpec]]:
        """The model's keys and the random inputs, with those of `model.file` beneath them."""
        parameters = _given(spec, but=["file"])
        if spec.file is None:
            return parameters, dict(inputs)
        with located(f"model.file: {spec.file}: "):
            data = document.parse(self._text(spec.file, document.MAX_YAML_BYTES))
            stored = document.check(data, schema.ModelFile, schema.MODEL_VERSION)
            if shared := stored.random.keys() & inputs.keys():
                raise InputError(f"its random input {min(shared)!r} is also one of the scenario")
        inherited = _given(stored.model, but=list(parameters))
        used = {
            name
            for value in inherited.values()
            for name in (value.log_loadings if isinstance(value, schema.LogLinearSpec) else [value])
        }
        inherited_inputs = {name: each for name, each in stored.random.items() if name in used}
        return inherited | parameters, {**inputs, **inherited_inputs}

    def random(self, inputs: Mapping[str, schema.InputSpec]) -> dict[str, Random]:
        def samples(name: str) -> tables.Column:
            return self._columns(name, ["value"])["value"]

        found = {}
        for name, spec in inputs.items():
            with located(f"random.{name}."):
                found[name] = random_input(spec, samples)
        return found

    def model(
        self, parameters: Mapping[str, Value], inputs: Mapping[str, schema.InputSpec]
    ) -> Model:
        values = dict(parameters)
        for key in ("peak", "smoothing", "capacity"):
            if key in values and values.get("equilibrium_law") != "triangular":
                raise InputError(f"model.{key}: goes with `equilibrium_law: triangular`")
        for spec in fields(Model):
            value = values.get(spec.name)
            if isinstance(value, schema.LogLinearSpec):
                with located(f"model.{spec.name}: "):
                    rule = spec.metadata["rule"]
                    median = rule.read(units.number(value.median))
                    if unknown := value.log_loadings.keys() - inputs.keys():
                        name = min(unknown)
                        raise InputError(f"{name!r} is not a random input; {choices(name, inputs)}")
                if rule.kind != "number":
                    has_unit = isinstance(median, units.Measured)
                    self.unit_marks.append((f"model.{spec.name}", has_unit))
                values[spec.name] = LogLinear(median, value.log_loadings)
        with located("model."):
            return Model(**values)

    def _with_table(
        self, spec: _Tabular, axis: str, needed: Sequence[str], optional: Sequence[str] = ()
    ) -> dict[str, Value]:
        """An entry's values, with the columns of the tables that it names."""
        given = _given(spec)
        for key, value in given.items():
            if isinstance(value, schema.TableSpec):
                with located(f"{key}."):
                    given[key] = self._tables(value.table, "time", [key], value.scale)[key]
        if spec.table is None:
            if spec.scale is not None:
                raise InputError("scale: goes with a table")
            return given
        columns = self._tables(spec.table, axis, needed, spec.scale, optional)
        if twice := columns.keys() & given.keys():
            raise InputError(f"{min(twice)}: is given here and in the table")
        return given | columns

    def _state(self, spec: schema.StateSpec, axis: str) -> dict[str, Value]:
        given = self._with_table(spec, axis, ["density"], optional=["speed"])
        if "density" not in given:
            raise InputError("density: is missing; give it, or a table")
        return given

    def piece(self, spec: schema.PieceSpec, index: int) -> State:
        with located(f"initial[{index}]."):
            kind = State if spec.until is None else Piece
            return kind(**self._state(spec, "x"))

    def _bottleneck(self, spec: schema.BottleneckSpec) -> Bottleneck:
        if spec.table is not None and spec.capacity is not None:
            raise InputError("capacity: is given here and in the table")
        return Bottleneck(**self._with_table(spec, "time", ["capacity"]))

    def _end(self, spec: schema.BoundarySpec, end: str) -> State | Demand:
        given = _given(spec)
        if spec.table is not None and end == "upstream" and spec.density is None:
            # A table of states may list the flow as well.
            with located(f"table: {spec.table}: "):
                names = tables.names_in(self._text(spec.table, MAX_TABLE_BYTES))
            if "flow" in names and "density" not in names:
                if spec.flow is not None:
                    raise InputError("flow: is given here and in the table")
                given |= self._tables(spec.table, "time", ["flow"], spec.scale)
        if "flow" not in given:
            return State(**self._state(spec, "time"))
        if end == "downstream":
            raise InputError("flow: only the upstream end takes one; put a bottleneck at this end")
        if len(given) > 1 or (spec.table and spec.flow is not None):
            raise InputError("flow: goes without a density, a speed or a table of states")
        if spec.scale is not None and spec.table is None:
            raise InputError("scale: goes with a table")
        return Demand(**given)

    def _on_ramp(self, spec: schema.OnRampSpec) -> OnRamp:
        given = self._with_table(spec, "time", ["flow", "capacity"])
        if "flow" not in given:
            raise InputError("flow: is missing; give it, or a table")
        return OnRamp(**given)

    def road(self, spec: schema.RoadSpec) -> Road:
        parts: dict[str, Any] = {}
        if isinstance(spec.boundary, str):
            parts["boundary"] = spec.boundary
        else:
            for end, state in spec.boundary:
                with located(f"road.boundary.{end}."):
                    parts[end] = None if state == "open" else self._end(state, end)
        builders: dict[str, Callable[..., Part]] = {
            "bottlenecks": self._bottleneck,
            "sections": lambda each: Section(**each.model_dump(exclude_none=True)),
            "on_ramps": self._on_ramp,
            "off_ramps": lambda each: OffRamp(**each.model_dump()),
        }
        for name, build in builders.items():
            parts[name] = []
            for index, each in enumerate(getattr(spec, name)):
                with located(f"road.{name}[{index}]."):
                    parts[name].append(build(each))
        with located("road."):
            return Road(length=spec.length, **parts)
