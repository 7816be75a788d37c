"""The language server: keeps the open documents and answers the editor. All checking happens in worker processes."""

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from qtc.backends.report.terminal import printable
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.frontend.files import is_library
from qtc.frontend.stim.detection import is_stim
from qtc.lsp import circuits, diagnose, disk, hover, navigation
from qtc.lsp.checkpoints import Checkpoints, NoKeeper, Version
from qtc.lsp.diagnose import Diagnosis
from qtc.lsp.lifecycle import Lifecycle
from qtc.lsp.navigation import Navigator
from qtc.lsp.pool import Pool, WorkerFailed
from qtc.lsp.translate import QuickFix, Text, Translator
from qtc.version import VERSION

T = TypeVar("T")

_APPLY_FIX = "qtc.applyFix"
_HINT_MARGIN = 512  # bytes; a hint says what has changed, so it needs those around it
_POLL = 1.0  # seconds between looks at the included files


@dataclass
class _Document:
    """One version of an open document, and the work that is done on it."""

    uri: str
    version: int
    text: Text
    included: dict[str, disk.Stamp] = field(default_factory=dict)  # as they were before the check began
    diagnosis: Diagnosis | None = None
    answers: dict[object, asyncio.Task[Any]] = field(default_factory=dict)
    tasks: set[asyncio.Task[object]] = field(default_factory=set)

    @property
    def path(self) -> str:
        return to_fs_path(self.uri) or "<untitled>"

    @property
    def source(self) -> Source:
        return Source(self.path, self.text.data)

    def with_buffers(self, job: Callable[[], T]) -> Callable[[], T]:
        """Make a job see the unsaved text of the included files."""
        buffers = {os.path.realpath(path): text for path, text in self.included.items() if isinstance(text, bytes)}
        return partial(disk.with_buffers, buffers, job) if buffers else job

    def own(self, task: asyncio.Task[T]) -> asyncio.Task[T]:
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)
        return task


class _Server(LanguageServer):
    def __init__(self, options: Options) -> None:
        # Whole texts, since pygls applies a partial change with Python's line ends, which include the form feed.
        super().__init__("qtc", VERSION, types.TextDocumentSyncKind.Full, protocol_cls=Lifecycle)
        self.options = options
        self.documents: dict[str, _Document] = {}
        # Two pools, so that diagnostics never wait for a hover, a hint or a fix.
        self.checkers = Pool()
        self.describers = Pool(in_background=True)
        self.checkpoints = Checkpoints(options)
        self.navigators = ThreadPoolExecutor(max_workers=1)
        self.watching: asyncio.Task[None] | None = None

    def buffers(self) -> disk.Buffers:
        return {os.path.realpath(document.path): document.text.data for document in self.documents.values()}

    def forget(self, uri: str) -> None:
        if document := self.documents.pop(uri, None):
            for task in document.tasks:
                task.cancel()

    def check(self, uri: str, version: int, text: Text) -> None:
        self.forget(uri)
        document = self.documents[uri] = _Document(uri, version, text)
        document.included = disk.dependencies(document.path, text.data, self.options, self.buffers())
        if is_stim(document.source) or is_library(document.path):
            self.checkpoints.forget(uri)
        else:
            self.checkpoints.update(uri, Version(document.source, document.included, document.with_buffers))
        document.own(asyncio.create_task(self._publish(document)))

    def check_includers(self) -> None:
        """Check again each document of which an included file has changed."""
        buffers = self.buffers()
        stale = [
            document
            for document in self.documents.values()
            if any(disk.stamp(path, buffers) != before for path, before in document.included.items())
        ]
        for document in stale:
            self.check(document.uri, document.version, document.text)
        workspace = self.client_capabilities.workspace
        if stale and workspace:
            if workspace.inlay_hint and workspace.inlay_hint.refresh_support:
                self.workspace_inlay_hint_refresh(None)
            if workspace.semantic_tokens and workspace.semantic_tokens.refresh_support:
                self.workspace_semantic_tokens_refresh(None)

    async def watch(self) -> None:
        """Some editors watch no files, as Neovim on Linux, and the others only those of the workspace."""
        while True:
            await asyncio.sleep(_POLL)
            self.check_includers()

    async def navigate(self, uri: str, question: Callable[..., T], *arguments: object) -> T | None:
        """Ask a method of Navigator, on a thread so that a long text holds up no other answer."""
        readable = [
            (document.uri, document.path, document.text)
            for document in self.documents.values()
            if len(document.text.data) <= navigation.LARGEST and not is_stim(document.source)
        ]
        if all(uri != other for other, _, _ in readable):
            return None
        navigator = Navigator(uri, readable, self.options)
        return await asyncio.wrap_future(self.navigators.submit(question, navigator, *arguments))

    async def _from_prefix(self, uri: str, job: Callable[[], T], before: int, pool: Pool) -> T:
        """Run a job from a prefix that ends before this offset, or else in the pool."""
        try:
            return await self.checkpoints.run(uri, job, before)
        except NoKeeper:
            return await pool.run(job)

    async def _publish(self, document: _Document) -> None:
        source = document.source
        job = document.with_buffers(partial(diagnose.diagnose, source, self.options))
        try:
            document.diagnosis = await self._from_prefix(document.uri, job, len(source.data) + 1, self.checkers)
        except WorkerFailed as failure:
            document.diagnosis = diagnose.internal_failure(source.path, str(failure))
        found = Translator(document.uri, document.text, document.diagnosis).diagnostics()
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(document.uri, found, document.version))
        self.checkpoints.catch_up(document.uri)

    async def ask(self, document: _Document, question: Callable[..., T], *arguments: int) -> T | None:
        """Return None if the document changes first. An answer about the whole document is kept until it does.

        Any other question takes the offsets that it is about.
        """
        task = document.answers.get(question)
        if task is None:
            job = document.with_buffers(partial(question, document.source, self.options, *arguments))
            task = document.own(asyncio.create_task(self._describe(document.uri, job, min(arguments, default=0))))
            if not arguments:
                document.answers[question] = task
        try:
            await asyncio.wait([task])
        finally:
            if arguments:
                task.cancel()
        if task.cancelled() or self.documents.get(document.uri) is not document:
            return None
        answer: T | None = task.result()
        return answer

    async def _describe(self, uri: str, job: Callable[[], T], offset: int) -> T | None:
        try:
            return await self._from_prefix(uri, job, offset, self.describers)
        except WorkerFailed as failure:
            self.window_log_message(
                types.LogMessageParams(types.MessageType.Error, printable(f"qtc failed: {failure}"))
            )
            return None


