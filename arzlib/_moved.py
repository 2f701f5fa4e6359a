"""Modules that defined a public name in an earlier release still import under their old names."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "arzlib.distributions": "arzlib.inputs.distributions",
    "arzlib.shards": "arzlib.solver.shards",
    "arzlib.statistics": "arzlib.solution.random_field",
    "arzlib.units": "arzlib.inputs.units",
    "arzlib.values": "arzlib.inputs.values",
}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


sys.meta_path.append(_Forwarder())
