"""The arrow type of a definition, and what it says about T gates."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

from qtc.base.annotations import Keyword
from qtc.base.tolerances import PURE
from qtc.ir import forms, ops
from qtc.ir.gates import Phases
from qtc.ir.values import Const, Ghost, Value
from qtc.typing.algebra import cyclotomic, heisenberg, notation, terms
from qtc.typing.algebra.expansion import Expander
from qtc.typing.algebra.from_forms import Evaluator, constant_value
from qtc.typing.algebra.heisenberg import Exact, Irregular, Wave
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.algebra.terms import TooLong
from qtc.typing.boolean.functions import Bool, Logic, Provenance
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.symbolic import Linear, Opaque, Parameter
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.config import Subject
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.queries.channel import channel_of

Signed = dict[str, dict[tuple[int, int], Wave]]  # the summands of a term, by the `forall` bits in their sign
Number = TypeVar("Number", Exact, Wave)

READABLE = 16  # summands
_MOST_SUMMANDS = 4096
_STEPS_A_DEFINITION = 20_000_000
_MOST_WORK = 3_000_000  # qubits times phases
_MOST_PROGRAM_QUBITS = 64  # of a whole program whose arrows are listed
_PROGRAM_SUMMANDS = 256  # on the way
_STEPS_A_PROGRAM = 1_000_000
_SHOWN_OF_A_LONG_SUM = 4
_SMALL_COST = 500  # operations of a definition whose image an error may show
_SMALL_SUMMANDS = 256
_SHARE_OF_AN_ANGLE = 1 / 16  # of the tolerance, for rounding
_SHARE_OF_A_DEFINITION = 1 / 4


@dataclass
class ArrowType:
    """What is known of a definition for every input."""

    arrows: list[str] = field(default_factory=list)  # each is a signature that holds
    cut: list[str] = field(default_factory=list)  # too long to read, so not whole
    is_clifford_t: bool | None = None  # whether its coefficients allow that; None if that is not known
    by_coefficients: int = 0  # lower bounds on T gates
    by_generators: int = 0


def free_arguments(definition: ops.Definition) -> list[ClassicalValue]:
    """Make arguments that stand for any: a symbol for each real parameter, and an unknown value for the others."""
    arguments: list[ClassicalValue] = []
    for name, param in zip(definition.parameters, definition.function.params, strict=True):
        if param.type.kind in ("float", "angle"):
            arguments.append(Linear(0.0, {Parameter(name, 0): 1.0}))
        else:
            arguments.append(Opaque())
    return arguments


def expander(subject: Subject) -> Expander:
    """Make an expander that keeps each gate as it is written."""
    return Expander(Classical(Logic(subject.options.max_conflicts, subject.meter)), recognise=False)


def rounding_allowance(subject: Subject) -> float:
    """Give how far one decimal angle may be moved to make it a round one."""
    return subject.options.tolerance * _SHARE_OF_AN_ANGLE


def expansion(subject: Subject, definition: ops.Definition) -> tuple[Phases, float]:
    """Give a unitary's phases, and the allowance for rounding that keeps them within the tolerance.

    Raises Inexpressible and Exhausted.
    """
    for allowance in (rounding_allowance(subject), 0.0):
        circuit = expander(subject).expand(definition.function, free_arguments(definition), [], allowance)
        if circuit.slip + circuit.noise <= subject.options.tolerance * _SHARE_OF_A_DEFINITION:
            return circuit.phases, allowance
    raise Inexpressible("its rounding adds up to more than the tolerance")


def _add_images(result: ArrowType, subject: Subject, phases: Phases, size: int, one: Number) -> list[Number]:
    """Write the image of X and of Z of each qubit into the result, and give the coefficients of them all."""
    most = min(_MOST_SUMMANDS, subject.options.max_summands)
    meter = Meter(_STEPS_A_DEFINITION, subject.meter)
    coefficients: list[Number] = []
    for qubit in range(size):
        for x, z in ((1 << qubit, 0), (0, 1 << qubit)):
            before = notation.letters((x, z, 0), range(size))
            try:
                image = heisenberg.conjugated({(x, z): one}, phases, most, meter)
            except Exhausted:
                result.cut.append(f"{before} -> … [too much work to follow]")
                continue
            except TooLong:
                result.cut.append(f"{before} -> … [more than {most:,} summands on the way]")
                continue
            coefficients += image.values()
            summands = heisenberg.summands(image, size)
            if len(image) <= READABLE:
                result.arrows.append(f"{before} -> {notation.show_sum(summands)}")
            else:
                result.cut.append(f"{before} -> {notation.show_sum(summands, _SHOWN_OF_A_LONG_SUM)}")
    return coefficients


def _of_unitary(subject: Subject, definition: ops.Definition) -> ArrowType:
    phases, _ = expansion(subject, definition)
    size = len(definition.function.wires)
    if size * len(phases) > _MOST_WORK:
        raise TooLong
    result = ArrowType()
    if heisenberg.is_clifford_t(phases):
        exact = _add_images(result, subject, phases, size, Exact.turn(0))
        result.is_clifford_t = True
        result.by_coefficients = max((heisenberg.t_gates(value.shown()) for value in exact), default=0)
    else:
        waves = _add_images(result, subject, phases, size, Wave.turn(0))
        if not definition.function.params:
            result.is_clifford_t, result.by_coefficients = _with_finer_angles(phases, size, waves)
    may_need_t = result.is_clifford_t and (result.by_coefficients or result.cut)
    if may_need_t and (channel := channel_of(subject, definition)):
        result.by_generators = channel.generators_not_kept()
    return result


def _with_finer_angles(phases: Phases, size: int, coefficients: list[Wave]) -> tuple[bool | None, int]:
    """Tell whether a unitary with finer angles is Clifford+T (None if unknown), and bound its T gates from below.

    Finer angles may still add up to a Clifford+T gate, as in Qiskit's multiply-controlled X.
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
    """Tell whether some angle is too far from a multiple of π/4 for rounding to be the cause."""
    turns = (step.turns for step in phases if step.axes and isinstance(step.turns, float))
    return any(abs(math.remainder(turn, 0.25)) > PURE for turn in turns)