def _initialized(server: _Server, _: types.InitializedParams) -> None:
    server.checkers.keep_spare()
    server.watching = asyncio.create_task(server.watch())
    workspace = server.client_capabilities.workspace
    if workspace and workspace.did_change_watched_files and workspace.did_change_watched_files.dynamic_registration:
        watchers = types.DidChangeWatchedFilesRegistrationOptions([types.FileSystemWatcher("**/*.{inc,qasm}")])
        registration = types.Registration("included files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, watchers)
        server.client_register_capability(types.RegistrationParams([registration]))


async def _shutdown(server: _Server, _: None) -> None:
    if server.watching:
        server.watching.cancel()
    for uri in list(server.documents):
        server.forget(uri)
    await asyncio.gather(server.checkers.close(), server.describers.close(), server.checkpoints.close())


def _opened(server: _Server, params: types.DidOpenTextDocumentParams) -> None:
    item = params.text_document
    server.check(item.uri, item.version, Text(item.text, server.workspace.position_encoding))
    server.check_includers()


def _changed(server: _Server, params: types.DidChangeTextDocumentParams) -> None:
    item = params.text_document
    if params.content_changes:
        server.check(item.uri, item.version, Text(params.content_changes[-1].text, server.workspace.position_encoding))
        server.check_includers()


def _changed_on_disk(server: _Server, _: object) -> None:
    server.check_includers()


def _closed(server: _Server, params: types.DidCloseTextDocumentParams) -> None:
    server.forget(params.text_document.uri)
    server.checkpoints.forget(params.text_document.uri)
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))
    server.check_includers()


async def _completion(server: _Server, params: types.CompletionParams) -> list[types.CompletionItem] | None:
    return await server.navigate(params.text_document.uri, Navigator.completion, params.position)


async def _definition(server: _Server, params: types.DefinitionParams) -> types.Location | None:
    return await server.navigate(params.text_document.uri, Navigator.definition, params.position)


async def _references(server: _Server, params: types.ReferenceParams) -> list[types.Location] | None:
    uri = params.text_document.uri
    return await server.navigate(uri, Navigator.references, params.position, params.context.include_declaration)


async def _outline(server: _Server, params: types.DocumentSymbolParams) -> types.DocumentSymbolResult:
    capabilities = server.client_capabilities.text_document
    symbols = capabilities and capabilities.document_symbol
    if symbols and symbols.hierarchical_document_symbol_support:
        return await server.navigate(params.text_document.uri, Navigator.outline)
    return await server.navigate(params.text_document.uri, Navigator.flat_outline)


async def _semantic_tokens(server: _Server, params: types.SemanticTokensParams) -> types.SemanticTokens | None:
    return await server.navigate(params.text_document.uri, Navigator.semantic_tokens)


def _section(title: str, lines: list[str], kind: types.MarkupKind) -> str:
    body = "\n".join(map(printable, lines))
    if kind == types.MarkupKind.Markdown:
        # A claim's own comment may hold backticks.
        fence = "```"
        while fence in body:
            fence += "`"
        body = f"{fence}\n{body}\n{fence}"
    return f"{printable(title)}\n{body}"


