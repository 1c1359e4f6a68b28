"""The resolver: it turns expressions into terms, and notes what each name refers to."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import field, replace
from typing import NamedTuple, assert_never

from pdsl.diagnostics import PdslError, Related, Span, did_you_mean, error
from pdsl.ir.dates import serial_of
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.signatures import (
    BuiltIns,
    Form,
    Position,
    Signature,
    best_fit,
    match_arguments,
    with_last_argument,
)
from pdsl.semantics.resolve.symbols import (
    DimensionSymbol,
    FunctionSymbol,
    LabelSymbol,
    Local,
    Meaning,
    Member,
    RuleSymbol,
    Scope,
    Symbol,
    Undeclared,
    Unreadable,
    noun_for,
)
from pdsl.semantics.resolve.terms import Term
from pdsl.structs import dataclass
from pdsl.syntax import RESERVED, tree

Referent = Member | FunctionSymbol | Local | LabelSymbol | tree.Scenario

_IN_SPREADSHEETS = {
    "log": "Write `log10(x)` for a spreadsheet's LOG, `ln(x)` for the natural logarithm, "
    "or `ln(x) / ln(b)` for the base b.",
    "log2": "Write `ln(x) / ln(2)`.",
    "log1p": "Write `ln(1 + x)`.",
    "expm1": "Write `exp(x) - 1`.",
    "normdist": "For the cumulative probability, write `normal_cdf((x - mean) / sd)`.",
    "norminv": "Write `mean + sd * normal_quantile(p)`.",
    "average": "Write `mean(x over age)`, or `expected(x)` across the paths.",
    "count": "Write `sum(1 over age where …)`.",
    "power": "Write `x ^ n`.",
    "int": "Write `floor(x)`.",
    "roundup": "For n decimals, write `ceil(x * 10^n) / 10^n`, with `floor` if x is negative.",
    "rounddown": "For n decimals, write `floor(x * 10^n) / 10^n`, with `ceil` if x is negative.",
    "trunc": "For n decimals, write `floor(x * 10^n) / 10^n`, with `ceil` if x is negative.",
    "ceiling": "Write `ceil(x)`, or `ceil(x / m) * m` for a multiple of m.",
    "mround": "Write `round(x / m) * m`.",
    "sumproduct": "Write `sum(a * b over age)`.",
    "sumif": "Write `sum(x over age where …)`.",
    "vlookup": "Index by label, as in `q[65]`, or write `lookup(x, table over age)` for bands.",
    "irr": "Write `root(sum(x / (1 + i) ^ t over year) == 0, i in -50%..100%)`.",
    "linest": "Write `regress(y, x over past)`.",
    "minverse": "Write `linear_solve(A, b)`.",
    "gammaln": "Write `ln_gamma(x)`.",
    "iferror": "Test first, as in `if b == 0 then 0 else a / b`.",
    "rand": "Declare a source: `random u ~ uniform(0, 1)`.",
    "edate": "Write `add_months(d, n)`.",
    "eomonth": "Write `add_months(d - day_of(d) + 1, n + 1) - 1`.",
    "yearfrac": "Write `years_between(a, b)`, which counts actual days.",
    "datedif": "Write `months_between(a, b)`, or `floor(years_between(a, b))`.",
    "year": "Write `year_of(d)` for the year of a date. `year` alone is that of the step.",
    "month": "Write `month_of(d)` for the month of a date. `month` alone is that of the step.",
    "day": "Write `day_of(d)`.",
    "days": "Take one date from the other: `end - start`.",
    "today": "A result must not depend on the day of the run. Write `param today = 2026-06-30`.",
    "npv": "Write `sum(x / (1 + rate) ^ (t + dt) over year)`, for payments at each step's end.",
}


class Reference(NamedTuple):
    """A name, or one piece of a dotted name, and a declaration that it stands for."""

    use: Span
    declaration: Span
    referent: Referent


@dataclass(frozen=True)
class Resolver:
    """It resolves what is written in one scope, and adds to `references` as it goes.

    `function` is the one whose body this is, and `locals` are its parameters and inner indices.
    """

    scope: Scope
    built_ins: BuiltIns
    references: list[Reference]
    function: FunctionSymbol | None = None
    locals: Mapping[str, tuple[Span, Local]] = field(default_factory=dict)

    def term(self, node: tree.Expression, form: Form | None = None) -> Term:
        span = node.span
        if form == "dimension":
            return self.dimension(node)
        match node:
            case tree.Number():
                return terms.Number(span, node.value)
            case tree.Date():
                return terms.Date(span, serial_of(node.value))
            case tree.Text():
                return terms.Text(span, node.value)
            case tree.Name():
                return self.label(node) if form == "labels" else self.name(node)
            case tree.Unary():
                if (number := tree.literal(node)) is not None:
                    return terms.Number(span, number)
                return terms.Unary(span, node.operator, self.term(node.operand))
            case tree.Chain():
                return terms.Chain(span, tuple(map(self.term, node.operands)), node.operators)
            case tree.Conditional():
                branches = tuple((self.term(test), self.term(then)) for test, then in node.branches)
                return terms.Conditional(span, branches, self.term(node.otherwise))
            case tree.At():
                return terms.At(span, self.term(node.value), self.term(node.year))
            case tree.Indexed():
                return self.indexed(node, self.name(node.name))
            case tree.ListOf():
                return terms.Table(span, tuple(map(self.term, node.items)))
            case tree.MapOf():
                of_keys: Form | None = None if form == "points" else "labels"
                keys = tuple(self.term(key, of_keys) for key, _ in node.entries)
                items = tuple(self.term(item, form) for _, item in node.entries)
                return terms.Table(span, items, keys)
            case tree.Call():
                return self.call(node, "formula")
            case tree.Broken():
                return terms.Invalid(span)
            case _:
                assert_never(node)

    def optional(self, node: tree.Expression | None) -> Term | None:
        return None if node is None else self.term(node)

    def value(self, node: tree.Expression | tree.Draws) -> Term | terms.Draws:
        """What follows the `=` or the `~` of a definition."""
        if not isinstance(node, tree.Draws):
            return self.term(node)
        correlated = []
        for key, value in node.correlated.entries if node.correlated else ():
            term: Term
            if isinstance(value, tree.Call) and self._signatures(value, "correlation"):
                term = self.call(value, "correlation")
            else:
                term = self.term(value)
            correlated.append((self.dimension(key), term))
        distribution = self.call(node.distribution, "source")
        assert not isinstance(distribution, terms.FunctionCall)
        return terms.Draws(node.span, distribution, node.once, tuple(correlated))

    # Names

    def name(self, node: tree.Name) -> terms.Name:
        return terms.Name(node.span, node.text, self._meaning(node))

    def _meaning(self, node: tree.Name) -> Meaning:
        if node.text in self.locals:
            declaration, local = self.locals[node.text]
            self.refer(node.span, [(declaration, local)])
            return local
        if found := self._member(node):
            return found
        built_in = next(
            (s for s in self.built_ins.get(node.text, ()) if s.position == "value"), None
        )
        if built_in and (node.text in RESERVED or node.text not in self.scope.labels):
            return built_in
        return self.label(node).meaning

    def _member(self, node: tree.Name) -> Member | None:
        scope, word, span = self._last_piece(node)
        found = scope.dimension(word) if self._is_imported else scope.find(word)
        if isinstance(found, DimensionSymbol):
            self.refer(span, _declarations_of(scope, word))
        elif found is not None:
            self.refer(span, [(found.span, found)])
        return found

    def label(self, node: tree.Name) -> terms.Name:
        """A word that is read as a label, whatever else has its name."""
        label = self.scope.labels.get(node.text)
        shown = label or next(
            (part.labels[node.text] for part in self.scope.scopes() if node.text in part.labels),
            None,
        )
        if shown:
            self.refer(node.span, [(shown.span, shown)])
        visible = tuple(self.locals) if self._is_imported else None
        return terms.Name(node.span, node.text, label or Undeclared(self.scope, visible))

    def declared(self, node: tree.Name) -> Symbol | RuleSymbol | DimensionSymbol | Scope:
        """What a statement names, such as the target of a `set`. It raises if there is none."""
        found = self._member(node)
        if found is None:
            raise Undeclared(self.scope).error(node.text, node.span)
        if isinstance(found, Unreadable):
            raise AlreadyReported
        return found

    def changed(self, node: tree.Name) -> Symbol | RuleSymbol | DimensionSymbol | Scope:
        """What a statement changes. That cannot be done through a part that shares it."""
        scope: Member | None = self.scope
        for word in node.text.split("."):
            if isinstance(scope, Scope) and (file := scope.shared.get(word)):
                raise error(
                    "E219",
                    f"`{word}` belongs to the host, as the part `{scope.name}` shares it",
                    node.span,
                    "Change it in the host. For a value of the part's own, "
                    "declare it in a file that is not shared.",
                    Related(file.span, "it is shared here"),
                )
            scope = scope.names.get(word) if isinstance(scope, Scope) else None
        return self.declared(node)

    def dimension(self, node: tree.Expression) -> terms.Dimension:
        """A dimension or `year`. A part's quantity may share its name with a host's dimension."""
        if not isinstance(node, tree.Name):
            message = "the name of a dimension is needed here"
            return terms.Invalid(
                node.span, error("E211", message, node.span, "Write one, as `age`.")
            )
        if node.text == "year":
            return terms.DimensionName(node.span, node.text, ())
        scope, word, span = self._last_piece(node)
        found = scope.find(word)
        if isinstance(found, DimensionSymbol) or (scope is self.scope and scope.dimension(word)):
            holders = [scope]
        else:
            holders = [] if found else [part for part in scope.scopes() if word in part.names]
        self.refer(span, (each for holder in holders for each in _declarations_of(holder, word)))
        if symbols := tuple(filter(None, (holder.dimension(word) for holder in holders))):
            return terms.DimensionName(node.span, node.text, symbols)
        if found is None and node.text in ("quarter", "month"):
            return terms.DimensionName(node.span, node.text, ())
        return terms.Invalid(node.span, self._no_dimension(node, found))

    def _no_dimension(self, name: tree.Name, found: Member | None) -> PdslError | None:
        if isinstance(found, Unreadable) or not self.scope.whole:
            return None
        if found is not None:
            message = f"a dimension is needed here, and `{name.text}` is {noun_for(found)}"
            return error("E210", message, name.span)
        known = [n for n, member in self.scope.names.items() if isinstance(member, DimensionSymbol)]
        remedy = did_you_mean(name.text, [*known, "year"], f"Declare it: `dim {name.text} = …`.")
        return error("E201", f"there is no dimension `{name.text}`", name.span, remedy)

    def unit_dimension(self, unit: tree.Unit | None) -> DimensionSymbol | None:
        """The dimension that stands in a unit's place, if one does."""
        if unit is None or (word := unit.lone_symbol) is None:
            return None
        if (offset := unit.span.text.find(word)) >= 0:
            start = unit.span.start + offset
            span = Span(unit.span.source, start, start + len(word))
            self.refer(span, _declarations_of(self.scope, word))
        return self.scope.dimension(word)

    def indexed(self, node: tree.Indexed, name: terms.Name) -> terms.Indexed:
        subscripts = []
        for index in node.indices:
            value = self.term(index.value)
            if (key := index.name) is None:
                subscripts.append(terms.Subscript(index.span, value))
                continue
            target, here = name.meaning, self.scope.dimension(key.text)
            is_own = isinstance(target, Symbol) and key in target.declaration.dimensions
            if isinstance(target, Symbol) and is_own:
                self.refer(key.span, _declarations_of(target.scope, key.text))
            if here or not is_own:
                self.dimension(key)
            subscripts.append(terms.Subscript(index.span, value, key.text, key.span, here))
        return terms.Indexed(node.span, name, tuple(subscripts))

    def refer(self, use: Span, declarations: Iterable[tuple[Span, Referent]]) -> None:
        self.references.extend(Reference(use, *declaration) for declaration in declarations)

    def _last_piece(self, name: tree.Name) -> tuple[Scope, str, Span]:
        """Refer to the parts that a dotted name leads through, and give what comes after them."""
        scope, rest, span = self.scope, name.text, name.span
        while "." in rest and isinstance(part := scope.member(rest.partition(".")[0]), Scope):
            # A name that a command made up has no text of its own.
            if (length := span.text.find(".")) >= 0:
                self.refer(Span(span.source, span.start, span.start + length), [(part.span, part)])
                span = Span(span.source, span.start + length + 1, span.end)
            scope, rest = part, rest.partition(".")[2]
        return scope, rest, span

    @property
    def _is_imported(self) -> bool:
        return self.function is not None and self.function.is_imported

    # Calls

    def inside(self, function: FunctionSymbol) -> "Resolver":
        """The resolver for a function's body."""
        own = {each.name: (each.span, each) for each in function.parameters}
        self.refer(function.span, [(function.span, function)])
        for span, parameter in own.values():
            self.refer(span, [(span, parameter)])
        return replace(self, function=function, locals=own)

    def call(
        self, node: tree.Call, position: Position
    ) -> terms.FunctionCall | terms.BuiltInCall | terms.Invalid:
        try:
            if position == "formula" and (function := self._function(node.function)):
                return self._own_call(node, function)
            if signatures := self._signatures(node, position):
                return self._built_in_call(node, best_fit(signatures, node))
            fault = self._no_function(node.function, position)
        except PdslError as raised:
            fault = raised
        for argument in node.arguments:  # The editor still needs their names.
            inside = self._overs(argument.over)[1]
            inside.term(argument.value)
            inside.optional(argument.where)
        return terms.Invalid(node.span, fault)

    def _signatures(self, call: tree.Call, position: Position) -> list[Signature]:
        return [s for s in self.built_ins.get(call.function.text, ()) if s.position == position]

    def _function(self, name: tree.Name) -> FunctionSymbol | None:
        scope, word, span = self._last_piece(name)
        found = [scope.functions.get(word), scope.library_functions.get(word)]
        if self.function and scope.library_functions.get(self.function.name) is self.function:
            found.reverse()
        # An imported function sees none of the model's own.
        function = next((f for f in found if f and (f.is_imported or not self._is_imported)), None)
        if function:
            self.refer(span, [(function.span, function)])
        elif isinstance(lost := scope.names.get(word), Unreadable):
            self.refer(span, [(lost.span, lost)])
        return function

    def _no_function(self, name: tree.Name, position: Position) -> PdslError | None:
        def built_in(place: Position) -> list[str]:
            return [
                n for n, each in self.built_ins.items() if any(s.position == place for s in each)
            ]

        text, sources = name.text, built_in("source")
        if position == "source":
            remedy = did_you_mean(text, sources, f"The distributions are {', '.join(sources)}.")
            return error("E404", f"there is no distribution `{text}`", name.span, remedy)
        scope, word = self.scope.holder(text)
        if isinstance(scope.names.get(word), Unreadable) or not scope.whole:
            return None
        if text in sources:
            remedy = f"Give the source a name, as in `random x ~ {text}(…)`, and use the name here."
            return error("E404", f"`{text}` can only follow a `~`", name.span, remedy)
        known = [*built_in("formula"), *scope.functions, *scope.library_functions]
        remedy = _IN_SPREADSHEETS.get(text.lower()) or did_you_mean(text, known)
        if word in scope.names:
            remedy = f"Write `{text}[…]` for a cell, `prev({text}, first)` for the step before, "
            remedy += "or `*` for a product."
        return error("E212", f"there is no function `{text}`", name.span, remedy)

    def _own_call(self, node: tree.Call, function: FunctionSymbol) -> terms.FunctionCall:
        parameters = {parameter.name: parameter for parameter in function.parameters}
        for key in (argument.name for argument in node.arguments if argument.name):
            if parameter := parameters.get(key.text):
                self.refer(key.span, [(parameter.span, parameter)])
        names = match_arguments(Signature(node.function.text, tuple(parameters)), node)
        values = (self.term(argument.value) for argument in node.arguments)
        arguments = {parameters[name]: value for name, value in zip(names, values, strict=True)}
        return terms.FunctionCall(node.span, function, arguments)

    def _built_in_call(self, node: tree.Call, signature: Signature) -> terms.BuiltInCall:
        node = with_last_argument(signature, node)
        given = dict(zip(match_arguments(signature, node), node.arguments, strict=True))
        written = next((argument.over for argument in node.arguments if argument.over), ())
        self._refuse_taken(written)
        overs, inside = self._overs(written)
        arguments: dict[str, Term] = {}
        unknown = None
        for sought in node.unknowns:
            arguments |= {"low": self.term(sought.range.low), "high": self.term(sought.range.high)}
            unknown, inside = self._unknown(sought.name)
        for name, argument in given.items():
            resolver = inside if unknown or name in (signature.over, *signature.along) else self
            arguments[name] = resolver.term(argument.value, signature.forms.get(name))
            if argument.name and name not in signature.parameters:
                self.dimension(argument.name)
        names = {name: argument.name.span for name, argument in given.items() if argument.name}
        where = next((argument.where for argument in node.arguments if argument.where), None)
        return terms.BuiltInCall(
            node.span, signature, arguments, names, overs, inside.optional(where), unknown
        )

    def _unknown(self, name: tree.Name) -> tuple[terms.Unknown, "Resolver"]:
        """It may have the name of the quantity that it gives, but of no other."""
        found = (self.scope.dimension if self._is_imported else self.scope.find)(name.text)
        line = found.declaration.span if isinstance(found, Symbol) else None
        is_own = (
            line and line.source is name.span.source and line.start < name.span.start < line.end
        )
        if name.text in self.locals or (found and not is_own):
            remedy = "Give the unknown a name of its own. Only the formula inside `root` sees it."
            raise error("E202", f"the name `{name.text}` is taken", name.span, remedy)
        unknown = terms.Unknown(name.span, name.text)
        self.refer(name.span, [(name.span, unknown)])
        return unknown, replace(self, locals={**self.locals, name.text: (name.span, unknown)})

    def _overs(self, written: Iterable[tree.Over]) -> tuple[tuple[terms.Over, ...], "Resolver"]:
        """Each `over`, and the resolver in which their inner indices have names."""
        overs, own = [], dict(self.locals)
        for node in written:
            alias = node.alias
            overs.append(
                terms.Over(node.span, self.dimension(node.dimension), alias.text if alias else None)
            )
            if alias:
                own[alias.text] = alias.span, overs[-1]
                self.refer(alias.span, [own[alias.text]])
        return tuple(overs), replace(self, locals=own) if overs else self

    def _refuse_taken(self, written: Iterable[tree.Over]) -> None:
        taken = set(self.locals)
        for over in written:
            name = over.alias or over.dimension
            find = self.scope.dimension if self._is_imported else self.scope.find
            if name.text in taken or (over.alias and find(name.text)):
                remedy = (
                    f"Give the inner index a name of its own: `over i in {over.dimension.text}`."
                )
                if not over.alias and name.text in self.locals:
                    remedy = f"Rename the other `{name.text}`, which hides the dimension."
                raise error("E202", f"the name `{name.text}` is taken", name.span, remedy)
            taken.add(name.text)


def _declarations_of(scope: Scope, name: str) -> Iterator[tuple[Span, Referent]]:
    """Each declaration of a dimension, from the one in force to those that it replaces."""
    if name in scope.bound_dimensions and scope.use:
        if not isinstance(scope.names.get(name), DimensionSymbol):
            for setting in scope.use.settings:
                if (target := tree.target_name(setting.target)).text == name:
                    yield target.span, scope.bound_dimensions[name]
    elif scope.host:
        yield from _declarations_of(scope.host, name)
    if isinstance(own := scope.names.get(name), DimensionSymbol):
        yield own.span, own
