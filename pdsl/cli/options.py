"""The options that several commands share, and what is done with them."""

import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

import click

from pdsl.api import Model, load
from pdsl.api.results import Answer
from pdsl.cli.messages import say
from pdsl.runtime.results import DEFAULT_PERCENTILES, Options
from pdsl.semantics import limits

F = TypeVar("F", bound=Callable[..., Any])


def _together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def apply(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _files_by_name(_: click.Context, __: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    files: dict[str, str] = {}
    for text in given:
        name, _equals, file = (part.strip() for part in text.partition("="))
        if not name or not file or name in files:
            raise click.BadParameter(f"write NAME=FILE, once for each name, not {text!r}")
        files[name] = file
    return files


def _percentiles(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, ...]:
    try:
        given = [float(part.strip().removesuffix("%")) for part in text.split(",")] if text else []
    except ValueError:
        given = [-1]
    if not all(0 <= percent <= 100 for percent in given):
        raise click.BadParameter("write percentages from 0 to 100, as in 5,50,99.5")
    return tuple(sorted(set(given))) or DEFAULT_PERCENTILES


def changing(command: F) -> F:
    """`--set`, `--data` and `--strict`."""
    return _together(
        click.option("--set", multiple=True, metavar="NAME=EXPR", help="Replace a definition."),
        click.option(
            "--data",
            multiple=True,
            metavar="NAME=FILE",
            callback=_files_by_name,
            help="Read a name, or a file that the model names, from another file.",
        ),
        click.option("--strict", is_flag=True, help="Stop at any warning that is not accepted."),
    )(command)


def simulating(command: F) -> F:
    """The options that say how paths are run. `options_of` takes them."""
    return _together(
        click.option("--paths", type=click.IntRange(1), metavar="N", help="How many paths to run."),
        click.option(
            "--seed",
            type=click.IntRange(0, limits.SEED),
            metavar="N",
            help="Picks the random draws.",
        ),
        click.option(
            "--threads", type=click.IntRange(1, 1024), metavar="N", help="All cores if left out."
        ),
        click.option(
            "--engine",
            type=click.Choice(["kernel", "reference"]),
            default="kernel",
            help="`reference` is a slow second opinion.",
        ),
        click.option("--cluster", metavar="ADDRESS", help="A Dask scheduler, or `local`."),
    )(command)


def showing(command: F) -> F:
    """`--show` and `--percentiles`, which `options_of` takes too."""
    return _together(
        click.option("--show", multiple=True, metavar="NAME", help="Report this name too."),
        click.option(
            "--percentiles",
            metavar="1,5,50",
            callback=_percentiles,
            help="The percentiles to report.",
        ),
    )(command)


def delivering(command: F) -> F:
    """`--format` and `--out`, for `deliver`."""
    return _together(
        click.option(
            "--format",
            type=click.Choice(["table", "csv", "json"]),
            default="table",
            help="What to print.",
        ),
        click.option(
            "--out",
            multiple=True,
            metavar="FILE",
            type=click.Path(path_type=Path),
            help="Also write a .xlsx, .html, .docx, .csv, .parquet, .json, .png or .svg file.",
        ),
    )(command)


def options_of(out: Iterable[Path] = (), **given: Any) -> Options:
    from pdsl.report import needs_details

    return Options(**given, details=any(map(needs_details, out)))


def open_model(file: str) -> Model:
    model = load(file)
    if model.core.is_from_library:
        say(f"Using {file} from the standard library: {model.core.file.source.path}")
    return model


def check_destinations(out: Sequence[Path], model: Model) -> None:
    """Call it once the model is lowered, so that all its inputs are known."""
    from pdsl.report import check_destination

    for path in out:
        check_destination(path, model.core.input_paths)
    for one, other in combinations(out, 2):
        if one.suffix.lower() != other.suffix.lower():
            check_apart(one, [other])


def check_apart(path: Path, others: Iterable[Path]) -> None:
    from pdsl.report.destination import is_same_file

    for other in others:
        if is_same_file(path, other):
            raise click.UsageError(f"`{path}` and `{other}` are the same file. Give each its own.")


def deliver(answer: Answer, format: Any, out: Iterable[Path]) -> None:
    from pdsl.report import show

    # The files come first, since a reader that closes the pipe ends the command.
    for path in out:
        answer.save(path)
        say(f"Wrote {path}")
    show(answer.document, format, sys.stdout)
