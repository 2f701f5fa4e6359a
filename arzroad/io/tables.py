"""Delimited text as people and spreadsheets save it: its rows, its header and its numbers."""

import csv
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, zip_longest
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from arzlib.errors import InputError
from arzlib.inputs.units import Measured

from .formats import markup_format
from .numbers import as_lines, decimal_mark, grouped_number, proofs_in

MAX_TABLE_BYTES = 64 * 2**20
_HEADER_WITHIN = 50
# A spreadsheet's error values start with # too, and their rows must not vanish.
_COMMENT = re.compile(r"^[^\S\n]*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]).*", re.MULTILINE)
_FENCE = re.compile(r"^```\w*[^\S\n]*$", re.MULTILINE)  # of a table copied from Markdown
_FULL_WIDTH = re.compile("[０-９．－（）［］／％]")

Cells: TypeAlias = tuple[str, ...]
Rows: TypeAlias = Iterable[tuple[int, Cells]]  # each with the number of its line


class Sheet:
    """The rows of a table that are neither empty nor comments. They can be gone through once."""

    def __init__(self, rows: Rows, comma_separated: bool = False) -> None:
        rest = iter(rows)
        self.top = dict(islice(rest, _HEADER_WITHIN))  # the header is one of these
        self.rows, self.comma_separated = chain(self.top.items(), rest), comma_separated

    def below(self, line: int, unit_of: Callable[[str], float | None]) -> tuple[Cells, Rows]:
        """The labels of this header, with any units from the next row, and the rows under them."""
        header = self.top[line]
        # Files that were joined end to end repeat their header.
        rows = (row for row in self.rows if row[0] > line and row[1] != header)
        first = next(rows, None)
        if first and (labels := _with_units(header, *first, unit_of)):
            first = next(rows, None)
        if first is None:
            raise InputError("has a header but no rows")
        return labels or header, chain([first], rows)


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


def _split(text: str, separator: str | None) -> Rows:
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


def _separator(lines: Iterable[str]) -> str | None:
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]
    if re.fullmatch(r"[^,;\t|]+(?:\n[-+\d.]+(?:,\d+)?)+\s*", "".join(sample)):
        return None  # one column, whose commas are for decimals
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


def _with_units(
    header: Cells, line: int, cells: Cells, unit_of: Callable[[str], float | None]
) -> Cells | None:
    """The header with the units of this row, if it is a row of units."""
    stated = [cell.strip("[]() ").removesuffix("-") for cell in cells]
    has_numbers = any(re.match(r"[-+.]?\d(?!/\D)", cell) for cell in stated)
    if has_numbers or not any(map(unit_of, stated)):
        return None
    labels = []
    for label, unit in zip_longest(header, stated, fillvalue=""):
        if unit and (own := unit_of(name_and_unit(label)[1] or "")):
            if unit_of(unit) != own:
                raise InputError(f"line {line}: gives {label!r} another unit, {unit!r}")
            unit = ""
        labels.append(f"{label} [{unit}]" if unit else label)
    return tuple(labels)


def as_frame(rows: Rows, width: int) -> pd.DataFrame:
    """The cells as text, indexed by their line and by their place in it."""
    lines, filled = [], []
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(f"line {line}: has more cells than the header; decimal commas?")
        lines.append(line)
        filled.append(cells if len(cells) == width else (cells + ("",) * width)[:width])
    return pd.DataFrame(filled, lines, range(width), dtype=object)


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header, read a column at a time. Each refusal names its line."""

    labels: Cells
    cells: pd.DataFrame  # from `as_frame`
    used: dict[str, int]  # the place of each column that is to be read
    comma_separated: bool

    def __getitem__(self, name: str) -> pd.Series:
        return self.cells[self.used[name]]

    def other_columns(self, places: Collection[int]) -> pd.DataFrame:
        """All but those at these places, by their labels."""
        return self.cells.drop(columns=list(places)).rename(columns=self.labels.__getitem__)

    def error_at(self, bad: Any, name: str, cause: str) -> InputError:
        """The refusal of the first row that is `bad`."""
        return InputError(f"line {self.cells.index[np.argmax(bad)]}: {name}: {cause}")

    def refuse_any(self, bad: Any, name: str, cause: str) -> None:
        """Refuse the first row that is `bad`, if any is. `cause` may quote its {cell}."""
        if bad.any():
            raise self.error_at(bad, name, cause.format(cell=self[name].iloc[bad.argmax()]))

    def parsed(self, name: str, read: Callable[[str], Any], cells: Any = None) -> np.ndarray:
        """What `read` makes of each cell, or of `cells` in their stead. Each is read only once."""
        codes, distinct = pd.factorize(np.asarray(self[name] if cells is None else cells))
        found: list[Any] = []
        try:
            for cell in distinct:
                found.append(read(cell))
        except InputError as error:
            raise self.error_at(codes == len(found), name, str(error)) from None
        return np.array(found, dtype=object)[codes]

    @cached_property
    def _proven_mark(self) -> str | None:
        """The decimal mark of the table, if any of its numbers proves one."""
        proofs = {
            mark: (name, cell)
            for name in self.used
            for mark, cell in proofs_in(as_lines(self[name].unique())).items()
        }
        if len(proofs) > 1:
            (name, comma), (_, point) = proofs[","], proofs["."]
            cause = f"{comma} does not go with {point}; save the table with one decimal mark"
            raise self.error_at(self[name] == comma, name, cause)
        if not proofs and "speed" in self.used:  # which never has thousands
            return next(iter(re.findall(r"\d([.,])\d", as_lines(self["speed"].unique()))), None)
        return next(iter(proofs), None)

    def numbers(
        self, name: str, unit: Measured | None = None, gaps: Collection[str] = (), suffix: str = ""
    ) -> np.ndarray:
        """A column of finite numbers, each perhaps with `suffix`; NaN for the words in `gaps`.

        They are as written. `unit` only tells how large they may be.
        """
        column, proven = as_lines(self[name].tolist()), self._proven_mark
        mark, doubtful = decimal_mark(column, unit, proven, self.comma_separated)
        if doubtful:
            raise self.error_at(
                self[name] == doubtful,
                name,
                f"in {doubtful} the {'point' if mark == '.' else 'comma'} could mark decimals or "
                f"thousands; write such numbers as {doubtful.replace(mark, '')}, or as "
                f"{doubtful.replace(mark, proven or '.')}0",
            )

        def read(cell: str) -> float:
            if cell.lower() in gaps:
                return np.nan
            value = grouped_number(cell.removesuffix(suffix), mark)
            if value is None or not math.isfinite(value):
                cause = f"{cell!r:.40} is not a finite number" if cell else "is empty"
                if cell[:1].isdigit():
                    cause += "; a cell must hold one number, with its unit in the header"
                raise InputError(cause)
            return value

        return self.parsed(name, read).astype(float)
