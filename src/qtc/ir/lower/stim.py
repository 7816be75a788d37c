"""From the instructions of a Stim file to the steps of a circuit."""

from array import array
from functools import partial

from qtc.base import pauli
from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Category, Code, Diagnostics, Fatal, LimitReached, Problem, counted
from qtc.base.options import Options
from qtc.base.source import Source, Span
from qtc.frontend.stim import parser
from qtc.frontend.stim.gates import Action, Arguments
from qtc.frontend.stim.parser import Instruction, Repeat, Statement
from qtc.frontend.stim.targets import Kind, Target, group_span, groups, kind_of, target_span
from qtc.ir import circuits
from qtc.ir.circuits import LETTERS, RECORD, Block, Circuit, DistanceClaim, Line, Loop, Observable, Op, Part, Step, Term

_LAST_RESULT = (RECORD, 1)
_FLIP = Step(Op.CHANNEL, 0b10, (_LAST_RESULT,))
_RECORDING = (Action.MEASURE, Action.MEASURE_RESET, Action.MEASURE_PRODUCT, Action.PAD, Action.HERALDED_NOISE)
_ON_QUBITS = (Action.UNITARY, Action.MEASURE, Action.MEASURE_RESET, Action.RESET, Action.NOISE, Action.HERALDED_NOISE)
_CORRELATED = (Action.CORRELATED_ERROR, Action.ELSE_CORRELATED_ERROR)


class _Numbering(dict[int, int]):
    """Numbers the qubits without gaps, in the order of their first use."""

    def __missing__(self, qubit: int) -> int:
        self[qubit] = len(self)
        return self[qubit]


def _terms(letters: str, qubits: list[int]) -> tuple[Term, ...]:
    return tuple((LETTERS.index(letter), qubit) for letter, qubit in zip(letters, qubits, strict=True) if letter != "I")


def _measurement(instruction: Instruction, terms: tuple[Term, ...], inversions: int) -> list[Step]:
    steps = [Step(Op.MEASURE, inversions % 2, terms)]
    if any(instruction.arguments):
        steps.append(_FLIP)
    return steps


def _noise(instruction: Instruction, qubits: list[int]) -> list[Step]:
    """An outcome of probability 0 is no fault."""
    gate = instruction.gate
    terms = [(letter, qubit) for qubit in qubits for letter in (circuits.X, circuits.Z)]
    steps = []
    herald = 0
    if gate.action is Action.HERALDED_NOISE:
        # Stim accepts `!` on these targets, and does not invert the herald.
        steps.append(Step(Op.MEASURE, 0, ()))
        herald = 1 << len(terms)
        terms.append(_LAST_RESULT)
    allowed = 0
    for position, letters in enumerate(gate.outcomes):
        if instruction.arguments[position if gate.arguments is Arguments.EACH_OUTCOME else 0]:
            outcome = herald + sum(LETTERS.index(letter) << 2 * at for at, letter in enumerate(letters))
            allowed |= 1 << outcome
    if allowed:
        steps.append(Step(Op.CHANNEL, allowed, tuple(terms)))
    return steps


def _on_qubits(instruction: Instruction, qubits: list[int], inversions: int = 0) -> list[Step]:
    gate = instruction.gate
    if gate.action is Action.UNITARY:
        return [Step(Op.TURN, turn.eighths, _terms(turn.letters, qubits)) for turn in gate.turns]
    if gate.outcomes:
        return _noise(instruction, qubits)
    terms = _terms(gate.basis, qubits)
    steps = [] if gate.action is Action.RESET else _measurement(instruction, terms, inversions)
    if gate.action is not Action.MEASURE:
        steps.append(Step(Op.RESET, 0, terms))
    return steps


def _broadcast(instruction: Instruction, qubits: "array[int]") -> "array[int]":
    """Pack the steps of one application, copy them for all the others, and then fill in the qubits by slices."""
    width = instruction.gate.width
    count = len(qubits) // width
    steps = _on_qubits(instruction, list(range(width)))
    template = array("I", [word for step in steps for word in step.packed(0)])
    words = template * count
    numbers = array("I", range(count))
    at = 0
    for step in steps:
        words[at + circuits.GROUP_WORD :: len(template)] = numbers
        at += circuits.HEADER
        for letter, position in step.terms:
            if letter != RECORD:
                words[at + 1 :: len(template)] = qubits[position::width]
            at += 2
    return words


