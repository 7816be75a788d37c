"""Edits to the source: inferred types, fixes and `-O`, and how a file is saved.

Of `backends`, it may import `report`.
"""
