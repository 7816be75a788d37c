"""A run on which a claim fails, and the means to quote its bits, qubits and types in an error."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from qtc.base.source import Span
from qtc.ir import ops
from qtc.typing.algebra import notation
from qtc.typing.algebra.terms import Atom, Either
from qtc.typing.boolean.functions import Bool, Cause
from qtc.typing.boolean.sat import Model
from qtc.typing.claims import witness as history
from qtc.typing.claims.context import Location, RunContext
from qtc.typing.claims.violations import Violation
from qtc.typing.dataflow.branches import World
from qtc.typing.printing import kets, naming, normal_form

DESCRIBED_QUBITS = 24  # The type of more qubits than this is not shown.
LONGEST_QUOTE = 60
_LONGEST_TYPE = 200
_LONGEST_SIGN = 48
_MOST_PAST_BITS = 500  # Naming a sign by more takes quadratic time.


@dataclass(frozen=True)
class Counterexample:
    """The run `model` brings `world` to the check `op`, where `part` of the claim fails."""

    run: RunContext
    at: Location
    op: ops.Check
    world: World
    wires: tuple[int, ...]
    part: Atom | Either | None
    violation: Violation
    model: Model

    @cached_property
    def witness(self) -> list[history.Reading]:
        run = self.run
        failing = history.FailingRun(self.model, self.world.state.path, self.violation.sure)
        scopes = (self.at.current.name, self.at.function.name)
        return history.witness(run.logic, run.history, failing, scopes, is_shot=bool(run.strategy.shot))

    @cached_property
    def namer(self) -> naming.Namer:
        """Signs are named by the bits in scope, or by their place in the witness if no bit holds them any longer."""
        run = self.run
        in_scope = naming.Scopes(run.effort).bits(self.at.current, self.world, self.op.named)
        by_scope = naming.namer(run.logic, in_scope)

        @cache
        def by_witness() -> naming.Namer:
            latest = self.witness[-_MOST_PAST_BITS:]
            own = [entry for entry, _ in latest if entry.function == self.at.current.name]
            past = [(self._past_name(entry), entry.value) for entry in own if isinstance(entry.value, frozenset)]
            return naming.namer(run.logic, [*in_scope, *(bit for bit in past if bit[0])])

        def name(function: Bool) -> naming.Name | None:
            found = by_scope(function) or by_witness()(function)
            return naming.Name(*found) if found and len(found[0]) <= _LONGEST_SIGN else None

        return name

    def _past_name(self, entry: history.Entry) -> str:
        """A name that cannot be taken for another value of the bit; empty if the entry is no bit of the program."""
        if entry.kind not in (Cause.MEASUREMENT, Cause.INPUT, Cause.FORALL):
            return ""
        if "#" in entry.name or entry.name.partition("[")[0] not in self._assigned:
            return entry.name
        return f"outcome({entry.name})" if entry.kind == Cause.MEASUREMENT else f"input({entry.name})"

    @cached_property
    def _assigned(self) -> set[str]:
        """The variables that some statement may assign anything but an outcome."""
        return self.run.program.text.assigned()

    @property
    def is_blurred(self) -> bool:
        """Whether rounding has moved the state too far for any term to be stated."""
        return self.world.state.drift > self.run.options.tolerance

    def is_exact(self, wires: list[int]) -> bool:
        """Whether a term that qtc does not find on these qubits is truly not there."""
        return not self.world.state.dephases and not normal_form.doubt(self.world, wires, self.run.options.tolerance)

    def type_note(self, lines: list[str]) -> list[str]:
        strategy = self.run.strategy
        is_one_run = strategy.shot or strategy.sample or self.world.state.path.depth or self.at.is_nested
        lead = "on this run the type is" if is_one_run else "the type here is"
        return [f"{lead} `{shortened('; '.join(lines))}`"] if lines else []

    def qubits(self, wires: Sequence[int]) -> str:
        return shortened(notation.qubit_list([self.at.names[wire] for wire in wires], self.at.names), LONGEST_QUOTE)

    def type_of(self, wires: Sequence[int], *, as_ket: bool = False) -> list[str]:
        if len(wires) > DESCRIBED_QUBITS:
            return []
        found = normal_form.blocks(self.world.state, wires, self.namer, self.run.options.tolerance)
        if as_ket:
            found = kets.as_one(self.world.state, wires, self.run.options.tolerance) or found
        return normal_form.lines(found, self.at.names)

    def text(self, span: Span) -> str:
        return shortened(" ".join(self.run.subject.sources.text(span).replace("//@", " ").split()), LONGEST_QUOTE)


def shortened(text: str, most: int = _LONGEST_TYPE) -> str:
    return text if len(text) <= most else f"{text[: most * 2 // 3]}…{text[-most // 4 :]}"
