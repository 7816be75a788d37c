"""The language server, end to end through a client library. The time-outs only keep a failure from hanging."""

import asyncio
import os
import signal
import sys
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
import pytest_asyncio
from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidRequest
from pytest_lsp import ClientServerConfig, client_capabilities

PATIENCE = 60
HEAD = 'include "stdgates.inc";\n'
BELL = HEAD + "qubit[2] q;\nh q[0];\ncx q[0], q[1];\n//@ q : XX & ZZ\n"
UNCORRECTED = HEAD + "qubit q;\nh q;\nbit m = measure q;\n//@ q : Z\n"
# Hours of work on a dense state.
ENDLESS = f"""{HEAD}qubit[18] q;
for int i in [0:100000] {{
  rx(0.3) q;
  rz(0.7) q;
  for int k in [0:16] {{ cx q[k], q[k + 1]; }}
}}
//@ q[0] : Z
"""

pytestmark = pytest.mark.asyncio(loop_scope="module")
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")


def span(line, start, end):
    return types.Range(types.Position(line, start), types.Position(line, end))


def codes(diagnostics):
    return [found.code for found in diagnostics]


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.01)


def process_state(pid):
    """Its state, parent and processor ticks; a process that is gone counts as a zombie."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return "Z", 0, 0
    return fields[0], int(fields[1]), int(fields[11])


def is_gone(pid):
    return process_state(pid)[0] == "Z"


class Editor:
    def __init__(self, client, folder):
        self.client = client
        self.applied = []
        self.registered = []
        self.start_document(folder)
        client.protocol.fm.features[types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS] = self._receive

        @client.feature(types.CLIENT_REGISTER_CAPABILITY)
        def register(params):
            self.registered += [registration.method for registration in params.registrations]

        for method in (types.WORKSPACE_INLAY_HINT_REFRESH, types.WORKSPACE_SEMANTIC_TOKENS_REFRESH):
            client.feature(method)(lambda params: None)

        @client.feature(types.WORKSPACE_APPLY_EDIT)
        def apply_edit(params):
            self.applied.append(params.edit)
            return types.ApplyWorkspaceEditResult(applied=True)

    def start_document(self, folder):
        self.folder = folder
        self.uri = (folder / "my program.qasm").as_uri()
        self.document = types.TextDocumentIdentifier(self.uri)
        self.version = 0
        self.published = []

    def _receive(self, params):
        if params.uri == self.uri:
            self.published.append(params)

    def type(self, text):
        self.version += 1
        if self.version == 1:
            item = types.TextDocumentItem(self.uri, "qasm", 1, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        else:
            document = types.VersionedTextDocumentIdentifier(self.version, self.uri)
            changes = [types.TextDocumentContentChangeWholeDocument(text)]
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, changes))

    async def diagnostics(self, text):
        self.type(text)
        await until(lambda: self.published and self.published[-1].version == self.version)
        return self.published[-1].diagnostics

    async def hover(self, line, character):
        found = await self.client.text_document_hover_async(
            types.HoverParams(self.document, types.Position(line, character))
        )
        return found and found.contents.value

    async def hints(self, first=0, last=1000):
        shown = types.Range(types.Position(first, 0), types.Position(last, 0))
        found = await self.client.text_document_inlay_hint_async(types.InlayHintParams(self.document, shown))
        return found and [(hint.position.line, hint.position.character, hint.label) for hint in found]

    async def actions(self, line):
        params = types.CodeActionParams(self.document, span(line, 0, 0), types.CodeActionContext([]))
        return list(await self.client.text_document_code_action_async(params))

    def workers(self):
        pids = [int(name) for name in os.listdir("/proc") if name.isdigit()]
        return [pid for pid in pids if process_state(pid)[1] == self.client._server.pid]

    async def busy_worker(self):
        """Types a program whose check does not end, and waits until a worker is deep in it."""
        await self.diagnostics(BELL)
        before = {pid: process_state(pid)[2] for pid in self.workers()}
        self.type(ENDLESS)

        def busy():
            return [pid for pid, ticks in before.items() if process_state(pid)[2] > ticks + 150]

        await until(busy)
        return busy()[0]


@asynccontextmanager
async def started(folder, *options, client_name="visual-studio-code", encoding=None, command=("-m", "qtc"), **how):
    config = ClientServerConfig(server_command=[sys.executable, *command, "--lsp", *options])
    client = config.client_factory()
    await client.start_io(*config.server_command, **how)
    editor, capabilities = Editor(client, folder), client_capabilities(client_name)
    capabilities.general = types.GeneralClientCapabilities(position_encodings=encoding and [encoding])
    capabilities.text_document.inlay_hint = types.InlayHintClientCapabilities()
    await client.initialize_session(types.InitializeParams(capabilities))
    try:
        yield editor
    finally:
        if client._server.returncode is None:
            await asyncio.wait_for(client.shutdown_session(), PATIENCE)
        await client.stop()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared_editor(tmp_path_factory):
    async with started(tmp_path_factory.mktemp("shared")) as editor:
        yield editor


@pytest.fixture
def editor(shared_editor, tmp_path):
    """A new document in a server that the tests share, since starting one takes seconds."""
    shared_editor.start_document(tmp_path)
    return shared_editor


@pytest_asyncio.fixture(loop_scope="module")
async def own_editor(tmp_path):
    """A server for one test, which may end it or its workers."""
    async with started(tmp_path) as editor:
        yield editor


@pytest.mark.slow
async def test_diagnostics_follow_the_edits_and_go_with_the_document(editor):
    (found,) = await editor.diagnostics(UNCORRECTED)
    assert (found.code, found.severity, found.range) == ("Q0301", types.DiagnosticSeverity.Error, span(4, 8, 9))
    assert "found `(-1)^m * Z`" in found.message
    assert [related.location for related in found.related_information] == [types.Location(editor.uri, span(3, 0, 18))]
    assert codes(await editor.diagnostics(BELL)) == []
    assert codes(await editor.diagnostics("")) == []
    assert await editor.hover(0, 0) is None
    assert codes(await editor.diagnostics(BELL + "h q[0]")) == ["Q0101"]
    editor.client.text_document_did_close(types.DidCloseTextDocumentParams(editor.document))
    await until(lambda: not editor.published[-1].diagnostics)
    assert await editor.hover(2, 0) is None


@pytest.mark.parametrize(("encoding", "astral", "mark"), [(None, 2, 1), ("utf-8", 4, 3), ("utf-32", 1, 1)])
@pytest.mark.slow
async def test_positions_count_the_editors_units(tmp_path, encoding, astral, mark):
    async with started(tmp_path, encoding=encoding) as editor:
        (found,) = await editor.diagnostics("\ufeff/*😀*/reset r;")
        assert found.range == span(0, mark + astral + 10, mark + astral + 11)
        for line_end in ("\n", "\r\n", "\r"):
            # Python ends lines at the form feed and at U+2028 too; the protocol does not.
            text = "\ufeff" + HEAD + "qubit q; /* \f \u2028 */\n/*😀😀😀*/x q;h q;\n/*😀*/ //@ q : X\n"
            (found,) = await editor.diagnostics(text.replace("\n", line_end))
            assert found.range == span(3, astral + 13, astral + 14)
            assert "q : -Z" in await editor.hover(2, 3 * astral + 7)
            assert "q : -X" in await editor.hover(2, 3 * astral + 8)
            assert await editor.hints() == [(2, 3 * astral + 12, "q : -X")]


async def test_half_a_surrogate_pair_is_one_unit(editor):
    (found,) = await editor.diagnostics("/*\ud83d*/reset r;")
    assert found.range == span(0, 11, 12)


async def test_an_error_in_an_included_file_stands_on_the_include_until_that_is_saved(editor):
    inner = editor.folder / "inner.inc"
    inner.write_text("\ngate turn a { /*😀*/ h b; }\n", encoding="utf-8")
    (editor.folder / "other.inc").write_text("")
    (editor.folder / "outer.inc").write_text('include "inner.inc";\n')
    (found,) = await editor.diagnostics(HEAD + 'include "other.inc";\ninclude "outer.inc";\n')
    assert (found.code, found.range) == ("Q0102", span(2, 0, 20))
    assert found.message.startswith("in inner.inc, line 2: ")
    assert found.related_information[0].location == types.Location(inner.as_uri(), span(1, 23, 24))
    inner.write_text("gate turn a { h a; }\n")
    editor.client.text_document_did_save(types.DidSaveTextDocumentParams(types.TextDocumentIdentifier(inner.as_uri())))
    await until(lambda: not editor.published[-1].diagnostics)


@pytest.mark.slow
async def test_an_included_file_is_watched_even_if_the_editor_says_nothing(editor):
    assert codes(await editor.diagnostics(HEAD + 'include "late.inc";\n')) == ["Q0004"]
    assert editor.registered == [types.WORKSPACE_DID_CHANGE_WATCHED_FILES]
    (editor.folder / "late.inc").write_text("gate turn a { h a; }\n")
    await until(lambda: not editor.published[-1].diagnostics)
    (editor.folder / "late.inc").write_text("gate turn a { h b; }\n")
    await until(lambda: codes(editor.published[-1].diagnostics) == ["Q0102"])


async def test_the_unsaved_text_of_an_included_file_counts_until_it_is_closed(editor):
    included = editor.folder / "open.inc"
    included.write_text("gate turn a { h a; }\n")
    assert codes(await editor.diagnostics(HEAD + 'include "open.inc";\nqubit q;\nturn q;\n//@ q : X\n')) == []
    item = types.TextDocumentItem(included.as_uri(), "qasm", 1, "gate turn a { x a; }\n")
    editor.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
    await until(lambda: codes(editor.published[-1].diagnostics) == ["Q0301"])
    editor.client.text_document_did_close(types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(item.uri)))
    await until(lambda: not editor.published[-1].diagnostics)


async def test_navigation_answers_while_a_check_runs(editor):
    editor.type(ENDLESS)
    client, document, at = editor.client, editor.document, types.Position(7, 4)
    found = await client.text_document_definition_async(types.DefinitionParams(document, at))
    assert found == types.Location(editor.uri, span(1, 10, 11))
    uses = await client.text_document_references_async(
        types.ReferenceParams(types.ReferenceContext(False), document, at)
    )
    assert [use.range.start.line for use in uses] == [3, 4, 5, 5, 7]
    items = await client.text_document_completion_async(types.CompletionParams(document, at))
    assert {"q", "separable"} <= {item.label for item in items}
    (symbol,) = await client.text_document_document_symbol_async(types.DocumentSymbolParams(document))
    assert symbol.name == "q"
    tokens = await client.text_document_semantic_tokens_full_async(types.SemanticTokensParams(document))
    assert list(tokens.data[:3]) == [0, 0, len("include")]
    assert editor.published == []
    client.text_document_did_close(types.DidCloseTextDocumentParams(document))


@pytest.mark.slow
@pytest.mark.parametrize(("is_shut_down", "status"), [(True, 0), (False, 1)])
async def test_the_end_of_a_session_follows_the_protocol(own_editor, is_shut_down, status):
    if is_shut_down:
        await own_editor.client.shutdown_async(None)
        with pytest.raises(JsonRpcInvalidRequest):
            await asyncio.wait_for(own_editor.hover(0, 0), PATIENCE)
    own_editor.client.exit(None)
    assert await asyncio.wait_for(own_editor.client._server.wait(), PATIENCE) == status


async def test_hover_gives_the_type_after_each_statement(editor):
    await editor.diagnostics(BELL + "bit m = measure q[0];\nif (m) x q[1]; else z q[1];\n\n")
    assert await editor.hover(2, 0) == "The type after this statement\n```\nq[0] : X\n```"
    assert "q : XX & ZZ" in await editor.hover(3, 5)
    assert "(-1)^m * Z" in await editor.hover(5, 9)
    for character in (0, 8, 21):
        assert "q[1] : Z" in await editor.hover(6, character)
    assert await editor.hover(7, 0) is None
    assert await editor.hover(99, 99) is None


async def test_hover_and_diagnostics_hold_no_control_characters(editor):
    (found,) = await editor.diagnostics('qubit q;\n//@ q : Z  // \x1b[2J \u202e ```\ninclude "\x1b[2J";\n')
    assert r"\x1b[2J" in found.message
    assert (await editor.hover(1, 5)).replace("\n", "").isprintable()


async def test_hover_gives_arrows_and_verdicts(editor):
    await editor.diagnostics(UNCORRECTED + "//@ Z -> X\ngate turn a { h a; }\nreset q;\nturn q;\n")
    assert "refuted, by the run with `m = 1`" in await editor.hover(4, 5)
    assert "This claim is proved" in await editor.hover(5, 0)
    assert await editor.hover(6, 6) == "The type of `turn`\n```\nX -> Z\nZ -> X\n```"
    at_call = await editor.hover(8, 1)
    assert "X -> Z" in at_call and "q : X" in at_call


async def test_hints_give_what_changed_within_the_range(editor):
    await editor.diagnostics(BELL + "bit m = measure q[0];\n")
    first, second = await editor.hints()
    assert first == (3, 14, "q : XX & ZZ")
    assert await editor.hints(first=5) == [second]


async def test_a_type_that_fails_in_a_late_round_is_not_shown(editor):
    await editor.diagnostics(HEAD + "qubit q;\nfor int i in [0:40] {\n  if (i == 30) { x q; }\n  z q;\n}\n")
    assert "q : Z" not in [label for *_, label in await editor.hints()]
    assert "q : Z\n" not in (await editor.hover(4, 2) or "")
    assert "q : -Z" in await editor.hover(2, 0)


async def test_a_quick_fix_names_its_version_and_mends_the_claim(editor):
    await editor.diagnostics(BELL)
    diagnostics = await editor.diagnostics(UNCORRECTED)
    assert await editor.actions(2) == []
    (action,) = await editor.actions(4)
    (change,) = action.edit.document_changes
    assert (action.kind, list(action.diagnostics)) == (types.CodeActionKind.QuickFix, list(diagnostics))
    assert (change.text_document.uri, change.text_document.version) == (editor.uri, 2)
    assert list(change.edits) == [types.TextEdit(span(4, 0, 0), "if (m) x q;\n")]
    assert codes(await editor.diagnostics(UNCORRECTED.replace("//@", change.edits[0].new_text + "//@"))) == []
    assert await editor.actions(5) == []


@pytest.mark.slow
async def test_without_versioned_edits_the_server_refuses_a_stale_fix(tmp_path):
    async with started(tmp_path, client_name="neovim") as editor:
        # Untyped results, since the client library mistakes an action that has a command for a bare command.
        editor.client.protocol.get_result_type = lambda method: None
        await editor.diagnostics(UNCORRECTED)
        (action,) = await editor.actions(4)
        command = types.ExecuteCommandParams(action["command"]["command"], action["command"]["arguments"])
        await editor.client.workspace_execute_command_async(command)
        assert [edit.new_text for edit in editor.applied.pop().changes[editor.uri]] == ["if (m) x q;\n"]
        await editor.diagnostics("\n" + UNCORRECTED)
        await editor.client.workspace_execute_command_async(command)
        assert editor.applied == []
        assert "has changed" in editor.client.messages[-1].message


async def test_a_quick_fix_edits_the_included_file_that_it_is_for(editor):
    included = editor.folder / "clear.inc"
    included.write_text("\n\n//@ I -> Z\ndef clear(qubit q) {\n  bit m = measure q;\n}\n")
    assert codes(await editor.diagnostics(HEAD + 'include "clear.inc";\n')) == ["Q0302"]
    params = types.CodeActionParams(editor.document, span(1, 0, 0), types.CodeActionContext([]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(editor.client.protocol, "get_result_type", lambda method: None)
        (action,) = await editor.client.text_document_code_action_async(params)
    assert action["title"].startswith("In clear.inc: ")
    command = types.ExecuteCommandParams(action["command"]["command"], action["command"]["arguments"])
    await editor.client.workspace_execute_command_async(command)
    assert list(editor.applied.pop().changes[included.as_uri()]) == [types.TextEdit(span(5, 0, 0), "  if (m) x q;\n")]


@pytest.mark.slow
async def test_options_apply_to_every_document(tmp_path):
    async with started(tmp_path, "--init", "any", "--max-file-size", "40") as editor:
        assert codes(await editor.diagnostics("qubit q;  //@ q : Z")) == ["Q0301"]
        assert codes(await editor.diagnostics(BELL)) == ["Q0002"]


@pytest.mark.slow
async def test_a_burst_of_edits_ends_with_the_diagnostics_of_the_last(editor):
    for length in range(len(BELL)):
        editor.type(BELL[:length])
    assert codes(await editor.diagnostics(UNCORRECTED)) == ["Q0301"]
    versions = [published.version for published in editor.published]
    assert versions == sorted(set(versions))


@needs_proc
@pytest.mark.slow
async def test_a_slow_check_is_killed_and_blocks_nothing(own_editor):
    worker = await own_editor.busy_worker()
    hints = asyncio.create_task(own_editor.hints())
    await asyncio.sleep(0.1)
    assert codes(await own_editor.diagnostics(UNCORRECTED)) == ["Q0301"]
    assert await hints is None
    assert "q : X" in await own_editor.hover(2, 0)
    assert [published.version for published in own_editor.published] == [1, 3]
    await until(lambda: is_gone(worker))


@needs_proc
@pytest.mark.slow
async def test_the_death_of_a_worker_is_reported_and_survived(own_editor):
    os.kill(await own_editor.busy_worker(), signal.SIGKILL)
    await until(lambda: codes(own_editor.published[-1].diagnostics) == ["Q0003"])
    assert codes(await own_editor.diagnostics(UNCORRECTED)) == ["Q0301"]


@needs_proc
@pytest.mark.parametrize("ending", ["exit", "end of input", "kill"])
@pytest.mark.slow
async def test_no_worker_outlives_the_server(own_editor, ending):
    await own_editor.busy_worker()
    workers, server = own_editor.workers(), own_editor.client._server
    if ending == "exit":
        await own_editor.client.shutdown_session()
    elif ending == "kill":
        server.kill()
    else:
        server.stdin.close()
    assert await asyncio.wait_for(server.wait(), PATIENCE) == (-signal.SIGKILL if ending == "kill" else 0)
    await until(lambda: all(map(is_gone, workers)))


@pytest.mark.slow
async def test_an_exception_becomes_a_diagnostic_and_a_print_does_no_harm(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "from qtc import pipeline\n"
        "checked = pipeline.checked\n"
        "def faulty(source, options):\n"
        "    print('noise', flush=True)\n"
        "    return 1 / 0 if b'fault' in source.data else checked(source, options)\n"
        "pipeline.checked = faulty\n"
    )
    path = os.pathsep.join([str(tmp_path), *sys.path])
    async with started(tmp_path, env=os.environ | {"PYTHONPATH": path}) as editor:
        (found,) = await editor.diagnostics(BELL + "// fault")
        assert found.code == "Q0003" and "ZeroDivisionError" in found.message
        assert await editor.hover(4, 5) is None
        assert "ZeroDivisionError" in editor.client.log_messages[-1].message
        assert codes(await editor.diagnostics(BELL)) == []


@pytest.mark.slow
async def test_workers_import_nothing_from_the_edited_folder(tmp_path):
    (tmp_path / "pickle.py").write_text("raise SystemExit(3)")
    async with started(tmp_path, command=("-P", "-m", "qtc"), cwd=tmp_path) as editor:
        assert codes(await editor.diagnostics(UNCORRECTED)) == ["Q0301"]
