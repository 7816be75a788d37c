"""Decides whether two circuits do the same.

It stands between `pathsum` and `provers` in the order of imports. `programs` compares two programs, and
`unitaries.py` two lists of phases. Both make a `Pair` of unitary circuits, and hand it to `decide.py`.
"""
