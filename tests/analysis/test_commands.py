import csv
import io
import shlex

import pytest

import pdsl
from pdsl.api.questions import repeat
from pdsl.cli import main
from pdsl.report.record import read_record
from pdsl.runtime.results import Options
from tests.analysis.asking import SAVINGS, figure, saved

QUESTIONS = [
    "compare",
    "sweep --vary deposit=0..20:3 --vary rate=3%,5%",
    "sweep --vary rate --scenario base --scenario reform --measure 'fund at 2030'",
    "solve --for deposit --between 0 1e2 --target 'final == 500' --scenario reform",
    "sensitivity --measure final --samples 8",
    "sensitivity --measure final --measure 'fund at 2030' --vary 'rate=+-25 bp' --vary fund=*2",
    "solve --for deposit --whole deposit --minimise deposit --subject-to 'final >= 500'",
    "attribute --measure final --from base --to reform",
    "explain fund --year 2030",
]


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.pen").write_text(SAVINGS, encoding="utf-8")

    def call(line):
        command, *words = shlex.split(line)
        status = main([command, "model.pen", *words, "--engine", "reference"])
        return status, *capsys.readouterr()

    return call


@pytest.mark.parametrize("question", QUESTIONS)
def test_each_question_is_written_to_files_and_repeated_from_its_record(question, call, tmp_path):
    endings = ["json", "html", "xlsx", "csv", "parquet"]
    endings += ["svg"] * (not question.startswith(("explain", "solve")))
    status, out, _ = call(f"{question} --set fund=90 " + " ".join(f"--out a.{e}" for e in endings))
    assert status == 0
    assert "fund=90" in out
    assert all((tmp_path / f"a.{ending}").stat().st_size for ending in endings)
    record = read_record(tmp_path / "a.json")
    scenarios = [scenario.name for scenario in record.scenarios]
    model = pdsl.load("model.pen")
    again = repeat(model, record.command, record.arguments, scenarios, record.options)
    assert list(again.document.table.rows()) == record.rows


@pytest.mark.parametrize(
    "names", ["--for deposit rate", "--for deposit,rate", "--for deposit --for rate"]
)
def test_several_names_may_be_given_in_any_way(names, call):
    goal = f"--target 'final == {saved(20, 0.04)}' --target 'income at 2025 == 24'"
    _, out, _ = call(f"solve {names} {goal} --format csv")
    rows = {row["variable"]: float(row["value"]) for row in csv.DictReader(io.StringIO(out))}
    assert (rows["deposit"], rows["rate"]) == pytest.approx((20, 0.04))


@pytest.mark.parametrize(
    ("question", "status"),
    [
        ("solve --for rate --maximize final", 0),
        ("solve --for rate", 2),
        ("solve --for rate --target 'final == 1' --minimise final", 2),
        ("sweep", 2),
        ("explain fund --path 0", 2),
        ("compare reforms", 1),
        ("sweep --vary rate --data nothing=model.pen", 1),
    ],
)
def test_exit_status(question, status, call):
    assert call(question)[0] == status


@pytest.mark.parametrize(
    ("question", "option"),
    [
        ("attribute --measure rate --measure final --to reform", "--measure"),
        ("solve --for rate --minimise rate --minimize final", "--minimise"),
        ("explain fund --year 2026 --year=2030", "--year"),
        ("sensitivity --measure final --scenario base --scenario reform", "--scenario"),
        ("run --seed 1 --seed 2", "--seed"),
    ],
)
def test_an_option_that_is_given_twice_is_not_dropped_in_silence(question, option, call):
    status, _, said = call(question)
    assert status == 0
    assert f"`{option}` is given 2 times" in said
    assert call(f"{question} --strict")[0] == 1


def test_the_arguments_of_an_older_record_are_repeated():
    model, options = pdsl.loads(SAVINGS), Options(engine="reference")
    given = {"measure": "final", "vary": [], "samples": 0}
    assert figure(repeat(model, "sensitivity", given, [], options), "final") == pytest.approx(
        saved(10, 0.05)
    )
    given = {"for": ["deposit"], "between": [], "target": ["deposit == 4"], "subject_to": []}
    given |= {"minimise": None, "maximise": None}
    assert figure(repeat(model, "solve", given, [], options), "deposit") == pytest.approx(4)


def test_a_damaged_record_is_refused():
    options = Options()
    with pytest.raises(pdsl.PdslError, match="E812"):
        repeat(pdsl.loads(SAVINGS), "sweep", {"vary": 3, "measure": []}, ["base"], options)


def test_progress_rises():
    shares = []
    pdsl.loads(SAVINGS).sweep("rate", engine="reference", progress=lambda _, s: shares.append(s))
    assert shares == [n / 11 for n in range(11)]
