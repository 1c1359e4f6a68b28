"""Cuts a large kernel into functions, as compile time grows faster than a function's length."""

from collections.abc import Iterator
from itertools import count

from pdsl.kernels.equations import Equation, Item, Nest, Part

MAX_WEIGHT = 1200
"""About the most IR nodes in one function."""

_OVERHEAD = 4


def split(items: list[Item]) -> list[Item]:
    if sum(map(_weight, items)) <= MAX_WEIGHT:
        return items
    items = _into_parts(items)
    _number(items, 0, count(1))
    return items


def _weight(item: Item) -> int:
    return _OVERHEAD + (item.weight if isinstance(item, Equation) else sum(map(_weight, item.body)))


def _shares_a_sort(nest: Nest, item: Item) -> bool:
    """A function that was called in each turn of such a loop would sort in each."""
    if isinstance(item, Equation):
        return any(item.loops.get(axis) is nest for axis in item.places)
    return any(_shares_a_sort(nest, inner) for inner in item.body)


def _into_parts(items: list[Item]) -> list[Item]:
    result: list[Item] = []
    room = 0
    for item in items:
        weight = _weight(item)
        if isinstance(item, Nest) and weight > MAX_WEIGHT and not _shares_a_sort(item, item):
            item.body = _into_parts(item.body)
            result.append(item)
        elif weight <= room and isinstance(result[-1], Part):
            result[-1].body.append(item)
            room -= weight
        else:
            result.append(Part([item]))
            room = MAX_WEIGHT - weight
    return result


def _number(items: list[Item], function: int, numbers: Iterator[int]) -> None:
    for item in items:
        if isinstance(item, Part):
            _number(item.body, next(numbers), numbers)
            continue
        item.function = function
        if isinstance(item, Nest):
            _number(item.body, function, numbers)
