"""The protocol: each request goes to the module that answers it."""

import asyncio
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from pdsl.data import Files
from pdsl.diagnostics import Diagnostic, PdslError, Span
from pdsl.lsp import renaming
from pdsl.lsp.checking import findings_of
from pdsl.lsp.completing import completions
from pdsl.lsp.describing import hover_at, outline
from pdsl.lsp.documents import Documents, is_served, served
from pdsl.lsp.positions import Positions, text_of
from pdsl.lsp.project import Analysis, Project, path_of
from pdsl.structs import dataclass
from pdsl.syntax import format_source, tree
from pdsl.version import __version__

_PAUSE = 0.25
"""The seconds after a keystroke before the check starts."""

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}


@dataclass(frozen=True)
class View:
    """The editor's files, as one of its documents sees them."""

    documents: Documents
    positions: Positions
    project: Project

    @property
    def analysis(self) -> Analysis:
        return self.project.analysis(self.documents.path)

    def place(self, position: types.Position) -> tuple[Analysis, int]:
        return self.analysis, self.positions.offset(self.analysis.source, position)


class _Projects:
    """Documents that see the same texts share a project, and so its work."""

    def __init__(self, data: Files) -> None:
        self._data = data
        self._last: Project | None = None

    def forget(self) -> None:
        self._last = None

    def of(self, documents: Documents) -> Project:
        texts = {path: text_of(document) for path, document in documents.open.items()}
        if self._last is None or self._last.texts != texts:
            self._last = Project(texts, documents.folders, self._data)
        return self._last


class PenServer(LanguageServer):
    def __init__(self) -> None:
        # Whole texts, since pygls applies a partial change wrongly after a form feed or U+2028.
        super().__init__("pdsl", __version__, types.TextDocumentSyncKind.Full)
        self.is_shut_down = False
        self._asked = _Projects(Files())
        # A large model takes seconds to check, so a thread does it, with data files of its own.
        self._checker, self._checked = ThreadPoolExecutor(1), _Projects(Files())
        self._checking: asyncio.Task[None] | None = None
        self._findings: dict[str, tuple[set[Path], list[Diagnostic]]] = {}
        """For each address that is checked: the files that it rests on, and what was found."""
        self._published: set[str] = set()

    def view(self, uri: str, afresh: bool = False) -> View:
        """`afresh` reads the files that are not open again."""
        if afresh:
            self._asked.forget()
        return self._view(uri, self._asked)

    def _view(self, uri: str, projects: _Projects) -> View:
        documents = Documents(self.workspace, uri)
        positions = Positions(documents, self.workspace.position_codec)
        return View(documents, positions, projects.of(documents))

    def note_change(self, edited: Path | None = None) -> None:
        """Without the file that was `edited`, anything may have changed."""
        self._asked.forget()
        self._checked.forget()
        self._findings = {
            uri: kept for uri, kept in self._findings.items() if edited and edited not in kept[0]
        }
        if self._checking:
            self._checking.cancel()
        self._checking = asyncio.create_task(self._check())

    async def _check(self) -> None:
        await asyncio.sleep(_PAUSE)
        loop = asyncio.get_running_loop()
        views = {uri: self._view(uri, self._checked) for uri in served(self.workspace)}
        for uri in views.keys() - self._findings.keys():
            self._findings[uri] = await loop.run_in_executor(self._checker, _checked, views[uri])
        self._publish(views)

    def _publish(self, views: Mapping[str, View]) -> None:
        by_uri: dict[str, list[types.Diagnostic]] = {uri: [] for uri in (*self._published, *views)}
        for uri, view in views.items():
            for found in self._findings[uri][1]:
                assert found.span is not None
                shown = by_uri.setdefault(view.positions.location(found.span).uri, [])
                new = _diagnostic(found, found.span, view.positions)
                if not any((d.range, d.message) == (new.range, new.message) for d in shown):
                    shown.append(new)
        self._published = {uri for uri, shown in by_uri.items() if shown}
        for uri, shown in by_uri.items():
            version = views[uri].documents.asking.version if uri in views else None
            params = types.PublishDiagnosticsParams(uri, shown, version)
            self.text_document_publish_diagnostics(params)


def _checked(view: View) -> tuple[set[Path], list[Diagnostic]]:
    project, analysis = view.project, view.analysis
    files = {path_of(file.source) for file in analysis.files}
    try:
        return files, list(findings_of(project, analysis))
    except Exception as fault:
        # Otherwise the editor would go on showing the last check, as if it still held.
        message = f"the check broke off ({type(fault).__name__}: {fault})"
        remedy = "Run `pdsl check` on the file, and please report it with the model."
        return files, [Diagnostic("E899", message, Span(analysis.source, 0, 0), remedy)]


def _diagnostic(found: Diagnostic, span: Span, positions: Positions) -> types.Diagnostic:
    return types.Diagnostic(
        positions.range(span),
        "\n".join(filter(None, (found.message, found.remedy))),
        _SEVERITIES[found.severity],
        found.code,
        source="pdsl",
        related_information=[
            types.DiagnosticRelatedInformation(positions.location(related.span), related.message)
            for related in found.related
        ],
    )


server = PenServer()


def serve() -> int:
    """Talk to the editor until it leaves. The status is 1 if it asked for no shutdown first."""
    # pygls closes the stream that it writes to, and swallows its own exit status.
    with open(sys.stdout.fileno(), "wb", closefd=False) as replies:
        server.start_io(stdout=replies)
    return 0 if server.is_shut_down else 1


