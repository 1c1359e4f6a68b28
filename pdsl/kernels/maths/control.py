"""Functions, branches and loops over lanes. No lane's result depends on its neighbours."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from llvmlite import ir

from pdsl.kernels.maths.lanes import I32, Lanes


def call_shared(name: str, body: Callable[..., Lanes], result: Any, *operands: Lanes) -> Lanes:
    """Calls the module's own copy of a function, which is emitted when it is first needed."""
    builder = operands[0].builder
    name = f"pdsl.{name}.{getattr(result, 'count', 'scalar')}"
    function = builder.module.globals.get(name)
    if function is None:
        signature = ir.FunctionType(result, [operand.value.type for operand in operands])
        function = ir.Function(builder.module, signature, name)
        function.linkage, function.calling_convention = "internal", "fastcc"
        for attribute in ("noinline", "nounwind", "readnone"):
            function.attributes.add(attribute)
        function.attributes.alignstack = 32  # spilt registers must not straddle cache lines
        inner = ir.IRBuilder(function.append_basic_block())
        inner.ret(body(*(Lanes(inner, argument) for argument in function.args)).value)
    return Lanes(builder, builder.call(function, [operand.value for operand in operands]))


def shared(body: Callable[..., Lanes]) -> Callable[..., Lanes]:
    """Makes a formula a function, so that it is compiled once however often it is used."""

    @wraps(body)
    def call(*operands: Lanes) -> Lanes:
        return call_shared(body.__name__, body, operands[0].value.type, *operands)

    return call


def any_of(mask: Lanes) -> Any:
    if not mask.width:
        return mask.value
    packed = mask.builder.bitcast(mask.value, ir.IntType(mask.width))
    return mask.builder.icmp_unsigned("!=", packed, packed.type(0))


def _merge(*arrivals: tuple[Lanes, Any]) -> Lanes:
    first = arrivals[0][0]
    merged = first.builder.phi(first.value.type)
    for lanes, block in arrivals:
        merged.add_incoming(lanes.value, block)
    return first.wrap(merged)


def _if_any(mask: Lanes, then: Callable[[], Lanes], otherwise: Lanes) -> Lanes:
    builder = mask.builder
    before = builder.block
    with builder.if_then(any_of(mask), likely=False):
        result = then()
        after = builder.block
    return _merge((otherwise, before), (result, after))


def patch(usual: Lanes, mask: Lanes, special: Callable[[], Lanes]) -> Lanes:
    """`special` in the lanes of the mask. It is worked out only if there are any."""

    def blend() -> Lanes:
        return usual.wrap(usual.builder.select(mask.value, special().value, usual.value))

    return _if_any(mask, blend, usual)


def patch_singly(
    usual: Lanes, mask: Lanes, special: Callable[..., Lanes], *operands: Lanes
) -> Lanes:
    """Like `patch`, one lane at a time: for long work that few lanes need."""
    width, builder = usual.width, usual.builder
    if not width:
        return patch(usual, mask, lambda: special(*operands))

    def visit(result: Lanes, lane: Lanes) -> tuple[Lanes, Sequence[Lanes]]:
        value = patch(
            result.lane(lane),
            mask.lane(lane),
            lambda: special(*(operand.lane(lane) for operand in operands)),
        )
        result = result.wrap(builder.insert_element(result.value, value.value, lane.value))
        return lane.wrap(ir.IntType(1)(1)), (result, lane + 1)

    return _if_any(mask, lambda: repeat(visit, (usual, usual.wrap(I32(0))), width)[0], usual)


def repeat(
    step: Callable[..., tuple[Lanes, Sequence[Lanes]]], start: Sequence[Lanes], limit: int
) -> Sequence[Lanes]:
    """Steps the state until no lane is busy, at least once and at most `limit` times.

    `step` returns the busy lanes and the next state. It must leave a finished lane's result alone.
    """
    builder = start[0].builder
    before, body = builder.block, builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    count, *state = (_merge((part, before)) for part in (start[0].wrap(I32(0)), *start))
    busy, following = step(*state)
    counted = count + 1
    for part, successor in zip((count, *state), (counted, *following), strict=True):
        part.value.add_incoming(successor.value, builder.block)
    again = builder.and_(any_of(busy), builder.icmp_signed("<", counted.value, I32(limit)))
    after = builder.append_basic_block()
    builder.cbranch(again, body, after)
    builder.position_at_end(after)
    return following
