"""Keeps errors that the path has already ruled out, or that feedback has undone, from piling up in the signs.

Without this, each round of error correction would be tied to all the rounds before it.
"""

from collections.abc import Iterable
from functools import reduce
from operator import and_

from qtc.base import pauli
from qtc.base.pauli import Pauli
from qtc.typing.boolean.functions import FALSE, TRUE, Bool
from qtc.typing.boolean.sat import related
from qtc.typing.boolean.trials import TABLE_VARIABLES, trials
from qtc.typing.state.inspection import under_path
from qtc.typing.state.rules import State

_MOST_QUBITS = 64  # virtual ones, at one time


class ForcedSigns:
    """One for each run of the checker. It asks less and less often while the signs turn out to vary."""

    def __init__(self) -> None:
        self._pause = 0
        self._next_pause = 1

    def drop(self, state: State, operators: Iterable[Pauli]) -> None:
        """Make constant what the path forces, in the signs that these virtual Paulis flip.

        This is sound because a sign changes only by a function that is 0 on every run of the path.
        """
        if self._pause:
            self._pause -= 1
            return
        x_mask = z_mask = 0
        for x, z, _ in operators:
            x_mask |= x & (state.pinned | state.cored)
            z_mask |= z & state.cored
        if x_mask.bit_count() + z_mask.bit_count() > _MOST_QUBITS:
            return
        flips = [(1 << qubit, 0, 0) for qubit in pauli.bits(x_mask)] + [
            (0, 1 << qubit, 0) for qubit in pauli.bits(z_mask)
        ]
        parts = [_of_errors(state, flip) for flip in flips]
        values = _values(state, parts)
        for flip, part, value in zip(flips, parts, values, strict=True):
            state.flip(flip, part ^ value)
        if all(value in (FALSE, TRUE) for value in values):
            self._next_pause = 1
        else:
            self._pause, self._next_pause = self._next_pause, 2 * self._next_pause


def _of_errors(state: State, flip: Pauli) -> Bool:
    """The part of the sign that this Pauli flips which no outcome or unknown input enters."""
    x, z, _ = flip
    return frozenset(atom for atom in state.sign((z, x, 0)) if atom and not state.logic.flags[atom])


def _values(state: State, functions: list[Bool]) -> list[Bool]:
    """Each function, or the constant that it is on the path."""
    if not any(functions):
        return functions
    logic = state.logic
    facts = related(logic, state.path, functions)
    support = logic.support([*facts, *functions])
    if len(support) > TABLE_VARIABLES:
        return [under_path(state, function) for function in functions]
    columns, full = trials(support)
    tables = logic.simulate([*functions, *facts], columns.__getitem__, full)
    allowed = reduce(and_, tables[len(functions) :], full)
    constants = {allowed: TRUE, 0: FALSE}
    return [constants.get(table & allowed, function) for function, table in zip(functions, tables, strict=False)]
