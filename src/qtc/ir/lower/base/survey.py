"""Questions about syntax that lowering asks before it chooses how to lower it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from openqasm3 import ast

from qtc.frontend.script import Kind, Script
from qtc.frontend.shapes import Hole
from qtc.frontend.structure import Compound
from qtc.frontend.tokens import names_in


def walk(root: Any) -> Iterator[Any]:
    stack = [root]
    while stack:
        node = stack.pop()
        if isinstance(node, list | tuple):
            stack += node
        elif isinstance(node, ast.QASMNode):
            yield node
            stack += vars(node).values()


def names(root: Any) -> set[str]:
    return {node.name for node in walk(root) if type(node) is ast.Identifier}


def is_literal(node: Any) -> bool:
    return type(node.expression if type(node) is ast.UnaryExpression else node) is ast.IntegerLiteral


def has_only_literals(root: Any) -> bool:
    """Whether it is made of integer literals and operators, and so states no type."""
    return all(
        type(node) in (ast.IntegerLiteral, Hole, ast.UnaryExpression, ast.BinaryExpression) for node in walk(root)
    )


def is_harmless(root: Any) -> bool:
    """Whether evaluating it can neither fail nor touch a qubit."""
    return not any(
        type(node) is ast.FunctionCall
        or (type(node) is ast.BinaryExpression and node.op.name in ("/", "%", "**", "<<", ">>"))
        or (type(node) is ast.IndexExpression and not (type(node.index) is list and type(node.index[0]) is Hole))
        for node in walk(root)
    )


class Passed(NamedTuple):
    """A name in an argument of a call, which may change it if that parameter is `mutable`."""

    name: str
    callee: str
    position: int


@dataclass
class Uses:
    """The names in a loop. Each set may hold too much, never too little."""

    mentioned: set[str] = field(default_factory=set)
    assigned: set[str] = field(default_factory=set)
    in_indices: set[str] = field(default_factory=set)
    passed: set[Passed] = field(default_factory=set)


def loop_uses(script: Script, loop: Compound) -> Uses:
    uses = Uses()
    # The header of a `for` is evaluated once, before the loop.
    first = loop.header + 1 if loop.kind == Kind.FOR else loop.header
    one_of_each_variant = {script.variant_numbers[index]: index for index in range(first, loop.last + 1)}
    for index in one_of_each_variant.values():
        kind = script.kind(index)
        if kind == Kind.COMMENT:
            uses.mentioned.update(names_in(script.source.text(script.span(index))[3:]))
        parsable = kind in (Kind.SIMPLE, Kind.IF, Kind.FOR, Kind.WHILE, Kind.SWITCH, Kind.CASE, Kind.BOX)
        parsed = script.parse(index) if parsable else None
        if parsed is None:
            continue
        for node in walk(parsed.tree):
            if type(node) is ast.Identifier:
                uses.mentioned.add(node.name)
            elif type(node) is ast.ClassicalAssignment:
                uses.assigned.add(_target_name(node.lvalue))
            elif type(node) is ast.QuantumMeasurementStatement and node.target:
                uses.assigned.add(_target_name(node.target))
            elif type(node) is ast.AliasStatement:
                uses.assigned |= names(node.value)
            elif type(node) is ast.FunctionCall:
                for position, argument in enumerate(node.arguments):
                    uses.passed.update(Passed(name, node.name.name, position) for name in _referenced(argument))
            elif type(node) in (ast.IndexedIdentifier, ast.IndexExpression):
                uses.in_indices |= names(node.indices if type(node) is ast.IndexedIdentifier else node.index)
    return uses


def _referenced(node: Any) -> set[str]:
    """The variables whose cells an argument can stand for."""
    if type(node) is ast.IndexExpression:
        return _referenced(node.collection)
    if type(node) is ast.Concatenation:
        return _referenced(node.lhs) | _referenced(node.rhs)
    return {node.name} if type(node) is ast.Identifier else set()


def _target_name(node: Any) -> str:
    return str(node.name if type(node) is ast.Identifier else node.name.name)


def split(node: Any) -> tuple[Any, list[Any]]:
    """What is indexed, and each pair of brackets after it."""
    if type(node) is ast.IndexedIdentifier:
        return node.name, node.indices
    brackets: list[Any] = []
    while type(node) is ast.IndexExpression:
        brackets.insert(0, node.index)
        node = node.collection
    return node, brackets
