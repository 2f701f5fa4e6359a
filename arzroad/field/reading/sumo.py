"""The XML of the simulator SUMO as tables: what induction loops measured, and where they lie."""

import numpy as np
import pandas as pd

from arzlib.errors import InputError
from arzlib.inputs.units import to_number

from ...io.markup import elements
from ...io.tables import Cells, Columns, Sheet

EDGE = "SUMO edge"
_READINGS = ("time [s]", "station", "lane", "flow [veh/h]", "speed [m/s]", "occupancy [%]")
_LOOPS = ("id", "lane", EDGE, "position [m]")
_ABREAST = 5.0  # m; loops that were placed by hand are not quite side by side


def read_sumo(text: str) -> Sheet:
    found = elements(text, ("interval", "inductionLoop", "e1Detector"))
    if rows := {line: _reading(own) for line, own in found.items() if "nVehContrib" in own}:
        return Sheet(iter([(0, _READINGS), *rows.items()]), comma_separated=True)
    if loops := {line: own for line, own in found.items() if "lane" in own}:
        return Sheet(iter([(0, _LOOPS), *_loops(loops).items()]), comma_separated=True)
    raise InputError("is XML, but has neither the output nor the list of SUMO's induction loops")


def _reading(interval: dict[str, str]) -> Cells:
    loop, flow, occupancy = (interval.get(key, "") for key in ("id", "flow", "occupancy"))
    # Flow over the harmonic mean is the density. With no vehicle, the speeds are -1.
    speed = interval.get("harmonicMeanSpeed") or interval.get("speed", "")
    if interval["nVehContrib"] == "0":
        # If a vehicle stood on the loop, the lane was not empty, and its density is unknown.
        speed, flow = "", "" if (to_number(occupancy) or 0) > 50 else flow
    return interval.get("begin", ""), loop, loop, flow, speed, occupancy


def _loops(loops: dict[int, dict[str, str]]) -> dict[int, Cells]:
    """Loops side by side get one position, and so become the lanes of a station."""
    frame = pd.DataFrame.from_dict(loops, "index").reindex(columns=["id", "lane", "pos"]).fillna("")
    frame["edge"] = [lane.rpartition("_")[0] for lane in frame["lane"]]
    frame["at"] = pd.to_numeric(frame["pos"], errors="coerce")
    frame = frame.sort_values(["edge", "at"])
    station = (~(frame.groupby("edge")["at"].diff() <= _ABREAST)).cumsum()
    frame["pos"] = frame["at"].groupby(station).transform("mean").map("{:.4f}".format)
    return frame[["id", "lane", "edge", "pos"]].sort_index().apply(tuple, axis=1).to_dict()


def check_loops(table: Columns, position: np.ndarray) -> None:
    """SUMO measures a loop's position along its edge, and only the network has their lengths."""
    loops = pd.DataFrame(list(table.rows.values()), columns=list(_LOOPS))
    advice = "give a table with the columns station and position along the road"
    causes = {
        f"lies on another edge than {loops['id'][0]}; {advice}": loops[EDGE] != loops[EDGE][0],
        f"is placed from the end of its lane; {advice}": position < 0,
        "lies where another does on its lane; choose one": loops.duplicated(list(_LOOPS[1:])),
    }
    for cause, bad in causes.items():
        if bad.any():
            row = int(bad.argmax())
            raise table.error_at(row, loops["id"][row], cause)
