"""Reading as a model does it: the options in the language, and the account in what a run leaves."""

import json
from pathlib import Path

import openpyxl
import pytest

from tests.test_manual import call, write

PIVOT = "id;pension (1000 EUR)\nA1;100\nA2;200\nTotal;300\n"
MEMBERS = """dim member = read("f.csv", value = "id")
data pension[member] = read("f.csv", member = "id")
output pension
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_record_a_page_and_a_workbook_keep_the_account():
    write("f.csv", PIVOT)
    write("model.pen", MEMBERS)
    for out in ("record.json", "page.html", "book.xlsx"):
        status, said = call(f"run model.pen --engine reference --out {out}")
        assert (status, "warning W504" in said) == (0, True)
    member, pension = json.loads(Path("record.json").read_text(encoding="utf-8"))["data"]
    assert {"role": "left out: a total", "cells": 2, "where": "row 4"} in member["cells"]
    assert sum(share["cells"] for share in pension["cells"]) == 8
    assert [doubt["code"] for doubt in pension["doubts"]] == ["W504"]
    cells = [
        cell
        for sheet in openpyxl.load_workbook("book.xlsx")
        for row in sheet.values
        for cell in row
    ]
    for shown in (Path("page.html").read_text(encoding="utf-8"), str(cells)):
        assert all(text in shown for text in ("left out: a total", "row 4", "W504"))


def test_a_record_without_the_account_still_verifies():
    write("f.csv", PIVOT)
    write("model.pen", MEMBERS)
    call("run model.pen --engine reference --out record.json")
    record = json.loads(Path("record.json").read_text(encoding="utf-8"))
    for reading in record["data"]:
        del reading["cells"], reading["doubts"]
    write("record.json", json.dumps(record))
    status, said = call("verify record.json")
    assert (status, "MATCHES" in said) == (0, True)


@pytest.mark.parametrize(
    ("text", "declarations"),
    [
        ("a,b,,age,x\n1,2,,0,5\n3,4,,1,7\n", 'data x[age] = read("f.csv", range = "D1")'),
        ("A\nage,x\n0,1\n\nB\nage,x\n0,5\n1,7\n", 'data x[age] = read("f.csv", table = 2)'),
        ("A\nage,x\n0,1\n\nB\nage,x\n0,5\n1,7\n", 'data x[age] = read("f.csv", table = "B")'),
        ("age,x\n0,5\n1-9,7\n", 'data x[age] = read("f.csv", fill = "step")'),
        ("5,0\n7,0\n", 'data y[age, year] = read("f.csv", headings = false)\nlet x[age] = y'),
        (
            "Tafel,age,y\na,0,5\na,1,7\n",
            "dim table = a, b\nlet x[age] = y[table = a]\n"
            'data y[table, age] = read("f.csv", table = "Tafel", fill = "blank")',
        ),
    ],
)
def test_the_options_in_a_model(text, declarations):
    write("f.csv", text)
    checks = "expect x[age = 0] at 2025 == 5\nexpect x[age = 1] at 2025 == 7\n"
    write("model.pen", f"time 2025..2026\ndim age = 0..1\n{declarations}\n{checks}")
    status, said = call("test model.pen --engine reference")
    assert (status, "warning" in said) == (0, False), said


@pytest.mark.parametrize(
    ("option", "code"),
    [
        ("table = 0", "E211"),
        ('headings = "no"', "E211"),
        ('dates = "ymd"', "E517"),
        ('range = "5B"', "E517"),
    ],
)
def test_an_option_with_a_wrong_value(option, code):
    write("f.csv", "x\n1\n")
    write("model.pen", f'data x = read("f.csv", {option})\noutput x\n')
    assert code in call("check model.pen")[1]


def test_the_declared_currency_is_compared_with_the_files():
    write("f.csv", "x\n$1200\n")
    write("model.pen", 'data x: EUR = read("f.csv")\noutput x\n')
    assert "W504" in call("check model.pen")[1]


def test_a_column_of_scales_is_no_doubt_if_the_model_reads_it():
    write("f.csv", "year,x,UNIT_MULT\n2025,2,3\n2026,4,6\n")
    model = 'time 2025..2026\ndata x[year] = read("f.csv")\n'
    write("model.pen", model + "output x\n")
    assert "warning W504" in call("check model.pen")[1]
    model += 'data power[year] = read("f.csv", value = "UNIT_MULT")\nlet y = x * 10 ^ power\n'
    write("model.pen", model + "output y\nexpect y at 2026 == 4 mn\n")
    status, said = call("run model.pen --engine reference --out record.json")
    assert (status, "W504" in said + Path("record.json").read_text(encoding="utf-8")) == (0, False)


@pytest.mark.parametrize(("heading", "code"), [("rate", "W501"), ("value", "W203")])
@pytest.mark.parametrize("names", [("rate", "wage"), ("wage", "rate")])
def test_two_names_on_one_column_draw_one_warning(heading, code, names):
    write("f.csv", f"{heading}\n3%\n")
    write("model.pen", "".join(f'data {name} = read("f.csv")\noutput {name}\n' for name in names))
    _, said = call("run model.pen --engine reference")
    assert (said.count("warning W"), code in said) == (1, True)
