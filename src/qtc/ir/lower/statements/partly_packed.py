"""Lowers the main file with only the statements of `Mode.unpacked` left as they were written."""

from collections import deque

from qtc.frontend.structure import Compound, Node, Run
from qtc.ir.lower.base.context import Lowering


def _unpacked(cx: Lowering, node: Node) -> None:
    mode = cx.mode
    cx.mode = mode._replace(packed=False)
    try:
        cx.block([node])
    finally:
        cx.mode = mode


def lower(cx: Lowering, nodes: list[Node]) -> None:
    pending = deque(cx.mode.unpacked)
    for node in nodes:
        if isinstance(node, Run):
            start = node.start
            while pending and pending[0].start < node.stop:
                pieces = pending.popleft()
                cx.block([Run(start, pieces.start)])
                _unpacked(cx, Run(pieces.start, pieces.stop))
                start = pieces.stop
            cx.block([Run(start, node.stop)])
        elif isinstance(node, Compound) and pending and pending[0].start == node.header:
            pending.popleft()
            _unpacked(cx, node)
        else:
            cx.block([node])
