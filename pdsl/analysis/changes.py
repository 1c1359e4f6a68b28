"""What differs between two scenarios, and the models that lie between them."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, assert_never

from pdsl.semantics import Layer
from pdsl.structs import dataclass
from pdsl.syntax import tree
from pdsl.syntax.tree import target_name

Placed = tuple[int, tree.Statement]
"""A statement, and the position of its layer."""


class _About(NamedTuple):
    """What a statement is about, and whether it acts: `now`, only when `read`, or `never`.

    One that is `nameless` is a change of its own, whatever else bears its name.
    """

    name: str
    acts: Literal["now", "read", "never"]
    target: tree.Indexed | None = None
    is_nameless: bool = False


@dataclass(frozen=True, eq=False)
class Change:
    """The statements about one name that give way, and those that take their place."""

    name: str
    target: tree.Indexed | None
    before: tuple[Placed, ...]
    after: tuple[Placed, ...]

    @property
    def text(self) -> str:
        return self.target.span.text if self.target else self.name


class Between:
    """A declaration that only one scenario has is no change: it comes with whatever reads it.

    Nor is what both scenarios say, unless `repeats_move`. Then its place among the layers is one.
    """

    def __init__(
        self, first: Sequence[Layer], last: Sequence[Layer], repeats_move: bool = False
    ) -> None:
        shared = {layer.scenario for layer in first} & {layer.scenario for layer in last}
        top = max(layer.rank[1] for layer in last)
        leaving = [layer for layer in first if layer.scenario not in shared]
        lifted = [replace(layer, rank=(0, top + layer.rank[1])) for layer in leaving]
        self._layers = [*last[:-1], *lifted, last[-1]]
        self._kept: list[Placed] = []
        self._joints: list[tuple[int, int, int]] = []
        sides: dict[Hashable, tuple[list[Placed], list[Placed]]] = {}
        for at, layer in enumerate(self._layers):
            for statement in _one_by_one(layer.statements):
                if layer.scenario in shared:
                    self._kept.append((at, statement))
                elif (about := _about(statement)).acts != "never":
                    subject = statement if about.is_nameless else (about.name, about.target)
                    before, after = sides.setdefault(subject, ([], []))
                    (before if layer in lifted else after).append((at, statement))
        self._on_call: dict[str, list[Placed]] = {}
        changes = []
        for before, after in sides.values():
            name, _, target, _ = _about((after or before)[0][1])
            is_idle = all(_is_inert(s) for _, s in before + after)
            if [s for _, s in before] == [s for _, s in after] and (is_idle or not repeats_move):
                before, after = [], list(map(self._once, before, after))
            elif (before and after) or not is_idle:
                changes.append(Change(name, target, tuple(before), tuple(after)))
                continue
            for placed in before + after:
                # A dimension may be needed for its labels, where nothing names it.
                if _is_inert(placed[1]) and name and not isinstance(placed[1], tree.Dimension):
                    self._on_call.setdefault(name, []).append(placed)
                else:
                    self._kept.append(placed)
        self._level()
        self.changes = sorted(changes, key=lambda change: change.text)
        # A `set` may be one change, and the declaration that it sets is needed with or without it.
        for change in self.changes:
            if not (_declares(change.before) and _declares(change.after)):
                placed_ones = (*change.before, *change.after)
                self._on_call.setdefault(change.name, []).extend(
                    placed for placed in placed_ones if _is_inert(placed[1])
                )

    @property
    def has_repeats(self) -> bool:
        return bool(self._joints)

    def _once(self, one: Placed, other: Placed) -> Placed:
        """What both scenarios say gets a layer that lies on all that either inherits."""
        old, new = self._layers[one[0]], self._layers[other[0]]
        if _is_inert(one[1]):
            return one if len(old.ancestors) > len(new.ancestors) else other
        for joint, *ends in self._joints:
            if ends == [one[0], other[0]]:
                return joint, other[1]
        name, at = f"{old.scenario} and {new.scenario}", len(self._layers)
        self._layers.append(replace(new, scenario=name, ancestors=old.ancestors | new.ancestors))
        self._joints.append((at, one[0], other[0]))
        return at, other[1]

    def _level(self) -> None:
        """Raise each joint layer and its two sources to one rank, and their heirs above it."""
        layers = self._layers
        for joint, *ends in self._joints:
            sources = {layers[end].scenario for end in ends}
            for at, layer in enumerate(layers):
                if sources & layer.ancestors:
                    ancestors = layer.ancestors | {str(layers[joint].scenario)}
                    layers[at] = replace(layer, ancestors=ancestors)
        for _ in layers if self._joints else ():
            for at, layer in enumerate(layers):
                beside = [layers[n].rank for joint in self._joints if at in joint for n in joint]
                above = [(0, low.rank[1] + 1) for low in layers if low.scenario in layer.ancestors]
                layers[at] = replace(layer, rank=max([layer.rank, *beside, *above]))

    def layers(self, made: Collection[Change]) -> list[Layer]:
        chosen = list(self._kept)
        for change in self.changes:
            chosen += change.after if change in made else change.before
        pending, called = list(chosen), set()
        while pending:
            for node in tree.walk(pending.pop()[1]):
                if isinstance(node, tree.Name) and (head := node.text.split(".")[0]) not in called:
                    called.add(head)
                    new = [placed for placed in self._on_call.get(head, ()) if placed not in chosen]
                    chosen += new
                    pending += new
        layers = (
            replace(layer, statements=tuple(s for own, s in chosen if own == at))
            for at, layer in enumerate(self._layers)
        )
        return sorted(layers, key=lambda layer: layer.rank)


def _one_by_one(statements: Iterable[tree.Statement]) -> Iterator[tree.Statement]:
    for statement in statements:
        if isinstance(statement, tree.Drop):
            yield from (replace(statement, names=(name,)) for name in statement.names)
        elif not isinstance(statement, tree.Scenario):
            yield statement


def _is_inert(statement: tree.Statement) -> bool:
    """Whether it does nothing until something reads it."""
    return _about(statement).acts == "read"


def _declares(side: Iterable[Placed]) -> bool:
    return any(_is_inert(statement) for _, statement in side)


def _about(statement: tree.Statement) -> _About:
    match statement:
        case tree.Set(target=target):
            cell = target if isinstance(target, tree.Indexed) else None
            return _About(target_name(target).text, "now", cell)
        case tree.Declaration():
            is_flow = statement.into or statement.out_of
            return _About(statement.name.text, "now" if is_flow else "read")
        case tree.Dimension() | tree.Function():
            return _About(statement.name.text, "read")
        case tree.Use(name=name):
            return _About(name.text if name else "", "read", is_nameless=name is None)
        case tree.Rule(name=name, span=span):
            text = name.text if name else f"rule at {span.source.name}:{span.line}"
            return _About(text, "now", is_nameless=name is None)
        case tree.Drop():
            return _About(statement.names[0].text, "now")
        case tree.Correlate():
            return _About("correlate " + ", ".join(sorted(n.text for n in statement.names)), "now")
        case tree.Advance():
            return _About(f"advance {statement.stock.text} along {statement.dimension.text}", "now")
        case tree.Setting():
            return _About(statement.keyword, "now")
        case tree.Time():
            return _About("time", "now")
        case tree.Output() | tree.Expect() | tree.Require() | tree.Title() | tree.Hide():
            return _About("", "never")
        case tree.Extends() | tree.Scenario() | tree.Unreadable():
            # None of these is in a scenario that lowers.
            return _About("", "never")
        case _:
            assert_never(statement)
