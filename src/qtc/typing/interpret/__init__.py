"""Runs the operations of the IR on the worlds.

`interpreter` is the way in, and holds the table of rules. The rules are in `gate_calls`, `measurements`,
`computations`, `calls` and `givens`, and they share a `run.Run`. A query watches a run through an `observer`.

Of `typing`, it may import `claims` and what that imports.
"""
