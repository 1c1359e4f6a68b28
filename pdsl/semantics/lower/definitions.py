"""A declared quantity: its definitions with every `set`, its rules or flows, and its checks."""

from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

from pdsl.diagnostics import Diagnostic, Related, Span, error
from pdsl.ir.nodes import COMPARISONS, Dim, Expr, Fault, Ref, Witness
from pdsl.semantics.builtins import BUILT_INS
from pdsl.semantics.builtins.randomness import lower_source
from pdsl.semantics.emit.blanks import blank, define_version, may_be_blank
from pdsl.semantics.emit.builder import Builder
from pdsl.semantics.emit.cells import Selection, is_selected, may_overlap, selection_of
from pdsl.semantics.emit.context import Context, Filling
from pdsl.semantics.emit.equations import known_of, origin_of, under_rules
from pdsl.semantics.emit.files import DataFiles, files_read
from pdsl.semantics.emit.labels import index_of_number, label_at
from pdsl.semantics.emit.tables import lower_definition
from pdsl.semantics.emit.values import Value
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.lower.rules import apply_rules
from pdsl.semantics.lower.stocks import carry_forward
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.layers import COMMAND_RANK
from pdsl.semantics.resolve.overrides import builds_on_earlier, lie_apart
from pdsl.semantics.resolve.sharing import name_within
from pdsl.semantics.resolve.symbols import Definition, Symbol, is_built_in, noun_for
from pdsl.semantics.sources.layering import SourceLayers
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Surroundings:
    """What a definition needs from the rest of its scenario.

    `joined` holds the sources that a `correlate` names. `as_written` gives a dimension with the
    labels that a definition's author saw.
    """

    root: Context
    files: DataFiles
    joined: Container[Symbol]
    as_written: Callable[[Symbol, Definition, Dim], Dim]


