"""One file's rows in SI, with notes on those that cannot be used."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from arzlib.errors import InputError
from arzlib.inputs.units import to_si

from ...io.arguments import argument
from ...io.tables import below, with_units
from .columns import RawTable
from .days import with_days
from .header import MEASURES, ReadOptions, find_header, no_header, require_known, unit_or_none
from .notes import Notes
from .sheets import read_sheets
from .timing import read_times

_SAMPLE = 2000  # rows, to check a column that is not used


def open_table(
    path: Path, options: ReadOptions, sheet: str | None, encoding: str | None
) -> RawTable:
    read = read_sheets(path, encoding)
    sheets = {name: dict(each.rows) for name, each in read.items()}
    if sheet is not None and "" not in sheets:
        require_known("sheet", [sheet], sheets)
        sheets = {sheet: sheets[sheet]}
    tops = {
        name: top
        for name, rows in sheets.items()
        if (top := find_header(rows, options)) is not None
    }
    if not tops:
        raise no_header(max(sheets.values(), key=len, default={}))
    if len(tops) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, tops))} all fit; choose one with {argument('sheet')}"
        )
    ((name, top),) = tops.items()
    rows = below(sheets[name], top)
    labels = with_units(sheets[name][top], rows, unit_or_none)
    return RawTable(top, labels, rows, read[name].comma_separated, options)


def read_rows(table: RawTable, notes: Notes) -> tuple[pd.DataFrame, str]:
    """The rows, and the form of their times. `counted` marks those that a note has counted."""
    roles, frame = table.index, pd.DataFrame({"line": np.fromiter(table.rows, int)})
    times = read_times(table, notes)
    frame["position"] = table.axis("position").round(6) if "position" in roles else 0.0
    if "lane" in roles:
        frame["lane"] = pd.Series(table.cells["lane"]).str.lower()
    detector = frame.groupby([key for key in ("position", "lane") if key in frame]).ngroup()
    times = with_days(table, times, detector.to_numpy(), notes)
    frame["time"] = (times.seconds - times.zone).round(6)
    coded = {}
    for role in [role for role in MEASURES if role in roles]:
        frame[MEASURES[role]], coded[role] = table.measure(role)
    _drop_unread(table, frame, coded, notes)
    if "occupancy" in roles:
        _check_occupancy(table, notes)
    if table.redundant:
        _check_redundant(table, table.redundant, notes)
    return frame, times.form


def _drop_unread(
    table: RawTable, frame: pd.DataFrame, coded: dict[str, np.ndarray], notes: Notes
) -> None:
    quantities = [MEASURES[role] for role in coded]
    if "speed" in quantities:
        # Where no vehicle passed there is no speed to miss.
        vacant = (frame[quantities] == 0).any(axis=1) & frame["speed"].isna()
        frame.loc[vacant, "speed"] = 0.0
    observed = np.ones(len(frame))
    if "observed" in table.index:
        observed = table.with_gaps("observed", to_si("%"))
    imputed, rows = observed == 0, f"of {len(frame):,} rows"
    frame.loc[imputed, quantities] = np.nan
    frame["counted"] = lacking = frame[quantities].isna().any(axis=1).to_numpy()
    notes.drop(imputed, f"{rows} were imputed, and are dropped")
    left = lacking & ~imputed
    for role, cells in coded.items():
        if (which := cells & left).any():
            spelt = pd.unique(np.array(table.cells[role], dtype=object)[which])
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
    sample, found = table.subsampled(_SAMPLE, with_redundant=True), None
    unused = f"the column {table.label(redundant)!r} is not used"
    with suppress(InputError):  # a column that is not used need not be readable
        values = {MEASURES[role]: sample.measure(role)[0] for role in sample.measures}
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
