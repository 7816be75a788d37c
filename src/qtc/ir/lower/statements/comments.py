"""Type comments that stand among statements."""

from qtc.base.annotations import Keyword
from qtc.base.diagnostics import Code, Problem
from qtc.frontend.comment_syntax import Comment
from qtc.frontend.script import Parsed
from qtc.frontend.tokens import names_in
from qtc.ir import forms, ops
from qtc.ir.lower.base import recovery, scalars, storage
from qtc.ir.lower.base.builder import USED
from qtc.ir.lower.base.context import AlreadyReported, Lowering
from qtc.ir.lower.base.symbols import Faulty, Fixed, Place, Qubit, Qubits, Variable
from qtc.ir.lower.statements import faults, type_forms
from qtc.ir.values import BIT, Const, Ghost, Value

# A fault in one of these changes which runs there are, or what they start from.
_ACTING = (Keyword.GIVEN, Keyword.ASSUME, Keyword.ERRORS, Keyword.FAULTS, Keyword.DECODES)
_LIKENESS_OF_A_SLIP = 0.75  # which is above that of any two keywords


def lower(cx: Lowering, comment: Comment) -> None:
    if comment.keyword == Keyword.TAG:
        return
    with cx.apart(in_comment=True):
        cx.site = comment.span.start
        cx.builder.function.has_claims = True
        unrolled, specialisations = cx.spent.unrolled, cx.spent.specialisations
        try:
            if not comment.parsed:
                raise AlreadyReported
            _lower(cx, comment)
        except (Problem, AlreadyReported) as error:
            acts = _is_meant_to_act(cx, comment)
            recovery.recover(cx, error, comment.span, None if acts else comment)
            if acts and comment.keyword in (Keyword.GIVEN, Keyword.CLAIM):
                recovery.skip_given(cx, comment)
            if comment.keyword in (Keyword.TYPE, Keyword.CODE, Keyword.FORALL):
                table = cx.scopes.current.ghosts if comment.keyword == Keyword.FORALL else cx.scopes.current.types
                for name in comment.names:
                    table.setdefault(name.name, Faulty(name.name, cx.site))
        # What a comment calls must not use up the limits under which the statements are lowered.
        cx.spent.unrolled, cx.spent.specialisations = unrolled, specialisations


def _is_meant_to_act(cx: Lowering, comment: Comment) -> bool:
    """`faults (k)` and a misspelt `erors 1 on q` read as claims. If such a claim is faulty, the keyword was meant."""
    # A comment that ends in an operator takes in the line below, whatever that is.
    below = cx.sources.text(comment.span).split("//@")[1:]
    if not comment.parsed and any(name in _ACTING for line in below for name in names_in(line)[:1]):
        return True
    if comment.keyword != Keyword.CLAIM:
        return comment.keyword in _ACTING
    names = names_in(cx.sources.text(comment.span))
    if not names or isinstance(cx.find(names[0]), Qubits):
        return False
    from difflib import get_close_matches

    return bool(get_close_matches(names[0].lower(), _ACTING, n=1, cutoff=_LIKENESS_OF_A_SLIP))


def operands(cx: Lowering, comment: Comment) -> list[Qubit]:
    assert comment.qubits
    return type_forms.qubits_of(cx, comment.qubits)


def _expression(cx: Lowering, parsed: Parsed | None) -> Value:
    assert parsed
    cx.parsed = parsed
    return scalars.condition(cx, parsed.tree.expression)


def _typed(cx: Lowering, comment: Comment) -> tuple[forms.Form, list[Qubit]]:
    assert comment.type
    qubits = operands(cx, comment) if comment.qubits else None
    subject = f"`{cx.sources.text(comment.qubits.whole)}` has" if comment.qubits else ""
    form, wires = type_forms.TypeResolver(cx).applied(comment.type, qubits, subject, qubits)
    cx.program.forms.setdefault(comment, [form])
    return form, wires


def _check(
    cx: Lowering,
    comment: Comment,
    test: ops.Test,
    qubits: list[Qubit],
    form: forms.Form | None = None,
    value: Value | None = None,
) -> None:
    named = storage.named_bits(cx, storage.NAMED_IN_ERRORS) if qubits else ()
    cx.emit_on(qubits, ops.Check(cx.site, (), comment, test, form, value, named))


