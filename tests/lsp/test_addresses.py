"""A document is known by its address, and the editor hears its own spelling of each."""

import json
import subprocess
import sys

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

LAYOUT = types.FormattingOptions(4, True)
HOST = 'use "../a.pen" as p\nlet y = p.old\n'


def formatted(editor, name):
    edits = editor.ask(types.TEXT_DOCUMENT_FORMATTING, name, options=LAYOUT)
    return editor.edited(name, edits or [])


def renamed_files(editor, name="a.pen"):
    return set(editor.ask(types.TEXT_DOCUMENT_RENAME, name, "|old", new_name="new").changes)


def link(path, target):
    try:
        path.symlink_to(target, target_is_directory=True)
    except OSError:
        pytest.skip("this account cannot make links")


@pytest.mark.parametrize("scheme", ["git", "vscode-local-history", "untitled"])
def test_another_text_with_the_same_path_does_not_replace_an_edit(editor, scheme):
    editor.open("a.pen", "let  old=2\n")
    other = editor.uri("a.pen").replace("file://", f"{scheme}:")
    editor.show(other, "\nlet  old=1\nlet y = absent\n")
    assert editor.problems("a.pen") == []
    assert formatted(editor, "a.pen") == "let old = 2\n"
    assert renamed_files(editor) == {editor.uri("a.pen")}
    if scheme == "untitled":
        assert [found.code for found in editor.diagnostics[other]] == ["E201"]
        assert "let old = 1\n" in formatted(editor, other)
    else:
        assert other not in editor.diagnostics
        assert formatted(editor, other) == editor.text(other)
        assert editor.ask(types.TEXT_DOCUMENT_RENAME, other, "|old", new_name="new") is None


def test_a_new_document_finds_files_in_the_editors_folder(editor):
    editor.save("a.pen", "let old = 1\n")
    editor.show("untitled:Untitled-1", 'use "a.pen" as p\nlet y = p.old\n')
    assert editor.problems("untitled:Untitled-1") == []
    assert renamed_files(editor, "untitled:Untitled-1") == {
        "untitled:Untitled-1",
        editor.uri("a.pen"),
    }


def test_a_file_that_is_open_under_two_names_keeps_both_texts(editor):
    link(editor.folder / "same", editor.folder)
    editor.open("a.pen", "let  old=1\n")
    editor.open("same/a.pen", "let  old=1\n")
    assert renamed_files(editor) == {editor.uri("a.pen")}
    editor.type("same/a.pen", "let  old=absent\n")
    assert [found.code for found in editor.problems("same/a.pen")] == ["E201"]
    assert editor.diagnostics[editor.uri("a.pen")] == []
    assert formatted(editor, "a.pen") == "let old = 1\n"
    assert formatted(editor, "same/a.pen") == "let old = absent\n"
    with pytest.raises(JsonRpcException, match="open twice"):
        renamed_files(editor)


@pytest.mark.parametrize("name", ["Plan #2", "50%25 share", "Eläke [old]; a+b"])
def test_any_folder_is_searched_and_its_diagnostics_have_versions(editor, name):
    (editor.folder / name).mkdir()
    editor.enter(editor.folder / name)
    editor.save("sub #1/host.pen", HOST)
    editor.open("a.pen", "let old = 1\n")
    assert renamed_files(editor) == {editor.uri("a.pen"), editor.uri("sub #1/host.pen")}
    editor.problems("a.pen")
    assert editor.versions[editor.uri("a.pen")] == 0


def test_replies_keep_the_editors_way_to_a_folder(editor, tmp_path):
    """A link stands in for a mapped drive, which Windows resolves to a network path."""
    for name in ("share", "elsewhere"):
        (tmp_path / name).mkdir()
    link(tmp_path / "drive", tmp_path / "share")
    link(tmp_path / "share/parts", tmp_path / "elsewhere")
    editor.enter(tmp_path / "drive")
    editor.save("sub/host.pen", HOST)
    editor.save("parts/b.pen", "let x = 1\n")
    editor.open("a.pen", 'use "parts/b.pen" as b\nlet old = b.x\n')
    assert renamed_files(editor) == {editor.uri("a.pen"), editor.uri("sub/host.pen")}
    for place in ("b.|x", "|parts"):
        (found,) = editor.ask(types.TEXT_DOCUMENT_DEFINITION, "a.pen", place)
        assert found.uri == editor.uri("parts/b.pen")


@pytest.mark.parametrize(("last", "status"), [(["shutdown", "exit"], 0), (["exit"], 1)])
def test_the_server_ends_quietly_with_the_status_that_the_protocol_asks_for(last, status):
    messages = [{"id": 1, "method": "initialize", "params": {"capabilities": {}}}]
    messages += [{"method": name} | ({"id": 2} if name == "shutdown" else {}) for name in last]
    bodies = [json.dumps({"jsonrpc": "2.0"} | message) for message in messages]
    sent = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies)
    command = [sys.executable, "-m", "pdsl", "lsp"]
    done = subprocess.run(command, input=sent.encode(), capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (status, b"")
