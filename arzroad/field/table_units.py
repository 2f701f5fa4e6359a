"""The units of a table, in which reports and pictures speak."""

from collections.abc import Mapping, Sequence

import numpy as np

from arzlib.errors import InputError, choices

from ..io.units import CUSTOMARY

_MILE, _FOOT = 1609.344, 0.3048
# For each role of a column, the SI value of a 1 in each unit
UNITS = {
    "speed": {"km/h": 1 / 3.6, "mph": _MILE / 3600, "m/s": 1.0, "ft/s": _FOOT},
    "density": {"veh/km": 1e-3, "veh/mi": 1 / _MILE, "veh/m": 1.0, "veh/ft": 1 / _FOOT},
    "position": {"m": 1.0, "km": 1e3, "mi": _MILE, "ft": _FOOT},
}
_ROLES = {name: role for role, names in UNITS.items() for name in names}


def units_named(si_factors: Mapping[str, float]) -> tuple[str, ...]:
    """The names of the units that have these SI values, by role."""
    return tuple(
        name
        for name, role in _ROLES.items()
        if np.isclose(si_factors.get(role, 0), UNITS[role][name], rtol=1e-4)
    )


class TableUnits(dict[str, tuple[float, str]]):
    """For each kind of quantity, the factor from SI and the unit. Miles an hour imply miles."""

    def __init__(self, names: Sequence[str]) -> None:
        if isinstance(names, str | Mapping):
            raise InputError(f"table_units: expected names such as ('mph', 'mi'), got {names!r}")
        super().__init__(CUSTOMARY, position=CUSTOMARY["length"])
        for name in ["veh/mi", *names] if "mph" in names else names:
            if name not in _ROLES:
                raise InputError(f"table_units: unknown unit {name!r}; {choices(name, _ROLES)}")
            self[_ROLES[name]] = 1 / UNITS[_ROLES[name]][name], name

    def show(self, value: float, kind: str | None, digits: int = 3) -> str:
        factor, unit = self[kind] if kind else (1.0, "")
        return f"{float(f'{factor * value:.{digits}g}'):.10g} {unit}".strip()
