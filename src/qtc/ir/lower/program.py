"""The entry point of lowering."""

from qtc.base.diagnostics import Diagnostics, Fatal
from qtc.base.source import SourceMap
from qtc.frontend.script import Script
from qtc.ir import gates, ops
from qtc.ir.lower.base import functions, storage
from qtc.ir.lower.base.context import Grammar, Lowering, Mode
from qtc.ir.lower.expressions import evaluation
from qtc.ir.lower.statements import blocks, faults, includes, probes


def lower(script: Script, sources: SourceMap, diagnostics: Diagnostics, mode: Mode) -> ops.Program:
    """Raises Fatal if the program cannot be read to its end."""
    return complete(begin(script, sources, diagnostics, mode))


def begin(script: Script, sources: SourceMap, diagnostics: Diagnostics, mode: Mode) -> Lowering:
    cx = Lowering(script, sources, diagnostics, mode, Grammar(blocks.block, evaluation.evaluate))
    if mode.names:
        cx.builder.names = lambda: storage.named_bits(cx)
    return cx


def go_on(cx: Lowering, first: int) -> None:
    """Lower the pieces from `first` on, and leave the program open. Raises Fatal."""
    try:
        includes.lower_script(cx, first)
    except RecursionError:
        raise Fatal(cx.limit("the nesting here", "max_nesting", cx.parsed.whole)) from None


def complete(cx: Lowering, first: int = 0) -> ops.Program:
    """Lower the pieces from `first` on, and close the program. Raises Fatal."""
    script, mode = cx.script, cx.mode
    try:
        go_on(cx, first)
    finally:
        cx.shortcuts.forget()  # Recipes refer to `cx`, and no cycle may outlive a check: the collector is off.
    if mode.final_bits:
        cx.program.final_bits = storage.global_bits(cx)
    if mode.probes or mode.last_probe:
        probes.at_end(cx)
    for check in cx.program.epilogue:
        check.named = storage.named_bits(cx, storage.NAMED_IN_ERRORS)
    if mode.names:
        cx.builder.names = lambda: storage.named_bits(cx, len(cx.frame.recent))
    cx.builder.finish(ops.Return([]))
    functions.finish(cx, cx.program.main)
    faults.warn_of_references(cx)
    usable = cx.library if len(cx.library) > len(gates.BUILT_IN) or script.version == 2 else cx.library | gates.BRAKET
    cx.program.library = {name: gate for name, gate in usable.items() if name not in cx.globals.names}
    return cx.program
