"""The arrow type of a definition, and what it says about T gates."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from qtc.base.annotations import Keyword
from qtc.base.tolerances import PURE
from qtc.ir import forms, ops, packed
from qtc.ir.gates import Phases
from qtc.ir.values import Const, Ghost
from qtc.typing.algebra import cyclotomic, heisenberg, notation, terms
from qtc.typing.algebra.expansion import Expander
from qtc.typing.algebra.from_forms import Evaluator
from qtc.typing.algebra.heisenberg import Exact, Irregular, Wave
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.algebra.terms import TooLong
from qtc.typing.boolean.functions import Logic, Provenance
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.symbolic import Linear, Opaque, Parameter
from qtc.typing.config import Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.queries.channel import channel_of

Signed = dict[str, dict[tuple[int, int], Wave]]  # the summands of a term, by the `forall` bits in their sign

READABLE = 16  # summands
_MOST_SUMMANDS = 4096
_STEPS_A_DEFINITION = 20_000_000
_MOST_WORK = 3_000_000  # qubits times phases


@dataclass
class ArrowType:
    arrows: list[str] = field(default_factory=list)  # each is a signature that holds
    cut: list[str] = field(default_factory=list)  # too long to read, so not whole
    is_clifford_t: bool | None = None  # whether its coefficients allow that; None if that is not known
    by_coefficients: int = 0  # lower bounds on T gates
    by_generators: int = 0


def free_arguments(definition: ops.Definition) -> list[Any]:
    params = zip(definition.parameters, definition.function.params, strict=True)
    return [
        Linear(0.0, {Parameter(name, 0): 1.0}) if p.type.kind in ("float", "angle") else Opaque() for name, p in params
    ]


def expander(subject: Subject) -> Expander:
    return Expander(Classical(Logic(subject.options.max_conflicts)), recognise=False)


def _allowance(subject: Subject) -> float:
    """How far one decimal angle may be moved to make it a round one."""
    return subject.options.tolerance / 16


def expansion(subject: Subject, definition: ops.Definition) -> tuple[Phases, float]:
    """Its phases, and the allowance for rounding under which they stay within the tolerance. Raises Inexpressible."""
    for allowance in (_allowance(subject), 0.0):
        circuit = expander(subject).expand(definition.function, free_arguments(definition), [], allowance)
        if circuit.slip + circuit.noise <= subject.options.tolerance / 4:
            return circuit.phases, allowance
    raise Inexpressible("its rounding adds up to more than the tolerance")


def _of_unitary(subject: Subject, definition: ops.Definition) -> ArrowType:
    function, result = definition.function, ArrowType()
    phases, _ = expansion(subject, definition)
    size, exact = len(function.wires), heisenberg.is_clifford_t(phases)
    if size * len(phases) > _MOST_WORK:
        raise TooLong
    most, meter = min(_MOST_SUMMANDS, subject.options.max_summands), Meter(_STEPS_A_DEFINITION, subject.meter)
    coefficients: list[Any] = []
    for key in (key for q in range(size) for key in ((1 << q, 0), (0, 1 << q))):
        start: dict[tuple[int, int], Any] = {key: (Exact if exact else Wave).turn(0)}
        before = notation.letters((*key, 0), range(size))
        try:
            image = heisenberg.conjugated(start, phases, most, meter)
        except Exhausted:
            result.cut.append(f"{before} -> … [too much work to follow]")
            continue
        except TooLong:
            result.cut.append(f"{before} -> … [more than {most:,} summands on the way]")
            continue
        coefficients += image.values()
        short = len(image) <= READABLE
        text = notation.show_sum(heisenberg.summands(image, size), None if short else 4)
        (result.arrows if short else result.cut).append(f"{before} -> {text}")
    if exact:
        result.is_clifford_t, result.by_coefficients = (
            True,
            max((heisenberg.t_gates(c.shown()) for c in coefficients), default=0),
        )
    elif not function.params:
        result.is_clifford_t, result.by_coefficients = _with_finer_angles(phases, size, coefficients)
    if result.is_clifford_t and (result.by_coefficients or result.cut) and (channel := channel_of(subject, definition)):
        result.by_generators = channel.generators_not_kept()
    return result


def _with_finer_angles(phases: Phases, size: int, coefficients: list[Wave]) -> tuple[bool | None, int]:
    """Finer angles may still add up to a Clifford+T gate, as in Qiskit's multiply-controlled X.

    Any number is near some (a + b√2)/2^k, so floats can give a lower bound, but only exact arithmetic can say no.
    """
    roots = [heisenberg.as_root_two(value) for value in coefficients]
    if None in roots or not roots:
        if sum(not heisenberg.is_clifford_t([step]) for step in phases) == 1 and _is_plainly_finer(phases):
            # The other steps can be undone, and Clifford+T has no phase but the powers of e^(iπ/4).
            return False, 0
        try:
            roots = cyclotomic.root_two_coefficients(phases, size)
        except (Irregular, TooLong):
            return None, 0
    if None in roots:
        return False, 0
    return True, max(heisenberg.t_gates(root) for root in roots if root)


def _is_plainly_finer(phases: Phases) -> bool:
    """Whether some angle is too far from a multiple of π/4 for rounding to be the cause."""
    turns = (step.turns for step in phases if step.axes and isinstance(step.turns, float))
    return any(abs(math.remainder(turn, 0.25)) > PURE for turn in turns)


def arrow_type(subject: Subject, definition: ops.Definition) -> ArrowType:
    function = definition.function
    if function.is_circuit and not function.physical and function.cost <= subject.options.max_inline:
        try:
            return _of_unitary(subject, definition)
        except (Inexpressible, Irregular, TooLong):
            pass
    if not function.wires or function.cost > subject.options.max_inline:
        return ArrowType()
    channel = channel_of(subject, definition)
    return ArrowType(channel.pauli_arrows() if channel else [])


def input_terms(subject: Subject, harness: ops.Harness) -> list[tuple[terms.Atom, Signed]] | None:
    """The terms of a signature's input type; None if they depend on a parameter."""
    given = next(op for op in harness.function.ops() if isinstance(op, ops.Given) and op.form)
    assert given.form
    if not all(isinstance(value, Const | Ghost) for value in forms.values_in(given.form)):
        return None
    logic = Logic(1)
    bits: dict[Any, Any] = {ghost: logic.fresh(0, Provenance(ghost.name)) for ghost in subject.program.ghosts}
    evaluator = Evaluator(lambda value: bits.get(value, getattr(value, "value", 0)), given.wires, subject.options)
    found = []
    for atom in terms.atoms(evaluator.type(given.form)):
        by_sign: Signed = {}
        for (x, z, sign), value in atom.term.expanded(subject.options.max_summands).items():
            name = " ^ ".join(logic.provenance[variable].name for variable in sorted(sign))
            by_sign.setdefault(name, {})[x, z] = Wave({(): value})
        found.append((atom, by_sign))
    return found


