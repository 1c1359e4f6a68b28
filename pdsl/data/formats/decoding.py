"""Bytes as text."""

import codecs
from collections.abc import Iterable
from functools import cached_property

from pdsl.data.cells.words import fold, quoted
from pdsl.diagnostics import Source, error
from pdsl.ir.nodes import Label
from pdsl.patterns import regex
from pdsl.structs import dataclass

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1257", "cp1253", "cp1254", "cp850", "mac-roman")
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7")
# The first letters are the same bytes in Western and Central Europe, and å is all but unused there.
_DOUBTFUL = regex(r"(?i:[^\x00-\x7fäöüßéáíóúýâîôëçšžå\u00a0–—’€])|[^\x00-\x7f]{4}")
_SAMPLE = 2_000_000
_HEAD = 500_000
_REMEDY = 'Name it, as in `encoding = "cp1250"`, or save the file as "CSV UTF-8".'


@dataclass(frozen=True)
class Text:
    """A file's text in UTF-8, whatever its `encoding` was. Lines end in a line feed.

    A long table is parsed from the bytes, and becomes a `source` only to show a fault.
    """

    name: str
    data: bytes
    encoding: str

    @cached_property
    def source(self) -> Source:
        return Source(self.name, self.data.decode())

    @property
    def text(self) -> str:
        return self.source.text

    @cached_property
    def head(self) -> str:
        """Enough of the text to tell its format."""
        return self.data[:_HEAD].decode(errors="ignore")


def evident_encoding(data: bytes) -> str | None:
    """The encoding that the bytes themselves show. None means some code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 + 2 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        _ = data.isascii() or data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def likeliest_code_page(data: bytes, expected: Iterable[Label]) -> tuple[str, bool]:
    """The code page in which most of the model's own words appear, and whether any did.

    Between equals, the Finnish word for a total decides.
    """
    words = [fold(word) for word in expected if isinstance(word, str) and not word.isascii()][:50]
    scores = {}
    for code_page in _CODE_PAGES:
        try:
            data.decode(code_page)
        except UnicodeDecodeError:
            continue
        text = fold(data[:_SAMPLE].decode(code_page)) if words else ""
        has_total = "hteensä".encode(code_page, "xmlcharrefreplace") in data[:_SAMPLE]
        scores[code_page] = sum(word in text for word in words), has_total
    best = max(scores, key=scores.__getitem__)
    return best, scores[best][0] > 0


def known_encoding(name: str) -> str | None:
    try:
        encoding = codecs.lookup(name).name
        b"0000".decode(encoding, "ignore")
    except (LookupError, ValueError):
        return None
    return None if encoding in _NOT_FOR_FILES else encoding


def decode(name: str, data: bytes, encoding: str) -> Text:
    bare = data.removeprefix(codecs.BOM_UTF8)
    try:
        is_ready = encoding in ("utf-8", "utf-8-sig") and bare.isascii()
        text = bare if is_ready else data.decode(encoding).lstrip("\ufeff").encode(errors="replace")
    except UnicodeDecodeError as fault:
        line = data[: fault.start].decode(encoding, "replace").count("\n") + 1
        message = f"{name}, row {line}: the text is not in the encoding {encoding}"
        raise error("E512", message, remedy=f"Find out the file's encoding. {_REMEDY}") from None
    if b"\0" in text:
        raise error(
            "E503",
            f"{name} is not a text file, nor in any other format that can be read",
            remedy="Save it as CSV or as an Excel workbook (.xlsx).",
        )
    if b"\r" in text:
        text = _with_line_feeds(text)
    shown = encoding.removesuffix("-sig").upper() if "utf" in encoding else encoding
    return Text(name, text.rstrip(b"\x1a"), shown)


def _with_line_feeds(text: bytes) -> bytes:
    # Dropping one character is several times faster than replacing a pair.
    dropped = text.replace(b"\r", b"")
    if len(text) - len(dropped) == text.count(b"\r\n"):
        return dropped
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def refuse_doubtful(name: str, labels: Iterable[Label]) -> None:
    """Labels are shown in results, so their letters must not rest on a guess at the code page."""
    for label in labels:
        if isinstance(label, str) and not label.isascii() and _DOUBTFUL.search(label):
            message = (
                f"{name} does not say which code page it is in, so {quoted(label)} may be wrong"
            )
            raise error(
                "E512",
                message,
                remedy=f'If it is right, add `encoding = "cp1252"`. If not, find out the code '
                f"page. {_REMEDY}",
            )
