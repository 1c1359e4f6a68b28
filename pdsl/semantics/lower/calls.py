"""Calls of a model's own functions. A call is written out, and an argument where it is used."""

from dataclasses import replace
from typing import NamedTuple

from pdsl.diagnostics import Diagnostic, Related, error
from pdsl.ir.graph import Quantities, nodes_of
from pdsl.ir.nodes import Dim, Expr, Ref, Shift
from pdsl.semantics.check.parameters import Parameters, Passing
from pdsl.semantics.emit.context import Argument, Context
from pdsl.semantics.emit.values import Value, is_invalid
from pdsl.semantics.findings import AlreadyReported
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.symbols import Parameter, Symbol


class _Doubt(NamedTuple):
    """A warning that is due if an argument's `value` turns out to move in time."""

    value: Expr
    warning: Diagnostic
    caller: Context


class Calls:
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._doubts: list[_Doubt] = []

    def expand(self, call: terms.FunctionCall, context: Context, labels: Dim | None) -> Value:
        function = call.function
        if function.is_recursive:
            raise AlreadyReported
        passing = dict(self._parameters.of(function))
        for parameter in call.arguments:
            _warn_of_a_flat_array(call, parameter, passing[parameter], context)
            if shared := _shared_with_a_rival(call, parameter, passing[parameter], context):
                doubts = passing[parameter].doubts | shared
                passing[parameter] = replace(passing[parameter], doubts=doubts)
        inside = replace(
            context,
            scope=function.scope,
            locals={p: Argument(term, context, passing[p]) for p, term in call.arguments.items()},
            calls=(*context.calls, call),
            filling=None,
        )
        return inside.value(function.body, labels)

    def argument(self, parameter: Parameter, context: Context, labels: Dim | None) -> Value:
        """The value of a parameter, at a place in its function's body."""
        argument = context.argument(parameter)
        # Lowering it once for all its uses keeps nested calls from growing exponentially.
        key = context.place.key, labels
        if key not in argument.lowered:
            reader = argument.read_from(context.place)
            argument.lowered[key] = value = reader.value(argument.term, labels)
            self._warn_of_doubts(parameter, value.expr, reader, context)
        elif is_invalid(argument.lowered[key].expr):
            raise AlreadyReported
        return argument.lowered[key]

    def check_indexed(self, term: terms.Indexed, context: Context) -> None:
        parameter = term.name.meaning
        if isinstance(parameter, Parameter) and context.argument(parameter).passing.declared == ():
            message = f"`{parameter.name}` is one value, as it is declared without dimensions"
            remedy = f"To index it, declare it as an array, as in `{parameter.name}[age]`."
            raise error(
                "E302", message, term.span, remedy, Related(parameter.span, "it is declared here")
            )

    def warn_of_moving_arguments(self, quantities: Quantities) -> None:
        """Give the warnings that wait for the passes to show what moves in time."""
        for value, warning, caller in self._doubts:
            reads = (node for node in nodes_of(value) if isinstance(node, Ref))
            if any(
                read.name in quantities
                and quantities[read.name].timed
                and isinstance(read.indices[0], Shift)
                for read in reads
            ):
                caller.report(warning)

    def _warn_of_doubts(
        self, parameter: Parameter, value: Expr, reader: Context, context: Context
    ) -> None:
        """Warn where an `over` has moved away from the caller, and it matters if this follows."""
        argument = context.argument(parameter)
        passing, home = argument.passing, argument.caller.place
        for dim in passing.doubts | passing.stays:
            if dim.is_time:
                if dim in passing.doubts and context.place.year_loops[len(home.year_loops) :]:
                    warning = _doubt(parameter, argument, dim, dim in passing.stays, context)
                    self._doubts.append(_Doubt(value, warning, argument.caller))
                continue
            own, inner = home.axis(dim), context.place.axis(dim)
            # A caller that has no such cell gives an argument nowhere to stay.
            is_doubtful = dim in (passing.doubts if own else passing.stays)
            if is_doubtful and own is not inner and reader.place.axis(dim) in value.axes:
                stays = own is not None and dim in passing.stays
                argument.caller.report(_doubt(parameter, argument, dim, stays, context))


def _shared_with_a_rival(
    call: terms.FunctionCall, parameter: Parameter, passing: Passing, context: Context
) -> frozenset[Dim]:
    """The dimensions along which an array would be compared with itself, as in `rank(x, x)`."""
    earlier = call.function.parameters[: call.function.parameters.index(parameter)]
    rivals = [call.arguments[each] for each in earlier if each in passing.rivals]
    both = set(terms.meanings_in(call.arguments[parameter])) & set(terms.meanings_in(*rivals))
    arrays = (each for each in both if isinstance(each, Symbol))
    return passing.folds & {dim for each in arrays for dim in context.dimensions.cells(each)}


def _warn_of_a_flat_array(
    call: terms.FunctionCall, parameter: Parameter, passing: Passing, context: Context
) -> None:
    """Warn of an array that is given for one with wholly other dimensions."""
    term, wanted = call.arguments[parameter], [d for d in passing.declared or () if not d.is_time]
    if wanted and isinstance(term, terms.Name) and isinstance(term.meaning, Symbol):
        copies = context.dimensions.copies(term.meaning.scope)
        has = [dim for dim in context.dimensions.written(term.meaning) if dim not in copies]
        if has and not any(dim in has for dim in passing.declared or ()):
            message = f"`{parameter.name}` is an array along `{wanted[0].name}`, and "
            message += f"`{term.text}` differs by `{has[0].name}` and is the same all along it"
            remedy = f"Pass an array that has `{wanted[0].name}`, or accept this warning."
            related = (Related(parameter.span, f"`{parameter.name}` is declared here"),)
            context.report(Diagnostic("W205", message, term.span, remedy, related))


def _doubt(
    parameter: Parameter, argument: Argument, dim: Dim, stays: bool, context: Context
) -> Diagnostic:
    function, name, along = context.calls[-1].function, parameter.name, dim.name
    others = [each for each in function.parameters if each is not parameter]
    arrays = [each for each in others if context.argument(each).passing.follows(dim)]

    def written(each: Parameter, is_array: bool) -> str:
        passing = context.argument(each).passing
        dims = dict.fromkeys(passing.declared or ())
        if is_array or each is not parameter:
            followed = set(filter(passing.follows, passing.folds))
            followed |= {dim} if each is parameter else set()
            dims |= dict.fromkeys(sorted(followed, key=lambda one: (one.is_time, one.name)))
        return each.name + f"[{', '.join(one.name for one in dims)}]" * bool(dims)

    def declared(is_array: bool) -> str:
        listed = (written(each, is_array) for each in function.parameters)
        return f"`function {function.name}({', '.join(listed)})`"

    for_one = f"write {declared(False)}"
    if argument.passing.declared:
        for_one = "accept this warning"
    elif not any(dim in context.argument(each).passing.folds for each in arrays):
        for_one = (
            f"write `over i in {along}`, and there `i` for `{along}` and `q[i]` for each array"
        )
    readings = "the caller's one value", f"an array that runs with the `over {along}`"
    taken, other = readings if stays else readings[::-1]
    return Diagnostic(
        "W205",
        f"`{function.name}` takes `{name}` for {taken}, but may mean it for {other}",
        argument.term.span,
        f"If it is one value, {for_one}.\nIf it is an array, write {declared(True)}.",
        (Related(parameter.span, f"`{name}` is declared here"),),
    )
