"""Syntax to IR. Names are resolved, constants folded, and every mistake that needs no type is reported here.

The modules of this package follow the grammar, so they call one another; `context.Lowering` is the state they share.
"""
