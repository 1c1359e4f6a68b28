"""The words of a generated kernel, beyond the arithmetic of `lanes`.

Each takes plain numbers or lanes alike. They only work in compiled code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from pdsl.ir.engine import LANES
from pdsl.ir.nodes import OPERATIONS
from pdsl.kernels.lanes import (
    DOUBLE,
    INTEGER,
    VECTOR,
    MachineType,
    alike,
    bits,
    broadcast,
    call_intrinsic,
    ceil,
    choose,
    elementwise,
    floor,
    is_wide,
    lanes,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
)
from pdsl.kernels.machine import gathers_quickly
from pdsl.kernels.maths import emit_operation, emit_uniform
from pdsl.kernels.names import MATHS
from pdsl.kernels.primitive import Rule, define, primitive
from pdsl.kernels.roots import advanced, bracket, root_of, searching, trial
from pdsl.kernels.totals import pooled_max, pooled_min, pooled_product, pooled_sum

__all__ = ["broadcast", "ceil", "choose", "floor", "maximum", "minimum", "sqrt"]
__all__ += ["advanced", "bracket", "root_of", "searching", "trial"]
__all__ += ["pooled_max", "pooled_min", "pooled_product", "pooled_sum"]

INFINITY = math.inf
POISON = math.nan

Lanes = lanes
Numbers = MachineType("numbers", DOUBLE.as_pointer())
Integers = MachineType("integers", INTEGER.as_pointer())
Tables = MachineType("tables", DOUBLE.as_pointer().as_pointer())
Cells = MachineType("cells", VECTOR.as_pointer())
Rows = MachineType("rows", ir.LiteralStructType([DOUBLE.as_pointer(), INTEGER]))

SHARED_PREFIX = "pdsl_shared."
"""Begins the symbols of the maths, which is compiled once for all kernels."""

SORT = f"{SHARED_PREFIX}sort"

_whole, _real = types.int64, types.float64
_ELEMENTS = {Numbers: _real, Integers: _whole, Tables: Numbers, Cells: lanes, Rows: lanes}
_CELL_ALIGNMENT = 64
_WHOLES = ir.VectorType(INTEGER, LANES)
_WHOLE_IN_BITS = 2.0**52
"""Adding it leaves a whole number in the low bits, and few processors convert as fast."""


def _typed(*signature: Any) -> Rule:
    return lambda *_: signature


def _alignment(array: Any) -> int | None:
    return _CELL_ALIGNMENT if array.type == Cells.llvm_type else None


def _get_item(builder: Any, array: Any, index: Any) -> Any:
    return builder.load(builder.gep(array, [index], inbounds=True), align=_alignment(array))


def _set_item(builder: Any, array: Any, index: Any, value: Any) -> None:
    if array.type == Rows.llvm_type:
        start, stride = (builder.extract_value(array, field) for field in range(2))
        store(builder, start, builder.mul(index, stride), value)
    else:
        builder.store(value, builder.gep(array, [index], inbounds=True), align=_alignment(array))


define(operator.getitem, lambda array, _: (_ELEMENTS[array], array, _whole), _get_item)
define(operator.setitem, lambda array, *_: (types.none, array, _whole, _ELEMENTS[array]), _set_item)


@primitive(lambda work, _: (work, work, _whole))
def part_of(builder: Any, work: Any, start: Any) -> Any:
    """The workspace from `start` on."""
    return builder.gep(work, [start], inbounds=True)


@primitive(_typed(Cells, Numbers, _whole, _whole))
def own_part(builder: Any, table: Any, path: Any, cells: Any) -> Any:
    """One block's part of a table that has `cells` for each path."""
    start = builder.gep(table, [builder.mul(path, cells)], inbounds=True)
    return builder.bitcast(start, Cells.llvm_type)


@primitive(_typed(Rows, Numbers, _whole, _whole))
def columns(builder: Any, buffer: Any, stride: Any, first: Any) -> Any:
    """One block's columns of a table of results."""
    rows = builder.insert_value(Rows.llvm_type(ir.Undefined), builder.gep(buffer, [first]), 0)
    return builder.insert_value(rows, stride, 1)


@primitive(_typed(_whole, _whole))
def blocks_for(builder: Any, paths: Any) -> Any:
    return builder.sdiv(builder.add(paths, INTEGER(LANES - 1)), INTEGER(LANES))


@primitive(_typed(types.boolean, Integers))
def cancelled(builder: Any, stop: Any) -> Any:
    """Whether the caller asks the kernel to stop. The looks are counted, to show progress."""
    looks = builder.gep(stop, [INTEGER(1)])
    counted = builder.add(builder.load_atomic(looks, "monotonic", 8), INTEGER(1))
    builder.store_atomic(counted, looks, "monotonic", 8)
    return builder.icmp_signed("!=", builder.load_atomic(stop, "monotonic", 8), INTEGER(0))


