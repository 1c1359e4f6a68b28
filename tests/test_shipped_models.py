"""The standard library and the examples meet their own `expect` lines, and are formatted."""

from pathlib import Path

import pytest

from pdsl.cli import main
from pdsl.syntax import parse, read_source, tree

ROOT = Path(__file__).parent.parent
FILES = sorted([*ROOT.glob("stdlib/**/*.pen"), *ROOT.glob("examples/**/*.pen")])


def needs_a_host(path):
    statements = parse(read_source(path, path.name)).statements
    has_inputs = any(isinstance(s, tree.Declaration) and s.keyword == "input" for s in statements)
    return has_inputs or not any(
        isinstance(s, tree.Time | tree.Extends | tree.Output) for s in statements
    )


@pytest.mark.parametrize("path", [p for p in FILES if not needs_a_host(p)], ids=lambda p: p.name)
def test_a_model_meets_its_expectations(path, capsys):
    status = main(["test", str(path)])
    printed = capsys.readouterr()
    assert status == 0, printed.err
    assert "warning" not in printed.err
    assert " met" in printed.out.splitlines()[-1]
    assert " closed" not in printed.out.splitlines()[-1], "mark a closed gap `as published`"


def test_every_file_is_formatted(capsys):
    assert main(["fmt", "--check", *map(str, FILES)]) == 0, capsys.readouterr().out
