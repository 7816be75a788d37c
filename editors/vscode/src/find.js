// Finds a working qtc. This file does not need the editor, so it is tested without one.
"use strict";

const { execFile } = require("node:child_process");

const PATIENCE = 15000; // milliseconds

/** The ways to start qtc, the best first. A path that the user has set is the only one. */
function candidates({ configuredPath, python }) {
  if (configuredPath) {
    return [{ command: configuredPath, args: [] }];
  }
  const onPath = { command: "qtc", args: [] };
  if (!python) {
    return [onPath];
  }
  // With -P, a folder named qtc in the workspace is never imported instead.
  return [{ command: python, args: ["-P", "-m", "qtc"] }, onPath];
}

/** Whether it is this qtc. Other programs have the same name. */
function answers({ command, args }) {
  return new Promise((resolve) => {
    execFile(command, [...args, "--version"], { timeout: PATIENCE }, (error, output) => {
      resolve(!error && /^qtc \d/.test(output));
    });
  });
}

/** The first candidate that answers, or undefined. */
async function findQtc(places) {
  for (const candidate of candidates(places)) {
    if (await answers(candidate)) {
      return candidate;
    }
  }
  return undefined;
}

/** What to tell a user for whom `findQtc` found nothing. */
function advice({ configuredPath, python }) {
  if (configuredPath) {
    return `The setting qtc.path is "${configuredPath}", which does not run qtc. Correct it, or clear it.`;
  }
  const places = python ? `in ${python} or on the PATH` : "on the PATH";
  return (
    `qtc was not found ${places}. In a clone of qtc, run "${python || "python"} -m pip install .", ` +
    'then run "qtc: Restart the language server". The package named qtc on PyPI is another project.'
  );
}

module.exports = { advice, findQtc };
