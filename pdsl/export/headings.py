"""What stands above a block: its name, description and unit, the model's line, and any caveat."""

import re
from collections import Counter

import numpy as np

from pdsl.analysis.steps import formula_step, one_line, place_of
from pdsl.diagnostics import Span
from pdsl.export.blocks import Block
from pdsl.export.gathering import Blocks
from pdsl.ir.graph import names_read
from pdsl.ir.nodes import NEVER
from pdsl.ir.program import Declared, Quantity, Role
from pdsl.semantics import RuleSymbol, Symbol
from pdsl.structs import dataclass

_LONGEST_LINE = 600
_ROLES: dict[Role, str] = {
    "replaced": "before a set",
    "definition": "before rules",
    "ruled": "between rules",
    "closing": "closing",
    "figures": "given",
    "file": "given",
    "check": "requirement",
    "rate": "rate",
    "entering": "entering",
    "running": "running",
    "correlation": "correlated draw",
    "probability": "probability",
}
_CALENDAR: dict[Role, str] = {
    "calendar": "year",
    "elapsed": "time so far",
    "period": "period of the year",
    "date": "step_date",
}
_CAVEATS = {
    "statistic": "Pasted: it needs all the paths, so it follows no input.",
    "pasted": "Pasted: Excel has no function for it, so it follows no input.",
    "root": "Pasted: it follows no input. Goal Seek can bring the gap in its equation back to 0.",
}
_PINNED = "Built into the workbook, which does NOT follow a change. Export again with --set."


@dataclass(frozen=True)
class Heading:
    """`name` is what it is to be defined as, if anything. `order` sorts it among the others."""

    title: str
    name: str | None
    description: str
    unit: str
    line: str
    place: str
    caveat: str
    number_format: str
    order: tuple[float, int]


