"""One file's rows in SI, with notes on those that cannot be used."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from arzlib.errors import InputError
from arzlib.inputs.units import to_si

from ...io.arguments import argument
from .choosing import Choice
from .columns import RawTable
from .days import with_days
from .header import MEASURES, plain_name
from .notes import Notes
from .timing import read_times

_SAMPLE = 2000  # rows, to check a column that is not used


def read_rows(table: RawTable, choice: Choice, notes: Notes) -> tuple[pd.DataFrame, str] | None:
    """The chosen rows, if any, and the form of their times.

    `counted` marks those that a note has counted.
    """
    if table.cells.empty:
        return None
    times, frame = read_times(table, notes), _places(table, choice)
    if not (chosen := choice.in_stretch(frame["position"].to_numpy())).any():
        return None
    rows = frame.filter(["position", "lane"]).assign(time=times.seconds)
    choice.road.require(table.only(chosen).unread, rows[chosen])
    dated = times.form.startswith("dates")
    if choice.days and not dated and table.options.day is None:
        needed = f"one for each file, not {len(choice.days)}"
        raise InputError(f"has no dates, so {argument('days')} needs {needed}")
    detector = frame.groupby([key for key in ("position", "lane") if key in frame]).ngroup()
    times = with_days(table, times, detector.to_numpy(), notes)
    frame["time"] = np.round(times.seconds - times.zone, 6)
    if not (chosen := chosen & choice.in_time(times.seconds, by_day=dated)).any():
        return None
    table, frame = table.only(chosen), frame[chosen].rename_axis("line")
    unread = table.other_columns({*table.used.values(), *table.chosen_by.values()})
    choice.road.place(unread, "readings", **frame.filter(["position", "lane"]))
    frame = frame.reset_index()
    coded = {}
    for role in [role for role in MEASURES if role in table.used]:
        frame[MEASURES[role]], coded[role] = table.measure(role)
    _drop_unread(table, frame, coded, notes)
    if "occupancy" in table.used:
        _check_occupancy(table, notes)
    if table.redundant:
        _check_redundant(table, table.redundant, notes)
    return frame, times.form


def _places(table: RawTable, choice: Choice) -> pd.DataFrame:
    """The position of each row, and its lane and station where they count."""
    frame = pd.DataFrame({"position": 0.0}, table.cells.index)
    if table.listed is not None:
        frame["position"], frame["station"] = table.from_list("position"), table.stations
    elif "position" in table.used:
        frame["position"] = table.axis("position").round(6)
    elif choice.stretch:
        raise InputError(f"has no positions, so no {argument('stretch')} can be chosen")
    elif "station" in table.offered and table.label("station") in table.unread:
        _require_one_site(table.only(table.stations != ""))
    if table.by_lane:
        frame["lane"] = table["lane"] if "lane" in table.used else table.from_list("lane")
        frame["lane"] = frame["lane"].str.lower()
    return frame


def _require_one_site(table: RawTable) -> None:
    """Each lane of a site may have a detector of its own name."""
    names = table.stations
    lanes = table["lane"].map(plain_name) if "lane" in table.used else names
    expected = names.groupby(lanes.where(lanes != names, "")).transform("first")
    if (other := names != expected).any():
        raise table.error_at(
            other,
            "station",
            f"there are several stations, but no positions. Name their column with "
            f"{argument('columns')}, give a list of them with {argument('positions')}, or choose "
            f"one as in {argument('where', {'station': 'NAME'})}",
        )


def _drop_unread(
    table: RawTable, frame: pd.DataFrame, coded: dict[str, np.ndarray], notes: Notes
) -> None:
    quantities = [MEASURES[role] for role in coded]
    if "speed" in quantities:
        # Where no vehicle passed there is no speed to miss.
        vacant = (frame[quantities] == 0).any(axis=1) & frame["speed"].isna()
        frame.loc[vacant, "speed"] = 0.0
    observed = np.ones(len(frame))
    if "observed" in table.used:
        observed = table.with_gaps("observed", to_si("%"))
    imputed, rows = observed == 0, f"of {len(frame):,} rows"
    frame.loc[imputed, quantities] = np.nan
    frame["counted"] = lacking = frame[quantities].isna().any(axis=1).to_numpy()
    notes.drop(imputed, f"{rows} were imputed, and are dropped")
    left = lacking & ~imputed
    for role, cells in coded.items():
        if (which := cells & left).any():
            spelt = table[role][which].unique()
            shown = " or ".join(spelt[:3]) + (" or the like" if spelt.size > 3 else "")
            line = frame["line"][which].iloc[0]
            what = (
                f"{rows} give the {role} as {shown}, far from all others, and are dropped (the "
                f"first on line {line}); declare a code with {argument('missing', spelt[0])}"
            )
            notes.drop(which, what)
            left &= ~which
    notes.drop(left, f"{rows} lack a reading, and are dropped")
    if partly := np.count_nonzero(~lacking & (observed < np.fmax.reduce(observed))):
        notes.add(f"{partly:,} {rows} were partly imputed, and are kept")


def _check_occupancy(table: RawTable, notes: Notes) -> None:
    """Cells that a spreadsheet shows as percentages become shares if they lose their format."""
    unit = table.unit("occupancy")
    plain = table.with_gaps("occupancy", unit)[~table.percent_cells("occupancy")]
    plain = plain[(plain > 0) & (plain * unit < 0.99)]  # without the codes
    if unit < 1 and plain.size and plain.max() <= 1:
        notes.add(
            f"{table.label('occupancy')!r} is read in %, but its plain numbers never pass "
            "1; if they are shares, their unit is 1",
            alarm=True,
        )


def _check_redundant(table: RawTable, redundant: str, notes: Notes) -> None:
    """Compare the column that is not used with the two that are."""
    used, found = table.used | {redundant: table.offered[redundant][0]}, None
    sample = replace(table, cells=table.cells.iloc[:: 1 + len(table.cells) // _SAMPLE], used=used)
    unused = f"the column {table.label(redundant)!r} is not used"
    with suppress(InputError):  # a column that is not used need not be readable
        values = {MEASURES[role]: sample.measure(role)[0] for role in used if role in MEASURES}
        found = disagreement(pd.DataFrame(values))
    if found:
        advice = f"Name the two to trust with {argument('columns')}"
        notes.add(f"{found}; {unused}. {advice}", alarm=True)
    elif redundant == "occupancy" or redundant in table.options.columns:
        notes.add(f"{unused}, as two quantities are enough")


def disagreement(three: pd.DataFrame) -> str | None:
    """What is amiss if flow is not density times speed. Ways of averaging differ by less."""
    moving = three[(three[["flow", "density", "speed"]] > 1e-9).all(axis=1)]
    ratio = (moving["flow"] / moving["density"] / moving["speed"]).median() if len(moving) else 1
    if 0.75 < ratio < 1 / 0.75:
        return None
    return (
        f"flow is {ratio:.2g} times density times speed, as if one were for a single lane or had "
        "another unit"
    )
