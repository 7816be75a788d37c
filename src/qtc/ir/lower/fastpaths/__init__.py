"""Lowers a statement that repeats an earlier one without parsing it.

Of `lower`, it may import `base`.
"""
