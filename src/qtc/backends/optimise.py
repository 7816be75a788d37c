"""`-O`: edits the source by what the types show to be needless."""

from functools import cache
from itertools import product

from openqasm3 import ast

from qtc import _native, pipeline
from qtc.backends import rewriting
from qtc.diagnostics import Diagnostics
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.script import Kind, Parsed, Script
from qtc.frontend.structure import Compound, Node, Run
from qtc.frontend.tokens import TOKEN
from qtc.ir import gates, ops, packed
from qtc.ir.lower import survey
from qtc.ir.lower.context import Mode
from qtc.pipeline import Checked
from qtc.source import Edit, Span
from qtc.typing import arrows, needless
from qtc.typing.circuits import Circuit

_G = gates.QELIB
# A gate, and what is left of it without one control; of the symmetric ones, either qubit can be that control.
_UNCONTROLLED = {
    _G[name]: _G[rest]
    for name, rest in [
        ("cx", "x"), ("CX", "x"), ("cy", "y"), ("cz", "z"), ("ch", "h"), ("cp", "p"), ("cphase", "phase"),
        ("cu1", "u1"), ("crx", "rx"), ("cry", "ry"), ("crz", "rz"), ("cu3", "u3"), ("csx", "sx"), ("ccx", "cx"),
        ("cswap", "swap"), ("c3x", "ccx"), ("c4x", "c3x"),
    ]
}  # fmt: skip
_CONTROLS = {
    _G[name]: count
    for name, count in [("cz", 2), ("cp", 2), ("cphase", 2), ("cu1", 2), ("ccx", 2), ("c3x", 3), ("c4x", 4)]
}
_LONGEST_WORD = 3


def _action(records: bytes, size: int) -> tuple[object, ...]:
    frame = _native.Frame(size)
    frame.run(records)
    return tuple(frame.row(index) for index in range(2 * size))


@cache
def _words(size: int, opcodes: tuple[int, ...]) -> dict[tuple[object, ...], tuple[gates.Clifford, ...]]:
    """The shortest way to write each small Clifford gate."""
    letters = [
        gates.Clifford(opcode, a, b)
        for opcode, a, b in product(opcodes, range(size), range(size))
        if (a != b) == (opcode >= gates.FIRST_TWO_QUBIT)
    ]
    words = [word for length in range(1, _LONGEST_WORD + 2 - size) for word in product(letters, repeat=length)]
    return {_action(packed.pack(word), size): word for word in reversed(words)}


