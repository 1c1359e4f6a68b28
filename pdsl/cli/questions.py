"""`pdsl compare`, `sweep`, `solve`, `sensitivity`, `attribute` and `explain`."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pdsl.api import Model
from pdsl.api.questions import DEFAULT_DEPTH, DEFAULT_SAMPLES
from pdsl.api.replies import Reply
from pdsl.cli import options
from pdsl.cli.messages import tell
from pdsl.report.console import progress_bar

_scenario = click.option(
    "--scenario", metavar="NAME", help="Ask this of a scenario, not of `base`."
)
_MEASURE = "A measure, or a formula for one number."


def _common(command: options.F) -> options.F:
    return options.changing(options.simulating(options.delivering(command)))


def _answer(
    question: Callable[..., Reply[Any]], file: str, format: str, out: tuple[Path, ...], **given: Any
) -> None:
    model = options.open_model(file)
    options.check_destinations(out, model)
    with progress_bar(sys.stderr) as progress:
        reply = question(model, progress=progress, **given)
    tell(reply.notes)
    options.check_destinations(out, model)
    options.deliver(reply, format, out)


@click.command()
@click.argument("file")
@click.argument("names", nargs=-1, metavar="[SCENARIO]...")
@click.option("--scenario", multiple=True, metavar="NAME", help="The same as naming it after FILE.")
@options.showing
@_common
def compare(names: tuple[str, ...], scenario: tuple[str, ...], **given: Any) -> None:
    """Set scenarios beside `base`, on the same draws."""
    _answer(Model.compare, scenario=names + scenario, **given)


@click.command()
@click.argument("file")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    help="LO..HI:COUNT or A,B,C. The name alone goes through its range.",
)
@click.option("--measure", multiple=True, metavar="EXPR", help="Report this, not the outputs.")
@click.option("--scenario", multiple=True, metavar="NAME", help="Run this instead of `base`.")
@options.showing
@_common
def sweep(**given: Any) -> None:
    """Run a model at every point of a grid."""
    if given["format"] == "table" and not given["out"]:
        # The screen shows means only, and percentiles cost more than the paths.
        given["percentiles"] = ()
    _answer(Model.sweep, **given)


class _Solve(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Let `--for a b` stand for `--for a --for b`."""
        spelt: list[str] = []
        for word in args:
            if spelt[-2:-1] == ["--for"] and not re.search(r"^-|\.pen$", word, re.IGNORECASE):
                spelt.append("--for")
            spelt.append(word)
        return super().parse_args(ctx, spelt)


@click.command(cls=_Solve)
@click.argument("file")
@click.option(
    "--for", "names", multiple=True, required=True, metavar="NAME...", help="What to find."
)
@click.option(
    "--between",
    nargs=2,
    multiple=True,
    metavar="LO HI",
    help="Where to search, if not in the range. Once, or once for each name.",
)
@click.option("--whole", multiple=True, metavar="NAME", help="Try only whole numbers for it.")
@click.option("--target", multiple=True, metavar='"A == B"', help="What should hold.")
@click.option("--minimise", "--minimize", metavar="EXPR", help="What should be least.")
@click.option("--maximise", "--maximize", metavar="EXPR", help="What should be greatest.")
@click.option("--subject-to", multiple=True, metavar='"A <= B"', help="What must hold meanwhile.")
@_scenario
@options.showing
@_common
def solve(names: tuple[str, ...], **given: Any) -> None:
    """Find the values that reach a target or an optimum."""
    if sum(bool(given[goal]) for goal in ("target", "minimise", "maximise")) != 1:
        raise click.UsageError("give one of --target, --minimise and --maximise")
    if given["target"] and given["subject_to"]:
        raise click.UsageError("--subject-to goes with --minimise or --maximise")
    parted = [name for text in names for name in re.findall(r"(?:[^,\[]|\[[^\]]*\]?)+", text)]
    _answer(Model.solve, names=parted, **given)


@click.command()
@click.argument("file")
@click.option("--measure", multiple=True, required=True, metavar="EXPR", help=_MEASURE)
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME[=HOW]",
    help='Vary only these, not every param with a range. HOW is LO..HI, "+-25 bp" or *0.9..*1.1.',
)
@click.option("--sobol", is_flag=True, help="Also vary them all together, for Sobol indices.")
@click.option(
    "--samples",
    type=click.IntRange(8),
    metavar="N",
    help=f"Sobol indices take N runs for each name, and 2 N more. {DEFAULT_SAMPLES} if left out.",
)
@_scenario
@_common
def sensitivity(sobol: bool, samples: int | None, **given: Any) -> None:
    """Show which parameters move some measures most."""
    sobol = sobol or samples is not None
    _answer(Model.sensitivity, sobol=sobol, samples=samples or DEFAULT_SAMPLES, **given)


@click.command()
@click.argument("file")
@click.option("--measure", required=True, metavar="EXPR", help=_MEASURE)
@click.option("--from", "start", default="base", metavar="SCENARIO", help="`base` if left out.")
@click.option("--to", required=True, metavar="SCENARIO", help="Where the changes lead.")
@click.option(
    "--orders", type=click.IntRange(4), metavar="N", help="Sample this many orders of the changes."
)
@_common
def attribute(**given: Any) -> None:
    """Split the change in a measure over its causes."""
    _answer(Model.attribute, **given)


@click.command()
@click.argument("file")
@click.argument("name")
@click.option("--year", type=int, metavar="Y", help="The first if left out.")
@click.option("--quarter", type=click.IntRange(1, 4), metavar="Q", help="In a quarterly model.")
@click.option("--month", type=click.IntRange(1, 12), metavar="M", help="In a monthly model.")
@click.option("--path", type=click.IntRange(1), metavar="N", help="The central one if left out.")
@click.option(
    "--depth",
    type=click.IntRange(1),
    default=DEFAULT_DEPTH,
    metavar="D",
    help=f"How many levels of names to open. {DEFAULT_DEPTH} if left out.",
)
@_scenario
@_common
def explain(**given: Any) -> None:
    """Show why a value is what it is."""
    _answer(Model.explain, **given)
