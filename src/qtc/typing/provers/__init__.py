"""The ways to decide a claim, and the order in which they are tried.

It may import all the rest of `typing`.
"""