@primitive(_typed(_real, _whole))
def number(builder: Any, position: Any) -> Any:
    return builder.sitofp(position, DOUBLE)


@primitive(_typed(lanes, _whole))
def path_numbers(builder: Any, first: Any) -> Any:
    steps = VECTOR([float(lane) for lane in range(LANES)])
    return builder.fadd(splat(builder, number(builder, first)), steps)


def _filled(like: Any, value: float) -> Any:
    return VECTOR([value] * LANES) if is_wide(like) else DOUBLE(value)


@primitive(elementwise)
def poisoned_by(builder: Any, value: Any, *doubts: Any) -> Any:
    """`value`, or poison if one of the others is: it adds zero times each."""
    for doubt in doubts:
        value, doubt = alike(builder, value, doubt)
        value = call_intrinsic(builder, "fmuladd", doubt, _filled(doubt, 0.0), value)
    return value


@primitive(lambda _, value: (value, types.boolean, value))
def only_if(builder: Any, condition: Any, value: Any) -> Any:
    """`value` if the condition holds, or else poison."""
    harm = builder.select(condition, DOUBLE(0.0), DOUBLE(POISON))
    return builder.fsub(*alike(builder, value, harm))


@primitive(lambda faults, _: (_whole, faults, _whole))
def first_fault(builder: Any, faults: Any, count: Any) -> Any:
    """The first of `count` lanes that is NaN, or -1."""
    faulty = bits(builder, splat(builder, builder.fcmp_unordered("uno", faults, faults)))
    first = builder.cttz(faulty, cgutils.false_bit)
    limit = builder.select(builder.icmp_signed("<", count, INTEGER(LANES)), count, INTEGER(LANES))
    return builder.select(builder.icmp_signed("<", first, limit), first, INTEGER(-1))


@primitive(_typed(_whole, _whole, _whole))
def inside(builder: Any, position: Any, size: Any) -> Any:
    """The position if the dimension has it, or else 0, so that a read is always safe."""
    return builder.select(builder.icmp_unsigned("<", position, size), position, INTEGER(0))


@primitive(_typed(_real, _real, _whole))
def cell(builder: Any, position: Any, size: Any) -> Any:
    """The position if it is whole and the dimension has it, or else NaN."""
    return builder.select(_fits(builder, position, size), position, DOUBLE(POISON))


@primitive(lambda position, _: (position, position, _whole))
def slot(builder: Any, position: Any, ring: Any) -> Any:
    """A position's place in a ring of `ring + 1` places, which follow one for position 0.

    It takes a whole number, or a `cell` that is the same on all paths.
    """
    if position.type == DOUBLE:
        known = builder.fcmp_ordered("ord", position, position)
        whole = builder.fptosi(builder.select(known, position, DOUBLE(0.0)), INTEGER)
        return builder.select(known, number(builder, slot(builder, whole, ring)), position)
    later = builder.add(builder.and_(position, ring), INTEGER(1))
    return builder.select(builder.icmp_signed("==", position, INTEGER(0)), position, later)


def _gather_rule(array: Any, *indices: Any) -> tuple[Any, ...]:
    return lanes if lanes in indices else _ELEMENTS[array], array, *indices


@primitive(_gather_rule)
def gather(builder: Any, array: Any, *indices: Any) -> Any:
    """Each lane's own cell, from the size of each axis and then the position on it.

    It is poison unless each position that is a number, and no counter, is whole and in range.
    """
    # The positions that are the same in all lanes give `start`, and the others `offset`.
    start, stride, offset = INTEGER(0), INTEGER(1), DOUBLE(_WHOLE_IN_BITS)
    known, known_in_lanes = cgutils.true_bit, splat(builder, cgutils.true_bit)
    for size, position in reversed(list(zip(indices[::2], indices[1::2], strict=True))):
        if is_wide(position):
            known_in_lanes = builder.and_(known_in_lanes, _fits(builder, position, size))
            terms = alike(builder, position, number(builder, stride), offset)
            offset = call_intrinsic(builder, "fmuladd", *terms)  # exact, fused or not
        else:
            if position.type == DOUBLE:
                fits = _fits(builder, position, size)
                known = builder.and_(known, fits)
                position = builder.fptosi(builder.select(fits, position, DOUBLE(0.0)), INTEGER)
            start = builder.add(start, builder.mul(position, stride))
        stride = builder.mul(stride, size)
    if not is_wide(offset):
        return only_if(builder, known, _get_item(builder, array, start))
    known = builder.and_(known_in_lanes, splat(builder, known))
    return _load_lanes(builder, builder.gep(array, [start]), offset, known)


