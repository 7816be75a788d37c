"""Decides whether two circuits do the same.

It stands between `queries` and `provers` in the order of imports. `programs.py` compares two programs, and
`unitaries.py` two lists of phases. Both make a `Pair` of unitary circuits, and hand it to `decide.py`.
"""
