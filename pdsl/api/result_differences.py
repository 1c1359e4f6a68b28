"""Where the results of two records differ, and by how much.

Within one release nothing counts as close enough. Another release may round differently, and may
give more statistics.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress

from pdsl.diagnostics import counted
from pdsl.report.record import Record
from pdsl.report.table import Cell
from pdsl.structs import dataclass

_ROUNDING = 1e-9
_NOISE = 1e-13
"""Of the largest in a series: what rounding leaves of a figure whose terms cancel."""

_Key = tuple[tuple[tuple[str, Cell], ...], int]
"""The cells that say which figure a row holds, by column, and a count among equal rows."""

_Figures = dict[_Key, Cell]


@dataclass(frozen=True)
class Differences:
    """`results` words each difference that counts. The rest is what another release is allowed."""

    results: tuple[str, ...] = ()
    rounded: int = 0
    added: tuple[str, ...] = ()

    @property
    def allowed(self) -> Iterator[str]:
        if self.rounded:
            yield (
                "The record is from another release of pdsl, and rounding (under one part in 10^9) "
                f"is all that differs in {counted(self.rounded, 'figure')}."
            )
        if self.added:
            yield f"The rerun also gives statistics that the record lacks: {', '.join(self.added)}."


def result_differences(then: Record, now: Record) -> Differences:
    comparison = _Comparison(_release(then) != _release(now))
    results = tuple(comparison.differences(then, now))
    return Differences(results, comparison.rounded, tuple(comparison.added))


def _release(record: Record) -> dict[str, str]:
    return {name: version for name, version in record.packages.items() if name.startswith("pdsl")}


class _Comparison:
    def __init__(self, is_lenient: bool) -> None:
        self.is_lenient = is_lenient
        self.rounded = 0
        self.added: dict[str, None] = {}

    def differences(self, then: Record, now: Record) -> Iterator[str]:
        if then.title != now.title:
            yield f"The title is `{then.title}` in the record, and `{now.title}` in the rerun."
        yield from self._of_scenarios(then, now)
        if then.columns != now.columns:
            yield f"The columns were {', '.join(then.columns)}, and are {', '.join(now.columns)}."
        elif then.rows != now.rows:
            recorded, rerun = _figures(then), _figures(now)
            for name in recorded | rerun:
                yield from self._of_figures(name, recorded.get(name, {}), rerun.get(name, {}))

    def _of_scenarios(self, then: Record, now: Record) -> Iterator[str]:
        if [s.name for s in then.scenarios] != [s.name for s in now.scenarios]:
            yield "The record lists other scenarios than the rerun has."
            return
        found = []
        for old, new in zip(then.scenarios, now.scenarios, strict=True):
            for what in ("paths", "seed", "description"):
                was, is_now = getattr(old, what), getattr(new, what)
                if was != is_now:
                    change = f"{what} {was} in the record, and {is_now} in the rerun"
                    found.append(f"{old.name}: {change}.")
            if not self._matches(old.rules, new.rules):
                found.append(f"{old.name}: the rules, or how often they fired, differ.")
        yield from dict.fromkeys(found)

    def _matches(self, old: object, new: object, noise: float = 0.0) -> bool:
        if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
            return all(self._matches(old[key], new[key]) for key in old)
        if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            return all(map(self._matches, old, new))
        if self.is_lenient and isinstance(old, float) and isinstance(new, float) and old != new:
            is_rounded = abs(new - old) < max(_ROUNDING * abs(old), noise)
            self.rounded += is_rounded
            return is_rounded
        return old == new

    def _of_figures(self, name: str, old: _Figures, new: _Figures) -> Iterator[str]:
        if self.is_lenient and old:
            known = set(map(_statistic, old))
            self.added |= {str(s): None for s in map(_statistic, new) if s not in known}
            new = {key: value for key, value in new.items() if _statistic(key) in known}
        for where, own, other in (("record", old, new), ("rerun", new, old)):
            if alone := [key for key in own if key not in other]:
                count = f"{len(alone):,} of {len(own):,} figures"
                yield f"{name}: {count} only in the {where}, first at {_place(alone[0])}."
        largest: dict[Cell, float] = defaultdict(float)
        for key, value in new.items():
            if isinstance(value, float):
                largest[_statistic(key)] = max(largest[_statistic(key)], abs(value))
        changed = [
            key
            for key in old
            if key in new
            and not self._matches(old[key], new[key], _NOISE * largest[_statistic(key)])
        ]
        if changed:
            worst = max(changed, key=lambda key: _gap(old[key], new[key]))
            yield (
                f"{name}: {len(changed):,} of {len(old):,} figures changed, "
                f"most at {_place(worst)}.\n"
                f"  {_text(old[worst])} in the record, {_text(new[worst])} in the rerun"
                f"{_size(old[worst], new[worst])}"
            )


def _figures(record: Record) -> dict[str, _Figures]:
    """By scenario and variable."""
    figures: dict[str, _Figures] = {}
    seen: Counter[object] = Counter()
    for scenario, variable, *cells, value in record.rows:
        name = f"{variable} in {scenario}"
        named = zip(record.columns[2:], cells, strict=False)
        key = tuple((column, cell) for column, cell in named if cell is not None)
        seen[name, key] += 1
        figures.setdefault(name, {})[key, seen[name, key]] = value
    return figures


def _statistic(key: _Key) -> Cell:
    return dict(key[0]).get("statistic")


def _gap(old: Cell, new: Cell) -> float:
    """Infinite where a number stands against a word or an empty cell."""
    if isinstance(old, int | float) and isinstance(new, int | float):
        with suppress(OverflowError):
            return abs(new - old)
    return math.inf


def _size(old: Cell, new: Cell) -> str:
    if not (isinstance(old, float) and isinstance(new, float)):
        return ""
    size = f": {new - old:+.6g}"
    if abs(new - old) <= _ROUNDING * abs(old):
        return f"{size}, which is as small as rounding"
    return f"{size} ({100 * (new - old) / abs(old):+.3g}%)" if old else size


def _place(key: _Key) -> str:
    return ", ".join(f"{column} {cell}" for column, cell in key[0])


def _text(cell: Cell) -> str:
    return "empty" if cell is None else str(cell)
