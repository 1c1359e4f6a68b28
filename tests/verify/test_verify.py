import json
import shutil
from pathlib import Path

import pytest

from pdsl.cli import main
from pdsl.report.record import text_hash

MODEL = """\
time 2025..2026
paths 50
use "parts/bonus.pen" as bonus
use "finance.pen"
data wage[year] = read("data/wages.csv")
param rate = 10% range 0%..100%
random noise ~ normal(0, 1)
let pension = rate * wage + bonus.amount
let noisy = pension + noise * annuity_due(0, 1)
if wage > 150 then rate = rate
measure total = sum(pension over year)
output pension, noisy
scenario generous:
    set rate = 20%
"""
FILES = {
    "model.pen": MODEL,
    "parts/bonus.pen": 'data amount = read("data/wages.csv")\n',
    "parts/data/wages.csv": "amount\n5\n",
    "data/wages.csv": "year,wage\n2025,100\n2026,200\n",
}


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def record(*arguments, command="run", model="model.pen"):
    assert main([command, model, "--engine", "reference", "--out", "run.json", *arguments]) == 0


def tamper(change):
    content = json.loads(Path("run.json").read_text(encoding="utf-8"))
    change(content)
    write("run.json", json.dumps(content))


@pytest.fixture
def verify(tmp_path, monkeypatch, capsys):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    for name, text in FILES.items():
        write(name, text)
    record()

    def run(file="run.json"):
        capsys.readouterr()
        status = main(["verify", str(file)])
        said = capsys.readouterr()
        return status, said.err + said.out

    return run


def test_a_record_matches_with_all_its_options(verify):
    write("other.csv", "year,wage\n2025,1\n2026,2\n")
    record(
        *("--scenario", "generous", "--scenario", "base", "--set", "bonus.amount=7"),
        *("--data", "wage=other.csv", "--show", "rate", "--paths", "9", "--seed", "4"),
        *("--percentiles", "10,99.5"),
    )
    status, said = verify()
    assert status == 0
    assert "Data other.csv is unchanged." in said and "MATCHES" in said


@pytest.mark.parametrize("absolute", [False, True])
def test_the_record_and_its_data_suffice_in_another_folder(verify, tmp_path, monkeypatch, absolute):
    if absolute:
        record(model=str(Path("model.pen").resolve()))
    monkeypatch.chdir(tmp_path)
    shutil.copytree("work", "audit", ignore=shutil.ignore_patterns("*.pen"))
    shutil.rmtree("work")
    status, said = verify("audit/run.json")
    assert status == 0
    assert "model.pen is not here" in said


def test_a_record_from_windows_is_understood(verify):
    def from_windows(content):
        for file in (*content["models"], *content["data"]):
            folder = "C:/Python/pdsl/stdlib/" if "finance" in file["path"] else "C:/fund/"
            name = "finance.pen" if "finance" in file["path"] else file["path"]
            file["path"] = (folder + name).replace("/", "\\")

    tamper(from_windows)
    status, said = verify()
    assert status == 0
    assert "not here" not in said


def test_a_library_model_finds_its_data_in_the_library(verify):
    record("--paths", "5", model="tyel.pen")
    assert verify()[0] == 0


def test_an_edited_model_is_named_and_the_recorded_text_is_run(verify):
    write("model.pen", MODEL.replace("rate = 10%", "rate = 11%"))
    status, said = verify()
    assert status == 1
    assert "Model model.pen has changed" in said and "now,  line 6: param rate = 11%" in said
    assert "DIFFERS in files only" in said


def test_changed_data_is_named_with_its_effect(verify):
    write("data/wages.csv", "year,wage\n2025,100\n2026,300\n")
    status, said = verify()
    assert status == 1
    assert "wages.csv has changed" in said
    assert "pension in base: 1 of 2 figures changed, most at year 2026, statistic mean." in said
    assert "25.0 in the record, 35.0 in the rerun: +10 (+40%)" in said


def test_the_copy_with_the_right_hash_is_preferred(verify):
    shutil.copy("data/wages.csv", "wages.csv")
    write("data/wages.csv", "year,wage\n2025,1\n2026,1\n")
    assert verify()[0] == 0


def test_missing_data_stops_the_rerun(verify):
    Path("data/wages.csv").unlink()
    status, said = verify()
    assert status == 1
    assert "E860" in said and "NOT VERIFIED" in said


