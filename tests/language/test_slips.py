"""Warnings for likely slips, `# accept` and `--strict`."""

import json

import pytest

import pdsl
from tests.running import errors, figures, run, warnings

TIME = "time 2025..2028\n"
PEOPLE = TIME + "dim age = 0..2\ndim sex = f, m\nstock n[age, sex] = 1\n"
ONCE = TIME + "dim k = a, b\nrandom r[k] ~ normal(0, 1) once correlated {k: 0.5}\n"
CUTS = TIME + "let p = 100\nif year >= 2026 then p = p * 0.9\n"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (TIME + "flow f = 1", "W204"),
        (TIME + "let x = t\nstock s = prev(x, 0)", "W305"),
        (TIME + "stock s = 100 * 1.02 ^ t", "W305"),
        (TIME + "function grown(x) = x * 1.02 ^ t\nstock s = grown(100)", "W305"),
        (TIME + "let x = if t >= 2027 then 1 else 0", "W303"),
        (TIME + "param start = 2027\nlet clock = t\nlet x = start < clock", "W303"),
        (TIME + "let x = 0\nladder l on t:\n    < 2027: x = 1", "W303"),
        (PEOPLE + "advance n along age entering 100", "W306"),
        (PEOPLE + "advance n along age entering sum(n over age, sex) / 9", "W306"),
        (ONCE + "set r ~ normal(0, 2) once", "W401"),
        (ONCE + "set r ~ normal(0, 2) correlated {k: 0.5}", "W401"),
        (ONCE + "set r[a] ~ normal(0, 2) once correlated {k: 0.1}", "W401"),
        (CUTS + "if year == 2027 then p = 0.9 * p", "W206"),
        (CUTS + "random u ~ uniform(0, 1)\nif u < 1% then p = 0.9 * p", "W206"),
        ("# accept W301\nlet x = 1", "W114"),
        ("let x = 1  # accept E601: it is fine", "W114"),
        ("# accept W301: too far up\n\nlet x = 1", "W114"),
    ],
)
def test_a_slip_draws_a_warning(text, code):
    assert warnings(text) == [code]
    assert [fault.code for fault in errors(text, strict=True)] == [code]


@pytest.mark.parametrize(
    "text",
    [
        TIME + "stock s = sum(100 / 1.04 ^ t over year) + t at 2026",
        TIME + "let x = if t >= 2 and year >= 2027 then 1 else 0",
        PEOPLE + "advance n along age entering sum(n over age) / 9",
        PEOPLE + "advance n along age entering 0",
        ONCE + "set r ~ normal(0, 2) once correlated {k: 0}",
        ONCE + "set r ~ normal(r, 1)",
        ONCE + "set r[a] ~ normal(0, 2) once",
        CUTS + "if year == 2025 then p = 0.9 * p",
        TIME + "let p = 1\nif t > 0 then p = 0\nif t > 1 then p = 0",
        "# accept the offer\nlet x = 1",
    ],
)
def test_what_is_meant_draws_none(text):
    assert warnings(text, strict=True) == []


def test_two_rules_that_agree_name_the_first_place():
    (warning,) = run(CUTS + "if year >= 2027 then p = 0.9 * p").notes
    assert "in 2027" in warning.message
    reply = pdsl.loads(CUTS + "param y = 1\nif year >= y then p = 0.9 * p\noutput p").sweep(
        "y=2027,2028"
    )
    assert [note.code for note in reply.notes] == ["W206"]


@pytest.mark.parametrize(
    "text",
    [
        "flow f = 1  # accept W204: the reason\nflow g = 1",
        "# accept W204, W301: the reason\n# Another comment\nflow f = 1\nflow g = 1",
        "flow f = 1 +  # accept W204: the reason\n    2\nflow g = 1",
        "scenario s:\n    # accept W204: the reason\n    flow f = 1\n    flow g = 1",
    ],
)
def test_an_acceptance_covers_its_own_statement_alone(text):
    results = run(text, "s" if "scenario" in text else None)
    assert [note.span.text for note in results.notes] == ["g"]
    assert [(d.span.text, d.acceptance.reason) for d in results.run.accepted] == [
        ("f", "the reason")
    ]


