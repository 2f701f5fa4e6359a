"""What the induction loops of the simulator SUMO measured, as a table."""

from xml.parsers import expat

from arzlib.errors import InputError
from arzlib.inputs.units import to_number

from ...io.tables import Cells, Sheet

_HEADER = ("time [s]", "station", "lane", "flow [veh/h]", "speed [m/s]", "occupancy [%]")


def read_sumo(text: str) -> Sheet:
    """Each interval is a row, with the number of its line or else the next free one."""
    if "<!DOCTYPE" in text:  # its entities may grow without bound, or name other files
        raise InputError("is XML with a DOCTYPE, which is not read")
    parser, rows = expat.ParserCreate(), dict[int, Cells]({0: _HEADER})

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "interval" and "nVehContrib" in attributes:
            rows[max(parser.CurrentLineNumber, next(reversed(rows)) + 1)] = _reading(attributes)

    parser.StartElementHandler = start
    try:
        parser.Parse(text.lstrip(" \t"), True)
    except expat.ExpatError as error:
        raise InputError(f"is XML that is damaged or cut short: {error}") from None
    if len(rows) == 1:
        raise InputError(
            "is XML, but not the output of SUMO's induction loops. Their positions go into a "
            "table with the columns station and position"
        )
    return Sheet(rows.items(), comma_separated=True)


def _reading(interval: dict[str, str]) -> Cells:
    loop, flow, occupancy = (interval.get(key, "") for key in ("id", "flow", "occupancy"))
    # Flow over the harmonic mean is the density. With no vehicle, the speeds are -1.
    speed = interval.get("harmonicMeanSpeed") or interval.get("speed", "")
    if interval["nVehContrib"] == "0":
        # If a vehicle stood on the loop, the lane was not empty, and its density is unknown.
        speed, flow = "", "" if (to_number(occupancy) or 0) > 50 else flow
    return interval.get("begin", ""), loop, loop, flow, speed, occupancy
