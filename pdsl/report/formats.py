"""Sends a document to the renderer of a format. Each library is imported only when it is used."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TextIO

from pdsl.report.csv_text import inert, save_csv, write_csv
from pdsl.report.destination import check_place, replacing
from pdsl.report.document import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Format = Literal["table", "csv", "json"]


def show(document: Document, format: Format, stream: TextIO) -> None:
    if format == "table":
        from pdsl.report.terminal import print_document

        print_document(document, stream)
        return
    # What a program reads must not depend on the console's code page or on the system.
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    if format == "csv":
        write_csv(document.table.columns, document.table.rows(inert), stream)
    else:
        from pdsl.report.record import write_record

        write_record(document, stream)


def check_destination(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before a run, a file that could not or must not be written after it."""
    check_place(path, _WRITERS, inputs)


def needs_details(path: Path) -> bool:
    """Whether the file shows what only a run with `Options.details` works out."""
    return path.suffix.lower() in (".xlsx", ".html", ".docx")


def save(document: Document, path: Path) -> None:
    """Write the kind of file that the extension names. A failure leaves an earlier file whole."""
    check_destination(path, ())
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()](document, draft)


def to_html(document: Document) -> str:
    """A page that needs no other file and no network."""
    from pdsl.report.page import render_page

    return render_page(document)


def to_figure(document: Document) -> Figure:
    """The document's first charts in one matplotlib figure."""
    from pdsl.report.pictures import overview

    return overview(document)


def _save_workbook(document: Document, path: Path) -> None:
    from pdsl.report.workbook import save_workbook

    save_workbook(document, path)


def _save_page(document: Document, path: Path) -> None:
    path.write_text(to_html(document), encoding="utf-8")


def _save_word(document: Document, path: Path) -> None:
    from pdsl.report.word import save_word

    save_word(document, path)


def _save_table(document: Document, path: Path) -> None:
    save_csv(document.table.columns, document.table.rows(inert), path)


def _save_parquet(document: Document, path: Path) -> None:
    with path.open("wb") as stream:
        document.table.to_frame().to_parquet(stream, index=False)


def _save_record(document: Document, path: Path) -> None:
    with path.open("w", encoding="utf-8") as stream:
        show(document, "json", stream)


def _picture_writer(kind: str) -> Callable[[Document, Path], None]:
    def write(document: Document, path: Path) -> None:
        from pdsl.report.pictures import encode

        path.write_bytes(encode(to_figure(document), kind))

    return write


_WRITERS: dict[str, Callable[[Document, Path], None]] = {
    ".xlsx": _save_workbook,
    ".html": _save_page,
    ".docx": _save_word,
    ".csv": _save_table,
    ".parquet": _save_parquet,
    ".json": _save_record,
    ".png": _picture_writer("png"),
    ".svg": _picture_writer("svg"),
}
