"""File names, pipes and ports. What Windows does is simulated here, from its error numbers."""

import errno
import io
import os
import socket
import sys
from pathlib import Path

import pytest

from pdsl.cli import main
from pdsl.cli.messages import expanded
from pdsl.diagnostics import PdslError
from pdsl.explore.server import listen


@pytest.fixture(autouse=True)
def _with_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.pen").write_text("measure pension = 1_800\n", encoding="utf-8")


class Refusing(io.FileIO):
    def write(self, _):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.parametrize(
    ("platform", "to_pipe", "status"), [("win32", True, 0), ("win32", False, 1), ("linux", True, 1)]
)
def test_einval_is_a_closed_pipe_only_on_windows(platform, to_pipe, status, monkeypatch, capsys):
    assert main(["list"]) == 0  # Its imports must see the real platform.
    reading, writing = os.pipe()
    os.close(reading)
    with Refusing(writing, "w") as pipe, Refusing("out.txt", "w") as file:
        stream = io.TextIOWrapper(pipe if to_pipe else file, "utf-8", write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "platform", platform)
            assert main(["list"]) == status
    assert ("E898" in capsys.readouterr().err) == bool(status)


@pytest.mark.parametrize(
    ("number", "reason"),
    [
        (errno.EADDRINUSE, "another program is using it"),
        (10048, "another program is using it"),
        (errno.EACCES, "the system keeps it for another use"),
        (10013, "the system keeps it for another use"),
        (10050, "the system's own words"),
    ],
)
def test_a_refused_port_has_its_reason(number, reason, monkeypatch):
    def refuse(*_):
        raise OSError(number, "The system's own words")

    monkeypatch.setattr(socket.socket, "bind", refuse)
    with pytest.raises(PdslError) as caught:
        listen(0)
    assert caught.value.diagnostics[0].message.endswith(reason)


@pytest.mark.parametrize("spelling", ["sub/../r.csv", "{here}/r.csv"])
def test_results_and_paths_need_two_files(spelling, capsys):
    Path("sub").mkdir()
    other = spelling.format(here=Path.cwd())
    assert main(["run", "a.pen", "--out", "r.csv", "--export-paths", other]) == 2
    assert "are the same file" in capsys.readouterr().err
    assert not Path("r.csv").exists()
    assert main(["run", "a.pen", "--out", "r.csv", "--out", other]) == 0


def test_names_that_differ_in_case_are_one_file_on_windows(monkeypatch):
    monkeypatch.setattr(os.path, "normcase", str.lower)
    assert main(["run", "a.pen", "--out", "r.csv", "--export-paths", "R.CSV"]) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_link_cannot_put_two_formats_in_one_file():
    Path("r.json").symlink_to("r.csv")
    assert main(["run", "a.pen", "--out", "r.csv", "--out", "r.json"]) == 2


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("Plan [old]/*.pen", ["Plan [old]/a.pen", "Plan [old]/b [2].pen"]),
        ("{here}/Plan [old]/a*", ["{here}/Plan [old]/a.pen"]),
        ("*/b [2]*", ["Plan [old]/b [2].pen"]),
        ("Plan [old]/[ax]*.pen", ["Plan [old]/a.pen"]),
        ("Plan [old]/c*.pen", ["Plan [old]/c*.pen"]),
        ("Plan [ox]/../Plan o/*.pen", ["Plan o/../Plan o/c.pen"]),
    ],
)
def test_brackets_in_a_name_are_no_pattern(pattern, found):
    for name in ("Plan [old]/a.pen", "Plan [old]/b [2].pen", "Plan o/c.pen"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    names = expanded([pattern.format(here=Path.cwd())])
    assert list(map(Path, names)) == [Path(name.format(here=Path.cwd())) for name in found]
