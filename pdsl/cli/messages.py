"""Small things that every command needs: messages on standard error, and file names."""

import sys
from collections.abc import Iterable
from glob import escape, glob
from pathlib import Path

from pdsl.diagnostics import Diagnostic, counted, printable, render

_MOST_SHOWN = 50


def tell(diagnostics: Iterable[Diagnostic]) -> None:
    found = list(diagnostics)
    if sys.stderr.isatty() and found:
        from pdsl.report.console import print_diagnostics

        print_diagnostics(found[:_MOST_SHOWN], sys.stderr)
    else:
        for diagnostic in found[:_MOST_SHOWN]:
            print(render(diagnostic), end="\n\n", file=sys.stderr)
    if errors := [diagnostic for diagnostic in found if diagnostic.is_error]:
        shown = f", of which the first {_MOST_SHOWN} are shown" if found[_MOST_SHOWN:] else ""
        say(f"{counted(len(errors), 'error')}{shown}. `pdsl help {errors[0].code}` explains more.")


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def expanded(files: Iterable[str]) -> list[str]:
    """File names with `*` written out, which a Windows shell leaves to the program."""
    names: list[str] = []
    for file in files:
        names += (_matches(Path(file)) if "*" in file else []) or [file]
    return names


def _matches(pattern: Path) -> list[str]:
    paths = [Path(pattern.anchor)]
    for part in pattern.relative_to(pattern.anchor).parts:
        paths = [folder / name for folder in paths for name in _names_in(folder, part)]
    return sorted(map(str, paths))


def _names_in(folder: Path, part: str) -> list[str]:
    """Brackets are a pattern only if no name has them, as `Plan [old]` has."""
    plain = glob(escape(part).replace("[*]", "*"), root_dir=folder)  # noqa: PTH207
    return plain or glob(part, root_dir=folder)  # noqa: PTH207  (Path.glob finds hidden files too)
