"""Delimited text as people and spreadsheets save it: its rows, its header and its numbers."""

import csv
import io
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, zip_longest
from operator import itemgetter
from typing import SupportsIndex, TypeAlias

import numpy as np
import pandas as pd

from arzlib.errors import InputError
from arzlib.inputs.units import to_number

from .formats import markup_format

MAX_TABLE_BYTES = 64 * 2**20
_HEADER_WITHIN = 50
# A spreadsheet's error values start with # too, and their rows must not vanish.
_COMMENT = re.compile(r"^[^\S\n]*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]).*", re.MULTILINE)
_FENCE = re.compile(r"^```\w*[^\S\n]*$", re.MULTILINE)  # of a table copied from Markdown
_FULL_WIDTH = re.compile("[０-９．－（）［］／％]")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[\s'’]\d{3})+(?:[.,]\d+)?")
_MAYBE_THOUSANDS = r"[-+]?[1-9]\d{0,2},\d{3}"

Cells: TypeAlias = tuple[str, ...]
Rows: TypeAlias = dict[int, Cells]  # by the number of their line


def split_rows(text: str) -> Rows:
    """The rows that are neither empty nor comments, with the separator found from the text."""
    if name := markup_format(text):
        raise InputError(f"is {name}, not a table; save it as CSV")
    if not text.isascii():
        text = _FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    text = _FENCE.sub("", text) if "```" in text else text
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 if declared else 0 :]
    text = _COMMENT.sub("", text) if "#" in text else text
    separator = declared[1] if declared else _separator(text.split("\n", 200)[:200])
    if separator is None:
        # A space before a bracket belongs to a header such as "speed [km/h]".
        split = re.compile(r"\s++(?![\[(])").split
        lines = enumerate(map(str.strip, text.split("\n")), 1)
        return {number: tuple(split(line)) for number, line in lines if line}
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = (tuple(map(str.strip, cells)) for cells in reader)
        return {reader.line_num: row for row in rows if any(row)}  # noqa: B035
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def top_of(rows: Rows) -> Rows:
    """Those that could be the header, with titles above it."""
    return dict(islice(rows.items(), _HEADER_WITHIN))


def below(rows: Rows, header: int) -> Rows:
    """The rows under this line. Files that were joined end to end repeat their header."""
    labels = rows[header]
    return {line: cells for line, cells in rows.items() if line > header and cells != labels}


def _separator(lines: list[str]) -> str | None:
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]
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


def with_units(header: Cells, rows: Rows, unit_of: Callable[[str], float | None]) -> Cells:
    """The header, with the units of the first of `rows` if that holds units; it is then removed."""
    line, cells = next(iter(rows.items()), (0, ()))
    stated = [cell.strip("[]() ").removesuffix("-") for cell in cells]
    has_numbers = any(re.match(r"[-+.]?\d(?!/\D)", cell) for cell in stated)
    if has_numbers or not any(map(unit_of, stated)):
        return header
    del rows[line]
    labels = []
    for label, unit in zip_longest(header, stated, fillvalue=""):
        if unit and (own := unit_of(name_and_unit(label)[1] or "")):
            if unit_of(unit) != own:
                raise InputError(f"line {line}: gives {label!r} another unit, {unit!r}")
            unit = ""
        labels.append(f"{label} [{unit}]" if unit else label)
    return tuple(labels)


@dataclass(frozen=True, eq=False)
class Columns(ABC):
    """The rows under a header, read a column at a time. Each refusal names its line."""

    line: int  # of the header
    labels: Cells
    rows: Rows

    def __post_init__(self) -> None:
        if not self.rows:
            raise InputError("has a header but no rows")
        width = len(self.labels)
        if set(map(len, self.rows.values())) == {width}:
            return
        for line, cells in self.rows.items():
            if any(cells[width:]):
                raise InputError(f"line {line}: has more cells than the header; decimal commas?")
            self.rows[line] = cells + ("",) * (width - len(cells))

    @cached_property
    @abstractmethod
    def index(self) -> dict[str, int]:
        """The place in a row of each column that is to be read."""

    @cached_property
    def cells(self) -> dict[str, list[str]]:
        rows = self.rows.values()
        return {name: list(map(itemgetter(place), rows)) for name, place in self.index.items()}

    def error_at(self, row: SupportsIndex, name: str, cause: str) -> InputError:
        return InputError(f"line {list(self.rows)[row]}: {name}: {cause}")

    def refuse_any(self, bad: np.ndarray, name: str, cause: str) -> None:
        """Refuse the first row that is `bad`, if any is. `cause` may quote its {cell}."""
        if bad.any():
            row = bad.argmax()
            raise self.error_at(row, name, cause.format(cell=self.cells[name][row]))

    def first_with(self, mark: str, names: Collection[str], unless: str = "") -> str | None:
        """The first number in these columns that has this mark, and does not match `unless`."""
        marked = [self.cells[name] for name in names if mark in "".join(self.cells[name])]
        for cell in chain(*marked):
            if (
                mark in cell
                and not re.fullmatch(unless, cell)
                and to_number(cell, mark) is not None
            ):
                return cell
        return None

    @cached_property
    def decimal_mark(self) -> str:
        """The decimal mark. Where the numbers leave it open, the table is refused."""
        comma = self.first_with(",", self.index)
        if comma is None:
            return "."
        if point := self.first_with(".", self.index):
            raise InputError(
                f"has numbers with a comma ({comma}) and with a point ({point}); "
                "save it with one decimal mark and no thousands separators"
            )
        if not self.first_with(",", self.index, unless=_MAYBE_THOUSANDS):
            raise InputError(
                f"in {comma} the comma could mark decimals or thousands; "
                "save it with decimal points and no thousands separators"
            )
        return ","

    def numbers(self, name: str, gaps: Collection[str] = (), suffix: str = "") -> np.ndarray:
        """A column of finite numbers, each perhaps with `suffix`; NaN for the words in `gaps`."""
        cells = self.cells[name]
        values = _plain_numbers(cells, self.decimal_mark)
        odd = np.flatnonzero(~np.isfinite(values))
        codes, distinct = pd.factorize(np.array([cells[row] for row in odd], dtype=object))

        def parse_odd_cell(cell: str) -> float:
            if cell.lower() in gaps:
                return np.nan
            plain = re.sub(r"[\s'’]", "", cell) if _GROUPED.fullmatch(cell) else cell
            value = to_number(plain.removesuffix(suffix), self.decimal_mark)
            if value is None or not np.isfinite(value):
                cause = f"{cell!r:.40} is not a finite number" if cell else "is empty"
                if cell[:1].isdigit():
                    cause += "; cells may hold no units or thousands separators"
                raise self.error_at(cells.index(cell), name, cause)
            return value

        values[odd] = np.array(list(map(parse_odd_cell, distinct)))[codes]
        return values


def _plain_numbers(cells: list[str], mark: str) -> np.ndarray:
    """A whole column at once, with NaN for the cells that are anything but a plain number."""
    text = "\0".join(cells)
    cells = cells if mark == "." else text.replace(mark, ".").split("\0")
    if text.isascii() and "_" not in text:  # Python would read 1_0 as ten
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    # pandas may be off in the last digit, so it only picks the cells.
    column = np.array(cells, dtype=object)
    plain = np.isfinite(pd.to_numeric(column, errors="coerce").astype(float))
    return np.where(plain, column, "nan").astype(float)
