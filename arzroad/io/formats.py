"""What a file really is, whatever its name says. gzip is unpacked."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from arzlib.errors import InputError

WORKBOOK = "an .xlsx workbook"
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or an encrypted workbook",
    rb"\x93NUMPY": "a numpy array (.npy)",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\0": "an Arrow (Feather) file",
    rb"\x89HDF": "an HDF5 or netCDF file",
    rb"CDF[\x01\x02\x05]": "a netCDF file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"SQLite format 3\0": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    _GZIP: "packed twice, and still a gzip archive",
    rb"BZh\d1AY": "a bzip2 archive",
    rb"\xfd7zXZ": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"(?s).{257}ustar[ \0]": "a tar archive",
}
# A zip archive is known by the names of its members.
_MEMBERS = {
    r"xl/workbook\.bin": "an .xlsb workbook",
    r"xl/.*\.xml": WORKBOOK,
    r"word/document\.xml": "a Word document",
    r"content\.xml": "an OpenDocument file (.ods)",
    r".*\.npy": "a numpy archive (.npz)",
}
_MARKUP = {
    r"(?i)\s*<(?:!doctype html|html|table|head|meta)\b": "an HTML page",
    r"\s*<(?:\?xml|!--|!DOCTYPE|[A-Za-z][\w:]*(?:\s+[\w:]+=|>\s*<))": "XML",
    r'\s*(?:\{\s*"|\[\s*[\[{])': "JSON",
}


def read_unpacked(path: Path, limit: int, advice: str = "") -> bytes:
    """The file's content, which may have `limit` bytes once gzip is unpacked.

    `advice` ends the refusal of a larger one.
    """
    try:
        with open(path, "rb") as stream:
            packed = stream.peek().startswith(_GZIP)
            raw = (gzip.GzipFile(fileobj=stream) if packed else stream).read(limit + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("is a gzip file that is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(raw) <= limit:
        return raw
    if name := _by_signature(raw):
        raise InputError(f"is {name}, not a text file")
    size = "unpacks to more" if packed else "is larger"
    raise InputError(f"{size} than the limit of {limit / 2**20:g} MiB{advice}")


def _by_signature(raw: bytes) -> str | None:
    return next((name for start, name in _SIGNATURES.items() if re.match(start, raw)), None)


def binary_format(raw: bytes) -> str | None:
    """The name of the format, if it is a known one other than text."""
    if not raw.startswith(_ZIP):
        return _by_signature(raw)
    try:
        members = zipfile.ZipFile(io.BytesIO(raw)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return "a zip archive or workbook that is damaged"
    for pattern, name in _MEMBERS.items():
        if any(re.fullmatch(pattern, member) for member in members):
            return name
    return "a zip archive"


def markup_format(text: str) -> str | None:
    """The name of the format, if this text is a known one other than a table."""
    return next((name for start, name in _MARKUP.items() if re.match(start, text)), None)
