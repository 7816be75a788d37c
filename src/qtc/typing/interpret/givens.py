"""The rule for `given`: qubits start anew, in any state that their input type allows."""

from collections.abc import Hashable, Sequence
from itertools import combinations

from qtc.base import pauli
from qtc.base.diagnostics import Problem
from qtc.ir import ops
from qtc.ir.ops import WireMap
from qtc.typing.algebra import from_forms, terms
from qtc.typing.boolean.functions import HIDDEN, TRUE, Bool, Cause, Provenance
from qtc.typing.claims import wellformed
from qtc.typing.claims.witness import Entry
from qtc.typing.dataflow.branches import World
from qtc.typing.dataflow.conditions import restrict
from qtc.typing.effort import Loss, free_angle
from qtc.typing.interpret.gate_calls import qubits
from qtc.typing.interpret.run import Run
from qtc.typing.state import input_types
from qtc.typing.state.rules import State

_ALTERNATIVES_A_BRANCH = 4  # Alternatives often merge, so a type may have this many for each of --max-branches.


class InputRules:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._flow = run.flow

    def start_unknown(self, state: State) -> None:
        """Put all the qubits in any state."""
        on = range(state.size)
        state.start_anew(on, self._run.function.site)
        self._name_basis(state, on)

    def given(self, op: ops.Given, worlds: list[World], wires: WireMap) -> list[World]:
        on, result = qubits(op, wires), []
        with self._flow.solver.nested():
            for world in worlds:
                world.state.start_anew(on, op.site)
                cases = self._types(op, world, wires)
                if not cases:
                    result.append(world)
                for position, part in self._flow.split(world, [when for when, _ in cases], op.site):
                    _, type_ = cases[position]
                    result += self._imposed(part, type_, on, op.site)
        for world in result:
            self._name_basis(world.state, on)
        return self._flow.joined(result, op.site)

    def _types(self, op: ops.Given, world: World, wires: WireMap) -> list[tuple[Bool, terms.Type | None]]:
        """Give the meanings of the input type, each with its condition. There are none if any state will do."""
        run = self._run
        if not op.form or not run.settings.applies_input_types:
            return []
        try:
            cases = list(run.judge.types(op.form, world, qubits(op, wires)))
        except Problem as problem:
            self._flow.operations.perform(ops.Broken(op.site, op.wires, problem.diagnostic), world, wires, TRUE)
            cases = []
        if run.parameters:
            run.multiply_spectrum(from_forms.spectrum(op.form, world.read, is_input=True))
        return cases

    def _name_basis(self, state: State, on: Sequence[int]) -> None:
        """Under the `basis` strategy, name the Z value of each unknown qubit by a hidden variable."""
        run = self._run
        if not run.strategy.basis:
            return
        for qubit in on:
            z = state.frame.z_of(qubit)
            support = z[0] | z[1]
            if support & state.free and not z[0] & state.pinned and not support & (state.cored | state.lost):
                bit = state.pin_to((0, 1 << qubit, 0), state.gather(z, state.free), run.logic.fresh(HIDDEN))
                entry = Entry(run.names[qubit], bit, state.path, run.function.name, Cause.BASIS, run.function.site)
                run.history.append(entry)

    def _imposed(self, world: World, type_: terms.Type | None, on: tuple[int, ...], site: int) -> list[World]:
        """Narrow the world to the type, which is None if it depends on a free angle."""
        if type_ is None:
            world.state.forget(on, free_angle(site))
            return [world]
        worlds = [world]
        for number, members in enumerate(input_types.independent_parts(type_)):
            whole = terms.Both(tuple(members), type_.span)
            if input_types.branch_count(whole) > _ALTERNATIVES_A_BRANCH * self._run.options.max_branches:
                loss = Loss(site, "this type has too many alternatives", "max_branches")
                for each in worlds:
                    each.state.forget(list(pauli.bits(terms.qubits_of(whole))), loss)
            else:
                worlds = self._one_of(worlds, list(input_types.branches(members)), number, site)
        return worlds

    def _one_of(
        self, worlds: list[World], branches: Sequence[Sequence[terms.Atom]], number: int, site: int
    ) -> list[World]:
        """Let new variables choose among the alternatives of one independent part of a type."""
        run = self._run
        cases, rest = [], TRUE
        for branch in range(1, len(branches)):
            case = run.logic.both(rest, run.chosen_bit((number, branch), 0, Provenance()))
            cases.append(case)
            rest ^= case
        parts = [pair for world in worlds for pair in self._flow.split(world, [*cases, rest], site)]
        kept = []
        for position, part in parts:
            atoms = [self._with_sign(atom, (number, position, k), site) for k, atom in enumerate(branches[position])]
            if restrict(part, self._impose(part.state, atoms, site), site):
                kept.append(part)
        return self._flow.joined(kept, site) if cases else kept

    def _impose(self, state: State, atoms: list[terms.Atom], site: int) -> Bool:
        """Make all the atoms hold, and give the condition that some state has them all."""
        run, options = self._run, self._run.options
        pairs = combinations(atoms, 2)
        if run.strategy.on_grid and not all(wellformed.commute(a, b, options.max_summands) for a, b in pairs):
            run.classical.is_analytic = False
        return input_types.impose(state, atoms, site, options.tolerance, options.max_summands)

    def _with_sign(self, atom: terms.Atom, key: Hashable, site: int) -> terms.Atom:
        """An input's `+-` is a bit of the run."""
        if not atom.either_sign:
            return atom
        sign = self._run.chosen_bit(key, 0, Provenance(site=site, kind=Cause.SIGN))
        return terms.Atom(atom.term.negated(sign), atom.span)
