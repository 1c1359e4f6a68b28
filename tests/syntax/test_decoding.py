import pytest

from pdsl.diagnostics import PdslError
from pdsl.syntax import decode_source, parse, read_source
from tests.syntax.reading import codes, expression, statements

MODEL = 'param eläke: € = 40 k "Työ"\nscenario s:\n    set eläke = 1\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", encoding) for encoding in ("utf-8", "utf-16-le", "utf-16-be", "cp1252")]
    + [("\ufeff", encoding) for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, mark, encoding, line_end):
    path = tmp_path / "model.pen"
    path.write_bytes((mark + MODEL.replace("\n", line_end)).encode(encoding))
    source = read_source(path, "model.pen")
    assert (source.name, source.text, source.path) == ("model.pen", MODEL, path)


@pytest.mark.parametrize("space", ["\t", "\xa0", "\u202f", "\u3000"])
def test_other_spaces_are_spaces(space):
    file = parse(decode_source(MODEL.replace(" ", space).encode(), "model.pen"))
    assert (file.statements, file.diagnostics) == (statements(MODEL), ())


def test_a_non_breaking_space_in_a_label_is_a_space():
    assert expression('"Whole\xa0country"').value == "Whole country"


@pytest.mark.parametrize("line_break", ["\v", "\f", "\x85", "\u2028", "\u2029"])
def test_a_comment_cannot_hide_what_an_editor_shows_as_the_next_line(line_break):
    assert codes(f"let x = 1 # why{line_break}set x = 2") == ["E115"]
    assert codes(f"# why{line_break}set x = 2") == ["E115"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            b"PK\x03\x04...",
            "`f` is a workbook, a Word document or a zip archive, and not plain text",
        ),
        (b"{\\rtf1 let x = 1}", "`f` is a rich text document"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0", "`f` is not a text file"),
        (MODEL.encode() + b"#\0", "`f` is not a text file: line 4 holds binary data"),
        (MODEL.encode("utf-16")[:-1], "`f` is damaged"),
        (b"\xef\xbb\xbflet el\xe4ke = 1", "`f` mixes UTF-8"),
        ("let eläke = 1\n".encode() + "let työ = 2".encode("cp1252"), "`f` mixes UTF-8"),
    ],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(PdslError) as raised:
        decode_source(data, "f")
    assert f"E102: {message}" in str(raised.value)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent.pen", "E101: cannot read `absent.pen`: "),
        ("a\0b", "E101: cannot read"),
        (".", "E101: `.` is a folder"),
        ("large.pen", "E103: `large.pen` is larger than 5 MB"),
    ],
)
def test_a_file_that_cannot_be_read(tmp_path, name, message):
    (tmp_path / "large.pen").write_bytes(b"#" * 5_000_001)
    with pytest.raises(PdslError) as raised:
        read_source(tmp_path / name, name)
    assert message in str(raised.value)