class Headings:
    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.subject = blocks.subject
        self.program = program = blocks.subject.program
        self._ranks = {name: float(at) for at, name in enumerate(program.declared)}
        self._rules = {rule.row: rule for rule in program.rules}
        self._masks = {each.known for each in program.declared.values()}
        self._titles: Counter[str] = Counter()
        self._stale = self._resting_on_pasted()

    def _resting_on_pasted(self) -> set[str]:
        readers: dict[str, list[str]] = {}
        for block in self.blocks:
            for key in names_read(block.body):
                readers.setdefault(key, []).append(block.key)
        found: set[str] = set()
        pending = [block.key for block in self.blocks if block.nature in _CAVEATS]
        while pending:
            if (key := pending.pop()) not in found:
                found.add(key)
                pending += readers.get(key, ())
        return found

    def of_all(self) -> dict[Block, Heading]:
        """Workings of the same title are numbered in the order in which they stand."""
        return {block: self._of(block) for block in sorted(self.blocks, key=self._order)}

    def _of(self, block: Block) -> Heading:
        shown, home = block.shown, block.home
        owner = self.program.declared.get(home.owner) if home else None
        own = self.program.declared.get(shown.name) if shown else None
        is_value = shown is not None and (shown.origin.is_version or block.nature == "input")
        like = own or (owner if is_value else None)
        title = self._title(block, own)
        self._titles[title] += 1
        title += f" {self._titles[title]}" if self._titles[title] > 1 else ""
        is_named = like is not None or block.nature == "draw" or block.labels is not None
        name = own.name if own and not own.by_year_of else re.sub(r"[^\w.]+", "_", title)
        rule = self._rules.get(shown.name) if shown else None
        line, place = self._line(block, owner)
        return Heading(
            title,
            name if is_named else None,
            like.description if like else rule.description if rule else "",
            self._unit(block, like),
            line if len(line) <= _LONGEST_LINE else line[:_LONGEST_LINE] + " …",
            place,
            self._caveat(block),
            self._format(block, like),
            self._order(block),
        )

    def _title(self, block: Block, own: Declared | None) -> str:
        shown, home = block.shown, block.home
        if own:
            return f"{own.by_year_of.name}, by year" if own.by_year_of else own.name
        if home is None:
            return block.what
        if block.nature == "fixed" and not home.owner:
            dim = home.axes[0].dim if home.axes else None
            is_labels = dim is not None and dim.labels == tuple(block.values.ravel().tolist())
            by = dim.name if dim else "itself"
            return by if is_labels else _CALENDAR.get(home.role, f"table by {by}")
        what = block.what or _ROLES.get(shown.role if shown else "helper", "working")
        if shown and shown.name in self._rules:
            return f"{home.owner}, row taken" if home.owner else "rule, row taken"
        if shown and shown.name in self._masks:
            what = "is known"
        elif block.nature == "statistic":
            what = "over the paths"
        elif what == "given" and any(stock.name == home.owner for stock in self.program.stocks):
            what = "opening"
        return f"{home.owner}, {what}" if home.owner else what

    def _order(self, block: Block) -> tuple[float, int]:
        """As in the model, each working before its name, and a closing value after the flows."""
        home, last = block.home, float(len(self._ranks))
        if home is None:
            return -1.0, 0
        rank = self._ranks.get(home.owner, last)
        for stock in self.program.stocks:
            if stock.closing == home.name:
                names = (stock.name, *stock.inflows, *stock.outflows)
                return max(self._ranks[name] for name in names) + 0.5, 0
        if rule := self._rules.get(home.name):
            targets = (self._ranks.get(name, last) for row in rule.rows for name in row.targets)
            rank = min(rank, *targets) - 0.25 if rule.rows[0].targets else rank
        turn = self.blocks.turns.get(home.name, -1)
        own = block.shown is not None and block.shown.name in self.program.declared
        return rank, 2 * (len(self.blocks.turns) if own else turn) + (block.shown is not None)

    def _unit(self, block: Block, like: Declared | None) -> str:
        if like and like.labels and not like.labels.is_numeric:
            return like.labels.name if block.labels else f"position in {like.labels.name}, from 0"
        if like and like.kind in ("condition", "date"):
            return "date" if like.kind == "date" else "1 if true, else 0"
        return (like.unit or "") if like else ""

    def _line(self, block: Block, owner: Declared | None) -> tuple[str, str]:
        shown, lowered = block.shown, self.subject.lowered
        if block.nature == "fixed":
            return "", ""
        if shown and (rule := self._rules.get(shown.name)):
            return one_line(rule.span), place_of(rule.span)
        place = place_of(block.span)
        if block.key in lowered.places and not self.subject.sample:
            start = "from " if block.axes else ""
            place = f"{place}; {start}{lowered.places[block.key]((0,) * len(block.axes))}"
        if not (shown and owner):
            return one_line(block.span), place
        if shown.role == "closing":
            stock = next(each for each in self.program.stocks if each.name == owner.name)
            flows = [*(f"+ {n}" for n in stock.inflows), *(f"- {n}" for n in stock.outflows)]
            return " ".join([stock.name, *flows]), place
        symbol = lowered.scope.find(owner.name)
        if isinstance(symbol, Symbol) and (shown.origin.is_version or block.nature == "input"):
            return "\n".join(self._definitions(symbol, shown, owner)), place
        if isinstance(symbol, RuleSymbol) and shown.name == owner.name:
            return one_line(symbol.statement.span), place
        return one_line(block.span), place

    def _definitions(self, symbol: Symbol, shown: Quantity, owner: Declared) -> list[str]:
        """The lines that make one version of a name."""
        is_ruled = shown.origin.is_version and shown.role not in ("definition", "replaced")
        if owner.before_rules and is_ruled:
            return [one_line(rule.statement.span) for rule in symbol.rules if not rule.dropped]
        made = [d for d in symbol.definitions if _holds(d.span, shown.span)] or symbol.definitions[
            :1
        ]
        if made[0].cell is not None and shown.origin.is_version:
            made = [d for d in symbol.definitions if d.cell is not None and d.span in owner.set_at]
        lines = [formula_step(definition, symbol).text for definition in made]
        if shown.role == "stock":
            lines += [one_line(advance.statement.span) for advance in symbol.advances]
        return lines

    def _caveat(self, block: Block) -> str:
        parts = [_CAVEATS.get(block.nature, _PINNED if block.is_pinned else "")]
        if block.key in self._stale and block.nature == "formula":
            parts.append("It rests on a pasted value.")
        sample = self.subject.sample
        if sample and block.home and block.home.name in sample.totals:
            parts.append(f"Of the {sample.dim.size:,} chosen only, not all {sample.out_of:,}.")
        return " ".join(filter(None, parts))

    def _format(self, block: Block, like: Declared | None) -> str:
        values = block.values[np.isfinite(block.values)]
        sizes, is_given = abs(values[values < NEVER]), block.nature == "input"
        largest, is_whole = sizes.max(initial=0), not (sizes % 1).any()
        if block.nature == "requirement":
            return '"holds"'
        if (like and like.kind == "date") or (block.home and block.home.role == "date"):
            code = "yyyy-mm-dd"
        elif like and (
            like.written_as_percent
            or like.is_probability
            or self.program.outputs.get(like.name) in ("%", "bp")
        ):
            code = "0.00####%" if is_given else "0.00%"
        elif largest >= 1e4 and (is_whole or not is_given):
            code = "#,##0"
        elif is_given or is_whole or largest < 1e-3:
            code = "General"
        else:
            code = "#,##0.00" if largest >= 100 else "0.0000" if largest >= 0.1 else "0.000000"
        return f'[>=1E+300]"never";{code}' if block.home and block.home.may_be_never else code


def _holds(outer: Span, inner: Span) -> bool:
    return outer.source is inner.source and outer.start <= inner.start and inner.end <= outer.end
