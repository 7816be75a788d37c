"""The two parts of `transversal` that its harness does not check: where the gates act, and the logical action."""

import math
from collections.abc import Iterator
from dataclasses import replace

from qtc import _native, pauli
from qtc.diagnostics import Code, Diagnostic, Diagnostics, Label
from qtc.ir import forms, ops, packed
from qtc.options import Options
from qtc.source import SourceMap
from qtc.typing import describe, notation
from qtc.typing.core import OverBudget, tensor
from qtc.typing.evaluate import Evaluator
from qtc.typing.findings import Finding
from qtc.typing.flow import Strategy
from qtc.typing.interpreter import Interpreter
from qtc.typing.state import State
from qtc.typing.subsystem import Operator, eliminate
from qtc.typing.terms import Sum

_MOST_LOGICAL = 16
_MOST_GENERATORS = 8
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
            callee = op.function if isinstance(op, ops.Call) else op.gate if isinstance(op, ops.Apply) else None
            whole = isinstance(op, ops.Apply) and any(modifier.kind != "inv" for modifier in op.modifiers)
            if isinstance(callee, ops.Function) and not whole:
                yield from _joint_gates(callee, on, seen)
            else:
                yield op.site, list(on)


def misplaced_gate(harness: ops.Harness, program: ops.Program) -> Finding | None:
    assert harness.code
    function, size = harness.definition.function, harness.code.size
    for site, on in _joint_gates(function, tuple(range(len(function.wires))), set()):
        for other in (wire for wire in on if wire % size != on[0] % size):
            text = f"this joins `{function.wires[on[0]]}` and `{function.wires[other]}`, at positions {on[0] % size} and {other % size}"
            message = f"`{function.name}` is not transversal: an error on one qubit of a block can spread to another"
            label = Label(program.statement(site), text)
            return Finding("refuted", Diagnostic(Code.NOT_TRANSVERSAL, message, harness.claim.span, labels=(label,)))
    return None


def partner(state: State, reference: pauli.Pauli, generators: list[pauli.Pauli]) -> Sum | None:
    """In a state that is maximally entangled with references: the A for which A ⊗ `reference` is a term.

    `generators` are X and Z of each qubit that A may act on; the result speaks of those by position.
    """
    n, marker = state.size, 1 << len(generators)
    pulled = [state.frame.pull(p) for p in generators]
    operators = [Operator((1 << k // 2, 0, 0) if k % 2 == 0 else (0, 1 << k // 2, 0), p) for k, p in enumerate(pulled)]
    operators.append(Operator((marker, 0, 0), state.frame.pull(reference)))
    unknown = state.free | state.lost
    kernel = eliminate(operators, lambda o: o.virtual[0] & (state.pinned | unknown) | (o.virtual[1] & unknown) << n)[1]
    if not kernel or not kernel[-1].physical[0] & marker:
        return None
    others = eliminate(kernel[:-1], lambda o: o.virtual[0] & state.cored | (o.virtual[1] & state.cored) << n)[0]
    if len(others) > _MOST_GENERATORS:
        return None
    candidates = kernel[-1:]
    for other in others:
        candidates += [candidate * other for candidate in candidates]
    total: Sum = {}
    for x, z in ((c.physical[0] ^ marker, c.physical[1]) for c in candidates):
        p = (0, 0, (x & z).bit_count() & 3)
        for factor in [
            *(pulled[2 * q] for q in pauli.bits(x)),
            *(pulled[2 * q + 1] for q in pauli.bits(z)),
            operators[-1].virtual,
        ]:
            p = pauli.product(p, factor)
        try:
            core = tensor(state.cores_in(p[0] | p[1]), state.room)
        except OverBudget:
            return None
        values = [plus**2 - minus**2 for plus, minus in _native.weights(core.rows, core.local(p), core.noise)]
        negative = state.is_negative(p) ^ core.function([value < -1e-12 for value in values], state.logic)
        if max(map(abs, values)) - min(map(abs, values)) > 1e-9 or not state.steady(negative):
            return None
        if abs(values[0]) > 1e-12:
            total[x, z, negative - {0}] = abs(values[0]) * (-1 if 0 in negative else 1)
    return total if math.isclose(sum(abs(value) ** 2 for value in total.values()), 1, abs_tol=1e-9) else None


def with_references(
    harness: ops.Harness, start: forms.Form | None, pairs: list[tuple[pauli.Pauli, pauli.Pauli]]
) -> ops.Harness:
    """The harness without its claim, and with a new reference qubit entangled with each pair of X and Z."""
    function, span = harness.function, harness.claim.span
    size = len(function.wires) + len(pairs)
    everything = tuple(range(size))
    strings = [
        pauli.product(p, (1 << reference, 0, 0) if half == 0 else (0, 1 << reference, 0))
        for reference, pair in enumerate(pairs, len(function.wires))
        for half, p in enumerate(pair)
    ]
    parts: list[forms.Form] = [forms.Placed(span, None, forms.String(span, size, p), everything) for p in strings]
    parts += [forms.Placed(span, None, start, everything[: start.arity])] if start else []
    kept = [op for op in function.blocks[0].ops if isinstance(op, ops.Input | ops.Call)]
    given = ops.Given(function.site, everything, forms.Combination(span, None, "&", parts))
    block = ops.Block(ops=[given, *kept], exit=ops.Return([]), index=0)
    return replace(harness, function=replace(function, wires=function.wires + [""] * len(pairs), blocks=[block]))


def logical_action(
    harness: ops.Harness, program: ops.Program, sources: SourceMap, options: Options
) -> Diagnostic | None:
    code, function = harness.code, harness.definition.function
    assert code
    evaluator = Evaluator(lambda value: getattr(value, "value", 0), (), options)
    size = len(function.wires) - len(function.physical)
    pairs = [
        pair
        for start in range(0, size, code.size)
        for pair in evaluator.operators(code, range(start, start + code.size))
    ]
    if not 0 < len(pairs) <= _MOST_LOGICAL:
        return None
    space = forms.Encoded(harness.claim.span, size, code, None)
    run = Interpreter(program, with_references(harness, space, pairs), sources, options, Diagnostics(), Strategy())
    worlds, arrows = run.start(), []
    positions, namer = range(len(pairs)), describe.origin_namer(run.logic)
    for number, half in ((number, half) for number in positions for half in (0, 1)) if len(worlds) == 1 else ():
        state, bit = worlds[0].state, 1 << len(function.wires) + number
        image = partner(state, (0, bit, 0) if half else (bit, 0, 0), [p for pair in pairs for p in pair])
        if texts := image and describe.show_additive(state, image, positions, namer):
            arrows.append(
                (notation.letters((0, 1 << number, 0) if half else (1 << number, 0, 0), positions), " | ".join(texts))
            )
    if not arrows:
        return None
    name = _NAMES.get(tuple(image for _, image in arrows)) if len(arrows) == 2 * len(pairs) else None
    action = ", ".join(f"{before} -> {after}" for before, after in arrows) + (f": logical {name}" if name else "")
    return Diagnostic(Code.LOGICAL_ACTION, f"`{function.name}` acts as {action}", harness.claim.span, severity="note")
