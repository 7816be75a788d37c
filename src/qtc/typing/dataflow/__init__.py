"""Follows the blocks of a function: forks, joins and loops.

Of `typing`, it may import `state` and what that imports.
"""
