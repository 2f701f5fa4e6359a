"""Numbers as tables spell them, with either decimal mark and with separators of thousands."""

import re
from collections.abc import Iterable

import numpy as np

from arzlib.inputs.units import Measured, to_number

_LEAD = r"[-+]?[1-9]\d{0,2}"
_GROUPED = {
    ".": re.compile(rf"{_LEAD}(?:[\s'’,]\d{{3}})+(?:\.\d+)?"),
    ",": re.compile(rf"{_LEAD}(?:[\s'’.]\d{{3}})+(?:,\d+)?"),
}
# In SI. A cell such as 1.200 is no thousand where that would reach these.
_LARGEST = {"length": 1e6, "time": 1e6, "speed": 100.0, "density": 5.0, "flow": 25.0, "number": 1.0}


def as_lines(cells: Iterable[str]) -> str:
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


def decimal_mark(
    column: str, unit: Measured | None, proven: str | None, comma_separated: bool
) -> tuple[str, str | None]:
    """That of a column, and a cell such as 1.200 if that could be read either way.

    `proven` is the mark that some number of the table proves.
    """
    unclear = {mark: cells for mark in ".," if (cells := _unclear_cells(mark, column))}
    if not unclear:
        return proven or ".", None
    mark = min(unclear, key=lambda mark: mark == proven)
    cells = unclear[mark]
    thousands = unit is not None and _sizes(cells).max() * unit < _LARGEST[unit.kind]
    if proven and proven != mark:
        return (proven, None) if thousands else (mark, cells[0])
    vouched = proven or (mark == "." and (unit is None or comma_separated))
    # Flows pass a thousand so often that other columns cannot vouch for theirs.
    odd = (unit and unit.kind == "flow") or _among_hundreds(cells, column)
    is_decimal = len(unclear) == 1 and ((unit and not thousands) or (vouched and not odd))
    return mark, None if is_decimal else cells[0]


def _unclear_cells(mark: str, column: str) -> list[str]:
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
    return np.abs([int(cell[:-4] + cell[-3:]) for cell in set(cells)])


def _among_hundreds(cells: list[str], column: str) -> bool:
    """Whether these cells are like 1.200 beside 900: as decimals they would stand far apart."""
    hundreds = re.findall(r"(?m)^([1-9]\d\d)(?:[.,]\d\d?)?$", column)
    sizes = _sizes(cells) / 1000
    return bool(hundreds and sizes.min() < 10 and sizes.max() < max(map(int, hundreds)))


def grouped_number(cell: str, mark: str) -> float | None:
    """One cell, whose thousands may be set off by spaces, apostrophes or the other mark."""
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{mark}]", "", cell)
    return None if other in cell else to_number(cell, mark)
