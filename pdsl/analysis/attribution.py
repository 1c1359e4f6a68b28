"""An analysis of change: Shapley values over what differs between two scenarios."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import product

import numpy as np

from pdsl.analysis.cells import Cell, cell_of
from pdsl.analysis.changes import Between, Change
from pdsl.analysis.figures import Figure, mean_of, measured, require_single, single_figure
from pdsl.analysis.study import Study, is_sampled, naming
from pdsl.diagnostics import PdslError, error
from pdsl.ir.program import Array, Program
from pdsl.runtime.replicates import error_of
from pdsl.runtime.results import Outcome, Series
from pdsl.semantics import limits, with_values
from pdsl.structs import dataclass
from pdsl.syntax import tree

MOST_EXACT = 10
_MOST_WITH_PATH_ERROR = 6
_MOST_ORDERS = 10_000
Group = frozenset[Change]


@dataclass(frozen=True)
class Effect:
    """Several `changes` could not run apart, for the `reason` given.

    `se` is the error that comes from sampling the orders if they are sampled, and else that of
    the paths, or NaN if that was not worked out.
    """

    changes: tuple[Change, ...]
    cell: Cell
    value: float
    se: float
    reason: str = ""

    @property
    def text(self) -> str:
        return " + ".join(change.text for change in self.changes)


@dataclass(frozen=True)
class Attribution:
    """`orders` is the number of orders that were sampled, or 0 if the effects are exact."""

    outcomes: tuple[Outcome, Outcome]
    ends: tuple[Series, Series]
    total_se: float
    effects: tuple[Effect, ...]
    orders: int
    is_sampled: bool

    @property
    def total(self) -> float:
        return mean_of(self.ends[1]) - mean_of(self.ends[0])


class _CannotRun(Exception):
    def __init__(self, made: Group) -> None:
        self.made = made


class _Mixer:
    """The measure with any of the changes made: its value, and then its scatter."""

    def __init__(
        self, study: Study, figure: Figure, between: Between, ends: Sequence[Program]
    ) -> None:
        self.study = study
        self.figure = figure
        self.between = between
        self.everything = frozenset(between.changes)
        self.ends = dict(zip((frozenset[Change](), self.everything), ends, strict=True))
        self.numbers = {
            change: float(ends[1].inputs[ends[1].dials[change.name]])
            for change in between.changes
            if all(change.name in end.dials for end in ends) and _is_plain(change)
        }
        self.faults: dict[Group, str] = {}
        self._values: dict[Group, Array] = {}
        self._last: tuple[Group, Program] | None = None

    def lowered(self, made: Group) -> Program:
        lowered = self.study.attempt("", self.between.layers(made))
        if lowered.program is None:
            raise PdslError(*lowered.diagnostics)
        return lowered.program

    def _program(self, made: Group) -> Program:
        if made in self.ends:
            return self.ends[made]
        shaping = made.difference(self.numbers)
        if self._last is None or self._last[0] != shaping:
            self._last = shaping, self.lowered(shaping)
        numbers = {change.name: self.numbers[change] for change in made - shaping}
        is_free = all(change.name in self._last[1].dials for change in self.numbers)
        return with_values(self._last[1], numbers) if is_free else self.lowered(made)

    def value(self, made: Group) -> Array:
        if made not in self._values and made not in self.faults:
            try:
                self._values[made] = self._measure(made)
            except PdslError as fault:
                self.faults[made] = next(d.message for d in fault.diagnostics if d.is_error)
        if made in self.faults:
            raise _CannotRun(made)
        return self._values[made]

    def _measure(self, made: Group) -> Array:
        program = self._program(made)
        require_single(self.figure, program)
        series = self.study.series(program, [self.figure.name])
        _require_number(self.figure, series[0])
        scatter = np.full(self.study.scatter_size, np.nan)
        if made in self.ends or len(self.everything) <= _MOST_WITH_PATH_ERROR:
            scatter = self.study.scatters(program, series)[0].reshape(-1)
        return np.array([mean_of(series[0]), *scatter])

    def runs(self, groups: Iterable[Group]) -> bool:
        try:
            self.value(_union(groups))
        except _CannotRun:
            return False
        return True


def _is_plain(change: Change) -> bool:
    return all(isinstance(statement, tree.Set) for _, statement in change.before + change.after)


def _union(groups: Iterable[Group]) -> Group:
    return frozenset[Change]().union(*groups)


def _require_number(figure: Figure, series: Series) -> None:
    if math.isinf(mean_of(series)):
        remedy = "Effects need numbers. Cap it, as in `min(x, 2100)`."
        raise error("E708", f"`{figure.text}` is `never`", figure.node.span, remedy)


def attribute(study: Study, measure: str, start: str, end: str, orders: int | None) -> Attribution:
    def lower(scenario: str, added: Sequence[tree.Statement]) -> Program:
        return study.lower(scenario, study.layers(scenario, added))

    limits.refuse_above(_MOST_ORDERS, orders or 0, "orders", None)
    study.layers(start), study.layers(end)
    programs, ends = [], []
    for scenario in (start, end):
        with naming(scenario):
            figure, program = single_figure(study, measure, partial(lower, scenario))
            ends += measured(study, [figure], program)
            _require_number(figure, ends[-1])
        programs.append(program)
    layers = [study.layers(scenario, [figure.declaration]) for scenario in (start, end)]
    between = Between(layers[0], layers[1])
    if between.has_repeats and not _joins(_Mixer(study, figure, between, programs), ends):
        between = Between(layers[0], layers[1], repeats_move=True)
    if not between.changes:
        message = f"no `set`, rule or `drop` differs between `{start}` and `{end}`"
        raise error("E707", message, None, "Name two different scenarios.")
    mixer = _Mixer(study, figure, between, programs)
    # Those that need no new lowering come last, where they change fastest.
    groups = [frozenset([c]) for c in sorted(between.changes, key=lambda c: c in mixer.numbers)]
    reasons: dict[Change, str] = {}
    while True:
        pairs = math.ceil(max(orders or 64, 4) / 2) if orders or groups[MOST_EXACT:] else 0
        try:
            seed = study.seed(programs[0])
            values, errors = (
                _sampled(mixer, groups, pairs, seed) if pairs else _exact(mixer, groups)
            )
            break
        except _CannotRun as failure:
            joined, reason = _inseparable(mixer, groups, failure.made)
            groups = [_union(joined), *(group for group in groups if group not in joined)]
            reasons |= dict.fromkeys(groups[0], reason)
    effects = []
    for group, value, se in zip(groups, values, errors, strict=True):
        changes = tuple(sorted(group, key=lambda change: change.text))
        cell = _cell(study, changes[0], (start, end)) if len(changes) == 1 else {}
        effects.append(Effect(changes, cell, value, se, reasons.get(changes[0], "")))
    effects.sort(key=lambda effect: (-abs(effect.value), effect.text))
    total = mixer.value(mixer.everything) - mixer.value(frozenset())
    return Attribution(
        (study.outcome(programs[0]), study.outcome(programs[1])),
        (ends[0], ends[1]),
        float(error_of(total[1:])),
        tuple(effects),
        2 * pairs,
        any(is_sampled(program, [figure.name]) for program in programs),
    )


def _joins(mixer: _Mixer, ends: Sequence[Series]) -> bool:
    """Whether making none of the changes, and all of them, gives the two scenarios' figures."""
    try:
        programs = [mixer.lowered(made) for made in (frozenset[Change](), mixer.everything)]
        found = [mixer.study.series(program, [mixer.figure.name])[0] for program in programs]
    except PdslError:
        return False
    return np.allclose([*map(mean_of, found)], [*map(mean_of, ends)], rtol=1e-12, atol=0)


