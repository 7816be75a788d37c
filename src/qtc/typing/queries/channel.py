"""What a definition does to any input, read from one run in which its qubits are entangled with references."""

from dataclasses import replace

from qtc import _native
from qtc.base import pauli
from qtc.base.annotations import Annotation
from qtc.base.pauli import Pauli
from qtc.base.source import Span
from qtc.base.tolerances import SAME_NUMBER
from qtc.ir import forms, ops
from qtc.ir.values import BIT, Value
from qtc.typing.algebra import notation
from qtc.typing.algebra.terms import Sum
from qtc.typing.boolean.functions import TRUE, Basis
from qtc.typing.classical.operations import as_bool
from qtc.typing.config import Subject
from qtc.typing.effort import Exhausted
from qtc.typing.interpret.interpreter import Quiet
from qtc.typing.printing import naming, normal_form
from qtc.typing.state.amplitudes import OverBudget, tensor
from qtc.typing.state.subsystem import Operator, Subsystem, eliminate

_MOST_GENERATORS = 8


class Channel:
    def __init__(
        self,
        subject: Subject,
        definition: ops.Definition,
        pairs: list[tuple[Pauli, Pauli]] | None = None,
        space: forms.Form | None = None,
    ) -> None:
        """`pairs` are X and Z of each input qubit; by default the physical ones. `space` is what else holds."""
        callee = definition.function
        self.first_reference = size = len(callee.wires)
        self.pairs = pairs or [((1 << q, 0, 0), (0, 1 << q, 0)) for q in range(size - len(callee.physical))]
        span, everything = Span(callee.site, callee.site), tuple(range(size + len(self.pairs)))
        strings = [
            pauli.product(p, (0, 1 << reference, 0) if half else (1 << reference, 0, 0))
            for reference, pair in enumerate(self.pairs, size)
            for half, p in enumerate(pair)
        ]
        parts: list[forms.Form] = []
        for p in strings:
            on = tuple(pauli.bits(p[0] | p[1]))
            parts.append(forms.Placed(span, None, forms.String(span, len(on), pauli.gathered(p, on)), on))
        parts += [forms.Placed(span, None, space, everything[: space.arity])] if space else []
        args = tuple(Value(param.type) for param in callee.params)
        exit_ = callee.blocks[-1].exit
        results = tuple(Value(value.type) for value in exit_.values) if isinstance(exit_, ops.Return) else ()
        steps: list[ops.Op] = [ops.Given(callee.site, everything, forms.Combination(span, None, "&", parts))]
        steps += [
            ops.Input(callee.site, *named)
            for named in zip(definition.parameters, [ops.Origin.INPUT] * len(args), args, strict=True)
        ]
        steps.append(ops.Call(callee.site, everything[:size], callee, args, results, "result"))
        block = ops.Block(ops=steps, exit=ops.Return([]), index=0)
        function = ops.Function(callee.name, callee.site, callee.wires + [""] * len(self.pairs), blocks=[block])
        # With room for one branch, those that differ meet in what they share.
        run = Quiet(
            replace(subject, options=replace(subject.options, max_branches=1)),
            ops.Harness(Annotation(span), function, definition),
        )
        try:
            worlds = run.joined(run.start(), callee.site)
        except Exhausted:
            worlds = []
        # What rounding has left of the tolerance.
        self._margin = subject.options.tolerance - (worlds[0].state.drift if worlds else 0)
        self.state = normal_form.steadied(worlds[0].state) if worlds and not run.broken and self._margin >= 0 else None
        names = [
            *definition.parameters,
            *(["result"] if len(results) == 1 else (f"result[{k}]" for k in range(len(results)))),
        ]
        bits = [
            (name, value) for name, value in zip(names, args + results, strict=True) if value.type == BIT and worlds
        ]
        self.named = [(name, as_bool(worlds[0].values[value])) for name, value in bits]
        self.namer = naming.namer(run.logic, self.named)

    def image(self, before: Pauli) -> Sum | None:
        """What X or Z of one input qubit becomes. Both are written by position in `pairs`."""
        state = self.state
        assert state
        n, marker, unknown = state.size, 1 << len(self.pairs), state.free | state.lost
        pulled = [state.frame.pull(p) for pair in self.pairs for p in pair]
        reference = state.frame.pull((before[0] << self.first_reference, before[1] << self.first_reference, 0))
        operators = [Operator((0, 1 << k // 2, 0) if k % 2 else (1 << k // 2, 0, 0), p) for k, p in enumerate(pulled)]
        operators.append(Operator((marker, 0, 0), reference))
        kernel = eliminate(
            operators, lambda o: o.virtual[0] & (state.pinned | unknown) | (o.virtual[1] & unknown) << n
        )[1]
        others = eliminate(kernel[:-1], lambda o: o.virtual[0] & state.cored | (o.virtual[1] & state.cored) << n)[0]
        if not kernel or not kernel[-1].physical[0] & marker or len(others) > _MOST_GENERATORS:
            return None
        candidates = kernel[-1:]
        for other in others:
            candidates += [candidate * other for candidate in candidates]
        total: Sum = {}
        for x, z in ((c.physical[0] ^ marker, c.physical[1]) for c in candidates):
            p = (0, 0, (x & z).bit_count() & 3)
            for factor in [
                *(pulled[2 * q] for q in pauli.bits(x)),
                *(pulled[2 * q + 1] for q in pauli.bits(z)),
                reference,
            ]:
                p = pauli.product(p, factor)
            try:
                core = tensor(state.cores_in(p[0] | p[1]), state.room)
            except OverBudget:
                return None
            values = [plus**2 - minus**2 for plus, minus in _native.weights(core.rows, core.local(p), core.noise)]
            negative = state.is_negative(p) ^ core.function([value < -SAME_NUMBER for value in values], state.logic)
            if max(map(abs, values)) - min(map(abs, values)) > SAME_NUMBER:
                return None
            if abs(values[0]) > SAME_NUMBER:
                total[x, z, negative - TRUE] = abs(values[0]) * (-1 if 0 in negative else 1)
        return total if normal_form.is_whole(sum(abs(value) ** 2 for value in total.values()), self._margin) else None

    def pauli_arrows(self) -> list[str]:
        """Generators of the arrows between Pauli strings that hold, as many as can be with a sign that has a name."""
        state, size, shift = self.state, len(self.pairs), self.first_reference
        if state is None:
            return []
        system = Subsystem(state, [*range(size), *range(shift, shift + size)])
        named, atoms, inputs = Basis(function for _, function in self.named), dict[int, int](), (1 << size) - 1

        def unnamed(operator: Operator) -> int:
            rest = named.reduce(normal_form.under_path(state, system.sign(operator)), fully=True)[0] - TRUE
            return sum(1 << atoms.setdefault(atom, len(atoms)) for atom in rest)

        def columns(operator: Operator) -> int:
            x, z, _ = operator.physical
            return x >> shift | z >> shift << size | (x & inputs) << 2 * size | (z & inputs) << 3 * size

        outputs = eliminate(system.stabilizers, lambda operator: columns(operator) & (1 << 2 * size) - 1)[1]
        loose, definite = eliminate(eliminate(outputs, columns, True)[0] + system.stabilizers, unnamed)
        arrows = []
        for operator in eliminate(definite, columns, reduced=True)[0] + loose:
            x, z, _ = operator.physical
            before, after = (x >> shift, z >> shift, 0), (x & inputs, z & inputs, 0)
            # A reference holds the transpose of the input, and the transpose of Y is -Y.
            negative = system.sign(operator) ^ (TRUE if (before[0] & before[1]).bit_count() & 1 else frozenset())
            if after != pauli.IDENTITY:
                image = normal_form.signed(state, notation.letters(after, range(size)), negative, self.namer)
                arrows.append(f"{notation.letters(before, range(size))} -> {image}")
        return arrows

    def generators_not_kept(self) -> int | None:
        """Of a unitary: how many independent Pauli strings it maps to no Pauli string. Each T gate adds at most one."""
        return self.state.cored.bit_count() if self.state and not self.state.lost else None
