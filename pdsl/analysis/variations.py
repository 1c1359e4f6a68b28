"""What `sensitivity` does to one name: it takes it through a range, or bumps it."""

import math
import re
from decimal import Decimal

from pdsl.analysis.cells import indexed, number_node
from pdsl.analysis.dials import Dial, Value, find_dial, interval_of, number_of
from pdsl.analysis.study import Study
from pdsl.analysis.sweeping import split_varied
from pdsl.diagnostics import Diagnostic, Source, Span, error
from pdsl.patterns import regex
from pdsl.semantics import Lowered
from pdsl.structs import dataclass
from pdsl.syntax import tree

_BUMP = regex(r"\s*(\+/?-|±|\+|-|\*)(.*)", re.DOTALL)
_USAGE = "Write two ends (`{0}=1..5`), an amount to add (`{0}=+-25 bp`, `{0}=+1`), "
_USAGE += "or factors (`{0}=*90%..*110%`, `{0}=*1.1`)."


@dataclass(frozen=True)
class Variation:
    """With an `operator`, the `amounts` are added to the name or multiply it, as `bump` says.

    Otherwise they are its values. `own` is the name's value, or NaN if it is no plain number.
    """

    dial: Dial
    amounts: tuple[float, float]
    operator: str = ""
    bump: str = ""
    own: float = math.nan

    def number(self, amount: float) -> float:
        """The name's value at an amount, or NaN if it has no single one."""
        if not self.operator:
            return amount
        # In decimals, so that a bump to the very end of a range stays inside it.
        own, by = Decimal(repr(self.own)), Decimal(repr(amount))
        return float(own + by if self.operator == "+" else own * by)

    def value(self, amount: float) -> Value:
        if not math.isnan(number := self.number(amount)):
            return number
        text = f"{self.dial.text} {self.operator} {amount:.12g}".replace("+ -", "- ")
        span = Span(Source("--vary", text), 0, len(text))
        operands = (
            indexed(self.dial.name, self.dial.cell, self.dial.span),
            number_node(amount, span),
        )
        return tree.Chain(span, operands, (self.operator,))


def variation_of(study: Study, scenario: str, written: Lowered, given: str) -> Variation:
    name, text = split_varied(given)
    dial = find_dial(study, scenario, written, "--vary", name)
    bump = _BUMP.fullmatch(text or "")
    if text is not None and (":" in text or not (bump or ".." in text)):
        message = "`--vary` takes two ends or a bump here"
        raise error("E701", message, dial.span, _USAGE.format(dial.text))
    if text is None or not bump or (".." in text and bump[1] in "+-"):
        low, high = sorted(interval_of(dial, "--vary", text.split("..", 1) if text else None))
        return Variation(dial, (low, high))
    if dial.declared.kind != "number":
        message = f"`{dial.text}` is a {dial.declared.kind}, which cannot be bumped"
        raise error("E701", message, dial.span, "Go through its values with `pdsl sweep`.")
    sign, program = bump[1], written.program
    if sign == "*":
        factors = [number_of("--vary", x.strip().removeprefix("*")) for x in text.split("..", 1)]
        low, high = sorted([*factors, 1.0][:2])
    else:
        size = number_of("--vary", bump[2])
        low, high = sorted((0.0 if sign == "+" else -size, 0.0 if sign == "-" else size))
        _check_share(study, written, dial, bump[2].strip(), size)
    if low == high:
        raise error("E702", f"this bump leaves `{dial.text}` as it is", dial.span)
    is_plain = program is not None and dial.name in program.dials
    own = dial.value_in(program) if is_plain else math.nan
    return Variation(dial, (low, high), "*" if sign == "*" else "+", text.strip(), own)


def _check_share(study: Study, written: Lowered, dial: Dial, text: str, size: float) -> None:
    """`+-10%` adds 0.1, which on anything but a rate was probably meant as a tenth of it."""
    shown = written.program.outputs.get(dial.name) if written.program else None
    if text.endswith("%") and not (dial.declared.written_as_percent or shown == "%"):
        message = f"a bump of {text} adds {size:g} to `{dial.text}`, and not {text} of it"
        remedy = f"For a share of it, write `{dial.text}=*{1 - size:g}..*{1 + size:g}`. "
        remedy += f"If the amount is meant, write it as {size:g} or {size * 1e4:g} bp."
        study.note(Diagnostic("W706", message, dial.span, remedy))