def _in_main(cx: Lowering, comment: Comment, qubits: list[Qubit]) -> ops.Wires:
    wires = tuple(qubit for qubit in qubits if isinstance(qubit, int))
    if cx.frame.within or cx.builder.conditional or len(wires) < len(qubits):
        if not cx.frame.within or comment.keyword == Keyword.PROBABILITY:
            advice = "move it to the top level"
        elif comment.keyword == Keyword.GIVEN:
            advice = "state the input in a signature, `A -> B`"
        else:
            advice = "put it directly above the definition"
        message = f"`{comment.keyword}` cannot stand inside a definition, a branch, or a loop that is not unrolled"
        raise Problem(Code.MISPLACED_COMMENT, message, comment.span, help=advice)
    return wires


def _require_unused(cx: Lowering, given: Comment, wires: ops.Wires) -> None:
    """If only claims have used these wires, the error spoils those claims and no others."""
    used = [wire for wire in wires if cx.builder.used[wire]]
    if not used:
        return
    message = f"`given` comes after the first use of `{cx.builder.function.wires[used[0]]}`"
    advice = "move it up, next to the declaration; to check a type here, leave out `given`"
    problem = Problem(Code.MISPLACED_COMMENT, message, given.span, help=advice)
    if any(cx.builder.used[wire] & USED for wire in used):
        raise problem
    cx.diagnostics.add(problem.diagnostic)
    for op in cx.builder.function.ops():
        if isinstance(op, ops.Check) and not set(used).isdisjoint(op.wires):
            cx.program.faulty.add(op.claim)
        elif isinstance(op, ops.Dispatch) and isinstance(op.op, ops.Check):
            cx.program.faulty.add(op.op.claim)


def _require_not_skipped(cx: Lowering, given: Comment) -> None:
    """A loop that is unrolled can still be left early by some of the runs."""
    if cx.builder.live and any(loop.on_break.reached or loop.on_continue.reached for loop in cx.frame.loops):
        message = "some runs skip this `given`, by a `break` or a `continue`"
        raise Problem(Code.MISPLACED_COMMENT, message, given.span, help="move it to the top level")


def _given(cx: Lowering, comment: Comment) -> None:
    form, qubits = _typed(cx, comment)
    wires = _in_main(cx, comment, qubits)
    _require_not_skipped(cx, comment)
    # Two `given`s on one qubit mean both, so the later one restates the earlier.
    earlier = [op for op in cx.givens if not set(wires).isdisjoint(op.wires)]
    wires = tuple(dict.fromkeys([*wires, *(wire for op in earlier for wire in op.wires)]))
    if earlier:
        parts = [type_forms.renumbered(op.form, [wires.index(wire) for wire in op.wires]) for op in earlier if op.form]
        form = forms.Combination(form.span, None, "&", [*parts, form])
    may_move = all(isinstance(value, Const | Ghost) for value in forms.values_in(form))
    # One that the API has added stands at the end of the text, and speaks of the start.
    added = cx.script.source.added_from
    is_added = added is not None and cx.site >= added and may_move
    if not is_added:
        _require_unused(cx, comment, wires)
    if not cx.builder.live and not cx.scopes.at_top_level:
        recovery.skip_given(cx, comment)
        return
    # The runs that an `end` has stopped had this input too, and `ancilla` speaks of them.
    main = cx.builder.function
    if main.may_end and not may_move:
        message = "this `given` depends on a variable, so it must come before any `end`"
        raise Problem(Code.MISPLACED_COMMENT, message, comment.span, help="move it up")
    given = ops.Given(cx.site, wires, form)
    cx.givens = [*(op for op in cx.givens if op not in earlier), given]
    if is_added or main.may_end:
        if earlier:
            for block in main.blocks:
                block.ops[:] = [op for op in block.ops if op not in earlier]
        main.blocks[0].ops.insert(0, given)
    else:
        cx.builder.emit(given)


def _forall(cx: Lowering, comment: Comment) -> None:
    for name in comment.names:
        if isinstance(cx.scopes.current.names.get(name.name), Variable | Qubits):
            raise Problem(Code.REDECLARED, f"`{name.name}` is already declared", name.span)
        if cx.frame.loops or cx.frame.within:
            # A new bit each time that a run gets here.
            value = Value(BIT)
            cx.builder.emit(ops.Input(cx.site, name.name, ops.Origin.INPUT, value))
        else:
            value = Ghost(name.name, name.span.start)
            cx.program.ghosts.append(value)
        cx.scopes.current.ghosts.pop(name.name, None)
        place = storage.holding(cx, Place(BIT, (), [], Fixed.GHOST), [value])
        storage.declare_variable(cx, name.name, place, name.span)