def _cell(study: Study, change: Change, scenarios: tuple[str, str]) -> Cell:
    """The cell that a `set` names by plain labels, if it does."""
    if change.target is None:
        return {}
    scenario = scenarios[bool(change.after)]
    lowered = study.attempt(scenario, study.layers(scenario))
    try:
        return cell_of(change.target, lowered.declared[change.name])
    except PdslError:
        return {}


def _exact(mixer: _Mixer, groups: Sequence[Group]) -> tuple[list[float], list[float]]:
    count = len(groups)
    values: dict[tuple[bool, ...], Array] = {}
    for made in product((False, True), repeat=count):
        mixer.study.progress("Mixing the changes", len(values) / 2**count)
        values[made] = mixer.value(_union(g for g, on in zip(groups, made, strict=True) if on))
    effects = np.zeros((count, 1 + mixer.study.scatter_size))
    for made, value in values.items():
        for at in (at for at in range(count) if not made[at]):
            step = values[*made[:at], True, *made[at + 1 :]] - value
            effects[at] += step / (count * math.comb(count - 1, sum(made)))
    return effects[:, 0].tolist(), error_of(effects[:, 1:].T).tolist()


def _sampled(
    mixer: _Mixer, groups: Sequence[Group], pairs: int, seed: int
) -> tuple[list[float], list[float]]:
    """Each random order is also taken backwards, which settles all that acts in twos."""
    random = np.random.default_rng(seed)
    steps = np.zeros((pairs, len(groups)))
    for pair in range(pairs):
        mixer.study.progress("Sampling orders of the changes", pair / pairs)
        forwards = random.permutation(len(groups))
        for order in (forwards, forwards[::-1]):
            made = (_union(groups[at] for at in order[:n]) for n in range(len(groups) + 1))
            steps[pair, order] += np.diff([mixer.value(each)[0] for each in made]) / 2
    return steps.mean(axis=0).tolist(), (steps.std(axis=0, ddof=1) / math.sqrt(pairs)).tolist()


def _inseparable(mixer: _Mixer, groups: Sequence[Group], failed: Group) -> tuple[list[Group], str]:
    """A change that breaks the model, with the fewest others that mend it, and the fault."""
    made: list[Group] = []
    for group in (group for group in groups if group <= failed):
        made.append(group)
        if not mixer.runs(made):
            break
    others = [group for group in groups if group not in made]
    needed = next(([other] for other in others if mixer.runs([*made, other])), others)
    for other in list(needed):
        fewer = [group for group in needed if group != other]
        if mixer.runs([*made, *fewer]):
            needed = fewer
    return [made[-1], *needed], mixer.faults[_union(made)]
