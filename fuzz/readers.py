"""Fuzz the data readers, with coverage guidance. It needs `pip install atheris`.

From the project's root:

    python -m fuzz.readers text CORPUS_FOLDER -max_total_time=600

`text` covers CSV, PC-Axis and XTbML, `workbook` the XML of an .xlsx sheet, `ods` that of an
.ods file, and `binary` the bytes of workbooks and Parquet files. Further arguments go to libFuzzer.
"""

import importlib
import io
import pkgutil
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pdsl.data"]):
    import pdsl.data

    # Or they would load later, without instruments.
    for module in pkgutil.walk_packages(pdsl.data.__path__, "pdsl.data."):
        importlib.import_module(module.name)
    from tests.data import samples
    from tests.data.any_file import MORE_SAMPLES, answers_or_refuses

WORKBOOK = samples.workbook(
    merged=["A2:A3"],
    formats={"D2": "0%"},
    Data=[samples.HEADINGS, *samples.ROWS, ("Total", "#N/A", True, "=1+1")],
)
CELL = (
    '<table:table-cell office:value-type="{}" office:value="{}">'
    "<text:p>{}</text:p></table:table-cell>"
)
TEXT = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
SHOWN = [
    ("percentage", 0.5, "50%"),
    ("float", 1, "TRUE"),
    ("currency", 2, "2 k€"),
    ("error", 0, ""),
]
ODS = samples.ods(
    '<table:table-cell table:number-columns-repeated="2"/>',
    "".join(TEXT.format(heading) for heading in ("year", "x")),
    *(CELL.format("float", at, at) + CELL.format(*cell) for at, cell in enumerate(SHOWN, 2025)),
)
PARTS = {"workbook": (WORKBOOK, "xl/worksheets/sheet1.xml"), "ods": (ODS, "content.xml")}


def with_xml(kind: str, xml: bytes) -> bytes:
    packed, (book, sheet) = io.BytesIO(), PARTS[kind]
    with zipfile.ZipFile(io.BytesIO(book)) as whole, zipfile.ZipFile(packed, "w") as archive:
        for part in whole.namelist():
            archive.writestr(part, xml if part == sheet else whole.read(part))
    return packed.getvalue()


def seeds(kind: str) -> list[bytes]:
    if kind in PARTS:
        book, sheet = PARTS[kind]
        with zipfile.ZipFile(io.BytesIO(book)) as archive:
            return [archive.read(sheet)]
    if kind == "binary":
        return [WORKBOOK, ODS, samples.long_parquet()]
    texts = [*samples.TEXTS.values(), *MORE_SAMPLES]
    return [samples.PC_AXIS, samples.WIDE.encode("utf-16"), *(text.encode() for text in texts)]


def main() -> None:
    program, kind, corpus, *options = sys.argv
    Path(corpus).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds(kind)):
        Path(corpus, f"seed-{number}").write_bytes(seed)
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fuzzed")

        def read(data: bytes) -> None:
            path.write_bytes(with_xml(kind, data) if kind in PARTS else data)
            answers_or_refuses(path)

        atheris.Setup(
            [program, corpus, "-timeout=30", f"-artifact_prefix={corpus}-", *options], read
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
