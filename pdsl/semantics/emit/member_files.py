"""A `read` without a file, which takes the file that its dimension comes from."""

from collections.abc import Iterator, Set
from dataclasses import replace

from pdsl.data import Request, has_use_for
from pdsl.diagnostics import Diagnostic, Related, error
from pdsl.ir.nodes import Dim
from pdsl.semantics.emit.context import Context, Filling
from pdsl.semantics.emit.files import LabelFile, files_read
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import DimensionSymbol, Scope

_INHERITED = ("sheet", "decimal", "encoding", "dates", "range", "table", "headings")


def _dimensions_of(filling: Filling, context: Context) -> Iterator[tuple[Dim, DimensionSymbol]]:
    """By their declarations, since two files may hold the same labels."""
    symbol = filling.symbol
    names = [*symbol.dimensions, *(name for _, stock in symbol.stocks for name in stock.dimensions)]
    scope: Scope | None = symbol.scope
    while scope is not None:
        names += scope.copies
        scope = scope.host
    for name in names:
        for declared in name.symbols if isinstance(name, terms.DimensionName) else ():
            if (dim := context.dimensions.of(declared)) in filling.dims:
                yield dim, declared


def label_files_of(filling: Filling, context: Context) -> list[tuple[Dim, LabelFile]]:
    known = filling.files.label_files
    return [(dim, known[each]) for dim, each in _dimensions_of(filling, context) if each in known]


def only_file(listed: list[tuple[Dim, LabelFile]], request: Request) -> LabelFile:
    origins = {
        (each.origin, each.request.sheet, each.request.table, each.request.range)
        for _, each in listed
    }
    if len(origins) == 1:
        return listed[0][1]
    remedy = 'Name the file, as in `read("file.csv")`.'
    if listed:
        cause = "its dimensions come from different tables"
    else:
        cause = "none of its dimensions comes from one"
        remedy += '\nOr read the labels from it: `dim member = read("file.csv", value = "id")`.'
    raise error("E220", f"`{request.name}` names no file, and {cause}", request.span, remedy)


def with_options_of(file: LabelFile, dim: Dim, request: Request, given: Set[str]) -> Request:
    """A request with a dimension's key and options. Those that are `given` with it win."""
    theirs = file.request
    labels = {text: label for text, label in theirs.labels.items() if has_use_for(request, label)}
    request = replace(
        request,
        select={**theirs.select, **request.select},
        labels={**labels, **request.labels},
        **{option: getattr(theirs, option) for option in _INHERITED if option not in given},
    )
    if file.is_by_row and dim.name not in request.columns:
        return replace(request, by_row=dim.name)
    if file.column and request.headings:
        return replace(request, columns={dim.name: file.column, **request.columns})
    return request


def warn_of_old_file(file: terms.Text, filling: Filling, context: Context) -> None:
    """A `read` that names its dimension's file does not follow a `set` of that dimension."""
    for _, each in _dimensions_of(filling, context):
        old, new = (
            files_read(labels) if isinstance(labels, terms.BuiltInCall) else []
            for labels in (each.declared, each.labels)
        )
        if file.value in old and new and file.value not in new and not filling.takes_new_file:
            message = f"`{each.name}` now comes from {new[0]}, "
            message += f"and `{filling.symbol.name}` still reads this"
            remedy = (
                "Leave the file and its key out of this `read`, so that it follows the dimension."
            )
            setting = Related(each.settings[-1].statement.span, "the dimension is set here")
            context.report(Diagnostic("W208", message, file.span, remedy, (setting,)))
