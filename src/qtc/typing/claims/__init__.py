"""Decides one claim in one world, and words the error if it fails.

Of `typing`, it may import `printing` and what that imports.
"""
