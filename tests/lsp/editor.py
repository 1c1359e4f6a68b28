"""An editor for the tests: pygls's client, which talks to `pdsl lsp` over stdio."""

import asyncio
import re
import sys

from lsprotocol import types
from pygls.lsp.client import LanguageClient

_PATIENCE = 30


class Editor:
    """A place is given as a piece of the text, with `|` where the cursor stands."""

    def __init__(self):
        self.loop = asyncio.new_event_loop()
        self.client = LanguageClient("tests", "1")
        self.texts, self.diagnostics, self.messages = {}, {}, []
        self.folder, self._version, self.versions = None, 0, {}

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def publish(params):
            self.diagnostics[params.uri] = list(params.diagnostics)
            self.versions[params.uri] = params.version

        @self.client.feature(types.WINDOW_SHOW_MESSAGE)
        def show(params):
            self.messages.append(params.message)

        self.wait(self.client.start_io(sys.executable, "-m", "pdsl", "lsp"))
        self.wait(self.client.initialize_async(types.InitializeParams(types.ClientCapabilities())))
        self.client.initialized(types.InitializedParams())

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, _PATIENCE))

    def stop(self):
        self.wait(self.client.shutdown_async(None))
        self.client.exit(None)
        self.wait(self.client.stop())
        self.loop.close()

    def enter(self, folder):
        """Close all files, and open another folder."""
        for name in self.texts:
            self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.file(name)))
        added, removed = (
            [types.WorkspaceFolder(path.as_uri(), path.name)] if path else []
            for path in (folder, self.folder)
        )
        event = types.WorkspaceFoldersChangeEvent(added, removed)
        self.client.workspace_did_change_workspace_folders(
            types.DidChangeWorkspaceFoldersParams(event)
        )
        self.folder, self.texts, self.messages = folder, {}, []

    def uri(self, name):
        return name if ":" in name else (self.folder / name).as_uri()

    def file(self, name):
        return types.TextDocumentIdentifier(self.uri(name))

    def save(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_bytes(text.encode())

    def text(self, name):
        return self.texts.get(name) or (self.folder / name).read_bytes().decode()

    def open(self, name, text):
        self.save(name, text)
        self.show(name, text)

    def show(self, name, text):
        """Open a text without saving it. The name may be a whole address."""
        self.texts[name] = text
        item = types.TextDocumentItem(self.uri(name), "pen", 0, text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))

    def type(self, name, text):
        """Replace a file's text without saving it."""
        self.texts[name], self._version = text, self._version + 1
        document = types.VersionedTextDocumentIdentifier(self._version, self.uri(name))
        change = types.TextDocumentContentChangeWholeDocument(text)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    def problems(self, name):
        """The diagnostics that are published next."""
        self.diagnostics.pop(self.uri(name), None)

        async def published():
            while self.uri(name) not in self.diagnostics:
                await asyncio.sleep(0.01)

        self.wait(published())
        return self.diagnostics[self.uri(name)]

    def ask(self, method, name, place=None, **more):
        if place is not None:
            text = self.text(name)
            lines = text[: text.index(place.replace("|", "")) + place.index("|")].split("\n")
            more["position"] = types.Position(len(lines) - 1, len(_utf16(lines[-1])) // 2)
        params = types.METHOD_TO_TYPES[method][2](text_document=self.file(name), **more)

        async def answer():
            return await self.client.protocol.send_request_async(method, params)

        return self.wait(answer())

    def offset(self, name, position):
        lines = re.split("(?<=\n)", self.text(name))
        start = _utf16(lines[position.line])[: 2 * position.character].decode("utf-16-le")
        return sum(map(len, lines[: position.line])) + len(start)

    def at(self, name, span):
        return self.text(name)[self.offset(name, span.start) : self.offset(name, span.end)]

    def edited(self, name, edits):
        text = self.text(name)
        for edit in sorted(edits, key=lambda edit: edit.range.start, reverse=True):
            start, end = self.offset(name, edit.range.start), self.offset(name, edit.range.end)
            text = text[:start] + edit.new_text + text[end:]
        return text

    def name(self, uri):
        return uri.removeprefix(self.folder.as_uri() + "/")


def _utf16(text):
    return text.encode("utf-16-le")
