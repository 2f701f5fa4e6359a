"""Delimited text files as people and spreadsheets save them: their cells, header and numbers."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError, choices, located
from ..inputs import units

MAX_TABLE_BYTES = 64 * 2**20
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_COMMA = re.compile(r"[-+]?\d*,\d+(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
# A spreadsheet's error values start with # too, and their rows must not vanish.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_rows(text: str) -> list[Row]:
    """The rows that are neither empty nor comments, with the separator found from the text."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    lines = [
        "" if _COMMENT.match(line) else line
        for line in text[declared.end() - 1 if declared else 0 :].split("\n")
    ]
    separator = declared[1] if declared else _separator(lines)
    if separator is None:
        # A space before a bracket belongs to a header such as "speed [km/h]".
        split = [re.split(r"\s+(?![\[(\s])", line.strip()) for line in lines]
        rows = [Row(number, cells) for number, cells in enumerate(split, 1)]
    else:
        reader = csv.reader(
            io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True
        )
        try:
            rows = [Row(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
    rows = [Row(line, [cell.strip() for cell in cells]) for line, cells in rows]
    return [row for row in rows if any(row.cells)]


def _separator(lines: list[str]) -> str | None:
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[:200] if line.strip()]
    # The comma comes last, because the other separators go with decimal commas.
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in sample) > len(sample):
            return separator
    return None


def name_and_unit(label: str) -> tuple[str, str | None]:
    """A header such as "Speed [km/h]" or "speed (km/h)" gives ("speed", "km/h")."""
    match = re.fullmatch(r"(.*?)\s*[\[(]\s*([^\[\]()]+?)\s*[\])]", label)
    name, unit = match.groups() if match else (label, None)
    return " ".join(name.lower().split()), unit


def decimal_mark(cells: Iterable[str]) -> str:
    """ "." or ",", from all the numbers of a table. Where they leave it open, it is refused."""
    cells = list(cells)
    commas = [cell for cell in cells if _COMMA.fullmatch(cell)]
    if not commas:
        return "."
    if point := next((cell for cell in cells if "." in cell and _PLAIN.fullmatch(cell)), None):
        raise InputError(
            f"has numbers with a comma ({commas[0]}) and with a point ({point}); "
            "save it with one decimal mark and no thousands separators"
        )
    if all(_MAYBE_THOUSANDS.fullmatch(cell) for cell in commas):
        raise InputError(
            f"in {commas[0]} the comma could mark decimals or thousands; "
            "save it with decimal points and no thousands separators"
        )
    return ","


def to_number(cell: str, mark: str) -> float | None:
    """The finite number in a cell, or None if it holds anything else."""
    text = cell.replace("\N{MINUS SIGN}", "-").replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) and np.isfinite(float(text)) else None


class Column(NamedTuple):
    values: np.ndarray  # in SI, if the header gives a unit
    kind: str | None


def read_columns(
    text: str, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Column]:
    """A table of numbers with these columns, and perhaps title lines above its header."""
    known = [*required, *optional]
    # numpy.savetxt writes its header as a comment.
    text = re.sub(rf"(?im)^#\s*(?=(?:{'|'.join(known)})\b.*\n\s*[-+.\d])", "", text, count=1)
    rows = split_rows(text)
    named = [[name_and_unit(cell) for cell in row.cells] for row in rows[:50]]
    top = next((k for k, labels in enumerate(named) if set(required) <= dict(labels).keys()), None)
    if top is None:
        found = f"its first line is {', '.join(rows[0].cells)!r:.80}" if rows else "it is empty"
        raise InputError(f"needs a header with the columns {', '.join(required)}; {found}")
    header, body = named[top], rows[top + 1 :]
    first = body[0].cells if body else []
    numeric = {
        name for (name, _), cell in zip(header, first, strict=False) if units.looks_numeric(cell)
    }
    with located(f"line {rows[top].line}: "):
        for name, count in Counter(name for name, _ in header if name).items():
            # A column of other numbers may be a misnamed one that is optional.
            if name not in known and not set(known) <= dict(header).keys() and name in numeric:
                raise InputError(f"unknown column {name!r}; {choices(name, known)}")
            if count > 1:
                raise InputError(f"the column {name!r} is repeated")
    if not body:
        raise InputError("has a header but no rows")
    for row in body:
        if any(row.cells[len(header) :]):
            raise InputError(f"line {row.line}: has more cells than the header; decimal commas?")
    mark = decimal_mark(
        cell
        for row in body
        for (name, _), cell in zip(header, row.cells, strict=False)
        if name in known
    )
    return {
        name: _column(name, unit, index, body, mark)
        for index, (name, unit) in enumerate(header)
        if name in known
    }


def _column(name: str, unit: str | None, index: int, rows: list[Row], mark: str) -> Column:
    values = np.empty(len(rows))
    for k, row in enumerate(rows):
        cell = row.cells[index] if index < len(row.cells) else ""
        if (value := to_number(cell, mark)) is None:
            found = f"{cell!r:.40} is not a finite number" if cell else "is empty"
            raise InputError(f"line {row.line}: {name}: {found}")
        if value < 0 and name in ("density", "speed", "capacity"):
            raise InputError(f"line {row.line}: {name}: must not be negative, got {cell}")
        values[k] = value
    with located(f"column {name}: "):
        one = units.to_si(unit or "1")
    return Column(values * one, None if one.kind == "number" else one.kind)
