"""Whether a circuit is the identity on some of its qubits."""

import math
from typing import NamedTuple

from qtc.base.options import Options
from qtc.ir import ops
from qtc.typing.algebra.matrices import Inexpressible
from qtc.typing.algebra.tracing import Tracer
from qtc.typing.classical.operations import Classical
from qtc.typing.effort import Meter
from qtc.typing.pathsum.amplitudes import Amplitudes
from qtc.typing.pathsum.identities import Identities
from qtc.typing.pathsum.planes import Planes
from qtc.typing.pathsum.proofs import Goal, find_doubt
from qtc.typing.pathsum.reduction import follow
from qtc.typing.pathsum.refutation import threshold
from qtc.typing.pathsum.sums import PathSum
from qtc.typing.pathsum.unrolling import Unroller


class Misuse(NamedTuple):
    inputs: list[int]  # a bit for each wire
    culprit: int  # the wire that ends wrong; the number after the last wire stands for the phase


class Borrowing:
    """The borrowed qubits are the data of a goal: they come back as they were, and steer nothing else.

    The function takes no arguments. Building this raises Inexpressible, Untraceable or Undecided.
    """

    def __init__(self, function: ops.Function, borrowed: ops.Wires, options: Options, meter: Meter) -> None:
        logic = Planes(options.max_conflicts, meter)
        classical = Classical(logic)
        tracer = Tracer(classical, options.max_unroll, lambda _: logic.fresh())
        steps, slip = Unroller(tracer, options.tolerance).function(function, [])
        if classical.has_faults or logic.seen_flags or slip > options.tolerance:
            raise Inexpressible("some angle or index is not known well enough")
        self._threshold = threshold(options.tolerance, slip)
        self._identities = Identities(logic)
        self._inputs = [logic.fresh() for _ in function.wires]
        self._paths = PathSum(logic, self._inputs)
        follow(self._paths, steps, self._identities)
        wanted = {wire: self._inputs[wire] for wire in borrowed}
        self.doubt = find_doubt(
            self._paths, Goal(wanted=wanted, data=list(map(min, wanted.values()))), self._identities
        )

    def misuse(self) -> Misuse | None:
        """Confirm the doubt. With no path variable left, each basis state goes to one other, so its suspect is real."""
        doubt = self.doubt
        if doubt is None or doubt.suspect is None or self._paths.terms_of:
            return None
        inputs = [int(min(bit) in doubt.suspect) for bit in self._inputs]
        if doubt.wrong_wires:
            return Misuse(inputs, doubt.wrong_wires[0])
        amplitudes = Amplitudes(self._identities)
        runs = doubt.suspect, doubt.suspect.difference(doubt.reference)
        found, plain = (amplitudes.on_input(self._paths, run).phase for run in runs)
        radians = math.remainder(math.tau * ((found.offset - plain.offset) / found.modulus), math.tau)
        return Misuse(inputs, len(inputs)) if abs(radians) > self._threshold else None
