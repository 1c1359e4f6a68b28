"""Each detector knows one kind of mistake, and the first to fit wins."""

from pdsl.diagnostics import Diagnostic
from pdsl.syntax.mistakes import clauses, habits, numbers, openings, punctuation
from pdsl.syntax.mistakes.scene import Scene

_DETECTORS = (
    clauses.long_name,
    habits.leading_equals,
    habits.spreadsheet_logic,
    habits.cell_reference,
    numbers.separator,
    punctuation.quotes,
    openings.ladder_row,
    openings.statement,
    habits.foreign_sign,
    punctuation.brackets,
    clauses.reserved_name,
    openings.block,
    punctuation.equals,
    numbers.unit_or_scale,
    clauses.misspelt_keyword,
    clauses.conditional,
    clauses.misplaced_clause,
    punctuation.missing_sign,
)


def explain(scene: Scene) -> Diagnostic:
    found = (diagnostic for detect in _DETECTORS if (diagnostic := detect(scene)))
    return next(found, None) or clauses.unexpected(scene)
