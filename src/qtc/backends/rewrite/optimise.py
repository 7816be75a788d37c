"""`-O`: edits the source by what the types show to be needless."""

from dataclasses import replace
from functools import cache
from itertools import product

from openqasm3 import ast

from qtc import _native, pipeline
from qtc.backends.rewrite import rewriting
from qtc.backends.rewrite.vocabulary import Vocabulary
from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.base.source import Edit, Span
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.script import Kind, Parsed, Script
from qtc.frontend.structure import Compound, Node, Run
from qtc.frontend.tokens import TOKEN
from qtc.ir import gates, ops, packed
from qtc.ir.lower.base import survey
from qtc.ir.lower.base.context import Mode
from qtc.pipeline import Checked
from qtc.typing.config import Subject
from qtc.typing.queries import redundancy
from qtc.typing.queries.gate_counts import GateCounter, GateCounts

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
_PASSES = 8
_LIGHT_BUDGET = 10  # qubits, for the run that asks whether the zero start mattered


def _action(records: bytes, size: int) -> tuple[object, ...]:
    frame = _native.Frame(size)
    frame.run(records)
    return tuple(frame.row(index) for index in range(2 * size))


@cache
def _kernel_gates(size: int) -> dict[tuple[object, ...], gates.Clifford]:
    """Each single kernel gate on that many qubits, by its action."""
    found = [
        gates.Clifford(opcode, a, b)
        for opcode, a, b in product(range(1, len(gates.KERNEL)), range(size), range(size))
        if (a != b) == (opcode >= gates.FIRST_TWO_QUBIT)
    ]
    return {_action(packed.pack([gate]), size): gate for gate in reversed(found)}


class _Rewriter:
    def __init__(self, script: Script, subject: Subject, facts: redundancy.Facts) -> None:
        program = subject.program
        self.script = script
        self.source = script.source
        self.facts = facts
        self.vocabulary = Vocabulary(program)
        self.counter = GateCounter(subject)
        self.functions = {function.name for function in program.functions} | program.externs

    def _costs_more(self, new: ops.Apply, old: ops.Apply) -> bool:
        """Without its control, `ctrl @ t` would count as a T gate."""
        return self.counter.of_gate(new).exceeds(self.counter.of_gate(old))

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

    def _without_controls(self, parsed: Parsed, facts: redundancy.GateFacts, operands: list[str]) -> str | None:
        if facts.controls_vary:
            return None
        tree, gate, name = parsed.tree, facts.op.gate, parsed.tree.name.name
        ones, zeros = facts.ones, facts.zeros
        waiting = list(enumerate(operands))
        kept: list[str] = []
        words: list[str] = []
        modifiers: list[ops.Modifier] = []
        for node, modifier in zip(tree.modifiers, facts.op.modifiers, strict=True):
            written = self.source.text(parsed.span(node))
            if modifier.is_control:
                own, waiting = waiting[: modifier.argument], waiting[modifier.argument :]
                open_ = [
                    text for k, text in own if k not in (ones if modifier.kind == ops.ModifierKind.CTRL else zeros)
                ]
                kept += open_
                if not open_:
                    continue
                if len(open_) < len(own):
                    written = f"{modifier.kind}({len(open_)}) @" if len(open_) > 1 else f"{modifier.kind} @"
                    modifier = modifier._replace(argument=len(open_))
            words.append(written)
            modifiers.append(modifier)
        # Under `pow` or a control, the phase that goes with a control would show; here it is exact.
        while isinstance(gate, gates.Gate) and gate in _UNCONTROLLED:
            known = [item for item in waiting[: _CONTROLS.get(gate, 1)] if item[0] in ones]
            shorter = self.vocabulary.name(_UNCONTROLLED[gate], parsed.start)
            if not known or not shorter or (modifiers and gate is _G["cu3"]):
                break
            waiting.remove(known[0])
            gate, name = _UNCONTROLLED[gate], shorter
        kept += [text for _, text in waiting]
        simpler = replace(facts.op, gate=gate, modifiers=tuple(modifiers))
        if len(kept) == len(operands) or self._costs_more(simpler, facts.op):
            return None
        arguments = ", ".join(self.source.text(parsed.span(argument)) for argument in tree.arguments)
        words.append(f"{name}({arguments})" if arguments else name)
        return f"{' '.join(words)} {', '.join(kept)};"

    def _as_named(self, facts: redundancy.GateFacts, operands: list[str]) -> str | None:
        """A rotation or a modified gate that is one gate with a name of its own."""
        op = facts.op
        if facts.circuit is None or facts.circuit_varies or not isinstance(op.gate, gates.Gate):
            return None
        if not (op.args or op.modifiers) or not 0 < len(operands) <= 2:
            return None
        steps = facts.circuit.steps
        records = [step for step in steps if isinstance(step, bytes)]
        gate, on = None, operands[:1]
        if len(records) == len(steps):
            if kernel := _kernel_gates(len(operands)).get(_action(b"".join(records), len(operands))):
                gate = _G[gates.KERNEL[kernel.opcode]]
                on = [operands[position] for position in dict.fromkeys([kernel.a, kernel.b])]
        elif len(steps) == 1 and isinstance(step := steps[0], gates.Phase) and step.axes == ((0, 1, 0),):
            gate = {0.25: _G["t"], 1.75: _G["tdg"]}.get(step.turns % 2)
        if gate is None or self._costs_more(replace(op, gate=gate, args=(), modifiers=()), op):
            return None
        name = self.vocabulary.name(gate, op.site)
        return f"{name} {', '.join(on)};" if name else None

    def _gate(self, index: int) -> list[Edit] | None:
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
        statement = self._without_controls(parsed, facts, operands) or self._as_named(facts, operands)
        return [Edit(parsed.whole, statement)] if statement else []

    def _operands(self, parsed: Parsed) -> list[str]:
        return [self.source.text(parsed.span(qubit)) for qubit in parsed.tree.qubits]

    def block(self, nodes: list[Node], alone: bool = False) -> tuple[list[Edit], bool]:
        """The edits, and whether they leave no statement. `alone`: it is a body without braces."""
        edits, empty = [], True
        for node in nodes:
            parts: list[tuple[Span, list[Edit] | None]] = []
            if isinstance(node, Run):
                parts = [(self.script.span(index), self._gate(index)) for index in range(node.start, node.stop)]
            elif isinstance(node, Compound):
                parts = [(rewriting.extent(self.script, node.header, node.last), self._compound(node, alone))]
            for span, changes in parts:
                if changes is not None:
                    edits += changes
                elif not alone:
                    edits += self._removed(span)
                elif self.script.version == 3:
                    # Version 2 has no empty body, so there the statement can only go with its `if`.
                    edits.append(Edit(span, "{ }"))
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
        if last < node.last:
            dropped.append(rewriting.extent(script, last + 1, node.last))
        declares = any(
            isinstance(p.tree, _DECLARATIONS)
            for i in range(first, last + 1)
            if not script.kind(i) and (p := script.parse(i))
        )
        if declares:
            # Its names need a scope, and Qiskit reads no block that stands alone.
            return edits + other_edits
        if script.kind(first) == Kind.OPEN:
            dropped = [rewriting.extent(script, node.header, first), rewriting.extent(script, last, node.last)]
        return [edit for span in dropped for edit in self._removed(span)] + (edits if then_runs else other_edits)


