"""The comments about faults: `faults`, `within`, `decodes` and `distance`."""

import math
from collections.abc import Iterator

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Label, Problem, counted, listed
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.script import Kind, Parsed
from qtc.ir import codes, forms, ops, packed, stretches
from qtc.ir.lower.base import scalars
from qtc.ir.lower.base.context import Lowering
from qtc.ir.lower.base.records import Body, FaultRegion
from qtc.ir.lower.base.symbols import Extern, Place, Qubit
from qtc.ir.lower.statements import type_forms
from qtc.ir.values import BIT, Const

_TOUCHING = (ops.Apply, ops.Call, ops.Measure, ops.Reset, ops.Forget, ops.Strike, ops.Errors, ops.Broken)


def _number(cx: Lowering, parsed: Parsed) -> int:
    cx.parsed = parsed
    number = scalars.constant(cx, parsed.tree.expression, "this number")
    if number < 0:
        raise cx.problem(Code.OUT_OF_RANGE, "this number must be at least 0", parsed.tree.expression)
    return number


def region(cx: Lowering, comment: Comment) -> None:
    """Open a region, or end it. It is a stretch of one block of text, and takes in the defs that are called there."""
    cx.program.has_faults = True
    if comment.expression is None:
        _end_region(cx, comment)
        return
    if cx.frame.within is Body.GATE:
        message = "`faults` cannot stand inside a `gate`, which is one operation"
        raise Problem(Code.MISPLACED_COMMENT, message, comment.span, help="use a `def`")
    if outer := cx.frame.faults:
        labels = [Label(outer.opened_by, "this region is still open")]
        advice = "end that one first, with `//@ faults end`"
        raise Problem(Code.MISPLACED_COMMENT, "regions of faults cannot nest", comment.span, labels=labels, help=advice)
    cx.frame.faults = FaultRegion(0, comment.span, cx.scopes.current)
    if not cx.scopes.at_top_level and not _is_ended(cx, comment):
        message = "inside a block or a `def`, `faults` needs its `faults end`"
        raise Problem(Code.MISPLACED_COMMENT, message, comment.span)
    cx.frame.faults.budget = _number(cx, comment.expression)
    cx.builder.emit(ops.Region(cx.site, cx.frame.faults.budget))


def _is_ended(cx: Lowering, opening: Comment) -> bool:
    """Whether the next `faults` comment of the text is an end. That one checks that it stands in the same block."""
    for comment in cx.program.comments[cx.program.comments.index(opening) + 1 :]:
        if isinstance(comment, Comment) and comment.keyword == Keyword.FAULTS:
            return comment.expression is None
    return False


def _end_region(cx: Lowering, comment: Comment) -> None:
    ended, cx.frame.faults = cx.frame.faults, None
    if ended is None:
        raise Problem(Code.MISPLACED_COMMENT, "no region of faults is open here", comment.span)
    if ended.scope is not cx.scopes.current:
        message = "`faults end` must stand in the same block as its `faults`"
        raise Problem(Code.MISPLACED_COMMENT, message, comment.span, labels=[Label(ended.opened_by, "it starts here")])


def within(cx: Lowering, comment: Comment, form: forms.Form, qubits: list[Qubit]) -> forms.Within:
    assert comment.expression
    cx.remarks.has_within = True
    cx.parsed = comment.expression
    weight = cx.evaluate(cx.parsed.tree.expression)
    if not weight.type.is_integer:
        raise cx.problem(Code.WRONG_KIND, f"a number of qubits is an integer, not `{weight.type}`")
    positions = {qubit: position for position, qubit in enumerate(qubits)}
    allowed = type_forms.qubits_of(cx, comment.exposed) if comment.exposed else qubits
    if comment.exposed and not positions.keys() >= set(allowed):
        raise Problem(Code.ARITY, "these are not all among the qubits of the claim", comment.exposed.whole)
    return forms.Within(form, weight, comment.error, tuple(positions[qubit] for qubit in allowed))


def _touched_by(op: ops.Op) -> Iterator[int]:
    if isinstance(op, ops.Gates):
        for _, gate in packed.unpack(op.records):
            yield from (gate.a, gate.b)
    elif isinstance(op, ops.Stretch):
        for step in stretches.steps(op, 0, stretches.count(op)):
            if step.kind not in (stretches.Kind.RESULT, stretches.Kind.XOR):
                yield from (step.a, step.b)
    elif isinstance(op, ops.Dispatch) and isinstance(op.op, _TOUCHING):
        for qubit in op.qubits:
            yield from ops.candidates(qubit)
    elif isinstance(op, ops.Call):
        inner = {wire for other in op.function.ops() for wire in _touched_by(other)}
        yield from (op.wires[wire] for wire in inner)
    elif isinstance(op, _TOUCHING):
        yield from op.wires