class _Lowering:
    def __init__(self, source: Source, options: Options, diagnostics: Diagnostics) -> None:
        self._source = source
        self._options = options
        self._diagnostics = diagnostics
        self._circuit = Circuit()
        self._qubits = _Numbering()
        self._observables: dict[int, int] = {}
        self._has_t_gates = False
        self._results = 0  # before this point, when it is first reached
        self._alternatives: list[float] = []  # the probabilities in the chain of correlated errors that ends here
        self._needs_cliffords: dict[str, Span] = {}  # the first use of each feature that cannot go with T gates

    def lower(self, syntax: parser.Syntax) -> Circuit:
        circuit = self._circuit
        circuit.body = self._parts(syntax.body)
        circuit.qubits = list(self._qubits)
        for span, distance, is_exact in syntax.distances:
            circuit.distances.append(DistanceClaim(self._claim(span, Keyword.CLAIM), distance, is_exact))
        circuit.claims += map(Annotation, syntax.broken_comments)
        circuit.claims.sort(key=lambda claim: claim.span)
        if self._has_t_gates:
            for feature, span in self._needs_cliffords.items():
                message = f"qtc cannot check {feature} in a circuit that has T gates"
                self._diagnostics.add(Problem(Code.UNSUPPORTED_STIM, message, span).diagnostic)
        return circuit

    def _claim(self, span: Span, keyword: Keyword) -> Annotation:
        self._circuit.claims.append(Annotation(span, keyword, parsed=True))
        return self._circuit.claims[-1]

    def _parts(self, statements: list[Statement]) -> list[Part]:
        parts: list[Part] = []
        block = Block()
        self._alternatives = []
        for statement in statements:
            if isinstance(statement, Repeat):
                before = self._results
                parts += [block, Loop(statement.rounds, self._parts(statement.body), statement.span)]
                self._results += (self._results - before) * (statement.rounds - 1)
                block = Block()
                continue
            try:
                self._instruction(statement, block)
            except Problem as problem:
                self._diagnostics.add(problem.diagnostic)
            if len(self._qubits) > self._options.max_qubits:
                raise Fatal(LimitReached("the number of qubits", self._options, "max_qubits", statement.span))
        self._alternatives = []
        return [part for part in [*parts, block] if (part.body if isinstance(part, Loop) else part.words)]

    def _instruction(self, instruction: Instruction, block: Block) -> None:
        gate, targets = instruction.gate, instruction.targets
        if gate.action is not Action.ELSE_CORRELATED_ERROR:
            self._alternatives = []
        if gate.action is Action.NOTHING:
            return
        if gate.action in _ON_QUBITS and set(map(kind_of, targets)) <= {Kind.QUBIT}:
            words = _broadcast(instruction, array("I", [self._qubits[target.number] for target in targets]))
            applications = len(targets) // gate.width
        else:
            words = array("I")
            grouped = groups(gate, targets)
            applications = len(grouped)
            for number, group in enumerate(grouped):
                for step in self._steps(instruction, group, number, block):
                    words.extend(step.packed(number))
        if gate.action in _RECORDING:
            self._results += applications
        if targets and any(turn.eighths % 2 for turn in gate.turns):
            self._has_t_gates = True
            if self._options.init == "any":
                self._needs_cliffords.setdefault("qubits that start in any state", instruction.span)
        locate = partial(group_span, self._source, gate, instruction.targets_span)
        block.lines.append(Line(len(block.words), instruction.name, instruction.span, locate))
        block.words += words
        self._circuit.size += len(words)

    def _steps(self, instruction: Instruction, group: list[Target], number: int, block: Block) -> list[Step]:
        """Lower one application of an instruction."""
        action = instruction.gate.action
        if action is Action.DETECTOR:
            block.detectors.append(self._claim(instruction.span, Keyword.DETERMINISTIC))
            self._circuit.detectors.append(block.detectors[-1])
            return [Step(Op.DETECTOR, 0, tuple(self._result(instruction, target) for target in group))]
        if action is Action.OBSERVABLE:
            return [self._observable(instruction, group)]
        if action in _CORRELATED:
            return self._correlated_error(instruction, group)
        if action is Action.UNITARY and any(target.kind is not Kind.QUBIT for target in group):
            return self._feedback(instruction, group)
        if action in _ON_QUBITS:
            qubits = [self._qubits[target.number] for target in group]
            return _on_qubits(instruction, qubits, sum(target.is_inverted for target in group))
        place = partial(group_span, self._source, instruction.gate, instruction.targets_span, number)
        if action is Action.PAD:
            if group[0].number > 1:
                raise Problem(Code.OUT_OF_RANGE, "`MPAD` records only 0 or 1", place())
            return _measurement(instruction, (), group[0].number)
        terms, quarters = self._product(group)
        if quarters % 2:
            advice = (
                "the Paulis on one qubit multiply to a factor of i; write the letter that you mean, as Y0 for X0*Z0"
            )
            raise Problem(Code.WRONG_KIND, "this product is not Hermitian", place(), help=advice)
        if action is Action.MEASURE_PRODUCT:
            return _measurement(instruction, terms, quarters // 2)
        eighths = instruction.gate.turns[0].eighths
        return [Step(Op.TURN, 8 - eighths if quarters else eighths, terms)]

    def _product(self, factors: list[Target]) -> tuple[tuple[Term, ...], int]:
        """Multiply Paulis. Return one term for each qubit, and the power of i that goes with them."""
        on_qubit: dict[int, pauli.Pauli] = {}
        for factor in factors:
            qubit = self._qubits[factor.number]
            on_qubit[qubit] = pauli.product(on_qubit.get(qubit, pauli.IDENTITY), pauli.from_letters(factor.letter))
        quarters = 2 * sum(factor.is_inverted for factor in factors) + sum(k - x * z for x, z, k in on_qubit.values())
        return tuple((x + 2 * z, qubit) for qubit, (x, z, _) in on_qubit.items() if x or z), quarters % 4

    def _result(self, instruction: Instruction, target: Target) -> Term:
        if not 0 < target.number <= self._results:
            place = target_span(self._source, instruction.targets_span, instruction.targets.index(target))
            caption = f"the circuit has recorded {counted(self._results, 'result')} so far, and `rec[-1]` is the last"
            raise Problem(Code.OUT_OF_RANGE, "there is no such result", place, caption=caption)
        if target.number > self._circuit.longest_lookback:
            self._circuit.longest_lookback = target.number
        return RECORD, target.number

    def _feedback(self, instruction: Instruction, pair: list[Target]) -> list[Step]:
        """In a Clifford circuit, a sweep bit can only flip detectors in a way that is known, so it needs no step."""
        results = [self._result(instruction, target) for target in pair if target.kind is Kind.RECORD]
        paulis = [
            (LETTERS.index(letter), self._qubits[target.number])
            for letter, target in zip(instruction.gate.basis, pair, strict=True)
            if target.kind is Kind.QUBIT
        ]
        if paulis and results:
            return [Step(Op.FEEDBACK, 0, (*paulis, *results))]
        if paulis:
            self._needs_cliffords.setdefault("a gate under a sweep bit", instruction.span)
        return []

    def _observable(self, instruction: Instruction, targets: list[Target]) -> Step:
        name = int(instruction.arguments[0])
        number = self._observables.setdefault(name, len(self._observables))
        if number == len(self._circuit.observables):
            self._circuit.observables.append(Observable(name, []))
        self._circuit.observables[number].claims.append(self._claim(instruction.span, Keyword.DETERMINISTIC))
        results = [self._result(instruction, target) for target in targets if target.kind is Kind.RECORD]
        paulis, _ = self._product([target for target in targets if target.kind is Kind.PAULI])
        if paulis:
            self._needs_cliffords.setdefault("an observable with Pauli targets", instruction.span)
        return Step(Op.OBSERVABLE, number, (*results, *paulis))

    def _correlated_error(self, instruction: Instruction, factors: list[Target]) -> list[Step]:
        earlier = list(self._alternatives)
        self._alternatives.append(instruction.arguments[0])
        if instruction.gate.action is Action.ELSE_CORRELATED_ERROR and not earlier:
            message = "qtc can check `ELSE_CORRELATED_ERROR` only directly after `E` or another of its kind"
            raise Problem(Code.UNSUPPORTED_STIM, message, instruction.span)
        if not instruction.arguments[0] or 1 in earlier:
            return []
        return [Step(Op.ERROR, int(any(earlier)), self._product(factors)[0])]


def _has_faulty_line(diagnostics: Diagnostics) -> bool:
    return any(found.code.category is Category.PROGRAM for found in diagnostics.in_order())


def lower(source: Source, options: Options, diagnostics: Diagnostics) -> Circuit:
    try:
        syntax = parser.parse(source, options, diagnostics)
        # Once a line is left out, the results are miscounted, and errors about them would mislead.
        later = Diagnostics() if _has_faulty_line(diagnostics) else diagnostics
        circuit = _Lowering(source, options, later).lower(syntax)
    except Fatal as error:
        diagnostics.add(error.diagnostic)
        return Circuit()
    circuit.is_whole = not _has_faulty_line(diagnostics)
    return circuit
