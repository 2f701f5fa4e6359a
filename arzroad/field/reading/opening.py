"""From a file to the rows under its header that the user has chosen."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from arzlib.errors import InputError, choices

from ...io.arguments import argument
from ...io.tables import HEADER_WITHIN, MAX_TABLE_BYTES, Cells, Sheet, below, with_units
from .choosing import Choice
from .columns import NO_READING, RawTable
from .header import ReadOptions, find_header, no_header, numbered, roles_in, unit_or_none
from .options import require_known
from .sheets import read_sheets
from .stations import Stations

MAX_EXPORT_BYTES = 512 * 2**20  # of a file from which rows are chosen


def open_stations(path: Path, options: ReadOptions, choice: Choice) -> Stations:
    line, labels, sheet = _under_header(path, options, MAX_TABLE_BYTES)
    roles = roles_in(labels, options)
    station, position = roles["station"][0], roles["position"][0]
    placed = {
        k: cells
        for k, cells in sheet.rows
        if _at(cells, station) and _at(cells, position).lower() not in NO_READING
    }
    places = {key: k for key, k in choice.places(labels, options).items() if not key.isdecimal()}
    if not (rows := dict(choice.rows(placed.items(), places))):
        choice.require_met(places)
    table = RawTable(line, labels, rows, sheet.comma_separated, options, places)
    return Stations(path, table, {cells[station] for cells in placed.values()}, choice)


def open_table(
    path: Path, options: ReadOptions, choice: Choice, stations: Stations | None
) -> RawTable | None:
    """None if no row of this file is chosen."""
    narrowed = bool(choice.where or stations)
    limit = MAX_EXPORT_BYTES if narrowed else MAX_TABLE_BYTES
    line, labels, sheet = _under_header(path, options, limit)
    places, listing = choice.places(labels, options), stations.table if stations else None
    for key in choice.where.keys() - places.keys() - set(listing.chosen_by if listing else ()):
        hint = choices(key, [*labels, *(listing.labels if listing else ())])
        raise InputError(f"{argument('where')}: no column is named {key!r}; {hint}")
    rows = choice.rows(sheet.rows, places)
    if stations:
        if not (named := roles_in(labels, options).get("station")):
            example = argument("columns", {"station": "NAME"})
            raise InputError(f"has no column of the stations; name it as in {example}")
        rows = (row for row in rows if stations.wants(_at(row[1], named[0])))
    kept = dict(_within_limit(rows) if narrowed else rows)
    if narrowed and not kept:
        return None
    if labels == numbered(len(labels)):  # with no header, any row may be the widest
        labels = numbered(max([len(labels), *map(len, kept.values())]))
    listed = stations.chosen if stations else None
    return RawTable(line, labels, kept, sheet.comma_separated, options, places, listed)


def _at(cells: Cells, place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _within_limit(rows: Iterable[tuple[int, Cells]]) -> Iterator[tuple[int, Cells]]:
    size = 0
    for line, cells in rows:
        if (size := size + len(cells) + sum(map(len, cells))) > MAX_TABLE_BYTES:
            limit = MAX_TABLE_BYTES / 2**20
            raise InputError(f"the chosen rows pass the limit of {limit:g} MiB; choose fewer")
        yield line, cells


def _under_header(path: Path, options: ReadOptions, limit: int) -> tuple[int, Cells, Sheet]:
    """The header's line and labels, and the rows below it, of the one sheet that fits."""
    sheets = read_sheets(path, options.encoding, limit)
    if options.sheet is not None and "" not in sheets and not options.of_stations:
        require_known("sheet", [options.sheet], sheets)
        sheets = {options.sheet: sheets[options.sheet]}
    tops = {name: dict(islice(each.rows, HEADER_WITHIN + 1)) for name, each in sheets.items()}
    found = {name: at for name, top in tops.items() if (at := find_header(top, options))}
    if not found:
        raise no_header(max(tops.values(), key=len, default={}), options)
    if len(found) > 1 and options.sheet not in found:
        names = ", ".join(map(repr, found))
        raise InputError(f"the sheets {names} all fit; choose one with {argument('sheet')}")
    name = options.sheet if options.sheet in found else next(iter(found))
    (line, is_header), top, sheet = found[name], tops[name], sheets[name]
    if is_header:
        header, body = top[line], below(top, line)
        labels = with_units(header, body, unit_or_none)
        if not body and len(top) <= HEADER_WITHIN:
            raise InputError("has a header but no rows")
    else:
        body = {k: cells for k, cells in top.items() if k >= line}
        header, labels = (), numbered(max(map(len, body.values())))
    rest = (row for row in sheet.rows if row[1] != header)
    return line, labels, sheet._replace(rows=chain(body.items(), rest))