def arrow_type(subject: Subject, definition: ops.Definition) -> ArrowType:
    """Find the images of X and Z under a unitary, or the arrows between Pauli strings of any other definition."""
    # With an array of open size, the function is only the version for one element.
    if definition.has_open_size or definition.function.cost > subject.options.max_inline:
        return ArrowType()
    try:
        return _found_type(subject, definition)
    except Exhausted:
        return ArrowType()


def _found_type(subject: Subject, definition: ops.Definition) -> ArrowType:
    function = definition.function
    if function.is_circuit and not function.physical:
        with suppress(Inexpressible, Irregular, TooLong):
            return _of_unitary(subject, definition)
    channel = channel_of(subject, definition) if function.wires else None
    return ArrowType(channel.pauli_arrows() if channel else [])


def of_program(subject: Subject) -> ArrowType | None:
    """Find the images of X and Z under a program that has nothing but gates. Those that are dear are left out."""
    main, size = subject.program.main, len(subject.program.main.wires)
    if not main.is_circuit or size > _MOST_PROGRAM_QUBITS:
        return None
    options = replace(subject.options, max_summands=min(subject.options.max_summands, _PROGRAM_SUMMANDS))
    bounded = replace(subject, options=options, meter=Meter(min(_STEPS_A_PROGRAM, subject.meter.left / 4)))
    result = ArrowType()
    try:
        phases, _ = expansion(bounded, ops.Definition("gate", main, []))
        if not phases:
            return None
        if heisenberg.is_clifford_t(phases):
            _add_images(result, bounded, phases, size, Exact.turn(0))
        else:
            _add_images(result, bounded, phases, size, Wave.turn(0))
    except (Inexpressible, Irregular, Exhausted):
        return None
    return result


def input_terms(subject: Subject, harness: ops.Harness) -> list[tuple[terms.Atom, Signed]] | None:
    """Give the terms of a signature's input type, or None if they depend on a parameter."""
    given = next((op for op in harness.function.ops() if isinstance(op, ops.Given) and op.form), None)
    if given is None:
        return None  # A parameter picks the qubits.
    assert given.form
    if not all(isinstance(value, Const | Ghost) for value in forms.values_in(given.form)):
        return None
    logic = Logic(subject.options.max_conflicts, subject.meter)
    bits: dict[Value, Bool] = {ghost: logic.fresh(0, Provenance(ghost.name)) for ghost in subject.program.ghosts}

    def read(value: Value) -> ClassicalValue:
        return bits[value] if value in bits else constant_value(value)

    found = []
    for atom in terms.atoms(Evaluator(read, given.wires, subject.options).type(given.form)):
        by_sign: Signed = {}
        for (x, z, sign), value in atom.term.expanded(subject.options.max_summands).items():
            name = " ^ ".join(logic.provenance[variable].name for variable in sorted(sign))
            by_sign.setdefault(name, {})[x, z] = Wave({(): value})
        found.append((atom, by_sign))
    return found


def pushed(term: Signed, phases: Phases, most: int, meter: Meter) -> Signed:
    """Give what the phases make of a term. Raises TooLong if it gets more than `most` summands."""
    return {name: heisenberg.conjugated(part, phases, most, meter) for name, part in term.items()}


def written(term: Signed, size: int) -> str:
    summands = [summand for name, part in term.items() for summand in heisenberg.summands(part, size, name)]
    return notation.show_sum(summands, READABLE)


def image_of_input(subject: Subject, harness: ops.Harness) -> str | None:
    """Say what a small unitary makes of an input type of one term, for the error of a signature."""
    function = harness.definition.function
    size = len(harness.function.wires)
    is_small_unitary = function.is_circuit and function.cost <= _SMALL_COST and size <= READABLE
    if harness.claim.keyword != Keyword.SIGNATURE or not is_small_unitary:
        return None
    try:
        found = input_terms(subject, harness) or []
        if len(found) != 1:
            return None
        _, term = found[0]
        phases, _ = expansion(subject, harness.definition)
        image = pushed(term, phases, _SMALL_SUMMANDS, subject.meter)
    except (Inexpressible, Irregular, TooLong, Exhausted):
        return None
    return f"`{function.name}` has the signature `{written(term, size)} -> {written(image, size)}`"