def test_what_is_accepted_is_listed_with_its_reason(tmp_path):
    from openpyxl import load_workbook

    text = CUTS + "if year == 2027 then p = 0.9 * p  # accept W206: one cut <is> enough\noutput p"
    results = run(text, strict=True)
    assert results.notes == ()
    assert figures(text, "p") == [100, 90, 90, 90]
    for name in ("r.json", "r.html", "r.xlsx"):
        results.save(tmp_path / name)
    (entry,) = json.loads((tmp_path / "r.json").read_text(encoding="utf-8"))["accepted"]
    assert (entry["code"], entry["line"], entry["reason"]) == ("W206", 4, "one cut <is> enough")
    assert "one cut &lt;is&gt; enough" in (tmp_path / "r.html").read_text(encoding="utf-8")
    cells = (
        cell for sheet in load_workbook(tmp_path / "r.xlsx") for row in sheet.values for cell in row
    )
    assert any("one cut <is> enough" in str(cell) for cell in cells)


def test_strict_stops_a_check_and_a_question():
    model = pdsl.loads("param p = 1\nflow f = p\noutput f")
    for ask in (lambda: model.check(strict=True), lambda: model.sweep("p=1,2", strict=True)):
        with pytest.raises(pdsl.PdslError, match="error W204"):
            ask()


GRID = TIME + "dim k = a, b\ndim s = f, m\nrandom r[k, s] ~ normal(0, 1)"
PAST = "dim k = a, b\ndim past = 1..2\ndata h[past, k] = [[1, 1], [2, 2]]\n"
PAST += "random r[k] ~ bootstrap(h over past)\n"
LIVES = TIME + "dim age = 65..67\nlet l[age] = 100 - age + t\n"


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        (
            GRID + " correlated {k: 0.5, s: 0.9}\n"
            "set r[year = 2026] ~ normal(0, 1) correlated {k: 0.9}",
            ["W401"],
        ),
        (GRID + "\nset r[k = a] ~ normal(0, 1) correlated {k: 0.9}", ["W401"]),
        (GRID + "\nset r[k = a] ~ normal(0, 1) correlated {s: 0.9}", []),
        (
            GRID + "\nrandom e[k, s] ~ normal(0, 1)\ncorrelate r, e = 0.5\n"
            "set r[k = a] ~ normal(0, 1) correlated {s: 0.9}",
            ["W401"],
        ),
        (PAST + "set r[a] ~ normal(0, 1)", ["W401"]),
        (PAST + "set r[a] = 2 * r", []),
        (PAST + "set r[a] ~ bootstrap(2 * h over past)", []),
        (TIME + "let x = prev(x, 1) * 2\nif year == 2025 then x = 50\nset x = x + 1", ["W311"]),
        (TIME + "let x = 2 ^ t\nif year == 2025 then x = 50\nset x = x + 1", []),
        (
            LIVES + "function f(v, me) = sum(1 over age where v > me)\nlet y[age] = f(l, l)",
            ["W205"],
        ),
        (LIVES + "function f(v, me) = sum(1 over age where v > me)\nlet y[age] = f(l, 34)", []),
        (LIVES + "function f(v[age]) = sum(v over age, year)\nlet y = f(l)", ["W205"]),
        (
            LIVES + "dim entry = age\nfunction f(v[entry]) = sum(v * entry over entry)\n"
            "let y[age] = f(l)",
            ["W205"],
        ),
    ],
)
def test_a_doubtful_set_or_call_draws_a_warning_and_its_plain_neighbour_none(text, codes):
    assert [note.code for note in run(text, paths=2).notes if note.code[0] == "W"] == codes


def test_the_declared_form_that_a_warning_shows_keeps_the_result():
    line = "function value(v, x)"
    text = LIVES + line + " = sum(v / 1.04 ^ (age - x) over age, year)\nlet y[age] = value(l, age)"
    (note,) = run(text).notes
    mended = text.replace(line, note.remedy.split("`")[1])
    lives = [(age, 100 - age + t) for age in (65, 66, 67) for t in range(4)]
    expected = [sum(n / 1.04 ** (age - x) for age, n in lives) for x in (65, 66, 67)]
    assert figures(mended, "y")[0] == pytest.approx(expected, rel=1e-12)
    assert not run(mended).notes
