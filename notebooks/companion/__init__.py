"""What the chapters share: saving their output, recording claims, sliders and a few drawings."""

from pathlib import Path

import arzlib as arz

from .record import Record, below, orders, table, verdict
from .sliders import slider

__all__ = ["DATA", "Record", "below", "orders", "scenario", "slider", "table", "verdict"]

DATA = Path(__file__).resolve().parents[2] / "data"


def scenario(name: str, **changes: object) -> arz.Scenario:
    """One of the files in data/scenarios, with some of its model's parameters changed."""
    changes = {f"model.{key}": value for key, value in changes.items()}
    return arz.load_scenario(DATA / "scenarios" / f"{name}.yaml", changes=changes)


arz.plots.use_style()
