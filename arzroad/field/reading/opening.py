"""From a file to the rows under its header that the user has chosen."""

from pathlib import Path

from arzlib.errors import InputError, choices, located

from ...io.arguments import argument
from ...io.tables import MAX_TABLE_BYTES, Cells, Rows, Sheet, as_frame
from .choosing import Choice
from .columns import NO_READING, RawTable, columns_to_read
from .header import find_header, fits, no_header, numbered, roles_in, unit_or_none
from .options import ReadOptions, require_known
from .sheets import read_sheets
from .stations import Stations

MAX_EXPORT_BYTES = 512 * 2**20  # of a file from which rows are chosen


def open_stations(path: Path, options: ReadOptions, choice: Choice) -> Stations:
    sheet, _, labels, rows = _under_header(path, options, MAX_TABLE_BYTES)
    roles = roles_in(labels, options)
    station, position = roles["station"][0], roles["position"][0]
    placed = [
        (line, cells)
        for line, cells in rows
        if len(cells) > max(station, position)
        if cells[station] and cells[position].lower() not in NO_READING
    ]
    places = {key: k for key, k in choice.places(labels, roles).items() if not key.isdecimal()}
    if (cells := as_frame(choice.rows(placed, places), len(labels))).empty:
        choice.require_met(places)
        raise InputError("has no station with a position")
    used = {role: ks[0] for role, ks in roles.items() if role in ("position", "lane", "lanes")}
    table = RawTable(labels, cells, used, sheet.comma_separated, options, roles, places)
    return Stations(path, table, [cells[station] for _, cells in placed], choice)


def open_table(
    path: Path, options: ReadOptions, choice: Choice, stations: Stations | None
) -> RawTable:
    narrowed = bool(choice.where or stations)
    limit = MAX_EXPORT_BYTES if narrowed else MAX_TABLE_BYTES
    sheet, line, labels, rows = _under_header(path, options, limit)
    roles = roles_in(labels, options)
    with located(f"line {line}: "):
        used, redundant = columns_to_read(labels, roles, options)
    places, listing = choice.places(labels, roles), stations.table if stations else None
    for key in choice.where.keys() - places.keys() - set(listing.chosen_by if listing else ()):
        hint = choices(key, [*labels, *(listing.labels if listing else ())])
        raise InputError(f"{argument('where')}: no column is named {key!r}; {hint}")
    rows = choice.rows(rows, places)
    if stations:
        if "station" not in roles:
            example = argument("columns", {"station": "NAME"})
            raise InputError(f"has no column of the stations; name it as in {example}")
        used.pop("position", None)  # those of the list hold
        rows = stations.wanted.among(rows, roles["station"][0])
    cells = as_frame(_within_limit(rows) if narrowed else rows, len(labels))
    listed = stations.chosen if stations else None
    return RawTable(
        labels, cells, used, sheet.comma_separated, options, roles, places, redundant, listed
    )


def _within_limit(rows: Rows) -> Rows:
    size = 0
    for line, cells in rows:
        if (size := size + len(cells) + sum(map(len, cells))) > MAX_TABLE_BYTES:
            limit = MAX_TABLE_BYTES / 2**20
            raise InputError(f"the chosen rows pass the limit of {limit:g} MiB; choose fewer")
        yield line, cells


def _under_header(path: Path, options: ReadOptions, limit: int) -> tuple[Sheet, int, Cells, Rows]:
    """The one sheet that fits, its header's line and labels, and the rows below."""
    sheets = read_sheets(path, options.encoding, limit)
    if options.sheet is not None and "" not in sheets and not options.of_stations:
        require_known("sheet", [options.sheet], sheets)
        sheets = {options.sheet: sheets[options.sheet]}
    found = {name: at for name, each in sheets.items() if (at := find_header(each.top, options))}
    if not found:
        raise no_header(max((each.top for each in sheets.values()), key=len, default={}), options)
    if len(found) > 1 and options.sheet not in found:
        names = ", ".join(map(repr, found))
        raise InputError(f"the sheets {names} all fit; choose one with {argument('sheet')}")
    name = options.sheet if options.sheet in found else next(iter(found))
    sheet, (line, is_header) = sheets[name], found[name]
    if not is_header:
        width = max(map(len, sheet.top.values()))
        return (
            sheet,
            line,
            numbered(width),
            ((k, row[:width]) for k, row in sheet.rows if k >= line),
        )
    labels, rows = sheet.below(line, unit_or_none)
    if not fits(labels, options):  # spoilt by the line of units
        raise no_header({line: labels}, options)
    return sheet, line, labels, rows
