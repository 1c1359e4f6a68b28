"""The checks that a function needs whether or not it is called: recursion and unknown names."""

from collections.abc import Sequence

from pdsl.diagnostics import Diagnostic, Related
from pdsl.ir.graph import components
from pdsl.semantics.check.dimensions import Dimensions
from pdsl.semantics.findings import Findings
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.model import ResolvedModel
from pdsl.semantics.resolve.symbols import FunctionSymbol, Undeclared
from pdsl.semantics.resolve.terms import Term

_UNKNOWN_NAME = ("E201", "E212", "E404")


def check_recursion(functions: Sequence[FunctionSymbol], findings: Findings) -> None:
    """Report each cycle of calls once, and give every function its `height`."""
    keys = {function: f"{at:09}" for at, function in enumerate(functions)}
    calls = {
        function: [
            term for term in terms.walk(function.body) if isinstance(term, terms.FunctionCall)
        ]
        for function in functions
    }
    graph = {keys[f]: [keys[call.function] for call in calls[f]] for f in functions}
    for group in components(graph):
        members = [functions[int(key)] for key in group]
        first = members[0]
        closing = [call for member in members for call in calls[member] if call.function is first]
        for member in members:
            member.is_recursive, member.height = bool(closing), _height(member.body)
        if closing:
            fault = Diagnostic(
                "E213",
                f"the function `{first.name}` calls itself",
                closing[0].span,
                "Write the recursion along a dimension, as `x[age - 1]`, or in time with `prev`.",
                (Related(first.span, "it is declared here"),),
            )
            findings.add([fault], first.scope.name)


def _height(term: Term) -> int:
    called = term.function.height if isinstance(term, terms.FunctionCall) else 0
    return 1 + max([called, *map(_height, terms.parts_of(term))])


def check_names(model: ResolvedModel, dimensions: Dimensions, findings: Findings) -> None:
    """Report the unknown names in functions that lowering has not reached.

    A file that only holds functions is for other models to use, and may name their dimensions.
    """
    has_declarations = any(scope.names for scope in model.scope.scopes())
    for function in model.functions:
        for term in () if function.is_imported else terms.walk(function.body):
            with findings.catching(function.scope.name):
                match term:
                    case terms.Invalid(fault=fault) if fault:
                        code = fault.diagnostics[0].code
                        if code in _UNKNOWN_NAME and (has_declarations or code != "E201"):
                            raise fault
                    case terms.Name(meaning=Undeclared() as meaning) if has_declarations:
                        dims = map(dimensions.of, model.dimensions)
                        is_known = any(term.text in (dim.name, *dim.labels) for dim in dims)
                        if not (is_known or findings.has_error_at(term.span)):
                            raise meaning.error(term.text, term.span)
