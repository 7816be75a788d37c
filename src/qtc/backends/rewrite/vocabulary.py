"""The gates that a rewrite may write, so that whatever could read the file still can."""

import re

from openqasm3 import ast

from qtc.frontend.script import Kind, Script, scripts_of
from qtc.ir import gates, ops
from qtc.ir.lower.base import survey

# Qiskit ships a longer qelib1.inc, but its own reader knows only the gates of the original file.
_ORIGINAL_QELIB = "u3 u2 u1 cx id x y z h s sdg t tdg rx ry rz cz cy ch ccx crz cu1 cu3"
_DECLARING = (Kind.SIMPLE, Kind.DEFINITION, Kind.FOR)
_FRACTION = re.compile(rb"(?<!\w)[0-9]+\.[0-9]+")


def _included(filename: str) -> list[str]:
    if filename == "qelib1.inc":
        return _ORIGINAL_QELIB.split()
    return list(gates.LIBRARIES.get(filename, ()))


def _trees(script: Script) -> list[tuple[int, ast.QASMNode]]:
    """Parse the first of each set of statements that differ only in indices and decimals."""
    firsts = dict(zip(script.variant_numbers[::-1], reversed(range(script.count)), strict=True))
    distinct: dict[bytes, int] = {}
    for index in sorted(firsts.values()):
        distinct.setdefault(_FRACTION.sub(b"0.0", script.variant_text(index)), index)
    found = (script.parse(index) for index in distinct.values() if script.kind(index) in _DECLARING)
    return [(parsed.start, parsed.tree) for parsed in found if parsed]


class Vocabulary:
    """A gate of qtc's table is usable below a standard include that has it, or below a call of it."""

    def __init__(self, program: ops.Program) -> None:
        self._usable_from: dict[str, int] = {}
        taken: set[str] = set()
        last_include = 0
        for offset, tree in _trees(scripts_of(program.text)[0]):
            if isinstance(tree, ast.Include):
                last_include = offset
                self._allow(_included(tree.filename), offset)
            elif isinstance(tree, ast.QuantumGate):
                self._allow([tree.name.name], offset)
            else:
                # A parameter or a variable of that name would hide the gate.
                taken |= survey.names(tree)
        for script in scripts_of(program.text)[1:]:
            for _, tree in _trees(script):
                if isinstance(tree, ast.Include):
                    self._allow(_included(tree.filename), last_include)
        self._names: dict[gates.Gate, list[str]] = {}
        for name, gate in program.library.items():
            if name in self._usable_from and name not in taken:
                self._names.setdefault(gate, []).append(name)

    def _allow(self, names: list[str], offset: int) -> None:
        for name in names:
            self._usable_from.setdefault(name, offset)

    def name(self, gate: gates.Gate, offset: int) -> str | None:
        """Give a name by which the statement at `offset` can call the gate, if there is one."""
        return next((name for name in self._names.get(gate, ()) if self._usable_from[name] <= offset), None)
