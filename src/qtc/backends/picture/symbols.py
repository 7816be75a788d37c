"""Chooses the figure for each operation, of a whole function or of one failing run."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from qtc.backends.picture.figures import Figure, Frame, Nesting, Shape, gap, shortened
from qtc.backends.picture.outline import Outline
from qtc.base import pauli
from qtc.base.annotations import Keyword
from qtc.base.source import Span
from qtc.ir import gates, ops, packed, stretches
from qtc.pipeline import Checked
from qtc.typing.replay.moments import Moment
from qtc.typing.replay.recording import Call

_LONGEST_END = 2_000  # operations
_LONGEST_RUN = 20_000  # operations; of those before them, only what goes wrong is drawn
_LONGEST_GATE = 18
_LONGEST_CLAIM = 28
_CONTROLLED = re.compile(r"(c+)(x|y|z|h|s|sdg|sx|swap|p|phase|rx|ry|rz|u|u1|u3)", re.IGNORECASE)
_USUAL_NAMES = {"sdg": "S†", "tdg": "T†", "sx": "√X", "sxdg": "√X†", "id": "I"}
_USUAL_NAMES |= {name: name.upper() for name in "xyzhst"}
_CONTROLLED_SHAPES = {"x": Shape.NOT, "z": Shape.DOT}


def _gate(site: int, name: str, arguments: str, wires: Sequence[int], polarities: Sequence[bool] = ()) -> Figure:
    """Draw a gate of the library. The first wires are controls, with these polarities, beyond those of its name."""
    if found := _CONTROLLED.fullmatch(name):
        polarities = [*polarities, *[True] * len(found[1])]
        name = found[2].lower()
    shape = Shape.SWAP if name == "swap" else Shape.GATE
    if polarities:
        shape = _CONTROLLED_SHAPES.get(name, shape)
    label = shortened(_USUAL_NAMES.get(name, name) + arguments.replace("pi", "π"), _LONGEST_GATE)
    controls = tuple(zip(wires, polarities, strict=False))
    return Figure(shape, site, label, tuple(wires[len(controls) :]), controls)


class Symbols:
    def __init__(self, checked: Checked, outline: Outline) -> None:
        self._checked = checked
        self._outline = outline

    def of_function(self, function: ops.Function) -> list[Figure]:
        """Draw each operation once, in the order of the text."""
        program = self._checked.subject.program
        epilogue = program.epilogue if function is program.main else []
        figures = self._of_ops([*function.ops(), *epilogue])
        for figure in figures:
            figure.frames = self._outline.frames(figure.site)
        return list(self._as_written(figures))

    def _of_ops(self, operations: Iterable[ops.Op]) -> list[Figure]:
        """Of a very long run of packed operations, only the two ends can be drawn, so only they are unpacked."""
        figures = []
        for op in operations:
            if isinstance(op, ops.Stretch):
                figures += self._of_stretch(op)
            elif isinstance(op, ops.Gates) and packed.count(op.records) > 2 * _LONGEST_END:
                size = _LONGEST_END * packed.RECORD.size
                figures += self._of_ops([ops.Gates(op.site, op.records[:size])])
                figures.append(gap(figures[-1].site, packed.count(op.records) - 2 * _LONGEST_END))
                figures += self._of_ops([ops.Gates(op.site, op.records[-size:])])
            elif isinstance(op, ops.Gates):
                for site, (opcode, a, b) in packed.unpack(op.records):
                    figures.append(self._kernel(site, opcode, (a,) if a == b else (a, b)))
            elif isinstance(op, ops.Dispatch):
                # Which qubits it acts on is known only at run time, so it covers all that it can.
                wires = tuple(dict.fromkeys(wire for qubit in op.qubits for wire in ops.candidates(qubit)))
                label = shortened(self._outline.text(op.site).rstrip(";"), _LONGEST_CLAIM)
                figures.append(Figure(Shape.GATE, op.site, label, wires))
            elif isinstance(op, ops.OnWires):
                figures += self._of_op(op, op.wires)
        return figures

    def _of_stretch(self, op: ops.Stretch) -> list[Figure]:
        unpacker, count = stretches.Unpacker(op), stretches.count(op)
        if count <= 4 * _LONGEST_END:
            return self._of_ops(unpacker.part(0, count).ops())
        first, last = stretches.next_cut(op, _LONGEST_END), stretches.next_cut(op, count - _LONGEST_END)
        start, end = (self._of_ops(unpacker.part(*bounds).ops()) for bounds in ((0, first), (last, count)))
        return [*start, gap(stretches.step_at(op, first).site, last - first), *end]

    def of_run(self, moments: Sequence[Moment], *, of_harness: bool) -> list[Figure]:
        figures: list[Figure] = []
        left_out = 0
        for position, moment in enumerate(moments):
            if position < len(moments) - _LONGEST_RUN and not (moment.errors or moment.fault or moment.is_unusual):
                left_out += 1
                continue
            if left_out:
                figures.append(gap(moment.site, left_out))
                left_out = 0
            frames = self._frames(moment.calls[of_harness:], moment.site)
            is_in_arm = bool(frames) and frames[-1].nesting is Nesting.BRANCH
            if not moment.happens and not is_in_arm:
                continue
            for figure in self._of_moment(moment):
                figure.frames, figure.errors = frames, moment.errors
                figure.is_skipped = not moment.happens
                figure.is_unusual = moment.is_unusual and (is_in_arm or figure.shape is Shape.MEASURE)
                figure.matters |= bool(moment.errors or moment.outcome or moment.fault) or figure.is_unusual
                figures.append(figure)
        return list(self._as_written(figures))

    def _of_moment(self, moment: Moment) -> Iterator[Figure]:
        if moment.kernel is not None:
            yield self._kernel(moment.site, moment.kernel, moment.qubits)
        elif moment.fault:
            letters = pauli.letters((moment.fault.x, moment.fault.z, 0), range(len(moment.qubits)))
            caption = "outcome flipped" if moment.fault.flips else ""
            yield Figure(Shape.FAULT, moment.site, letters, moment.qubits, caption=caption)
        elif isinstance(moment.op, ops.OnWires):
            for figure in self._of_op(moment.op, moment.qubits):
                if moment.outcome is not None:
                    figure.caption = f"{figure.caption} = {moment.outcome}".lstrip(" =")
                yield figure

    def _frames(self, calls: Sequence[Call], site: int) -> tuple[Frame, ...]:
        frames: tuple[Frame, ...] = ()
        for call in calls:
            callee = ops.callee(call.op)
            # A small gate runs as one operation, at the site of its own call.
            if callee and call.op.site != site:
                frames += self._outline.frames(call.op.site)
                frames += (Frame(Nesting.CALL, call.op.site, callee.name, call.serial, call.qubits),)
        return frames + self._outline.frames(site)

    def _kernel(self, site: int, opcode: int, wires: tuple[int, ...]) -> Figure:
        figure = _gate(site, gates.KERNEL[opcode], "", wires)
        written = self._checked.subject.program.library.get(self._outline.spelling(site).name)
        # A gate such as `rz(pi/2)` is packed as other gates. The empty label asks `_as_written` to put it back.
        if written is None or written.opcode != opcode:
            return Figure(Shape.GATE, site, "", wires)
        return figure

    def _as_written(self, figures: list[Figure]) -> Iterator[Figure]:
        """Join the packed pieces of one gate into a box with the name that the source gives it."""
        for (site, is_piece), group in groupby(figures, lambda f: (f.site, f.shape is Shape.GATE and not f.label)):
            if not is_piece:
                yield from group
                continue
            label = shortened("".join(self._outline.spelling(site)).replace("pi", "π"), _LONGEST_GATE)
            boxes: list[Figure] = []
            for piece in group:
                box = replace(piece, label=label)
                while boxes and not set(boxes[-1].targets).isdisjoint(box.targets):
                    earlier = boxes.pop()
                    box.targets = tuple(dict.fromkeys(earlier.targets + box.targets))
                    box.errors = earlier.errors | box.errors
                    box.matters |= earlier.matters
                boxes.append(box)
            yield from boxes

    def _of_op(self, op: ops.OnWires, wires: tuple[int, ...]) -> Iterator[Figure]:
        site = op.site
        if isinstance(op, ops.Check):
            yield self._claim(op, wires)
        elif isinstance(op, ops.Broken):
            yield Figure(Shape.BROKEN, site, "error", wires, matters=True)
        elif not wires or isinstance(op, ops.Probe | ops.Strike | ops.Compare):
            return
        elif isinstance(op, ops.Apply):
            yield self._applied(op, wires)
        elif isinstance(op, ops.Call):
            yield Figure(Shape.CALL, site, shortened(op.function.name, _LONGEST_GATE), wires, caption=op.name)
        elif isinstance(op, ops.Measure):
            yield Figure(Shape.MEASURE, site, "", wires, caption=op.name)
        elif isinstance(op, ops.Reset):
            yield from (Figure(Shape.RESET, site, "|0⟩", (wire,)) for wire in wires)
        elif isinstance(op, ops.Forget):
            yield Figure(Shape.GATE, site, shortened(self._outline.spelling(site).name or "?", _LONGEST_GATE), wires)
        else:
            yield Figure(Shape.PREMISE, site, _comment(self._outline.text(site).partition("->")[0]), wires)

    def _applied(self, op: ops.Apply, wires: tuple[int, ...]) -> Figure:
        polarities: list[bool] = []
        marks = ""
        for kind, argument in op.modifiers:
            if kind is ops.ModifierKind.INV:
                marks += "†"
            elif kind is ops.ModifierKind.POW:
                marks += "ᵏ"
            else:
                polarities += [kind is ops.ModifierKind.CTRL] * argument
        arguments = self._outline.spelling(op.site).arguments + marks
        if isinstance(op.gate, gates.Gate):
            # With a mark, X and Z are drawn as boxes, since a cross or a dot could not show it.
            figure = _gate(op.site, op.gate.name, arguments, wires, polarities)
            return replace(figure, shape=Shape.GATE) if marks else figure
        controls = tuple(zip(wires, polarities, strict=False))
        label = shortened(op.gate.name + arguments, _LONGEST_GATE)
        return Figure(Shape.CALL, op.site, label, wires[len(controls) :], controls)

    def _claim(self, op: ops.Check, wires: tuple[int, ...]) -> Figure:
        claim = op.claim
        finding = self._checked.findings.get(claim)
        verdict = finding.verdict if finding else "unknown"
        # The box already shows which qubits the claim is about, and a signature's input has a box of its own.
        start = claim.topic.start if claim.topic and claim.keyword is Keyword.CLAIM else claim.span.start
        text = self._checked.subject.sources.text(Span(start, claim.span.end))
        label = _comment(text.rpartition("->")[2] if claim.keyword is Keyword.SIGNATURE else text)
        fails = verdict in ("refuted", "unknown")
        return Figure(Shape.CLAIM, claim.span.start, label, wires, verdict=verdict, matters=fails)


def _comment(text: str) -> str:
    return shortened(text.replace("//@", " ").partition("//")[0], _LONGEST_CLAIM)
