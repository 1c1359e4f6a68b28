"""Runs a record again, and finds all that differs from it."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pdsl import semantics
from pdsl.api.models import Model
from pdsl.api.questions import repeat
from pdsl.api.recorded_files import Finding, RecordedFiles
from pdsl.api.result_differences import Differences, result_differences
from pdsl.diagnostics import Diagnostic, PdslError, Source, error
from pdsl.report.record import Record, damaged, package_versions, read_record, write_record
from pdsl.runtime.results import UNDIVIDED
from pdsl.structs import dataclass

_IN_FIRST_ORDER = (
    "The record is from another release of pdsl, which added up members in another order. "
    "That changes the rounding, so the rerun took the same order."
)


@dataclass(frozen=True)
class Verification:
    """`surroundings` are the files and the versions. `results` words each result that differs.

    If the run could not be repeated, `faults` says why. `rounded` counts the figures of another
    release that differ only by rounding, which `results` leaves out.
    """

    record: Record
    surroundings: tuple[Finding, ...]
    results: tuple[str, ...] = ()
    faults: tuple[Diagnostic, ...] = ()
    rounded: int = 0

    @property
    def matches(self) -> bool:
        return not (self.results or self.faults or any(f.differs for f in self.surroundings))


def verify(file: str | Path) -> Verification:
    """A file that is no record, or a damaged one, raises `PdslError`."""
    record = read_record(Path(file))
    if not record.models:
        raise damaged(Path(file), "it holds no model")
    files = RecordedFiles(record, Path(file).parent)
    surroundings = (*files.findings, *_versions(record))
    try:
        again = _rerun(record, files)
    except PdslError as fault:
        return Verification(record, surroundings, faults=fault.diagnostics)
    found = result_differences(record, again)
    remarks = list(found.allowed)
    if found.results and (in_order := _in_first_order(record, files)) and not in_order.results:
        found, remarks = in_order, [_IN_FIRST_ORDER, *in_order.allowed]
    allowed = (Finding(text, differs=False) for text in remarks)
    return Verification(record, (*surroundings, *allowed), found.results, rounded=found.rounded)


def _in_first_order(record: Record, files: RecordedFiles) -> Differences | None:
    """The differences if members are added up as the first release did, for a record of that.

    A balance that should be zero is nothing but rounding, so no share of it can be allowed for.
    """
    is_first = "pdsl's arithmetic" not in record.packages
    if not is_first or record.options.engine != "kernel":
        return None
    undivided = replace(record, options=replace(record.options, engine=UNDIVIDED))
    try:
        return result_differences(record, _rerun(undivided, files))
    except PdslError:
        return None


def _versions(record: Record) -> Iterator[Finding]:
    for name, now in package_versions().items():
        if (then := record.packages.get(name, "not recorded")) != now:
            # A record outlives its release, so this counts only through the results.
            yield Finding(f"{name} was {then}, and is now {now}.", differs=False)


def _template(record: Record) -> tuple[Source, list[str]] | None:
    """A report's template, and the scenarios that it was run for."""
    match record.arguments.get("template"):
        case None:
            return None
        case {"name": str(name), "text": str(text), "scenarios": list(given)}:
            return Source(name, text), list(map(str, given))
    raise error("E812", "the record does not hold the whole template of its report")


def _rerun(record: Record, files: RecordedFiles) -> Record:
    files.require_data()
    model = Model(semantics.Model(files.main(), files))
    # The results depend on neither, and a record must not choose what is connected to.
    options = replace(record.options, threads=None, cluster=None)
    scenarios = list(dict.fromkeys(scenario.name for scenario in record.scenarios))
    data = {name: files.data_file(path) for name, path in record.data_options.items()}
    if record.command == "run":
        template, given = _template(record) or (None, scenarios)
        document = model.prepare(given, options, data, template).run().document
    else:
        answer = repeat(model, record.command, record.arguments, scenarios, options, data)
        document = answer.document
    # Through a file, so that both sides have been written and read in the same way.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "again.json")
        with path.open("w", encoding="utf-8", errors="surrogatepass") as stream:
            write_record(document, stream)
        return read_record(path)
