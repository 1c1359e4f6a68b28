"""The words with which a kernel searches for a root. `pdsl.ir.search` has the method."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from pdsl.ir import search as method
from pdsl.kernels.lanes import DOUBLE, VECTOR, MachineType, alike, elementwise, lanes
from pdsl.kernels.maths.control import any_of
from pdsl.kernels.maths.lanes import Lanes, where
from pdsl.kernels.primitive import primitive

_FIELDS = len(method.Search._fields)
_SEARCH_IN = {
    types.float64: MachineType("search", ir.LiteralStructType([DOUBLE] * _FIELDS)),
    lanes: MachineType("searches", ir.LiteralStructType([VECTOR] * _FIELDS)),
}
_NUMBER_OF = {search: number for number, search in _SEARCH_IN.items()}


def _packed(builder: Any, fields: Iterable[Lanes]) -> Any:
    return cgutils.make_anonymous_struct(builder, [field.value for field in fields])


def _unpacked(builder: Any, search: Any) -> method.Search:
    fields = (builder.extract_value(search, at) for at in range(_FIELDS))
    return method.Search(*(Lanes(builder, field) for field in fields))


def _bracket_rule(low: Any, high: Any) -> tuple[Any, ...] | None:
    found = elementwise(low, high)
    return found and (_SEARCH_IN[found[0]], *found[1:])


@primitive(_bracket_rule)
def bracket(builder: Any, low: Any, high: Any) -> Any:
    """A new search between two limits."""
    low, high = (Lanes(builder, limit) for limit in alike(builder, low, high))
    return _packed(builder, method.begun(low, high, where))


@primitive(lambda search: (types.boolean, search))
def searching(builder: Any, search: Any) -> Any:
    """Whether the search goes on in any lane."""
    return any_of(method.is_busy(_unpacked(builder, search)))


@primitive(lambda search: (_NUMBER_OF[search], search))
def trial(builder: Any, search: Any) -> Any:
    """The value that the unknown is to have next."""
    return _unpacked(builder, search).trial.value


@primitive(lambda search, _: (search, search, _NUMBER_OF[search]))
def advanced(builder: Any, search: Any, value: Any) -> Any:
    """The search, given the body's value at its trial."""
    return _packed(
        builder, method.advanced(_unpacked(builder, search), Lanes(builder, value), where)
    )


@primitive(lambda search: (_NUMBER_OF[search], search))
def root_of(builder: Any, search: Any) -> Any:
    """What the search found, or poison."""
    return method.root_of(_unpacked(builder, search), where).value
