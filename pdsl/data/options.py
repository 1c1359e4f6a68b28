"""Options that cannot be used, and options that turn out to have no effect."""

from collections.abc import Set

from pdsl.data.account import Account
from pdsl.data.cells.dates import written_date
from pdsl.data.cells.matching import applies, spellings
from pdsl.data.cells.words import fold, listed, phrase_pattern, quoted
from pdsl.data.extract.values import BLANK
from pdsl.data.formats.table import Table
from pdsl.data.request import Request
from pdsl.diagnostics import did_you_mean, error
from pdsl.ir.nodes import Label


def check_options(request: Request, *, has_values: bool = True) -> None:
    name = request.name
    if request.decimal not in (None, ".", ","):
        message = f"{quoted(request.decimal or '')} is no decimal mark"
        raise error("E517", message, remedy='Write `decimal = ","` or `decimal = "."`.')
    if request.dates not in (None, "dmy", "mdy"):
        message = f"{quoted(request.dates or '')} is no order of day, month and year"
        raise error("E517", message, remedy='Write `dates = "dmy"` or `dates = "mdy"`.')
    if {"linear", "step"} <= request.fill:
        message = 'a gap is filled either by "linear" or by "step"'
        raise error("E517", message, remedy="Keep one of them.")
    if request.value_labels and "linear" in request.fill:
        message = f"`{name}` holds labels, between which nothing can be interpolated"
        raise error("E517", message, remedy='Use `fill = "step"`, `"hold"` or `"blank"`.')
    if not request.headings and (request.value or request.columns or request.select):
        message = f"with `headings = false`, the file of `{name}` has no columns to name"
        raise error("E517", message, remedy="Say which cells hold the figures with `range`.")
    for label in request.labels.values() if has_values else ():
        if not has_use_for(request, label):
            dims = filter(None, [*request.dims, request.value_labels])
            known = [each for dim in dims for each in dim.listed[:1000] if isinstance(each, str)]
            raise error(
                "E517",
                f"`labels` leads to {quoted(label)}, which no dimension of `{name}` has",
                remedy=did_you_mean(
                    str(label), known, "Write the file's text first, then the label."
                ),
            )


def has_use_for(request: Request, label: Label) -> bool:
    """Whether an entry of `labels` may lead to this."""
    dims = filter(None, [*request.dims, request.value_labels])
    return not isinstance(label, str) or label == BLANK or any(applies(label, d) for d in dims)


def doubt_idle_options(account: Account, takes: Set[str]) -> None:
    """`takes` names the options that the file's format has a use for.

    An option is idle only if nothing in the file answers to it, since the reads of one member
    file share their options.
    """
    request, table = account.request, account.table

    def doubt(option: str, cause: str) -> None:
        message = f"{option} has no effect on {table.name}: {cause}"
        account.doubt("W507", message, "Check that this is the right file, or remove the option.")

    for option in ("sheet", "encoding", "range", "table"):
        if getattr(request, option) is not None and option not in takes:
            doubt(f"`{option}`", "the file has no use for it")
    cells = (cell for column in table.columns for cell in (*column.tiers, *column.first_filled))
    is_typed = table.separator is None and table.decimal is None
    if request.decimal and is_typed and not any(c.cells.holding(".,").any() for c in table.columns):
        doubt("`decimal`", "its figures are stored as numbers")
    if request.dates and request.kind != "date" and not any(map(written_date, cells)):
        doubt("`dates`", "it holds no dates")
    if idle := [text for text in request.labels if not _is_in(table, fold(text), account)]:
        doubt(f"{listed(idle, 4)} in `labels`", "no cell says so")


def _is_in(table: Table, text: str, account: Account) -> bool:
    if text in account.used_labels:
        return True
    pattern = phrase_pattern([text])
    return any(pattern.search(fold(column.heading)) for column in table.columns) or any(
        text in spellings(fold(cell))
        for column in table.columns
        for cell in (*column.sample, *column.codes.values())
    )
