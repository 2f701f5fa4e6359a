"""The rows of a text file or a workbook, as text."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

from arzlib.errors import InputError

from ...io.formats import WORKBOOK, binary_format, read_unpacked
from ...io.tables import MAX_TABLE_BYTES, Rows, split_rows
from ...io.text import decode

MAX_WORKBOOK_CELLS = 5 * 10**6


def read_sheets(path: Path, encoding: str | None) -> dict[str, Rows]:
    """The rows that are not empty, by sheet. A text file is one sheet with no name."""
    raw = read_unpacked(path, MAX_TABLE_BYTES)
    if binary_format(raw) != WORKBOOK:
        return {"": split_rows(decode(raw, encoding))}
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles, which we do not read
            return _read_workbook(raw)
    except (InputError, MemoryError):
        raise
    except Exception:  # the zip and XML layers raise many unrelated types
        raise InputError("is a damaged workbook") from None


def _read_workbook(raw: bytes) -> dict[str, Rows]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_TABLE_BYTES:
            limit = MAX_TABLE_BYTES / 2**20
            raise InputError(f"unpacks to more than the limit of {limit:g} MiB; save it as CSV")
    sheets: dict[str, Rows] = {}
    count = 0
    for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        sheets[sheet.title] = {}
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            count += len(values) + 1
            if count > MAX_WORKBOOK_CELLS:
                raise InputError(f"has more than the limit of {MAX_WORKBOOK_CELLS:,} cells")
            if any(cells := [_text(value) for value in values]):
                sheets[sheet.title][line] = tuple(cells)
    return sheets


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else str(value).replace("\N{NO-BREAK SPACE}", " ").strip()
