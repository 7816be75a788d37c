"""What a loop-free OpenQASM 3 text does, so that two texts can be compared."""

import math
import operator

import numpy as np
import openqasm3
from openqasm3 import ast

from . import gates
from .expressions import OPERATORS
from .runs import apply, project, to_front

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
_FUNCTIONS = {
    "sin": math.sin,
    "cos": math.cos,
    "sqrt": math.sqrt,
    "arccos": math.acos,
    "arcsin": math.asin,
    "popcount": int.bit_count,
}
_BINARY = {
    **OPERATORS,
    "-": operator.sub,
    "/": lambda a, b: int(a / b) if isinstance(a, int) and isinstance(b, int) else a / b,
    "**": operator.pow,
}


def _unsupported(node):
    return NotImplementedError(f"the simulator does not handle {type(node).__name__}")


class _Simulator:
    """A branch is a tuple of bits and an unnormalised column vector."""

    def __init__(self, program):
        self.qubits, self.bits, self.definitions = {}, {}, {}
        for statement in program.statements:
            match statement:
                case ast.QubitDeclaration(qubit=name, size=size):
                    self._allocate(self.qubits, name, size)
                case ast.ClassicalDeclaration(type=ast.BitType(size=size), identifier=name):
                    self._allocate(self.bits, name, size)
                case ast.QuantumGateDefinition(name=name):
                    self.definitions[name.name] = statement

    def _allocate(self, table, name, size):
        first = sum(map(len, table.values()))
        table[name.name] = list(range(first, first + (self.value(size, ()) if size else 1)))

    def places(self, node, table, bits):
        match node:
            case ast.Identifier(name=name):
                return table[name]
            case (
                ast.IndexedIdentifier(name=whole, indices=[index]) | ast.IndexExpression(collection=whole, index=index)
            ):
                places = self.places(whole, table, bits)
            case _:
                raise _unsupported(node)
        match index:
            case ast.DiscreteSet(values=items):
                return [places[self.value(item, bits)] for item in items]
            case [ast.RangeDefinition(start=start, end=end, step=step)]:
                start, end, step = (self.value(n, bits) if n else d for n, d in ((start, 0), (end, -1), (step, 1)))
                start, end = start % len(places), end % len(places)
                return [places[i] for i in range(start, end + (1 if step > 0 else -1), step)]
        return [places[self.value(index[0], bits)]]

    def value(self, node, bits, params=None):
        def inner(child):
            return self.value(child, bits, params)

        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral() | ast.BooleanLiteral() | ast.BitstringLiteral():
                return node.value
            case ast.Identifier(name=name) if params and name in params:
                return params[name]
            case ast.Identifier(name=name) if name in _CONSTANTS:
                return _CONSTANTS[name]
            case ast.Identifier() | ast.IndexExpression():
                return sum(bits[place] << i for i, place in enumerate(self.places(node, self.bits, bits)))
            case ast.BinaryExpression():
                return _BINARY[node.op.name](inner(node.lhs), inner(node.rhs))
            case ast.UnaryExpression() if node.op.name == "~":
                named = isinstance(node.expression, ast.Identifier | ast.IndexExpression)
                width = len(self.places(node.expression, self.bits, bits)) if named else 1
                return inner(node.expression) ^ (2**width - 1)
            case ast.UnaryExpression():
                return -inner(node.expression) if node.op.name == "-" else int(not inner(node.expression))
            case ast.Cast(type=ast.BoolType()):
                return bool(inner(node.argument))
            case ast.Cast(type=ast.UintType() | ast.BitType()):
                return int(inner(node.argument))
            case ast.FunctionCall():
                return _FUNCTIONS[node.name.name](*map(inner, node.arguments))
        raise _unsupported(node)

    def _gate_matrix(self, name, arguments):
        if name not in self.definitions:
            return gates.matrix(name, *arguments)
        definition = self.definitions[name]
        params = {param.name: float(value) for param, value in zip(definition.arguments, arguments, strict=True)}
        qubits = {qubit.name: [position] for position, qubit in enumerate(definition.qubits)}
        matrix = np.eye(2 ** len(qubits), dtype=complex)
        for statement in definition.body:
            matrix = self._apply_gate(statement, matrix, qubits, (), params)
        return matrix

    def _apply_gate(self, node, vectors, qubits, bits, params=None):
        name, arguments = (
            ("gphase", [node.argument]) if isinstance(node, ast.QuantumPhase) else (node.name.name, node.arguments)
        )
        matrix = self._gate_matrix(name, [self.value(argument, bits, params) for argument in arguments])
        for modifier in reversed(node.modifiers):
            extra = [self.value(modifier.argument, bits, params)] if modifier.argument else []
            matrix = gates.MODIFIERS[modifier.modifier.name](matrix, *extra)
        places = [self.places(operand, qubits, bits) for operand in node.qubits]
        for index in range(max(map(len, places), default=1)):
            vectors = apply(matrix, [place[index % len(place)] for place in places], vectors)
        return vectors

    def _store(self, bits, target, number):
        changed = {place: int(number) >> i & 1 for i, place in enumerate(self.places(target, self.bits, bits))}
        return tuple(changed.get(place, bit) for place, bit in enumerate(bits))

    def _collapse(self, source, bits, state, reset=False):
        """Each possible outcome, as a number whose lowest bit is the first qubit's, with the state it leaves."""
        results = [(0, state)]
        for index, position in enumerate(self.places(source, self.qubits, bits)):
            results = [
                (number | outcome << index, apply(gates.pauli("X"), [position], part) if reset and outcome else part)
                for number, vector in results
                for outcome in (0, 1)
                if np.linalg.norm(part := project(position, outcome, vector)) > 1e-12
            ]
        return results

    def _assign(self, target, source, bits, state):
        if not isinstance(source, ast.QuantumMeasurement):
            return [(self._store(bits, target, self.value(source, bits)), state)]
        results = self._collapse(source.qubit, bits, state)
        return [(self._store(bits, target, number) if target else bits, part) for number, part in results]

    def _step(self, node, bits, state):
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                return [(bits, self._apply_gate(node, state, self.qubits, bits))]
            case ast.QuantumMeasurementStatement():
                return self._assign(node.target, node.measure, bits, state)
            case ast.ClassicalAssignment() if node.op.name == "=":
                return self._assign(node.lvalue, node.rvalue, bits, state)
            case ast.ClassicalDeclaration(type=ast.BitType(), init_expression=source):
                return self._assign(node.identifier, source, bits, state) if source else [(bits, state)]
            case ast.QuantumReset():
                return [(bits, part) for _, part in self._collapse(node.qubits, bits, state, reset=True)]
            case ast.BranchingStatement():
                return self.run(node.if_block if self.value(node.condition, bits) else node.else_block, [(bits, state)])
            case ast.CompoundStatement():
                return self.run(node.statements, [(bits, state)])
            case ast.Include() | ast.QubitDeclaration() | ast.QuantumGateDefinition() | ast.QuantumBarrier():
                return [(bits, state)]
        raise _unsupported(node)

    def run(self, statements, branches):
        for statement in statements:
            branches = [after for branch in branches for after in self._step(statement, *branch)]
        return branches


def behaviour(text, initial=None, traced=()):
    """{final bits: unnormalised density matrix of the qubits that are not traced out}.

    Bits and qubits are in order of declaration, and the first qubit is the most significant one of a state vector.
    """
    program = openqasm3.parse(text)
    simulator = _Simulator(program)
    qubit_count, bit_count = (sum(map(len, table.values())) for table in (simulator.qubits, simulator.bits))
    state = np.eye(2**qubit_count, 1) if initial is None else np.reshape(initial, (2**qubit_count, 1))
    kept = [position for position in range(qubit_count) if position not in traced]
    result = {}
    for bits, vector in simulator.run(program.statements, [((0,) * bit_count, state.astype(complex))]):
        factor = to_front(kept, vector).reshape(2 ** len(kept), -1)
        result[bits] = result.get(bits, 0) + factor @ factor.conj().T
    return result
