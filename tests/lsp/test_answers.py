"""Errors, hover, definitions, references, completion, the outline and formatting."""

import pytest
from lsprotocol import types

from pdsl.semantics import BUILT_INS
from pdsl.syntax.words import BUILT_IN_VALUES

PART = """\
input rate "Yearly [growth](x)"
stock pot[sex]: EUR = 100
flow interest to pot = rate * pot
"""
HOST = """\
time 2025..2030
dim sex = female, male
dim band = "15-64", "65+"
param gain = 2% range 0%..5%
use "part.pen" as saver with rate = gain
let total = sum(saver.pot over sex) "All savings"
function double(amount) = 2 * amount
scenario high:
    param extra = 1%
    set gain = gain + extra
"""


@pytest.fixture
def host(editor):
    editor.save("part.pen", PART)
    editor.open("host.pen", HOST)
    return editor


def hover(editor, place):
    return editor.ask(types.TEXT_DOCUMENT_HOVER, "host.pen", place).contents.value


def offered(editor, line):
    editor.type("host.pen", HOST + line.replace("|", ""))
    items = editor.ask(types.TEXT_DOCUMENT_COMPLETION, "host.pen", line)
    return {item.label for item in items}


def places(editor, locations):
    return [(editor.name(found.uri), found.range.start.line + 1) for found in locations]


def test_errors_come_and_go_as_any_scenario_is_typed(host):
    assert host.problems("host.pen") == []
    host.type("host.pen", HOST.replace("+ extra", "+ extar"))
    (found,) = host.problems("host.pen")
    assert (found.code, host.at("host.pen", found.range)) == ("E201", "extar")
    assert "Did you mean `extra`?" in found.message
    host.type("host.pen", HOST)
    assert host.problems("host.pen") == []


def test_an_unsaved_error_in_a_used_file_shows_there_and_at_the_use_line(host):
    host.open("part.pen", PART)
    assert host.problems("part.pen") == []
    host.type("part.pen", PART.replace("* pot", "* pott"))
    (own,) = host.problems("part.pen")
    assert host.at("part.pen", own.range) == "pott"
    (found,) = host.diagnostics[host.uri("host.pen")]
    assert host.at("host.pen", found.range).startswith('use "part.pen"')
    assert found.message.startswith("in part.pen, line 3: `pott` is not declared")


def test_an_input_without_a_value_is_an_error_only_where_it_must_be_supplied(host):
    host.open("new_part.pen", "input rate\nlet double = 2 * rate\n")
    assert host.problems("new_part.pen") == []
    host.open("whole.pen", "time 2025..2026\ninput rate\n")
    assert [found.code for found in host.problems("whole.pen")] == ["E207"]
    host.type("host.pen", HOST.replace(" with rate = gain", ""))
    assert [(d.code, d.range.start.line) for d in host.problems("host.pen")] == [("E207", 4)]


@pytest.mark.parametrize("start", ["", "\ufeff"])
def test_columns_count_utf16_units_in_a_file_with_crlf(editor, start):
    text = start + 'let 𝜅 = 1 + oops "😀"\r\n\r\nlet y = 𝜅 + 𝜅 * wrong\r\n'
    editor.open("host.pen", text)
    assert [editor.at("host.pen", d.range) for d in editor.problems("host.pen")] == [
        "oops",
        "wrong",
    ]
    (found,) = editor.ask(types.TEXT_DOCUMENT_DEFINITION, "host.pen", "+ |𝜅 *")
    assert (found.range.start.line, editor.at("host.pen", found.range)) == (0, "𝜅")


def test_hover_gives_kind_dimensions_inferred_unit_and_description(host):
    assert "stock saver.pot[sex]: EUR" in hover(host, "saver.p|ot")
    assert "let total: EUR\n```\n\nAll savings" in hover(host, "let t|otal")
    assert "sum(x over age" in hover(host, "s|um(")
    assert "function double(amount)" in hover(host, "d|ouble")
    assert "dim sex = female, male" in hover(host, "over s|ex")
    assert r"Yearly \[growth\]\(x\)" in hover(host, "with r|ate")
    assert host.ask(types.TEXT_DOCUMENT_HOVER, "host.pen", "20|25") is None


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ("saver.p|ot", ("part.pen", 2)),
        ("s|aver.pot", ("host.pen", 5)),
        ("with r|ate", ("part.pen", 1)),
        ('"pa|rt.pen"', ("part.pen", 1)),
        ("* am|ount", ("host.pen", 7)),
        ("+ e|xtra", ("host.pen", 9)),
    ],
)
def test_definitions_are_found_in_a_file_with_errors(host, place, expected):
    host.type("host.pen", HOST + "let broken = = 1\nlet lost = nowhere\n")
    assert places(host, host.ask(types.TEXT_DOCUMENT_DEFINITION, "host.pen", place)) == [expected]
    assert "EUR" in hover(host, "let t|otal")


def test_references_include_the_files_that_use_this_one(host):
    host.open("part.pen", PART)
    context = types.ReferenceContext(include_declaration=False)
    found = host.ask(types.TEXT_DOCUMENT_REFERENCES, "part.pen", "stock p|ot", context=context)
    assert places(host, found) == [("host.pen", 6), ("part.pen", 3), ("part.pen", 3)]


def test_completion_follows_the_place(host):
    assert offered(host, "let x = 1 + saver.|") == {"rate", "pot", "interest"}
    plain = offered(host, "let x = (|")
    assert {"gain", "saver", "double", "female", '"15-64"', "prev", "year", "over"} <= plain
    assert not {"extra", "amount", "param"} & plain
    assert "extra" in offered(host, "    let x = |")
    assert "first_one" in offered(host, "function f(first_one) = 1 + |")
    assert "param" in offered(host, "para|\n")
    assert offered(host, "scenario both extends |") == {"base", "high"}
    assert offered(host, "# a comment.|") == set()


def test_the_outline_nests_a_scenarios_names(host):
    symbols = host.ask(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, "host.pen")
    assert [s.name for s in symbols] == ["sex", "band", "gain", "saver", "total", "double", "high"]
    assert [child.name for child in symbols[-1].children] == ["extra"]


def test_formatting_keeps_crlf_and_leaves_a_broken_file_alone(editor):
    options = types.FormattingOptions(4, insert_spaces=True)
    editor.open("a.pen", "let x=1+2\r\n\r\noutput   x")
    edits = editor.ask(types.TEXT_DOCUMENT_FORMATTING, "a.pen", options=options)
    assert editor.edited("a.pen", edits) == "let x = 1 + 2\r\n\r\noutput x\r\n"
    editor.type("a.pen", "let x=(1+2")
    assert not editor.ask(types.TEXT_DOCUMENT_FORMATTING, "a.pen", options=options)


def test_every_built_in_name_is_explained():
    forms = [form for each in BUILT_INS.values() for form in each]
    assert [form.name for form in forms if not form.help.endswith(".")] == []
    assert {form.name for form in forms if form.position == "value"} >= BUILT_IN_VALUES
