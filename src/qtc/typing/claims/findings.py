"""What the checker has found out about one claim."""

from dataclasses import dataclass, field

from qtc.base.diagnostics import Diagnostic, Verdict
from qtc.typing.claims.witness import Witness
from qtc.typing.effort import Loss

RANK: dict[Verdict, int] = {"unreachable": 0, "proved": 1, "unknown": 2, "refuted": 3}


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    diagnostic: Diagnostic | None = None  # of a refutation
    witness: Witness = field(default_factory=dict)
    loss: Loss | None = None  # of an `unknown`
    correctable: bool = False  # feedback might mend it
    on_unknown_input: bool = False  # the witness would be better for naming a basis state


PROVED = Finding("proved")
UNREACHABLE = Finding("unreachable")


def worse(a: Finding, b: Finding) -> Finding:
    return b if RANK[b.verdict] > RANK[a.verdict] else a
