"""A model's bytes, however an editor saved them, as text."""

import codecs
import locale
import stat
import sys
from pathlib import Path

from pdsl.diagnostics import PdslError, Source, error
from pdsl.patterns import regex
from pdsl.syntax.limits import LARGEST_FILE, too_large

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook, a Word document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"%PDF-": "a PDF file",
    b"{\\rtf": "a rich text document",
}
_BINARY = regex(r"[\x00-\x06]")


def read_source(path: Path, name: str) -> Source:
    """The text of a model or a template, which diagnostics will call `name`."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise error("E101", f"`{name}` is a folder", remedy="Name a .pen file inside it.")
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as fault:
        reason = (getattr(fault, "strerror", None) or "that is no file name").lower()
        remedy = "Check the file's name and folder, and that you may open it."
        raise error("E101", f"cannot read `{name}`: {reason}", remedy=remedy) from None
    return decode_source(data, name, path)


def decode_source(data: bytes, name: str, path: Path | None = None) -> Source:
    if len(data) > LARGEST_FILE:
        raise too_large(name)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise _not_text(f"`{name}` is {kind}, and not plain text")
    text = _decode(data, name)
    if binary := _BINARY.search(text):
        line = text.count("\n", 0, binary.start()) + 1
        raise _not_text(f"`{name}` is not a text file: line {line} holds binary data")
    # Old Windows tools end a file with Ctrl-Z, and some conversions double the CR of a CRLF.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return Source(name, text, path)


def _decode(data: bytes, name: str) -> str:
    for encoding in _likely_encodings(data):
        try:
            return data.decode(encoding)
        except (UnicodeDecodeError, LookupError):
            # A code page would garble the UTF-8 part, and labels would silently stop matching.
            if encoding == "utf-8" and _is_mostly_utf8(data):
                raise _not_text(f"`{name}` mixes UTF-8 with another encoding") from None
    raise _not_text(f"`{name}` is damaged, or is not a text file")


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - faults >= faults


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # In UTF-16, every keyword, digit and space has a zero for its high byte.
    if data.count(0) * 20 > len(data):
        return ("utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le",)
    own_code_page = (locale.getencoding(),) if sys.platform == "win32" else ()
    return ("utf-8", *own_code_page, "cp1252")


def _not_text(message: str) -> PdslError:
    return error("E102", message, remedy="Save it as plain text in UTF-8, as Notepad does.")
