"""What a transversal gate does to the logical qubits, for a note."""

from qtc.base.diagnostics import Code, Diagnostic
from qtc.ir import forms, ops
from qtc.typing.algebra import notation
from qtc.typing.algebra.from_forms import Evaluator, constant_value
from qtc.typing.config import Subject
from qtc.typing.printing import normal_form
from qtc.typing.queries.channel import Channel, channel_of

_MOST_LOGICAL = 16
_NAMES = {
    ("X", "Z"): "I", ("X", "-Z"): "X", ("-X", "-Z"): "Y", ("-X", "Z"): "Z", ("Z", "X"): "H", ("Y", "Z"): "S",
    ("-Y", "Z"): "S†", ("X", "-Y"): "√X", ("X", "Y"): "√X†", ("(X + Y)/√2", "Z"): "T", ("(X - Y)/√2", "Z"): "T†",
    ("XX", "ZI", "IX", "ZZ"): "CNOT", ("XI", "ZZ", "XX", "IZ"): "CNOT from the second to the first",
    ("XZ", "ZI", "ZX", "IZ"): "CZ", ("IX", "IZ", "XI", "ZI"): "SWAP", ("XI", "ZI", "IX", "IZ"): "I",
}  # fmt: skip


def _arrows(channel: Channel) -> dict[str, str]:
    """Write the image of X and of Z of each logical qubit, leaving out those that cannot be written."""
    positions = range(len(channel.pairs))
    arrows = {}
    for position in positions:
        for before in ((1 << position, 0, 0), (0, 1 << position, 0)):
            image = channel.image(before)
            if image and (texts := normal_form.show_additive(channel.state, image, positions, channel.namer)):
                arrows[notation.letters(before, positions)] = " | ".join(texts)
    return arrows


def logical_action(harness: ops.Harness, subject: Subject) -> Diagnostic | None:
    """Make the note for a `transversal` claim that holds, or give None if there is nothing to tell."""
    code, function = harness.code, harness.definition.function
    assert code
    evaluator = Evaluator(constant_value, (), subject.options)
    size = len(function.wires) - len(function.physical)
    blocks = [range(start, start + code.size) for start in range(0, size, code.size)]
    pairs = [pair for block in blocks for pair in evaluator.operators(code, block)]
    if not 0 < len(pairs) <= _MOST_LOGICAL:
        return None
    space = forms.Encoded(harness.claim.span, size, code, None)
    channel = channel_of(subject, harness.definition, pairs, space)
    arrows = _arrows(channel) if channel else {}
    if not arrows:
        return None
    action = ", ".join(f"{before} -> {after}" for before, after in arrows.items())
    if len(arrows) == 2 * len(pairs) and (name := _NAMES.get(tuple(arrows.values()))):
        action += f": logical {name}"
    return Diagnostic(Code.LOGICAL_ACTION, f"`{function.name}` acts as {action}", harness.claim.span, severity="note")
