"""A refusal at a limit names what takes the room, and following its remedy gets past it."""

import re

import pytest

import pdsl
from pdsl.diagnostics import PdslError
from pdsl.kernels import memory
from pdsl.reference import evaluator
from pdsl.semantics import limits

WIDE = "dim a = 1..100_000\ndim b = a\n"
POTS = """
time 2025..2026
paths 16
dim member = 1..{}
random r ~ normal(0, 1%)
stock pot[member] = member
let total = sum(pot over member)
flow gain[member] to pot = pot * r / total
output total
"""
MIRRORED = "dim a = 1..300\ndim d = 1..200\n{}\nmeasure m = sum({} * a over a, d)\n"


@pytest.fixture
def run(tmp_path):
    def run_text(text, **options):
        (tmp_path / "a.pen").write_text(text, encoding="utf-8")
        return pdsl.load(tmp_path / "a.pen").run(**options)

    return run_text


@pytest.fixture
def refusal(run):
    def refused(text, **options):
        with pytest.raises(PdslError) as caught:
            run(text, **options)
        return next(found for found in caught.value.diagnostics if found.is_error)

    return refused


def test_a_stock_fits_once_its_dimension_is_as_short_as_advised(run, refusal, monkeypatch):
    monkeypatch.setattr(memory, "MAX_BYTES", 100_000)
    found = refusal(POTS.format(1000))
    assert "`pot` has 2,000 cells (2 steps × 1,000 `member`)" in found.message
    assert "total" not in found.remedy and "formula" not in found.remedy
    fitting = int(re.search(r"Shorten `member` to about (\d+) labels", found.remedy)[1])
    run(POTS.format(int(fitting * 0.99)))
    assert refusal(POTS.format(int(fitting * 1.1))).code == "E901"


def test_a_formula_fits_once_it_is_written_where_it_is_used(run, refusal, monkeypatch):
    monkeypatch.setattr(memory, "MAX_BYTES", 100_000)
    found = refusal(MIRRORED.format("let x[a, d] = a * d", "x[301 - a, d]"))
    assert found.remedy.startswith("Write the formula of `x` where it is used")
    run(MIRRORED.format("", "(301 - a) * d"))


def test_only_a_model_that_reports_cells_is_told_to_report_a_total(run, refusal, monkeypatch):
    monkeypatch.setattr(memory, "MAX_BYTES", 100_000)
    model = "paths 16\ndim a = 1..1000\nrandom r ~ normal(0, 1)\nlet x[a] = a * r\n"
    assert "report a total" in refusal(model + "output x").remedy
    run(model + "measure total = sum(x over a)")


def test_a_recurrence_is_not_told_to_move(refusal, monkeypatch):
    monkeypatch.setattr(memory, "MAX_BYTES", 100_000)
    line = "let x[a, d] = if a == 1 then d else x[a - 1, d] + 1"
    assert refusal(MIRRORED.format(line, "x[301 - a, d]")).remedy.startswith("Shorten `a`")


def test_the_reference_engine_names_its_largest_quantity(refusal, monkeypatch):
    monkeypatch.setattr(evaluator, "_MOST_CELLS", 1000)
    found = refusal(MIRRORED.format("let x[a, d] = a * d", "x"), engine="reference")
    assert "`x` has 60,000 cells" in found.message
    assert "Shorten `a`" in found.remedy


@pytest.mark.parametrize(
    ("text", "named", "advice"),
    [
        (
            WIDE + "dim d = 1..10\nlet x[a, b, d] = a * b",
            "`x` has 100,000,000,000 cells",
            "one formula",
        ),
        (WIDE + 'dim c = 1..2000\ndata x[a, c] = read("d.csv")', "`x` has", "smaller tables"),
        (
            WIDE + "time 1..499\nlet big[a] = a\ndim c = 1..300\nlet s[c] = c\noutput big, s",
            "`big` has 100,000 cells (100,000 `a`), in each of 499 steps",
            "Report a total",
        ),
        (
            WIDE + "time 1..200\nlet x[a] = a + t\nlet share[a] = sum(x[b] over b where b < a)",
            "`share` has 20,000,000 cells",
            "a `let` of its own",
        ),
        ("time 0..2000 step month", "steps", "longer step"),
        ("paths 1e12", "`paths`", "fewer paths"),
        ("seed 1e17", "`seed`", "smaller seed"),
    ],
)
def test_a_limit_has_its_own_remedy(text, named, advice, refusal, tmp_path):
    (tmp_path / "d.csv").write_text("a,c,x\n1,1,1\n", encoding="utf-8")
    found = refusal(text)
    assert found.code == "E902"
    assert named in found.message
    assert advice in found.remedy


def test_a_total_that_many_cells_share_is_within_the_limit(run):
    run(WIDE + "time 1..200\nlet x[a] = a + t\nlet share[a] = x / sum(x over a)")


def test_no_two_limits_share_a_remedy():
    remedies = [each.remedy for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert len(set(remedies)) == len(remedies) > 15


def test_an_export_of_too_many_paths_names_its_quantity(run, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "KEPT_VALUES", 100)
    results = run("paths 64\ndim a = 1..3\nrandom r[a] ~ normal(0, 1)\noutput r")
    with pytest.raises(PdslError, match=r"takes 192: `r` has 3 cells .*, on 64 paths"):
        results.save_paths(tmp_path / "paths.csv")
