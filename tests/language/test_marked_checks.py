"""`expect … where`, `as published` and `as gap`, and how `pdsl test` reports them."""

import pytest

import pdsl
from pdsl.cli import main
from pdsl.runtime.results import Options

TABLE = """
time 2025..2026
dim age = 60..62
let ours[age] = 100 * age + t
let theirs[age] = 100 * age + age - 60 where age > 60
random z ~ normal(0, 1)
paths 100
"""


@pytest.fixture
def printed(tmp_path, capsys):
    def test(text, status=0):
        (tmp_path / "m.pen").write_text(text, encoding="utf-8")
        found = main(["test", str(tmp_path / "m.pen"), "--engine", "reference"])
        said = capsys.readouterr()
        assert found == status, said.err
        return " ".join((said.out + said.err).split())

    return test


@pytest.mark.parametrize("engine", ["reference", "kernel"])
def test_each_line_gets_its_status(engine):
    lines = {
        "ours == theirs within 2 where known(theirs)": "met",
        "ours == theirs within 1 where known(theirs)": "failed",
        "ours == theirs within 2": "failed",
        "ours == theirs where age > 70": "skipped",
        "z > 0 where z > 0": "met",
        "z > 1 where z > 0": "failed",
        "z > 0 where z > 100": "skipped",
        "1 == 1 where theirs > 0": "failed",
        "1 == 1 as published": "met",
        "1 == 2 as published": "failed",
        "1 == 2 within 0.5 as gap": "gap",
        "z == 2 as gap": "gap",
        "1 == 2 within 1 as gap": "closed",
        "1 == 2 where false as gap": "skipped",
        "ours == theirs as gap": "failed",
    }
    model = pdsl.loads(TABLE + "".join(f"expect {line}\n" for line in lines))
    verdicts = model.test(Options(engine=engine))["base"]
    assert dict(zip(lines, (verdict.status for verdict in verdicts), strict=True)) == lines
    assert all((v.failure is not None) == (v.status == "failed") for v in verdicts)


def test_the_kinds_are_counted_apart(printed):
    said = printed("""
expect 886.4 bn == 880 bn within 30 bn as published "Peak"
expect 80.4 == 82.3 within 0.5 as gap "Women"
expect 13.2% > 10% as published "Risk"
expect 1 == 1
expect 1 == 2 where false
""")
    assert "Peak 880.0 bn 886.4 bn 6.4 bn met" in said
    assert "Risk > 10.0% 13.2% met" in said
    assert "Women 82.3 80.4 -1.9 gap" in said
    assert "2 of 2 published figures met, 1 known gap, 1 of 1 own check met, 1 skipped in" in said


def test_a_model_without_marks_has_one_line(printed):
    assert printed("expect 1 == 1").endswith("m.pen: 1 of 1 expectation met in 1 scenario")


def test_a_table_shows_its_worst_cell_over_the_scenarios(printed):
    check = 'expect always ours == theirs within 9 where known(theirs) as published "T"\n'
    said = printed(TABLE + check + "scenario high:\n    set ours = ours + 5")
    assert "T (worst of 8: high in 2026 for age 61) 6,101 6,106 5 met" in said


def test_a_missed_published_figure_fails_and_is_shown(printed):
    said = printed('expect 3 == 5 within 1 as published "T"', status=1)
    assert "E613" in said
    assert "T 5 3 -2 FAILS" in said
    assert "0 of 1 published figure met" in said


def test_a_year_that_never_comes_is_a_gap(printed):
    said = printed('time 2025..2026\nexpect first_year(t > 5) == 2026 as gap "T"')
    assert "T 2026 never gap" in said


def test_the_two_words_are_still_names(printed):
    printed("let gap = 1\nlet published = 1\nexpect gap == published within gap as gap")


def test_a_wrong_mark_is_told_the_right_ones(printed):
    assert "`gap` or `published` is needed here" in printed("expect 1 == 1 as %", status=1)
