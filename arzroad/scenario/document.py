"""From YAML text to a checked pydantic model, with errors that name the key or line."""

import io
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.constructor import ConstructorError, DuplicateKeyError, SafeConstructor
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from arzlib.errors import InputError, choices

from ..io import files
from ..io.text import decode

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

MAX_YAML_BYTES = 2**20
MAX_ENTRIES = 600_000  # more than a file of that size can have without aliases
Checked = TypeVar("Checked", bound=BaseModel)


class Spec(BaseModel):
    """A mapping in a file, with fixed keys."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: object) -> object:
        if not isinstance(data, dict | cls):
            raise ValueError(f"expected keys such as {', '.join(list(cls.model_fields)[:3])}")
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                numeric = re.match(r"\d", str(key))
                hint = "is there a decimal comma?" if numeric else choices(key, cls.model_fields)
                raise ValueError(f"unknown key {key!r}; {hint}")
        return data


def read_text(path: Path) -> str:
    return decode(files.read_bytes(path, MAX_YAML_BYTES))


def _size(node: Node, known: dict[int, float]) -> float:
    """The entries of a node once its aliases are written out. Refuses too many, or a loop."""
    if id(node) not in known:
        known[id(node)] = np.inf
        own, inner = 1.0, node.value
        if isinstance(node, ScalarNode):
            own, inner = 1 + len(node.value) / 100, []
        elif isinstance(node, MappingNode):
            inner = chain.from_iterable(node.value)
        known[id(node)] = own + sum(_size(each, known) for each in inner)
    if known[id(node)] > MAX_ENTRIES:
        raise InputError(
            f"line {node.start_mark.line + 1}: with its aliases written out, this has more than "
            f"the limit of {MAX_ENTRIES:,} entries"
        )
    return known[id(node)]


class _Constructor(SafeConstructor):
    """Names a value that does not suit its type, for which ruamel gives a bare built-in error."""

    def construct_object(self, node: Node, deep: bool = False) -> object:
        try:
            value = super().construct_object(node, deep)
            if isinstance(value, str):  # JSON writes an emoji as two halves: "\ud83d\ude97"
                return value.encode("utf-16", "surrogatepass").decode("utf-16")
            return value
        except (LookupError, ValueError):
            problem = f"{node.value!r:.60} is not a valid {str(node.tag).rpartition(':')[2]}"
            raise ConstructorError(problem=problem, problem_mark=node.start_mark) from None


def parse(text: str) -> object:
    """Plain data from YAML 1.2, where 1e-3 is a number. Tags cannot run code."""
    try:
        reader = YAML(typ="safe", pure=True)
        reader.Constructor = _Constructor
        if (root := reader.compose(text)) is None:
            return None
        _size(root, {})
        return reader.constructor.construct_document(root)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1}: " if mark else ""
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        if isinstance(error, DuplicateKeyError):
            duplicate = r"(?s)found duplicate key (.*?) with value.*"
            problem = re.sub(duplicate, r"the key \1 is repeated", problem)
        elif "'\\t'" in problem:
            problem = "YAML does not allow a tab here; indent with spaces"
        elif "another document" in problem:
            problem = "this '---' starts a second document, and a file can hold only one"
        else:
            problem = f"not valid YAML: {problem}"
        raise InputError(where + problem) from None
    except InputError:
        raise
    except Exception as error:  # ruamel raises many other types, such as for a bad version
        raise InputError(f"not valid YAML: {error!s:.200}") from None


def dump(data: object) -> str:
    """YAML with keys in their given order and innermost collections on one line."""
    writer, stream = YAML(typ="safe", pure=True), io.StringIO()
    writer.representer.sort_base_mapping_type_on_output = False
    writer.width = 100
    writer.dump(data, stream)
    return stream.getvalue()


def overridden(data: object, changes: Mapping[str, object]) -> object:
    """A copy of `data` with new values at keys such as "model.tau" or "initial.0.density"."""

    def changed(node: object, steps: list[str], value: object, key: str) -> object:
        if not steps:
            return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        step, rest = steps[0], steps[1:]
        if isinstance(node, list) and step.isdecimal() and int(step) < len(node):
            k = int(step)
            return [*node[:k], changed(node[k], rest, value, key), *node[k + 1 :]]
        if step == "0" and isinstance(node, dict):  # a list of one may be written without brackets
            return changed(node, rest, value, key)
        if isinstance(node, dict | None):
            return {**(node or {}), step: changed((node or {}).get(step), rest, value, key)}
        raise InputError(f"{key}: cannot be set, as the scenario has no entry {step!r} there")

    for key, value in changes.items():
        data = changed(data, re.findall(r"[^.\[\]]+", key), value, key)
    return data


def check(data: object, schema: type[Checked], newest: int) -> Checked:
    """Validate a whole file. Its version comes first, since a newer file may have new keys."""
    if data is None:
        raise InputError("the file is empty")
    if isinstance(data, dict):
        files.require_version(data.get("format_version", 1), newest)
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise InputError("; ".join(map(_explain, error.errors()[:3]))) from None


def _explain(error: "ErrorDetails") -> str:
    # Steps in angle brackets are the branches of a union, which the file does not show.
    steps = [step for step in error["loc"] if not str(step).startswith(("<", "["))]
    parts = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps]
    key = "".join(parts).lstrip(".")
    cause = error["msg"].removeprefix("Value error, ").replace("Input should be", "must be")
    if error["type"] == "missing":
        cause = "is missing"
    elif isinstance(error["input"], str | float | int) and error["type"] != "value_error":
        cause += f", got {error['input']!r:.60}"
    return f"{key}: {cause}" if key else cause