class _Rewriter:
    def __init__(self, script: Script, program: ops.Program, facts: needless.Facts) -> None:
        self.script = script
        self.source = script.source
        self.facts = facts
        self.names = {gate: name for name, gate in reversed(program.library.items())}
        self.functions = {function.name for function in program.functions} | program.externs

    def _calls_nothing(self, tree: object) -> bool:
        return not any(
            isinstance(node, ast.FunctionCall) and node.name.name in self.functions for node in survey.walk(tree)
        )

    def _removed(self, span: Span) -> list[Edit]:
        """Its comments stay."""
        comments = [token[0] for token in TOKEN.finditer(self.source.text(span)) if token[0][:2] in ("//", "/*")]
        if not comments:
            return [rewriting.deletion(self.source, span)]
        between = self.source.line_end + self.source.indentation(span.start)
        followed = self.source.text(Span(span.end, self.source.line(span.end).end)).strip()
        return [Edit(span, between.join(comments) + between * bool(followed))]

    def _without_controls(self, parsed: Parsed, facts: needless.GateFacts, operands: list[str]) -> list[str] | None:
        tree, gate = parsed.tree, facts.op.gate
        ones, zeros, kept, prefix = facts.ones or set(), facts.zeros or set(), [], ""
        waiting = list(enumerate(operands))
        for node, modifier in zip(tree.modifiers, facts.op.modifiers, strict=True):
            written = self.source.text(parsed.span(node))
            if "ctrl" in modifier.kind:
                own, waiting = waiting[: modifier.argument], waiting[modifier.argument :]
                open_ = [text for k, text in own if k not in (ones if modifier.kind == "ctrl" else zeros)]
                kept += open_
                if len(open_) < len(own):
                    written = f"{modifier.kind}{f'({len(open_)})' * (len(open_) > 1)} @" * bool(open_)
            prefix += written + " " * bool(written)
        name = tree.name.name
        # Under `pow` or a control, the phase that goes with a control would show; here it is exact.
        while isinstance(gate, gates.Gate) and _UNCONTROLLED.get(gate) in self.names:
            known = [item for item in waiting[: _CONTROLS.get(gate, 1)] if item[0] in ones]
            if not known or (prefix and gate is _G["cu3"]):
                break
            waiting.remove(known[0])
            gate = _UNCONTROLLED[gate]
            name = self.names[gate]
        kept += [text for _, text in waiting]
        arguments = ", ".join(self.source.text(parsed.span(argument)) for argument in tree.arguments)
        return (
            [f"{prefix}{name}{f'({arguments})' * bool(arguments)} {', '.join(kept)};"]
            if len(kept) < len(operands)
            else None
        )

    def _as_named(self, facts: needless.GateFacts, operands: list[str]) -> list[str] | None:
        op = facts.op
        if (
            len(facts.circuits) != 1
            or not isinstance(op.gate, gates.Gate)
            or not (op.args or op.modifiers)
            or len(operands) > 2
        ):
            return None
        steps = Circuit(list(*facts.circuits)).steps
        for name, turns in (("t", 0.25), ("tdg", 1.75)):
            if [(s.turns % 2, s.axes) if isinstance(s, gates.Phase) else s for s in steps] == [(turns, ((0, 1, 0),))]:
                return [f"{self.names[_G[name]]} {operands[0]};"] if _G[name] in self.names else None
        if not all(isinstance(step, bytes) for step in steps):
            return None
        usable = tuple(opcode for opcode, name in enumerate(gates.KERNEL) if opcode and _G[name] in self.names)
        word = _words(len(operands), usable).get(
            _action(b"".join(s for s in steps if isinstance(s, bytes)), len(operands))
        )
        calls = [
            (self.names[_G[gates.KERNEL[opcode]]], dict.fromkeys([operands[a], operands[b]]))
            for opcode, a, b in word or ()
        ]
        return [f"{name} {', '.join(on)};" for name, on in calls] or None

    def _gate(self, index: int, alone: bool) -> list[Edit] | None:
        """None if the statement can go."""
        parsed = self.script.parse(index)
        facts = self.facts.gates.get(self.script.span(index).start)
        if parsed is None or facts is None or not self._calls_nothing(parsed.tree):
            return []
        if index and self.script.kind(index - 1) == Kind.LINE:
            return []  # an annotation would pass to the next statement
        if facts.is_idle or parsed.start in self.facts.doomed:
            return None
        if not isinstance(parsed.tree, ast.QuantumGate) or "//" in self.source.text(parsed.whole):
            return []
        operands = self._operands(parsed)
        # Broadcast over a register and a single qubit, a shorter call would act on that qubit too few times.
        if facts.instances > 1 and len(operands) > 1:
            return []
        statements = self._without_controls(parsed, facts, operands) or self._as_named(facts, operands)
        if not statements or (alone and len(statements) > 1 and self.script.version == 2):
            return []
        text = " ".join(statements)
        return [Edit(parsed.whole, f"{{ {text} }}" if alone and len(statements) > 1 else text)]

    def _operands(self, parsed: Parsed) -> list[str]:
        return [self.source.text(parsed.span(qubit)) for qubit in parsed.tree.qubits]

    def block(self, nodes: list[Node], alone: bool = False) -> tuple[list[Edit], bool]:
        """The edits, and whether they leave no statement. `alone`: it is a body without braces."""
        edits, empty = [], True
        for node in nodes:
            parts: list[tuple[Span, list[Edit] | None]] = []
            if isinstance(node, Run):
                parts = [(self.script.span(index), self._gate(index, alone)) for index in range(node.start, node.stop)]
            elif isinstance(node, Compound):
                parts = [(rewriting.extent(self.script, node.header, node.last), self._compound(node, alone))]
            for span, changes in parts:
                gone = [Edit(span, "{ }")] if alone else self._removed(span)
                edits += gone if changes is None else changes
            empty = empty and not isinstance(node, Comment) and all(changes is None for _, changes in parts)
        return edits, empty

    def _body(self, nodes: list[Node], after: int) -> tuple[list[Edit], bool]:
        while after + 1 < self.script.count and self.script.kind(after + 1) == Kind.COMMENT:
            after += 1
        return self.block(nodes, alone=self.script.kind(after + 1) != Kind.OPEN)

    def _compound(self, node: Compound, alone: bool) -> list[Edit] | None:
        script, site = self.script, self.script.span(node.header).start
        if node.kind >= Kind.CALIBRATION or (node.kind == Kind.DEFINITION and site not in self.facts.entered):
            return []
        if node.kind == Kind.OPEN:
            return self.block(node.body)[0]
        parsed = script.parse(node.header) if node.kind != Kind.DEFAULT else None
        has_claims = any(script.kind(index) == Kind.COMMENT for index in range(node.header, node.last))
        annotated = node.header > 0 and script.kind(node.header - 1) == Kind.LINE
        plain = not has_claims and not annotated and self._calls_nothing(parsed and parsed.tree)
        edits, empty = self._body(node.body, node.header)
        runs = (site, True) in self.facts.arms
        if node.kind == Kind.IF and plain:
            return self._branch(node, alone, edits, empty)
        if node.kind in (Kind.CASE, Kind.DEFAULT) and plain and not runs:
            body = Span(script.span(node.header + 1).end, script.span(node.last).start)
            return [Edit(body, " ")] * ("/" not in self.source.text(body))
        if plain and ((node.kind == Kind.FOR and empty) or (node.kind in (Kind.FOR, Kind.WHILE) and not runs)):
            return None
        return edits + (self._body(node.otherwise, node.turn)[0] if node.otherwise else [])

    def _branch(self, node: Compound, alone: bool, edits: list[Edit], empty: bool) -> list[Edit] | None:
        script, site = self.script, self.script.span(node.header).start
        other_edits, other_empty = self._body(node.otherwise, node.turn) if node.otherwise is not None else ([], True)
        then_runs, else_runs = ((site, arm) in self.facts.arms for arm in (True, False))
        if (empty or not then_runs) and (other_empty or not else_runs):
            return None
        # Without its `if` or its `else`, a body that has no braces could capture another statement's `else`.
        if alone or (then_runs and else_runs):
            return edits + other_edits
        end = node.last if node.otherwise is None else node.turn - 1
        first, last = (node.header + 1, end) if then_runs else (node.turn + 1, node.last)
        dropped = [rewriting.extent(script, node.header, first - 1)]
        dropped += [rewriting.extent(script, last + 1, node.last)] if last < node.last else []
        declares = any(
            isinstance(p.tree, _DECLARATIONS)
            for i in range(first, last + 1)
            if not script.kind(i) and (p := script.parse(i))
        )
        if declares and script.kind(first) != Kind.OPEN:
            return edits + other_edits
        if script.kind(first) == Kind.OPEN and not declares:
            dropped = [rewriting.extent(script, node.header, first), rewriting.extent(script, last, node.last)]
        return [edit for span in dropped for edit in self._removed(span)] + (edits if then_runs else other_edits)