def pushed(term: Signed, phases: Phases, most: int) -> Signed:
    return {name: heisenberg.conjugated(part, phases, most) for name, part in term.items()}


def written(term: Signed, size: int) -> str:
    return notation.show_sum(
        [s for name, part in term.items() for s in heisenberg.summands(part, size, name)], READABLE
    )


def image_of_input(subject: Subject, harness: ops.Harness) -> str | None:
    """What a small unitary makes of an input type of one term, for the error of a signature."""
    function, size = harness.definition.function, len(harness.function.wires)
    if harness.claim.keyword != Keyword.SIGNATURE or not function.is_circuit or function.cost > 500 or size > READABLE:
        return None
    try:
        found = input_terms(subject, harness) or []
        if len(found) != 1:
            return None
        phases, _ = expansion(subject, harness.definition)
        image = pushed(found[0][1], phases, 16 * READABLE)
    except (Inexpressible, Irregular, TooLong):
        return None
    return f"`{function.name}` has the signature `{written(found[0][1], size)} -> {written(image, size)}`"


class GateCounter:
    """Counts, with calls expanded: all "gates", the "t" gates, the "other" non-Clifford ones, and the "branches".

    Both arms of a branch count, and so does one round of a loop that has no fixed number of them.
    """

    def __init__(self, subject: Subject) -> None:
        self._expander = expander(subject)
        self._allowance = _allowance(subject)
        self.of_function: dict[ops.Function, Counter[str]] = {}
        for function in subject.program.functions:
            self.of_function[function] = self._total(function)

    def _total(self, function: ops.Function) -> Counter[str]:
        rounds = [1] * len(function.blocks)
        for head in function.blocks:
            if head.loop and head.loop.rounds:
                for index in range(head.index, head.loop.end):
                    rounds[index] *= head.loop.rounds
        total = Counter[str]()
        for block in function.blocks:
            if isinstance(block.exit, ops.Branch) and not (block.loop and block.loop.rounds is not None):
                total["branches"] += 1
            for op in block.ops:
                part = self._of_operation(op.op if isinstance(op, ops.Dispatch) else op)
                total.update({kind: number * rounds[block.index] for kind, number in part.items()})
        return total

    def _of_operation(self, op: ops.Op) -> Counter[str]:
        if isinstance(op, ops.Gates):
            return Counter(gates=packed.count(op.records))
        if isinstance(op, ops.Call):
            return self.of_function[op.function]
        return self.of_gate(op) if isinstance(op, ops.Apply) else Counter()

    def of_gate(self, op: ops.Apply) -> Counter[str]:
        size = 1
        if isinstance(op.gate, ops.Function):
            if all(modifier.kind == ops.ModifierKind.INV for modifier in op.modifiers):
                return self.of_function[op.gate]
            size = self.of_function[op.gate]["gates"]
        values = [value.value if isinstance(value, Const) else Opaque() for value in ops.reads(op)]
        exponents = iter(values[len(op.args) :])
        modifiers = [
            m._replace(argument=next(exponents)) if m.kind == ops.ModifierKind.POW else m for m in op.modifiers
        ]
        try:
            steps = self._expander.expand(op.gate, values[: len(op.args)], modifiers, self._allowance).steps
        except Inexpressible:
            return Counter(gates=size, other=1)
        rest = [step for step in steps if not isinstance(step, bytes)]
        if heisenberg.is_clifford_t(rest) and all(len(step.axes) == 1 for step in rest):
            return Counter(gates=size, t=len(rest))
        return Counter(gates=size, other=1)
