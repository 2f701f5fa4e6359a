"""Numbers as tables spell them, with either decimal mark and with separators of thousands."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from arzlib.inputs.units import Measured, to_number

MARKS = {".": "point", ",": "comma"}
_LEAD = r"[-+]?[1-9]\d{0,2}"
# In SI. A cell such as 1.200 is no thousand where that would reach these.
_LARGEST = {"length": 1e6, "time": 1e6, "speed": 100.0, "density": 5.0, "flow": 25.0, "number": 1.0}


def as_lines(cells: list[str]) -> str:
    """A column with a cell on each line, so that one pattern can search it all."""
    return "\0".join(cells).replace("\n", "?").replace("\0", "\n")


def proofs_in(column: str) -> dict[str, str]:
    """For each decimal mark, a cell that can only be read with that one, if there is such."""
    found = {}
    for mark, other in (".,", ",."):
        grouped = rf"{_LEAD}(?:[{other}]\d{{3}})+"
        whole = rf"(?!{_LEAD}[{mark}]\d{{3}}$)(?:{grouped}|[-+−]?[\d'’ \u2009\u202f]*)"
        decimal = rf"{whole}[{mark}]\d+(?:[eE][-+]?\d+)?(?: ?%)?"
        millions = rf"{grouped}[{other}]\d{{3}}"
        for pattern, needed in ((decimal, mark), (millions, other)):
            if needed in column and (cell := re.search(rf"(?m)^{pattern}$", column)):
                found[mark] = cell[0]
    return found


def unclear_cells(mark: str, column: str) -> list[str]:
    """Those such as 1.200, unless another cell shows that this mark is for decimals."""
    cells = re.findall(rf"(?m)^{_LEAD}[{mark}]\d{{3}}$", column) if mark in column else []
    if cells and mark in proofs_in(column) and not _stand_apart(cells, mark, column):
        return []
    return cells


def _stand_apart(cells: list[str], mark: str, column: str) -> bool:
    """Whether they are like 1.200 beside 950.5: far smaller than most, and alone in their form."""
    if _sizes(cells).max() >= 1e5 or len(re.findall(rf"[{mark}]\d{{3}}", column)) > len(cells):
        return False
    digits = [len(whole) for whole in re.findall(rf"(?m)^([1-9]\d*)(?:[{mark}]\d\d?)?$", column)]
    return bool(digits and np.median(digits) > 2)


def _sizes(cells: list[str]) -> np.ndarray:
    return np.abs([int(cell[:-4] + cell[-3:]) for cell in cells])


def could_be_thousands(cells: list[str], unit: Measured) -> bool:
    return bool(_sizes(cells).max() * unit < _LARGEST[unit.kind])


def among_hundreds(cells: list[str], column: str) -> bool:
    """Whether these cells are like 1.200 beside 900: as decimals they would stand far apart."""
    hundreds = re.findall(r"(?m)^([1-9]\d\d)(?:[.,]\d\d?)?$", column)
    sizes = _sizes(cells) / 1000
    return bool(hundreds and sizes.min() < 10 and sizes.max() < max(map(int, hundreds)))


def grouped_number(cell: str, mark: str) -> float | None:
    """One cell, whose thousands may be set off by spaces, apostrophes or the other mark."""
    other = "," if mark == "." else "."
    separator = rf"[\s'’{other}]"
    if re.fullmatch(rf"{_LEAD}(?:{separator}\d{{3}})+(?:[{mark}]\d+)?", cell):
        cell = re.sub(separator, "", cell)
    return None if other in cell else to_number(cell, mark)


def plain_numbers(cells: list[str], mark: str) -> np.ndarray:
    """A whole column at once, with NaN for the cells that are anything but a plain number."""
    text = "\0".join(cells)
    if mark == ",":
        cells = text.replace(".", "?").replace(",", ".").split("\0")
    if text.isascii() and "_" not in text:  # Python would read 1_0 as ten
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    # pandas may be off in the last digit, so it only picks the cells.
    column = np.array(cells, dtype=object)
    plain = np.isfinite(pd.to_numeric(column, errors="coerce").astype(float))
    return np.where(plain, column, "nan").astype(float)