_DECLARATIONS = (ast.ClassicalDeclaration, ast.ConstantDeclaration, ast.AliasStatement)


def _counts(checked: Checked) -> tuple[int, int]:
    subject = pipeline.lowered(checked.source, checked.subject.options, Diagnostics(), Mode(packed=False))
    counts = arrows.gate_counts(subject)[subject.program.main]
    return counts["gates"], counts["t"]


def optimised(checked: Checked) -> tuple[Checked, str]:
    """The program after as many passes as change it, and a summary."""
    current = checked
    for _ in range(8):
        subject = pipeline.lowered(current.source, current.subject.options, Diagnostics(), Mode(packed=False))
        facts, (script, nodes) = needless.observe(subject), rewriting.outline(current)
        # A later claim may speak of a discarded qubit; then the gates on such qubits stay.
        for doomed in dict.fromkeys(
            [frozenset(facts.doomed) if _discards_hold(current) else frozenset(), frozenset[int]()]
        ):
            facts.doomed = set(doomed)
            edits = _Rewriter(script, subject.program, facts).block(nodes)[0]
            if (
                edits
                and rewriting.no_worse(current, after := rewriting.rechecked(current, edits))
                and after.source.data != current.source.data
            ):
                current = after
                break
        else:
            break
    (gates_before, t_before), (gates_after, t_after) = _counts(checked), _counts(current)
    return current, f"gates: {gates_before:,} -> {gates_after:,}; T gates: {t_before:,} -> {t_after:,}"


def _discards_hold(checked: Checked) -> bool:
    return all(finding.verdict == "proved" for claim, finding in checked.findings.items() if claim.keyword == "discard")