_DECLARATIONS = (ast.ClassicalDeclaration, ast.ConstantDeclaration, ast.AliasStatement)


def _unpacked(checked: Checked, options: Options) -> Subject:
    return pipeline.lowered(checked.source, options, Diagnostics(), Mode(packed=False))


def _counts(checked: Checked) -> GateCounts:
    subject = _unpacked(checked, checked.subject.options)
    return GateCounter(subject).of_function[subject.program.main]


def _edits(checked: Checked, subject: Subject, facts: redundancy.Facts) -> list[Edit]:
    script, nodes = rewriting.outline(checked)
    return _Rewriter(script, subject, facts).block(nodes)[0]


def _is_acceptable(before: Checked, after: Checked) -> bool:
    if after.source.data == before.source.data or not rewriting.same_verdicts(before, after):
        return False
    return not _counts(after).exceeds(_counts(before))


def _one_pass(checked: Checked) -> tuple[Checked, list[Edit]] | None:
    """Raises needless.Unsure."""
    subject = _unpacked(checked, checked.subject.options)
    facts = redundancy.observe(subject)
    # A later claim may speak of a discarded qubit; then the gates on such qubits stay.
    choices = [facts] if facts.doomed and _discards_hold(checked) else []
    for choice in [*choices, replace(facts, doomed=set())]:
        edits = _edits(checked, subject, choice)
        if edits and _is_acceptable(checked, after := rewriting.rechecked(checked, edits)):
            return after, edits
    return None


def _rests_on_zero_start(checked: Checked, edits: list[Edit]) -> bool:
    """Whether `--init any` would not have made all these edits."""
    options = checked.subject.options
    if options.init == "any":
        return False
    subject = _unpacked(checked, replace(options, init="any", budget=min(options.budget, _LIGHT_BUDGET)))
    try:
        return not set(edits) <= set(_edits(checked, subject, redundancy.observe(subject)))
    except redundancy.Unsure:
        return True


def optimised(checked: Checked) -> tuple[Checked, str]:
    """The program after as many passes as change it, and a summary."""
    current, assumes_zero, obstacle = checked, False, ""
    try:
        for _ in range(_PASSES):
            if (step := _one_pass(current)) is None:
                break
            assumes_zero = assumes_zero or _rests_on_zero_start(current, step[1])
            current = step[0]
    except redundancy.Unsure as reason:
        obstacle = f"; nothing is removed, since {reason}" if current is checked else ""
    before, after = _counts(checked), _counts(current)
    t_gates = f"{before.t:,} -> {after.t:,}"
    if before.unexamined or after.unexamined:
        t_gates = "not counted within --max-steps"
    summary = f"gates: {before.gates:,} -> {after.gates:,}; T gates: {t_gates}{obstacle}"
    if assumes_zero:
        summary += "; this relies on qubits and bits starting at 0 (if they may not, use --init any)"
    return current, summary


def _discards_hold(checked: Checked) -> bool:
    return all(
        finding.verdict == "proved" for claim, finding in checked.findings.items() if claim.keyword == Keyword.DISCARD
    )
