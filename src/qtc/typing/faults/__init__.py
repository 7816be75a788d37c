"""Fault tolerance: what faults do to a program, and how few of them break it.

`search` knows only matrices. The other packages here build those matrices, and may import it. Of the rest of `typing`,
this package may import `queries` and what that imports.
"""
