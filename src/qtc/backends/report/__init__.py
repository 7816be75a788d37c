"""What a check found, and its formats for people, editors and CI.

It imports no other part of `backends`.
"""
