"""Writes the type of a state as a comment would.

Of `typing`, it may import `dataflow` and what that imports.
"""
