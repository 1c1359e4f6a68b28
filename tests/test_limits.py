"""Past each limit comes a refusal at its place, under a cap on memory and processor time."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from pdsl.cli import main
sys.exit(main(["run", "model.pen"]))
"""


def lines(template, count):
    return "".join(template.format(n=n, next=n + 1) + "\n" for n in range(count))


WIDE = "dim a = 1..100_000\ndim b = a\ndim c = a\n"
DOUBLING = {f"p{n}.pen": f'use "p{n + 1}.pen" as a\nuse "p{n + 1}.pen" as b' for n in range(18)}
CASES = {
    "file size": ({"model.pen": "#" * 5_000_001}, "E103"),
    "nesting": ({"model.pen": "let x = " + "(" * 5000 + "1" + ")" * 5000}, "E104"),
    "depth of extends": (
        {f"p{n}.pen": f'extends "p{n + 1}.pen"' for n in range(30)}
        | {"model.pen": 'extends "p0.pen"'},
        "E902",
    ),
    "parts": (DOUBLING | {"p18.pen": "let x = 1", "model.pen": 'use "p0.pen" as a'}, "E902"),
    "depth of calls": (
        {
            "model.pen": lines("function f{n}(x) = f{next}(x)", 2000)
            + "function f2000(x) = x\nlet y = f0(1)"
        },
        "E902",
    ),
    "constants within constants": (
        {"model.pen": lines("let n{n} = lag(1, n{next}, 1)", 2000) + "let n2000 = 1"},
        "E902",
    ),
    "steps": ({"model.pen": "time 0..99_999 step month"}, "E902"),
    "labels": ({"model.pen": "dim a = 1..1e15"}, "E902"),
    "cells": ({"model.pen": WIDE + "dim d = 1..10\nlet x[a, b, d] = a * b"}, "E902"),
    "work": ({"model.pen": WIDE + "let x = sum(a * b * c over a, b, c)"}, "E902"),
    "a constant's work": ({"model.pen": WIDE + "paths sum(a * b over a, b)"}, "E902"),
    "reported cells": ({"model.pen": WIDE + "time 1..1000\nlet x[a] = a\noutput x"}, "E902"),
    "paths": ({"model.pen": "paths 1e12"}, "E902"),
    "memory": (
        {
            "model.pen": WIDE
            + "dim d = 1..19_000\nlet x[a, d] = a * d\nlet y[a, d] = x[100_001 - a, d]"
        },
        "E901",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize("case", CASES)
def test_a_model_past_a_limit_is_refused(case, tmp_path):
    files, code = CASES[case]
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 1
    assert (f": error {code}" if code != "E103" else code) in done.stderr
    assert "Traceback" not in done.stderr


STATED = {
    "Bytes of a model file": "syntax.limits.LARGEST_FILE",
    "Brackets, blocks or operations within each other": "syntax.limits.DEEPEST_NESTING",
    "Characters of a name": "syntax.limits.LONGEST_NAME",
    "Mistakes reported for one file": "syntax.limits.MOST_MISTAKES",
    "The power in a unit": "syntax.limits.HIGHEST_UNIT_POWER",
    "Files within files, by `extends` and `use`": "semantics.limits.FILE_DEPTH",
    "Scenarios that extend one another": "semantics.limits.SCENARIO_DEPTH",
    "Parts": "semantics.limits.PARTS",
    "Terms, with every function and part written out": "semantics.limits.EXPANDED_TERMS",
    "Terms within terms, written out likewise": "semantics.limits.EXPANSION_DEPTH",
    "Equations": "semantics.limits.QUANTITIES",
    "Steps": "semantics.limits.STEPS",
    "The last year": "semantics.limits.LAST_YEAR",
    "Labels of one dimension": "semantics.limits.LABELS",
    "Dimensions built from one another": "semantics.limits.DIMENSION_DEPTH",
    "Dimensions of one quantity": "semantics.limits.DIMENSIONS",
    "Cells of one quantity, in one step": "semantics.limits.CELLS",
    "Cells of one table of figures": "semantics.limits.TABLE_CELLS",
    "Terms of one quantity on one path": "semantics.limits.WORK",
    "Rows of a correlation matrix": "semantics.limits.CORRELATION_MATRIX",
    "Sources in one `correlate` line": "semantics.limits.SOURCES_IN_A_LINE",
    "Sources that are correlated together": "semantics.limits.SOURCES_IN_A_GROUP",
    "Paths": "semantics.limits.PATHS",
    "The seed": "semantics.limits.SEED",
    "Reported cells, over all years": "semantics.limits.REPORTED_CELLS",
    "Cells of one table in a report": "report.authored.tables.MOST_FIGURES",
    "Values in an export of single paths": "semantics.limits.KEPT_VALUES",
    "Bytes of working memory": "kernels.memory.MAX_BYTES",
    "Cells of one quantity in the reference engine": "reference.evaluator._MOST_CELLS",
    "Loops within each other in a kernel": "kernels.generator._MAX_LOOPS",
    "Bytes of a file": "data.limits.FILE_BYTES",
    "Bytes of a workbook or Parquet file": "data.limits.UNPACKED_BYTES",
    "Cells in a file": "data.limits.CELLS",
    "Cells in one sheet of a workbook": "data.limits.WORKBOOK_CELLS",
    "Columns": "data.limits.COLUMNS",
    "Points of a sweep": "analysis.sweeping.MOST_POINTS",
    "Unknowns of `solve`": "analysis.solving.MOST_UNKNOWNS",
    "Combinations of whole numbers": "analysis.whole_numbers.MOST_COMBINATIONS",
    "Cells of a measure": "runtime.replicates.MOST_CELLS",
    "Runs for Sobol indices": "analysis.sensitivity.MOST_RUNS",
    "Changes that `attribute` takes": "analysis.attribution.MOST_EXACT",
    "Sampled orders of `attribute`": "analysis.attribution._MOST_ORDERS",
    "Cells of an exported workbook": "export.limits.MOST_CELLS",
    "Exported columns of one name": "export.limits.MOST_COLUMNS",
    "The depth of `explain`": "analysis.explanation.MOST_DEPTH",
}
"""The start of each row of docs/limits.md, and the constant behind it."""


def test_the_page_of_limits_states_those_in_the_code():
    page = (Path(__file__).parent.parent / "docs/limits.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (.+) \| ([\d,]+) ?(\w*) \|$", page, re.MULTILINE)
    scales = {"": 1, "million": 10**6, "billion": 10**9, "trillion": 10**12}
    assert len(rows) == len(STATED)
    for start, path in STATED.items():
        ((_, digits, scale),) = [row for row in rows if row[0].startswith(start)]
        module, _, name = path.rpartition(".")
        constant = getattr(importlib.import_module(f"pdsl.{module}"), name)
        assert int(digits.replace(",", "")) * scales[scale] == constant, start
    for module in ("syntax.limits", "semantics.limits", "data.limits"):
        names = vars(importlib.import_module(f"pdsl.{module}"))
        constants = {f"{module}.{name}" for name in names if re.fullmatch("[A-Z][A-Z_]+", name)}
        assert constants <= set(STATED.values())
