"""The standard error of any figure across paths, by balanced replication.

Each statistic is moved, many times over, as far as other draws might have moved it. A figure is
worked out again from each such replicate, and the spread of the results is its standard error.
docs/statistics.md has the method and its measured coverage.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from pdsl.ir.engine import Sampler
from pdsl.ir.graph import names_read, needed_by, nodes_of, spread
from pdsl.ir.nodes import NEVER, Across, Binder, Ref, Shift, Statistic
from pdsl.ir.program import Array, Program, Quantity, quantities_in
from pdsl.reference.replay import Replay
from pdsl.runtime import across
from pdsl.runtime.influence import GROUPS, Influence, by_group, influences_of
from pdsl.runtime.simulation import Simulation
from pdsl.runtime.statistics import FaultyPath, Want

MOST_CELLS = 100_000
REPLICATES = GROUPS - 1
_ENOUGH_PATHS = 2**18
_ENOUGH_EVENTS = 1000
_SHORTEST_WINDOW = 2048
_FEW_CELLS = 8

Moves = dict[str, Array]
"""How far each statistic moves in each replicate, shaped (replicates, *its own shape)."""

Moved = Callable[[Mapping[str, Array], range], Array]
"""A statistic's change, as some paths tell it, when those within it are moved."""


def statistics_behind(program: Program, name: str) -> set[str]:
    """Those that other draws would move, at any depth."""
    quantities = program.quantities
    bodies = {n: q.body for n, q in quantities.items() if isinstance(q.body, Across)}
    central = {n for n, body in bodies.items() if body.statistic == "central"}
    return needed_by(names_read(quantities[name].body), quantities, central) & bodies.keys()


def needs_replicates(program: Program, name: str) -> bool:
    """Whether a declared name is sampled, and is more than a mean of independent values."""
    declared = program.declared[name]
    return declared.role == "measure" and bool(statistics_behind(program, declared.sample or name))


