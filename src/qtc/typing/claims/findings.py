"""What the checker has found out about one claim."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Diagnostic, Verdict
from qtc.base.distances import Distance
from qtc.typing.claims.noise.story import StruckFault
from qtc.typing.claims.witness import Witness
from qtc.typing.effort import Loss

if TYPE_CHECKING:
    from qtc.ir import circuits

RANK: dict[Verdict, int] = {"unreachable": 0, "proved": 1, "unknown": 2, "refuted": 3}


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    diagnostic: Diagnostic | None = None  # of a refutation
    witness: Witness = field(default_factory=dict)
    loss: Loss | None = None  # of an `unknown`
    correctable: bool = False  # Feedback might mend it.
    on_unknown_input: bool = False  # The witness would be better for naming a basis state.
    prover: str = ""  # the name of the row that made it, in the table of provers
    distance: Distance | None = None  # the fewest faults that break the claim, under --distance
    faults: tuple[StruckFault, ...] = ()  # of the failing run, in a program that has a `faults` comment
    has_fewest_faults: bool = False  # No run with fewer breaks the claim.
    noise_events: "tuple[circuits.Fault, ...]" = ()  # of the failing run, in a Stim file

    @property
    def is_open(self) -> bool:
        """Whether the claim is unknown for want of precision or time, so that another prover might decide it."""
        return self.loss is not None and not self.loss.silent

    @property
    def is_silent(self) -> bool:
        """Whether the claim is unknown because of an error that has been reported."""
        return self.loss is not None and self.loss.silent


Findings = dict[Annotation, Finding]

PROVED = Finding("proved")
UNREACHABLE = Finding("unreachable")
SILENT = Finding("unknown", loss=Loss(0, "", silent=True))


def unknown(loss: Loss) -> Finding:
    return Finding("unknown", loss=loss)


def out_of_steps(claim: Annotation) -> Finding:
    return unknown(Loss(claim.span.start, "qtc ran out of steps before it could decide this", "max_steps"))


def worse(a: Finding, b: Finding) -> Finding:
    """The finding for a claim that has both these instances."""
    worst = b if RANK[b.verdict] > RANK[a.verdict] else a
    if a.distance and b.distance:
        return replace(worst, distance=a.distance.least(b.distance))
    return replace(worst, distance=b.distance) if a is UNREACHABLE and b.distance else worst