def rewritten(content, rehash=True):
    model = content["models"][0]
    model["text"] = model["text"].replace("rate = 10%", "rate = 11%")
    model["sha256"] = text_hash(model["text"]) if rehash else model["sha256"]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda c: c["rows"][0].__setitem__(-1, 15.000000000000002), "as small as rounding"),
        (lambda c: c["rows"][0].__setitem__(-1, "never"), "never in the record, 15.0 in the rerun"),
        (lambda c: c["rows"].pop(0), "1 of 2 figures only in the rerun"),
        (lambda c: c["rows"].append(c["rows"][0]), "1 of 3 figures only in the record"),
        (lambda c: c["scenarios"][0].update(paths=50_000), "paths 50000 in the record"),
        (lambda c: c["scenarios"][0]["rules"].clear(), "how often they fired"),
        (lambda c: c.update(title="\x1b[2J"), "The title is `\\x1b[2J`"),
        (lambda c: c["options"].update(seed=2), "noisy in base"),
        (lambda c: c["options"].update(paths=0), "E812"),
        (lambda c: c["options"].update(seed=10**30), "noisy in base"),
        (lambda c: c["options"].update(engine="abacus"), "E812"),
        (lambda c: c["command"].update(name="delete"), "E8"),
        (lambda c: c["data"].clear(), "E861"),
        (lambda c: c["models"].pop(), "E861"),
        (lambda c: c["models"].clear(), "E812"),
        (lambda c: rewritten(c, rehash=False), "does not match its hash"),
        (rewritten, "does not give the recorded results"),
    ],
)
def test_tampering_is_caught(verify, change, expected):
    tamper(change)
    status, said = verify()
    assert status == 1
    assert expected in said and "E899" not in said


def test_other_versions_are_listed_and_the_results_decide(verify):
    tamper(lambda content: content["packages"].update(numpy="1.0"))
    status, said = verify()
    assert status == 0
    assert "numpy was 1.0, and is now" in said


def earlier(change):
    def as_earlier_release(content):
        del content["packages"]["pdsl's arithmetic"]
        change(content)

    tamper(as_earlier_release)


def scale_first_figure(factor):
    return lambda content: content["rows"][0].append(content["rows"][0].pop() * factor)


def without(*words):
    def remove(content):
        content["rows"] = [row for row in content["rows"] if not set(words) <= set(row)]

    return remove


def nudge_a_rule(content):
    content["scenarios"][0]["rules"][0]["rows"][0]["share_of_steps"] += 1e-12


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (scale_first_figure(1 + 9e-10), "is all that differs in 1 figure."),
        (nudge_a_rule, "is all that differs in 1 figure."),
        (without("noisy", "se"), "statistics that the record lacks: se."),
    ],
)
def test_only_another_release_may_round_differently_or_report_more(verify, change, expected):
    tamper(change)
    assert verify()[0] == 1
    earlier(lambda _: None)
    status, said = verify()
    assert status == 0
    assert expected in said and "MATCHES" in said


@pytest.mark.parametrize(
    "change",
    [scale_first_figure(1 + 2e-9), without("noisy"), without("noisy", "se", 2026)],
)
def test_any_other_difference_from_an_earlier_release_counts(verify, change):
    earlier(change)
    status, said = verify()
    assert status == 1 and "DIFFERS" in said


@pytest.mark.parametrize(("error", "status"), [(0, 0), (1e-6, 1)])
def test_a_balance_of_members_is_added_up_as_the_first_release_did(verify, error, status):
    write(
        "net.pen",
        "time 2025..2026\ndim member = 1..2001\n"
        "measure net = sum((member - 1001) / 7 * (1 + t) over member) at 2026",
    )
    assert main(["run", "net.pen", "--out", "run.json"]) == 0
    one_by_one = 0.0
    for member in range(1, 2002):
        one_by_one += (member - 1001) / 7 * 2

    def as_recorded(content):
        assert content["rows"][0].pop() != one_by_one
        content["rows"][0].append(one_by_one + error)

    tamper(as_recorded)
    assert verify()[0] == 1
    earlier(lambda _: None)
    found, said = verify()
    assert found == status and ("in another order" in said) == (status == 0)


def test_a_records_cluster_is_not_used(verify, monkeypatch):
    monkeypatch.setattr("pdsl.runtime.cluster.open_cluster", lambda *_: pytest.fail("it was"))
    tamper(lambda content: content["options"].update(cluster="local"))
    assert verify()[0] == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ["compare"],
        ["sweep", "--vary", "rate=1%,2%"],
        ["solve", "--for", "rate", "--target", "total == 70"],
        ["explain", "pension", "--year", "2026"],
        ["sensitivity", "--measure", "total"],
        ["attribute", "--measure", "total", "--from", "base", "--to", "generous"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_the_record_of_a_question_is_repeated(verify, arguments):
    record(*arguments[1:], command=arguments[0])
    assert verify()[0] == 0
    tamper(lambda content: content["rows"][0].__setitem__(-1, 123.0))
    assert "123.0 in the record" in verify()[1]
