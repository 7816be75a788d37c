"""Runs the operations of the IR on the worlds.

Of `typing`, it may import `claims` and what that imports.
"""
