"""How a fix comes by its gates, so that other tools can still read the program."""

import re

from qtc import pipeline
from qtc.backends.rewrite import rewriting
from qtc.backends.rewrite.feedback_text import Draft
from qtc.base.diagnostics import Diagnostics, Fix
from qtc.base.source import Edit, Span
from qtc.frontend.files import is_library
from qtc.frontend.script import Kind, Script, scripts_of
from qtc.ir import gates, ops
from qtc.ir.lower.base.context import Mode
from qtc.pipeline import Checked

_VERSION = re.compile(r"OPENQASM\b")
_GATE_DEFINITION = re.compile(r"gate\s+(\w+)")
# Each is the gate up to a global phase, which no statement outside a gate's body can show.
_BY_BUILT_IN = {
    "x": "U(pi, 0, pi)",
    "y": "U(pi, pi / 2, pi / 2)",
    "z": "U(0, 0, pi)",
    "s": "U(0, 0, pi / 2)",
    "cz": "ctrl @ U(0, 0, pi)",
    "sdg": "U(0, 0, -pi / 2)",
}


def _includes_library(program: ops.Program) -> bool:
    """Without an include, qtc offers only the built-in gates and those of Braket's dialect."""
    return not program.library.keys() <= gates.BUILT_IN.keys() | gates.BRAKET.keys()


def _library_names(program: ops.Program) -> dict[str, str]:
    """Give, for each standard name, the first name that the same gate has in the program's library."""
    first_names = {gate: name for name, gate in reversed(program.library.items())}
    return {name: first_names.get(gates.STANDARD[name], name) for name in _BY_BUILT_IN}


def _defined_gates(program: ops.Program) -> set[str]:
    names = set()
    for script in scripts_of(program.text):
        for piece in range(script.count):
            if script.kind(piece) == Kind.DEFINITION:
                header = _GATE_DEFINITION.match(script.source.text(script.span(piece)))
                if header:
                    names.add(header[1])
    return names


def _at_the_top(script: Script, statement: str) -> Edit:
    """Only comments may stand before the version, so the statement goes after that."""
    source = script.source
    first = next((script.span(piece) for piece in range(script.count) if script.kind(piece) != Kind.COMMENT), None)
    if first and _VERSION.match(source.text(first)):
        return Edit(Span(first.end, first.end), source.line_end + statement)
    return Edit(Span(0, 0), statement + source.line_end)


def supplied(checked: Checked, script: Script, draft: Draft) -> Fix:
    """Write a draft with gates that the program has, or with the include that brings them."""
    program = checked.subject.program
    if _includes_library(program):
        return draft.fix(_library_names(program))
    missing = draft.gates - _defined_gates(program)
    # An included file leaves the choice of a library to its includer.
    if not missing or script.source is not checked.source or is_library(script.source.path):
        return draft.fix({})

    library = "stdgates.inc" if script.version == 3 else "qelib1.inc"
    statement = f'include "{library}";'
    include = _at_the_top(script, statement)
    complaints = Diagnostics()
    after = pipeline.lowered(rewriting.edited(checked.source, [include]), checked.subject.options, complaints, Mode())
    if not after.program.library.keys() >= gates.LIBRARIES[library].keys():
        # The program declares a name that the library has too, and other tools would reject the two together.
        return draft.fix({name: _BY_BUILT_IN[name] for name in missing})
    before = {(found.code, found.message) for found in checked.diagnostics.in_order()}
    if script.version == 3 and any((found.code, found.message) not in before for found in complaints.in_order()):
        # The include takes away gates that the program uses. So it is in Braket's dialect, where these are built in.
        return draft.fix(_library_names(program))
    fix = draft.fix({})
    return Fix(f"{fix.message}, and add `{statement}`", (include, *fix.edits))
