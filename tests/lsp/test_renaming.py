"""A renaming is complete, or it is refused. In the texts, `@` stands for the name that changes."""

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from pdsl.data import Files
from pdsl.lsp.project import Project
from pdsl.semantics import library_folder
from pdsl.syntax import RESERVED, tree

COMPLETE = {
    "never called, overridden, in rules and scenarios": {
        "a.pen": 'param @ = 1 "old"  # old\r\nlet x = @ * 2\r\nset x = 3\r\n'
        "function idle(a) = a * @\r\nfunction own(old) = old\r\n"
        'if @ > 1 then @ = 1\r\nscenario s "😀":\r\n    set @ = @ + 1\r\noutput @\r\n',
    },
    "through parts, with and extensions in other folders": {
        "a.pen": "input @\nlet y = @\n",
        "host.pen": 'param old = 1\nuse "a.pen" as p with @ = old\nlet z = p.@\n',
        "sub/top.pen": 'extends "../host.pen"\nscenario s:\n    set p.@ = old\n',
        "other.pen": "param old = 1\n",
    },
    "a dimension that a part shares": {
        "a.pen": 'dim @ = x, y\ndim copy = @\nuse "part.pen" as p\ndata kind: @ = x\n'
        "let v[@] = p.w[@ = x]\nlet s = sum(v[i] over i in @) + v[first(@)]\n"
        "random r[@] ~ normal(0, 1) correlated {@: 0.5}\n",
        "part.pen": "dim @ = x, z\nlet w[@] = 1\n",
    },
    "a part's dimension that is bound to another": {
        "a.pen": "dim @ = 0..3\nlet w[@] = @\n",
        "host.pen": 'dim n = 0..5\ndim old = 1..2\nuse "a.pen" as p with @ = n\n',
    },
    "a function from another file": {
        "a.pen": "function @(x) = x\nfunction twice(x) = @(@(x))\n",
        "host.pen": 'use "a.pen"\nlet old = @(1)\n',
    },
    "an argument": {"a.pen": "function f(@) = @\nlet old = f(@ = 2)\nlet y = f(old)\n"},
    "a part": {"a.pen": 'use "b.pen" as @\nlet x = @.old\n', "b.pen": "let old = 1\n"},
    "a scenario": {"a.pen": "scenario @\nlet old = 1\nscenario b extends @\n"},
    "a rule": {"a.pen": "rule @: if true then x = 1\nlet x = 0\nscenario s:\n    drop @\n"},
    "declared by two scenarios": {
        "a.pen": "scenario a:\n    let @ = 1\nscenario b:\n    let @ = 2\nfunction f() = @\n"
    },
}


def renamed(editor, place, new):
    edit = editor.ask(types.TEXT_DOCUMENT_RENAME, "a.pen", place, new_name=new)
    names = {editor.name(uri): edits for uri, edits in edit.changes.items()}
    return {name: editor.edited(name, edits) for name, edits in names.items()}


@pytest.mark.parametrize("case", COMPLETE)
def test_every_use_is_renamed_and_nothing_else(editor, case):
    files = COMPLETE[case]
    for name, text in files.items():
        (editor.open if name == "a.pen" else editor.save)(name, text.replace("@", "old"))
    expected = {name: text.replace("@", "uusi_𝜅") for name, text in files.items() if "@" in text}
    assert renamed(editor, files["a.pen"].partition("@")[0] + "|old", "uusi_𝜅") == expected


@pytest.mark.parametrize(
    ("text", "new", "reason"),
    [
        ("let |a = 1\nlet b = 2", "b", "declared twice"),
        ("let |a = 1\nscenario s:\n    let b = 2", "b", "declared twice"),
        ("let |a = 1\nfunction f(b) = a + b", "b", "is taken"),
        ("let |a = 1\ndim sex = female, male", "male", "taken by a label"),
        ("function |f(x) = x", "sum", "built-in function"),
        ("let |a = 1", "year", "word of the language"),
        ("let |a = 1", "b c", "starts with a letter"),
        ("let |a = 1\nlet b = a +* 2", "c", "Mend this first"),
        ("dim sex = |female, male", "woman", "label cannot"),
        ("let a = |sqrt(2)", "root", "that the model declares"),
        ('use "finance.pen"\nlet a = |annuity_due(0, 1)', "b", "standard library"),
        ('extends "tyel.pen"\nset |growth = 1%', "b", "standard library"),
        ('dim n = 1..2\ndata |wage[n] = read("d.csv")', "price", "other figures would be read"),
        ('dim n = 1..2\ndata |wage[n] = read("d.csv")', "pay", "would cause an error"),
    ],
)
def test_an_unsafe_renaming_is_refused(editor, text, new, reason):
    editor.save("d.csv", "n,wage,price\n1,10,20\n2,11,21\n")
    editor.open("a.pen", text.replace("|", ""))
    with pytest.raises(JsonRpcException, match=reason):
        renamed(editor, text, new)


def test_renaming_a_source_warns_that_its_draws_change(editor):
    editor.open("a.pen", "random r ~ normal(0, 1)\n")
    assert renamed(editor, "|r ~", "shock") == {"a.pen": "random shock ~ normal(0, 1)\n"}
    assert "sampling error" in editor.messages[0]


def test_no_name_in_the_library_is_overlooked():
    project = Project({}, [], Files())
    for path in sorted(library_folder().glob("*.pen")):
        analysis = project.analysis(path)
        nodes = [node for line in analysis.model.file.statements for node in tree.walk(line)]
        known = {s.end for s in analysis.names.links if s.source is analysis.source}
        declared = {span.text for span in analysis.names.things} - RESERVED
        calls = [node for node in nodes if isinstance(node, tree.Call)]
        built_in = [call for call in calls if call.function.span.end not in known]
        words = {id(n) for c in built_in for n in (c.function, *(a.name for a in c.arguments))}
        names = [node for node in nodes if isinstance(node, tree.Name) and id(node) not in words]
        missed = [
            name.span for name in names if name.text in declared and name.span.end not in known
        ]
        assert missed == []
