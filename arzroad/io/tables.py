"""Delimited text as people and spreadsheets save it: its rows, its header and its numbers."""

import csv
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice, zip_longest
from operator import itemgetter
from typing import NamedTuple, SupportsIndex, TypeAlias

import numpy as np

from arzlib.errors import InputError
from arzlib.inputs.units import Measured

from .formats import markup_format
from .numbers import (
    MARKS,
    among_hundreds,
    as_lines,
    could_be_thousands,
    grouped_number,
    plain_numbers,
    proofs_in,
    unclear_cells,
)

MAX_TABLE_BYTES = 64 * 2**20
HEADER_WITHIN = 50
# A spreadsheet's error values start with # too, and their rows must not vanish.
_COMMENT = re.compile(r"^[^\S\n]*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]).*", re.MULTILINE)
_FENCE = re.compile(r"^```\w*[^\S\n]*$", re.MULTILINE)  # of a table copied from Markdown
_FULL_WIDTH = re.compile("[０-９．－（）［］／％]")

Cells: TypeAlias = tuple[str, ...]
Rows: TypeAlias = dict[int, Cells]  # by the number of their line


class Sheet(NamedTuple):
    """The rows of a table that are neither empty nor comments, each with the number of its line."""

    rows: Iterator[tuple[int, Cells]]
    comma_separated: bool = False


def split_rows(text: str) -> Sheet:
    """The separator is found from the text. Rows are split only as they are asked for."""
    if name := markup_format(text):
        raise InputError(f"is {name}, not a table; save it as CSV")
    if not text.isascii():
        text = _FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    text = _FENCE.sub("", text) if "```" in text else text
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 if declared else 0 :]
    text = _COMMENT.sub("", text) if "#" in text else text
    separator = declared[1] if declared else _separator(islice(_lines(text), 200))
    return Sheet(_split(text, separator), separator == ",")


def _lines(text: str) -> Iterator[str]:
    return map(itemgetter(0), re.finditer(r".*\n|.+", text))


def _split(text: str, separator: str | None) -> Iterator[tuple[int, Cells]]:
    if separator is None:
        # A space before a bracket belongs to a header such as "speed [km/h]".
        split = re.compile(r"\s++(?![\[(])").split
        lines = enumerate(map(str.strip, _lines(text)), 1)
        yield from ((number, tuple(split(line))) for number, line in lines if line)
        return
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(row := tuple(map(str.strip, cells))):
                yield reader.line_num, row
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def top_of(rows: Rows) -> Rows:
    """Those that could be the header, with titles above it."""
    return dict(islice(rows.items(), HEADER_WITHIN))


def below(rows: Rows, header: int) -> Rows:
    """The rows under this line. Files that were joined end to end repeat their header."""
    labels = rows[header]
    return {line: cells for line, cells in rows.items() if line > header and cells != labels}


def _separator(lines: Iterable[str]) -> str | None:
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
    comma_separated: bool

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

    @cached_property
    def _proven_mark(self) -> str | None:
        """The decimal mark of the table, if any of its numbers proves one."""
        proofs = {
            mark: (name, cell)
            for name, cells in self.cells.items()
            for mark, cell in proofs_in(as_lines(cells)).items()
        }
        if len(proofs) > 1:
            (name, comma), (_, point) = proofs[","], proofs["."]
            cause = f"{comma} does not go with {point}; save the table with one decimal mark"
            raise self.error_at(self.cells[name].index(comma), name, cause)
        return next(iter(proofs), None)

    def _decimal_mark(self, name: str, unit: Measured | None) -> str:
        """Of one column. Where a cell such as 1.200 could be read either way, it is refused."""
        column, proven = as_lines(self.cells[name]), self._proven_mark
        unclear = {mark: cells for mark in MARKS if (cells := unclear_cells(mark, column))}
        if not unclear:
            return proven or "."
        mark = min(unclear, key=lambda mark: mark == proven)
        cells = unclear[mark]
        thousands = unit is not None and could_be_thousands(cells, unit)
        if proven and proven != mark:
            if thousands:
                return proven
        elif len(unclear) == 1:
            vouched = proven or (mark == "." and (unit is None or self.comma_separated))
            # Flows pass a thousand so often that other columns cannot vouch for theirs.
            odd = (unit and unit.kind == "flow") or among_hundreds(cells, column)
            if (unit and not thousands) or (vouched and not odd):
                return mark
        cell = cells[0]
        raise self.error_at(
            self.cells[name].index(cell),
            name,
            f"in {cell} the {MARKS[mark]} could mark decimals or thousands; write such numbers as "
            f"{cell.replace(mark, '')}, or as {cell.replace(mark, proven or '.')}0",
        )

    def numbers(
        self, name: str, unit: Measured | None = None, gaps: Collection[str] = (), suffix: str = ""
    ) -> np.ndarray:
        """A column of finite numbers, each perhaps with `suffix`; NaN for the words in `gaps`.

        They are as written. `unit` only tells how large they may be.
        """
        cells, mark = self.cells[name], self._decimal_mark(name, unit)
        values = plain_numbers(cells, mark)
        odd = np.flatnonzero(~np.isfinite(values))

        @cache
        def parse_odd_cell(cell: str) -> float:
            if cell.lower() in gaps:
                return np.nan
            value = grouped_number(cell.removesuffix(suffix), mark)
            if value is None or not np.isfinite(value):
                cause = f"{cell!r:.40} is not a finite number" if cell else "is empty"
                if cell[:1].isdigit():
                    cause += "; a cell must hold one number, with its unit in the header"
                raise self.error_at(cells.index(cell), name, cause)
            return value

        values[odd] = [parse_odd_cell(cells[row]) for row in odd]
        return values
