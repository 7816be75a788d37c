"""The state that lowering carries: where it is, what is in scope, and what it has built."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from typing import Any, NamedTuple

from qtc.base.diagnostics import Code, Diagnostics, Label, LimitReached, Problem, suggestion
from qtc.base.options import Options
from qtc.base.source import SourceMap, Span
from qtc.frontend.script import Script, Scripts, nothing_parsed
from qtc.frontend.structure import Node
from qtc.ir import arithmetic, gates, ops
from qtc.ir.lower.base.builder import CLAIMED, USED, Builder, Join
from qtc.ir.lower.base.shortcuts import Shortcuts
from qtc.ir.lower.base.symbols import Cell, Faulty, Place, Qubit, Qubits, Scope, Symbol, Variable
from qtc.ir.values import Const, Type, Value


class Mode(NamedTuple):
    """What the tools that rewrite a program need beyond a plain check."""

    packed: bool = True  # False: one operation for each gate as it was written, and a mark in each arm
    probes: bool = False
    names: bool = False  # each block records the bits in scope at its end


class Wanted(Enum):
    """What the expression that is being evaluated is for."""

    VALUE = auto()
    REAL = auto()  # so dividing integers is probably a mistake
    GATE_ARGUMENT = auto()  # a real too, and one that is never rounded to an `angle`

    @staticmethod
    def by(target: Type) -> "Wanted":
        return Wanted.VALUE if target.is_integer else Wanted.REAL


class Grammar(NamedTuple):
    """The two rules through which the grammar recurses. Reaching them from here keeps imports pointing one way."""

    block: Callable[["Lowering", list[Node]], None]
    evaluate: Callable[["Lowering", Any], Value]


class AlreadyReported(Exception):
    """A statement uses a name whose declaration was an error."""


class Lowering:
    def __init__(
        self, script: Script, sources: SourceMap, diagnostics: Diagnostics, mode: Mode, grammar: Grammar
    ) -> None:
        self._grammar = grammar
        self.script = script
        self.sources = sources
        self.options: Options = script.options
        self.diagnostics = diagnostics
        self.mode = mode
        self.scripts = Scripts([script])
        self.program = ops.Program(ops.Function("main", -1), self.scripts)
        self.builder = Builder(self.program.main)
        self.scope = self.globals = Scope()
        self.library: dict[str, gates.Gate] = dict(gates.BUILT_IN)
        self.including: list[str] = []
        self.parsed = nothing_parsed(script.source)  # the statement or fragment being lowered
        self.site = 0
        self.piece = 0
        self.within = ""  # "gate" or "def"
        self.in_comment = False
        self.wanted = Wanted.VALUE
        self.varying = False  # the statement has read a variable, so a fault in it may depend on the run
        self.exits: list[tuple[Join, Join]] = []  # `break` and `continue` of each enclosing loop
        self.result: tuple[Join, Place | None] | None = None
        self.unrolled = 0  # statements that unrolling has added
        self.specialisations = 0
        self.suggestion_budget = 200_000  # names that may still be compared in search of a suggestion
        self.bits = 0  # in all the global variables
        self.surveys: dict[object, Any] = {}
        self.global_wires: dict[str, int] = {}  # those of the main program that a `def` uses, by name
        self.acted_on: set[tuple[ops.Function, str]] = set()  # the outer qubits that more than a comment names
        self.global_registers: set[str] = set()  # that a `def` uses; each is warned of once
        self.tested: dict[Variable, Span] = {}  # where a condition first read it, before anything had written it
        self.assumed_gates: set[str] = set()  # each is warned of once
        self.missing_include = False
        self.enclosing_ends: set[int] = set()  # the last pieces of the compound statements around this point
        self.hidden_globals = 0
        self.shortcuts = Shortcuts()
        self.recent: dict[Cell, None] = {}  # bits, the last one assigned last
        self.givens: list[ops.Given] = []
        self.parts: dict[Value, list[Value]] = {}  # the bits of registers read as a whole
        self.offsets: dict[Value, tuple[Value, int]] = {}  # a value as another plus a constant
        self._symbols = 0

    def block(self, nodes: list[Node]) -> None:
        """Lower these statements."""
        self._grammar.block(self, nodes)

    def evaluate(self, node: Any) -> Value:
        """Lower a classical expression."""
        return self._grammar.evaluate(self, node)

    def span(self, node: Any = None) -> Span:
        return node if isinstance(node, Span) else self.parsed.span(node)

    def text(self, node: Any) -> str:
        return self.parsed.source.text(self.span(node))

    def problem(self, code: Code, message: str, node: Any = None, **details: Any) -> Problem:
        return Problem(code, message, self.span(node), **details)

    def limit(self, what: str, option: str, node: Any = None) -> Problem:
        return LimitReached(what, self.options, option, self.span(node))

    @contextmanager
    def changed(self, **fields: Any) -> Iterator[None]:
        before = {name: getattr(self, name, None) for name in fields}
        vars(self).update(fields)
        try:
            yield
        finally:
            vars(self).update(before)

    def enter_scope(self) -> None:
        self.scope = Scope(self.scope)

    def leave_scope(self) -> None:
        self.hidden_globals -= self.scope.hides
        assert self.scope.parent
        self.scope = self.scope.parent

    def declare(self, symbol: Symbol, node: Any, table: dict[str, Symbol] | None = None) -> None:
        table = self.scope.names if table is None else table
        earlier = table.get(symbol.name)
        if earlier is not None and not isinstance(earlier, Faulty):
            first = Label(self.program.statement(earlier.site), "first declared here")
            raise self.problem(Code.REDECLARED, f"`{symbol.name}` is already declared", node, labels=[first])
        if table is self.scope.names and isinstance(symbol, Variable | Qubits):
            self._reject_ghost(symbol)
        self._symbols += 1
        symbol.born = self._symbols
        table[symbol.name] = symbol
        is_built_in = symbol.name in arithmetic.CONSTANTS or symbol.name in arithmetic.FUNCTIONS
        if is_built_in:
            self.shortcuts.forget()
        if self.scope is not self.globals and (is_built_in or symbol.name in self.globals.names):
            self.scope.hides += 1
            self.hidden_globals += 1

    def _reject_ghost(self, symbol: Symbol) -> None:
        """A `forall` bit of the same name would hide `symbol` from comments. The fault is the comment's."""
        ghost = self.scope.ghosts.get(symbol.name)
        if isinstance(ghost, Variable):
            message = f"the `forall` bit `{symbol.name}` has the name of something that the program declares"
            labels = [Label(self.program.statement(symbol.site), "declared here")]
            span = self.program.statement(ghost.site)
            self.diagnostics.add(Problem(Code.REDECLARED, message, span, labels=labels, help="rename it").diagnostic)
            self.scope.ghosts[symbol.name] = Faulty(symbol.name, ghost.site)

    def find(self, name: str, types: bool = False) -> Symbol | None:
        scope: Scope | None = self.scope
        if scope is self.globals and not (types or self.in_comment):
            return self.globals.names.get(name)
        horizon = None
        while scope is not None:
            symbol = scope.types.get(name) if types else scope.names.get(name)
            if self.in_comment and not types:
                symbol = scope.ghosts.get(name, symbol)
            if symbol is not None and (horizon is None or (symbol.born <= horizon and _seen_in_definitions(symbol))):
                return symbol
            if scope.horizon is not None:
                horizon = scope.horizon
            scope = scope.parent
        return None

    def lookup(self, name: str, node: Any) -> Symbol:
        symbol = self.find(name)
        if symbol is None:
            raise self.unknown(name, node, "name", ["true", "false", *arithmetic.CONSTANTS])
        if isinstance(symbol, Faulty):
            raise AlreadyReported
        return symbol

    def visible(self, types: bool = False) -> list[str]:
        names: list[str] = []
        scope: Scope | None = self.scope
        while scope is not None:
            names += scope.types if types else [*scope.names, *scope.ghosts]
            scope = scope.parent
        return [name for name in names if self.find(name, types)]

    def suggest(self, name: str, also: Sequence[str] = ()) -> str:
        """Only the first hundred or so unknown names get a suggestion, since each costs a pass over all names."""
        if self.suggestion_budget <= 0:
            return ""
        known = [*self.visible(), *also]
        self.suggestion_budget -= max(len(known), 2000)
        return suggestion(name, known)

    def unknown(self, name: str, node: Any, what: str, also: Sequence[str] = ()) -> Exception:
        if self.missing_include:
            return AlreadyReported()
        advice = self.suggest(name, also)
        if self.within and isinstance(self.globals.names.get(name), Qubits | Variable):
            advice = f"a `{self.within}` sees only its parameters and global constants: pass `{name}` as an argument"
        return self.problem(Code.UNKNOWN_NAME, f"unknown {what} `{name}`", node, help=advice)

    def compute(self, name: str, type_: Type, *args: Value, node: Any = None) -> Value:
        for arg in args:
            if type(arg) is not Const:
                return self._at_run_time(name, type_, args)
        values = [arg.value for arg in args]  # type: ignore[attr-defined]
        # No machine computes the constants of a comment, so they have only their exact reading.
        evaluate = arithmetic.exactly if self.in_comment and not self.varying else arithmetic.evaluate
        try:
            return Const(type_, evaluate(name, type_, args[0].type if args else type_, values))
        except ArithmeticError as error:
            raise self.problem(Code.ARITHMETIC, str(error), node) from None
        except arithmetic.Parted:
            return self._at_run_time(name, type_, args)

    def _at_run_time(self, name: str, type_: Type, args: tuple[Value, ...]) -> Value:
        result = Value(type_)
        self.builder.emit(ops.Compute(self.site, name, args, result))
        return result

    def fresh(self, name: str, origin: ops.Origin, type_: Type) -> Value:
        value = Value(type_)
        self.builder.emit(ops.Input(self.site, name, origin, value))
        return value

    def emit_on(self, qubits: Sequence[Qubit], op: ops.OnWires, use: bool = True) -> None:
        """Emit `op` on these qubits, whatever its `wires` were."""
        used, fixed = self.builder.used, True
        mark = (CLAIMED if type(op) is ops.Check else USED) if use else 0
        for qubit in qubits:
            if isinstance(qubit, int):
                used[qubit] |= mark
                continue
            fixed = False
            for wire in qubit.wires:
                used[wire] |= mark
        op.wires = tuple(qubits if fixed else range(len(qubits)))  # type: ignore[arg-type]
        self.builder.emit(op if fixed else ops.Dispatch(op.site, tuple(qubits), op))


def _seen_in_definitions(symbol: Symbol) -> bool:
    if isinstance(symbol, Variable):
        return symbol.const or symbol.place.fixed == "a `forall` bit"
    return not isinstance(symbol, Qubits)
