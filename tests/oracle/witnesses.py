"""Whether a witness tells of a run that breaks a claim, and tells enough of it."""

import re

from .runs import UNTRACKED


def untracked_names(scopes, definitions):
    """A pattern for what a witness may name in this program, although the oracle's runs do not keep its value."""

    def one_of(names):
        return f"(?:{'|'.join(map(re.escape, sorted(set(names)))) or '(?!)'})"

    qubit = one_of(name for scope in scopes for name in scope.qubits)
    bit = one_of(name for scope in scopes for name in scope.bits)
    angle = one_of(name for scope in scopes for name in scope.angles)
    unnamed = f"(?:measure {qubit}|[XYZ] on {qubit})"
    earlier = rf"(?:{bit}|{unnamed})#\d+"
    local = rf"{one_of(definitions)}\.(?:{bit}|{unnamed}|{earlier})"
    return re.compile("|".join([qubit, angle, unnamed, earlier, local]))


def _fits(witness, seen):
    return all(name in seen and seen[name] in (value, UNTRACKED) for name, value in witness.items())


def _tracked(seen):
    return {name for name, value in seen.items() if value is not UNTRACKED}


def is_witness(witness, claim, untracked):
    """Some run that breaks the claim has these values, and no change to its other named bits would mend the claim."""
    named = {name: value for name, value in witness.items() if not untracked.fullmatch(name)}
    # Where the same bits go with both verdicts, the failure depends on something that has no name.
    harmless = [seen for seen in claim.keepers if _fits(named, seen) and seen not in claim.breakers]
    return any(
        _fits(named, seen) and not any(_tracked(other) == _tracked(seen) for other in harmless)
        for seen in claim.breakers
    )
