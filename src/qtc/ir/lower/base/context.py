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
from qtc.ir.lower.base.builder import CLAIMED, USED, Builder
from qtc.ir.lower.base.records import Facts, Frame, OuterQubits, Remarks, Spent
from qtc.ir.lower.base.scopes import Scopes
from qtc.ir.lower.base.shortcuts import Shortcuts
from qtc.ir.lower.base.symbols import Faulty, Qubit, Qubits, Symbol, Variable
from qtc.ir.values import Const, Type, Value

_MOST_COMPARED = 200_000  # names, in search of all the suggestions for one program
_MOST_SUGGESTIONS = 100


class Mode(NamedTuple):
    """What the IR is wanted for."""

    packed: bool = True  # False: one operation for each gate as it was written, and a mark in each arm
    probes: bool = False
    probes_at: frozenset[int] = frozenset()  # If there are any, only the statements that end here get a probe.
    last_probe: bool = False  # There is a probe at the end, even without `probes`.
    unpacked: tuple[range, ...] = ()  # the pieces of top-level statements, in order, to lower as if not `packed`
    names: bool = False  # each block records the bits in scope at its end
    stretches: bool = False  # the program is only to be checked, so `main` may hold `ops.Stretch`
    final_bits: bool = False  # the program records what its global bits hold at the end
    as_library: bool = False  # an includer will bring the standard gates, and may give any other name a meaning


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
    """What every rule of lowering is given, as `cx`."""

    def __init__(
        self, script: Script, sources: SourceMap, diagnostics: Diagnostics, mode: Mode, grammar: Grammar
    ) -> None:
        # What was asked for.
        self._grammar = grammar
        self.sources = sources
        self.options: Options = script.options
        self.diagnostics = diagnostics
        self.mode = mode

        # What has been built and found so far.
        self.scripts = Scripts([script])
        self.program = ops.Program(ops.Function("main", -1), self.scripts)
        self.scopes = Scopes()
        self.globals = self.scopes.globals
        self.library: dict[str, gates.Gate] = dict(gates.BUILT_IN)
        self.givens: list[ops.Given] = []
        self.shortcuts = Shortcuts()
        self.spent = Spent()
        self.remarks = Remarks()
        self.outer = OuterQubits()
        self.facts = Facts()

        # The function that is being built; see `functions.building`.
        self.builder = Builder(self.program.main)
        self.frame = Frame()

        # The place in the text; see `keeping_place`.
        self.script = script
        self.parsed = nothing_parsed(script.source)  # the statement or fragment being lowered
        self.site = 0
        self.including = [script.real_path]  # the files that are open, the innermost last
        self.enclosing_ends: set[int] = set()  # the last pieces of the compound statements around this point

        # The expression that is being evaluated; see `apart`.
        self.in_comment = False
        self.wanted = Wanted.VALUE
        self.varying = False  # the statement has read a variable, so a fault in it may depend on the run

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
    def wanting(self, wanted: Wanted) -> Iterator[None]:
        before, self.wanted = self.wanted, wanted
        try:
            yield
        finally:
            self.wanted = before

    @contextmanager
    def keeping_place(self) -> Iterator[None]:
        """Come back to this place in the text afterwards."""
        place = self.script, self.parsed, self.site, self.including
        try:
            yield
        finally:
            self.script, self.parsed, self.site, self.including = place

    @contextmanager
    def apart(self, *, in_comment: bool) -> Iterator[None]:
        """Lower a comment or a definition, which is no part of the statement or expression at hand."""
        before = self.in_comment, self.wanted, self.varying
        self.in_comment = in_comment
        self.wanted = Wanted.VALUE
        self.varying = False
        try:
            with self.keeping_place():
                yield
        finally:
            self.in_comment, self.wanted, self.varying = before

    def declare(self, symbol: Symbol, node: Any, table: dict[str, Symbol] | None = None) -> None:
        """Add `symbol` to a table of the current scope, by default that of names."""
        scope = self.scopes.current
        table = scope.names if table is None else table
        earlier = table.get(symbol.name)
        if earlier is not None and not isinstance(earlier, Faulty):
            first = Label(self.program.statement(earlier.site), "first declared here")
            raise self.problem(Code.REDECLARED, f"`{symbol.name}` is already declared", node, labels=[first])
        if table is scope.names and isinstance(symbol, Variable | Qubits):
            self._reject_ghost(symbol)
        self.scopes.add(symbol, table)
        is_built_in = symbol.name in arithmetic.CONSTANTS or symbol.name in arithmetic.FUNCTIONS
        if is_built_in:
            self.shortcuts.forget()
        if scope is not self.globals and (is_built_in or symbol.name in self.globals.names):
            scope.hides_global = True

    def _reject_ghost(self, symbol: Symbol) -> None:
        """A `forall` bit of the same name would hide `symbol` from comments. The fault is the comment's."""
        ghost = self.scopes.current.ghosts.get(symbol.name)
        if isinstance(ghost, Variable):
            message = f"the `forall` bit `{symbol.name}` has the name of something that the program declares"
            labels = [Label(self.program.statement(symbol.site), "declared here")]
            span = self.program.statement(ghost.site)
            self.diagnostics.add(Problem(Code.REDECLARED, message, span, labels=labels, help="rename it").diagnostic)
            self.scopes.current.ghosts[symbol.name] = Faulty(symbol.name, ghost.site)

    def find(self, name: str) -> Symbol | None:
        if self.scopes.current is self.globals and not (self.in_comment and self.globals.ghosts):
            return self.globals.names.get(name)  # By far the commonest case.
        return self.scopes.find(name, with_ghosts=self.in_comment)

    def lookup(self, name: str, node: Any) -> Symbol:
        symbol = self.find(name)
        if symbol is None:
            raise self.unknown(name, node, "name", ["true", "false", *arithmetic.CONSTANTS])
        if isinstance(symbol, Faulty):
            raise AlreadyReported
        return symbol

    def suggest(self, name: str, also: Sequence[str] = ()) -> str:
        """Only the first hundred or so unknown names get a suggestion, since each costs a pass over all names."""
        if self.spent.compared_names >= _MOST_COMPARED:
            return ""
        known = [*self.scopes.visible(with_ghosts=self.in_comment), *also]
        self.spent.compared_names += max(len(known), _MOST_COMPARED // _MOST_SUGGESTIONS)
        return suggestion(name, known)

    def unknown(self, name: str, node: Any, what: str, also: Sequence[str] = ()) -> Exception:
        if self.remarks.missing_include:
            return AlreadyReported()
        advice = self.suggest(name, also)
        if self.frame.within and isinstance(self.globals.names.get(name), Qubits | Variable):
            advice = (
                f"a `{self.frame.within}` sees only its parameters and global constants: pass `{name}` as an argument"
            )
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

    def emit_on(self, qubits: Sequence[Qubit], op: ops.OnWires, *, use: bool = True) -> None:
        """Emit `op` on these qubits, whatever its `wires` were."""
        used = self.builder.used
        fixed = True
        mark = 0
        if use:
            mark = CLAIMED if type(op) is ops.Check else USED
        for qubit in qubits:
            if isinstance(qubit, int):
                used[qubit] |= mark
                continue
            fixed = False
            for wire in qubit.wires:
                used[wire] |= mark
        op.wires = tuple(qubits if fixed else range(len(qubits)))  # type: ignore[arg-type]
        self.builder.emit(op if fixed else ops.Dispatch(op.site, tuple(qubits), op))
