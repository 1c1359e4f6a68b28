import ast
import importlib.util
import platform
import re
from itertools import pairwise

import numpy as np
import pytest

from pdsl import kernels
from pdsl.diagnostics import PdslError, Source, Span
from pdsl.ir.nodes import Axis, Reduce
from pdsl.kernels import splitting
from pdsl.kernels.generator import generate
from pdsl.kernels.names import VOCABULARY
from tests.kernels.building import (
    SPAN,
    after_first,
    assert_engines_agree,
    axis_of,
    draw,
    op,
    ref,
    stage_of,
)
from tests.kernels.funds import fund_stage


def test_no_value_size_or_line_reaches_the_compiled_text():
    moved = Span(Source("other.pen", "# a note\n\nlet x = 2\n"), 10, 19)
    changed = fund_stage(years=90, past=33, rate=0.07, opening=0.07, lag=5, span=moved)
    assert generate(changed).source() == generate(fund_stage()).source()
    assert "other.pen:3: let x = 2" in kernels.source_of(changed)


def test_comments_are_all_that_the_readable_source_adds(tmp_path):
    stage = fund_stage()
    path = tmp_path / "kernel.py"
    path.write_text(kernels.source_of(stage), encoding="utf-8")
    spec = importlib.util.spec_from_file_location("kernel", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert callable(module.kernel)
    shown = ast.parse(kernels.source_of(stage)).body[1:]
    assert list(map(ast.dump, shown)) == list(
        map(ast.dump, ast.parse(generate(stage).source()).body)
    )


def test_the_dialect_has_every_word():
    from pdsl.kernels import dialect

    assert set(dir(dialect)) >= VOCABULARY


def test_hostile_names_and_lines_stay_text():
    attack = "x\rimport os\x0c\x00\u2028\x1b[2J'''\"\"\" {0} \\"
    names = ["for", "faults", "range", "exp", "step", "kernel", "κ", "kappa", "eläke", "elake"]
    names += ["年金", "基金", "__class__", "1st", "a#1", "a#2", "a" * 500, "a" * 501, attack]
    cell = axis_of(attack, 2)
    equations = {names[0]: ((cell,), op("add", draw(attack, 0, cell), ref("None", cell)))}
    for before, name in pairwise(names):
        equations[name] = (cell,), op("add", ref(before, cell), 1)
    span = Span(Source(f"{attack}\n.pen", attack), 0, 1)
    stage = stage_of(equations, None, {"None": (cell,)}, names, True, span)
    assert_engines_agree(stage, {"None": np.array([1.0, 2.0])})
    assert generate(stage).source().isascii()
    source = kernels.source_of(stage)
    assert all(line.isprintable() for line in source.split("\n"))
    kinds = [type(node) for node in ast.parse(source).body]
    assert kinds == [ast.Expr, ast.ImportFrom, ast.FunctionDef]


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_the_hot_loop_has_vector_instructions():
    from pdsl.kernels.compiler import optimised_modules
    from pdsl.kernels.machine import processor, target_machine

    (module,) = optimised_modules(generate(fund_stage()).source())
    assembly = target_machine().emit_assembly(module)
    registers = "[yz]mm" if "+avx," in processor()[1] else "xmm"
    for operation in ("mul", "add"):
        assert re.search(f"{operation}pd.*{registers}", assembly)
    assert "mulsd" not in assembly


def members_stage(members, per_path=False, yields=("total", "value", "late")):
    year, member = axis_of("year", 100, is_time=True), axis_of("member", members)
    each_year, each_member = Axis("y", year.dim), Axis("m", member.dim)
    alive = after_first(year, 1, op("mul", ref("alive", (year, -1), member), 0.99))
    equations = {
        "alive": ((year, member), alive),
        "paid": ((year, member), op("mul", ref("alive", year, member), member)),
        "total": ((year,), Reduce(SPAN, "sum", each_member, ref("paid", year, each_member))),
        "value": ((member,), Reduce(SPAN, "sum", each_year, ref("paid", each_year, member))),
        "late": ((member,), ref("paid", 80, member)),
    }
    return stage_of(equations, yields, per_path=per_path)


@pytest.mark.parametrize("per_path", [False, True])
def test_members_by_year_are_never_kept_whole(per_path):
    assert generate(members_stage(100_000, per_path)).arguments.cells <= 4 * 100_000
    assert_engines_agree(members_stage(5, per_path))


def test_a_second_pass_works_out_what_it_can_from_the_history_that_is_kept():
    year = axis_of("year", 100, is_time=True)
    each = Axis("y", year.dim)
    alive = ref("alive", year)
    equations = {
        "alive": ((year,), after_first(year, 1, op("mul", ref("alive", (year, -1)), 0.5))),
        "annuity": ((), Reduce(SPAN, "sum", each, ref("alive", each))),
        "costs": ((year,), op("mul", alive, 3)),
        "profit": ((year,), op("sub", op("div", alive, ref("annuity")), ref("costs", year))),
    }
    stage = stage_of(equations, ["profit"])
    assert generate(stage).arguments.cells == 100
    values, _ = kernels.prepare(stage).evaluate({})
    np.testing.assert_allclose(values["profit"], 0.5 ** np.arange(100) * (1 / 2 - 3), 1e-13)


def test_a_recursion_within_each_member_keeps_only_one_member():
    member, term = axis_of("member", 1000), axis_of("term", 60)
    inner = Axis("k", term.dim)
    alive = after_first(term, member, op("mul", ref("alive", member, (term, -1)), 0.9))
    value = Reduce(SPAN, "sum", inner, ref("alive", member, inner))
    stage = stage_of({"alive": ((member, term), alive), "value": ((member,), value)}, ["value"])
    assert generate(stage).arguments.cells == 0
    values, _ = kernels.prepare(stage).evaluate({})
    np.testing.assert_allclose(values["value"], np.arange(1000) * (1 - 0.9**60) / 0.1, 1e-13)


def test_too_much_memory_is_refused_before_it_is_taken():
    with pytest.raises(PdslError, match="has 10,000,000,000 cells") as caught:
        year, a, b = axis_of("year", 100, True), axis_of("a", 10_000), axis_of("b", 10_000)
        kernels.prepare(stage_of({"paid": ((year, a, b), 1), "small": ((a,), 1)}))
    assert caught.value.diagnostics[0].code == "E901"


def test_more_loops_than_python_can_nest_are_refused():
    def stage(count):
        return stage_of({"x": (tuple(axis_of(f"d{n}", 1) for n in range(count)), 3)}, per_path=True)

    assert kernels.prepare(stage(18)).sampler({}, 1).central()[0] == [3]
    with pytest.raises(PdslError, match="dimensions at once"):
        kernels.prepare(stage(19))


def test_a_long_chain_is_cut_into_functions_of_bounded_length():
    year = axis_of("year", 3, is_time=True)
    equations = {"x0": ((year,), after_first(year, 0, ref("x300", (year, -1))))}
    equations |= {f"x{n + 1}": ((year,), op("add", ref(f"x{n}", year), 1)) for n in range(300)}
    stage = stage_of(equations, ["x300"], checked=equations)
    functions = ast.parse(generate(stage).source()).body[1:]
    assert len(functions) > 2
    assert max(each.end_lineno - each.lineno for each in functions) < splitting.MAX_WEIGHT
    assert list(kernels.prepare(stage).evaluate({})[0]["x300"]) == [300, 600, 900]
