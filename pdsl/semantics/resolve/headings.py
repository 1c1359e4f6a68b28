"""The lines that speak of the whole model: its title, time, paths, seed and outputs."""

from pdsl.diagnostics import Diagnostic, Related
from pdsl.semantics.findings import Findings
from pdsl.semantics.resolve.model import Output, ResolvedModel
from pdsl.semantics.resolve.symbols import Scope
from pdsl.syntax import tree


def _heading(statement: tree.Statement) -> str | None:
    if isinstance(statement, tree.Setting):
        return statement.keyword
    return {tree.Title: "model", tree.Time: "time"}.get(type(statement))


def topmost(scope: Scope, findings: Findings, keyword: str) -> tree.Statement | None:
    """The line of the highest layer that has one."""
    found = [
        (layer, s) for layer in scope.layers for s in layer.statements if _heading(s) == keyword
    ]
    if not found:
        return None
    top, line = found[-1]
    for at, (layer, statement) in enumerate(found):
        rival = next((s for other, s in found[at + 1 :] if other is layer), None)
        if rival is None and statement != line and layer is not top and not top.covers(layer):
            rival = line
        if rival is not None:
            first = (Related(statement.span, "it is also given here"),)
            message = f"`{keyword}` is given twice"
            findings.add([Diagnostic("E203", message, rival.span, "Keep one.", first)], scope.name)
    return line


def outputs_of(model: ResolvedModel) -> dict[str, Output | None]:
    """Each reported name, with the `output` that chooses its display if there is one."""
    command = model.scope.layers[-1]
    written = [output for output in model.outputs if output.layer is not command]
    # What an extension adds is its point, so its outputs lead. A scenario's follow.
    of_files = [output for output in written if not output.layer.scenario]
    of_files.sort(key=lambda output: output.layer.rank, reverse=True)
    names = [output.symbol.name for output in (*of_files, *written)]
    for keyword in ("measure",) if of_files else ("stock", "measure"):
        names += [symbol.name for symbol in model.symbols if symbol.keyword == keyword]
    outputs: dict[str, Output | None] = dict.fromkeys(names)
    for output in model.outputs:
        if output.statement.display or not outputs.get(output.symbol.name):
            outputs[output.symbol.name] = output
    for hidden in model.hidden:
        # A higher layer's `output` brings a name back, as does one beside a file or a part.
        asked = (output.layer for output in model.outputs if output.symbol is hidden.symbol)
        if not any(
            layer.covers(hidden.layer) or (layer is hidden.layer and not hidden.is_alone)
            for layer in asked
        ):
            outputs.pop(hidden.symbol.name, None)
    return outputs
