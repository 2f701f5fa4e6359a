"""Text as people save it."""

import codecs

from arzlib.errors import InputError

from .formats import binary_format

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends, from UTF-8, 16 or 32, or else from Windows-1252.

    Keys and numbers are ASCII, so the fallback can only misread comments and labels.
    """
    if name := binary_format(raw):
        advice = "unpack it" if name.endswith("archive") else "save it as CSV"
        raise InputError(f"is {name}, not a text file; {advice}")
    if encoding is None:
        encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:4]:
        # Without a mark, UTF-16 is told from other binary files by its many zeros.
        if 4 * raw[:100].count(0) < len(raw[:100]):
            raise InputError("is not a text file")
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"is not valid {encoding} at byte {error.start}") from None
        text = raw.decode("cp1252", errors="replace")
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}") from None
    if "\0" in text:
        raise InputError("is not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    return text.lstrip("\ufeff").rstrip("\x1a")
