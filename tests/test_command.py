"""The command as a user meets it: statuses, streams, and ends that are not the normal one."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from pdsl.cli import main
from pdsl.folders import shipped

ROOT = Path(__file__).parent.parent
PDSL = [sys.executable, "-m", "pdsl"]
FUND = "time 2025..2026\nparam rate = 10%\nstock eläke = 100\nflow gain to eläke = rate * eläke\n"
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and devices")


@pytest.fixture(autouse=True)
def _with_a_fund(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("fund.pen", FUND)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_results_go_to_standard_output_in_full_precision(capsys):
    assert main(["run", "fund.pen", "--set", "rate=1/3", "--format", "csv"]) == 0
    printed = capsys.readouterr()
    assert printed.err == ""
    assert [float(row["value"]) for row in rows(printed.out)] == [100, 100 + 1 / 3 * 100]


def test_json_holds_the_same_results(capsys):
    assert main(["run", "fund.pen", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["rows"][1][-1] == 110


@pytest.mark.parametrize(
    ("call", "status"),
    [
        ("run missing.pen", 1),
        ("run .", 1),
        ("run fund.pen --set rat=1", 1),
        ("run fund.pen --set rate=1+", 1),
        ("run fund.pen --set rate=1 --set rate=2", 1),
        ("run fund.pen --show nothing", 1),
        ("run fund.pen --scenario nothing", 1),
        ("run fund.pen --out nowhere/x.csv", 1),
        ("run fund.pen --paths 2000000000", 1),
        ("new nowhere/x.pen", 1),
        ("run", 2),
        ("run fund.pen reform", 2),
        ("run fund.pen --paths 0", 2),
        ("run fund.pen --percentiles 101", 2),
        ("run fund.pen --data x", 2),
        ("help E000", 2),
        ("rnu fund.pen", 2),
    ],
)
def test_a_fault_gives_its_status_and_no_results(call, status, capsys):
    assert main(call.split()) == status
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "rror" in printed.err


def test_one_check_reports_errors_of_every_kind_in_every_scenario(capsys):
    lines = [
        "let a = 1 +* 2",
        "let b = a + nothing",
        "let c: EUR = 1",
        "let d: USD = c",
        "let e = e + 1",
        "let f = if 1 then 2 else 3",
        "scenario s:\n    set g = 1",
    ]
    write("bad.pen", "\n".join(lines))
    assert main(["check", "bad.pen"]) == 1
    said = capsys.readouterr().err
    assert [line.split(":")[1] for line in said.splitlines() if ": error" in line] == list("124568")


def test_a_new_model_passes_its_test_and_a_copy_is_the_library_s(capsys):
    assert main(["new", "mine.pen"]) == main(["test", "mine.pen"]) == 0
    assert main(["fmt", "--check", "mine.pen"]) == 0
    assert main(["new", "copy.pen", "--from", "tyel"]) == main(["check", "copy.pen"]) == 0
    assert main(["list"]) == 0
    assert "tyel.pen" in capsys.readouterr().out.split("Models")[1].split("Parts")[0]


@pytest.mark.parametrize(("file", "origin"), [("ours.md", "tyel_board.md"), ("ours", "tyel_board")])
def test_a_report_template_is_listed_and_copied(file, origin, capsys):
    assert main(["new", file, "--from", origin]) == 0
    assert "--report ours.md" in capsys.readouterr().out
    original = (shipped("stdlib") / "tyel_board.md").read_text(encoding="utf-8")
    assert Path("ours.md").read_text(encoding="utf-8") == original
    for word in ([], ["tyel"], ["template"]):
        assert main(["list", *word]) == 0
        assert "tyel_board.md" in capsys.readouterr().out.split("Report templates")[1]


def test_strict_stops_a_test_at_a_warning_unless_it_is_accepted(capsys):
    text = 'param rate = 4%\nexpect rate == 0.04\n{}warn rate < 3% "the rate is high"\n'
    write("high.pen", text.format(""))
    write("accepted.pen", text.format("# accept W601: we know\n"))
    assert main(["test", "high.pen", "--engine", "reference"]) == 0
    assert main(["test", "accepted.pen", "--engine", "reference", "--strict"]) == 0
    capsys.readouterr()
    assert main(["test", "high.pen", "--engine", "reference", "--strict"]) == 1
    assert "error W601" in capsys.readouterr().err


def test_the_list_names_each_file_once_under_its_subject(capsys):
    assert main(["list"]) == 0
    printed = capsys.readouterr().out
    names = [word for word in printed.split() if word.endswith(".pen") and word != "mine.pen"]
    assert sorted(names) == sorted(path.name for path in shipped("stdlib").glob("*.pen"))
    assert "Other" not in printed, "give the file a subject in stdlib/index.toml"
    assert "built from pooled_account.pen" in printed
    assert "cohort_life_table.pen" in printed.split("Parts")[1].split("Functions")[0]


def test_a_word_narrows_the_list_and_shows_titles(capsys):
    assert main(["list", "WILSON"]) == 0
    printed = capsys.readouterr().out
    assert "Discounting on a yield curve" in printed
    assert "Models" not in printed
    assert main(["list", "no such thing"]) == 1
    assert "mentions `no such thing`" in capsys.readouterr().err


def test_fmt_keeps_windows_line_ends_and_leaves_a_broken_file_alone():
    Path("a.pen").write_bytes(b"let  x=1 # why\r\n")
    Path("b.pen").write_bytes(b"let  x=\n")
    assert main(["fmt", "--check", "a.pen"]) == main(["fmt", "[ab]*.pen"]) == 1
    assert Path("a.pen").read_bytes().split() == b"let x = 1 # why".split()
    assert Path("a.pen").read_bytes().endswith(b"\r\n")
    assert Path("b.pen").read_bytes() == b"let  x=\n"


def test_new_members_bring_their_own_columns(capsys):
    write("old.csv", "id,pension\n1,10\n2,20\n")
    write("new.csv", "id,pension\n1,500\n")
    write(
        "members.pen",
        'data pension[id] = read("old.csv")\ndim id = read("old.csv")\n'
        "measure total = sum(pension over id)",
    )
    assert main(["run", "members.pen", "--data", "id=new.csv", "--format", "csv"]) == 0
    assert float(rows(capsys.readouterr().out)[0]["value"]) == 500


def test_the_ir_shows_a_stock_as_a_recurrence(capsys):
    assert main(["compile", "fund.pen", "--emit", "ir"]) == 0
    assert capsys.readouterr().out.splitlines()[-4:] == [
        "for each year:",
        "    stock eläke[step] = (if (position(step) == 0) then eläke#table"
        " else eläke#closing[step-1])  (checked)",
        "    flow gain[step] = (rate * eläke[step])  (checked)",
        "    closing eläke#closing[step] = (eläke[step] + gain[step])  (checked)",
    ]


def test_a_model_s_text_never_becomes_code(capsys):
    write("fund.pen", FUND + "let exec = eläke \"'''; import os #\"\noutput exec\n")
    assert main(["compile", "fund.pen", "--emit", "python"]) == 0
    code = "\n".join(line.partition("#")[0] for line in capsys.readouterr().out.splitlines())
    compile(code, "kernels", "exec")
    assert "import os" not in code


@pytest.mark.parametrize(
    ("call", "unwanted"),
    [
        ("check tyel.pen", "numba llvmlite pandas scipy rich"),
        (
            "run tyel.pen",
            "numba pandas scipy matplotlib openpyxl xlsxwriter pyarrow dask starlette numpy.ma "
            "rich.text",
        ),
    ],
)
def test_a_warm_command_imports_nothing_that_it_does_not_need(call, unwanted):
    script = f"import sys; from pdsl.cli import main; main({call.split()}); print(*sys.modules)"
    for _ in ("cold", "warm"):
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert set(done.stdout.decode().splitlines()[-1].split()).isdisjoint(unwanted.split())


@pytest.mark.parametrize("call", ["run fund.pen", "run fund.pen --set κ=1", "list", "help E121"])
def test_a_console_that_is_not_utf_8(call):
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*PDSL, *call.split()], capture_output=True, env=environment)
    assert done.returncode == ("κ" in call)
    assert b"Traceback" not in done.stderr
    assert b"\x1b" not in done.stdout + done.stderr


@posix_only
@pytest.mark.parametrize("format", ["csv", "table"])
def test_a_closed_pipe_ends_quietly(format):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*PDSL, "run", "fund.pen", "--format", format], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


@posix_only
@pytest.mark.parametrize("format", ["csv", "table"])
def test_a_full_disk_is_an_error(format):
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run(
            [*PDSL, "run", "fund.pen", "--format", format], stdout=full, stderr=subprocess.PIPE
        )
    assert done.returncode == 1
    assert done.stderr.startswith(b"error E898")
    assert b"Traceback" not in done.stderr


@posix_only
def test_ctrl_c_ends_a_run_without_a_traceback():
    call = [*PDSL, "run", "tyel.pen", "--paths", "1000000000"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert b"standard library" in process.stderr.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(3)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
            assert process.stderr.read().strip() == b"Stopped."
        finally:
            process.kill()


def test_a_wheel_runs_the_library_from_any_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", str(tmp_path)]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("site")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site"), "PYTHONUTF8": "1"}
    ran, helped = (
        subprocess.run([*PDSL, *call], capture_output=True, check=True, env=environment)
        for call in (["run", "tyel.pen"], ["help", "E201"])
    )
    assert str(tmp_path / "site").encode() in ran.stderr
    assert b"886.4 bn in 2063" in ran.stdout
    assert b"not declared" in helped.stdout
