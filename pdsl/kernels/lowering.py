"""Takes a generated function through numba, to LLVM IR.

numba reads the bytecode, infers the types and lowers the result. Its contexts are replaced by two
that know only our primitives: loading the standard ones costs more than a small kernel, and so
does searching them for every operator. Of its passes none is needed, as each variable has one
type and nothing is allocated.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import base, bytecode, cgutils, funcdesc, interpreter, types
from numba.core.compiler import Flags
from numba.core.lowering import Lower
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import type_inference_stage
from numba.core.typing import context, signature

from pdsl.kernels.lanes import INTEGER, MachineType
from pdsl.kernels.machine import ENTRY
from pdsl.kernels.primitive import PRIMITIVES, Emitter, Rule, define

_PLAIN_TYPES = {int: types.int64, float: types.float64}
_Range = MachineType("range", INTEGER)
_Counter = MachineType("counter", ir.LiteralStructType([INTEGER.as_pointer(), INTEGER]))


def _start_counting(builder: Any, turns: Any) -> Any:
    position = cgutils.alloca_once_value(builder, INTEGER(0))
    return cgutils.make_anonymous_struct(builder, [position, turns])


def _count(builder: Any, counter: Any) -> Any:
    slot, turns = (builder.extract_value(counter, field) for field in range(2))
    position = builder.load(slot)
    builder.store(builder.add(position, INTEGER(1), flags=["nsw", "nuw"]), slot)
    return cgutils.make_anonymous_struct(
        builder, [position, builder.icmp_signed("<", position, turns)]
    )


define(range, lambda _: (_Range, types.int64), lambda builder, turns: turns)
define("getiter", lambda _: (_Counter, _Range), _start_counting)
define("iternext", lambda _: (types.Pair(types.int64, types.boolean), _Counter), _count)
define(bool, lambda _: (types.boolean, types.boolean), lambda builder, condition: condition)


class _Word(types.Dummy):  # type: ignore[misc]
    """The type of a function that a kernel calls."""

    def __init__(self, name: str, rule: Rule, emit: Emitter) -> None:
        super().__init__(name)
        self.emit = emit
        self._rule = rule
        self._signatures: dict[tuple[Any, ...], Any] = {}

    @property
    def key(self) -> object:
        return self.emit

    def get_call_type(self, typing: Any, operands: Any, keywords: Any) -> Any:
        operands = tuple(operands)
        if operands not in self._signatures:
            found = self._rule(*map(types.unliteral, operands))
            self._signatures[operands] = found and signature(*found)
        return self._signatures[operands]


class _Typing(context.BaseContext):  # type: ignore[misc]
    def init(self) -> None:
        self._words: dict[Any, _Word] = {}

    def refresh(self) -> None:
        pass

    def word(self, function: Any) -> _Word:
        if isinstance(function, _Word):
            return function
        if function not in self._words:
            rule, emit = PRIMITIVES.get(function) or _call_of(function)
            self._words[function] = _Word(repr(function), rule, emit)
        return self._words[function]

    def resolve_value_type(self, value: Any) -> Any:
        return _PLAIN_TYPES.get(type(value)) or self.word(value)

    def resolve_value_type_prefer_literal(self, value: Any) -> Any:
        return self.resolve_value_type(value)

    def resolve_function_type(self, function: Any, operands: Any, keywords: Any) -> Any:
        return self.word(function).get_call_type(self, operands, keywords)


def _signature_of(function: Callable[..., Any]) -> tuple[Any, ...]:
    *parameters, result = (
        _PLAIN_TYPES.get(kind, kind) for kind in function.__annotations__.values()
    )
    return result, *parameters


def _call_of(part: Callable[..., Any]) -> tuple[Rule, Emitter]:
    """Another function of the same module. Each returns what it takes last, the faults."""

    def emit(builder: Any, *operands: Any) -> Any:
        prototype = ir.FunctionType(operands[-1].type, [operand.type for operand in operands])
        callee = cgutils.get_or_insert_function(builder.module, prototype, _symbol_of(part))
        return builder.call(callee, operands)

    return lambda *_: _signature_of(part), emit


def _symbol_of(function: Callable[..., Any]) -> str:
    return ENTRY if function.__name__ == "kernel" else f"pdsl_{function.__name__}"


class _PlainCalls:
    """C's calling convention. numba's own would return a status, for exceptions."""

    def init_call_helper(self, builder: Any) -> None:
        pass

    def decode_arguments(self, builder: Any, kinds: Any, function: Any) -> Any:
        return function.args

    def return_value(self, builder: Any, value: Any) -> None:
        builder.ret(value)


class _Target(base.BaseContext):  # type: ignore[misc]
    call_conv = _PlainCalls()

    def declare_function(self, module: Any, description: Any) -> Any:
        result, *parameters = map(self.get_value_type, (description.restype, *description.argtypes))
        function = ir.Function(
            module, ir.FunctionType(result, parameters), description.mangled_name
        )
        function.attributes.add("nounwind")
        for parameter in function.args:
            if isinstance(parameter.type, ir.PointerType):
                parameter.add_attribute("noalias")
        return function

    def refresh(self) -> None:
        pass

    def codegen(self) -> None:
        """There is none: the module is handed over as it is."""

    def get_abi_sizeof(self, kind: Any) -> int:
        """Only debugging information would use it."""
        return 0

    def get_function(self, function: Any, signature: Any) -> Callable[..., Any]:
        emit = self.typing_context.word(function).emit

        def call(builder: Any, operands: Any, place: Any = None) -> Any:
            result = emit(builder, *operands)
            return self.get_dummy_value() if result is None else result

        return call

    def get_constant_generic(self, builder: Any, kind: Any, value: Any) -> Any:
        return (
            self.get_dummy_value() if isinstance(kind, _Word) else self.get_value_type(kind)(value)
        )

    def cast(self, builder: Any, value: Any, source: Any, wanted: Any) -> Any:
        source, wanted = types.unliteral(source), types.unliteral(wanted)
        if source is wanted:
            return value
        assert (source, wanted) == (types.int64, types.float64)
        return builder.sitofp(value, ir.DoubleType())


class _Interpreter(interpreter.Interpreter):  # type: ignore[misc]
    def post_process(self, rewrites: Any, code: Any) -> Any:
        """The rewrites are for `with`, lists and the like, which no kernel has."""
        return code


class _Library:
    """Just enough of a numba code library to hand over the module."""

    def create_ir_module(self, name: str) -> Any:
        return ir.Module(name)


def lower(function: Callable[..., Any], symbol: str | None = None) -> Any:
    """An LLVM module that defines the function under its symbol, with C's calling convention."""
    identity = bytecode.FunctionIdentity.from_function(function)
    code = _Interpreter(identity).interpret(bytecode.ByteCode(identity))
    result, *parameters = _signature_of(function)
    target = _Target(_Typing(), "cpu")
    with ConfigStack().enter(Flags()):
        typed = type_inference_stage(target.typing_context, target, code, parameters, result)
        description = funcdesc.PythonFunctionDescriptor.from_specialized_function(
            code, typed.typemap, result, typed.calltypes, None, False, False, ()
        )
        description.mangled_name = symbol or _symbol_of(function)
        lowering = Lower(target, _Library(), description, code)
        lowering.lower_normal_function(description)
    return lowering.module
