"""Programs with claims whose verdicts are known."""

import random
import re
from dataclasses import dataclass
from functools import lru_cache

from . import tree
from .claims import Claim
from .features import FEATURE_BUILDERS
from .programs import GENERAL_BUILDERS
from .runs import UndecidedError, distinct
from .witnesses import is_witness, untracked_names

BUILDERS = GENERAL_BUILDERS | FEATURE_BUILDERS
PROFILES = tuple(BUILDERS)
GENERAL_PROFILES = tuple(GENERAL_BUILDERS)


@dataclass(frozen=True)
class Case:
    text: str
    claims: dict  # by line
    trespasses: list  # the lines of the gates that act on the qubits of two owners
    untracked: re.Pattern  # the names in a witness whose values cannot be checked
    local_bits: frozenset

    @property
    def expected(self):
        return {line: claim.verdict for line, claim in self.claims.items()}

    def breaks(self, line, witness):
        return is_witness(witness, self.claims[line], self.untracked, self.local_bits)


def _complete(draft):
    frame = tree.Frame.over(draft.scope.qubits, observed=draft.observed)
    if not tree.execute(draft.block, draft.start, frame) and draft.start and not frame.observed:
        raise UndecidedError  # nothing is reachable, which would test little
    for probe in draft.probes:
        probe.comments.claims = probe.choose(probe.scope, distinct(frame.observed[probe]))
    lines = list(tree.render(draft.block))
    definitions = {node.name: node.scope for node in draft.block if isinstance(node, tree.Definition)}
    return Case(
        "".join(f"{text}\n" for text, _ in lines),
        {number: claim for number, (_, claim) in enumerate(lines, 1) if isinstance(claim, Claim)},
        [number for number, (_, gate) in enumerate(lines, 1) if isinstance(gate, tree.JointGate) and gate.trespasses],
        untracked_names([draft.scope, *definitions.values()], definitions),
        frozenset(bit for scope in definitions.values() for bit in scope.bits),
    )


@lru_cache(maxsize=2048)  # Several tests judge the same programs.
def generate(seed, profile):
    rng = random.Random(f"{profile} {seed}")
    while True:
        try:
            case = _complete(BUILDERS[profile](rng))
        except UndecidedError:
            continue
        if case.expected:
            return case
