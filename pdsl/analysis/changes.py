"""What differs between two scenarios, and the models that lie between them."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from pdsl.semantics import Layer
from pdsl.syntax import tree
from pdsl.syntax.tree import target_name

Placed = tuple[int, tree.Statement]
"""A statement, and the position of its layer."""

_WITHOUT_EFFECT = (tree.Output, tree.Expect, tree.Require, tree.Title)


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
    """A declaration that only one scenario has is no change: it comes with whatever reads it."""

    def __init__(self, first: Sequence[Layer], last: Sequence[Layer]) -> None:
        shared = {layer.scenario for layer in first} & {layer.scenario for layer in last}
        top = max(layer.rank[1] for layer in last)
        leaving = [layer for layer in first if layer.scenario not in shared]
        lifted = [replace(layer, rank=(0, top + layer.rank[1])) for layer in leaving]
        self._layers = [*last[:-1], *lifted, last[-1]]
        self._kept: list[Placed] = []
        sides: dict[Hashable, tuple[list[Placed], list[Placed]]] = {}
        for at, layer in enumerate(self._layers):
            for statement in _one_by_one(layer.statements):
                if layer.scenario in shared:
                    self._kept.append((at, statement))
                elif not isinstance(statement, _WITHOUT_EFFECT):
                    before, after = sides.setdefault(_subject(statement), ([], []))
                    (before if layer in lifted else after).append((at, statement))
        self._on_call: dict[str, list[Placed]] = {}
        changes = []
        for before, after in sides.values():
            name, target = _name((after or before)[0][1])
            if [s for _, s in before] == [s for _, s in after]:
                # It stays in the deeper layer, on top of what that scenario inherits.
                before, after = [], max(after, before, key=self._depth)
            elif (before and after) or not all(_is_inert(s) for _, s in before + after):
                changes.append(Change(name, target, tuple(before), tuple(after)))
                continue
            for placed in before + after:
                # A dimension may be needed for its labels, where nothing names it.
                if _is_inert(placed[1]) and name and not isinstance(placed[1], tree.Dimension):
                    self._on_call.setdefault(name, []).append(placed)
                else:
                    self._kept.append(placed)
        self.changes = sorted(changes, key=lambda change: change.text)
        # A `set` may be one change, and the declaration that it sets is needed with or without it.
        for change in self.changes:
            if not (_declares(change.before) and _declares(change.after)):
                placed_ones = (*change.before, *change.after)
                self._on_call.setdefault(change.name, []).extend(
                    placed for placed in placed_ones if _is_inert(placed[1])
                )

    def _depth(self, side: Iterable[Placed]) -> int:
        return max((len(self._layers[at].ancestors) for at, _ in side), default=0)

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
        return [
            replace(layer, statements=tuple(s for own, s in chosen if own == at))
            for at, layer in enumerate(self._layers)
        ]


def _one_by_one(statements: Iterable[tree.Statement]) -> Iterator[tree.Statement]:
    for statement in statements:
        if isinstance(statement, tree.Drop):
            yield from (replace(statement, names=(name,)) for name in statement.names)
        elif not isinstance(statement, tree.Scenario):
            yield statement


def _is_inert(statement: tree.Statement) -> bool:
    """Whether it does nothing until something reads it."""
    if isinstance(statement, tree.Declaration):
        return not (statement.into or statement.out_of)
    return isinstance(statement, tree.Dimension | tree.Function | tree.Use)


def _declares(side: Iterable[Placed]) -> bool:
    return any(_is_inert(statement) for _, statement in side)


def _subject(statement: tree.Statement) -> Hashable:
    """Equal for the statements that make one change."""
    if isinstance(statement, tree.Rule | tree.Use) and statement.name is None:
        return statement
    return _name(statement)


def _name(statement: tree.Statement) -> tuple[str, tree.Indexed | None]:
    match statement:
        case tree.Set(target=target):
            return target_name(target).text, target if isinstance(target, tree.Indexed) else None
        case tree.Drop():
            name = statement.names[0].text
        case tree.Rule(name=None):
            name = f"rule at {statement.span.source.name}:{statement.span.line}"
        case tree.Correlate():
            name = "correlate " + ", ".join(sorted(name.text for name in statement.names))
        case tree.Advance():
            name = f"advance {statement.stock.text} along {statement.dimension.text}"
        case tree.Setting():
            name = statement.keyword
        case tree.Time():
            name = "time"
        case _:
            own = getattr(statement, "name", None)
            name = own.text if own else ""
    return name, None
