"""What `solve` is asked for: targets, or something to minimise under constraints."""

from collections.abc import Iterator, Sequence
from itertools import count, pairwise

from pdsl.analysis.figures import Figure, figure_of
from pdsl.diagnostics import Source, error
from pdsl.structs import dataclass
from pdsl.syntax import parse_expression, tree

_SIGNS = ("==", "<", "<=", ">", ">=")
_TRUTH = Source("--subject-to", "1")


@dataclass(frozen=True)
class Relation:
    """A constraint that is no comparison `is_condition`, and stands as `condition >= 1`."""

    left: Figure
    sign: str
    right: Figure
    is_condition: bool = False

    @property
    def text(self) -> str:
        if self.is_condition:
            return self.left.text
        return f"{self.left.text} {self.sign} {self.right.text}"


@dataclass(frozen=True)
class Goal:
    """With no `objective`, the relations are targets. With one, they are constraints."""

    relations: tuple[Relation, ...]
    objective: Figure | None = None
    is_maximised: bool = False

    @property
    def figures(self) -> list[Figure]:
        """Both sides of each relation, and then the objective."""
        sides = [side for relation in self.relations for side in (relation.left, relation.right)]
        return [*sides, *filter(None, [self.objective])]


def parse_goal(
    targets: Sequence[str], minimise: str | None, maximise: str | None, subject_to: Sequence[str]
) -> Goal:
    if bool(targets) + (minimise is not None) + (maximise is not None) != 1:
        remedy = "Give one of `--target`, `--minimise` and `--maximise`."
        raise error("E701", "`solve` needs one kind of goal", None, remedy)
    if targets and subject_to:
        remedy = "Write the target as a further `--subject-to`, and say what to minimise."
        raise error("E701", "`--subject-to` goes with `--minimise`", None, remedy)
    option, numbers = "--target" if targets else "--subject-to", count()
    relations = tuple(
        Relation(
            figure_of(left, next(numbers)),
            sign,
            figure_of(right, next(numbers)),
            right.span.source is _TRUTH,
        )
        for text in targets or subject_to
        for left, sign, right in _comparisons(parse_expression(Source(option, text)))
    )
    if targets:
        for relation in relations:
            if relation.sign != "==":
                remedy = "Write `==`, or ask for the lowest value that is enough: "
                remedy += f'--minimise NAME --subject-to "{relation.text}".'
                span = relation.left.node.span.to(relation.right.node.span)
                raise error("E701", "a target is an equality", span, remedy)
        return Goal(relations)
    source = Source("--maximise", maximise) if maximise else Source("--minimise", minimise or "")
    return Goal(relations, figure_of(parse_expression(source)), maximise is not None)


def _comparisons(node: tree.Expression) -> Iterator[tuple[tree.Expression, str, tree.Expression]]:
    if isinstance(node, tree.Chain) and node.operators[0] == "and":
        for operand in node.operands:
            yield from _comparisons(operand)
    elif isinstance(node, tree.Chain) and set(node.operators) <= set(_SIGNS):
        for sign, (left, right) in zip(node.operators, pairwise(node.operands), strict=True):
            yield left, sign, right
    elif node.span.source.name == _TRUTH.name:
        yield node, ">=", parse_expression(_TRUTH)
    else:
        remedy = 'Write it as in "fund at 2050 == 0".'
        raise error("E701", "`--target` takes a comparison", node.span, remedy)
