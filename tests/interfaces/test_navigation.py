"""Completion, definitions, references, the outline and semantic tokens, without a server. `‸` marks the cursor."""

import random
from pathlib import Path

import pytest
from lsprotocol import types

from qtc.base.options import Options
from qtc.lsp.navigation import LEGEND, Navigator
from qtc.lsp.translate import Text

CORPUS = Path(__file__).parents[2] / "corpus"


def place(text, mark):
    lines = text.partition(mark)[0].replace("‸", "").replace("«", "").split("\n")
    return types.Position(len(lines) - 1, len(lines[-1]))


def navigator(text, path=Path("/nowhere/main.qasm"), others=(), encoding="utf-32", include=()):
    documents = [(path, text.replace("‸", "").replace("«", "")), *others]
    opened = [(where.as_uri(), str(where), Text(content, encoding)) for where, content in documents]
    return Navigator(path.as_uri(), opened, Options(include=include))


def offered(text, **how):
    return {item.label for item in navigator(text, **how).completion(place(text, "‸"))}


def tokens(text, **how):
    data = navigator(text, **how).semantic_tokens().data
    line = character = 0
    for at in range(0, len(data), 5):
        down, right, length, type_, _ = data[at : at + 5]
        line, character = line + down, right if down else character + right
        yield line, character, length, LEGEND.token_types[type_]


@pytest.mark.parametrize(
    "text",
    [
        "qubit[2] «q;\nh ‸q[0];",
        "qubit «q\nh q‸",
        "qreg «input[2];\nh ‸input;",
        "qubit a;\ngate g «a { h ‸a; }",
        "qubit «a;\ngate g a { h a; }\nh ‸a;",
        "gate g(«t) a { rz(‸t) a; }",
        "gate «g a { h a;\ngate f a { ‸g a; }",
        "const int «n = 2;\ndef f(qubit[‸n] a) { }",
        "def f(readonly array[int[8], 2] «a) -> bit { return ‸a[0]; }",
        "int «i;\nfor int i in {1, 2} { x q[i]; }\n‸i = 1;",
        "int i;\nfor int «i in {1, 2} if (c) { x q; } else x q[‸i];",
        "int «i;\nfor i in [0:1] x q[i];\n‸i = 1;",
        "int «i;\nif (c) { ‸i = 1; int i; }",
        "int «i;\nbit b = int[8](i);\n‸i = 1;",
        "int «i;\ncal { int i; { } }\n  pragma int i;\n/* int i; */ ‸i = 1;",
        "qubit «q;\n//@ ‸q : Z",
        "qubit «q;\n//@ Z(‸q)\ngate g q { }",
        "qubit q;\n//@ Z(‸q) -> X(q)\ngate g «q { }",
        "qubit w;\n//@ ancilla ‸w\ngate g «w { }",
        "gate «f a { }\n//@ implements ‸f a\ngate g a { }",
        "//@ forall «s\n//@ (-1)^‸s * Z -> Z\ngate g a { }",
        "//@ type «T = X ⊗ X\nqubit T;\n//@ T : Z ⊗\n//@ ‸T",
        "//@ type T = X\nqubit «T;\n//@ T(‸T)",
        "//@ code «Rep = ZZ\n//@ distance ‸Rep == 1",
        "//@ owner «Bob : q\n//@ send q to ‸Bob",
    ],
)
def test_a_name_leads_to_its_declaration(text):
    assert navigator(text).definition(place(text, "‸")).range.start == place(text, "«")


@pytest.mark.parametrize(
    "text",
    [
        "qubit q;\ndef f() { h ‸q; }",
        "h ‸q;\nqubit q;",
        "bit s;\n‸s q;",
        "//@ forall s\nbit b = ‸s;",
        "//@ forall s\n//@ Z -> Z\ngate g a { }\n//@ assert ‸s",
        "qubit q; // ‸q",
        "qubit[2]\nh q;\n‸h q;",
    ],
)
def test_a_name_that_is_out_of_scope_leads_nowhere(text):
    assert navigator(text).definition(place(text, "‸")) is None


@pytest.mark.parametrize(
    ("text", "present", "absent"),
    [
        ("gate mine a { }\nqubit q;\nm‸", "mine measure h cx q", "a Bell separable"),
        ('include "qelib1.inc";\nif (c == 1) ‸', "rzz h", ""),
        ("qubit q;\nbit c;\nrz(pi) ‸\nqubit later;", "q c pi", "h later"),
        ("qubit q;\nconst int n = 1;\ndef f(qubit a) { for int i in [0:n] { cx a, ‸", "a i n", "q"),
        ("qubit q;\n//@ ‸", "q Bell implements probability faults decodes distance given", "h broken tag"),
        ("qubit q;\n//@ type‸", "type q", ""),
        ("//@ type T = X\n//@ code C = ZZ\n//@ q : ‸", "T C Bell Magic Z within", "given h"),
        ("//@ type T = X\n//@ code C = ZZ\n//@ transversal ‸", "C", "T Bell"),
        ("//@ Z(‸\ndef f(qubit a) -> bit { }", "a result", ""),
        ("//@ implements ‸\ngate g a { }", "cx a exactly", ""),
    ],
)
def test_completion_offers_what_can_stand_there(text, present, absent):
    assert set(present.split()) <= offered(text)
    assert not set(absent.split()) & offered(text)


