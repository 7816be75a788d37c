"""Checks that a specification has a meaning, before any prover compares a definition with it."""

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from operator import or_
from typing import NamedTuple

from qtc.base.diagnostics import Code, Diagnostic
from qtc.ir import ops
from qtc.typing.algebra import sparse
from qtc.typing.algebra.specified import Specified
from qtc.typing.algebra.tracing import Tracer, Untraceable
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import TRUE, Bool, Logic, constant
from qtc.typing.boolean.sat import Model, Undecided, simplest, solve
from qtc.typing.claims.findings import SILENT
from qtc.typing.classical.values import as_word
from qtc.typing.config import STATE_ONLY, Strategy
from qtc.typing.dataflow.branches import World
from qtc.typing.effort import Exhausted, Meter
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import StepObserver
from qtc.typing.provers.seam import Answer, Obligation

_MOST_CONFLICTS = 20_000


class Start(NamedTuple):
    """A harness that has run up to its first stage.

    The world holds the classical arguments and the helpers, and on its path what `assume` says of the arguments.
    """

    run: Interpreter
    world: World
    specified: Specified


class _Started(Exception):
    def __init__(self, op: ops.Compare, worlds: list[World]) -> None:
        self.op = op
        self.worlds = worlds


class _UntilStart(StepObserver):
    def before_op(self, op: ops.Op, worlds: list[World], wires: ops.WireMap) -> None:
        if isinstance(op, ops.Compare):
            raise _Started(op, worlds)


def starts(obligation: Obligation, strategy: Strategy) -> list[Start]:
    """Run the harness of an `implements` claim as far as the call. There are none if its comments are faulty."""
    run = Interpreter(obligation.subject, obligation.harness, strategy=strategy, settings=STATE_ONLY)
    found = []
    try:
        run.start(_UntilStart())
    except _Started as started:
        for world in started.worlds:
            tracer = Tracer(run.classical, run.options.max_unroll, world.read)
            args = [world.read(arg) for arg in started.op.args]
            found.append(Start(run, world, Specified(started.op.specification, args, tracer)))
    return [] if run.broken else found


def well_formed(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Report arithmetic that can fail on an allowed input, and two allowed inputs with one output.

    If that is too hard to tell, the claim goes on. No definition can implement such a specification on all its runs.
    """
    harness = obligation.harness
    if harness is None or harness.specification is None:
        return
    if not harness.specification.is_classical and harness.specification.domain is None:
        return
    with suppress(Untraceable, Undecided, Exhausted):
        for start in starts(obligation, Strategy(meter=meter)):
            start.run.logic.max_conflicts = min(start.run.options.max_conflicts, _MOST_CONFLICTS)
            if fault := _Examination(start, harness).fault():
                obligation.workspace.diagnostics.add(fault)
                yield harness.claim, SILENT
                return


class _Examination:
    def __init__(self, start: Start, harness: ops.Harness) -> None:
        self.classical = start.run.classical
        self.logic = start.run.logic
        self.harness = harness
        self.specified = start.specified
        self.facts = list(start.world.state.path.facts())
        self.is_real = start.world.doubt is None and not self.logic.doubts(self.facts)

    def fault(self) -> Diagnostic | None:
        if not self.is_real:
            return None
        specified, specification = self.specified, self.specified.specification
        bits = [self.logic.fresh() for _ in specification.data]
        allowed = specified.allows(bits)
        images = specified.image(bits, allowed).bits if specification.is_classical else bits
        for fault in self.classical.take_faults():
            if not self.logic.doubts([fault.when]) and (model := self._example([fault.when])) is not None:
                notes = (f"it fails on the input {self._text(bits, model)}", *self._arguments(model))
                advice = "limit the input with `where`"
                return Diagnostic(fault.code, fault.certain, self.harness.claim.span, notes=notes, help=advice)
        return self._collision(bits, allowed, images)

    def _collision(self, bits: list[Bool], allowed: Bool, images: list[Bool]) -> Diagnostic | None:
        kept = _recoverable(self.logic, bits, images)
        others = [bit if bit in kept else self.logic.fresh() for bit in bits]
        renamed = {min(bit): other for bit, other in zip(bits, others, strict=True) if bit != other}
        other_allowed, *other_images = self.logic.substitute([allowed, *images], renamed)
        differ = self.logic.any(bit ^ other for bit, other in zip(bits, others, strict=True))
        agree = [image ^ other ^ TRUE for image, other in zip(images, other_images, strict=True)]
        model = self._example([allowed, other_allowed, differ, *agree])
        if model is None:
            return None
        first, second = sorted([self._text(bits, model), self._text(others, model)])
        return Diagnostic(
            Code.NOT_ONE_TO_ONE,
            "this specification is not one-to-one, so no quantum operation does it",
            self.harness.claim.span,
            notes=(f"the inputs {first} and {second} both give {self._text(images, model)}", *self._arguments(model)),
            help="keep the old value, as `c ^= a & b` does, or limit the input, as in `c = a & b where c == 0`",
        )

    def _example(self, facts: list[Bool]) -> Model | None:
        facts = [*self.facts, *facts]
        model = solve(self.logic, facts)
        return None if model is None else simplest(self.logic, facts, model)

    def _text(self, bits: list[Bool], model: Model) -> str:
        names = self.harness.definition.function.wires
        value = sum(bit << position for position, bit in enumerate(self.logic.simulate(bits, model.__contains__)))
        return sparse.text({value: 1}, [names[wire] for wire in self.specified.specification.data], names)

    def _arguments(self, model: Model) -> list[str]:
        values = []
        for name, value in zip(self.harness.definition.parameters, self.specified.args, strict=True):
            if isinstance(value, frozenset | tuple):
                bits = self.logic.simulate(as_word(value), model.__contains__)
                values.append(f"{name} = {bitvectors.known(tuple(map(constant, bits)))}")
        return [f"that is with {', '.join(values)}"] if values else []


def _recoverable(logic: Logic, bits: list[Bool], images: list[Bool]) -> set[Bool]:
    """Find input bits on which any two inputs with one output agree, which spares the solver a whole adder.

    An output that is one such bit, plus a function of those found before it, gives that bit away.
    """
    position = {min(bit): k for k, bit in enumerate(bits)}
    reads = {0: 0}  # for each atom, a mask of the input bits that it depends on
    for atom in logic.cone(images):
        reads[atom] = 1 << position[atom] if atom in position else 0
        for operand in logic.gates.get(atom, ()):
            reads[atom] |= reduce(or_, map(reads.__getitem__, operand), 0)

    def unknown_part(function: Bool, known: int) -> list[int]:
        logic.meter.spend(1 + len(function))
        return [atom for atom in function if reads[atom] & ~known]

    known, before = 0, None
    while known != before:
        before = known
        for image in images:
            rest = unknown_part(image, known)
            # A long sum is wrapped in an AND with the constant 1.
            while len(rest) == 1 and rest[0] in logic.gates and logic.gates[rest[0]][1] == TRUE:
                rest = unknown_part(logic.gates[rest[0]][0], known)
            if len(rest) == 1 and rest[0] in position:
                known |= reads[rest[0]]
    return {bit for k, bit in enumerate(bits) if known >> k & 1}
