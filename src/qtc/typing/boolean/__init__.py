"""Boolean functions of outcomes, inputs and errors, and the solvers that decide them.

Of `typing`, it imports only `effort`.
"""
