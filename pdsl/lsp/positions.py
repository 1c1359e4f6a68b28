"""Between places in a model's text and the editor's lines, columns and addresses."""

import re

from lsprotocol.types import Location, Position, Range
from pygls.workspace import PositionCodec, TextDocument

from pdsl.diagnostics import Source, Span
from pdsl.lsp.documents import Documents
from pdsl.lsp.project import path_of

_BYTE_ORDER_MARK = "\ufeff"


def text_of(document: TextDocument) -> str:
    """As a file would be read. Each character keeps its line and its column."""
    return re.sub(r"\r\n?", "\n", document.source.removeprefix(_BYTE_ORDER_MARK))


class Positions:
    """The editor counts columns in the units that `codec` knows, as a rule UTF-16."""

    def __init__(self, documents: Documents, codec: PositionCodec) -> None:
        self._documents = documents
        self._units = codec.client_num_units

    def location(self, span: Span) -> Location:
        assert span.source.path is not None
        return Location(self._documents.uri(span.source.path), self.range(span))

    def range(self, span: Span) -> Range:
        return Range(self._position(span.source, span.start), self._position(span.source, span.end))

    def _position(self, source: Source, offset: int) -> Position:
        line, column = source.locate(offset)
        before = source.line_text(line)[: column - 1]
        return Position(line - 1, self._units(self._mark(source, line) + before))

    def offset(self, source: Source, position: Position) -> int:
        line = position.line + 1
        if line > len(source.line_starts):
            return len(source.text)
        offset, units = source.line_starts[line - 1], self._units(self._mark(source, line))
        for character in source.line_text(line):
            if units >= position.character:
                break
            offset, units = offset + 1, units + self._units(character)
        return offset

    def _mark(self, source: Source, line: int) -> str:
        document = self._documents.open.get(path_of(source)) if line == 1 else None
        return _BYTE_ORDER_MARK if document and document.source[:1] == _BYTE_ORDER_MARK else ""
