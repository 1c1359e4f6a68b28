"""The labels of a dimension, from its `dim` line."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import takewhile

from pdsl.diagnostics import error
from pdsl.ir.nodes import Dim, Label, label_text
from pdsl.ir.program import Origin
from pdsl.semantics import limits
from pdsl.semantics.emit.context import Context, Place
from pdsl.semantics.emit.files import DataFiles
from pdsl.semantics.emit.reading import read_labels
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import DimensionSymbol, Labels, Range

_COLUMNS = ("scenario", "variable", "statistic", "value", "path")


def lower_dimension(
    symbol: DimensionSymbol, written: Labels, files: DataFiles, made: list[Dim], root: Context
) -> Dim:
    """Dimensions with one name and the same labels are one `Dim`, which is kept in `made`."""
    name = symbol.statement.name
    if name.text in (*_COLUMNS, root.equations.clock.period_name):
        message = f"results have a column `{name.text}`, so no dimension can have that name"
        raise error("E305", message, name.span, "Give it another name.")
    origin = Origin(owner=symbol.name, part=symbol.scope.name)
    context = replace(root, scope=symbol.scope, origin=origin, place=Place({}, root.equations.now))
    if isinstance(written, tuple):
        _keep_file(symbol, written, files, context)
    labels = _labels(symbol, written, files, context)
    for dim in made:
        if dim.name == name.text and (dim.listed is labels or dim.listed == labels):
            break
    else:
        made.append(dim := Dim(name.text, labels))
    if symbol in files.label_files:
        root.dimensions.from_files.add(dim)
    return dim


def _keep_file(symbol: DimensionSymbol, picked: Labels, files: DataFiles, context: Context) -> None:
    """A list that picks some members leaves their columns in the file that lies under it."""
    settings = sorted(symbol.settings, key=lambda setting: setting.layer.rank)
    stack = [symbol.declared, *(setting.labels for setting in settings)]
    under = takewhile(lambda labels: labels is not picked, stack)
    for labels in [each for each in under if not isinstance(each, tuple)][-1:]:
        if isinstance(labels, terms.BuiltInCall | terms.DimensionName):
            _labels(symbol, labels, files, context)
    # Rows go by their order, so a list cannot pick among them.
    if symbol in files.label_files and files.label_files[symbol].is_by_row:
        del files.label_files[symbol]


def _labels(
    symbol: DimensionSymbol, labels: Labels, files: DataFiles, context: Context
) -> Sequence[Label]:
    name = symbol.statement.name
    match labels:
        case Range():
            return _range(labels, context)
        case terms.BuiltInCall():
            return read_labels(labels, symbol, files, context)
        case terms.DimensionName() | terms.Invalid():
            twin = context.dimensions.named(labels)
            for other in labels.symbols[:1] if isinstance(labels, terms.DimensionName) else ():
                if other in files.label_files:
                    files.label_files[symbol] = files.label_files[other]
            return (context.equations.years if twin.is_time else twin).listed
    if len({isinstance(label, str) for label in labels}) > 1:
        labels = tuple(map(label_text, labels))
    if len(set(labels)) < len(labels):
        repeated = label_text(Counter(labels).most_common(1)[0][0])
        raise error("E305", f"`{name.text}` has the label `{repeated}` twice", name.span)
    return labels


def _range(interval: Range, context: Context) -> tuple[Label, ...]:
    # In decimals, so that `0..1 step 0.1` has the label 0.3 and ends at 1.
    low, high, step = (
        Decimal(_shortest(context.constant(end, "a dimension's range"), end)) if end else Decimal(1)
        for end in (interval.low, interval.high, interval.step)
    )
    if step <= 0 or high < low:
        message = "a dimension's labels must rise from the first to the last"
        raise error("E305", message, interval.span, "Write the lower end first.")
    steps = (high - low) / step
    limits.refuse_above(limits.LABELS, float(steps) + 1, "labels of a dimension", interval.span)
    if steps != steps.to_integral_value():
        message = f"steps of {float(step):g} from {float(low):g} do not land on {float(high):g}"
        raise error(
            "E305", message, interval.span, f"End it at {float(low + int(steps) * step):g}."
        )
    labels = tuple(float(low + i * step) for i in range(int(steps) + 1))
    if len(set(labels)) < len(labels):
        raise error("E305", "these steps are too small to tell the labels apart", interval.span)
    return labels


def _shortest(value: float, term: terms.Term) -> str:
    """A number in decimals. One that was worked out loses the digits that rounding gave it."""
    return repr(value) if isinstance(term, terms.Number) else f"{value:.15g}"
