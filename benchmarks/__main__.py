"""`python -m benchmarks [SECTION...] [--only-numpy] [--quick | --write]`."""

import argparse
import os
import platform
import re
import tempfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from benchmarks.findings import Figure, Target, table_of
from benchmarks.processes import ROOT, Bench, python
from benchmarks.sections import growth, members, peers, questions, reading, scheme, starts
from pdsl.kernels.machine import processor
from pdsl.runtime.pools import usable_cores

_SECTIONS = {
    section.__name__: section
    for section in (
        *(peers.fund, peers.ladder, peers.cohorts, members.members, starts.start),
        *(starts.library, growth.paths, growth.census, growth.quantities),
        *(reading.reading, questions.sweep, questions.explore, scheme.scheme),
    )
}
_PAGE = ROOT / "docs" / "performance.md"
_MACHINE = re.compile(r"^Measured on .*\n.*\n", re.MULTILINE)


def _machine() -> str:
    versions = [f"Python {platform.python_version()}"]
    for package in "numba", "numpy", "jax", "heavylight", "pysd":
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    system = f"{platform.system()} {platform.machine()}"
    cores = f"{usable_cores()} cores ({processor()[0]})"
    return f"Measured on {cores}, {system},\n{', '.join(versions)}.\n"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(_SECTIONS)}")
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the benchmark")
    parser.add_argument("--only-numpy", action="store_true", help="leave out the other peers")
    parser.add_argument("--write", action="store_true", help=f"put the figures in {_PAGE.name}")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(_SECTIONS):
        parser.error(f"there is no section {min(unknown)}; choose from {', '.join(_SECTIONS)}")
    if arguments.write and arguments.quick:
        parser.error("--write takes the full sizes")
    return arguments


def _write(figures: list[Figure]) -> None:
    page = _MACHINE.sub(lambda _: _machine(), _PAGE.read_text("utf-8"))
    for figure in figures:
        page = figure.written_in(page)
    _PAGE.write_text(page, encoding="utf-8", newline="\n")


def main() -> None:
    arguments = _arguments()
    print(_machine(), flush=True)
    targets: list[Target] = []
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.quick, arguments.only_numpy)
        os.environ["PDSL_CACHE"] = str(bench.empty_cache())
        # An installed package has its bytecode already.
        python(bench.folder, "-m", "compileall", "-q", "pdsl", "benchmarks")
        for name in arguments.sections or _SECTIONS:
            figures: list[Figure] = []
            for finding in _SECTIONS[name](bench):
                if isinstance(finding, Target):
                    targets.append(finding)
                elif isinstance(finding, Figure):
                    figures.append(finding)
                else:
                    figures += (Figure((first,), tuple(rest)) for first, *rest in finding.rows)
                    print(finding.markdown(), flush=True)
            if arguments.write:
                _write(figures)
    print(table_of(targets).markdown())
    if arguments.quick:
        print("The targets are meant for the full sizes.")


if __name__ == "__main__":
    main()
