"""`pdsl run`."""

import sys
from pathlib import Path
from typing import Any

import click

from pdsl.api.models import read_template
from pdsl.api.settings import listed
from pdsl.cli import options
from pdsl.cli.messages import say, tell
from pdsl.report import check_paths_destination
from pdsl.report.console import progress_bar


@click.command()
@click.argument("file")
@click.argument("stray", nargs=-1, metavar="")
@click.option("--scenario", multiple=True, metavar="NAME", help="Run this instead of `base`.")
@options.changing
@options.showing
@options.simulating
@options.delivering
@click.option(
    "--export-paths",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Write every path of what is reported to a .csv, .parquet or .xlsx file.",
)
@click.option(
    "--report",
    metavar="TEMPLATE",
    help="Fill in a Markdown file. Save it with --out FILE.html or --out FILE.docx.",
)
def run(
    file: str,
    stray: tuple[str, ...],
    scenario: tuple[str, ...],
    data: dict[str, str],
    format: str,
    out: tuple[Path, ...],
    export_paths: Path | None,
    report: str | None,
    **given: Any,
) -> None:
    """Run a model and show its results."""
    if stray:
        hint = f"For a scenario, write --scenario {stray[0]}. Quote a value that has spaces."
        raise click.UsageError(f"`run` takes one file. {hint}")
    if export_paths and len(listed(scenario)) > 1:
        raise click.UsageError("--export-paths takes one scenario")
    model = options.open_model(file)
    how, template = options.options_of(out, **given), read_template(report)
    job = model.prepare(listed(scenario), how, data, template)
    options.check_destinations(out, model)
    if export_paths:
        check_paths_destination(export_paths, job.input_paths)
        options.check_apart(export_paths, out)
    tell(job.notes)
    with progress_bar(sys.stderr) as progress:
        results = job.run(progress)
    tell(note for outcome in results.run.outcomes for note in outcome.notes)
    if not any(program.outputs for program in job.programs):
        say("The model reports nothing. Add a line such as `output x`, or `--show x`.")
    if export_paths:
        results.save_paths(export_paths, job.programs[0].scenario)
        say(f"Wrote {export_paths}")
        options.check_apart(export_paths, out)
    options.deliver(results, format, out)
