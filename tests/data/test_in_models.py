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
