"""`pdsl export`."""

import sys
from pathlib import Path
from typing import Any

import click

from pdsl.cli import options
from pdsl.cli.messages import say, tell
from pdsl.report.console import progress_bar


@click.command()
@click.argument("file")
@click.option(
    "--out",
    required=True,
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="The .xlsx file to write.",
)
@click.option("--scenario", metavar="NAME", help="Export this instead of `base`.")
@click.option(
    "--path", type=click.IntRange(1), metavar="N", help="This path, in place of the central one."
)
@click.option("--member", "members", multiple=True, metavar="ID", help="Only these members.")
@click.option("--only", multiple=True, metavar="NAME", help="Only this, and what it rests on.")
@options.changing
@options.simulating
def export(file: str, out: Path, **given: Any) -> None:
    """Write a workbook of live formulas, for a reviewer."""
    model = options.open_model(file)
    with progress_bar(sys.stderr) as progress:
        done = model.export(out, progress=progress, **given)
    tell(done.notes)
    say(f"Wrote {out}, with {done.formulas:,} formulas and {done.inputs:,} input cells")
    for lead, names in (
        ("These hold pasted values, which follow no input", done.pasted),
        ("The workbook does not follow a change to these", done.pinned),
    ):
        if names:
            say(f"{lead}: {', '.join(names)}")
