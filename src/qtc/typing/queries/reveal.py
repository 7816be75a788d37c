"""`reveal`: the type at a comment, over all the runs and visits that get there."""

from collections import defaultdict
from dataclasses import dataclass, field

from qtc.base.annotations import Annotation, Keyword
from qtc.base.diagnostics import Code, Diagnostic
from qtc.ir import ops
from qtc.typing.dataflow.branches import World
from qtc.typing.interpret.interpreter import Interpreter
from qtc.typing.interpret.observer import Observer
from qtc.typing.printing import kets, naming, normal_form

_MOST_TYPES = 6


@dataclass
class _Seen:
    types: dict[str, None] = field(default_factory=dict)
    doubt: str = ""  # why more may hold than these types say
    outcomes: list[str] | None = None  # the claims about bits that all the visits so far have in common


class Revelations:
    """Gathers what the runs of a program's functions find at each `reveal`."""

    def __init__(self) -> None:
        self.seen: dict[Annotation, _Seen] = defaultdict(_Seen)
        self.under_modifier: set[Annotation] = set()  # in gates that some call with a modifier runs
        self.obstacle = ""  # why some visits may be missing, so that no type can be given

    def diagnostic(self, comment: Annotation) -> Diagnostic:
        seen = _Seen({"any": None}, self.obstacle) if self.obstacle else self.seen[comment]
        types = list(seen.types)
        notes = []
        if not types and comment in self.under_modifier:
            message = "no call without a modifier gets here"
            notes = ["a call with a modifier runs the gate as a whole, so there is no type inside it"]
        elif not types:
            message = "no run gets here"
        elif len(types) == 1:
            message = f"the type here is `{types[0]}`"
        else:
            message = "the type here differs between branches or visits"
            notes = [f"`{text}`" for text in types[:_MOST_TYPES]]
            if len(types) > _MOST_TYPES:
                notes.append("and more")
        notes += [_quoted(claim) for claim in seen.outcomes or ()]
        if seen.doubt:
            message += ", as far as qtc can tell"
            notes.append("more may hold: " + seen.doubt.replace("`", ""))
        return Diagnostic(Code.REVEALED, message, comment.span, notes=tuple(notes), severity="note")


def _quoted(claim: str) -> str:
    text, _, remark = claim.partition("  // ")
    return f"`{text}`; {remark}" if remark else f"`{text}`"


def outcomes_at(run: Interpreter, probe: ops.Probe, worlds: list[World], scopes: naming.Scopes) -> list[str]:
    """Write what is known of the bits. Probabilities need all the runs at once, so only the top level has them."""
    if not worlds or not probe.named:
        return []
    from qtc.typing.printing.outcomes import Outcomes, top_level_blocks  # Most checks never count anything.

    is_top_level = not run.harness and any(probe in block.ops for block in top_level_blocks(run.function))
    bits = [(world, scopes.bits(run.current, world, probe.named)) for world in worlds]
    outcomes = Outcomes(bits, run.program.widths, run.options.tolerance)
    return outcomes.claims(is_weighed_exactly=is_top_level and not run.effort.shortcuts)


def _under_modifier(program: ops.Program) -> set[Annotation]:
    """The `reveal` comments in the gates that are called with a modifier, and in the gates that those call."""
    modified: set[ops.Function] = set()
    found: set[Annotation] = set()
    for function in reversed(program.functions):
        if not function.has_claims:
            continue
        for op in function.ops():
            inner = op.op if isinstance(op, ops.Dispatch) else op
            has_modifier = isinstance(inner, ops.Apply) and bool(inner.modifiers)
            if (callee := ops.callee(inner)) and (has_modifier or function in modified):
                modified.add(callee)
            elif isinstance(op, ops.Probe) and op.comment and function in modified:
                found.add(op.comment)
    return found


class Revealer(Observer):
    """Writes down the type at each `reveal` that one run reaches."""

    def __init__(self, run: Interpreter, revelations: Revelations) -> None:
        self._run = run
        self._revelations = revelations
        self._scopes = naming.Scopes(run.effort)
        if not run.harness and Keyword.REVEAL in run.program.comment_index.keywords:
            revelations.under_modifier = _under_modifier(run.program)

    def on_probe(self, op: ops.Probe, worlds: list[World], wires: tuple[int, ...]) -> None:
        if op.comment is None:
            return
        run = self._run
        seen = self._revelations.seen[op.comment]
        if run.broken:
            seen.types = {"any": None}
            seen.doubt = "a faulty statement comes before"
            seen.outcomes = []
            return
        if len(wires) < len(run.current.wires):
            # Only a `reveal` of all the qubits shows bits. What it says of them must hold at every visit.
            seen.outcomes = []
        elif seen.outcomes != []:
            claims = outcomes_at(run, op, worlds, self._scopes)
            seen.outcomes = [claim for claim in claims if seen.outcomes is None or claim in seen.outcomes]
        for world in worlds:
            if len(seen.types) > _MOST_TYPES:
                return
            namer = naming.namer(run.logic, self._scopes.bits(run.current, world, op.named))
            found = normal_form.blocks(world.state, wires, namer, run.options.tolerance)
            found = kets.where_shorter(world.state, found, run.names, run.options.tolerance)
            seen.types["; ".join(normal_form.lines(found, run.names)) or "any"] = None
            seen.doubt = seen.doubt or normal_form.doubt(world, wires, run.options.tolerance)