def _errors(cx: Lowering, comment: Comment) -> None:
    assert comment.expression
    cx.parsed = comment.expression
    most = scalars.size(cx, cx.parsed.tree.expression)
    budget = cx.frame.faults.budget if cx.frame.faults else None
    cx.emit_on(operands(cx, comment), ops.Errors(cx.site, (), most, comment.error, budget))


def _probability(cx: Lowering, comment: Comment) -> None:
    assert comment.type
    _in_main(cx, comment, [])
    event = _expression(cx, comment.expression)
    bound = ops.Bound(comment.relation, type_forms.TypeResolver(cx).real(comment.type))
    cx.emit_on([], ops.Check(cx.site, (), comment, ops.Test.PROBABILITY, value=event, bound=bound))


def _custody(cx: Lowering, comment: Comment, qubits: list[Qubit]) -> None:
    cx.program.has_custody = True
    owner = comment.names[0].name if comment.names else ""
    cx.emit_on(qubits, ops.Custody(cx.site, (), comment.keyword, owner), use=False)


def _lower(cx: Lowering, comment: Comment) -> None:
    match comment.keyword:
        case Keyword.CLAIM if comment.expression:
            form, qubits = _typed(cx, comment)
            within = faults.within(cx, comment, form, qubits)
            named = storage.named_bits(cx, storage.NAMED_IN_ERRORS)
            cx.emit_on(qubits, ops.Check(cx.site, (), comment, ops.Test.WITHIN, named=named, within=within))
        case Keyword.CLAIM:
            form, qubits = _typed(cx, comment)
            _check(cx, comment, ops.Test.TYPE, qubits, form=form)
        case Keyword.ASSERT:
            _check(cx, comment, ops.Test.ASSERT, [], value=_expression(cx, comment.expression))
        case Keyword.SEPARABLE | Keyword.ENTANGLED | Keyword.DETERMINISTIC:
            _check(cx, comment, ops.Test(comment.keyword), operands(cx, comment))
        case Keyword.EBITS:
            assert comment.type
            _check(
                cx, comment, ops.Test.EBITS, operands(cx, comment), value=type_forms.TypeResolver(cx).real(comment.type)
            )
        case Keyword.PROBABILITY:
            _probability(cx, comment)
        case Keyword.DISCARD:
            qubits = operands(cx, comment)
            _check(cx, comment, ops.Test.SEPARABLE, qubits)
            _custody(cx, comment, qubits)
        case Keyword.ANCILLA:
            wires = _in_main(cx, comment, operands(cx, comment))
            clean = forms.Placed(comment.span, None, forms.String(comment.span, 1, (0, 1, 0)), tuple(range(len(wires))))
            if cx.builder.live:
                cx.program.epilogue.append(ops.Check(cx.site, wires, comment, ops.Test.TYPE, clean))
        case Keyword.GIVEN:
            _given(cx, comment)
        case Keyword.FORALL:
            _forall(cx, comment)
        case Keyword.ASSUME:
            cx.builder.emit(ops.Assume(cx.site, _expression(cx, comment.expression)))
        case Keyword.ERRORS:
            _errors(cx, comment)
        case Keyword.FAULTS:
            faults.region(cx, comment)
        case Keyword.DECODES:
            faults.decodes(cx, comment)
        case Keyword.DISTANCE:
            faults.distance(cx, comment)
        case Keyword.TYPE | Keyword.CODE:
            type_forms.define(cx, comment)
        case Keyword.OWNER | Keyword.SEND:
            _custody(cx, comment, operands(cx, comment))
        case Keyword.REVEAL:
            everything: list[Qubit] = list(range(len(cx.builder.function.wires)))
            shown = operands(cx, comment) if comment.qubits else everything
            cx.emit_on(shown, ops.Probe(cx.site, (), comment, storage.named_bits(cx)), use=False)
        case _:
            what = "an arrow type" if comment.keyword == Keyword.SIGNATURE else f"`{comment.keyword}`"
            raise Problem(Code.MISPLACED_COMMENT, f"{what} must stand directly above a `gate` or `def`", comment.span)
