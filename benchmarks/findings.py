"""What the sections find, and how it is written in Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Target(NamedTuple):
    subject: str
    wanted: str
    measured: str
    is_met: bool

    def cells(self) -> tuple[str, ...]:
        return self.subject, self.wanted, self.measured, "met" if self.is_met else "**missed**"


def at_least(subject: str, least: float, measured: float, unit: str) -> Target:
    return Target(subject, f"at least {least:g}{unit}", f"{measured:.2f}{unit}", measured >= least)


def at_most(subject: str, most: float, measured: float, unit: str) -> Target:
    return Target(subject, f"at most {most:g}{unit}", f"{measured:.2f}{unit}", measured <= most)


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        lines = [self.headings, ["---"] * len(self.headings), *self.rows]
        return f"### {self.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


class Figure(NamedTuple):
    """A row of a table in docs/performance.md, which `names` begin."""

    names: tuple[str, ...]
    values: tuple[str, ...]

    def written_in(self, page: str) -> str:
        """The page stays as it is if it has no such row."""
        start, row = (
            f"| {' | '.join(cells)} |" for cells in (self.names, self.names + self.values)
        )
        return "\n".join(row if line.startswith(start) else line for line in page.split("\n"))


Finding = Target | Table | Figure


def table_of(targets: Sequence[Target]) -> Table:
    return Table("Targets", ("what", "target", "measured", ""), [t.cells() for t in targets])


def seconds(value: float) -> str:
    return f"{value:.2f} s"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"
