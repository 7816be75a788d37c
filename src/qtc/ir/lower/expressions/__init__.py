"""Operands, classical expressions, calls, gates and measurements.

Of `lower`, it may import `base` and `fastpaths`.
"""
