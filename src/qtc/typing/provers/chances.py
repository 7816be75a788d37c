"""The prover of claims about probabilities."""

from collections.abc import Iterator

from qtc.base.annotations import Keyword
from qtc.typing.effort import Meter
from qtc.typing.provers.angle_grid import generic_samples
from qtc.typing.provers.seam import Answer, Obligation


def weighed(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    """Sum the probabilities of the runs. Where a free angle gets in the way, look for a value that refutes."""
    claims = [claim for claim in obligation.claims if claim.keyword == Keyword.PROBABILITY]
    if not claims:
        return
    from qtc.typing.probability.prover import decide

    findings = decide(obligation.subject, claims, meter)
    if obligation.first_run.parameters:
        for sample in generic_samples():
            if open_ := [claim for claim in claims if findings[claim].is_open]:
                at_sample = decide(obligation.subject, open_, meter, sample)
                findings |= {claim: finding for claim, finding in at_sample.items() if finding.verdict == "refuted"}
    yield from findings.items()
