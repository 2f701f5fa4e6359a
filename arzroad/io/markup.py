"""Text that is no table: HTML, JSON and XML. Of XML, the attributes can be read."""

import re
from collections.abc import Collection
from xml.parsers import expat

from arzlib.errors import InputError


def markup_format(text: str) -> str | None:
    """The name of the format, if this text is a known one other than a table."""
    if re.match(r"(?i)\s*<(?:!doctype html|html|table|head|meta)\b", text):
        return "an HTML page"
    if re.match(r"\s*<(?:\?xml|!--|!DOCTYPE|[A-Za-z][\w:]*(?:\s+[\w:]+=|>\s*<))", text):
        return "XML"
    return "JSON" if re.match(r'\s*(?:\{\s*"|\[\s*[\[{])', text) else None


def elements(text: str, tags: Collection[str]) -> dict[int, dict[str, str]]:
    """The attributes of those with these tags, by their line or the next free number."""
    parser, found = expat.ParserCreate(), dict[int, dict[str, str]]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag in tags:
            found[max(parser.CurrentLineNumber, next(reversed(found), 0) + 1)] = attributes

    def refuse_doctype(*_: object) -> None:
        # Only a DOCTYPE can declare entities, which may grow without bound or name other files.
        raise InputError(
            f"line {parser.CurrentLineNumber}: is XML with a DOCTYPE, which is not read"
        )

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse_doctype
    try:
        parser.Parse(text.lstrip(" \t"), True)
    except expat.ExpatError as error:
        raise InputError(f"is XML that is damaged or cut short: {error}") from None
    return found
