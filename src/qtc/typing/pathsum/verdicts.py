"""The verdict of a sum over paths on an `implements` claim."""

from qtc.base.diagnostics import Problem
from qtc.ir import ops
from qtc.typing.algebra import notation
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.algebra.tracing import Untraceable
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.functions import constant
from qtc.typing.boolean.sat import Undecided, solve
from qtc.typing.claims import mismatch, wellformed
from qtc.typing.claims.findings import PROVED, Finding
from qtc.typing.claims.witness import Witness
from qtc.typing.classical.values import ClassicalValue, as_word
from qtc.typing.config import Subject
from qtc.typing.pathsum.comparison import Comparison
from qtc.typing.pathsum.proofs import find_doubt
from qtc.typing.pathsum.refutation import Refutation, Refuter


def decide(harness: ops.Harness, subject: Subject) -> Finding | None:
    """Whatever is faulty, forgotten or out of reach is left to the interpreter, which says so."""
    if subject.program.has_custody and harness.definition.function.has_claims:
        return None
    try:
        wellformed.require_well_formed(harness.claim, subject, subject.options.max_conflicts)
        return _verdict(Comparison(harness, subject), subject)
    except (Inexpressible, Untraceable, Undecided, Problem):
        return None


def _verdict(comparison: Comparison, subject: Subject) -> Finding | None:
    is_exact = comparison.specification.is_exact
    is_reached = solve(comparison.logic, [comparison.opening.assumed, comparison.allowed]) is not None
    if not is_reached or (is_exact and comparison.outcomes):
        return None
    refuter = Refuter(comparison, subject.options.tolerance)
    refute = refuter.refute
    doubt = find_doubt(comparison.undone, comparison.goal(), comparison.identities)
    if doubt is None and is_exact:
        refute = refuter.refute_exact
        doubt = find_doubt(comparison.undone, comparison.exact_goal(), comparison.identities)
    if doubt is None:
        return PROVED
    refutation = refute(doubt) if comparison.opening.is_complete else None
    return _refuted(comparison, refutation, subject.program) if refutation else None


def _refuted(comparison: Comparison, refutation: Refutation, program: ops.Program) -> Finding:
    harness, opening = comparison.harness, comparison.opening
    names = harness.definition.function.wires

    def values(named: dict[str, ClassicalValue]) -> Witness:
        found: Witness = {}
        for name, value in named.items():
            bits = comparison.logic.simulate(as_word(value), refutation.run.__contains__)
            found[name] = bitvectors.known(tuple(map(constant, bits))) or 0
        return found

    arguments = values({**opening.parameters, **opening.ghosts})
    outcomes = values({name: bit for name, bit in comparison.outcomes if name})
    free_helpers = [wire for wire in comparison.specification.helpers if wire not in opening.starts]
    helpers = values({names[wire]: comparison.starts[wire] for wire in free_helpers})
    notes = list(refutation.mismatch.notes)
    if arguments:
        notes.append(f"that is with {', '.join(f'{name} = {value}' for name, value in arguments.items())}")
    if helpers:
        notes.append(f"of the helpers that can start in any state, {_ones(helpers, 'start')}")
    if outcomes:
        notes.append(f"of the outcomes, {_ones(outcomes, 'come out')}")
    found = refutation.mismatch._replace(notes=tuple(notes))
    witness = mismatch.witness(harness, found) | arguments | helpers | outcomes
    return Finding("refuted", mismatch.diagnostic(harness, program, found), witness, correctable=bool(outcomes))


def _ones(bits: Witness, verb: str) -> str:
    ones = [name for name, bit in bits.items() if bit]
    return f"only these {verb} as 1: `{notation.qubit_list(ones, list(bits))}`" if ones else f"all {verb} as 0"
