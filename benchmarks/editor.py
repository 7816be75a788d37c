"""The time from an edit of a 1,000-line program to the language server's diagnostics."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

LINES = 1000
_PAUSE = 0.1  # seconds between edits, as between the keys of a fast typist
_QUBITS = 24
_HEAD = f"""OPENQASM 3;
include "stdgates.inc";

//@ ZI & IZ -> XX & ZZ
gate pair a, b {{ h a; cx a, b; }}

//@ (Magic, X) -> (+-Z, (X + Y)/sqrt(2))
def inject(qubit magic, qubit data) {{
  cx data, magic;
  bit m = measure magic;
  if (m) s data;
}}

qubit[{_QUBITS}] q;
qubit[2] scratch;
"""


def _round(number: int) -> str:
    """Makes a magic state by injection, teleports it, and returns all four qubits to |0>."""
    magic, data, near, far = (f"q[{(5 * number + k) % _QUBITS}]" for k in range(4))
    return f"""
// Round {number}
h {magic};
t {magic};
h {data};
inject({magic}, {data});  //@ {data} : Magic
pair {near}, {far};  //@ {near}, {far} : Bell
cx {data}, {near};
h {data};
bit z{number} = measure {data};
bit x{number} = measure {near};
if (x{number}) x {far};
if (z{number}) z {far};
//@ {far} : Magic
tdg {far};
h {far};  //@ {far} : Z
reset {magic};
reset {data};
reset {near};
"""


def program() -> list[str]:
    lines, number = _HEAD.splitlines(), 0
    while len(lines) + len(more := _round(number).splitlines()) < LINES:
        lines, number = lines + more, number + 1
    return [*lines, *["barrier q;"] * (LINES - 1 - len(lines)), "//@ scratch[0] : Z"]


def _send(server: subprocess.Popen[bytes], method: str, params: object, **more: object) -> None:
    body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
    assert server.stdin
    server.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
    server.stdin.flush()


def _receive(server: subprocess.Popen[bytes], key: str, value: object) -> Any:
    """The next message that has this value at this key."""
    assert server.stdout
    while True:
        headers = {}
        while line := server.stdout.readline().strip():
            name, _, text = line.partition(b":")
            headers[name.lower()] = text
        if not headers:
            raise RuntimeError("the language server ended")
        message = json.loads(server.stdout.read(int(headers[b"content-length"])))
        if message.get(key) == value:
            return message


def _expect(server: subprocess.Popen[bytes], version: int, errors: list[tuple[str, int]]) -> None:
    published = _receive(server, "method", "textDocument/publishDiagnostics")["params"]
    found = [(each["code"], each["range"]["start"]["line"]) for each in published["diagnostics"]]
    if (published["version"], found) != (version, errors):
        raise RuntimeError(f"expected {errors} for version {version}, got {published}")


def edit_latency(command: list[str], folder: Path, repeats: int) -> float:
    """The median, in seconds. `command` runs qtc, with or without `--lsp`."""
    lines, path, times = program(), folder.resolve() / "edited.qasm", []
    path.write_text("\n".join(lines), encoding="utf-8")
    command = command if "--lsp" in command else [*command, "--lsp"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        _send(server, "initialize", {"processId": None, "rootUri": None, "capabilities": {}}, id=1)
        _receive(server, "id", 1)
        _send(server, "initialized", {})
        opened = {"uri": path.as_uri(), "languageId": "qasm", "version": 0, "text": "\n".join(lines)}
        _send(server, "textDocument/didOpen", {"textDocument": opened})
        _expect(server, 0, [])
        for version in range(1, repeats + 1):
            # The server has never seen this statement. Each one flips the qubit, and so the last claim's verdict.
            lines.insert(len(lines) // 2, f"rx({2 * version + 1}.0 * pi) scratch[0];")
            change = {
                "textDocument": {"uri": path.as_uri(), "version": version},
                "contentChanges": [{"text": "\n".join(lines)}],
            }
            time.sleep(_PAUSE)
            started = time.perf_counter()
            _send(server, "textDocument/didChange", change)
            _expect(server, version, [("Q0301", len(lines) - 1)] if version % 2 else [])
            times.append(time.perf_counter() - started)
        _send(server, "shutdown", None, id=2)
        _receive(server, "id", 2)
        _send(server, "exit", None)
    return statistics.median(times)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(f"{1000 * edit_latency([sys.executable, '-m', 'qtc'], Path(scratch), 31):.1f} ms")
