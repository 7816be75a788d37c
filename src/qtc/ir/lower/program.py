"""The entry point of lowering."""

from qtc.base.diagnostics import Diagnostics, Fatal
from qtc.base.source import SourceMap
from qtc.frontend.comments import warn_of_unread_comments
from qtc.frontend.script import Script
from qtc.frontend.structure import nest
from qtc.ir import gates, ops
from qtc.ir.lower.base.context import Lowering, Mode
from qtc.ir.lower.expressions import calls, places
from qtc.ir.lower.statements import blocks, probes


def lower_script(cx: Lowering) -> None:
    nodes, comments = nest(cx.script)
    cx.program.comments += comments
    warn_of_unread_comments(cx.script)
    if cx.script.is_malformed:
        cx.builder.emit(ops.Broken(cx.script.source.base, (), None))
    blocks.block(cx, nodes)


def lower(script: Script, sources: SourceMap, diagnostics: Diagnostics, mode: Mode) -> ops.Program:
    """Raises Fatal if the program cannot be read to its end."""
    cx = Lowering(script, sources, diagnostics, mode)
    cx.including.append(script.real_path)
    if mode.names:
        cx.builder.names = lambda: places.named_bits(cx)
    try:
        lower_script(cx)
    except RecursionError:
        raise Fatal(cx.limit("the nesting here", "max_nesting", cx.parsed.whole)) from None
    if mode.probes:
        probes.at_end(cx)
    for check in cx.program.epilogue:
        check.named = places.named_bits(cx, places.NAMED_IN_ERRORS)
    if mode.names:
        cx.builder.names = lambda: places.named_bits(cx, len(cx.recent))
    cx.builder.finish(ops.Return([]))
    calls.finish(cx, cx.program.main)
    usable = cx.library if len(cx.library) > len(gates.BUILT_IN) or script.version == 2 else cx.library | gates.BRAKET
    cx.program.library = {name: gate for name, gate in usable.items() if name not in cx.globals.names}
    return cx.program
