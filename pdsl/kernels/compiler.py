"""From Python functions to object files. Imported only when the cache has no answer."""

import importlib
import inspect
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock

from pdsl.kernels.cache import cached_objects
from pdsl.kernels.dialect import SHARED_PREFIX, SORT, shared_module
from pdsl.kernels.lowering import lower
from pdsl.kernels.machine import ENTRY, target_machine
from pdsl.kernels.native import Parameter
from pdsl.kernels.sorting import sort_lanes


def compile_helper(
    module: str, function: str, parameters: Sequence[Parameter], result: str | None
) -> bytes:
    """A hand-written function, through the whole of numba's pipeline."""
    arguments = tuple(
        types.CPointer(getattr(types, name)) if is_pointer else getattr(types, name)
        for name, is_pointer in parameters
    )
    signature = (getattr(types, result) if result else types.none)(*arguments)
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    python = getattr(importlib.import_module(module), function)
    with global_compiler_lock:
        dispatcher = numba.njit(signature, error_model="numpy", **options)(python)
        compiled = dispatcher.overloads[arguments]
        wrapper = _c_entry(compiled.target_context, compiled.fndesc)
        code = llvm.parse_assembly(compiled.library.get_llvm_str())
        code.link_in(llvm.parse_assembly(str(wrapper)))
        _keep_only_entry(code)
        return _object_file(code)


def _c_entry(target: Any, description: Any) -> Any:
    """A module that calls a function of numba's calling convention from one of C's."""
    result, parameters = description.restype, description.argtypes
    prototype = ir.FunctionType(
        target.get_value_type(result), [target.get_value_type(kind) for kind in parameters]
    )
    module = ir.Module()
    function = ir.Function(module, prototype, ENTRY)
    builder = ir.IRBuilder(function.append_basic_block())
    inner = target.declare_function(module, description)
    _, value = target.call_conv.call_function(builder, inner, result, parameters, function.args)
    builder.ret(value)
    return module


def compile_kernel(source: str) -> list[bytes]:
    """An object file for each function of a generated module, and for the maths that they call."""
    objects: list[bytes] = []
    shared: set[str] = set()
    for code in optimised_modules(source):
        shared.update(each.name for each in code.functions if each.name.startswith(SHARED_PREFIX))
        objects.append(_object_file(code))
    for symbol in sorted(shared):
        objects += cached_objects(symbol.encode(), partial(_compile_shared, symbol))
    return objects


def optimised_modules(source: str) -> Iterator[Any]:
    namespace: dict[str, Any] = {"__name__": "pdsl_kernel"}
    exec(compile(source, "<kernel>", "exec"), namespace)
    for function in namespace.values():
        if inspect.isfunction(function) and function.__globals__ is namespace:
            with global_compiler_lock:
                module = lower(function)
            yield _optimised(module)


def _compile_shared(symbol: str) -> list[bytes]:
    with global_compiler_lock:
        module = lower(sort_lanes, SORT) if symbol == SORT else shared_module(symbol)
    return [_object_file(_optimised(module))]


def _optimised(module: Any) -> Any:
    code, machine = llvm.parse_assembly(str(module)), target_machine()
    code.triple, code.data_layout = machine.triple, str(machine.target_data)
    # The code is vectorised already, and these would only cost time.
    options = llvm.create_pipeline_tuning_options(2)
    options.loop_vectorization = options.slp_vectorization = False
    options.loop_unrolling = options.loop_interleaving = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(code, passes)
    return code


def _keep_only_entry(code: Any) -> None:
    for value in (*code.functions, *code.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = "internal"
    machine, passes = target_machine(), llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(code, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(2)))
    for value in (*code.functions, *code.global_variables):
        # A warm run has no numba to provide these, and LLVM aborts on a missing symbol.
        if value.is_declaration and value.name.startswith(("numba_", "NRT_", "Py", "_Py")):
            raise TypeError(f"compiled code must not need numba's run-time ({value.name})")


def _object_file(code: Any) -> bytes:
    return bytes(target_machine().emit_object(code))
