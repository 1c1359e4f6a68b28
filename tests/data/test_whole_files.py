"""What is said of a file as a whole is said once."""

import pytest

from tests.running import errors, run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "set.csv").write_text("path,a,b\n1,1,5\n2,2,6\n3,9,7\n", encoding="utf-8")
    (tmp_path / "empty.csv").write_bytes(b"")


@pytest.mark.parametrize(("file", "code"), [("gone.csv", "E205"), ("empty.csv", "E503")])
def test_a_file_that_cannot_be_read_is_reported_once(file, code):
    text = f'dim age = 1..2\ndata a[age] = read("{file}")\ndata b[age] = read("{file}")'
    assert [fault.code for fault in errors(text)] == [code]


def test_each_missing_file_is_reported():
    text = 'dim age = 1..2\ndata a[age] = read("a.csv")\ndata b[age] = read("b.csv")'
    assert [fault.code for fault in errors(text)] == ["E205", "E205"]


@pytest.mark.parametrize(("paths", "notes"), [(2, 1), (3, 0)])
def test_a_run_notes_the_paths_that_it_leaves_unused(paths, notes):
    text = "\n".join(f'random {name} ~ scenarios("set.csv", value = "{name}")' for name in "ab")
    said = [note.message for note in run(f"{text}\noutput a, b", paths=paths).notes]
    assert said == notes * ["the file has 3 paths, and the run uses only the first 2"]
