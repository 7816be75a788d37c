"""The time that the language server takes to answer an edit with diagnostics, and to answer a hover."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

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


def _definition(number: int) -> str:
    """A gadget with a signature, which no other definition equals."""
    turns = ["s", "sdg", "z", "t", "tdg"]
    first, second = turns[number % 5], turns[number // 5 % 5]
    return f"""
//@ (Z, X) -> (Z, +-Z)
def gadget{number}(qubit a, qubit b) -> bit {{
  {first} a;
  cx a, b;
  {second} a;
  bit m{number} = measure b;
  return m{number};
}}
"""


def program(size: int = 1000, *, of_definitions: bool = False) -> list[str]:
    part = _definition if of_definitions else _round
    lines, number = _HEAD.splitlines(), 0
    while len(lines) + len(more := part(number).splitlines()) < size:
        lines += more
        number += 1
    return [*lines, *["barrier q;"] * (size - 1 - len(lines)), "//@ scratch[0] : Z"]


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


@contextmanager
def _opened(command: list[str], path: Path, lines: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    """`command` runs qtc, with or without `--lsp`."""
    path.write_text("\n".join(lines), encoding="utf-8")
    command = command if "--lsp" in command else [*command, "--lsp"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        _send(server, "initialize", {"processId": None, "rootUri": None, "capabilities": {}}, id=1)
        _receive(server, "id", 1)
        _send(server, "initialized", {})
        opened = {"uri": path.as_uri(), "languageId": "qasm", "version": 0, "text": "\n".join(lines)}
        started = time.perf_counter()
        _send(server, "textDocument/didOpen", {"textDocument": opened})
        _expect(server, 0, [])
        time.sleep(time.perf_counter() - started)  # The server goes on to make its checkpoints.
        yield server
        _send(server, "shutdown", None, id=2)
        _receive(server, "id", 2)
        _send(server, "exit", None)


def edit_latency(command: list[str], folder: Path, repeats: int, lines: list[str], share: float) -> float:
    """The median, in seconds, for edits after this share of the lines."""
    lines, path, times = list(lines), folder.resolve() / "edited.qasm", []
    place = lines.index("", int(share * len(lines)))
    with _opened(command, path, lines) as server:
        for version in range(1, repeats + 1):
            # The server has never seen this statement. Each one flips the qubit, and so the last claim's verdict.
            lines.insert(place, f"rx({2 * version + 1}.0 * pi) scratch[0];")
            change = {
                "textDocument": {"uri": path.as_uri(), "version": version},
                "contentChanges": [{"text": "\n".join(lines)}],
            }
            time.sleep(_PAUSE)
            started = time.perf_counter()
            _send(server, "textDocument/didChange", change)
            _expect(server, version, [("Q0301", len(lines) - 1)] if version % 2 else [])
            times.append(time.perf_counter() - started)
    return statistics.median(times)


def hover_latency(command: list[str], folder: Path, repeats: int) -> float:
    """The median, in seconds, over statements that are spread over a file of 1,000 lines."""
    lines, path, times = program(), folder.resolve() / "hovered.qasm", []
    places = [number for number, line in enumerate(lines) if line.startswith("cx ")]
    with _opened(command, path, lines) as server:
        for count in range(repeats):
            position = {"line": places[count * len(places) // repeats], "character": 0}
            time.sleep(_PAUSE)
            started = time.perf_counter()
            _send(server, "textDocument/hover", {"textDocument": {"uri": path.as_uri()}, "position": position}, id=3)
            if "The type after" not in _receive(server, "id", 3)["result"]["contents"]["value"]:
                raise RuntimeError(f"no type at {position}")
            times.append(time.perf_counter() - started)
    return statistics.median(times)


def rows(command: list[str], folder: Path, repeats: int) -> Iterator[tuple[str, float, float]]:
    """Give the name, the seconds and the target of each row, the last in units of S."""
    short, long, definitions = program(), program(20_000), program(of_definitions=True)
    yield "An edit to 1,000 lines", edit_latency(command, folder, repeats, short, 0.5), 0.03
    yield "The same, at the top", edit_latency(command, folder, repeats, short, 0.02), 0.03
    yield "An edit to 1,000 lines of definitions", edit_latency(command, folder, repeats, definitions, 0.5), 0.03
    yield "An edit in the last tenth of 20,000 lines", edit_latency(command, folder, repeats, long, 0.95), 0.1
    yield "A hover", hover_latency(command, folder, repeats), 0.05


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, seconds, _ in rows([sys.executable, "-m", "qtc"], Path(scratch), 11):
            print(f"{name}: {1000 * seconds:.0f} ms", flush=True)
