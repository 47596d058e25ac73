"""`mapple lsp` as an editor drives it, and the files in editors/."""

import asyncio
import json
import random
import re
import shutil
import subprocess

import pytest
from harness import MAPPLE, ROOT
from lsprotocol import types
from pygls.lsp.client import LanguageClient

MAPPER = """gpus = Machine(GPU).merge(0, 1)
def rows(Task task):
    grid = gpus.decompose(0, task.ispace)
    return grid[*(task.ipoint * grid.size / task.ispace)]
IndexTaskMap step rows
IndexTaskMap init cyclic
"""


class Editor:
    """A place in the text is given by the text before it."""

    def __init__(self, folder):
        self.client, self.found = LanguageClient("test", "1"), asyncio.Queue()
        self.file = types.TextDocumentIdentifier((folder / "my mapper.mpl").as_uri())
        self.text, self.version = "", 0

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def receive(params):
            self.found.put_nowait(params.diagnostics)

    async def open(self):
        await self.client.start_io(str(MAPPLE), "lsp")
        await self.client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
        item = types.TextDocumentItem(self.file.uri, "mapple", 0, "")
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        assert not await self.found.get()

    async def type(self, text):
        self.text, self.version = text, self.version + 1
        self.client.text_document_did_change(
            types.DidChangeTextDocumentParams(
                types.VersionedTextDocumentIdentifier(self.version, self.file.uri),
                [types.TextDocumentContentChangeWholeDocument(text)],
            )
        )
        return await self.found.get()

    def after(self, part):
        lines = self.text[: self.text.index(part) + len(part)].split("\n")
        return types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)

    async def hover(self, part):
        asked = types.HoverParams(self.file, self.after(part))
        answer = await self.client.text_document_hover_async(asked)
        return answer and answer.contents.value

    async def complete(self, text):
        await self.type(text)
        asked = types.CompletionParams(self.file, self.after(text))
        return {item.label for item in await self.client.text_document_completion_async(asked)}


@pytest.fixture
def drive(tmp_path):
    async def session(steps):
        await (editor := Editor(tmp_path)).open()
        await steps(editor)
        await editor.client.shutdown_async(None)
        editor.client.exit(None)
        await editor.client.stop()

    return lambda steps: asyncio.run(asyncio.wait_for(session(steps), 60))


def test_mistakes_are_marked_and_mended_in_a_file_that_does_not_parse(drive):
    async def steps(editor):
        text = 'x = (1 +\r\nTask "😀\u200b" GUP\r\nIndexTaskMap * blok\r\nRegoin * * * SYSMEM\r\n'
        assert len(await editor.type(text)) == 4
        for wrong, right in [("GUP", "GPU"), ("blok", "block"), ("Regoin", "Region")]:
            end = editor.after(wrong)
            asked = types.CodeActionParams(
                editor.file, types.Range(end, end), types.CodeActionContext([])
            )
            (fix,) = await editor.client.text_document_code_action_async(asked)
            (edit,) = fix.edit.changes[editor.file.uri]
            start = types.Position(end.line, end.character - len(wrong))
            assert (edit.range, edit.new_text) == (types.Range(start, end), right)
        (warning,) = await editor.type("n = 9 ** (1/2)")
        assert warning.severity == types.DiagnosticSeverity.Warning and "isqrt" in warning.message
        assert not await editor.type(MAPPER)

    drive(steps)


def test_it_completes_the_language_and_the_names_of_a_profile(drive, tmp_path):
    async def steps(editor):
        assert {"IndexTaskMap", "Backpressure"} <= await editor.complete("In")
        assert {"rows", "hilbert"} <= await editor.complete(MAPPER + "IndexTaskMap a, b ")
        assert "ipoint" in await editor.complete("def f(task):\n    return task.")
        assert "AOS" in await editor.complete("Layout * * * C_order ")
        assert "step" not in await editor.complete("Region ")
        shutil.copy(ROOT / "mapple-cli/tests/tuning/profile.json", tmp_path / "run.json")
        assert {"step", "init"} <= await editor.complete("Region check, ")
        assert "grid" in await editor.complete("Region step ")

    drive(steps)


@pytest.mark.parametrize("unfinished", ["", "Layout * *"])
def test_hover_documents_measures_and_draws(drive, unfinished):
    async def steps(editor):
        await editor.type(MAPPER + unfinished)
        assert "IndexTaskMap TASKS FUNCTION" in await editor.hover("IndexTask")
        assert "in turn" in await editor.hover("init cyc")
        assert "(16,)" in await editor.hover("gpu")
        assert "(4, 4)" in await editor.hover("return gr")
        assert re.search(r"\n +7( +\d:\d){8}\n", await editor.hover("step ro"))

    drive(steps)


def test_a_half_typed_file_gets_every_answer(drive):
    async def steps(editor):
        draw = random.Random(0)
        for end in range(1, len(MAPPER)):
            await editor.complete(MAPPER[:end] + draw.choice(["", "", "é", "\xa0", '"', "\x1a"]))
            await editor.hover(MAPPER[: draw.randint(0, end)])

    drive(steps)


def test_malformed_messages_do_not_end_it():
    def framed(body):
        return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)

    bodies = [b"{", b"\xff", b"[]", b'{"id":1,"method":"textDocument/hover","params":7}']
    bodies += [b'{"method":"textDocument/didOpen"}', b'{"id":2,"method":"none"}']
    headers = b"junk\r\n\r\nContent-Length: 99999999999999\r\n\r\nContent-Length: x\r\n\r\n{}"
    ending = framed(b'{"id":3,"method":"shutdown"}') + framed(b'{"method":"exit"}')
    given = b"".join(map(framed, bodies)) + headers + ending
    result = subprocess.run(
        [MAPPLE, "lsp"], input=given, capture_output=True, timeout=60, check=True
    )
    answers = [
        json.loads(it) for it in re.split(rb"Content-Length: \d+\r\n\r\n", result.stdout)[1:]
    ]
    codes = [it.get("error", {}).get("code") for it in answers]
    assert codes == [-32700, -32700, -32600, -32602, -32601, None] and not result.stderr


def test_the_grammar_knows_every_statement_and_constraint():
    folder = ROOT / "editors/vscode"
    (named,) = json.loads((folder / "package.json").read_text())["contributes"]["grammars"]
    patterns = json.loads((folder / named["path"]).read_text())["patterns"]
    for line in (ROOT / "mapple-cli/src/lsp/reference.txt").read_text().splitlines():
        sort, word = line.partition(":")[0].split()
        if sort in ("statement", "constraint"):
            assert any(re.fullmatch(it.get("match", ""), word) for it in patterns), word