def _fits(builder: Any, position: Any, size: Any) -> Any:
    position, size, shift = alike(builder, position, number(builder, size), DOUBLE(_WHOLE_IN_BITS))
    rounded = builder.fsub(builder.fadd(position, shift), shift)
    # As unsigned integers, the bits of a negative number exceed those of any size.
    kind = _WHOLES if is_wide(position) else INTEGER
    within = builder.icmp_unsigned("<", *(builder.bitcast(x, kind) for x in (rounded, size)))
    return builder.and_(within, builder.fcmp_ordered("==", rounded, position))


def _load_lanes(builder: Any, array: Any, offset: Any, known: Any) -> Any:
    """`offset` has `_WHOLE_IN_BITS` added. A lane that is not `known` gets poison."""
    zero, poison = _filled(offset, _WHOLE_IN_BITS), _filled(offset, POISON)
    offset = offset if gathers_quickly() else builder.select(known, offset, zero)
    index = builder.sub(builder.bitcast(offset, _WHOLES), builder.bitcast(zero, _WHOLES))
    if array.type == Cells.llvm_type:
        index = builder.add(builder.mul(index, _WHOLES([LANES] * LANES)), _WHOLES([*range(LANES)]))
    first = builder.bitcast(array, Numbers.llvm_type)
    if gathers_quickly():
        pointers = builder.gep(first, [index], source_etype=DOUBLE)
        pointers.type = ir.VectorType(Numbers.llvm_type, LANES)  # llvmlite expects one pointer
        operands = pointers, ir.IntType(32)(8), known, poison
        prototype = ir.FunctionType(VECTOR, [operand.type for operand in operands])
        symbol = f"llvm.masked.gather.v{LANES}f64.v{LANES}p0"
        function = cgutils.get_or_insert_function(builder.module, prototype, symbol)
        return builder.call(function, operands)
    found = VECTOR(ir.Undefined)
    for lane in map(INTEGER, range(LANES)):
        pointer = builder.gep(first, [builder.extract_element(index, lane)])
        found = builder.insert_element(found, builder.load(pointer), lane)
    return builder.select(known, found, poison)


@primitive(lambda keys, *_: (keys, keys, _whole, _ELEMENTS[keys]))
def with_key(builder: Any, keys: Any, position: Any, key: Any) -> Any:
    """The keys, with one more put in its place."""
    _set_item(builder, keys, position, key)
    return keys


@primitive(lambda keys, _: (keys, keys, _whole))
def sorted_order(builder: Any, keys: Any, size: Any) -> Any:
    """The keys' array, which now holds their positions from the lowest up. See `sorting`."""
    prototype = ir.FunctionType(INTEGER, [Numbers.llvm_type, INTEGER, INTEGER])
    width = INTEGER(LANES if keys.type == Cells.llvm_type else 1)
    function = cgutils.get_or_insert_function(builder.module, prototype, SORT)
    builder.call(function, [builder.bitcast(keys, Numbers.llvm_type), size, width])
    return keys


def _shared_function(module: Any, symbol: str) -> Any:
    _, name, width = symbol.split(".")
    kind = DOUBLE if width == "1" else VECTOR
    parameters = [kind] * OPERATIONS[name]
    function = cgutils.get_or_insert_function(module, ir.FunctionType(kind, parameters), symbol)
    function.attributes.add("readnone")
    function.attributes.add("nounwind")
    return function


def shared_module(symbol: str) -> Any:
    """The definition of a function of the maths."""
    module, name = ir.Module(), symbol.split(".")[1]
    function = _shared_function(module, symbol)
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(emit_operation(builder, name, function.args))
    return module


@primitive(_typed(lanes, _whole, _whole, _real, _real))
def draw(builder: Any, key: Any, path: Any, date: Any, place: Any) -> Any:
    """A uniform number on each path, from a stream's key, the first path, a date and a cell."""
    return emit_uniform(builder, key, path, date, place, LANES)


def _maths(name: str) -> Callable[..., Any]:
    @primitive(elementwise)
    def emit(builder: Any, *operands: Any) -> Any:
        values = alike(builder, *operands)
        symbol = f"{SHARED_PREFIX}{name}.{LANES if is_wide(values[0]) else 1}"
        return builder.call(_shared_function(builder.module, symbol), values)

    return emit


globals().update({name: _maths(name) for name in MATHS})
