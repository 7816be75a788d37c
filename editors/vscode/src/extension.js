// Starts qtc's language server, and starts it again when the way to run it may have changed.
"use strict";

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");
const { advice, findQtc } = require("./find");

const OPENQASM = /^[ \t]*(?:gate |def |qubit\b|qreg |include "|\/\/@ )/m;

let client;
let lastRestart = Promise.resolve();

/** The API of the Python extension's environments, if that extension is installed. */
async function pythonEnvironments() {
  const extension = vscode.extensions.getExtension("ms-python.python");
  // An environment inside a folder that is not trusted must not be run.
  if (!extension || !vscode.workspace.isTrusted) {
    return undefined;
  }
  return (await extension.activate()).environments;
}

async function selectedPython() {
  const environments = await pythonEnvironments();
  const selected = await environments?.resolveEnvironment(environments.getActiveEnvironmentPath());
  return selected?.executable.uri?.fsPath;
}

async function stop() {
  const running = client;
  client = undefined;
  await running?.dispose();
}

async function start() {
  const settings = vscode.workspace.getConfiguration("qtc");
  const places = { configuredPath: settings.get("path"), python: await selectedPython() };
  const qtc = await findQtc(places);
  if (!qtc) {
    vscode.window.showErrorMessage(advice(places), "Open settings").then((choice) => {
      if (choice) {
        vscode.commands.executeCommand("workbench.action.openSettings", "qtc.path");
      }
    });
    return;
  }
  const server = { command: qtc.command, args: [...qtc.args, "--lsp", ...settings.get("arguments")] };
  client = new LanguageClient("qtc", "qtc", server, { documentSelector: ["openqasm", "stim"] });
  await client.start();
}

/** Restarts wait for one another, so that two servers never run at once. The client reports its own failures. */
function restart() {
  lastRestart = lastRestart.then(stop).catch(console.error).then(start).catch(console.error);
  return lastRestart;
}

/** Other languages have `.inc` files too, so the ending alone claims none. This runs only once the extension is active. */
function adoptIncludedFile(document) {
  const isUnclaimed = document.languageId === "plaintext" && document.fileName.endsWith(".inc");
  if (isUnclaimed && OPENQASM.test(document.getText())) {
    vscode.languages.setTextDocumentLanguage(document, "openqasm");
  }
}

async function activate(context) {
  vscode.workspace.textDocuments.forEach(adoptIncludedFile);
  context.subscriptions.push(
    vscode.workspace.onDidOpenTextDocument(adoptIncludedFile),
    vscode.commands.registerCommand("qtc.restart", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("qtc") && restart()),
  );
  const environments = await pythonEnvironments();
  if (environments) {
    context.subscriptions.push(environments.onDidChangeActiveEnvironmentPath(restart));
  }
  await restart();
}

module.exports = { activate, deactivate: stop };
