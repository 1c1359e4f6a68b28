"""Pieces of generated code, and the choice of the block in which each is worked out.

A term that is used twice is worked out once, in the innermost block that holds both uses, and it
leaves every loop that it does not depend on. That is always safe, as no term can trap.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field

from pdsl.diagnostics import Span
from pdsl.kernels.names import Names
from pdsl.structs import dataclass

COMPARISON, SUM, PRODUCT, ATOM = range(4)
"""How tightly a term's text binds."""

_MAX_INLINE = 56


@dataclass(eq=False)
class Block:
    """Lines under a header. A loop has a `bit` of its own, and runs `turns` times.

    A block joins its parent's lines only when it is complete, so a line that is added to the
    parent meanwhile comes before it. A span among the lines stands for a comment.
    """

    header: str
    parent: Block | None = None
    bit: int = 0
    turns: int = 1
    lines: list[str | Span | Block] = field(default_factory=list)

    def outwards(self) -> Iterator[Block]:
        block: Block | None = self
        while block:
            yield block
            block = block.parent


@dataclass(eq=False)
class Term:
    """`template` has a `{}` for each operand, which must bind as tightly as `needs` says.

    It is `wide` if it differs between lanes, and `finite` if it is known to be no poison.
    `loops` has the bits of the loops that it changes in.
    """

    template: str
    operands: tuple[Term, ...] = ()
    wide: bool = False
    finite: bool = False
    loops: int = 0
    binds: int = ATOM
    needs: tuple[int, ...] = ()
    is_name: bool = False
    # A branch has two blocks, for its last two operands. A fold has one, for its last.
    blocks: tuple[Block, ...] = ()
    home: Block | None = None
    uses: int = 0
    used_in: Block | None = None


class Terms:
    """The terms of one equation, each after its operands."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._made: dict[tuple[str, tuple[Term, ...]], Term] = {}

    def name(self, text: str, wide: bool = False, finite: bool = True, loops: int = 0) -> Term:
        return self._add(Term(text, (), wide, finite, loops, is_name=True))

    def call(
        self,
        template: str,
        *operands: Term,
        finite: bool = False,
        wide: bool = False,
        loops: int = 0,
        binds: int = ATOM,
        needs: tuple[int, ...] = (),
    ) -> Term:
        for operand in operands:
            wide |= operand.wide
            loops |= operand.loops
        return self._add(Term(template, operands, wide, finite, loops, binds, needs))

    def infix(self, left: Term, sign: str, right: Term, binds: int) -> Term:
        return self.call(f"{{}} {sign} {{}}", left, right, binds=binds, needs=(binds, binds + 1))

    def widened(self, term: Term, wide: bool) -> Term:
        if wide and not term.wide:
            return self.call("broadcast({})", term, wide=True, finite=term.finite)
        return term

    def choice(self, test: Term, then: Term, otherwise: Term) -> Term:
        """A real branch, if all lanes go the same way and there is work to save."""
        finite = then.finite and otherwise.finite
        if test.wide or not (then.operands or otherwise.operands):
            return self.call("choose({}, {}, {})", test, then, otherwise, finite=finite)
        wide = then.wide or otherwise.wide
        arms = self.widened(then, wide), self.widened(otherwise, wide)
        branch = self.call("if", test, *arms, finite=finite)
        branch.blocks = branch.blocks or (Block(""), Block("else:"))
        return branch

    def fold(self, loop: Block, total: Term, start: Term, step: Term) -> Term:
        """`total` begins as `start`, and becomes `step` in each turn of the loop."""
        fold = self.call(total.template, self.widened(start, total.wide), step)
        fold.loops &= ~loop.bit
        fold.blocks = (loop,)
        return fold

    def _add(self, term: Term) -> Term:
        return self._made.setdefault((term.template, term.operands), term)

    def assign(self, variable: str, root: Term, block: Block) -> None:
        """Write the lines that leave the value of `root` in `variable`."""
        self._place(root, block)
        texts: dict[Term, tuple[str, int]] = {}
        results = set(_results(root))
        for term in self._made.values():
            if term.is_name:
                texts[term] = term.template, ATOM
            elif term.home:
                name = variable if term in results else None
                texts[term] = self._write(term, [texts[each] for each in term.operands], name)
        if texts[root][0] != variable:
            block.lines.append(f"{variable} = {texts[root][0]}")

    def _place(self, root: Term, block: Block) -> None:
        _use(root, block)
        for term in reversed(self._made.values()):
            if term.is_name or not term.used_in:
                continue
            home = term.used_in
            for around in home.outwards():
                if around.bit & term.loops:
                    break
                if around.bit and around.parent:
                    home = around.parent
            term.home = home
            outer = len(term.operands) - len(term.blocks)
            for inner in term.blocks:
                inner.parent = home
            for operand, user in zip(term.operands, [home] * outer + [*term.blocks], strict=True):
                _use(operand, user)

    def _write(
        self, term: Term, operands: list[tuple[str, int]], name: str | None
    ) -> tuple[str, int]:
        assert term.home is not None
        lines = term.home.lines
        texts = [text for text, _ in operands]
        if len(term.blocks) == 1:
            term.blocks[0].lines.append(f"{term.template} = {texts[1]}")
            lines += f"{term.template} = {texts[0]}", term.blocks[0]
            return term.template, ATOM
        if term.blocks:
            name = name or self._names.fresh("v")
            term.blocks[0].header = f"if {texts[0]}:"
            for arm, text in zip(term.blocks, texts[1:], strict=True):
                if text != name or not arm.lines:
                    arm.lines.append(f"{name} = {text}")
                lines.append(arm)
            return name, ATOM
        for at, needed in enumerate(term.needs):
            if operands[at][1] < needed:
                texts[at] = f"({texts[at]})"
        text = term.template.format(*texts)
        stays = term.uses == 1 and term.home is term.used_in
        if stays and name is None and len(text) <= _MAX_INLINE:
            return text, term.binds
        name = name or self._names.fresh("v")
        lines.append(f"{name} = {text}")
        return name, ATOM


def _results(term: Term) -> Iterator[Term]:
    """The term, and those that only serve to give a branch of it its value."""
    yield term
    if len(term.blocks) == 2:
        for arm, operand in zip(term.blocks, term.operands[1:], strict=True):
            if operand.uses == 1 and operand.home is arm:
                yield from _results(operand)


def _use(term: Term, block: Block) -> None:
    if term.is_name:
        return
    term.uses += 1
    if term.used_in and term.used_in is not block:
        earlier = set(term.used_in.outwards())
        block = next(around for around in block.outwards() if around in earlier)
    term.used_in = block