@pytest.mark.parametrize("text", ["// h‸", "/* h‸", "//@ q : Z // ‸", 'include "s‸";', "qubit ‸", "pragma ‸"])
def test_completion_keeps_out_of_prose_and_new_names(text):
    assert offered(text) == set()


def test_names_reach_across_included_files(tmp_path):
    (tmp_path / "lib").mkdir()
    main, inner = tmp_path / "main.qasm", tmp_path / "lib" / "inner.inc"
    (tmp_path / "outer.inc").write_text('include "inner.inc";\ninclude "outer.inc";\ngate twice a { turn a; turn a; }')
    inner.write_text("\ngate turn a { rz(n) a; }")
    text = 'const int n = 1;\nturn q;\ninclude "outer.inc";\nturn q;'
    asked = navigator(text, main, include=(str(inner.parent),))
    assert asked.definition(types.Position(1, 0)) is None
    assert asked.definition(types.Position(2, 12)).uri == (tmp_path / "outer.inc").as_uri()
    found = asked.definition(types.Position(3, 0))
    assert (found.uri, found.range.start) == (inner.as_uri(), types.Position(1, 5))
    uses = asked.references(types.Position(3, 0), False)
    assert [(Path(use.uri).name, use.range.start.line) for use in uses] == [("main.qasm", 3), *[("outer.inc", 2)] * 2]
    # From the unsaved text of the included file, back into the open program.
    asked = navigator("gate turn a { rz(n) a; }", inner, [(main, text)], include=(str(inner.parent),))
    assert asked.definition(types.Position(0, 17)).uri == main.as_uri()
    assert len(asked.references(types.Position(0, 5), True)) == 4


def test_the_outline_has_the_globals_and_their_parameters():
    text = "//@ code C = ZZ\nqubit[2] q;\ngate g(t) a {\n}\nif (c) { int i; }\ndef f(qubit b) {\n"
    outline = navigator(text).outline()
    assert [(symbol.detail, symbol.range.end.line) for symbol in outline] == [
        ("code C = ZZ", 0),
        ("qubit[2] q", 1),
        ("gate g(t) a", 3),
        ("def f(qubit b)", 6),
    ]
    assert [child.name for child in outline[2].children] == ["t", "a"]


def test_tokens_tell_the_kinds_apart():
    text = "gate g s { s s; } //@ q : XZ within 1"
    assert [(text[start : start + length], type_) for _, start, length, type_ in tokens(text)] == [
        ("gate", "keyword"),
        ("g", "function"),
        ("s", "parameter"),
        ("s", "function"),
        ("s", "parameter"),
        ("XZ", "type"),
        ("within", "keyword"),
    ]


@pytest.mark.parametrize(("encoding", "astral", "theta"), [("utf-8", 4, 2), ("utf-16", 2, 1), ("utf-32", 1, 1)])
def test_places_count_the_editors_units(encoding, astral, theta):
    text = "float θ;\r/*😀*/θ = 1;"
    assert list(tokens(text, encoding=encoding))[-1] == (1, astral + 4, theta, "variable")
    found = navigator(text, encoding=encoding).definition(types.Position(1, astral + 4))
    assert found.range == types.Range(types.Position(0, 6), types.Position(0, 6 + theta))


@pytest.mark.parametrize("seed", range(40))
def test_any_damaged_program_gets_well_formed_answers(seed):
    chance = random.Random(seed)
    text = chance.choice(sorted(CORPUS.rglob("*.qasm"))).read_text(encoding="utf-8")[:3000]
    for _ in range(10):
        at = chance.randrange(len(text) + 1)
        insert = chance.choice(["", "{", "}", "\n//@ ", "gate ", "def ", "[", '"', "for ", ";", "qubit "])
        text = text[:at] + insert + text[at + chance.randrange(20) :]
    asked = navigator(text)
    lines = text.split("\n")
    before = (0, 0)
    for line, start, length, _ in tokens(text):
        assert (line, start) >= before and lines[line][start : start + length].replace("□", "_").isidentifier()
        before = (line, start + length)
    for symbol in asked.outline():
        assert symbol.range.start <= symbol.selection_range.start < symbol.selection_range.end <= symbol.range.end
        at = symbol.selection_range.start
        assert symbol.selection_range in [use.range for use in asked.references(at, True)]
        assert all(item.label for item in asked.completion(symbol.range.end))
