"""What a definition does to any input, read from one run in which its qubits are entangled with references."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from qtc import _native
from qtc.base import pauli
from qtc.base.annotations import Annotation
from qtc.base.pauli import Pauli
from qtc.base.source import Span
from qtc.base.tolerances import SAME_NUMBER
from qtc.ir import forms, ops
from qtc.ir.values import BIT, Value
from qtc.typing.algebra import notation
from qtc.typing.algebra.terms import Sum
from qtc.typing.boolean.functions import TRUE, Basis, Bool
from qtc.typing.classical.values import as_bool
from qtc.typing.config import STATE_ONLY, Subject
from qtc.typing.effort import Exhausted
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.printing import naming, normal_form
from qtc.typing.state.amplitudes import OverBudget, tensor
from qtc.typing.state.inspection import steadied, under_path
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Operator, Subsystem, eliminate

_MOST_GENERATORS = 8

Pairs = list[tuple[Pauli, Pauli]]  # X and Z of each input qubit, on the wires of the definition


class _Setup(NamedTuple):
    harness: ops.Harness
    bits: ops.Named  # the parameters and results that a sign may be written with


def _bell_pairs(pairs: Pairs, first_reference: int, span: Span) -> list[forms.Form]:
    """Write the terms XX and ZZ between each input qubit and a reference of its own."""
    parts: list[forms.Form] = []
    for reference, (x, z) in enumerate(pairs, first_reference):
        for string in (pauli.product(x, (1 << reference, 0, 0)), pauli.product(z, (0, 1 << reference, 0))):
            on = tuple(pauli.bits(string[0] | string[1]))
            parts.append(forms.Placed(span, None, forms.String(span, len(on), pauli.gathered(string, on)), on))
    return parts


def _named_bits(definition: ops.Definition, args: tuple[Value, ...], results: tuple[Value, ...]) -> ops.Named:
    """Name the bits as a signature would. It has no name for what a mutable array holds at the end."""
    named = list(zip(definition.parameters, args, strict=True))
    if not any(map(_is_called_result, [*definition.parameters, *definition.function.wires])):
        named += zip(definition.results, results, strict=False)
    elif definition.results:
        # `result` could be the parameter or the returned value, so a signature may not use it.
        named = [(name, value) for name, value in named if not _is_called_result(name)]
    return tuple((name, value) for name, value in named if value.type == BIT)


def _is_called_result(name: str) -> bool:
    return name.partition("[")[0] == "result"


def _setup(definition: ops.Definition, pairs: Pairs, space: forms.Form | None) -> _Setup:
    """Build the program that entangles the inputs with references, and calls the definition with any arguments."""
    callee = definition.function
    site = callee.site
    span = Span(site, site)
    size = len(callee.wires)
    everything = tuple(range(size + len(pairs)))
    parts = _bell_pairs(pairs, size, span)
    if space:
        parts.append(forms.Placed(span, None, space, everything[: space.arity]))
    args = tuple(Value(param.type) for param in callee.params)
    exit_ = callee.blocks[-1].exit
    results = tuple(Value(value.type) for value in exit_.values) if isinstance(exit_, ops.Return) else ()
    steps: list[ops.Op] = [ops.Given(site, everything, forms.Combination(span, None, "&", parts))]
    steps += [
        ops.Input(site, name, ops.Origin.INPUT, arg) for name, arg in zip(definition.parameters, args, strict=True)
    ]
    steps.append(ops.Call(site, everything[:size], callee, args, results, "result"))
    block = ops.Block(ops=steps, exit=ops.Return([]), index=0)
    function = ops.Function(callee.name, site, callee.wires + [""] * len(pairs), blocks=[block])
    return _Setup(ops.Harness(Annotation(span), function, definition), _named_bits(definition, args, results))


def channel_of(
    subject: Subject, definition: ops.Definition, pairs: Pairs | None = None, space: forms.Form | None = None
) -> "Channel | None":
    """Run a definition on halves of Bell pairs; None if that run tells nothing.

    `pairs` are by default those of its qubit parameters. `space` is what else holds of the input.
    """
    callee = definition.function
    size = len(callee.wires)
    pairs = pairs or [((1 << q, 0, 0), (0, 1 << q, 0)) for q in range(size - len(callee.physical))]
    setup = _setup(definition, pairs, space)
    # With room for one branch, those that differ meet in what they share.
    options = replace(subject.options, max_branches=1)
    run = Interpreter(replace(subject, options=options), setup.harness, settings=STATE_ONLY)
    try:
        worlds = run.joined(run.start(), callee.site)
        if not worlds or run.broken or worlds[0].state.drift > options.tolerance:
            return None
        state = steadied(worlds[0].state)
    except Exhausted:
        return None
    named = [(name, as_bool(worlds[0].values[value])) for name, value in setup.bits]
    margin = options.tolerance - worlds[0].state.drift
    return Channel(state, pairs, size, named, naming.namer(run.logic, named), margin)


@dataclass(frozen=True)
class Channel:
    """The state that a definition leaves its qubits and their references in."""

    state: State
    pairs: Pairs
    first_reference: int
    named: naming.NamedBits
    namer: naming.Namer
    margin: float  # what rounding has left of the tolerance

    def image(self, before: Pauli) -> Sum | None:
        """Find what X or Z of one input qubit becomes. Both are written by position in `pairs`."""
        state = self.state
        xs = [state.frame.pull(x) for x, _ in self.pairs]
        zs = [state.frame.pull(z) for _, z in self.pairs]
        reference = state.frame.pull((before[0] << self.first_reference, before[1] << self.first_reference, 0))
        total: Sum = {}
        for x, z in self._candidates(xs, zs, reference):
            # Each Y is iXZ.
            string = (0, 0, (x & z).bit_count() & 3)
            for factor in [*(xs[q] for q in pauli.bits(x)), *(zs[q] for q in pauli.bits(z)), reference]:
                string = pauli.product(string, factor)
            expectation = self._expectation(string)
            if expectation is None:
                return None
            size, negative = expectation
            if size > SAME_NUMBER:
                total[x, z, negative - TRUE] = -size if negative >= TRUE else size
        return total if normal_form.is_whole(sum(abs(value) ** 2 for value in total.values()), self.margin) else None

    def _candidates(self, xs: list[Pauli], zs: list[Pauli], reference: Pauli) -> list[tuple[int, int]]:
        """List the strings on the outputs that can be correlated with the reference; none if they are too many.

        Such a string times the reference must flip no pinned qubit, and leave the unknown ones alone.
        """
        state = self.state
        unknown = state.free | state.lost
        marker = 1 << len(self.pairs)  # stands for the reference
        operators = []
        for position, (x, z) in enumerate(zip(xs, zs, strict=True)):
            operators += [Operator((1 << position, 0, 0), x), Operator((0, 1 << position, 0), z)]
        operators.append(Operator((marker, 0, 0), reference))

        def disturbed(operator: Operator) -> int:
            x, z, _ = operator.virtual
            return (x & (state.pinned | unknown)) | ((z & unknown) << state.size)

        def on_cores(operator: Operator) -> int:
            x, z, _ = operator.virtual
            return (x & state.cored) | ((z & state.cored) << state.size)

        _, kernel = eliminate(operators, disturbed)
        if not kernel or not kernel[-1].physical[0] & marker:
            return []
        others, _ = eliminate(kernel[:-1], on_cores)
        if len(others) > _MOST_GENERATORS:
            return []
        candidates = kernel[-1:]
        for other in others:
            candidates += [candidate * other for candidate in candidates]
        return [(candidate.physical[0] ^ marker, candidate.physical[1]) for candidate in candidates]

    def _expectation(self, virtual: Pauli) -> tuple[float, Bool] | None:
        """Give the size of a Pauli's expectation and where it is negative; None unless all runs agree on the size."""
        state = self.state
        try:
            core = tensor(state.cores_in(virtual[0] | virtual[1]), state.room)
        except OverBudget:
            return None
        values = [plus**2 - minus**2 for plus, minus in _native.weights(core.rows, core.local(virtual), core.noise)]
        if max(map(abs, values)) - min(map(abs, values)) > SAME_NUMBER:
            return None
        negative_cases = core.function([value < -SAME_NUMBER for value in values], state.logic)
        return abs(values[0]), state.is_negative(virtual) ^ negative_cases

    def pauli_arrows(self) -> list[str]:
        """Write generators of the arrows between Pauli strings, as many as can be with a sign that has a name."""
        size, shift = len(self.pairs), self.first_reference
        outputs = (1 << size) - 1
        system = Subsystem(self.state, [*range(size), *range(shift, shift + size)])
        named = Basis(function for _, function in self.named)
        column_of_atom: dict[int, int] = {}

        def unnamed_part_of_sign(operator: Operator) -> int:
            rest = named.reduce_fully(under_path(self.state, system.sign(operator)))[0] - TRUE
            return sum(1 << column_of_atom.setdefault(atom, len(column_of_atom)) for atom in rest)

        def on_references(operator: Operator) -> int:
            x, z, _ = operator.physical
            return (x >> shift) | ((z >> shift) << size)

        def references_then_outputs(operator: Operator) -> int:
            x, z, _ = operator.physical
            on_outputs = (x & outputs) | ((z & outputs) << size)
            return on_references(operator) | (on_outputs << (2 * size))

        # What holds of the outputs for any input comes first, so that it takes the unnamed signs out of the rest.
        _, unconditional = eliminate(system.stabilizers, on_references)
        unconditional, _ = eliminate(unconditional, references_then_outputs, reduced=True)
        loose, definite = eliminate(unconditional + system.stabilizers, unnamed_part_of_sign)
        definite, _ = eliminate(definite, references_then_outputs, reduced=True)
        arrows = []
        for operator in definite + loose:
            x, z, _ = operator.physical
            before = (x >> shift, z >> shift, 0)
            after = (x & outputs, z & outputs, 0)
            if after == pauli.IDENTITY:
                continue
            negative = system.sign(operator)
            # A reference holds the transpose of the input, and the transpose of Y is -Y.
            if (before[0] & before[1]).bit_count() % 2:
                negative ^= TRUE
            image = normal_form.signed(self.state, notation.letters(after, range(size)), negative, self.namer)
            arrows.append(f"{notation.letters(before, range(size))} -> {image}")
        return arrows

    def generators_not_kept(self) -> int:
        """Count the independent Pauli strings that a unitary maps to no Pauli string, or give 0 if that is not known.

        Each T gate adds at most one.
        """
        return 0 if self.state.lost else self.state.cored.bit_count()
