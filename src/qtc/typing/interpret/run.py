"""What all the rules share during one run over one function."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeVar, cast

from qtc.base.diagnostics import Diagnostics
from qtc.ir import ops
from qtc.typing.boolean.functions import Bool, Cause, Provenance
from qtc.typing.claims.context import RunContext
from qtc.typing.claims.findings import Finding
from qtc.typing.claims.judge import Judge
from qtc.typing.claims.witness import Entry
from qtc.typing.classical.faults import Fault
from qtc.typing.classical.operations import Classical
from qtc.typing.classical.symbolic import Parameter, Spectrum
from qtc.typing.classical.values import ClassicalValue
from qtc.typing.config import Settings, Strategy, Subject
from qtc.typing.dataflow import conditions
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.domain import WorldDomain
from qtc.typing.effort import Loss
from qtc.typing.interpret.observer import Observer

T = TypeVar("T")

FREE_ANGLES = "free angles"  # This stands in `Effort.tally` for each use of a free angle.


class Run:
    def __init__(
        self,
        subject: Subject,
        function: ops.Function,
        strategy: Strategy,
        settings: Settings,
        classical: Classical,
        flow: WorldDomain,
        diagnostics: Diagnostics,
    ) -> None:
        self.subject = subject
        self.program = subject.program
        self.options = subject.options
        self.function = function  # The run starts in this one.
        self.names = function.wires
        self.strategy = strategy
        self.settings = settings
        self.classical = classical
        self.logic = classical.logic
        self.flow = flow
        self.effort = flow.effort
        self.diagnostics = diagnostics
        self.asides = subject.program.comment_index.asides
        self.observer = Observer()

        self.current = function  # This one is running now.
        self.calls: list[int] = []  # These are the sites of the calls that led to it.
        self.checks_claims = settings.checks_claims
        self.broken = False  # A faulty statement has run, so nothing more is proved.
        self.history: list[Entry] = []
        self.parameters: dict[Parameter, ops.Input] = {}
        self.spectra: list[Spectrum] = []  # There is one for each thing that has multiplied the state.
        self.choices_made: dict[Hashable, object] = {}  # These belong to the operation that is running.
        self.judge = Judge(
            RunContext(
                subject=subject,
                strategy=strategy,
                classical=classical,
                diagnostics=diagnostics,
                effort=self.effort,
                parameters=self.parameters,
                history=self.history,
            )
        )

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        """What an operation takes from outside is the same in all the worlds that run it together."""
        if key not in self.choices_made:
            self.choices_made[key] = make()
        return cast(T, self.choices_made[key])

    def chosen_bit(self, key: Hashable, flags: int, provenance: Provenance) -> Bool:
        """Give a new variable, which the worlds that run this operation together share."""
        return self.shared(key, partial(self.logic.fresh, flags, provenance))

    def remember(self, world: World, name: str, value: ClassicalValue, kind: Cause, site: int) -> None:
        """Note a value that a witness may have to name."""
        # A widened world overlaps the exact ones, and no witness comes from it.
        if not world.doubt:
            self.history.append(Entry(name, value, world.state.path, self.current.name, kind, site))

    def multiply_spectrum(self, spectrum: Spectrum) -> None:
        """Note that the state has been multiplied by a function of the free parameters."""
        self.spectra.append(spectrum)
        self.effort.tally.append(FREE_ANGLES)

    def report_faults(self, world: World, site: int, faults: list[Fault]) -> None:
        """Report the faults that some run can have. Those runs stop, unless it is a claim that has the fault."""
        comment = self.asides.get(site)
        if comment is None:
            self.broken |= conditions.report_faults(world, faults, site, self.program, self.diagnostics)
            return
        faults = [fault for fault in faults if conditions.can_be(world, fault.when)]
        if faults:
            conditions.report_faults(world.fork(), faults, site, self.program, self.diagnostics)
            if comment.is_claim:
                self.judge.record(comment, Finding("unknown", loss=Loss(site, "this claim may fail to compute")))
