// The search for qtc, among shell scripts that stand in for it.
"use strict";

const assert = require("node:assert");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { after, test } = require("node:test");
const { advice, findQtc } = require("../src/find");

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "qtc-"));
process.env.PATH = folder;
after(() => fs.rmSync(folder, { recursive: true }));

function script(name, body) {
  const file = path.join(folder, name);
  fs.writeFileSync(file, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return file;
}

test("the selected environment comes before the PATH, if it has qtc", async () => {
  script("qtc", "echo qtc 0.1.0");
  const python = script("with", "echo qtc 0.1.0");
  assert.deepStrictEqual(await findQtc({ python }), { command: python, args: ["-P", "-m", "qtc"] });
  assert.strictEqual((await findQtc({ python: script("without", "exit 1") })).command, "qtc");
});

test("a path that is set has no fallback", async () => {
  script("qtc", "echo qtc 0.1.0");
  const places = { configuredPath: path.join(folder, "absent") };
  assert.strictEqual(await findQtc(places), undefined);
  assert.match(advice(places), /qtc\.path/);
});

test("another program of that name is not taken", async () => {
  script("qtc", "echo something else");
  assert.strictEqual(await findQtc({}), undefined);
  assert.match(advice({ python: "/env/python" }), /\/env\/python -m pip install/);
});