def _answers(
    method: str, options: object = None, afresh: bool = False
) -> Callable[[Callable[[View, Any], object]], object]:
    """Register the answer to a request about a document. One that is not served gets null."""

    def register(answer: Callable[[View, Any], object]) -> object:
        def handle(params: Any) -> object:
            uri = params.text_document.uri
            return answer(server.view(uri, afresh), params) if is_served(uri) else None

        return server.feature(method, options)(handle)

    return register


@server.feature(types.SHUTDOWN)
def shut_down(_: None) -> None:
    server.is_shut_down = True


@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def changed(params: types.DidChangeTextDocumentParams) -> None:
    if is_served(uri := params.text_document.uri):
        server.note_change(Documents(server.workspace, uri).path)


def _files_changed(_: Any) -> None:
    server.note_change()


for _event in (
    types.TEXT_DOCUMENT_DID_OPEN,
    types.TEXT_DOCUMENT_DID_SAVE,
    types.TEXT_DOCUMENT_DID_CLOSE,
    types.WORKSPACE_DID_CHANGE_WATCHED_FILES,
    types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS,
):
    server.feature(_event)(_files_changed)


@server.feature(types.INITIALIZED)
def watch_files(_: types.InitializedParams) -> None:
    """A used file or a data file may be saved by another program."""
    abilities = server.client_capabilities.workspace
    watching = abilities.did_change_watched_files if abilities else None
    if watching and watching.dynamic_registration:
        watcher = types.FileSystemWatcher("**/*.{pen,csv,tsv,txt,xlsx,parquet,px}")
        options = types.DidChangeWatchedFilesRegistrationOptions([watcher])
        wish = types.Registration("files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)
        server.client_register_capability(types.RegistrationParams([wish]))


@_answers(types.TEXT_DOCUMENT_HOVER)
def hover(view: View, params: types.HoverParams) -> types.Hover | None:
    found = hover_at(*view.place(params.position))
    if found is None:
        return None
    content = types.MarkupContent(types.MarkupKind.Markdown, found[1])
    return types.Hover(content, view.positions.range(found[0]))


@_answers(types.TEXT_DOCUMENT_DEFINITION)
def definition(view: View, params: types.DefinitionParams) -> list[types.Location]:
    analysis, offset = view.place(params.position)
    if name := analysis.name_at(offset):
        return [view.positions.location(span) for span in analysis.names.links.get(name, ())]
    for named in (node for line in analysis.model.file.statements for node in tree.walk(line)):
        if (
            isinstance(named, tree.Text)
            and named.value
            and named.span.start <= offset <= named.span.end
        ):
            with suppress(PdslError):
                path = analysis.model.workspace.find(named)
                top = types.Position(0, 0)
                return [types.Location(view.documents.uri(path), types.Range(top, top))]
    return []


@_answers(types.TEXT_DOCUMENT_REFERENCES, afresh=True)
def references(view: View, params: types.ReferenceParams) -> list[types.Location]:
    analysis, offset = view.place(params.position)
    name = analysis.name_at(offset)
    if name is None or name not in analysis.names.links:
        return []
    places, models = view.project.places_of(analysis, name)
    if not params.context.include_declaration:
        places -= {declared for model in models for declared in model.names.things}
    in_order = sorted(places, key=lambda place: (path_of(place.source), place.start))
    return [view.positions.location(place) for place in in_order]


@_answers(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))
def completion(view: View, params: types.CompletionParams) -> list[types.CompletionItem]:
    return completions(*view.place(params.position))


def _refusal(reason: renaming.CannotRename) -> JsonRpcException:
    return JsonRpcException(str(reason), types.LSPErrorCodes.RequestFailed.value)


@_answers(types.TEXT_DOCUMENT_PREPARE_RENAME)
def prepare_rename(view: View, params: types.PrepareRenameParams) -> types.Range:
    try:
        name = renaming.renamable_at(*view.place(params.position))
    except renaming.CannotRename as reason:
        raise _refusal(reason) from None
    return view.positions.range(name)


@_answers(types.TEXT_DOCUMENT_RENAME, afresh=True)
def rename(view: View, params: types.RenameParams) -> types.WorkspaceEdit:
    analysis, offset = view.place(params.position)
    try:
        renamed = renaming.rename(view.project, analysis, offset, params.new_name)
        renaming.refuse_two_texts(renamed, view.documents)
    except renaming.CannotRename as reason:
        raise _refusal(reason) from None
    if renamed.changes_draws:
        text = "Random draws follow a source's name, so results will differ by sampling error."
        server.window_show_message(types.ShowMessageParams(types.MessageType.Warning, text))
    changes: dict[str, list[types.TextEdit]] = {}
    for place in map(view.positions.location, renamed.places):
        changes.setdefault(place.uri, []).append(types.TextEdit(place.range, params.new_name))
    return types.WorkspaceEdit(changes)


@_answers(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def symbols(view: View, params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    file = view.analysis.model.file
    return outline(file.statements, view.positions)


@_answers(types.TEXT_DOCUMENT_FORMATTING)
def formatting(view: View, params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    """A file with a syntax error is left as it is."""
    source = view.analysis.source
    try:
        tidy = format_source(source)
    except PdslError:
        return []
    if tidy == source.text:
        return []
    if "\r\n" in view.documents.asking.source:
        tidy = tidy.replace("\n", "\r\n")
    return [types.TextEdit(view.positions.range(Span(source, 0, len(source.text))), tidy)]
