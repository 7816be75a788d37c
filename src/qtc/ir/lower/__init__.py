"""Syntax to IR. Names are resolved, constants folded, and every mistake that needs no type is reported here.

Imports point one way: `program`, `statements`, `expressions`, `fastpaths`, `base`. The grammar recurses only through
`cx.block` and `cx.evaluate`, where `cx` is the `base.context.Lowering` that every rule is given.
"""
