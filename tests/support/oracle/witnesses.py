"""Whether a witness tells of a run that breaks a claim, and tells enough of it."""

import re

from .runs import ORIGIN, UNTRACKED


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


def _shape(seen):
    """Where a run started, which bits it has set, and which of those are tracked. Only runs alike in this compare."""
    return seen.get(ORIGIN), {name: value is UNTRACKED for name, value in seen.items()}


def _bits(seen):
    return {name: value for name, value in seen.items() if name != ORIGIN}


def is_witness(witness, claim, untracked, local_bits=()):
    """Some run that breaks the claim has these values, and no change to its other named bits would mend the claim.

    One of the `local_bits` that the run has not set may still be named, for its outcome in an earlier call.
    """
    named = {name: value for name, value in witness.items() if not untracked.fullmatch(name)}

    def fits(seen):
        known = dict.fromkeys(local_bits, UNTRACKED) | seen
        return all(name in known and known[name] in (value, UNTRACKED) for name, value in named.items())

    # Where the same bits go with both verdicts, the failure depends on something that has no name.
    broken = [_bits(seen) for seen in claim.breakers]
    harmless = [_shape(seen) for seen in claim.keepers if fits(seen) and _bits(seen) not in broken]
    return any(fits(seen) and _shape(seen) not in harmless for seen in claim.breakers)
