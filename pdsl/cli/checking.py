"""`pdsl check` and `pdsl test`."""

import sys
from typing import Any

import click

from pdsl.cli import options
from pdsl.cli.entry import FAULT
from pdsl.cli.messages import expanded, tell
from pdsl.diagnostics import Diagnostic, PdslError, counted, printable
from pdsl.runtime.results import Options
from pdsl.semantics import find_file, is_in_library


@click.command()
@click.argument("file")
@options.changing
def check(file: str, set: tuple[str, ...], data: dict[str, str], strict: bool) -> None:
    """Find a model's errors, and show how its data were read."""
    model = options.open_model(file)
    tell(model.check(set=set, data=data, strict=strict))
    for reading in model.readings:
        print(printable(f"{reading.name} reads {reading.file}"))
        for line in reading.summary.split("\n"):
            print(printable(f"    {line}"))
    print(printable(f"{file}: no errors in {counted(len(model.scenarios), 'scenario')}"))


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.changing
@options.simulating
def test(files: tuple[str, ...], data: dict[str, str], **given: Any) -> int:
    """Run every scenario, and check the `expect` lines."""
    passed = [_passes(file, Options(**given), data) for file in expanded(files)]
    return 0 if all(passed) else FAULT


def _passes(file: str, given: Options, data: dict[str, str]) -> bool:
    from pdsl.report.checks import comparison_sections, tally
    from pdsl.report.console import progress_bar

    notes: list[Diagnostic] = []
    try:
        model = options.open_model(file)
        job = model.prepare(model.scenarios, given, data)
        tell(job.notes)
        with progress_bar(sys.stderr) as progress:
            by_scenario = job.test(progress, notes)
    except PdslError as fault:
        needs_a_host = all(diagnostic.code == "E207" for diagnostic in fault.diagnostics)
        if needs_a_host and is_in_library(find_file(file)):
            print(printable(f"{file}: a part, which is tested in the models that use it"))
            return True
        tell(fault.diagnostics)
        print(printable(f"{file}: did not run"))
        return False
    verdicts = [verdict for each in by_scenario.values() for verdict in each]
    failures = [verdict.failure for verdict in verdicts if verdict.failure]
    tell([*notes, *failures])
    if sections := list(comparison_sections(by_scenario)):
        from pdsl.report.terminal import print_sections

        print_sections(sections, sys.stdout)
    print(printable(f"{file}: {tally(by_scenario)}"))
    return not failures
