"""Declarations, control flow, definitions and type comments.

Of `lower`, it may import `expressions` and what that imports.
"""
