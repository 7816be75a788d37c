"""The two parts of `transversal` that its harness does not check: where the gates act, and the logical action."""

from collections.abc import Iterator

from qtc.diagnostics import Code, Diagnostic, Label
from qtc.ir import forms, ops, packed
from qtc.typing import choi, describe, notation
from qtc.typing.evaluate import Evaluator
from qtc.typing.findings import Finding
from qtc.typing.flow import Subject

_MOST_LOGICAL = 16
_NAMES = {
    ("X", "Z"): "I", ("X", "-Z"): "X", ("-X", "-Z"): "Y", ("-X", "Z"): "Z", ("Z", "X"): "H", ("Y", "Z"): "S",
    ("-Y", "Z"): "S†", ("X", "-Y"): "√X", ("X", "Y"): "√X†", ("(X + Y)/√2", "Z"): "T", ("(X - Y)/√2", "Z"): "T†",
    ("XX", "ZI", "IX", "ZZ"): "CNOT", ("XI", "ZZ", "XX", "IZ"): "CNOT from the second to the first",
    ("XZ", "ZI", "ZX", "IZ"): "CZ", ("IX", "IZ", "XI", "ZI"): "SWAP", ("XI", "ZI", "IX", "IZ"): "I",
}  # fmt: skip


def _joint_gates(function: ops.Function, wires: tuple[int, ...], seen: set[object]) -> Iterator[tuple[int, list[int]]]:
    """The site and the qubits of each gate on several qubits."""
    if (function, wires) in seen:
        return
    seen.add((function, wires))
    for op in function.ops():
        if isinstance(op, ops.Gates):
            yield from ((site, [wires[g.a], wires[g.b]]) for site, g in packed.unpack(op.records) if g.a != g.b)
        elif (
            isinstance(op, ops.Dispatch) and len(op.qubits) > 1 and isinstance(op.op, ops.Apply | ops.Call | ops.Forget)
        ):
            yield (
                op.site,
                [wires[w] for qubit in op.qubits for w in ((qubit,) if isinstance(qubit, int) else qubit.wires)],
            )
        elif isinstance(op, ops.Apply | ops.Call | ops.Forget):
            on = tuple(wires[wire] for wire in op.wires)
            callee = ops.callee(op)
            whole = isinstance(op, ops.Apply) and any(modifier.kind != "inv" for modifier in op.modifiers)
            if callee and not whole:
                yield from _joint_gates(callee, on, seen)
            else:
                yield op.site, list(on)


def misplaced_gate(harness: ops.Harness, program: ops.Program) -> Finding | None:
    assert harness.code
    function, size = harness.definition.function, harness.code.size
    for site, on in _joint_gates(function, tuple(range(len(function.wires))), set()):
        for other in (wire for wire in on if wire % size != on[0] % size):
            pair = f"`{function.wires[on[0]]}` and `{function.wires[other]}`"
            text = f"this joins {pair}, at positions {on[0] % size} and {other % size}"
            message = f"`{function.name}` is not transversal: an error on one qubit of a block can spread to another"
            label = Label(program.statement(site), text)
            return Finding("refuted", Diagnostic(Code.NOT_TRANSVERSAL, message, harness.claim.span, labels=(label,)))
    return None


def logical_action(harness: ops.Harness, subject: Subject) -> Diagnostic | None:
    code, function = harness.code, harness.definition.function
    assert code
    evaluator = Evaluator(lambda value: getattr(value, "value", 0), (), subject.options)
    size = len(function.wires) - len(function.physical)
    blocks = [range(start, start + code.size) for start in range(0, size, code.size)]
    pairs = [pair for block in blocks for pair in evaluator.operators(code, block)]
    if not 0 < len(pairs) <= _MOST_LOGICAL:
        return None
    space = forms.Encoded(harness.claim.span, size, code, None)
    channel = choi.Channel(subject, harness.definition, pairs, space)
    positions, arrows = range(len(pairs)), []
    for before in (p for k in positions for p in ((1 << k, 0, 0), (0, 1 << k, 0))) if channel.state else ():
        image = channel.image(before)
        if (
            channel.state
            and image
            and (texts := describe.show_additive(channel.state, image, positions, channel.namer))
        ):
            arrows.append((notation.letters(before, positions), " | ".join(texts)))
    if not arrows:
        return None
    name = _NAMES.get(tuple(image for _, image in arrows)) if len(arrows) == 2 * len(pairs) else None
    action = ", ".join(f"{before} -> {after}" for before, after in arrows) + (f": logical {name}" if name else "")
    return Diagnostic(Code.LOGICAL_ACTION, f"`{function.name}` acts as {action}", harness.claim.span, severity="note")