class Replicates:
    """The errors of one simulation's figures, by cell in C order. NaN where none can be told."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self.program = simulation.program
        self._quantities = simulation.program.quantities
        self._moves: dict[int, Moves] = {}

    def errors(self, names: Iterable[str]) -> dict[str, Array]:
        errors, by_paths = {}, dict[int, list[str]]()
        for name in names:
            if curve := self._curve_crossed(name):
                errors[name] = self._error_of_crossing(name, curve)
            else:
                by_paths.setdefault(self._paths_for(name), []).append(name)
        for paths, some in by_paths.items():
            errors |= {name: error_of(scatter) for name, scatter in self.scatters(some, paths)}
        return errors

    def scatters(self, names: Sequence[str], paths: int) -> Iterator[tuple[str, Array]]:
        """Each figure's deviation in each replicate, from so many paths, scaled for `error_of`.

        They add and subtract as their figures do, which pairs runs on the same draws.
        """
        behind = {name: self._behind(name) for name in names}
        fitting = [
            name
            for name in names
            if max(self._quantities[n].size for n in (name, *behind[name])) <= MOST_CELLS
        ]
        moves = self._moves.setdefault(paths, {})
        with np.errstate(all="ignore"):
            self._find_moves({n for name in fitting for n in behind[name]}, moves, paths)
        for name in names:
            size = self._quantities[name].size
            if name not in fitting:
                yield name, np.broadcast_to(np.nan, (1, size))
            else:
                found = moves[name] if name in moves else self._deviations(name, moves)
                yield name, found.reshape(REPLICATES, size) / math.sqrt(REPLICATES)

    def _behind(self, name: str) -> set[str]:
        """The mean of what differs between paths counts as a statistic too."""
        own = {name} if self._quantities[name].per_path or self._across(name) else set()
        return statistics_behind(self.program, name) | own

    def _across(self, name: str) -> Across | None:
        body = self._quantities[name].body
        return body if isinstance(body, Across) and body.statistic != "central" else None

    def _paths_for(self, name: str) -> int:
        """A long run's first paths tell its errors well enough, unless a rare event counts."""
        total, values = len(self._simulation.paths), self._simulation.values
        some = min(total, max(_ENOUGH_PATHS, total // 8))
        for each in self._behind(name):
            body, shares = self._across(each), np.empty(0)
            if body and isinstance(body.level, Ref):
                shares = values[body.level.name]
            elif self._quantities[each].role == "probability":
                shares = values[each]
            events = some * np.minimum(shares, 1 - shares)
            if not body or body.chosen or ((events > 0) & (events < _ENOUGH_EVENTS)).any():
                return total
        return some

    def _find_moves(self, names: set[str], moves: Moves, count: int) -> None:
        simulation, paths = self._simulation, self._simulation.paths[:count]
        new = [q.name for q in quantities_in(self.program.schedule) if q.name in names - {*moves}]
        by_sampler: dict[int, list[str]] = {}
        for name in new:
            by_sampler.setdefault(id(self._sampler(name)), []).append(name)
        influences: dict[str, Influence] = {}
        for some in by_sampler.values():
            sampler = self._sampler(some[0])
            found = influences_of(sampler, [*map(self._wanted, some)], paths, simulation.pool)
            influences |= zip(some, found, strict=True)
            sums = by_group(sampler, found, paths, simulation.pool)
            scale = math.sqrt(count / len(simulation.paths))
            for name, own in zip(some, sums, strict=True):
                moves[name] = self._laid_out(name, _balanced(own, count) * scale)
        for name in new:
            if inner := {n: moves[n] for n in statistics_behind(self.program, name)}:
                responses = self._responses(name, influences[name], inner, paths)
                moves[name] = moves[name] + self._laid_out(name, responses)

    def _sample(self, name: str) -> str:
        return body.sample.name if (body := self._across(name)) else name

    def _sampler(self, name: str) -> Sampler:
        return self._simulation.rows[self._sample(name)][0]

    def _wanted(self, name: str) -> tuple[Statistic, Want, bool]:
        simulation, quantity = self._simulation, self._quantities[name]
        rows = {self._sample(name): simulation.rows[self._sample(name)][1]}
        if body := self._across(name):
            want = across.wants_of(quantity, self.program, rows, simulation.values)[0]
            return body.statistic, want, body.chosen is not None
        return "mean", Want(rows[name], never=quantity.may_be_never), True

    def _laid_out(self, name: str, moves: Array) -> Array:
        """What is `never`, or blank, stays so."""
        quantity = self._quantities[name]
        if not self._across(name):
            return moves.reshape(REPLICATES, *quantity.shape)
        value = self._simulation.values[name]
        shaped = np.array([across.in_own_cells(each, quantity) for each in moves])
        return np.where(np.isfinite(value) & (value != NEVER), shaped, 0)

    def _responses(self, name: str, influence: Influence, inner: Moves, paths: range) -> Array:
        """How far a statistic follows those within it, as a mean its `where x < percentile(…)`."""
        simulation = self._simulation
        stage, routine = simulation.routines[self._sample(name)]

        def moved(moves: Mapping[str, Array], window: range) -> Array:
            given = self._worked_out([quantity.name for quantity in stage.reads], moves)
            sampler = routine.sampler(given, simulation.seed)
            (sums,) = by_group(sampler, [influence], window, simulation.pool)
            return np.asarray(sums.sum(axis=0) * len(paths) / len(window))

        if not any(np.isnan(moves).any() for moves in inner.values()):
            with suppress(FaultyPath):
                if sum(moves[0].size for moves in inner.values()) <= _FEW_CELLS:
                    return _by_slopes(moved, inner, paths)
                return _by_windows(moved, inner, paths, len(simulation.paths))
        return np.full((REPLICATES, *influence.weight.shape), np.nan)

    @cached_property
    def _following(self) -> set[str]:
        """What is worked out from statistics, without being one."""
        statistics = {name for name in self._quantities if self._across(name)}

        def follows(quantity: Quantity, found: set[str]) -> bool:
            reads = names_read(quantity.body)
            return not isinstance(quantity.body, Across) and any(
                name in found or name in statistics for name in reads
            )

        return spread(self._quantities, follows)

    def _worked_out(self, names: Sequence[str], moves: Mapping[str, Array]) -> dict[str, Array]:
        values = self._simulation.values
        given = {name: value for name, value in values.items() if name not in self._following}
        given |= {name: values[name] + move for name, move in moves.items()}
        replay = Replay(self.program, given)
        replay.work_out(names)
        return {name: np.array(replay.values(name), order="C") for name in names}

    def _deviations(self, name: str, moves: Moves) -> Array:
        """Of a figure in each replicate. There is none between a year and `never`."""
        own = {n: moves[n] for n in statistics_behind(self.program, name)}
        count = max(map(len, own.values()), default=REPLICATES)
        turns = [{}, *({n: each[at] for n, each in own.items()} for at in range(count))]
        with np.errstate(all="ignore"):
            found = np.array([self._worked_out([name], turn)[name] for turn in turns])
            return np.where(np.isfinite(found) & (found != NEVER), found - found[0], np.nan)[1:]

    def _curve_crossed(self, name: str) -> Quantity | None:
        """The probability whose curve alone decides a `first_year`, year by year."""
        quantity, behind = self._quantities[name], statistics_behind(self.program, name)
        if quantity.per_path or not quantity.may_be_never or len(behind) != 1:
            return None
        curve = self._quantities[min(behind)]
        between = needed_by([name], self._quantities, behind) & self._following
        nodes = [node for each in between for node in nodes_of(self._quantities[each].body)]
        reads = [n for n in nodes if isinstance(n, Ref) and n.name in between | behind]
        is_by_year = sum(isinstance(node, Binder) for node in nodes) == 1 and all(
            isinstance(index, Shift) and not index.offset for ref in reads for index in ref.indices
        )
        is_plain = curve.role == "probability" and not across.statistic_of(curve).chosen
        return curve if is_by_year and is_plain else None

    def _error_of_crossing(self, name: str, curve: Quantity) -> Array:
        """Raising and lowering the whole curve by its own errors needs no second simulation."""
        share, others = self._simulation.values[curve.name], len(self._simulation.paths) - 1
        se = np.sqrt(share * (1 - share) / (others or np.nan))
        steps = np.arange(-2.5, 3, 0.5)
        weights = np.exp(-steps * steps / 2)
        deviations = self._deviations(name, {curve.name: np.multiply.outer(steps, se)})
        shares = np.sqrt(weights / weights.sum())[:, np.newaxis]
        return error_of(deviations.reshape(len(steps), -1) * shares)


def error_of(scatter: Array) -> Array:
    return np.asarray(np.sqrt((scatter**2).sum(axis=0)))


def _by_slopes(moved: Moved, inner: Moves, paths: range) -> Array:
    """Each cell of the inner statistics is moved by two standard errors either way."""
    responses = []
    for name, moves in inner.items():
        for cell in np.ndindex(moves.shape[1:]):
            own, step = moves[:, *cell], np.zeros(moves.shape[1:])
            step[cell] = 2 * math.sqrt((own**2).mean())
            rise = moved({name: step}, paths) - moved({name: -step}, paths)
            responses.append(np.multiply.outer(own / (2 * step[cell] or 1), rise))
    return np.asarray(sum(responses))


def _by_windows(moved: Moved, inner: Moves, paths: range, total: int) -> Array:
    """Each replicate simulates one window of the paths again.

    The fewer paths that is, the further the inner statistics are moved, and it is scaled back.
    """
    size = min(len(paths), max(len(paths) // 32 // GROUPS * GROUPS, _SHORTEST_WINDOW))
    windows = [paths[at * size :][:size] for at in range(len(paths) // size)]
    before, stretch = [moved({}, window) for window in windows], math.sqrt(total / size)
    responses = []
    for at in range(REPLICATES):
        moves, turn = {name: stretch * each[at] for name, each in inner.items()}, at % len(windows)
        responses.append((moved(moves, windows[turn]) - before[turn]) / stretch)
    return np.array(responses)


def _balanced(sums: Array, paths: int) -> Array:
    """The groups' deviations, added up with the signs of each row of a Hadamard matrix."""
    shares = (paths - np.arange(GROUPS) + GROUPS - 1) // GROUPS / paths
    mixed = sums - np.multiply.outer(shares, sums.sum(axis=0))
    for bit in range(GROUPS.bit_length() - 1):
        halves = mixed.reshape(2**bit, 2, -1)
        mixed = np.stack([halves[:, 0] + halves[:, 1], halves[:, 0] - halves[:, 1]], axis=1)
    # The first row adds them all, which gives 0.
    return np.asarray(mixed.reshape(sums.shape)[1:])
