"""What the layout of the source must keep to, beyond what `lint-imports` can say."""

import ast
import sys
from pathlib import Path

import pdsl
from pdsl.ir.graph import components
from tests.running import figures

ROOT = Path(pdsl.__file__).parent


def imports_by_module():
    """What each module imports, anywhere in it and for types alone too."""
    paths = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in ROOT.rglob("*.py")
    }
    return {
        module: [
            inner if (inner := f"{node.module}.{alias.name}") in paths else node.module
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        ]
        for module, path in paths.items()
    }


def test_no_cycle_of_imports_has_more_than_four_files():
    assert [group for group in components(imports_by_module()) if len(group) > 4] == []


def test_lowering_leaves_the_recursion_limit_as_it_was():
    before = sys.getrecursionlimit()
    calls = [f"function f{n}(x) = f{n + 1}(x) + 1" for n in range(90)]
    assert figures("\n".join([*calls, "function f90(x) = x", "let y = f0(0)"]), "y") == 90
    assert sys.getrecursionlimit() == before
