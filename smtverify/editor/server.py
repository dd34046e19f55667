"""The language server: which job each event starts, and how notes reach the editor."""

from __future__ import annotations

import asyncio
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import from_fs_path

from smtverify import __version__
from smtverify.api.loading import notation_of
from smtverify.editor import jobs
from smtverify.editor.buffers import Buffers
from smtverify.editor.helper import ERROR, Helper
from smtverify.editor.jobs import Request, Settings
from smtverify.editor.navigation import LEGEND, Text, fenced
from smtverify.editor.notes import Note
from smtverify.errors import InputError
from smtverify.report.text import printable
from smtverify.results import Excerpt

_SECONDS_OF_QUIET = 0.25  # after an edit, before the slower search for warnings
_MOST_IMPORTS = 200
_Answer = TypeVar("_Answer")


class _Document:
    """An open file. An edit makes a new one."""

    def __init__(self, text: Text, path: str, version: int | None) -> None:
        self.text, self.path, self.version = text, path, version
        self.notes: dict[str, Note] = {}
        self.work: asyncio.Task[None] | None = None
        self.has_errors_out = asyncio.Event()  # or never will

    def abandon(self) -> None:
        self.has_errors_out.set()
        if self.work:
            self.work.cancel()


class Server(LanguageServer):
    def __init__(self, settings: Settings) -> None:
        # pygls would apply a part of a text wrongly after a form feed, which it takes for a line.
        whole = types.TextDocumentSyncKind.Full
        super().__init__("smtverify", __version__, text_document_sync_kind=whole)
        self._settings = settings
        self._documents: dict[str, _Document] = {}
        self._closed_files: dict[str, Text] = {}
        self.is_shut_down = False
        # Errors must not wait for a search, nor warnings for that on another file.
        self._reader, self._prover = Helper(2.0), Helper(0.0)
        self._warner = Helper(2.0, gives_way=True)
        self._indexer = ThreadPoolExecutor(1)

    def start_helpers(self) -> None:
        self._reader.start()

    def close_helpers(self) -> None:
        for helper in (self._reader, self._warner, self._prover):
            helper.close()
        self._indexer.shutdown(cancel_futures=True)

    def edited(self, uri: str) -> None:
        self._begin(uri, is_saved=False)

    def saved(self, uri: str) -> None:
        """A file that includes this one, or has it as a library, is read again."""
        if uri not in self._documents:
            return
        self._begin(uri, is_saved=True)
        for other in list(self._documents):
            if other != uri and any(each.uri == uri for each in self.text(other).imports):
                self._begin(other, is_saved=False)

    def closed(self, uri: str) -> None:
        if document := self._documents.pop(uri, None):
            document.abandon()
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))

    def _begin(self, uri: str, is_saved: bool) -> None:
        before, buffer = self._documents.get(uri), self.workspace.get_text_document(uri)
        if before:
            before.abandon()
        text = Text(uri, buffer.source, _notation(buffer.source, buffer.path), self._encoding())
        document = self._documents[uri] = _Document(text, buffer.path, buffer.version)
        document.work = asyncio.ensure_future(self._examine(document, is_saved))

    async def _examine(self, document: _Document, is_saved: bool) -> None:
        request = Request(document.path, document.text.notation, self._buffers(), self._settings)

        def tell_at_once(key: str, note: Note) -> None:
            if document.notes.get(key) != note:
                document.notes[key] = note
                self._publish(document)

        try:
            await self._reader.run(jobs.read, request, document.notes.__setitem__)
            self._publish(document)
        finally:
            document.has_errors_out.set()
        if document.notes or request.is_library():
            return
        if not is_saved:
            await asyncio.sleep(_SECONDS_OF_QUIET)
        await self._warner.run(jobs.warn, request, document.notes.__setitem__)
        if document.notes:
            self._publish(document)
        if is_saved and ERROR not in document.notes:
            await self._prover.run(jobs.judge, request, tell_at_once)

    def _encoding(self) -> str:
        encoding = self.workspace.position_encoding or "utf-16"
        return str(getattr(encoding, "value", encoding))

    def _buffers(self) -> dict[str, str]:
        return {each.path: each.text.places.text for each in self._documents.values()}

    def text(self, uri: str) -> Text:
        """With its imports as they are now. A file that is not open is empty."""
        if (document := self._documents.get(uri)) is None:
            return Text(uri, "", None, self._encoding())
        text, disk = document.text, Buffers(self._buffers())
        paths = list(_included(text, document.path))
        paths += map(disk.library, self._settings.libraries if text.notation == "pv" else ())
        imports: dict[str, Text] = {}
        for path in paths:
            if path not in imports and len(imports) < _MOST_IMPORTS:
                imports[path] = self._file(path, text.notation)
                paths += _included(imports[path], path)
        text.imports = list(imports.values())
        return text

    async def after_errors(self, uri: str, ask: Callable[[Text], _Answer]) -> _Answer:
        """For what editors ask after each edit. It takes longer than reading, so it gives way."""
        text = self.text(uri)
        if document := self._documents.get(uri):
            await document.has_errors_out.wait()
        return await asyncio.get_running_loop().run_in_executor(self._indexer, ask, text)

    def _file(self, path: str, notation: str | None) -> Text:
        path = os.path.abspath(path)
        for document in self._documents.values():
            if os.path.abspath(document.path) == path:
                return document.text
        content = ""
        with suppress(InputError):  # the reader reports it
            _, content = Buffers({}).read_text(path)
        known = self._closed_files.get(path)
        if known is None or known.places.text != content:
            known = Text(from_fs_path(path) or path, content, notation, self._encoding())
            self._closed_files[path] = known
        return known

    def _publish(self, document: _Document) -> None:
        diagnostics = [self._diagnostic(note, document) for note in document.notes.values()]
        params = types.PublishDiagnosticsParams(document.text.uri, diagnostics, document.version)
        self.text_document_publish_diagnostics(params)

    def _location(self, place: Excerpt, document: _Document) -> types.Location:
        is_own = place.file in (None, "", document.path)
        text = document.text if is_own else self._file(str(place.file), document.text.notation)
        return types.Location(text.uri, text.places.as_read(place.line, place.column, place.text))

    def _diagnostic(self, note: Note, document: _Document) -> types.Diagnostic:
        links = [
            types.DiagnosticRelatedInformation(self._location(place, document), printable(text))
            for place, text in note.links
        ]
        location, text = self._location(note.place, document), note.text
        if location.uri != document.text.uri:  # it goes on the first line, with a link
            links.insert(0, types.DiagnosticRelatedInformation(location, "the place"))
            place = ":".join(map(str, filter(None, [note.place.file, note.place.line])))
            location, text = self._location(Excerpt(text=""), document), f"{place}: {text}"
        return types.Diagnostic(
            location.range,
            "\n".join(map(printable, text.split("\n"))),
            types.DiagnosticSeverity[note.severity],
            code=note.code,
            source="smtverify",
            related_information=links or None,
        )

    def hover(self, uri: str, position: types.Position) -> types.Hover | None:
        """The name there, and then the links of any note on the line: not all editors show them."""
        if (document := self._documents.get(uri)) is None:
            return None
        parts = [self.text(uri).description(position)]
        for note in document.notes.values():
            line = self._location(note.place, document).range.start.line
            if note.links and line == position.line:
                steps = [f"line {place.line}: {text}" for place, text in note.links]
                parts.append(fenced("\n".join(map(printable, [*note.text.split("\n"), *steps]))))
        if not any(parts):
            return None
        markdown = "\n\n".join(filter(None, parts))
        return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, markdown))


