"""The state of code blocks in terms of their logical qubits, for the error of a logical claim."""

from functools import reduce

from qtc import _native
from qtc.base import pauli
from qtc.base.options import Options
from qtc.base.source import Span
from qtc.base.tolerances import SAME_NUMBER
from qtc.ir import forms
from qtc.typing.algebra import terms
from qtc.typing.algebra.from_forms import Evaluator, constant_value
from qtc.typing.claims import violations
from qtc.typing.printing import normal_form
from qtc.typing.printing.naming import Namer
from qtc.typing.state.amplitudes import OverBudget, tensor
from qtc.typing.state.rules import State
from qtc.typing.state.subsystem import Operator, eliminate

_MOST_LOGICAL = 3


def _expectations(state: State, pairs: list[tuple[pauli.Pauli, pauli.Pauli]]) -> terms.Sum:
    """The expectation of each logical Pauli string that has one, up to a sign. Raises OverBudget."""
    found: terms.Sum = {}
    for x, z in (divmod(index, 1 << len(pairs)) for index in range(1, 1 << 2 * len(pairs))):
        factors = [pairs[q][half] for half, mask in enumerate((x, z)) for q in pauli.bits(mask)]
        p = state.frame.pull(reduce(pauli.product, factors, (0, 0, (x & z).bit_count() & 3)))
        if not p[0] & state.pinned and not (p[0] | p[1]) & (state.free | state.lost):
            core = tensor(state.cores_in(p[0] | p[1]), state.room)
            (plus, minus), *others = _native.weights(core.rows, core.local(p), core.noise)
            if not others and abs(plus - minus) > SAME_NUMBER and state.steady(state.is_negative(p)):
                found |= terms.summand(pauli.hermitian(x, z), state.is_negative(p), plus**2 - minus**2)
    return found


def describe_logical(
    form: forms.Form, at: Span, wires: tuple[int, ...], state: State, options: Options, namer: Namer
) -> tuple[Span, str] | None:
    """For a claim `Code{A}` that fails at `at`, on blocks that are in the code space: its span, and `Code{B}`."""
    encoded = form.inner if isinstance(form, forms.Placed) else None
    if not isinstance(form, forms.Placed) or not isinstance(encoded, forms.Encoded) or not encoded.inner:
        return None
    code = encoded.code
    qubits = [wires[position] for position in form.positions]
    evaluator = Evaluator(constant_value, (), options)
    blocks = [qubits[start : start + code.size] for start in range(0, len(qubits), code.size)]
    pairs = [pair for block in blocks for pair in evaluator.operators(code, block)]
    spaces = (violations.of_type(state, evaluator.type(code.space, block), options, at.start) for block in blocks)
    if len(pairs) > _MOST_LOGICAL or at == encoded.span or any(space.maybe for space in spaces):
        return None
    try:
        found = _expectations(state, pairs)
    except OverBudget:
        return None
    text = _logical_type(found, len(pairs), state, options.tolerance - state.drift, namer)
    return (encoded.span, f"{code.name}{{{text}}}") if text else None


def _logical_type(found: terms.Sum, size: int, state: State, margin: float, namer: Namer) -> str:
    """The type of `size` logical qubits that have these expectations; empty if it cannot be written."""
    positions = range(size)
    certain = {
        (x, z): terms.Term({(x, z, sign): round(c.real)})
        for (x, z, sign), c in found.items()
        if normal_form.is_whole(abs(c) ** 2, margin)
    }
    generators = eliminate(
        [Operator((x, z, 0), (x, z, 0)) for x, z in certain], lambda o: o.physical[0] | (o.physical[1] << size), True
    )
    signed = [certain[operator.physical[:2]].signed_pauli() for operator in generators[0]]
    texts = [normal_form.signed(state, pauli.letters(p, positions), negative, namer) for p, negative in signed]
    if not texts and size == 1 and normal_form.is_whole(sum(abs(c) ** 2 for c in found.values()), margin):
        texts = [" | ".join(normal_form.show_additive(state, found, positions, namer) or ())]
    return " & ".join(texts) if all(texts) else ""
