"""From the rows of all files to one sound density and speed for each time and position."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from arzlib.errors import InputError

from ...io.arguments import argument
from ..detectors import CEILINGS
from . import faults
from .columns import redundant_among
from .header import MEASURES
from .notes import Notes
from .options import ReadOptions
from .rows import disagreement

QUANTITIES = ("density", "speed", "flow")
_ALL_LANES = ("", "all", "all lanes", "total", "sum")
_DEAD = "readings have no flow, as from a dead detector, and are dropped"
_LONGEST_STANDSTILL = 3600.0  # s, while traffic passes the neighbours


def merged(rows: pd.DataFrame, dated: bool, notes: Notes) -> pd.DataFrame:
    """A row for each detector and time, in that order. Rows may repeat, but not contradict."""
    if "lane" in rows:
        total = rows["lane"].isin(_ALL_LANES)
        total &= rows["position"].isin(rows["position"][~total])
        if total.any():
            notes.add(f"{total.sum():,} rows are totals of the lanes, and are not added to them")
            rows = rows[~total]
    keys = [key for key in ("position", "lane", "time") if key in rows]
    quantities = [name for name in QUANTITIES if name in rows]
    shared = rows[rows.duplicated(keys, keep=False)]
    if shared.empty:  # the usual case, in which sorting is far quicker than grouping
        return rows[[*keys, *quantities, "counted"]].sort_values(keys, ignore_index=True)
    values = shared.melt([*keys, "file", "line"], quantities, "quantity").dropna()
    same = [*keys, "quantity"]
    repeated = values.duplicated([*same, "value"])
    if repeats := len(values[repeated].drop_duplicates(["file", "line"])):
        notes.add(f"{repeats:,} repeated rows are dropped")
    distinct = values[~repeated]
    clashes = distinct[distinct.duplicated(same, keep=False)].sort_values(same, kind="stable")
    if len(clashes):
        raise _contradiction(clashes.head(2), rows["file"].nunique() > 1, dated)
    groups = rows.groupby(keys)
    return groups[quantities].first().assign(counted=groups["counted"].any()).reset_index()


def _contradiction(two: pd.DataFrame, several: bool, dated: bool) -> InputError:
    lines = [
        f"line {row.line}" + (f" of {row.file}" if several else "") for row in two.itertuples()
    ]
    advice = (
        "Name the column of the lanes, the positions or the dates, as in "
        f"{argument('columns', {'lane': 'NAME'})}, or choose rows with {argument('where')}; "
        "where clocks go back, give times with their zone"
    )
    if two["file"].nunique() > 1 and not dated:
        advice = (
            "If the files are of different days they need dates: give one for each file, in their "
            f"order, as in {argument('days', ['2024-05-13', '2024-05-14'])}, or add a column date"
        )
    return InputError(
        f"{lines[0]} and {lines[1]} give different values of {two['quantity'].iloc[0]} for one "
        f"time and position. {advice}"
    )


def sound_readings(wide: pd.DataFrame, options: ReadOptions, notes: Notes) -> pd.DataFrame:
    """Density and speed of all lanes together. Each reading is dropped for one cause at most."""
    measured = _two_of_three(wide, options.columns, notes)
    whole = measured.count(axis=1) >= 2
    incomplete = (~whole & ~wide["counted"]).to_numpy()
    notes.drop(incomplete, "readings have only one quantity, and are dropped")
    density, speed, flow = (measured.get(name, np.nan) for name in QUANTITIES)
    filled = measured.reindex(columns=QUANTITIES).fillna(
        {"density": flow / speed, "speed": flow / density, "flow": density * speed}
    )
    readings = wide.assign(**filled)[whole]
    if len(readings) and not options.keep_suspect:
        readings = _without_stuck(readings, measured[whole], notes)
    if "lane" in wide:
        if not options.keep_suspect:
            readings = _without_dead_lanes(readings, notes)
        readings = _summed(readings, wide.groupby("position")["lane"].nunique(), notes)
    readings = _without_outages(readings, options.keep_suspect, notes)
    if readings.empty:
        cause = "has no time and position with two usable quantities"
        raise InputError("; ".join([cause, *notes.lines]))
    return readings


def _two_of_three(wide: pd.DataFrame, named: Collection[str], notes: Notes) -> pd.DataFrame:
    """Files of one quantity each may give all three."""
    measured = wide[[name for name in QUANTITIES if name in wide]].copy()
    named_quantities = [MEASURES[role] for role in named if role in MEASURES]
    redundant = redundant_among(list(measured), named_quantities)
    if redundant and (three := measured.count(axis=1) == 3).any():
        if found := disagreement(measured):
            advice = "Leave out the file that is wrong"
            notes.add(f"{found}; {redundant} is not used. {advice}", alarm=True)
        measured.loc[three, redundant] = np.nan
    return measured


def _without_stuck(readings: pd.DataFrame, measured: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    detector = readings.groupby([key for key in ("position", "lane") if key in readings]).ngroup()
    stuck = faults.stuck(
        detector=detector.to_numpy(),
        time=readings["time"].to_numpy(),
        measured={name: measured[name].to_numpy() for name in measured},
        flow=readings["flow"].to_numpy(),
        speed=readings["speed"].to_numpy(),
    )
    where = notes.extent(readings[stuck])
    notes.drop(stuck, f"readings never change, as from a stuck detector, and are dropped: {where}")
    return readings[~stuck]


def _without_dead_lanes(readings: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    lane = readings.groupby(["position", "lane"]).ngroup().to_numpy()
    time, flow, speed = (readings[name].to_numpy() for name in ("time", "flow", "speed"))
    beside = readings.groupby(["position", "time"])["flow"].transform("max").to_numpy()
    # A closed lane is silent too, but gives no speed.
    outage = faults.outage_duration(lane, time, flow, alone=True)
    dead = (outage > 0) & (speed > 0) & (beside > 0)
    notes.drop(dead, f"{_DEAD}: one lane {notes.extent(readings[dead])}")
    return readings[~dead]


def _summed(readings: pd.DataFrame, lanes: pd.Series, notes: Notes) -> pd.DataFrame:
    """Flows and densities add up, so speed is the mean over the vehicles on the road."""
    # A lane with no vehicle adds nothing, whatever it gives as its speed.
    groups = readings.fillna({"density": 0.0}).groupby(["position", "time"])
    road = groups[["density", "flow"]].sum()
    road["speed"] = (road["flow"] / road["density"]).fillna(groups["speed"].max())
    road = road.assign(lanes=groups.size()).reset_index()
    partial = (road["lanes"] < road["position"].map(lanes)).to_numpy()
    if len(road) and lanes.max() > 1:
        span = " to ".join(map(str, sorted({lanes.min(), lanes.max()})))
        notes.add(f"the rows of {span} lanes are summed")
    if partial.any():
        others = road["lanes"][partial].to_numpy()
        where = notes.extent(road[partial])
        notes.drop(others, f"readings of lanes are dropped, as another lane has none: {where}")
    return road[~partial]


def _without_outages(readings: pd.DataFrame, keep_suspect: bool, notes: Notes) -> pd.DataFrame:
    position, time, density, speed, flow = (
        readings[name].to_numpy() for name in ("position", "time", *QUANTITIES)
    )
    outage = np.zeros(flow.size) if keep_suspect else faults.outage_duration(position, time, flow)
    dead = ((outage > 0) & (speed > 0)) | (outage > _LONGEST_STANDSTILL)
    notes.drop(dead, f"{_DEAD}: {notes.extent(readings[dead])}")
    # An empty road has no speed, and a count at a standstill tells no density.
    known = np.isfinite(density + speed) & ((density > 0) | (speed > 0))
    zeros = ~known & ~dead
    odd = bool((zeros & ((outage > 0) | (flow > faults.BUSY))).any())
    notes.drop(zeros, "readings are dropped, as zeros leave density or speed unknown", alarm=odd)
    beyond = known & ~dead & ((density > CEILINGS["density"]) | (speed > CEILINGS["speed"]))
    notes.drop(beyond, "readings imply a density or speed beyond any road, and are dropped")
    return readings[known & ~dead & ~beyond]