def _notation(text: str, path: str) -> str | None:
    return "pv" if path.lower().endswith(".pvl") else notation_of(text, path)


def _included(text: Text, path: str) -> Iterator[str]:
    if text.notation == "spdl" and "include" in text.places.text:
        for name in text.index.includes:
            yield os.path.abspath(os.path.join(os.path.dirname(path), name))


def _with_features(server: Server) -> Server:
    def on(method: str, handle: Any) -> None:
        server.feature(method)(lambda params: handle(params))

    def uri(params: Any) -> str:
        return str(params.text_document.uri)

    on(types.INITIALIZED, lambda _: server.start_helpers())
    on(types.SHUTDOWN, lambda _: setattr(server, "is_shut_down", True))
    on(types.TEXT_DOCUMENT_DID_OPEN, lambda params: server.edited(uri(params)))
    on(types.TEXT_DOCUMENT_DID_CHANGE, lambda params: server.edited(uri(params)))
    on(types.TEXT_DOCUMENT_DID_SAVE, lambda params: server.saved(uri(params)))
    on(types.TEXT_DOCUMENT_DID_CLOSE, lambda params: server.closed(uri(params)))
    on(types.TEXT_DOCUMENT_HOVER, lambda params: server.hover(uri(params), params.position))
    on(
        types.TEXT_DOCUMENT_DEFINITION,
        lambda params: server.text(uri(params)).definition(params.position),
    )

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def outline(params: Any) -> list[types.DocumentSymbol]:
        return await server.after_errors(uri(params), Text.outline)

    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, LEGEND)
    async def colours(params: Any) -> types.SemanticTokens:
        return types.SemanticTokens(await server.after_errors(uri(params), Text.colours))

    return server


def serve(settings: Settings) -> int:
    """Until the editor says `exit`, or closes standard input. Returns the exit code."""
    # The editor's streams move to descriptors that no helper inherits, and no `print` reaches.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(sys.stderr.fileno(), 1)
    server = _with_features(Server(settings))
    try:
        server.start_io(incoming, outgoing)
    finally:
        server.close_helpers()
    return 0 if server.is_shut_down else 1
