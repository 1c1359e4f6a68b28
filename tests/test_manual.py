"""Runs every example in the README and in docs/. docs/contributing.md gives the fences' rules."""

import contextlib
import csv
import io
import re
import shlex
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from pdsl.cli import main
from pdsl.diagnostics import Source
from pdsl.diagnostics.explanations import explanations
from pdsl.syntax import parse

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = [page for page in PAGES if page.parent.name != "errors"]
EXPLANATIONS = explanations()


@dataclass
class Block:
    words: list
    options: dict
    text: str


def blocks_of(markdown):
    for info, text in re.findall(r"^```(.*)\n((?:(?!```).*\n)*)```$", markdown, re.MULTILINE):
        parts = shlex.split(info)
        options = dict(part.split("=", 1) for part in parts if "=" in part)
        yield Block([part for part in parts if "=" not in part], options, text)


def call(command):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(shlex.split(command))
    return status, err.getvalue() + out.getvalue()


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    if name.endswith(".xlsx"):
        write_workbook(name, text)
    else:
        Path(name).write_text(text, encoding="utf-8")


def write_workbook(name, text):
    """The cells of a CSV text, as Excel would take them if they were typed."""

    def typed(cell):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            return date.fromisoformat(cell)
        return float(cell) if re.fullmatch(r"-?\d+(\.\d+)?", cell) else cell or None

    book = openpyxl.Workbook()
    for row in csv.reader(text.splitlines()):
        book.active.append([typed(cell) for cell in row])
    book.save(name)


def matches(shown, printed):
    """A line `...` stands for any lines. Blank lines and the ends of lines do not count."""
    lines = [line.rstrip() for line in shown.splitlines() if line.strip()]
    pattern = "".join(r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n" for line in lines)
    actual = "".join(f"{line.rstrip()}\n" for line in printed.splitlines() if line.strip())
    return re.fullmatch(pattern, actual) is not None


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_page_shows_what_happens(page):
    for block in blocks_of(page.read_text(encoding="utf-8")):
        if "file" in block.options:
            write(block.options["file"], block.text)
        elif block.words == ["pen", "fragment"]:
            assert parse(Source("fragment", block.text)).diagnostics == ()
        elif block.words == ["pen"]:
            write("example.pen", block.text)
            status, said = call("test example.pen --engine reference")
            assert status == 0, said
        elif block.words == ["python"]:
            exec(block.text, {})
        elif block.words == ["console"]:
            for part in re.split(r"^\$ ", block.text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, _, shown = part.partition("\n")
                assert command.startswith("pdsl ")
                status, said = call(command.removeprefix("pdsl "))
                assert matches(shown, said), f"$ {command}\n{said}"
                assert status == 0 or "error" in shown, said


@pytest.mark.parametrize("code", EXPLANATIONS)
def test_a_code_has_an_example_that_fails_and_one_that_is_mended(code):
    blocks = list(blocks_of(EXPLANATIONS[code] + "\n"))
    assert {"fails", "mended"} <= {word for block in blocks for word in block.words}
    for block in blocks:
        if "file" in block.options:
            write(block.options["file"], block.text)
        elif block.words[0] == "pen":
            write("model.pen", block.text)
            status, said = call(block.options.get("run", "run model.pen"))
            assert (f" {code}:" in said) == ("fails" in block.words), said
            assert status == int("fails" in block.words and code.startswith("E")), said


def test_the_codes_that_are_explained_are_those_in_the_source():
    sources = [path.read_text(encoding="utf-8") for path in (ROOT / "pdsl").rglob("*.py")]
    assert {code for text in sources for code in re.findall(r'"([EWN]\d{3})"', text)} == set(
        EXPLANATIONS
    )


def test_help_prints_the_manual_s_text():
    status, said = call("help e601")
    prose = [line for line in EXPLANATIONS["E601"].splitlines()[1:] if not line.startswith("```")]
    assert status == 0
    assert all(line in said for line in prose)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
