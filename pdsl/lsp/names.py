"""The places of each name, gathered from the resolved models of some scenarios."""

from dataclasses import field

from pdsl.diagnostics import Span
from pdsl.semantics import Referent, ResolvedModel
from pdsl.structs import dataclass


@dataclass
class Names:
    """`links` maps a name, or one piece of a dotted name, to the names of its declarations.

    There may be several: two scenarios can each declare it, and a host's dimension replaces a
    part's. `things` says what each declaration is, and in which scenario.
    """

    links: dict[Span, dict[Span, None]] = field(default_factory=dict)
    things: dict[Span, tuple[Referent, str]] = field(default_factory=dict)

    def enter(self, model: ResolvedModel, scenario: str) -> None:
        for use, declaration, referent in model.references:
            self.links.setdefault(use, {})[declaration] = None
            self.links.setdefault(declaration, {}).setdefault(declaration)
            self.things.setdefault(declaration, (referent, scenario))

    def same_as(self, span: Span) -> set[Span]:
        """All the places that must keep one spelling."""
        users: dict[Span, list[Span]] = {}
        for use, declarations in self.links.items():
            for declaration in declarations:
                users.setdefault(declaration, []).append(use)
        found, pending = set(), [span]
        while pending:
            if (place := pending.pop()) not in found:
                found.add(place)
                pending += [*self.links.get(place, ()), *users.get(place, ())]
        return found
