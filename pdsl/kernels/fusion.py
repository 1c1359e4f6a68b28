"""Puts the equations into as few loops as their reads allow.

At each depth every unit asks for one loop. The units that ask for the same one, time first, get
levels: a unit goes up a level only if it needs a loop of the level below to have finished. Each
level is then one loop, and what does not join it goes between (Kennedy and McKinley's typed
fusion). No choice depends on the size of a dimension.
"""

from collections.abc import Iterator

from pdsl.ir.nodes import Axis, Dim
from pdsl.kernels.equations import Equation, Item, Nest, Read, Recurrence, Unit, members
from pdsl.structs import dataclass


@dataclass(frozen=True)
class _Wish:
    """A unit's outermost loop. `descending` is None if either direction will do."""

    dim: Dim
    descending: bool | None
    axes: dict[Equation, Axis]


def fuse(units: list[Unit]) -> list[Item]:
    wishes = {unit: wish for unit in units if (wish := _wish_of(unit))}
    return _arrange(units, wishes)


def _arrange(units: list[Unit], wishes: dict[Unit, _Wish]) -> list[Item]:
    asked = [wishes[unit] for unit in units if unit in wishes]
    if not asked:
        return [unit for unit in units if isinstance(unit, Equation)]
    dim = next((wish.dim for wish in asked if wish.dim.is_time), asked[0].dim)
    descending = {wish.descending for wish in asked if wish.dim is dim} - {None} == {True}
    joining = {
        unit: wish
        for unit in units
        if (wish := wishes.get(unit)) and wish.dim is dim and wish.descending in (None, descending)
    }
    levels: dict[int, tuple[list[Unit], list[Unit]]] = {}
    for unit, level in _levels(units, joining, descending).items():
        levels.setdefault(level, ([], []))[unit in joining].append(unit)
    items: list[Item] = []
    for _, (before, inside) in sorted(levels.items()):
        items += _arrange(before, wishes)
        if inside:
            items.append(_nest(Nest(dim, descending), inside, wishes))
    return items


def _levels(units: list[Unit], joining: dict[Unit, _Wish], descending: bool) -> dict[Unit, int]:
    needs = _needs(units, joining, descending)
    earliest: dict[Unit, int] = {}
    for unit in units:
        earliest[unit] = max((earliest[other] + gap for other, gap in needs[unit]), default=0)
    latest: dict[Unit, int] = {}
    for unit in reversed(units):
        limit = latest.setdefault(unit, earliest[unit])
        for other, gap in needs[unit]:
            latest[other] = min(latest.get(other, limit), limit - gap)
    # A unit waits for its readers' loop, unless as much would then have to be kept just for it.
    rank = {unit: max(len(equation.runs_over) for equation in members(unit)) for unit in joining}
    kept = {other for unit in units for other, _ in needs[unit] if earliest[unit] > latest[other]}
    levels: dict[Unit, int] = {}
    for unit in units:
        costly = (other for other, _ in needs[unit] if other not in kept)
        if unit in joining and all(rank.get(other, -1) < rank[unit] for other in costly):
            levels[unit] = latest[unit]
        else:
            levels[unit] = max((levels[other] + gap for other, gap in needs[unit]), default=0)
    return levels


def _needs(
    units: list[Unit], joining: dict[Unit, _Wish], descending: bool
) -> dict[Unit, list[tuple[Unit, int]]]:
    """The earlier units that each reads, with 1 if their loop has to finish first, or else 0."""
    earlier: dict[Equation, Unit] = {}
    needs: dict[Unit, list[tuple[Unit, int]]] = {}
    for unit in units:
        needs[unit] = []
        for read in _open_reads(unit):
            if (other := earlier.get(read.target)) is None:
                continue
            gap = other in joining
            if gap and unit in joining:
                mine, theirs = joining[unit].axes[read.reader], joining[other].axes[read.target]
                gap = read.lag(mine, theirs, descending) is None
            needs[unit].append((other, int(gap)))
        earlier.update(dict.fromkeys(members(unit), unit))
    return needs


def _open_reads(unit: Unit) -> Iterator[Read]:
    return (read for each in members(unit) for read in each.reads.values() if not read.settled)


def _nest(nest: Nest, units: list[Unit], wishes: dict[Unit, _Wish]) -> Nest:
    axes = {equation: axis for unit in units for equation, axis in wishes[unit].axes.items()}
    for equation, axis in axes.items():
        equation.loops[axis] = nest
        for read in equation.reads.values():
            if read.target in axes and read.lag(axis, axes[read.target], nest.descending):
                read.settled = True
    nest.body = fuse(_without_loop(units, axes))
    return nest


def _without_loop(units: list[Unit], axes: dict[Equation, Axis]) -> list[Unit]:
    """The units inside a loop over `axes`, which takes the place of their own loops over them."""
    inside: list[Unit] = []
    for unit in units:
        if isinstance(unit, Equation):
            inside.append(unit)
        elif True in _shares(unit, axes):
            inside += _without_loop(unit.body, axes)
        else:
            body = _without_loop(unit.body, axes)
            inside.append(Recurrence(unit.dim, unit.descending, unit.axes, body))
    return inside


def _shares(recurrence: Recurrence, axes: dict[Equation, Axis]) -> set[bool]:
    return {axes[equation] is axis for equation, axis in recurrence.axes.items()}


def _free_axes(equation: Equation) -> list[Axis]:
    return [axis for axis in equation.runs_over if axis not in equation.loops]


def _wish_of(unit: Unit) -> _Wish | None:
    if isinstance(unit, Equation):
        for axis in _free_axes(unit):
            return _Wish(axis.dim, None if axis in unit.axes else False, {unit: axis})
        return None
    widest = max(unit.axes, key=lambda equation: len(equation.axes))
    for axis in _free_axes(widest):
        if axis is unit.axes[widest]:
            break
        if wish := _loop_around(unit, axis.dim):
            return wish
    return _Wish(unit.dim, unit.descending, unit.axes)


def _loop_around(recurrence: Recurrence, dim: Dim) -> _Wish | None:
    """A loop over another dimension that may go outside the recurrence's own."""
    axes = {}
    for equation in recurrence.axes:
        axis = next((axis for axis in _free_axes(equation) if axis.dim is dim), None)
        if axis is None or axis not in equation.axes:
            return None
        axes[equation] = axis
    if any(len(_shares(inner, axes)) > 1 for inner in _recurrences(recurrence)):
        return None
    reads = [read for read in _open_reads(recurrence) if read.target in axes]
    ways = [
        descending
        for descending in (False, True)
        if all(r.lag(axes[r.reader], axes[r.target], descending) is not None for r in reads)
    ]
    return _Wish(dim, ways[0] if len(ways) == 1 else None, axes) if ways else None


def _recurrences(unit: Unit) -> Iterator[Recurrence]:
    if isinstance(unit, Recurrence):
        yield unit
        for inner in unit.body:
            yield from _recurrences(inner)
