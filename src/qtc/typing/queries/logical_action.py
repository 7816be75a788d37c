"""What a transversal gate does to the logical qubits, for a note."""

from qtc.base.diagnostics import Code, Diagnostic
from qtc.ir import forms, ops
from qtc.typing.algebra import notation
from qtc.typing.algebra.from_forms import Evaluator
from qtc.typing.config import Subject
from qtc.typing.printing import normal_form
from qtc.typing.queries import channel as choi

_MOST_LOGICAL = 16
_NAMES = {
    ("X", "Z"): "I", ("X", "-Z"): "X", ("-X", "-Z"): "Y", ("-X", "Z"): "Z", ("Z", "X"): "H", ("Y", "Z"): "S",
    ("-Y", "Z"): "S†", ("X", "-Y"): "√X", ("X", "Y"): "√X†", ("(X + Y)/√2", "Z"): "T", ("(X - Y)/√2", "Z"): "T†",
    ("XX", "ZI", "IX", "ZZ"): "CNOT", ("XI", "ZZ", "XX", "IZ"): "CNOT from the second to the first",
    ("XZ", "ZI", "ZX", "IZ"): "CZ", ("IX", "IZ", "XI", "ZI"): "SWAP", ("XI", "ZI", "IX", "IZ"): "I",
}  # fmt: skip


def logical_action(harness: ops.Harness, subject: Subject) -> Diagnostic | None:
    code, function = harness.code, harness.definition.function
    assert code
    evaluator = Evaluator(lambda value: getattr(value, "value", 0), (), subject.options)
    size = len(function.wires) - len(function.physical)
    blocks = [range(start, start + code.size) for start in range(0, size, code.size)]
    pairs = [pair for block in blocks for pair in evaluator.operators(code, block)]
    if not 0 < len(pairs) <= _MOST_LOGICAL:
        return None
    space = forms.Encoded(harness.claim.span, size, code, None)
    channel = choi.Channel(subject, harness.definition, pairs, space)
    positions, arrows = range(len(pairs)), []
    for before in (p for k in positions for p in ((1 << k, 0, 0), (0, 1 << k, 0))) if channel.state else ():
        image = channel.image(before)
        if (
            channel.state
            and image
            and (texts := normal_form.show_additive(channel.state, image, positions, channel.namer))
        ):
            arrows.append((notation.letters(before, positions), " | ".join(texts)))
    if not arrows:
        return None
    name = _NAMES.get(tuple(image for _, image in arrows)) if len(arrows) == 2 * len(pairs) else None
    action = ", ".join(f"{before} -> {after}" for before, after in arrows) + (f": logical {name}" if name else "")
    return Diagnostic(Code.LOGICAL_ACTION, f"`{function.name}` acts as {action}", harness.claim.span, severity="note")