async def _hover(server: _Server, params: types.HoverParams) -> types.Hover | None:
    document = server.documents.get(params.text_document.uri)
    if not document:
        return None
    question = circuits.hover if is_stim(document.source) else hover.hover
    offset = document.text.offset(params.position)
    found = document.diagnosis and hover.verdict_at(document.source, document.diagnosis.verdicts, offset)
    found = found or await server.ask(document, question, offset)
    if not found:
        return None
    capabilities = server.client_capabilities.text_document
    formats = capabilities and capabilities.hover and capabilities.hover.content_format
    kind = types.MarkupKind.Markdown if types.MarkupKind.Markdown in (formats or ()) else types.MarkupKind.PlainText
    value = "\n\n".join(_section(title, lines, kind) for title, lines in found.sections)
    return types.Hover(types.MarkupContent(kind, value), document.text.range(found.range))


async def _inlay_hints(server: _Server, params: types.InlayHintParams) -> list[types.InlayHint] | None:
    document = server.documents.get(params.text_document.uri)
    if not document or is_stim(document.source):
        return None
    start, end = document.text.offset(params.range.start), document.text.offset(params.range.end)
    found = await server.ask(document, hover.hints, start - _HINT_MARGIN, end + _HINT_MARGIN)
    if found is None:
        return None
    placed = ((document.text.position(position), label) for position, label in found)
    return [
        types.InlayHint(position, printable(label), types.InlayHintKind.Type, padding_left=True)
        for position, label in placed
        if params.range.start <= position <= params.range.end
    ]


async def _quick_fixes(server: _Server, document: _Document) -> list[QuickFix]:
    diagnosis = await server.ask(document, diagnose.diagnose_with_fixes)
    return Translator(document.uri, document.text, diagnosis).fixes() if diagnosis else []


def _touches(first: types.Range, second: types.Range) -> bool:
    return first.start.line <= second.end.line and second.start.line <= first.end.line


async def _code_actions(server: _Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    document = server.documents.get(params.text_document.uri)
    only = params.context.only
    if not document or (only and types.CodeActionKind.QuickFix not in only):
        return []
    # Editors ask at every move of the cursor, and the search for fixes is not cheap.
    if document.diagnosis:
        shown = Translator(document.uri, document.text, document.diagnosis).diagnostics()
        errors = [found for found in shown if found.severity == types.DiagnosticSeverity.Error]
        if not any(_touches(found.range, params.range) for found in errors):
            return []
    workspace = server.client_capabilities.workspace
    knows_versions = workspace and workspace.workspace_edit and workspace.workspace_edit.document_changes
    actions = []
    for number, (found, title, uri, edits) in enumerate(await _quick_fixes(server, document)):
        action = types.CodeAction(title, types.CodeActionKind.QuickFix, [found], is_preferred=True)
        if knows_versions and uri == document.uri:
            target = types.OptionalVersionedTextDocumentIdentifier(document.uri, document.version)
            action.edit = types.WorkspaceEdit(document_changes=[types.TextDocumentEdit(target, edits)])
        else:
            action.command = types.Command(title, _APPLY_FIX, arguments=[document.uri, document.version, number, title])
        if _touches(found.range, params.range):
            actions.append(action)
    return actions


async def _apply_fix(server: _Server, uri: str, version: int, number: int, title: str) -> None:
    """The server compares the versions where the editor cannot, as for an included file."""
    server.check_includers()
    document = server.documents.get(uri)
    fixes = await _quick_fixes(server, document) if document and document.version == version else []
    if number not in range(len(fixes)) or fixes[number].title != title:
        message = "The document has changed since this fix was offered."
        server.window_show_message(types.ShowMessageParams(types.MessageType.Warning, message))
        return
    edit = types.WorkspaceEdit({fixes[number].uri: fixes[number].edits})
    await server.workspace_apply_edit_async(types.ApplyWorkspaceEditParams(edit, title))


def serve(options: Options) -> int:
    """Serve on standard input and output, until the editor says `exit` or goes away. Return the exit status."""
    server = _Server(options)
    server.feature(types.INITIALIZED)(_initialized)
    server.feature(types.SHUTDOWN)(_shutdown)
    server.feature(types.TEXT_DOCUMENT_DID_OPEN)(_opened)
    server.feature(types.TEXT_DOCUMENT_DID_CHANGE)(_changed)
    server.feature(types.TEXT_DOCUMENT_DID_SAVE)(_changed_on_disk)
    server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)(_changed_on_disk)
    server.feature(types.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(types.TEXT_DOCUMENT_COMPLETION)(_completion)
    server.feature(types.TEXT_DOCUMENT_DEFINITION)(_definition)
    server.feature(types.TEXT_DOCUMENT_REFERENCES)(_references)
    server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)(_outline)
    server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, navigation.LEGEND)(_semantic_tokens)
    server.feature(types.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(types.TEXT_DOCUMENT_INLAY_HINT)(_inlay_hints)
    server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))(
        _code_actions
    )
    server.command(_APPLY_FIX)(_apply_fix)
    # pygls closes the stream that it is given, and the command line still flushes stdout afterwards.
    with open(os.dup(1), "wb") as output:
        server.start_io(stdout=output)
    server.navigators.shutdown(cancel_futures=True)
    assert isinstance(server.protocol, Lifecycle)
    return server.protocol.exit_status
