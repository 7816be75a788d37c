// The grammars, under the tokenizer that VS Code uses.
"use strict";

const assert = require("node:assert");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const wasm = fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
const registry = new textmate.Registry({
  onigLib: oniguruma.loadWASM(wasm).then(() => oniguruma),
  loadGrammar: async (scope) => require(path.join("..", "syntaxes", `${scope.split(".")[1]}.tmLanguage.json`)),
});

const CASES = [
  ["openqasm", "cx q[0], $1;", { cx: "support.function.gate", 0: "constant.numeric", $1: "variable.language" }],
  ["openqasm", "if (m) rz(pi / 2) q;", { if: "keyword.control", rz: "support.function.gate", pi: "constant.language" }],
  ["openqasm", "ctrl @ x a, b;", { ctrl: "storage.modifier", x: "support.function.gate" }],
  ["openqasm", "bit m = measure q;", { bit: "storage.type", measure: "keyword.other.quantum" }],
  ["openqasm", "gate g a { h a; }", { g: "entity.name.function", h: "support.function.gate" }],
  ["openqasm", "h q; //@ q : XX & |01> // why", { XX: "support.type.pauli", "|01>": "constant.other.ket", "// why": "comment" }],
  ["openqasm", "//@ implements b += a from Z(c)", { implements: "keyword.control.claim", from: "keyword.control.claim" }],
  ["openqasm", "//@ ancilla : Z", { "ancilla :": "meta.claim" }],
  ["openqasm", "//@ faults end", { faults: "keyword.control.claim", end: "keyword.control.claim" }],
  ["openqasm", "//@ decodes X C", { decodes: "keyword.control.claim" }],
  ["openqasm", "//@ distance C >= 3", { distance: "keyword.control.claim" }],
  ["openqasm", "//@ probability(m) > 0", { probability: "keyword.control.claim" }],
  ["openqasm", "//@ q : Z within 1", { within: "keyword.control.claim" }],
  ["stim", "MPP[tag](0.01) X1*Z2 # why", { MPP: "support.function.gate", "[tag]": "string", X1: "support.type.pauli", "# why": "comment" }],
  ["stim", "DETECTOR rec[-1]", { DETECTOR: "keyword.other.annotation", "rec[-1]": "variable.language" }],
  ["stim", "#@ distance == 3", { distance: "keyword.control.claim" }],
];

for (const [language, line, wanted] of CASES) {
  test(line, async () => {
    const grammar = await registry.loadGrammar(`source.${language}`);
    const { tokens } = grammar.tokenizeLine(line, textmate.INITIAL);
    const scopes = new Map(tokens.map((t) => [line.slice(t.startIndex, t.endIndex).trim(), t.scopes.at(-1)]));
    for (const [text, scope] of Object.entries(wanted)) {
      assert.ok(scopes.get(text)?.startsWith(scope), `${text} is ${scopes.get(text)}`);
    }
  });
}

test("no scope of a type comment is named a comment, where the editor would offer no completion", async () => {
  const grammar = await registry.loadGrammar("source.openqasm");
  const { tokens } = grammar.tokenizeLine("//@ separable q", textmate.INITIAL);
  assert.doesNotMatch(tokens.flatMap((token) => token.scopes).join(" "), /\bcomment\b/);
});