class Definer:
    """It makes the equations of one quantity. `layers` are its definitions in force, by rank."""

    def __init__(
        self, symbol: Symbol, layers: Sequence[Sequence[Definition]], surroundings: Surroundings
    ) -> None:
        self.symbol = symbol
        self.layers = layers
        self.surroundings = surroundings
        self.root = surroundings.root
        in_force = [definition for layer in layers for definition in layer]
        self.sources = SourceLayers(symbol, in_force, symbol in surroundings.joined, self._filling)
        self._selections: dict[Definition, Selection] = {}
        self._replaced: dict[int, Ref] = {}

    def define(self) -> None:
        symbol = self.symbol
        context = self._context(symbol.definitions[0])
        self._select_cells()
        value, span = self._version(len(self.layers) - 1, symbol.name), self.layers[-1][0].span
        if symbol.keyword == "stock":
            value = carry_forward(symbol, value, context)
        elif symbol.rules:
            define_version(symbol, under_rules(symbol), value, span, "definition", context)
            value, span = apply_rules(symbol, context), symbol.declaration.span
        final = define_version(symbol, symbol.name, value, span, symbol.keyword, context)
        self._add_checks(final, span, context)

    def _context(self, definition: Definition) -> Context:
        dims = self.root.dimensions.cells(self.symbol)
        return self.root.start(definition.scope, origin_of(self.symbol), dims)

    # Layers

    def _select_cells(self) -> None:
        """Find the cells that each `set` names, and refuse those that contend for one."""
        symbol, selections = self.symbol, self._selections
        for definition in symbol.definitions:
            selections[definition] = selection_of(
                definition.cell, symbol, self._context(definition)
            )
        for one, other in combinations(symbol.definitions[1:], 2):
            if one.layer is other.layer and may_overlap(selections[one], selections[other]):
                remedy = "Keep one of them. The order of lines never decides a result."
                first = Related(one.span, "it is also set here")
                raise error("E203", f"`{symbol.name}` is set twice", other.span, remedy, first)
        settings = [each for layer in self.layers for each in layer if each.statement]
        for one, other in combinations(settings, 2):
            if lie_apart(one, other) and may_overlap(selections[one], selections[other]):
                raise error(
                    "E204",
                    f"the scenarios `{one.layer.scenario}` and `{other.layer.scenario}` "
                    f"set `{symbol.name}` differently",
                    other.span,
                    f"Say which holds, with `set {symbol.name} = …` where they are joined.",
                    Related(one.span, f"`{one.layer.scenario}` sets it here"),
                )

    def _version(self, level: int, own_name: str) -> Expr:
        """The value after some layers. The declaration reads its own name as `own_name`."""
        layer = self.layers[level]
        if layer[0].cell is None:
            return self._formula(layer[0], level, own_name)
        # The other cells keep their formulas, and so go on reading the version that is being made.
        if self._reads_itself(level - 1):
            value = self._version(level - 1, own_name)
        else:
            value = self._as_replaced(level - 1)
        for definition in layer:
            context, build = self._context(definition), Builder(definition.span)
            here = is_selected(self._selections[definition], context, build) or [build.expr(True)]
            own = self._formula(definition, level, own_name)
            value = context.shallow(build.select(build.all(*here), own, value))
        return value

    def _reads_itself(self, level: int) -> bool:
        """Whether the declaration reads its own name, and only single cells lie on top of it."""
        lowest = self.layers[0][0]
        is_kept = all(layer[0].cell for layer in self.layers[1 : level + 1])
        return is_kept and lowest.statement is None and self.symbol in lowest.reads

    def _as_replaced(self, level: int) -> Ref:
        """The value after some layers, whole: it reads itself, and nothing that lies on top."""
        if level not in self._replaced:
            symbol, name = self.symbol, f"{self.symbol.name}#set{level}"
            value, span = self._version(level, name), self.layers[level][0].span
            context = self._context(symbol.definitions[0])
            self._replaced[level] = define_version(symbol, name, value, span, "replaced", context)
        return self._replaced[level]

    # One definition

    def _formula(self, definition: Definition, level: int, own_name: str) -> Expr:
        symbol, dimensions = self.symbol, self.root.dimensions
        term, takes_new_file = (
            self._with_new_file(definition) if not level else (definition.value, False)
        )
        if term is None:
            raise self._unsupplied()
        self._check_form(definition, term)
        context = self._filling(definition, takes_new_file)
        if builds_on_earlier(definition, symbol):
            context = replace(context, earlier={symbol: self._as_replaced(level - 1).name})
            if symbol.rules and self._reads_itself(level - 1):
                context.report(_past_the_rules(symbol, definition))
        elif not definition.is_with:
            context = replace(context, earlier={symbol: own_name})
        if isinstance(term, terms.Draws):
            context.as_kind(context.kinds[symbol], Value(Builder(term.span).expr(0)), term.span)
            if isinstance(term.distribution, terms.Invalid):
                raise term.distribution.error()
            chosen = {dim for dim in self._selections[definition] if not dim.is_time}
            source = self.sources.source(definition, term, chosen, context)
            value = lower_source(term.distribution, source, context)
        else:
            assert context.filling is not None
            labels = dimensions.text_labels(symbol)
            given = lower_definition(term, context.filling.dims, labels, context)
            kind = "number" if symbol.keyword == "flow" else context.kinds[symbol]
            value = (given if labels else context.as_kind(kind, given, term.span)).expr
        if definition.where is None:
            return value
        holds, gap = context.condition(definition.where), blank(symbol, definition.where.span)
        return Builder(value.span).select(holds, value, gap)

    def _filling(self, definition: Definition, takes_new_file: bool = False) -> Context:
        """The context in which a definition's lists and files fill its cells."""
        symbol, dimensions, around = self.symbol, self.root.dimensions, self.surroundings
        implied = (*dimensions.copies(definition.scope), *self._selections.get(definition, ()))
        dims = tuple(dim for dim in dimensions.written(symbol) if dim not in implied)
        as_written = partial(around.as_written, symbol, definition)
        filling = Filling(symbol, dims, around.files, takes_new_file, as_written)
        context = self._context(definition)
        is_opening = symbol.keyword == "stock" and not _asks_the_date(definition)
        return replace(
            context, filling=filling, place=replace(context.place, is_opening=is_opening)
        )

    def _with_new_file(self, lowest: Definition) -> tuple[terms.Term | terms.Draws | None, bool]:
        """The formula of the lowest definition, and whether `--data` gives it another file."""
        symbol = self.symbol
        if symbol.name not in self.surroundings.files.replacements:
            return lowest.value, False
        if lowest.layer.rank == COMMAND_RANK:
            message = f"`{symbol.name}` gets both a `--set` and a `--data`"
            remedy = "Keep one, or let the `--set` build on the name."
            raise error("E203", message, lowest.span, remedy)
        for definition in (lowest, symbol.definitions[0]):
            files = files_read(definition.value)
            if len(files) > 1:
                message = f"`--data` names `{symbol.name}`, which reads {len(files)} files"
                raise error("E216", message, definition.span, f"Name one: `--data {files[0]}=NEW`.")
            if files or _reads_own_file(definition):
                return definition.value, True
        # Figures that stand in the model give way to a file too.
        span, is_source = symbol.span, symbol.keyword == "random"
        (signature,) = BUILT_INS["scenarios" if is_source else "read"]
        call = terms.BuiltInCall(span, signature, {"file": terms.Text(span, "")}, {})
        once = isinstance(lowest.value, terms.Draws) and lowest.value.once
        return terms.Draws(span, call, once) if is_source else call, True

    def _check_form(self, definition: Definition, term: terms.Term | terms.Draws) -> None:
        symbol, span = self.symbol, definition.span
        keyword, is_drawn = symbol.keyword, isinstance(term, terms.Draws)
        if definition.where and keyword not in ("let", "measure", "data"):
            message = f"{noun_for(symbol)} cannot have blank cells"
            remedy = "Write `if … then … else 0`."
            others = (each for each in symbol.definitions if each is not definition)
            if definition.statement and any(each.value for each in others):
                name = name_within(definition.scope, symbol)
                remedy = f"To keep the other values, write `if … then … else {name}`."
            raise error("E209", message, definition.where.span, remedy)
        if is_drawn and keyword in ("measure", "stock"):
            remedy = "Declare a `random` source, with `once` for an opening value, and use that."
            raise error("E404", f"a `{keyword}` cannot be drawn", span, remedy)
        is_moved = symbol.inflows or symbol.outflows or symbol.advances or keyword == "flow"
        if (is_drawn or is_moved) and self.root.dimensions.text_labels(symbol):
            message = f"`{symbol.name}` holds labels, which can be neither drawn nor moved by flows"
            raise error("E403", message, span, "Choose the label in a `let`, with `if`.")
        if keyword == "stock" and definition.statement:
            remedy = "To change a stock in a later year, add a flow."
            message = f"a `set` gives `{symbol.name}` its opening value, in the first year alone"
            if any(dim.is_time for dim in self._selections[definition]):
                raise error("E209", message, span, remedy)
            if _asks_the_date(definition):
                self.root.findings.add(
                    [Diagnostic("W302", message, span, remedy)], symbol.scope.name
                )

    def _unsupplied(self) -> Exception:
        symbol = self.symbol
        name = symbol.declaration.name.text
        if not symbol.scope.whole:
            return AlreadyReported()
        remedy = f"Supply it with `set {name} = …`, with `--set`, or with `with` on a `use` line."
        if symbol.scope.use is not None:
            part, _, name = symbol.name.partition(".")
            remedy = f"Add `with {name} = …` to the `use` line of `{part}`."
        return error("E207", f"the input `{symbol.name}` has no value", symbol.span, remedy)

    # Checks

    def _add_checks(self, value: Ref, span: Span, context: Context) -> None:
        symbol, build = self.symbol, Builder(self.symbol.span)
        known = replace(value, name=known_of(symbol.name)) if may_be_blank(symbol) else None
        # A check on what may be blank also reads it, which finds a fault in the other cells.
        checks = [(build.op("eq", value, value), build.expr(0))] if known else []
        if symbol.range and (ends := symbol.declaration.range):
            kind = context.kinds[symbol] or "number"
            low, high = (
                context.as_kind(kind, context.ordered(end), end.span).expr for end in symbol.range
            )
            declared = Witness(build.expr(True), value, ends.span, "the range is declared here")
            fault = Fault(
                span,
                "E607",
                (f"`{symbol.name}` is ", value, f"{{where}}, outside its range {ends.span.text}"),
                "Check whether the value lacks a `%`. " * (kind != "date")
                + "If it is right, widen the range.",
                () if span == symbol.declaration.span else (declared,),
                of_dates=kind == "date",
            )
            checks.append((build.within(value, low, high), fault))
        labels = context.dimensions.value_labels(symbol)
        if labels is not None and labels.is_numeric:
            label = label_at(labels, index_of_number(value, labels, context), context, symbol.span)
            checks.append((build.op("eq", label.expr, label.expr), build.expr(0)))
        for holds, broken in checks:
            context.check(build.select(known, holds, True) if known else holds, broken)


def _past_the_rules(symbol: Symbol, setting: Definition) -> Diagnostic:
    return Diagnostic(
        "W311",
        f"here `{symbol.name}` is the series that its formula would give if no rule had acted",
        setting.span,
        "To change a value and carry that forward, write a rule. "
        "To scale the whole series, give the result a name of its own.",
        (Related(symbol.span, "it builds on its own earlier values here"),),
    )


def _reads_own_file(definition: Definition) -> bool:
    """Whether it holds a `read` that takes the file of its dimension."""
    calls = (term for term in terms.walk(definition.value) if isinstance(term, terms.BuiltInCall))
    return any(call.name == "read" and "file" not in call.arguments for call in calls)


def _asks_the_date(setting: Definition) -> bool:
    return setting.statement is not None and any(
        isinstance(term, terms.Chain)
        and term.operators[0] in COMPARISONS.values()
        and any(is_built_in(side, "year", "t") for side in term.operands)
        for term in terms.walk(setting.value, setting.where)
    )