def warn_of_references(cx: Lowering) -> None:
    """An error on a reference qubit has the same effect as a logical error, which `within` would then let pass."""
    main = cx.program.main
    if not cx.remarks.has_within:
        return
    checks = [op for op in main.ops() if isinstance(op, ops.Check) and op.within]
    touched = {wire for op in main.ops() for wire in _touched_by(op)}
    for check in checks:
        assert check.within
        if isinstance(check.within.weight, Const) and not check.within.weight.value and not check.within.letter:
            continue
        exposed = [check.wires[position] for position in check.within.positions]
        if idle := [f"`{main.wires[wire]}`" for wire in exposed if wire not in touched]:
            message = f"`within` lets an error fall on {listed(idle)}, which no statement touches"
            caption = "on a reference qubit, that would hide a logical error"
            advice = "name the qubits that can have errors, as in `within 1 on data`; write `id` where a qubit waits"
            cx.diagnostics.warn(Code.UNTOUCHED_QUBIT, message, check.claim.span, caption=caption, help=advice)


def _extern_below(cx: Lowering, comment: Comment) -> int:
    """Give the site of the `extern` that follows the comment."""
    script = cx.script
    index = script.index_at(comment.span.start)
    while index < script.count and script.kind(index) in (Kind.COMMENT, Kind.LINE):
        index += 1
    if index == script.count or script.source.text(script.span(index)).split()[:1] != ["extern"]:
        raise Problem(Code.MISPLACED_COMMENT, "`decodes` must stand directly above an `extern`", comment.span)
    return script.span(index).start


def decodes(cx: Lowering, comment: Comment) -> None:
    code, site = type_forms.find_code(cx, comment.names[0]), _extern_below(cx, comment)
    if site in cx.program.decoders:
        raise Problem(Code.MISPLACED_COMMENT, "an `extern` can have only one `decodes`", comment.span)
    # An `I` that only fills a place, as in `(Bell, I)`, is no stabilizer.
    stabilizers = [(x, z, k) for x, z, k in codes.strings_of(code.space) if x or z]
    if comment.error:
        stabilizers = [(x, z, k) for x, z, k in stabilizers if (z if comment.error == "X" else x)]
    cx.program.decoders[site] = forms.Decoder(code, stabilizers, comment.error)
    cx.program.forms.setdefault(comment, [forms.Encoded(comment.span, code.size, code, None)])


def _has_bits(place: Place | None, count: int) -> bool:
    return place is not None and place.type == BIT and len(place.dims) < 2 and math.prod(place.dims) == count


def require_decoder_shape(cx: Lowering, extern: Extern) -> None:
    """An `extern` that `decodes` takes one bit for each stabilizer, and returns one or two for each qubit."""
    decoder = cx.program.decoders.get(extern.site)
    if decoder is None:
        return
    taken, returned = len(decoder.stabilizers), decoder.size if decoder.letter else 2 * decoder.size
    parameters = [parameter.place for parameter in extern.parameters if not parameter.by_reference]
    takes_syndrome = len(extern.parameters) == len(parameters) == 1 and _has_bits(parameters[0], taken)
    if takes_syndrome and _has_bits(extern.returns, returned):
        return
    message = f"a decoder for {counted(taken, 'stabilizer')} on {counted(decoder.size, 'qubit')} has another type"
    advice = f"write `extern {extern.name}(bit[{taken}]) -> bit[{returned}];`"
    raise cx.problem(Code.SIZE_MISMATCH, message, help=advice)


def distance(cx: Lowering, comment: Comment) -> None:
    assert comment.expression
    code = type_forms.find_code(cx, comment.names[0])
    stabilizers = codes.strings_of(code.space)
    if not code.logicals:
        raise Problem(Code.BAD_CODE, f"`{code.name}` holds no logical qubit, so it has no distance", comment.span)
    number = _number(cx, comment.expression)
    stated = forms.StatedDistance(code, stabilizers, codes.logicals_of(code), number, comment.is_exact)
    instances = cx.program.distances.setdefault(comment, [])
    if not any(other.code is code and other.number == number for other in instances):
        instances.append(stated)
        cx.program.forms.setdefault(comment, []).append(forms.Encoded(comment.span, code.size, code, None))
