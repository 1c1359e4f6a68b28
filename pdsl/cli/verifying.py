"""`pdsl verify`."""

import click

from pdsl.api.verifying import Verification, verify
from pdsl.cli.entry import FAULT
from pdsl.cli.messages import tell
from pdsl.diagnostics import counted, printable

_MOST_SHOWN = 40


@click.command("verify")
@click.argument("record")
def verify_(record: str) -> int:
    """Run a record again, and say that it matches or what differs."""
    found = verify(record)
    tell(found.faults)
    texts = [finding.text for finding in found.surroundings] + list(found.results[:_MOST_SHOWN])
    if rest := found.results[_MOST_SHOWN:]:
        texts.append(f"And {counted(len(rest), 'more difference')}.")
    for text in [*texts, _verdict(found)]:
        print("\n".join(map(printable, text.split("\n"))))
    return 0 if found.matches else FAULT


def _verdict(found: Verification) -> str:
    if found.faults:
        return "NOT VERIFIED: the run cannot be repeated."
    if found.results:
        return "DIFFERS: the rerun does not give the recorded results."
    same = f"the rerun gives the same {counted(len(found.record.rows), 'figure')}"
    same += ", but for rounding" if found.rounded else ""
    if found.matches:
        return f"MATCHES: {same}."
    return f"DIFFERS in files only: {same}."
