"""Parsing piece by piece gives the trees that the reference parser gives for the whole file."""

import dataclasses
import random

import openqasm3
import oracle
import pytest
from openqasm3 import ast

from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.frontend.script import Kind, Script
from qtc.frontend.shapes import Hole
from qtc.frontend.structure import Compound, Run, nest
from qtc.frontend.tokens import TOKEN

SAMPLES = [
    'OPENQASM 3.1; include "a;{[1]//.inc"; qubit[12] q; creg c[3]; cx q[1], q[11]; cx q[10], q[0];',
    "h q[007]; h q[1_0]; h q[0x1F]; h q[ 3 ]; h q[999999999]; h q[1234567890]; h q[-1]; h q[0]; x $0; x $12;",
    "let a = q[1:2:5] ++ r[{3, 0}] ++ w[:]; a[1][2] = b[3, 4][5]; c[0] = measure q[1]; measure q[2] -> c[3];",
    "array[int[8], 2, 3] a = {{1, 2, 3}, {4, 5, 6}}; const complex[float[32]] z = 1.5e-3 + 2 im - .5im;",
    'bit[4] b = "01_10"; a = -2 ** 3 ** x[4] * (1 - 2 - 3) / 4 % 5 << 1 | 2 ^ 3 & ~4; a >>= !b && c || 1. <= 2;',
    "input angle[20] θ; output bool ok; extern f(int[8], creg[2]) -> bit[1]; ok = bool(f(sizeof(a, 1), c[0:1]));",
    "ctrl(2) @ inv @ pow(0.5) @ negctrl @ U(1, 2, 3) a, b[1], c, d; gphase(pi); ctrl @ gphase(1) q[0];",
    "delay[10ns] q[1]; delay[3] q; stretch s; duration d = 2.5 us + durationof({ x q[1]; y q[2]; }); barrier; nop $1;",
    "if (a[1]) if (b[2]) x q[3]; else y q[4]; else if (c) { z q[5]; } else { } { { reset q[6]; } } end;",
    "for int i in [0:2:n[1]] x q[i]; for uint[8] i in {1, 2} { break; } for bit b in c[0:1] x q[2];",
    "for bit b in c h q; for bit b in a ^ ~c[1] h q[2]; for int i in f(1) x q; for bit b in bit[2](3) x q;",
    "while (a[0] < (2)) { continue; } while (true) for int i in a if (i) x q; box { x q[1]; } box[4dt] { }",
    "switch (a[1]) { case 1, b[2] { x q[3]; } case 4 { } default { y q[5]; } }",
    "gate g(a, b) p, r { rx(a) p; } def f(qubit[2] a, mutable array[int[4], #dim = 2] b) -> bit[2] { return c[1]; }",
    "iffy q[1]; format q; gates q; elsewhere q; define = 1; boxed q; calm q; cases q; pragmatic q; whilé q;",
    "x /* ; [1] { */ q[2] // ; [3] }\n , r[4]; if /* ( */ (a /* ) */) /* x */ x q[5];",
    "@one two [1] {;\n@three.four\nx q[2];\npragma five; [6]\n#pragma seven\ny q[8];",
]
BODY = {Kind.IF: "if_block", Kind.FOR: "block", Kind.WHILE: "block", Kind.BOX: "body", Kind.DEFINITION: "body"}


def plain(node, holes=()):
    """Lists and dictionaries, with the holes filled and no places or annotations."""
    if isinstance(node, Hole):
        node = ast.IntegerLiteral(holes[node.slot])
    if isinstance(node, list | tuple):
        return [plain(item, holes) for item in node if not isinstance(item, ast.Pragma)]
    if not isinstance(node, ast.QASMNode):
        return node
    names = [field.name for field in dataclasses.fields(node) if field.name not in ("span", "annotations")]
    return {"class": type(node).__name__} | {name: plain(getattr(node, name), holes) for name in names}


def piece(script, index):
    parsed = script.parse(index)
    return plain(parsed.tree, parsed.holes)


def scope(script, nodes):
    return plain(ast.CompoundStatement([])) | {"statements": assembled(script, nodes)}


def compound(script, node):
    if node.kind == Kind.OPEN:
        return scope(script, node.body)
    tree = piece(script, node.header)
    if node.kind == Kind.SWITCH:
        for case in node.body:
            if case.kind == Kind.DEFAULT:
                tree["default"] = scope(script, case.body)
            else:
                tree["cases"].append([piece(script, case.header)["cases"][0][0], scope(script, case.body)])
        return tree
    tree[BODY[node.kind]] = assembled(script, node.body)
    if node.otherwise:
        tree["else_block"] = assembled(script, node.otherwise)
    return tree


def assembled(script, nodes):
    trees = []
    for node in nodes:
        if isinstance(node, Run):
            trees += [piece(script, index) for index in range(node.start, node.stop)]
        elif isinstance(node, Compound) and node.kind != Kind.LINE:
            trees.append(compound(script, node))
    return [tree for tree in trees if tree["class"] != "Program"]


def assert_same_trees(text):
    diagnostics = Diagnostics()
    script = Script(Source("a.qasm", text.encode()), Options(), diagnostics)
    nodes = nest(script)[0]
    assert diagnostics.in_order() == []
    assert assembled(script, nodes) == plain(openqasm3.parse(text).statements)


@pytest.mark.parametrize("text", SAMPLES)
def test_samples(text):
    assert_same_trees(text)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("text", SAMPLES[1:-1])
def test_any_layout(text, seed):
    rng = random.Random(seed)
    gaps = [" ", " ", "\t", "\n", "\r\n", " /* } ; [7] */ ", ' // ) { "\n']
    tokens = [found[0] for found in TOKEN.finditer(text) if found.lastgroup != "blank"]
    assert_same_trees("".join(token + rng.choice(gaps) for token in tokens))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("profile", oracle.PROFILES)
def test_generated_programs(profile, seed):
    assert_same_trees(oracle.generate(seed, profile).text)
