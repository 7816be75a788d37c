"""`implements` on a definition of many qubits, by a sum over paths."""

from collections.abc import Iterator
from dataclasses import replace

from qtc.typing.effort import Meter
from qtc.typing.provers.seam import Answer, Obligation

_FEW_QUBITS = 6  # The interpreter is quick on so few, and it also follows free angles.


def implements(obligation: Obligation, meter: Meter) -> Iterator[Answer]:
    harness = obligation.harness
    if harness is None or harness.specification is None or len(harness.definition.function.wires) <= _FEW_QUBITS:
        return
    # Most files never need these modules, and start-up should not pay for them.
    from qtc.typing.pathsum import verdicts

    if finding := verdicts.decide(harness, replace(obligation.subject, meter=meter)):
        yield harness.claim, finding
