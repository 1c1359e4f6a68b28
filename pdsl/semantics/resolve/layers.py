"""A model as a stack of layers: the base file, extensions, scenarios and the command line."""

from collections.abc import Sequence
from dataclasses import replace

from pdsl.diagnostics import Diagnostic, PdslError, Related, did_you_mean, error
from pdsl.semantics import limits
from pdsl.semantics.resolve.later_names import give_way
from pdsl.semantics.resolve.workspace import Workspace
from pdsl.structs import dataclass
from pdsl.syntax import tree

BASE = "base"
COMMAND_RANK = (1, 0)


@dataclass(frozen=True, eq=False)
class Layer:
    """Statements that apply together.

    A higher `rank` lies on top. Its first figure falls with each level of `use`, so a host lies
    on top of its parts. Only a layer that `is_tested` has its plain `expect` lines checked.
    A scenario's `file_rank` is that of the file in which it stands.
    """

    statements: tuple[tree.Statement, ...]
    rank: tuple[int, int]
    scenario: str | None = None
    ancestors: frozenset[str] = frozenset()
    is_tested: bool = False
    file_rank: tuple[int, int] | None = None

    def covers(self, other: "Layer") -> bool:
        """Whether it lies on top of another. A scenario covers only those that it extends."""
        if self.scenario and other.scenario:
            return other.scenario in self.ancestors
        return self.rank > other.rank

    def sees(self, other: "Layer") -> bool:
        """Whether a layer is this one or lies under it, so that its author could know it."""
        is_later_file = self.file_rank and not other.scenario and other.rank > self.file_rank
        return other is self or (self.covers(other) and not is_later_file)


@dataclass(frozen=True)
class Lineage:
    """A file and those that it extends, the base first. It is `whole` if none is missing."""

    files: tuple[tree.File, ...]
    diagnostics: tuple[Diagnostic, ...]
    whole: bool

    def scenarios(self) -> dict[str, tree.Scenario]:
        found: dict[str, tree.Scenario] = {}
        for file in self.files:
            for statement in file.statements:
                if isinstance(statement, tree.Scenario):
                    found.setdefault(statement.name.text, statement)
        return found

    def file_layers(self, depth: int = 0) -> list[Layer]:
        return [Layer(file.statements, (-depth, at)) for at, file in enumerate(self.files)]


def lineage_of(
    workspace: Workspace, file: tree.File, hosts: Sequence[tree.File] = (), is_sharing: bool = False
) -> Lineage:
    files = [file]
    diagnostics: list[Diagnostic] = []
    whole = True
    while extends := [s for s in files[0].statements if isinstance(s, tree.Extends)]:
        for second in extends[1:]:
            remedy = "Bring the other in as a part, with `use … as`."
            diagnostics.append(Diagnostic("E209", "a file extends only one", second.span, remedy))
        try:
            files.insert(0, included(workspace, extends[0].file, [*hosts, *reversed(files)]))
        except PdslError as fault:
            diagnostics += fault.diagnostics
            whole = False
            break
    diagnostics += [diagnostic for each in files for diagnostic in each.diagnostics]
    # `sharing` joins a host and a part by name, so there no name may change.
    uses = (node for each in files for line in each.statements for node in _uses(line))
    if not (is_sharing or any(use.sharing for use in uses)):
        diagnostics += give_way(files)
    return Lineage(tuple(files), (*diagnostics, *_scenario_faults(files)), whole)


def _uses(statement: tree.Statement) -> list[tree.Use]:
    lines = statement.body if isinstance(statement, tree.Scenario) else (statement,)
    return [line for line in lines if isinstance(line, tree.Use)]


def included(workspace: Workspace, name: tree.Text, through: Sequence[tree.File]) -> tree.File:
    """The file that `extends` or `use` names, reached through some others."""
    file = workspace.named_in(name)
    if any(file is earlier for earlier in through):
        chain = " -> ".join(each.source.name for each in (*through, file))
        remedy = "Give your file a name of its own, or move what both need into a third file."
        raise error("E206", f"files include each other, in a cycle: {chain}", name.span, remedy)
    limits.refuse_above(limits.FILE_DEPTH, len(through), "files within files", name.span)
    return file


def _scenario_faults(files: list[tree.File]) -> list[Diagnostic]:
    faults = []
    seen: dict[str, tree.Scenario] = {}
    for scenario in (s for file in files for s in file.statements if isinstance(s, tree.Scenario)):
        name = scenario.name
        first = seen.setdefault(name.text, scenario)
        if name.text == BASE:
            message = "`base` is the name of the model as it is written"
            faults.append(Diagnostic("E202", message, name.span, "Give the scenario another name."))
        elif first is not scenario:
            related = (Related(first.name.span, "it is first declared here"),)
            message = f"the scenario `{name.text}` is declared twice"
            faults.append(Diagnostic("E202", message, name.span, "Rename one of them.", related))
    return faults


def layers_of(
    lineage: Lineage, scenario: str = BASE, command: Sequence[tree.Statement] = ()
) -> list[Layer]:
    """The layers of one scenario, the lowest first. The command line's is always the last."""
    layers = lineage.file_layers()
    declared = lineage.scenarios()
    if scenario == BASE:
        layers[-1] = replace(layers[-1], is_tested=True)
    else:
        ancestors: dict[str, frozenset[str]] = {}
        _trace(scenario, None, declared, ancestors, ())
        # A scenario's parents lie together, however long their own descent.
        distance = dict.fromkeys(ancestors, 0)
        for name in reversed(ancestors):
            for parent in declared[name].parents:
                if parent.text != BASE:
                    distance[parent.text] = max(distance[parent.text], distance[name] + 1)
        top = len(layers) + max(distance.values())
        own = declared[scenario].span.source is lineage.files[-1].source
        ranks = {
            id(file.source): each.rank for file, each in zip(lineage.files, layers, strict=True)
        }
        layers += [
            Layer(
                declared[name].body,
                (0, top - distance[name]),
                name,
                ancestors[name],
                is_tested=own and name == scenario,
                file_rank=ranks[id(declared[name].span.source)],
            )
            for name in sorted(distance, key=lambda name: (-distance[name], name))
        ]
    return [*layers, Layer(tuple(command), COMMAND_RANK, is_tested=True)]


def _trace(
    name: str,
    mention: tree.Name | None,
    declared: dict[str, tree.Scenario],
    ancestors: dict[str, frozenset[str]],
    through: tuple[str, ...],
) -> None:
    """Enter a scenario's ancestors in `ancestors`, and then itself."""
    span = mention.span if mention else None
    if name not in declared:
        known = ", ".join([BASE, *declared])
        remedy = did_you_mean(name, declared, f"The model's scenarios are: {known}.")
        raise error("E208", f"there is no scenario `{name}`", span, remedy)
    if name in through:
        chain = " -> ".join((*through[through.index(name) :], name))
        message = f"scenarios extend each other, in a cycle: {chain}"
        raise error("E208", message, span, "Take out one `extends`.")
    limits.refuse_above(limits.SCENARIO_DEPTH, len(through), "scenarios within scenarios", span)
    if name not in ancestors:
        parents = [parent for parent in declared[name].parents if parent.text != BASE]
        for parent in parents:
            _trace(parent.text, parent, declared, ancestors, (*through, name))
        ancestors[name] = frozenset().union(*({p.text} | ancestors[p.text] for p in parents))
