"""The rows of a text file or a workbook, as text."""

import io
import math
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from arzlib.errors import InputError
from arzlib.inputs.units import to_number

from ...io.arguments import argument
from ...io.formats import WORKBOOK, binary_format, markup_format, read_unpacked
from ...io.tables import MAX_TABLE_BYTES, Sheet, split_rows
from ...io.text import decode
from .sumo import read_sumo

MAX_WORKBOOK_CELLS = 5 * 10**6


def read_sheets(path: Path, encoding: str | None, limit: int) -> dict[str, Sheet]:
    """The rows that are not empty, by sheet. A text file is one sheet with no name."""
    advice = f"; a larger export is read if rows are chosen with {argument('where')}"
    raw = read_unpacked(path, limit, advice if limit == MAX_TABLE_BYTES else "")
    if binary_format(raw) != WORKBOOK:
        text = decode(raw, encoding)
        return {"": read_sumo(text) if markup_format(text) == "XML" else split_rows(text)}
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles, which we do not read
            return _read_workbook(raw)
    except (InputError, MemoryError):
        raise
    except Exception:  # the zip and XML layers raise many unrelated types
        raise InputError("is a damaged workbook") from None


def _read_workbook(raw: bytes) -> dict[str, Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_TABLE_BYTES:
            limit = MAX_TABLE_BYTES / 2**20
            raise InputError(f"unpacks to more than the limit of {limit:g} MiB; save it as CSV")
    sheets, count = {}, 0
    for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        rows = []
        for line, row in enumerate(sheet.iter_rows(), 1):
            count += len(row) + 1
            if count > MAX_WORKBOOK_CELLS:
                raise InputError(f"has more than the limit of {MAX_WORKBOOK_CELLS:,} cells")
            if any(cells := tuple(map(_text, row))):
                rows.append((line, cells))
        sheets[sheet.title] = Sheet(rows)
    return sheets


def _text(cell: Any) -> str:
    if (value := cell.value) is None:
        return ""
    # 5% is stored as 0.05, perhaps as text. A quoted, bracketed or escaped % is only an ornament.
    percent = "%" in re.sub(r'"[^"]*"|\[.*?]|[\\_*].', "", cell.number_format)
    if percent and (share := to_number(str(value), ",")) is not None and math.isfinite(share):
        return f"{100 * share:.15g}%"
    if isinstance(value, float):
        # A fourth decimal shows that the point is not for thousands.
        return f"{value}0" if str(value)[-4:-3] == "." and "e" not in str(value) else str(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    return str(value).replace("\N{NO-BREAK SPACE}", " ").strip()
