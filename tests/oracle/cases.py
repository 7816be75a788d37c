"""Programs with claims whose verdicts are known."""

import random
from dataclasses import dataclass

from . import tree
from .programs import BUILDERS
from .runs import UndecidedError, distinct

PROFILES = tuple(BUILDERS)


@dataclass(frozen=True)
class Case:
    text: str
    expected: dict  # line of a claim -> verdict
    breakers: dict  # line of a claim -> the bits of each run that breaks it

    def breaks(self, line, witness):
        """Whether a run that agrees with the witness breaks the claim. Bits that the run never set are ignored."""
        return any(
            all(name not in seen or seen[name] == value for name, value in witness.items())
            for seen in self.breakers[line]
        )


def _complete(draft):
    frame = tree.Frame.over(draft.scope.qubits, observed=draft.observed)
    if not tree.execute(draft.block, draft.start, frame) and not frame.observed:
        raise UndecidedError  # nothing is reachable, which would test little
    for probe in draft.probes:
        probe.comments.claims = probe.choose(probe.scope, distinct(frame.observed[probe]))
    lines = list(tree.render(draft.block))
    claims = {number: claim for number, (_, claim) in enumerate(lines, 1) if claim}
    return Case(
        "".join(f"{text}\n" for text, _ in lines),
        {number: claim.verdict for number, claim in claims.items()},
        {number: claim.breakers for number, claim in claims.items()},
    )


def generate(seed, profile):
    rng = random.Random(f"{profile} {seed}")
    while True:
        try:
            case = _complete(BUILDERS[profile](rng))
        except UndecidedError:
            continue
        if case.expected:
            return case
