"""The cache, the limits, and files of any content."""

import hashlib
import io
import os
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pdsl
from pdsl.data import Files, limits
from pdsl.data.formats.columns import Coded, LabelList
from pdsl.data.formats.decoding import Text
from tests.data import samples
from tests.data.any_file import MORE_SAMPLES, answers_or_refuses
from tests.data.support import YEAR, dim, refusal, request


def test_an_answer_is_kept_until_the_file_changes(folder):
    files, path = Files(), folder.save("year,x\n2025,1\n")
    first = files.figures(path, request(dim("year", 2025)))
    assert files.figures(path, request(dim("year", 2025))) is first
    assert first.provenance.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert not first.values.flags.writeable
    folder.save("year,x\n2025,22\n")
    assert files.figures(path, request(dim("year", 2025))).values.tolist() == [22]


def test_text_is_read_without_the_heavy_libraries(folder):
    script = (
        "import sys, pathlib; from pdsl.data import Files, Request;"
        "Files().figures(pathlib.Path(sys.argv[1]), Request('x', None));"
        "print(*sorted({'pandas', 'pyarrow', 'openpyxl'} & sys.modules.keys()))"
    )
    command = [sys.executable, "-c", script, str(folder.save("x\n1\n"))]
    root = Path(__file__).parents[2]
    assert subprocess.run(command, capture_output=True, check=True, cwd=root).stdout.strip() == b""


def test_only_regular_files_are_opened(folder):
    refusal("E503", folder.values, folder.path / "absent.csv")
    assert "folder" in refusal("E503", folder.values, folder.path)
    if hasattr(os, "mkfifo"):
        os.mkfifo(folder.path / "pipe")
        assert "pipe" in refusal("E503", folder.values, folder.path / "pipe")


def test_a_huge_file_is_refused_unread(folder):
    path = folder.save("x\n1\n")
    os.truncate(path, limits.FILE_BYTES + 1)
    refusal("E515", folder.values, path)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("CELLS", lambda: samples.LONG),
        ("CELLS", lambda: samples.PC_AXIS),
        ("CELLS", samples.long_parquet),
        ("COLUMNS", lambda: samples.LONG),
        ("UNPACKED_BYTES", samples.long_parquet),
        ("UNPACKED_BYTES", lambda: samples.workbook(Data=samples.ROWS)),
        ("WORKBOOK_CELLS", lambda: samples.workbook(Data=samples.ROWS)),
    ],
)
def test_each_limit_is_enforced(folder, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 3)
    assert "more than 3" in refusal("E515", folder.values, content(), YEAR)


def test_a_workbook_cannot_define_entities(folder):
    packed = io.BytesIO()
    whole = zipfile.ZipFile(io.BytesIO(samples.workbook(Data=[["x"], [1]])))
    with whole, zipfile.ZipFile(packed, "w") as archive:
        for part in whole.namelist():
            entity = b'<!DOCTYPE a [<!ENTITY b "c">]>' if "sheet1" in part else b""
            archive.writestr(part, entity + whole.read(part))
    refusal("E503", folder.values, packed.getvalue())


PIECES = ["", "\n", ",", ";", "\t", '"', " ", "-", "+", ".", "0", "Total", "#", "é", "\0", "1e308"]


@settings(
    max_examples=150,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.sampled_from([*samples.TEXTS.values(), *MORE_SAMPLES, samples.PC_AXIS.decode("cp1252")]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), max_size=4),
)
def test_a_damaged_file_gives_figures_or_an_error(folder, text, edits):
    for where, length, piece in edits:
        start = int(where * len(text))
        text = text[:start] + piece + text[start + length :]
    answers_or_refuses(folder.save(text))


@pytest.mark.parametrize("ids", ["{}", "M{:06}"])
def test_a_valuation_makes_no_object_for_each_member(tmp_path, monkeypatch, ids):
    count = 40_000
    rows = (f"{ids.format(at + 1)},{at % 7}\r\n" for at in range(count))
    (tmp_path / "m.csv").write_bytes(("\ufeffid,pension\r\n" + "".join(rows)).encode())
    (tmp_path / "m.pen").write_text(
        'dim member = read("m.csv", value = "id")\ndata pension[member] = read()\n'
        "let paid = sum(pension over member)\noutput paid\n",
        encoding="utf-8",
    )
    monkeypatch.setattr(LabelList, "__iter__", None)
    monkeypatch.setattr(Text, "source", None)
    results = pdsl.load(tmp_path / "m.pen").run(engine="reference")
    assert results.series("paid").statistics["mean"] == sum(at % 7 for at in range(count))


@pytest.mark.parametrize("labels", [(3.0, 1.0, 2.0, 7.0), ("c", "a", "b", "x")])
def test_listed_labels_act_as_their_tuple(labels):
    listed = LabelList(Coded.of(labels))
    for at in (0, 3, -1, slice(2), slice(9), slice(None, None, -1), slice(3, 1)):
        assert listed[at] == labels[at]
    assert listed == labels == tuple(listed) == pickle.loads(pickle.dumps(listed))
    assert labels == listed != labels[::-1]
    assert listed != labels[:3]
