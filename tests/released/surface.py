"""Everything that a program, a command line or a file may rely on, one fact a line.

python tests/released/surface.py      adds today's new facts to interface.txt, for a release
"""

import argparse
import dataclasses
import importlib
import inspect
import re
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import arzlib as arz
from arzlib import cli
from arzroad.scenario import inputs, schema
from arzroad.schemes import SCHEMES

ROOT = Path(__file__).resolve().parents[2]
PINNED = Path(__file__).with_name("interface.txt")
MODULES = [
    "arzlib",
    *(f"arzlib.{name}" for name in ("basis", "exact", "field", "plots", "stability", "imex")),
    "arzroad",
    *(f"arzroad.{name}" for name in ("exact", "field", "plots")),
]


def _arguments(name: str, function: Any) -> Iterator[str]:
    asked = inspect.signature(function).parameters.values()
    public = [each for each in asked if each.name != "self" and not each.name.startswith("_")]
    for place, each in enumerate(public):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"argument {name} {'*' if each.kind is each.VAR_POSITIONAL else '**'}"
            continue
        yield f"argument {name} {each.name}"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"position {name} {each.name} {place}"
        if each.default is each.empty:
            yield f"required {name} {each.name}"
        else:
            # A function's repr holds its address, which differs from run to run.
            shown = (
                each.default.__name__ if inspect.isfunction(each.default) else repr(each.default)
            )
            yield f"default {name} {each.name} {shown}"


def _members(name: str, kind: type) -> Iterator[str]:
    own = [base for base in kind.__mro__ if base.__module__.startswith(("arzlib", "arzroad"))]
    members = {member for base in own for member in vars(base)}
    if dataclasses.is_dataclass(kind):
        members |= {each.name for each in dataclasses.fields(kind)}
        yield from _arguments(name, kind)
    for member in sorted(each for each in members if not each.startswith("_")):
        yield f"member {name}.{member}"
        if inspect.isfunction(found := getattr(kind, member, None)) or inspect.ismethod(found):
            yield from _arguments(f"{name}.{member}", found)
    if issubclass(kind, Exception):
        yield from (f"subclass {name} {base.__name__}" for base in kind.__mro__[1:-2])


def names() -> Iterator[str]:
    modules = {path: importlib.import_module(path) for path in MODULES}
    public = {
        f"{path}.{name}": getattr(m, name) for path, m in modules.items() for name in m.__all__
    }
    public["arzlib.cli.main"] = cli.main
    seen = set()
    for name, value in public.items():
        yield f"import {name}"
        if not callable(value) or value in seen:
            continue
        seen.add(value)
        yield f"import {value.__module__}.{value.__name__}"
        yield from _members(name, value) if inspect.isclass(value) else _arguments(name, value)


def commands(parser: argparse.ArgumentParser, name: str = "arzlib") -> Iterator[str]:
    yield f"command {name}"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, sub in action.choices.items():
                yield from commands(sub, f"{name}:{word}")
            continue
        for flag in action.option_strings or [action.metavar]:
            yield f"flag {name} {flag}"
            yield from (f"choice {name} {flag} {choice}" for choice in action.choices or ())
            if action.required:
                yield f"required {name} {flag}"


def keys(annotation: Any, path: str) -> Iterator[str]:
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"choice {path} {word}" for word in typing.get_args(annotation))
    elif hasattr(annotation, "model_fields") and not typing.get_args(annotation):
        for key, spec in annotation.model_fields.items():
            yield f"key {path}.{key}"
            if spec.is_required():
                yield f"required {path} {key}"
            elif isinstance(spec.default, str | int | float) and key != "format_version":
                yield f"default {path} {key} {spec.default!r}"
            yield from keys(spec.annotation, f"{path}.{key}")
    else:
        for inner in typing.get_args(annotation):
            yield from keys(inner, path)


def words() -> Iterator[str]:
    """Choices that the schema leaves to later checks, and what the workflow offers."""
    study = re.search(r"STUDY_DEFAULTS = (.*)", (ROOT / "workflow/study.smk").read_text())[1]
    for place, known in (
        ("scenario.method.scheme", SCHEMES),
        ("scenario.model.hesitation_law", arz.model.HESITATION_LAWS),
        ("scenario.model.equilibrium_law", arz.model.EQUILIBRIUM_LAWS),
        ("scenario.random.distribution", [*inputs._FAMILIES, "samples"]),
        ("arzlib:example NAME", [path.stem for path in ROOT.glob("data/scenarios/*.yaml")]),
    ):
        yield from (f"choice {place} {word}" for word in sorted(known))
    yield from (f"key study.{key}" for key in re.findall(r'"(\w+)":', study))


def today() -> list[str]:
    files = [*keys(schema.ScenarioFile, "scenario"), *keys(schema.ModelFile, "model_file")]
    return list(dict.fromkeys([*names(), *commands(cli._parser()), *files, *words()]))


def facts(text: str) -> list[str]:
    return [line for line in text.splitlines() if line and not line.startswith("#")]


if __name__ == "__main__":
    known = set(facts(PINNED.read_text()))
    with PINNED.open("a") as stream:
        print(f"\n# {arz.__version__}", file=stream)
        print(*(fact for fact in today() if fact not in known), sep="\n", file=stream)
