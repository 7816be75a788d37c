"""What the harness of an `implements` claim says before the call: the arguments, and how the helpers start."""

from collections import defaultdict

from qtc.base import pauli
from qtc.base.options import Options
from qtc.ir import ops
from qtc.ir.gates import OPCODE, Clifford
from qtc.ir.values import BIT, Const, Ghost, Value
from qtc.typing.algebra import terms
from qtc.typing.algebra.from_forms import Evaluator
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.values import ClassicalValue, as_bool, from_word, is_known
from qtc.typing.pathsum.sums import Step

_FROM_Z = {"Z": [], "X": ["h"], "Y": ["h", "s"]}  # the gates that turn Z into each letter


class Opening:
    """Raises Inexpressible, or Problem for a faulty type."""

    def __init__(self, harness: ops.Harness, classical: Classical, options: Options) -> None:
        self._classical = classical
        self._logic = classical.logic
        self._options = options
        self._values: dict[Value, ClassicalValue] = {}
        self._ghosts: defaultdict[Ghost, Bool] = defaultdict(self._logic.fresh)
        self.parameters: dict[str, ClassicalValue] = {}
        self.assumed = TRUE
        self.starts: dict[int, Bool] = {}  # the basis value of each helper of which something is known
        self.preparation: list[Step] = []  # turns those basis states into the states that the helpers start in
        self.is_complete = True  # If not, some of `from` is left out. That allows a proof, but no refutation.
        for op in harness.function.blocks[0].ops:
            if isinstance(op, ops.Compare):
                self.args = [self.read(arg) for arg in op.args]
                return
            self._perform(op)
        raise Inexpressible("the assumptions branch")

    @property
    def ghosts(self) -> dict[str, Bool]:
        return {ghost.name: bit for ghost, bit in self._ghosts.items()}

    def read(self, value: Value) -> ClassicalValue:
        if isinstance(value, Const):
            known: ClassicalValue = value.value
            return known
        return self._ghosts[value] if isinstance(value, Ghost) else self._values[value]

    def _perform(self, op: ops.Op) -> None:
        if isinstance(op, ops.Input) and op.origin is ops.Origin.INPUT and op.result.type.is_integer:
            bits = [self._logic.fresh() for _ in range(op.result.type.width)]
            self._values[op.result] = self.parameters[op.name] = from_word((*bits, FALSE), op.result.type)
        elif isinstance(op, ops.Compute):
            operands = [self.read(arg) for arg in op.args]
            self._values[op.result] = self._classical.compute(op.name, op.result.type, op.args[0].type, operands)
        elif isinstance(op, ops.Assume):
            self.assumed = self._logic.both(self.assumed, as_bool(self.read(op.condition)))
        elif isinstance(op, ops.Given) and self.starts.keys().isdisjoint(op.wires):
            self._given(op)
        else:
            raise Inexpressible("this is neither a whole number nor a fact about one")

    def _given(self, op: ops.Given) -> None:
        if op.form is None:
            return
        if any(value.type != BIT and not is_known(self.read(value)) for value in ops.reads(op)):
            raise Inexpressible("a coefficient of this type is not one number")
        type_ = Evaluator(self.read, op.wires, self._options).type(op.form)
        for member in terms.conjuncts(type_):
            if not isinstance(member, terms.Atom) or member.term.factors or member.term.support.bit_count() != 1:
                self.is_complete = False
                continue
            letters, is_negative = member.term.signed_pauli()
            wire = pauli.lowest(member.term.support)
            if wire in self.starts:
                raise Inexpressible("two terms speak of one helper")
            self.starts[wire] = self._logic.fresh() if member.either_sign else is_negative
            self.preparation += [Clifford(OPCODE[name], wire, wire) for name in _FROM_Z[pauli.letters(letters, [wire])]]
