"""`pdsl export`: one path of a model as a workbook of live formulas.

`subject` picks the names and gets pdsl's values, `shaping` turns equations into blocks of cells,
`layout` places those, and `sheets` writes them with their `formulas` and `checks`.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from pdsl.analysis.study import Study
from pdsl.diagnostics import Diagnostic, refuse_warnings
from pdsl.export.shaping import blocks_of
from pdsl.export.sheets import write_workbook
from pdsl.export.subject import subject_of
from pdsl.report.destination import check_place, replacing
from pdsl.semantics import limits
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Exported:
    """What was written: how many cells of each kind, and the warnings and notes.

    `pasted` names what holds pdsl's values in place of formulas, and `pinned` the inputs that were
    built into the layout. Neither follows a change.
    """

    file: Path
    formulas: int
    inputs: int
    pasted: tuple[str, ...]
    pinned: tuple[str, ...]
    notes: tuple[Diagnostic, ...]


@limits.deep_recursion()
def export(
    study: Study,
    file: Path,
    scenario: str,
    path: int | None,
    members: Sequence[str],
    only: Sequence[str],
) -> Exported:
    check_place(file, [".xlsx"], study.model.input_paths)
    subject = subject_of(study, scenario, path, members, only)
    blocks = blocks_of(subject)
    check_place(file, [".xlsx"], study.model.input_paths)  # Now with the data files.
    notes = tuple(study.notes)
    if study.options.strict:
        refuse_warnings(notes)
    with replacing(file) as draft:
        write_workbook(draft, blocks, list(_basis(study)), notes)
    owners = [(block, block.home.owner) for block in blocks if block.home and block.home.owner]
    pasted = {name for block, name in owners if block.nature in ("statistic", "pasted", "root")}
    pinned = {name for block, name in owners if block.is_pinned}
    return Exported(
        file,
        sum(block.values.size for block in blocks if block.body),
        sum(block.values.size for block in blocks if block.nature in ("input", "draw")),
        tuple(name for name in subject.program.declared if name in pasted),
        tuple(name for name in subject.program.declared if name in pinned),
        notes,
    )


def _basis(study: Study) -> Iterator[tuple[str, str]]:
    yield "Model", ", ".join(Path(source.name).name for source in study.model.sources)
    if files := dict.fromkeys(Path(reading.file).name for reading in study.model.readings):
        yield "Data", ", ".join(files)
    for setting in study.options.set:
        yield "Set", setting
