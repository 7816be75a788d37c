"""The abstract quantum state, and what gates and measurements do to it.

Of `typing`, it may import `boolean`, `classical` and `algebra`.
"""
