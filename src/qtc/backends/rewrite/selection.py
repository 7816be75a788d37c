"""Chooses the statements of a long file that `-O` examines. The rest are lowered and run as fast as in a check."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

from qtc.base.source import Edit
from qtc.base.thresholds import THRESHOLDS
from qtc.frontend.script import Kind, Script, scripts_of
from qtc.frontend.structure import Compound, Run, nest, plain_if
from qtc.ir import ops
from qtc.typing.config import Subject
from qtc.typing.queries import screening

Statement = Run | Compound  # of the top level


def is_long(program: ops.Program) -> bool:
    """What a `discard` allows takes a look at every gate, so a program with custody is never treated as long."""
    return scripts_of(program.text)[0].count >= THRESHOLDS.long_program and not program.has_custody


def pieces(statement: Statement) -> range:
    if isinstance(statement, Run):
        return range(statement.start, statement.stop)
    return range(statement.header, statement.last + 1)


def _pieces_at(script: Script, sites: Iterable[int]) -> set[int]:
    return {script.index_at(site) for site in sites if site < len(script.source.data)}


def _round_rotations(program: ops.Program) -> set[int]:
    """Lowering has noted only the first of the calls that differ in nothing but their indices."""
    script = scripts_of(program.text)[0]
    variants = {script.variant_numbers[piece] for piece in _pieces_at(script, program.round_rotations)}
    if not variants:
        return set()
    return {piece for piece, variant in enumerate(script.variant_numbers) if variant in variants}


def _statement_at(script: Script, run: Run, piece: int) -> Statement:
    """Give the plain `if` that holds a piece of a run, or else the piece alone."""
    before = bisect_right(script.structure, piece)
    # Of the pieces that are no simple statements, such an `if` has only its header and its braces.
    for index in reversed(script.structure[max(before - 2, 0) : before]):
        if index >= run.start and script.kind(index) == Kind.IF and piece <= (node := plain_if(script, index)).last:
            return node
    return Run(piece, piece + 1)


def _statements(script: Script, wanted: list[int]) -> Iterator[Statement]:
    """Yield the statements of the top level that hold these sorted pieces, and all that are in no run."""
    for node in nest(script, leaves_plain_ifs=True)[0]:
        if isinstance(node, Compound) and node.kind != Kind.DEFINITION:
            yield node
        elif isinstance(node, Run):
            done = node.start
            for piece in wanted[bisect_left(wanted, node.start) : bisect_left(wanted, node.stop)]:
                if piece >= done:
                    statement = _statement_at(script, node, piece)
                    done = pieces(statement).stop
                    yield statement


def miscounted(program: ops.Program, script: Script) -> list[Statement]:
    """List statements that must be unpacked for a count of gates, since a packed rotation may be several or none."""
    rotations = _round_rotations(program)
    return list(_statements(script, sorted(rotations))) if rotations else []


def edited_by(script: Script, edits: list[Edit]) -> list[Statement]:
    """List statements among which are all that these edits change. An edit may start in the space before one."""
    wanted = {min(bisect_right(script.ends, edit.span.start), script.count - 1) for edit in edits}
    return list(_statements(script, sorted(wanted)))


def worth_examining(subject: Subject, script: Script) -> list[Statement]:
    """List the statements, but for definitions, that `-O` may be able to change. Raises Unsure."""
    program = subject.program
    stretched = screening.stretched_ifs(program)
    kinds, variants, starts = script.kinds, script.variant_numbers, script.starts
    if_kind = int(Kind.IF)
    ifs = {piece for piece in script.structure if kinds[variants[piece]] == if_kind and starts[piece] not in stretched}
    wanted = _pieces_at(script, screening.suspects(subject)) | _round_rotations(program) | ifs
    return list(_statements(script, sorted(wanted)))
